"""Finding a table in a file: its sheet, its header, and the rows of units beside the header."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from python_calamine import CellError

from pyrecover.errors import InputError, unknown_name
from pyrecover.files.readers.dates import date_words, read_dates
from pyrecover.files.readers.figures import parse_unit
from pyrecover.files.readers.headings import NONE, is_known, position_of, roles_of
from pyrecover.files.readers.settings import SECTIONS, TableSettings, needs_setting
from pyrecover.files.readers.sheets import Cells, Sheet
from pyrecover.files.readers.vocabulary import Schema, schema

# A header is sought among this many rows, and a turned table's among this many columns.
_TOP_ROWS, _LEFT_COLUMNS = 60, 3


def text_of(cell: Any) -> str:
    """A cell as it is shown, without padding, or the guard that keeps a code's zeros."""
    if isinstance(cell, str):
        text = cell.strip().strip("\u200b\ufeff")
        return text[2:-1] if text.startswith('="') else text.removeprefix("'")
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return cell.value if isinstance(cell, CellError) else str(cell)


def period_headings(headings: Sequence[str]) -> list[int]:
    """The positions of the headings that are dates, periods or the names of months."""
    is_date = ~np.isnan(read_dates(headings).starts)
    months = [len(date_words().get(heading.casefold(), "")) == 3 for heading in headings]
    return np.flatnonzero(is_date | np.array(months, bool)).tolist()


@dataclass
class Layout:
    """Where a sheet has its table."""

    sheet: Sheet
    #: The sheet's cells, turned if the products stand in columns.
    cells: Cells
    headings: list[str]
    #: The index of the first row below the header.
    start: int
    roles: set[str]


def find_layout(sheet: Sheet, own: Schema, settings: TableSettings) -> Layout:
    """The header is the row, or else the column, that names the most roles."""
    best = Layout(sheet, sheet.cells, [], 0, set())
    for cells, depth in ((sheet.cells, _TOP_ROWS), (sheet.cells[:_TOP_ROWS].T, _LEFT_COLUMNS)):
        rows = [[text_of(cell) for cell in row] for row in cells[: depth + 1]]
        for index, row in enumerate(rows[:depth]):
            roles = _roles_in(row, own, settings)
            if len(roles) > len(best.roles) or (any(row) and not best.headings):
                whole = sheet.cells if depth == _TOP_ROWS else sheet.cells.T
                headings, start = _with_neighbours(rows, index, own)
                best = Layout(sheet, whole, headings, start, roles)
    best.headings += [""] * (best.cells.shape[1] - len(best.headings))
    best.roles |= _roles_in(best.headings, own, settings)
    return best


def _roles_in(row: Sequence[str], own: Schema, settings: TableSettings) -> set[str]:
    roles = {next(iter(ranks)) for text in set(row) if (ranks := roles_of(text, own.name)[0])}
    for role, heading in settings.columns:
        if heading == NONE or position_of(heading, row) is not None:
            roles.add(role)
    if own.data.get("has_periods") and "sku" in roles and period_headings(row):
        roles |= {"date", "quantity"}
    return roles


def _with_neighbours(rows: list[list[str]], index: int, own: Schema) -> tuple[list[str], int]:
    """The headings, joined with a row of units or of further headings, and the row after them."""
    headings, start = [" ".join(text.split()) for text in rows[index]], index + 1
    for other in (index - 1, index + 1):
        row = rows[other] if 0 <= other < len(rows) else []
        is_below = other > index
        if is_below and any(re.match(r"\W*\d", text) for text in row):
            continue
        has_units = any(_is_unit(text) for text in row)
        for column, text in enumerate(row):
            heading = headings[column]
            joined = f"{heading} {text}" if is_below else f"{text} {heading}"
            if not text or text == heading:
                continue
            if has_units and not {"sku", "name", "date"} & roles_of(heading, own.name)[0].keys():
                headings[column] = f"{heading} ({text.strip('()[]')})"
            elif is_known(joined, own) or (text.isdecimal() and period_headings([joined])):
                headings[column] = joined.strip()
            else:
                continue
            start = max(start, other + 1)
    return headings, start


def _is_unit(text: str) -> bool:
    return parse_unit(text).says_something and len(parse_unit(text).others) < 2


def choose_layouts(
    sheets: Sequence[Sheet], own: Schema, settings: TableSettings, names: Sequence[str]
) -> list[Layout]:
    """The sheets with these `names`, or else the only one that holds such a table."""
    titles = [sheet.title for sheet in sheets]
    if names and any(titles):
        positions = [position_of(name, titles) for name in names]
        if None in positions:
            raise unknown_name(f"sheet of {sheets[0].file}:", names[positions.index(None)], titles)
        return [find_layout(sheets[at], own, settings) for at in positions if at is not None]
    others = [schema(kind).phrases["sheets"] for kind in SECTIONS if kind != own.name]
    sheets = [
        sheet
        for sheet in sheets
        if position_of(sheet.title, settings.ignore) is None
        and not any(sheet.title in phrases for phrases in others)
    ] or sheets
    layouts = [find_layout(sheet, own, settings) for sheet in sheets]
    layouts.sort(key=lambda layout: (len(own.missing(layout.roles)), -len(layout.roles)))
    if not layouts or not any(layouts[0].headings):
        raise InputError(f"{sheets[0].file if sheets else 'The file'} is empty. Export it again.")
    for other in layouts[1:]:
        has_figures = other.roles & set(own.data["counts"] or own.roles.keys() - {"sku", "name"})
        if len(other.roles) > 1 and has_figures:
            both = [layouts[0].sheet.title, other.sheet.title]
            text = (
                f"In {other.sheet.file}, the sheets {both[0]!r} and {both[1]!r} both have figures."
            )
            choices = [{"sheet": both[0]}, *([{"sheet": both}] if own.name == "sales" else [])]
            raise needs_setting(text, own.name, *choices)
    return layouts[:1]
