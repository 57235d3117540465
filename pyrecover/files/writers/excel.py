"""Writing Excel sheets that can be read on a screen and on paper. Text never becomes a formula."""

import datetime
import io
import tempfile
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, count, islice
from pathlib import Path
from typing import Any, NamedTuple

from pyrecover.errors import InputError
from pyrecover.files.writers.cells import Table, plain_value

# Excel's limits: on a sheet, and on a cell.
SHEET_ROWS, SHEET_COLUMNS, CELL_CHARACTERS = 1_048_576, 16_384, 32_767
# Excel shows a whole number from the first of these on as 4.1E+12, and rounds it from the second.
_SHOWN_WITH_EXPONENT, _ROUNDED = 10**11, 10**15
# Widths are in characters. The padding leaves room for separators and for the filter's button.
_MOST_WIDTH, _PADDING = 40, 5
_MOST_COLUMNS_ON_A_PAGE = 25
# A count below this fits in any column.
_SMALL_COUNT = 100_000
# Heights are in points: of a line of text, of the room around it, and the most that Excel allows.
_LINE_HEIGHT, _ROW_PADDING, _MOST_HEIGHT = 14.5, 4, 409

_HEADING = {"bold": True, "bg_color": "#DCE9F3", "bottom": 1, "text_wrap": True}
# The box of a caption is measured in pixels, and the room for it in points.
_CAPTION = {"width": 1100, "height": 44, "line": {"none": True}, "font": {"bold": True}}
_CAPTION_HEIGHT = 35
_RULED = {"valign": "top", "bottom": 1, "bottom_color": "#D0D0D0"}
_DATE_FORMATS = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
    datetime.timedelta: "[h]:mm:ss",
}


class Look(NamedTuple):
    """How one column is shown."""

    number_format: str = "General"
    #: If this is set, text wraps at this width. Otherwise the column is fitted to its cells.
    width: int | None = None
    align: str | None = None
    #: What the heading displays. Its cell still holds the name, which programs read.
    title: str | None = None
    hidden: bool = False


@dataclass(frozen=True)
class Sheet:
    """A table with its layout."""

    table: Table
    #: By column number. A sheet that has any is ruled, and its rows grow to hold wrapped text.
    looks: Mapping[int, Look] = field(default_factory=dict)
    #: So many columns stay in view at the left.
    frozen: int = 0
    #: The background colour of a cell, if any, given its row and its column number.
    colour: Callable[[Sequence[Any], int], str | None] = lambda row, column: None
    has_filter: bool = True
    #: This stands above the headings, in a box of its own, so that they are still the first row.
    caption: str = ""


class _Buffer(io.BytesIO):
    """Stays open, because an archive that an error has left unfinished writes to it later."""

    def close(self) -> None:
        pass


def write_sheets(path: Path, sheets: Mapping[str, Sheet]) -> None:
    """Write a workbook. A table that is too long for one sheet goes on in "name 2", and so on."""
    import xlsxwriter

    # Rows go to temporary files as they come, so only the compressed workbook is held in memory.
    packed = _Buffer()
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        try:
            with xlsxwriter.Workbook(packed, options) as book:
                for name, sheet in sheets.items():
                    _write_parts(book, name, sheet)
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # the OSError that it wraps
    path.write_bytes(packed.getbuffer())


def _write_parts(book: Any, name: str, sheet: Sheet) -> None:
    header, rows = sheet.table.header, iter(sheet.table.rows)
    if len(header) > SHEET_COLUMNS:
        raise InputError(
            f"The sheet {name} would have {len(header):,} columns, and Excel holds "
            f"{SHEET_COLUMNS:,}. Write CSV or JSON Lines instead."
        )
    _write_part(book, name, sheet, islice(rows, SHEET_ROWS - 1))
    for number, first in zip(count(2), rows):
        _write_part(book, f"{name} {number}", sheet, chain([first], islice(rows, SHEET_ROWS - 2)))


def _write_part(book: Any, name: str, sheet: Sheet, rows: Iterable[Sequence[Any]]) -> None:
    out, header = book.add_worksheet(name), sheet.table.header
    looks = [sheet.looks.get(column, Look()) for column in range(len(header))]
    titles = [look.title or heading for look, heading in zip(looks, header, strict=True)]
    # A title may wrap between its words.
    widths = [max(map(len, title.split() or [""])) for title in titles]

    @cache
    def style(look: Look, number_format: str, colour: str | None) -> Any:
        chosen = {"num_format": number_format, "text_wrap": bool(look.width), **_aligned(look)}
        filled = {"bg_color": colour} if colour else {}
        return book.add_format(chosen | filled | (_RULED if sheet.looks else {}))

    wrapped_at = [look.width or width + 1 for look, width in zip(looks, widths, strict=True)]
    out.set_row(0, _height(titles, wrapped_at) + _CAPTION_HEIGHT * bool(sheet.caption))
    if sheet.caption:
        out.insert_textbox(0, 0, sheet.caption, _CAPTION)
    for column, (heading, look) in enumerate(zip(header, looks, strict=True)):
        displayed = f';;;"{look.title}"' if look.title else "General"
        chosen = _HEADING | {"num_format": displayed, **_aligned(look)}
        _write_cell(out, 0, column, heading, book.add_format(chosen))

    last = 0
    for last, row in enumerate(rows, 1):
        if sheet.looks:
            out.set_row(last, _height(row, [look.width for look in looks]))
        for column, (given, look) in enumerate(zip(row, looks, strict=True)):
            if not sheet.looks and given is None:
                continue
            if not sheet.looks and type(given) is int and abs(given) < _SMALL_COUNT:
                out.write_number(last, column, given)  # the quick way, for a long lookup table
                continue
            cell, number_format = _as_excel(given, look.number_format)
            shown = f"{cell:.0f}" if isinstance(cell, float) else str(cell)
            widths[column] = max(widths[column], len(shown))
            colour = sheet.colour(row, column)
            _write_cell(out, last, column, cell, style(look, number_format, colour))

    for column, (look, width) in enumerate(zip(looks, widths, strict=True)):
        fitted = look.width or min(width + _PADDING, _MOST_WIDTH)
        out.set_column(column, column, fitted, None, {"hidden": look.hidden})
    out.freeze_panes(1, sheet.frozen)
    if sheet.has_filter:
        out.autofilter(0, 0, last, len(header) - 1)
    if len(header) <= _MOST_COLUMNS_ON_A_PAGE:
        out.fit_to_pages(1, 0)
    _set_up_printing(out)


def _aligned(look: Look) -> dict[str, Any]:
    """The indent keeps a number apart from the text in the next column."""
    return {"align": look.align, "indent": 1} if look.align else {}


def _set_up_printing(out: Any) -> None:
    out.set_landscape()
    out.set_margins(left=0.4, right=0.4)
    out.repeat_rows(0)
    out.set_footer("&L&A&RPage &P of &N")


def _height(row: Sequence[Any], widths: Sequence[int | None]) -> float:
    """The room for a row's wrapped text, which LibreOffice does not make by itself."""
    lines = [
        sum(len(textwrap.wrap(line, width)) or 1 for line in cell.splitlines())
        for cell, width in zip(row, widths, strict=True)
        if width and isinstance(cell, str)
    ]
    return min(max([1, *lines]) * _LINE_HEIGHT + _ROW_PADDING, _MOST_HEIGHT)


def _as_excel(cell: Any, number_format: str) -> tuple[Any, str]:
    """The value to store and its number format. A long code keeps and shows all its digits."""
    if type(cell) in _DATE_FORMATS:
        return cell, _DATE_FORMATS[type(cell)] if number_format == "General" else number_format
    cell = plain_value(cell)
    if isinstance(cell, bool):
        return cell, '"TRUE";"TRUE";"FALSE"'  # or LibreOffice may show it as 1 or 0
    if isinstance(cell, int) and abs(cell) >= _ROUNDED:
        return str(cell), "General"
    is_long = isinstance(cell, int | float) and _SHOWN_WITH_EXPONENT <= abs(cell) < _ROUNDED
    return cell, "0" if is_long and number_format == "General" else number_format


def _write_cell(out: Any, row: int, column: int, cell: Any, style: Any) -> None:
    if not (isinstance(cell, str) and cell):
        out.write(row, column, cell, style)
    elif len(cell) > CELL_CHARACTERS:
        raise InputError(
            f"Row {row + 1}, column {column + 1} has {len(cell):,} characters, and Excel holds "
            f"{CELL_CHARACTERS:,} in a cell. Write CSV or JSON Lines instead."
        )
    elif cell.startswith("<r>") and cell.endswith("</r>"):
        # XlsxWriter takes this form for its own markup. In pieces, it is escaped as text.
        out.write_rich_string(row, column, cell[:1], cell[1:2], cell[2:], style)
    else:
        out.write_string(row, column, cell, style)
