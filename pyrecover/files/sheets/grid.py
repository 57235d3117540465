"""The cells of a text file or a worksheet, and where its header is."""

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import islice, zip_longest
from string import ascii_uppercase
from typing import Any, NamedTuple, Self, TypeAlias

from pyrecover.errors import InputError

MAX_ROWS = 500_000
MAX_CELLS = 25_000_000
#: The header is among this many rows at the top, not counting empty ones.
HEADER_ROWS = 100
#: Stands in a cell whose formula has no result stored.
UNCALCULATED = "#NOT CALCULATED"

#: Scores a row's cells as a header: the more names it knows, the higher. 0 is no header.
Fit: TypeAlias = Callable[[Sequence[Any]], int]

# Up to here, a float holds every whole number exactly.
_EXACT_INTEGERS = 2**53
_ROWS_NAMED = 5
# A header that runs down the side is in one of this many columns at the left.
_SIDE_COLUMNS = 5
# A legend lists names down the side too, so such a header counts for half of one along the top.
_SIDE_HANDICAP = 2


class Row(NamedTuple):
    #: As a spreadsheet shows it, counting from 1.
    number: int
    #: Trimmed text, or a workbook's numbers and dates. An empty cell is "".
    cells: list[Any]


class Grid(NamedTuple):
    #: Only the rows that hold something.
    rows: list[Row]
    #: What separated the cells. None for a worksheet.
    delimiter: str | None = None
    #: What may have been misread.
    notices: tuple[str, ...] = ()
    #: By row number, and by column from 0.
    hidden_rows: Collection[int] = ()
    hidden_columns: Collection[int] = ()
    #: Whether rows and columns have been swapped, since the header ran down the side.
    is_turned: bool = False
    #: The name of its sheet, and those of the other visible ones that are not known to be empty.
    sheet: str | None = None
    other_sheets: Sequence[str] = ()

    def place(self, column: int) -> str:
        """Where the cells of `column` stand in the user's file."""
        return f"row {column + 1}" if self.is_turned else f"column {column_letters(column)}"


class SheetChoice(NamedTuple):
    """Which sheet of a workbook to read: the one `named`, or else the one that fits best."""

    named: str | None = None
    excluded: Collection[str] = ()
    #: What to say if several fit.
    remedy: str = "Choose one with --sheet."


ANY_SHEET = SheetChoice()


class Formatted(float):
    """A workbook's number whose format or formula says more than its value does."""

    __slots__ = ("is_formula", "is_percentage", "unit_text")
    is_formula: bool
    #: Whether it shows as a percentage, so that 0.3 was typed as 30%.
    is_percentage: bool
    #: What the format shows beside the digits, such as "€" or "per week".
    unit_text: str

    def __new__(
        cls,
        value: float,
        unit_text: str = "",
        is_percentage: bool = False,
        is_formula: bool = False,
    ) -> Self:
        number = super().__new__(cls, value)
        number.unit_text, number.is_percentage = unit_text, is_percentage
        number.is_formula = is_formula
        return number


def plain(cell: Any) -> Any:
    """`cell` without its format. A workbook stores the code 23203 as 23203.0, which is undone."""
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and abs(cell) < _EXACT_INTEGERS else float(cell)
    return cell


class TableLimits(NamedTuple):
    """The most that a table may hold."""

    #: Below the header.
    rows: int = MAX_ROWS
    cells: int = MAX_CELLS

    def require(self, rows: int, cells: int) -> None:
        """Refuse a table that is too large. `rows` includes the header and any title."""
        if rows > self.rows + HEADER_ROWS:
            raise self.too_many_rows()
        if cells > self.cells:
            raise InputError(
                f"The table spans more than the limit of {self.cells:,} cells. Delete stray cells "
                "far from the data and columns that are not needed, or split it."
            )

    def too_many_rows(self) -> InputError:
        return InputError(f"The table has more than the limit of {self.rows:,} rows. Split it.")


USUAL_LIMITS = TableLimits()


def find_header(rows: Iterable[Row], fit: Fit) -> tuple[int, int]:
    """The position of the first row that fits best as a header, and its score."""
    scores = [fit(row.cells) for row in islice(rows, HEADER_ROWS)] or [0]
    return scores.index(max(scores)), max(scores)


def side_fit(rows: Sequence[Row], fit: Fit) -> int:
    """The best score of a header that runs down one of the first columns."""
    top = [row.cells[:_SIDE_COLUMNS] for row in rows[:HEADER_ROWS]]
    return max((fit(column) for column in zip_longest(*top, fillvalue="")), default=0)


def best_grid(grids: Iterable[tuple[str, Grid]], fit: Fit, remedy: str) -> Grid:
    """Of several named grids, the one whose header fits best. Refuses if another comes close."""
    best, scores = Grid([]), dict[str, int]()
    for name, grid in grids:
        score = max(find_header(grid.rows, fit)[1], side_fit(grid.rows, fit) // _SIDE_HANDICAP)
        if score > max(scores.values(), default=0) or not best.rows:
            best = grid._replace(sheet=name)
        if grid.rows:
            scores[name] = score
    # A sheet of notes may well use a known name or two, but not half as many as the table.
    rivals = [name for name, score in scores.items() if 2 * score > max(scores.values())]
    if len(rivals) > 1:
        raise InputError(f"{' and '.join(map(repr, rivals))} each hold such a table. {remedy}")
    return best._replace(other_sheets=[name for name in scores if name != best.sheet])


def is_sideways(grid: Grid, fit: Fit) -> bool:
    """Whether the header runs down the side."""
    return side_fit(grid.rows, fit) > _SIDE_HANDICAP * find_header(grid.rows, fit)[1]


def turned(grid: Grid) -> Grid:
    """`grid` with its columns as rows."""
    height = grid.rows[-1].number
    by_number = dict(grid.rows)
    width = max(len(cells) for cells in by_number.values())
    USUAL_LIMITS.require(width, width * height)
    lines = (by_number.get(number, []) for number in range(1, height + 1))
    columns = enumerate(zip_longest(*lines, fillvalue=""), 1)
    notice = "The products stand in columns. In the results, a row's number is that of its column."
    return Grid(
        [Row(number, list(cells)) for number, cells in columns if any(c != "" for c in cells)],
        grid.delimiter,
        (*grid.notices, notice),
        hidden_rows={column + 1 for column in grid.hidden_columns},
        hidden_columns={row - 1 for row in grid.hidden_rows},
        is_turned=True,
    )


def column_letters(column: int) -> str:
    """0 is A, and 26 is AA."""
    letters = len(ascii_uppercase)
    before = column_letters(column // letters - 1) if column >= letters else ""
    return before + ascii_uppercase[column % letters]


def listed_rows(numbers: Sequence[int]) -> str:
    """As in "row 4", or "rows 4, 6, 7, 9, 12 and 30 more"."""
    left = len(numbers) - _ROWS_NAMED
    named = ", ".join(map(str, numbers[:_ROWS_NAMED])) + (f" and {left:,} more" * (left > 0))
    return f"row {named}" if len(numbers) == 1 else f"rows {named}"
