"""Reading a user's file as text, whatever its encoding."""

import codecs
import contextlib
import os
import re
from pathlib import Path
from typing import NamedTuple, TypeAlias

from pyrecover.errors import InputError
from pyrecover.files.code_pages import WESTERN, likeliest_code_page

PathLike: TypeAlias = str | os.PathLike[str]

MAX_FILE_BYTES = 200_000_000

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The start of a file shows whether it is text, and whether it is UTF-16.
_START = 4096
_ESCAPED_BYTES = re.compile("[\udc80-\udcff]+")


class Decoded(NamedTuple):
    text: str
    #: The code page that had to be guessed, if the file did not mark its encoding.
    guess: str | None = None

    def notice(self, path: PathLike) -> str:
        """The warning that goes with a guess."""
        return (
            f"{path} does not mark its encoding, and is read as {self.guess}. If names look "
            "wrong, give --encoding, or save it as UTF-8."
        )


def read_text(path: PathLike) -> str:
    """The text of a file in any common encoding, with every line end as a line feed."""
    return decode(read_bytes(path), path).text


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    """The contents of a file that is neither empty nor over the size limit."""
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            # A pipe reports no size, so the read is limited too.
            data = b"" if too_large else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:,.0f} MB. Split it.")
    if not data:
        raise InputError(f"{path} is empty. Save or export it again.")
    return data


def decode(data: bytes, path: PathLike, encoding: str | None = None) -> Decoded:
    """`data` as text. A byte-order mark overrules `encoding`, and a guess is the last resort."""
    encoding = _marked_encoding(data) or encoding
    try:
        text, guess = Decoded(data.decode(encoding)) if encoding else _decode_unmarked(data)
    except LookupError:
        raise InputError(
            f"Unknown encoding {encoding!r}. Give a name such as utf-8, cp1252 or shift_jis."
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}, is not valid {encoding or 'text'}. Save it again as UTF-8."
        ) from None
    if re.search("[\x01-\x08]", text[:_START]):
        raise InputError(f"{path} is not a text file. Save it as UTF-8 text.")
    # Fixed-width exports pad with NULs, DOS ends on Ctrl-Z, and joined files keep their marks.
    text = text.replace("\0", "").replace("\ufeff", "").rstrip("\x1a")
    return Decoded(text.replace("\r\n", "\n").replace("\r", "\n"), guess)


def without_code_fence(text: str) -> str:
    """`text` with the fence blanked that a copy from Markdown leaves. Line numbers stay."""
    if not text.lstrip().startswith("```"):
        return text
    return re.sub(r"(?m)^[ \t]*```\w*[ \t]*$", "", text)


def _marked_encoding(data: bytes) -> str | None:
    if data.startswith(codecs.BOM_UTF8) and _is_utf8(data):
        return "utf-8"
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of its digits and Latin letters.
    # At least half of the one kind of byte are zero then, and under a tenth of the other.
    start = data[:_START]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True


def _decode_unmarked(data: bytes) -> Decoded:
    with contextlib.suppress(UnicodeDecodeError):
        return Decoded(data.decode("utf-8"))
    text = data.decode("utf-8", "surrogateescape")
    strays = len(data) - len(text.encode("utf-8", "ignore"))
    sound = len(text) - len(text.encode("ascii", "ignore")) - strays
    # A code page's bytes seldom make a valid character by chance. So twice as many of those as
    # of strays is UTF-8, with a few letters added by an older editor.
    if sound >= 2 * strays:
        mended = _ESCAPED_BYTES.sub(
            lambda run: run[0].encode("utf-8", "surrogateescape").decode(WESTERN, "replace"), text
        )
        return Decoded(mended, f"utf-8 mixed with {WESTERN}")
    code_page = likeliest_code_page(data)
    return Decoded(data.decode(code_page, "replace"), code_page)
