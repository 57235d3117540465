"""Finding the table in a grid: its header, its parameter columns and the rows that don't fit."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pyrecover.errors import InputError, PyrecoverWarning
from pyrecover.files.headings import Heading, parse_heading
from pyrecover.files.sheets.grid import (
    HEADER_ROWS,
    MAX_ROWS,
    Grid,
    Row,
    column_letters,
    find_header,
    named_fields,
    too_many_rows,
)
from pyrecover.model.params import REQUIRED_FIELDS


@dataclass(frozen=True)
class Layout:
    header: Row
    #: The parameters' headings, by column.
    headings: dict[int, Heading]
    #: The rows below the header, each with as many cells as it has.
    rows: list[Row]
    #: What is wrong with each row whose cells do not line up with the header, by row number.
    misaligned: dict[int, str]


def find_layout(grid: Grid) -> Layout:
    if not grid.rows:
        raise InputError("The table is empty. Give a header and then one product a row.")
    position, parameters = find_header(grid.rows)
    if not parameters:
        raise InputError(
            f"None of the first {HEADER_ROWS} rows is a header. Name the columns "
            f"{', '.join(REQUIRED_FIELDS)} and interest_rate."
        )
    header, *below = grid.rows[position:]
    headings = _headings(header)
    rows = [row for row in below if not _repeats_header(row, header, headings)]
    if not rows:
        raise InputError(f"There is no product below the header in row {header.number}. Add one.")
    if len(rows) > MAX_ROWS:
        raise too_many_rows()

    misaligned = _misaligned(header, rows, grid.delimiter)
    _warn_of_short_rows(header, rows, max(headings))
    width = len(header.cells)
    for row in rows:
        if row.number in misaligned:  # the surplus goes into the last cell, so no text is lost
            row.cells[width - 1 :] = [(grid.delimiter or "").join(row.cells[width - 1 :])]
        row.cells[:] = row.cells[:width] + [""] * (width - len(row.cells))
    return Layout(header, headings, rows, misaligned)


def _headings(header: Row) -> dict[int, Heading]:
    headings: dict[int, Heading] = {}
    for index, heading in enumerate(map(parse_heading, header.cells)):
        if heading is None:
            continue
        for earlier, rival in headings.items():
            if rival.field == heading.field:
                raise InputError(
                    f"In row {header.number}, column {column_letters(earlier)} ({rival.text}) and "
                    f"column {column_letters(index)} ({heading.text}) both give {heading.field}. "
                    "Remove or rename one."
                )
        headings[index] = heading
    return headings


def _repeats_header(row: Row, header: Row, headings: dict[int, Heading]) -> bool:
    """Whether `row` is the header again, as on each page of a report or as a row of symbols."""
    starts = (str(cell)[:1] for index in headings for cell in row.cells[index : index + 1])
    if sum(map(str.isalpha, starts)) < min(len(headings), 2):  # spares most rows the search
        return False
    named = named_fields(row.cells)
    is_same = named == {heading.field: index for index, heading in headings.items()}
    if len(named) > 1 and not is_same:
        raise InputError(
            f"Row {row.number} is a second header, with other columns than row {header.number}. "
            "Give each table a file or a sheet of its own."
        )
    return is_same


def _misaligned(header: Row, rows: Sequence[Row], delimiter: str | None) -> dict[int, str]:
    width = len(header.cells)
    # Some exports end every row but the header in a delimiter.
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    return {
        row.number: (
            f"It has {len(row.cells)} cells, and the header has {width}. Put quotes around any "
            f"cell that contains {delimiter!r}."
        )
        for row in rows
        if len(row.cells) > max(width, usual) or any(row.cells[width:])
    }


def _warn_of_short_rows(header: Row, rows: Sequence[Row], last_parameter: int) -> None:
    """A row that stops before its last parameter fails anyway. A longer one may have shifted."""
    last_named = max(index for index, name in enumerate(header.cells) if name != "")
    if short := [row.number for row in rows if last_parameter < len(row.cells) <= last_named]:
        warnings.warn(
            f"Row {short[0]} has fewer cells than the header (such rows: {len(short):,}). The last "
            "cells are taken as empty. Check that none is missing from the middle.",
            PyrecoverWarning,
            stacklevel=2,
        )
