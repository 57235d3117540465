"""Reading .xlsx and .xlsb. Calamine gives the values, after a survey has found the rest.

The survey comes first because calamine allocates a sheet's whole rectangle at once.
"""

import io
from array import array
from collections.abc import Callable, Iterator
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pyrecover.files.sheets.books.number_formats import CellFormat
from pyrecover.files.sheets.books.sheet import Allowance, SheetScan, naming
from pyrecover.files.sheets.grid import Grid


class Survey(SheetScan):
    """A sheet's size, with the cells whose value alone would mislead."""

    def __init__(self, allowance: Allowance) -> None:
        super().__init__(allowance)
        self._last_row, self._filled_cells = -1, 0
        # Three flat lists take far less memory than one of tuples.
        self._rows, self._columns = array("l"), array("l")
        self._marks: list[CellFormat | str] = []

    def add(self, row: int, column: int) -> None:
        """Take note of a cell that holds something."""
        self._filled_cells += 1
        if row != self._last_row or column >= self.width:
            if row < 0 or column < 0:
                raise ValueError("a cell lies outside the sheet")
            self.filled_rows += row != self._last_row
            self._last_row = row
            self.reach(row, column)
        if self._filled_cells > self.allowance.limits.cells:  # one cell, written again and again
            self.allowance.limits.require(0, self._filled_cells)

    def mark(self, row: int, column: int, mark: CellFormat | str) -> None:
        """`mark` is how the cell looks, or the error that it shows."""
        self._rows.append(row)
        self._columns.append(column)
        self._marks.append(mark)

    def marked(self, rows: dict[int, list[Any]]) -> dict[int, list[Any]]:
        for row, column, mark in zip(self._rows, self._columns, self._marks, strict=True):
            cells = rows.setdefault(row, [])
            cells += [""] * (column + 1 - len(cells))
            cells[column] = mark if isinstance(mark, str) else mark.applied_to(cells[column])
        return rows


def read_sheets(
    data: bytes, scan: Callable[[str, Survey], None], wanted: str | None, allowance: Allowance
) -> Iterator[tuple[str, Grid]]:
    """The sheet `wanted`, or else each visible one. `scan` fills in the survey of a named sheet."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    is_visible = {
        sheet.name: sheet.visible == SheetVisibleEnum.Visible
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }
    for name in allowance.chosen_sheets(is_visible, wanted):
        with naming(name):
            scan(name, survey := Survey(allowance))
            survey.close()
            grid = survey.grid(survey.marked(_values(book, name)))
        yield name, grid


def _values(book: CalamineWorkbook, name: str) -> dict[int, list[Any]]:
    sheet = book.get_sheet_by_name(name)
    top, left = sheet.start or (0, 0)
    rows = enumerate(sheet.to_python(skip_empty_area=True), top)
    return {row: [""] * left + cells for row, cells in rows if cells.count("") < len(cells)}
