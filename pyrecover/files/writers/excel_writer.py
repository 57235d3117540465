"""Writing Excel sheets that can be read on a screen and on paper. Text never becomes a formula."""

import datetime
import tempfile
import textwrap
import traceback
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias
from zipfile import ZipFile

from pyrecover.errors import InputError
from pyrecover.files.writers.table_cells import Table, plain_value

# What Excel holds: in a sheet, in a cell, in a number, and in the header of a printed page.
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS = 1_048_576, 16_384, 32_767
_LARGEST_EXACT, _PAGE_HEADER_CHARACTERS = 10**15 - 1, 255
# From here up, Excel's General format shows a whole number as 4.1E+12.
_SHOWN_WITH_EXPONENT = 10**11

# Widths are in characters. A heading needs room for the button of its filter.
_LEAST_WIDTH, _MOST_WIDTH, _FILTER_BUTTON, _PADDING = 8, 40, 4, 1
# Columns are fitted to so many rows, since measuring every cell of a long table is slow.
_ROWS_MEASURED = 2_000
# Heights are in points: of a line of text, of the room around it, and the most that Excel allows.
_LINE_HEIGHT, _ROW_PADDING, _MOST_HEIGHT = 14.5, 3, 409
# A heading at the right is indented, clear of the filter's button. Its numbers are followed by a
# space as wide as a W instead, since LibreOffice drops the indent of some cells.
_INDENT, _SPACE = 2, "_W"
_PAGE_MARGIN_INCHES = 0.4
_HEADING_FILL, _RULING = "#DCE9F3", "#D0D0D0"

_DATE_FORMATS = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
    datetime.timedelta: "[h]:mm:ss",
}

#: The format of a cell, from its number format, its fill, whether it wraps, and its alignment.
_Styles: TypeAlias = Callable[[str, str | None, bool, str | None], Any]


@dataclass(frozen=True)
class Look:
    """How one column is shown."""

    number_format: str = "General"
    #: If set, text wraps at this width. Otherwise the column is fitted to its cells.
    width: int | None = None
    align: str | None = None
    #: The column is hidden if it holds nothing but these values. None is an empty cell.
    hidden_if_only: Collection[object] = ()


@dataclass(frozen=True)
class Sheet:
    table: Table
    #: By column. A sheet with any is set for reading: ruled, with its cells aligned at the top.
    looks: Mapping[int, Look] = field(default_factory=dict)
    #: So many columns stay in view at the left, and so many are printed (all by default).
    frozen: int = 0
    printed: int | None = None
    #: The colour that marks a row, if any.
    mark: Callable[[Sequence[Any]], str | None] = lambda row: None
    has_filter: bool = True
    #: Printed at the top of each page.
    caption: str = ""


def write_sheets(path: Path, sheets: Mapping[str, Sheet]) -> None:
    """Write a workbook, a row at a time so that memory stays flat."""
    import xlsxwriter

    for name, sheet in sheets.items():
        if (count := len(sheet.table.header)) > _SHEET_COLUMNS:
            raise InputError(
                f"The sheet {name} would have {count:,} columns, and Excel holds "
                f"{_SHEET_COLUMNS:,}. Write CSV or JSON Lines instead."
            )
    with tempfile.TemporaryDirectory() as scratch, path.open("wb") as file:
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        # Not a `with` block: on Ctrl-C, that would first pack all that has been written.
        book = xlsxwriter.Workbook(file, options)
        try:
            for name, sheet in sheets.items():
                _write_sheet(book, name, sheet)
            book.close()
        except BaseException as error:
            wraps_os_error = isinstance(error, xlsxwriter.exceptions.FileCreateError)
            cause = error.args[0] if wraps_os_error else error
            _abandon(book, cause)
            raise cause from None


def _abandon(book: Any, error: BaseException) -> None:
    """Close what XlsxWriter leaves open when it is stopped, which would complain later.

    It has no public way to give up a workbook. A test and a version bound guard `row_data_fh`.
    """
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    archives = [x for frame in frames for x in frame.f_locals.values() if isinstance(x, ZipFile)]
    for handle in (*archives, *(sheet.row_data_fh for sheet in book.worksheets())):
        with suppress(OSError, ValueError):
            handle.close()


def _write_sheet(book: Any, name: str, sheet: Sheet) -> None:
    """A table longer than Excel allows goes on in "name 2", "name 3" and so on."""

    @cache
    def style(number_format: str, fill: str | None, wraps: bool, align: str | None) -> Any:
        spaced = number_format + _SPACE * (align == "right")
        chosen: dict[str, object] = {"num_format": spaced, "bg_color": fill}
        chosen |= {"text_wrap": wraps, "align": align}
        if sheet.looks:
            chosen |= {"valign": "top", "bottom": 1, "bottom_color": _RULING}
        return book.add_format({key: value for key, value in chosen.items() if value})

    part, parts = _Part(book, name, sheet, style), 1
    for row in sheet.table.rows:
        if part.last_row == _SHEET_ROWS - 1:
            part.finish()
            parts += 1
            part = _Part(book, f"{name} {parts}", sheet, style)
        part.add(row)
    part.finish()


class _Part:
    """One worksheet: a heading, and as many rows of a table as fit."""

    def __init__(self, book: Any, name: str, sheet: Sheet, style: _Styles) -> None:
        self._out, self._sheet, self._style = book.add_worksheet(name), sheet, style
        header = sheet.table.header
        self._looks = [sheet.looks.get(column, Look()) for column in range(len(header))]
        self._widths = [len(title) + _FILTER_BUTTON for title in header]
        self._hidden = {column for column, look in sheet.looks.items() if look.hidden_if_only}
        self.last_row = 0
        heading = {"bold": True, "bg_color": _HEADING_FILL, "bottom": 1}
        left = book.add_format(heading)
        aligned = {
            "right": book.add_format(heading | {"align": "right", "indent": _INDENT}),
            "center": book.add_format(heading | {"align": "center"}),
        }
        for column, (title, look) in enumerate(zip(header, self._looks, strict=True)):
            self._write_text(column, title, aligned.get(look.align or "", left))

    def add(self, row: Sequence[Any]) -> None:
        self.last_row += 1
        if self._sheet.looks:
            self._out.set_row(self.last_row, self._height(row))
        if self._sheet.looks or self.last_row <= _ROWS_MEASURED:
            fill = self._sheet.mark(row)
            for column, cell in enumerate(row):
                self._write(column, cell, fill)
            return
        for column, cell in enumerate(row):  # the quick way, for a lookup table's many counts
            if type(cell) is int and abs(cell) < _SHOWN_WITH_EXPONENT:
                self._out.write_number(self.last_row, column, cell)
            elif cell is not None:
                self._write(column, cell, None)

    def finish(self) -> None:
        """Set what depends on the rows: the widths, the filter and the printed area."""
        out, sheet, last_column = self._out, self._sheet, len(self._looks) - 1
        for column, (look, fitted) in enumerate(zip(self._looks, self._widths, strict=True)):
            width = look.width or min(max(fitted, _LEAST_WIDTH), _MOST_WIDTH)
            out.set_column(column, column, width, None, {"hidden": column in self._hidden})
        out.freeze_panes(1, sheet.frozen)
        if sheet.has_filter:
            out.autofilter(0, 0, self.last_row, last_column)
        out.set_landscape()
        out.fit_to_pages(1, 0)
        out.set_margins(left=_PAGE_MARGIN_INCHES, right=_PAGE_MARGIN_INCHES)
        out.repeat_rows(0)
        if sheet.printed:
            out.print_area(0, 0, self.last_row, sheet.printed - 1)
        # & starts a code here, and is doubled to stand for itself.
        caption = sheet.caption[: _PAGE_HEADER_CHARACTERS // 2 - 1].replace("&", "&&")
        out.set_header(f"&L{caption}" if caption else "")
        out.set_footer("&L&A&RPage &P of &N")

    def _height(self, row: Sequence[Any]) -> float:
        """Room for all wrapped text. LibreOffice does not make it by itself."""
        texts = ((row[n], look.width) for n, look in self._sheet.looks.items())
        lines = [
            sum(len(textwrap.wrap(line, width)) or 1 for line in text.splitlines())
            for text, width in texts
            if width and isinstance(text, str)
        ]
        return min(max([1, *lines]) * _LINE_HEIGHT + _ROW_PADDING, _MOST_HEIGHT)

    def _write(self, column: int, cell: Any, fill: str | None) -> None:
        look, place = self._looks[column], (self.last_row, column)
        number_format, write = look.number_format, self._out.write_number
        if type(cell) in _DATE_FORMATS:
            number_format, write = _DATE_FORMATS[type(cell)], self._out.write_datetime
            length = len(number_format)
        else:
            cell = plain_value(cell)
            if _is_long_code(cell) and number_format == "General":
                is_lost = isinstance(cell, int) and abs(cell) > _LARGEST_EXACT
                cell, number_format = str(cell) if is_lost else int(cell), "0"
            length = _length(cell, number_format)
        style = self._style(number_format, fill, look.width is not None, look.align)
        if cell is None or cell == "":
            if self._sheet.looks:
                self._out.write_blank(*place, None, style)
            return
        if cell not in look.hidden_if_only:
            self._hidden.discard(column)
        self._widths[column] = max(self._widths[column], length + _PADDING + _INDENT)
        if isinstance(cell, str):
            self._write_text(column, cell, style)
        elif isinstance(cell, bool):
            # Without a format of its own, LibreOffice may show it as 1 or 0.
            style = self._style('"TRUE";"TRUE";"FALSE"', fill, False, "center")
            self._out.write_boolean(*place, cell, style)
        else:
            write(*place, cell, style)

    def _write_text(self, column: int, text: str, style: Any) -> None:
        if len(text) > _CELL_CHARACTERS:
            raise InputError(
                f"Row {self.last_row + 1}, column {column + 1} has {len(text):,} characters, and "
                f"Excel holds {_CELL_CHARACTERS:,} in a cell. Write CSV or JSON Lines instead."
            )
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter takes this form for its own markup. Split up, it is escaped as text.
            self._out.write_rich_string(self.last_row, column, text[:1], text[1:2], text[2:], style)
        else:
            self._out.write_string(self.last_row, column, text, style)


def _is_long_code(cell: Any) -> bool:
    """Whether `cell` is a whole number, such as a bar code, whose digits Excel would hide."""
    if type(cell) is float:
        return cell.is_integer() and _SHOWN_WITH_EXPONENT <= abs(cell) <= _LARGEST_EXACT * 10
    return type(cell) is int and abs(cell) >= _SHOWN_WITH_EXPONENT


def _length(cell: Any, number_format: str) -> int:
    """About how many characters show `cell`. In too few, Excel shows a number as ####."""
    if not isinstance(cell, int | float):
        return len(cell or "")
    if number_format == "General":
        return len(f"{cell:.10g}")
    return len(f"{cell:,.0f}") + len(number_format.lstrip("#,0").replace('"', ""))
