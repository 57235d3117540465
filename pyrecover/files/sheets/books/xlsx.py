"""The survey of an .xlsx workbook."""

from array import array
from functools import lru_cache
from string import ascii_uppercase, digits

from pyrecover.files.sheets.books.archive import Attributes, ZippedBook, is_true, local, xml_parser
from pyrecover.files.sheets.books.excel import Survey
from pyrecover.files.sheets.books.number_formats import (
    BUILT_IN_FORMATS,
    PLAIN,
    CellFormat,
    cell_format,
)

WORKBOOK = "xl/workbook.xml"
_STRINGS = "xl/sharedStrings.xml"
# Shorter texts cannot take much more memory than the cells that show them.
_LONG_TEXT = 100
# Calamine reserves room for as many texts as the file promises. Some writers promise too many.
_MOST_UNKEPT = 10_000_000
# More letters than this name a column far beyond any limit.
_MOST_LETTERS = 8


class XlsxScanner:
    def __init__(self, archive: ZippedBook) -> None:
        self.archive = archive
        entries = archive.elements(WORKBOOK, {"sheet", "calcPr"})
        links = archive.links(WORKBOOK)
        self._parts = {x["name"]: links.get(x["id"], "") for tag, x in entries if tag == "sheet"}
        # Programs that write formulas without calculating them store 0, and set this flag.
        self.is_stale = any(is_true(entry.get("fullCalcOnLoad")) for _, entry in entries)
        self.looks = _looks(archive)
        self.text_lengths = _text_lengths(archive)

    def scan(self, name: str, survey: Survey) -> None:
        self.archive.parse(self._parts[name], _SheetScan(self, survey).parser)


def _looks(archive: ZippedBook) -> dict[str, CellFormat]:
    """The styles that say something, by their number as a cell gives it."""
    formats = {str(number): code for number, code in BUILT_IN_FORMATS.items()}
    numbers: list[str] = []
    lists = {"numFmts", "cellStyleXfs", "cellXfs", "dxfs"}
    within = ""
    for tag, entry in archive.elements("xl/styles.xml", {*lists, "numFmt", "xf"}):
        if tag in lists:
            within = tag
        elif (within, tag) == ("numFmts", "numFmt"):
            formats[entry["numFmtId"]] = entry.get("formatCode", "")
        elif (within, tag) == ("cellXfs", "xf"):
            numbers.append(entry.get("numFmtId", "0"))
    looks = (cell_format(formats.get(number, "")) for number in numbers)
    return {str(style): look for style, look in enumerate(looks) if look != PLAIN}


def _text_lengths(archive: ZippedBook) -> "array[int]":
    """The length of each shared text, or nothing if all are short."""
    lengths = array("l")
    promised = 0

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal promised
        if local(tag) == "si":
            lengths.append(0)
        elif local(tag) == "sst":
            promised = int(attributes.get("uniqueCount") or 0)

    def text(piece: str) -> None:
        if lengths:
            lengths[-1] += len(piece)

    if _STRINGS in archive:
        parser = xml_parser(start)
        parser.CharacterDataHandler = text
        archive.parse(_STRINGS, parser)
    if promised > len(lengths) + _MOST_UNKEPT:
        raise ValueError(f"it promises {promised:,} texts and has {len(lengths):,}")
    return lengths if max(lengths, default=0) > _LONG_TEXT else array("l")


class _SheetScan:
    """A row or a cell that has no reference follows the one before."""

    def __init__(self, book: XlsxScanner, survey: Survey) -> None:
        self._book, self._survey = book, survey
        self.parser = xml_parser(self._start)
        self._row = self._column = -1
        #: The attributes of the open cell, until something is found in it.
        self._unseen: Attributes | None = None
        self._type = self._text = ""

    def _start(self, tag: str, attributes: Attributes) -> None:
        tag = local(tag)
        if tag == "c":
            if reference := attributes.get("r"):
                self._row, self._column = _position(reference)
            else:
                self._column += 1
            self._unseen, self._type = attributes, attributes.get("t", "n")
        elif tag in ("v", "f", "is"):
            self._content(tag)
        elif tag == "row":
            self._row, self._column = int(attributes.get("r") or self._row + 2) - 1, -1
            if is_true(attributes.get("hidden")):
                self._survey.hidden_rows.add(self._row)
        elif tag == "col" and is_true(attributes.get("hidden")):
            self._survey.hide_columns(int(attributes["min"]) - 1, int(attributes["max"]) - 1)
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            (top, left), (bottom, right) = _position(first), _position(last or first)
            self._survey.merges.append((top, bottom, left, right))

    def _content(self, tag: str) -> None:
        if (cell := self._unseen) is not None:
            self._unseen = None
            self._survey.add(self._row, self._column)
            look = self._book.looks.get(cell.get("s", "0"))
            if tag == "f":
                look = _formula(look or PLAIN, self._book.is_stale, self._type == "str")
            if look:
                self._survey.mark(self._row, self._column, look)
        if tag == "v" and (self._type == "e" or (self._type == "s" and self._book.text_lengths)):
            # Handlers slow every cell down, so these are set only while a value is wanted.
            self._text = ""
            self.parser.CharacterDataHandler = self._add_text
            self.parser.EndElementHandler = self._end_value

    def _add_text(self, piece: str) -> None:
        self._text += piece

    def _end_value(self, _: str) -> None:
        self.parser.CharacterDataHandler = self.parser.EndElementHandler = None
        if self._type == "e":
            self._survey.mark(self._row, self._column, self._text)
        elif self._text.strip():
            self._survey.allowance.spend_text(self._book.text_lengths[int(self._text)])


@lru_cache(maxsize=1024)
def _formula(look: CellFormat, is_stale: bool, gives_text: bool) -> CellFormat:
    """A formula that gives text may give "". Any other has a result, once it is calculated."""
    unfinished = ("", 0) if is_stale else () if gives_text else ("",)
    return look._replace(is_formula=True, unfinished=unfinished)


def _position(reference: str) -> tuple[int, int]:
    """The row and column of a cell such as B7, from 0."""
    letters = reference.rstrip(digits)
    return int(reference[len(letters) :]) - 1, _column(letters)


@lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    number = 0
    for letter in letters.replace("$", "").upper()[:_MOST_LETTERS]:
        number = number * len(ascii_uppercase) + ascii_uppercase.index(letter) + 1
    return number - 1
