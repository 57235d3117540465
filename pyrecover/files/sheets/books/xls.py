"""Reading an .xls workbook of Excel 2003 or before. xlrd gives its formats, as calamine cannot.

xlrd has no public way to say where formulas are, or whether a sheet is visible without loading it.
A test and a version bound guard the private names that are used for that.
"""

import datetime
import io
from collections.abc import Iterator
from struct import unpack_from
from typing import Any

import xlrd

from pyrecover.files.sheets.books.number_formats import CellFormat, cell_format
from pyrecover.files.sheets.books.sheet import (
    ERRORS,
    Allowance,
    SheetScan,
    naming,
    password_error,
)
from pyrecover.files.sheets.grid import Grid

# A newer workbook with a password is wrapped in the same container as an .xls, under this name.
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
# The types of record (see [MS-XLS]). Each starts with its type and its size, in two bytes each.
_FORMULA, _END, _RECORD_START = 0x06, 0x0A, 4
_EMPTY = (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)


def read_sheets(
    data: bytes, wanted: str | None, allowance: Allowance
) -> Iterator[tuple[str, Grid]]:
    """The sheet `wanted`, or else each visible one."""
    book = _opened(data)
    looks = [
        cell_format(getattr(book.format_map.get(style.format_key), "format_str", None) or "")
        for style in book.xf_list
    ]
    names = book.sheet_names()
    # xlrd says whether a sheet is visible only once it is loaded, but keeps the list.
    is_visible = dict(zip(names, (not hidden for hidden in book._sheet_visibility), strict=False))
    for name in allowance.chosen_sheets(is_visible, wanted):
        with naming(name):
            grid = _grid(book, names.index(name), looks, SheetScan(allowance))
        book.unload_sheet(name)
        yield name, grid


def _opened(data: bytes) -> Any:
    try:
        return xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            # Several export libraries write a container that Excel takes and xlrd would not.
            ignore_workbook_corruption=True,
        )
    except Exception as error:
        if _ENCRYPTED in data or "encrypted" in str(error):
            raise password_error() from None
        raise


def _grid(book: Any, index: int, looks: list[CellFormat], sheet: SheetScan) -> Grid:
    source, formulas = book.sheet_by_index(index), _formulas(book, index)
    filled = {}
    for row in range(source.nrows):
        if width := len(bytes(source.row_types(row)).rstrip(bytes(_EMPTY))):
            filled[row] = width
            sheet.filled_rows += 1
            sheet.reach(row, width - 1)
    sheet.close()

    def value(row: int, column: int) -> Any:
        cell = source.cell(row, column)
        if cell.ctype != xlrd.XL_CELL_NUMBER:
            return _other_value(cell, book.datemode)
        look = looks[cell.xf_index]._replace(is_formula=(row, column) in formulas)
        return look.applied_to(cell.value)

    def values(row: int) -> list[Any]:
        types = enumerate(source.row_types(row, 0, filled[row]))
        return ["" if kind in _EMPTY else value(row, column) for column, kind in types]

    sheet.merges += ((r0, r1 - 1, c0, c1 - 1) for r0, r1, c0, c1 in source.merged_cells)
    sheet.hidden_rows.update(row for row, info in source.rowinfo_map.items() if info.hidden)
    sheet.hidden_columns.update(col for col, info in source.colinfo_map.items() if info.hidden)
    return sheet.grid({row: values(row) for row in filled})


def _other_value(cell: Any, date_mode: int) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return ERRORS.get(cell.value, "#ERROR")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype != xlrd.XL_CELL_DATE:
        return cell.value
    try:
        moment = xlrd.xldate_as_datetime(cell.value, date_mode)
    except OverflowError:
        return "########"  # as Excel shows a number that is too large for a date
    if cell.value < 1:
        return moment.time()
    return moment.date() if moment.time() == datetime.time() else moment


def _formulas(book: Any, index: int) -> set[tuple[int, int]]:
    """Where the sheet has formulas. xlrd gives their results as if they had been typed."""
    found, position = set(), book._sh_abs_posn[index]
    while position + _RECORD_START <= len(book.mem):
        kind, size = unpack_from("<2H", book.mem, position)
        if kind == _END:
            break
        if kind == _FORMULA:
            found.add(unpack_from("<2H", book.mem, position + _RECORD_START))
        position += _RECORD_START + size
    return found
