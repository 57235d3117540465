"""Finding the table in a grid: its header, its row of units, and the rows that are products."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from pyrecover.errors import InputError
from pyrecover.files.figures import split_figure
from pyrecover.files.headings import Heading, parse_heading
from pyrecover.files.inputs import Reading, one_line
from pyrecover.files.products.header import Header, header_fit
from pyrecover.files.products.unit_rows import is_unit_row, with_units_of
from pyrecover.files.sheets.grid import (
    HEADER_ROWS,
    USUAL_LIMITS,
    Fit,
    Grid,
    Row,
    find_header,
    listed_rows,
)
from pyrecover.model.params import REQUIRED_FIELDS

# A printed list draws its lines with these, and Markdown its header's.
_RULE = re.compile(r"[-=_*+|:~─═\s]*[-=_*~─═]{3}[-=_*+|:~─═\s]*")
_LONGEST_SHOWN = 40


@dataclass(frozen=True)
class Layout:
    grid: Grid
    header: Row
    #: The parameters' headings, by column.
    headings: dict[int, Heading]
    #: The rows of products and their totals, each with as many cells as the header.
    rows: list[Row]
    #: What is wrong with each row whose cells do not line up with the header, by row number.
    misaligned: dict[int, str]
    #: The places of purchase terms that stay the user's own.
    unread_terms: list[str]
    #: The SKU's column, if the user names it.
    sku_column: int | None
    notices: list[str]

    @property
    def own(self) -> list[int]:
        """The user's own columns."""
        return [index for index in range(len(self.header.cells)) if index not in self.headings]

    def place(self, index: int) -> str:
        return f"{self.grid.place(index)} ({one_line(str(self.header.cells[index]))})"


def find_layout(grid: Grid, reading: Reading) -> Layout:
    rows = [row for row in grid.rows if not _is_rule(row)]
    if not rows:
        raise InputError("The table is empty. Give a header and then one product a row.")
    fit = partial(header_fit, mapped=reading.columns)
    position, score = find_header(rows, fit)
    if not score and not reading.columns:
        raise InputError(
            f"None of the first {HEADER_ROWS} rows is a header. Name the columns "
            f"{', '.join(REQUIRED_FIELDS)} and interest_rate, or say which is which, as in "
            '--column price="Preis".'
        )
    above, (top, *below) = rows[:position], rows[position:]
    as_typed = top
    if below and _goes_on_below(top, below[0], fit):
        top = _joined(top, as_typed := below.pop(0))
    elif above:
        top = _joined(above[-1], top)
    header = Header(grid, top, below, reading)
    headings, notices = header.headings, header.notices
    below = [row for row in below if not _repeats_header(row, as_typed, headings)]

    unit_rows = [row for row in above[-1:] if is_unit_row(row, headings, is_above=True)]
    if below and is_unit_row(below[0], headings, is_above=False):
        unit_rows.insert(0, below[0])
    for row in unit_rows:
        headings = with_units_of(row, headings, notices)
    # A report repeats them on every page.
    below = [row for row in below if all(row.cells != units.cells for units in unit_rows)]

    own = [index for index in range(len(top.cells)) if index not in headings]
    below = _without_remarks(below, list(headings), own, notices)
    if not below:
        raise InputError(f"There is no product below the header in row {top.number}. Add one.")
    if len(below) > USUAL_LIMITS.rows:
        raise USUAL_LIMITS.too_many_rows()
    notices += _of_short_rows(top, below, headings)
    misaligned = _align(top, below, grid.delimiter)
    return Layout(
        grid,
        top,
        headings,
        below,
        misaligned,
        header.unread_terms,
        header.mapped.get("sku"),
        notices,
    )


def _is_rule(row: Row) -> bool:
    first = row.cells[0]
    if not isinstance(first, str) or first[:1].isalnum():  # spares most rows the rest
        return False
    return bool(_RULE.fullmatch("".join(map(str, row.cells))))


def _goes_on_below(top: Row, below: Row, fit: Fit) -> bool:
    has_figures = any(_is_figure(cell) for cell in below.cells if cell != "")
    return not has_figures and fit(_joined(top, below).cells) > fit(top.cells)


def _joined(upper: Row, lower: Row) -> Row:
    """The header `lower`, completed from the row above where it takes two rows to name a column."""
    cells = list(lower.cells)
    if len({cell for cell in upper.cells if cell != ""}) < 2:  # a title
        return lower
    for index, (over, name) in enumerate(zip(upper.cells, lower.cells, strict=False)):
        if not isinstance(over, str) or not over or over == name:
            continue
        alone = parse_heading(name)
        if name == "":
            cells[index] = over
        elif not alone or alone.match == "synonym":  # "Holding cost" over "returns"
            both = (f"{over} {name}", f"{name} {over}")
            cells[index] = next((text for text in both if parse_heading(text)), name)
    return Row(lower.number, cells)


def _repeats_header(row: Row, header: Row, headings: dict[int, Heading]) -> bool:
    """Whether `row` is the header again, as on each page of a report or as a row of symbols."""
    starts = (str(cell)[:1] for index in headings for cell in row.cells[index : index + 1])
    if sum(map(str.isalpha, starts)) < min(len(headings), 2):  # spares most rows the search
        return False
    named = {index: x for index, x in enumerate(map(parse_heading, row.cells)) if x}
    if row.cells == header.cells or all(_is_same(named.get(i), x) for i, x in headings.items()):
        return True
    if len({heading.field for heading in named.values() if heading.match != "synonym"}) > 1:
        raise InputError(
            f"Row {row.number} is a second header, with other columns or units than row "
            f"{header.number}. Give each table a file or a sheet of its own."
        )
    return False


def _is_same(again: Heading | None, first: Heading) -> bool:
    if not again or again.field != first.field:
        return False
    return again.unit == first.unit or not again.unit.says_something


def _without_remarks(
    rows: list[Row], parameters: list[int], own: list[int], notices: list[str]
) -> list[Row]:
    """Without footers, headings of groups and a template's instructions.

    Those hold no figure. So may a product, which must fail instead: it is known by a code that
    is built like the others' codes, or by filling as many of the user's own columns.
    """
    with_figures = [row for row in rows if any(map(_is_figure, _cells(row, parameters)))]
    if len(with_figures) in (0, len(rows)):
        return rows
    shapes = {_shape(row, own) for row in with_figures}
    numbers = {row.number for row in with_figures}

    def is_remark(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell != ""]
        is_between = with_figures[0].number < row.number < with_figures[-1].number
        if str(filled[0]).endswith(":") or (len(filled) > 2 and len(set(filled)) == 1):
            return len(parameters) > 1  # a label, or one text merged across the table
        if own and _shape(row, own) in shapes:
            return False
        if _cells(row, parameters):
            return not is_between and len(parameters) > 1 and (bool(own) or len(filled) == 1)
        return len(filled) == 1

    remarks = {row.number: row for row in rows if row.number not in numbers and is_remark(row)}
    if remarks:
        text = next(str(cell) for cell in next(iter(remarks.values())).cells if cell != "")
        notices.append(
            f"What holds no figures is passed over: {listed_rows(list(remarks))} "
            f"({text[:_LONGEST_SHOWN]!r})."
        )
    return [row for row in rows if row.number not in remarks]


def _cells(row: Row, columns: Sequence[int]) -> list[Any]:
    """Those of the row's cells in `columns` that hold something."""
    return [cell for index in columns for cell in row.cells[index : index + 1] if cell != ""]


def _is_figure(cell: Any) -> bool:
    """A spreadsheet's error, such as #N/A, stands where a figure was meant."""
    return not isinstance(cell, str) or cell[0] == "#" or bool(split_figure(cell)[0].readings)


def _shape(row: Row, own: Sequence[int]) -> str:
    """How the row's first own cell is built: "A-9" for K-101."""
    text = "".join(map(str, _cells(row, own)[:1]))
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "A", text))


def _align(header: Row, rows: Sequence[Row], delimiter: str | None) -> dict[int, str]:
    """Give every row the header's width, and say what is wrong with those that had more."""
    width = len(header.cells)
    # Some exports end every row but the header in a delimiter.
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    misaligned = {}
    for number, cells in rows:
        if len(cells) > max(width, usual) or any(cells[width:]):
            misaligned[number] = (
                f"It has {len(cells)} cells, and the header has {width}. Put quotes around any "
                f"cell that contains {delimiter!r}."
            )
            # The surplus goes into the last cell, so that no text is lost.
            cells[width - 1 :] = [(delimiter or "").join(cells[width - 1 :])]
        cells[:] = cells[:width] + [""] * (width - len(cells))
    return misaligned


def _of_short_rows(header: Row, rows: Sequence[Row], headings: dict[int, Heading]) -> list[str]:
    """A row that stops before a required parameter fails anyway. A longer one may have shifted."""
    last_required = max((i for i, x in headings.items() if x.field in REQUIRED_FIELDS), default=-1)
    last_named = max(index for index, name in enumerate(header.cells) if name != "")
    if short := [row.number for row in rows if last_required < len(row.cells) <= last_named]:
        return [
            f"Row {short[0]} has fewer cells than the header (such rows: {len(short):,}). The last "
            "cells are taken as empty. Check that none is missing from the middle."
        ]
    return []
