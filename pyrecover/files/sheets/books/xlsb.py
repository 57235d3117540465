"""The survey of an .xlsb workbook, whose parts are rows of binary records (see [MS-XLSB])."""

import io
from collections.abc import Iterator
from struct import unpack_from
from typing import IO

from pyrecover.files.sheets.books.archive import ZippedBook
from pyrecover.files.sheets.books.excel import Survey
from pyrecover.files.sheets.books.number_formats import (
    BUILT_IN_FORMATS,
    PLAIN,
    CellFormat,
    cell_format,
)
from pyrecover.files.sheets.books.sheet import ERRORS

WORKBOOK = "xl/workbook.bin"

# The types of record.
_ROW, _SHARED_TEXT_CELL, _NUMBER_FORMULA, _TEXT, _FORMAT, _STYLE = 0, 7, 9, 19, 44, 47
_COLUMNS, _SHEET, _MERGE, _CELL_STYLES_START, _CELL_STYLES_END = 60, 156, 176, 617, 618
_FILLED_CELLS = {*range(2, 12), 62}
_ERROR_CELLS = {3, 11}
# A cell starts with its column and its style, in four bytes each. The style's last has flags.
_VALUE_AT, _STYLE_BITS = 8, 0xFFFFFF
_ROW_FLAGS_AT, _ROW_IS_HIDDEN = 11, 0x10
_COLUMN_IS_HIDDEN = 0x01
# A type and a size take seven bits from each of their bytes. The eighth says that one follows.
_MORE, _BITS_PER_BYTE, _MOST_BYTES = 0x80, 7, 4


class XlsbScanner:
    def __init__(self, archive: ZippedBook) -> None:
        self._archive = archive
        links = archive.links(WORKBOOK)
        self._parts = {}
        for kind, record in self._records(WORKBOOK):
            if kind == _SHEET:
                link, end = _string(record, 8)  # after its visibility and its id
                self._parts[_string(record, end)[0]] = links.get(link, "")
        self._looks = self._read_looks()
        texts = self._records("xl/sharedStrings.bin")
        self._text_lengths = [len(record) // 2 for kind, record in texts if kind == _TEXT]

    def scan(self, name: str, survey: Survey) -> None:
        row = 0
        for kind, record in self._records(self._parts[name]):
            if kind in _FILLED_CELLS:
                self._add_cell(survey, row, kind, record)
            elif kind == _ROW:
                (row,) = unpack_from("<I", record)
                if record[_ROW_FLAGS_AT] & _ROW_IS_HIDDEN:
                    survey.hidden_rows.add(row)
            elif kind == _COLUMNS:
                first, last, _, _, flags = unpack_from("<4IH", record)
                if flags & _COLUMN_IS_HIDDEN:
                    survey.hide_columns(first, last)
            elif kind == _MERGE:
                survey.merges.append(unpack_from("<4I", record))

    def _add_cell(self, survey: Survey, row: int, kind: int, record: bytes) -> None:
        column, style = unpack_from("<2I", record)
        survey.add(row, column)
        look = self._looks.get(style & _STYLE_BITS, PLAIN)
        if kind in _ERROR_CELLS:
            survey.mark(row, column, ERRORS.get(record[_VALUE_AT], "#ERROR"))
        elif kind == _SHARED_TEXT_CELL:
            survey.allowance.spend_text(self._text_lengths[unpack_from("<I", record, _VALUE_AT)[0]])
        elif kind == _NUMBER_FORMULA:
            survey.mark(row, column, look._replace(is_formula=True))
        elif look != PLAIN:
            survey.mark(row, column, look)

    def _read_looks(self) -> dict[int, CellFormat]:
        formats, numbers, are_of_cells = dict(BUILT_IN_FORMATS), [], False
        for kind, record in self._records("xl/styles.bin"):
            if kind == _FORMAT:
                formats[unpack_from("<H", record)[0]] = _string(record, 2)[0]
            elif kind in (_CELL_STYLES_START, _CELL_STYLES_END):
                are_of_cells = kind == _CELL_STYLES_START
            elif kind == _STYLE and are_of_cells:
                numbers.append(unpack_from("<2H", record)[1])
        return {style: cell_format(formats.get(number, "")) for style, number in enumerate(numbers)}

    def _records(self, name: str) -> Iterator[tuple[int, bytes]]:
        if name not in self._archive:
            return
        with io.BufferedReader(self._archive.open(name)) as part:  # type: ignore[type-var]
            while part.peek(1):
                kind, size = _varying_integer(part), _varying_integer(part)
                if len(record := part.read(size)) < size:
                    raise EOFError(f"{name} ends early")
                yield kind, record


def _varying_integer(part: IO[bytes]) -> int:
    number = 0
    for place in range(_MOST_BYTES):
        byte = part.read(1)[0]
        number |= (byte & ~_MORE) << (_BITS_PER_BYTE * place)
        if not byte & _MORE:
            break
    return number


def _string(record: bytes, start: int) -> tuple[str, int]:
    """The text at `start`, which is a count and then UTF-16, and where it ends."""
    (count,) = unpack_from("<i", record, start)  # −1 stands for no text
    end = start + 4 + 2 * max(count, 0)
    return record[start + 4 : end].decode("utf-16-le", "replace"), end
