"""What the readers of all formats share: a sheet's size, merges and hidden parts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pyrecover.errors import InputError, unknown_name
from pyrecover.files.sheets.grid import Grid, Row, TableLimits, plain

#: By their code in .xls and .xlsb.
ERRORS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}

# The width of a sheet in Excel and in LibreOffice.
_MOST_COLUMNS = 2**14
# A workbook stores a text once, and may show it in any number of cells.
_MOST_CHARACTERS = 200_000_000
# All sheets together may span this many times the cells of one.
_FULL_SHEETS = 2


class Allowance:
    """What is left for the sheets of one workbook."""

    def __init__(self, limits: TableLimits) -> None:
        self.limits = limits
        self.cells = _FULL_SHEETS * limits.cells
        self._characters = _MOST_CHARACTERS
        #: The visible sheets that are not read, since another was asked for.
        self.passed_over: list[str] = []

    def chosen_sheets(self, is_visible: Mapping[str, bool], wanted: str | None) -> list[str]:
        """The sheet `wanted`, or else all that are visible."""
        visible = [name for name in is_visible if is_visible[name]]
        if wanted is None:
            return visible
        if wanted not in is_visible:
            raise unknown_name("sheet", wanted, is_visible)
        self.passed_over = [name for name in visible if name != wanted]
        return [wanted]

    def spend_text(self, characters: int) -> None:
        self._characters -= characters
        if self._characters < 0:
            raise InputError(
                f"The cells hold more than the limit of {_MOST_CHARACTERS:,} characters. Delete "
                "columns of long text."
            )


class SheetScan:
    """Filled in while a sheet is scanned, and refuses it as soon as it is too large.

    Rows and columns count from 0.
    """

    def __init__(self, allowance: Allowance) -> None:
        self.allowance = allowance
        self.height = self.width = 0
        #: The number of rows that hold something.
        self.filled_rows = 0
        #: The first and last row, then the first and last column, of each merged range.
        self.merges: list[tuple[int, int, int, int]] = []
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()

    def reach(self, row: int, column: int) -> None:
        """Take note that something stands as far out as this."""
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
        self.allowance.limits.require(self.filled_rows, self.height * self.width)

    def hide_columns(self, first: int, last: int) -> None:
        self.hidden_columns.update(range(max(first, 0), min(last + 1, _MOST_COLUMNS)))

    def close(self) -> None:
        """The last check before the whole rectangle is allocated."""
        self.allowance.cells -= self.height * self.width
        if self.allowance.cells < 0:
            raise InputError("The sheets are too large together. Choose one with --sheet.")

    def grid(self, rows: dict[int, list[Any]]) -> Grid:
        """The grid of `rows`, which are keyed by position and may be of any length."""
        for cells in rows.values():
            cells[:] = [*map(_tidied, cells[: self.width]), *[""] * (self.width - len(cells))]
        self._fill_merges(rows)
        filled = (Row(i + 1, x) for i, x in sorted(rows.items()) if x.count("") < len(x))
        hidden = {row + 1 for row in self.hidden_rows}
        return Grid(list(filled), hidden_rows=hidden, hidden_columns=self.hidden_columns)

    def _fill_merges(self, rows: dict[int, list[Any]]) -> None:
        """Only rows that hold something are filled, so that a tall cell makes no new rows."""
        covered = 0
        for top, bottom, left, right in self.merges:
            bottom, right = min(bottom, self.height - 1), min(right, self.width - 1)
            if top not in rows or not 0 <= left <= right or rows[top][left] == "":
                continue
            covered += max(bottom - top + 1, 0) * (right - left + 1)
            if covered > self.height * self.width:
                raise InputError("Its merged cells overlap. Unmerge them.")
            for cells in filter(None, map(rows.get, range(top, bottom + 1))):
                if cells.count("") < len(cells):
                    cells[left : right + 1] = [rows[top][left]] * (right - left + 1)


def _tidied(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell.strip()
    return plain(cell) if type(cell) is float else cell


@contextmanager
def naming(sheet: str) -> Iterator[None]:
    """Says in an error which sheet it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Sheet {sheet!r}: {error}") from None


def password_error() -> InputError:
    return InputError("The workbook has a password. Save a copy without one.")
