"""Guessing the code page of text that is not Unicode."""

import re
import unicodedata
from collections import Counter

WESTERN = "cp1252"

# charset-normalizer tells scripts apart well. Among the Latin code pages its scores are ties or
# noise on a list of names, so there the letters decide: č, ř and ě fit one language's alphabet,
# and their Western readings è, ø and ì fit none. Each word below is one language's letters.
_ALPHABETS = {
    WESTERN: "äöüßé àâæçéèêëîïôœùûü áéíóúüñ áàâãçéêíóôõú àèéìòù æøåé åäöéšž áðéíóúýþæö",
    "cp1250": "áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "çğıİöşüâîû",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž äöõüšž",
}
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1258)), "cp874", "cp932", "cp949", "cp950"]
_CODE_PAGES += ["gb18030", "cp850", "mac_roman"]
_SAMPLE_BYTES = 1 << 16
# A language fits if it has this share of the accented letters. The rest may be foreign brands.
_FITTING = 0.9
# Even Czech accents under half of its letters. Other scripts leave hardly any in ASCII.
_MOST_ACCENTED = 0.6
# As read in cp1252: a character next to a letter, unless it is punctuation or, as in m³, a sign
# that ends the word.
_IN_A_WORD = re.compile(
    r"[^\0-\x7f\xa0‘’‚“”„«»–—…•·´®™©°€×µ¿¡](?=[^\W\d_])|"
    r"(?<=[^\W\d_])[^\0-\x7f\xa0‘’‚“”„«»–—…•·´®™©°€×²³¹ºª¼½¾£]"
)


def likeliest_code_page(data: bytes) -> str:
    # A table is nearly all digits, which say nothing. Judge by the cells that are not ASCII.
    found = re.finditer(rb'(?<![^,;"\t\r\n])[^,;"\t\r\n\x80-\xff]*+[\x80-\xff][^,;"\t\r\n]*', data)
    cells: dict[bytes, None] = {}
    size = 0
    for cell in found:
        size += len(cell[0]) * (cell[0] not in cells)
        cells[cell[0][:_SAMPLE_BYTES]] = None
        if size > _SAMPLE_BYTES:
            break
    sample = b"\n".join(cells)
    fitting = _latin_pages_that_fit(sample)
    if WESTERN in fitting or (not fitting and _looks_western(sample.decode(WESTERN, "replace"))):
        return WESTERN

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=fitting or _CODE_PAGES, threshold=1.0).best()
    return best.encoding if best else next(iter(fitting), WESTERN)


def _latin_pages_that_fit(sample: bytes) -> list[str]:
    """The code pages in which one language's alphabet has the most of the accented letters."""
    western = sample.decode(WESTERN, "replace")
    letters = Counter(sample[found.start()] for found in _IN_A_WORD.finditer(western))
    if not letters or letters.total() > _MOST_ACCENTED * sum(map(str.isalpha, western)):
        return []
    known = {
        page: max(_count_in(alphabet, letters, page) for alphabet in alphabets.split())
        for page, alphabets in _ALPHABETS.items()
    }
    least = max(*known.values(), _FITTING * letters.total())
    return [page for page, count in known.items() if count >= least]


def _count_in(alphabet: str, letters: Counter[int], page: str) -> int:
    codes = set((alphabet + alphabet.upper()).encode(page, "ignore"))
    return sum(count for code, count in letters.items() if code in codes)


def _looks_western(text: str) -> bool:
    """Western text has an accent here and a sign there. Other scripts come out as long runs."""
    if "\ufffd" in text or re.search(r"[^\0-\x7f\xa0]{4}", text):
        return False
    inside_words = re.findall(r"(?<=[^\W\d_])[^\0-\x7f\xa0’´–—](?=[^\W\d_])", text)
    return all(unicodedata.category(letter) in ("Ll", "Lu") for letter in inside_words)
