"""The cells of a CSV file or a worksheet, and where its header is."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

from pyrecover.errors import InputError
from pyrecover.files.headings import parse_heading

MAX_ROWS = 500_000
MAX_CELLS = 25_000_000
#: The header is among this many rows at the top, not counting empty ones.
HEADER_ROWS = 100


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


def find_header(rows: Iterable[Row]) -> tuple[int, int]:
    """The position of the first row that names the most parameters, and how many it names."""
    counts = [len(named_fields(row.cells)) for row in islice(rows, HEADER_ROWS)] or [0]
    return counts.index(max(counts)), max(counts)


def named_fields(cells: Sequence[Any]) -> dict[str, int]:
    """The column of each parameter that `cells` names."""
    headings = enumerate(map(parse_heading, cells))
    return {heading.field: column for column, heading in headings if heading}


def column_letters(column: int) -> str:
    """0 is A, and 26 is AA."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def require_within_limits(rows: int, cells: int) -> None:
    """Refuse a table that is too large. `rows` includes the header and any title."""
    if rows > MAX_ROWS + HEADER_ROWS:
        raise too_many_rows()
    if cells > MAX_CELLS:
        raise InputError(
            f"The table spans more than the limit of {MAX_CELLS:,} cells. Delete stray cells far "
            "from the data and columns that are not needed, or split it."
        )


def too_many_rows() -> InputError:
    return InputError(f"The table has more than the limit of {MAX_ROWS:,} rows. Split it.")
