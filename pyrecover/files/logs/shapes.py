"""Bringing a table to one shape: a line for each date, with its columns' roles known."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.headings import simplified
from pyrecover.files.logs.days import month_number
from pyrecover.files.logs.headings import NONE, find_columns, named_column, roles_of
from pyrecover.files.logs.options import LogOptions
from pyrecover.files.logs.periods import YEARLESS, period_named_by, period_text
from pyrecover.files.logs.quantities import read_numbers
from pyrecover.files.logs.table import ALL, MAX_LINES, Column, DistinctCells, LogTable, joint_cells

# These say something of one line, which must not be repeated for each of a row's periods.
_OF_ONE_LINE = ("returned", "return_date", "in", "out", "time", "price", "order")
_NOTHING = re.compile(r"[-–—]*")


def shaped(table: LogTable, reading: LogOptions) -> LogTable:
    named = dict(reading.columns)
    found: dict[str, Column] = {}
    roles = {role for column in table.columns for role in roles_of(column.heading)} | set(named)
    periods = [c for c in table.columns if period_text(c.heading)]
    if len(periods) > 1 and not {"date", "quantity"} <= roles:
        table = _with_periods_in_rows(table, periods)
        found["date"], found["quantity"] = table.columns[-2:]
        named |= dict.fromkeys(_OF_ONE_LINE, (NONE,))
    table, date = _with_date_from_parts(table, named.get("date", ()), found.get("date"))
    found |= {"date": date} if date else {}
    if reading.is_forecast:
        named |= _of_forecast(table, named, roles | set(found))
    found = find_columns(table.columns, named, found)
    if "returned" not in found and NONE not in named.get("returned", ()):
        found |= _returned_units(table, found, reading)
    return replace(table, found=found)


def _with_periods_in_rows(table: LogTable, periods: Sequence[Column]) -> LogTable:
    if len(table) * len(periods) > MAX_LINES:
        raise InputError(f"It has more than the limit of {MAX_LINES:,} totals. Split it.")
    first, last = periods[0], periods[-1]
    texts = [period_text(column.heading) or "" for column in periods]
    if twice := next((c for i, c in enumerate(periods) if texts[i] in texts[:i]), None):
        raise InputError(
            f"The period of {twice} has two columns. Keep only those of the units sold, and give "
            "the returns in a file of their own."
        )
    name = "week" if YEARLESS.fullmatch(texts[0]) else "month" if texts[0].isalpha() else "period"
    when, units = (Column(first.position, role, last.position) for role in (name, "units"))
    amounts = table.read([column.position for column in periods], ALL)
    rows = np.tile(np.arange(len(table)), len(periods))
    wide = table.of_lines(rows)
    wide.known[when] = DistinctCells(texts, np.repeat(np.arange(len(periods)), len(table)))
    wide.known[units] = amounts.mapped(lambda x: "" if _NOTHING.fullmatch(str(x)) else x)
    others = [column for column in table.columns if column not in periods]
    return replace(wide, columns=[*others, when, units], is_wide=True)


def _with_date_from_parts(
    table: LogTable, named: Sequence[str], wide: Column | None
) -> tuple[LogTable, Column | None]:
    """Year and Month, with or without Day, or Year and Week, where no column has the whole."""
    parts: dict[str, Column] = {}
    for column in table.columns:
        part = "day" if simplified(column.heading) in ("day", "tag") else None
        part = part or period_named_by(column.heading)
        if part and len(table) and _is_part(part, table.sample(column)):
            parts.setdefault(part, column)
    others = [column for column in table.columns if column not in parts.values()]
    if named:
        has_whole = any(named_column(others, name) for name in named)
    else:
        has_whole = any(roles_of(column.heading).keys() & {"date"} for column in others)
    within = [part for part in ("week", "month", "quarter") if part in parts]
    if not within or (has_whole and wide not in parts.values()):
        return table, None
    if "year" not in parts:
        raise InputError(
            f"The {within[0]}s in {parts[within[0]]} have no year. Add a column Year, or write "
            "them as in 2025-01 or 2025-W02."
        )
    used = ["year", "month", "day"] if {"month", "day"} <= parts.keys() else ["year", within[0]]
    mark = {"week": "W", "quarter": "Q"}.get(used[1], "")

    def text(*cells: Any) -> str:
        year, number, *day = map(_digits, cells)
        number = month_number(number.casefold()) or re.sub(r"^\D+", "", number)
        return "-".join([year, mark + number, *day]) if year or number else ""

    positions = [parts[part].position for part in used]
    date = Column(min(positions), ", ".join(parts[part].heading for part in used), max(positions))
    table.known[date] = joint_cells([table.column(parts[part]) for part in used], text)
    return replace(table, columns=[*others, date]), date


def _digits(cell: Any) -> str:
    return str(cell).removesuffix(".0")


def _is_part(part: str, cells: DistinctCells) -> bool:
    form = r"[0-9]{4}" if part == "year" else r"[^\W\d]*[-. _]?[0-9]{1,2}|[^\W\d]+\.?"
    is_part = cells.each(lambda cell: bool(re.fullmatch(form, _digits(cell))))
    return bool(2 * is_part.sum() > np.count_nonzero(~cells.is_blank))


def _of_forecast(table: LogTable, named: dict[str, Any], roles: set[str]) -> dict[str, Any]:
    """A forecast may be of one product, and statsforecast names its column after the model."""
    more: dict[str, Any] = {"price": (NONE,)}
    if "sku" not in roles:
        more["sku"] = (NONE,)
    if "quantity" in roles:
        return more
    if not named_column(table.columns, "ds"):
        return more | {"quantity": (NONE,)}
    models = [
        column.heading
        for column in table.columns
        if not roles_of(column.heading)
        and not np.isnan(read_numbers(table.sample(column))).all()
        and not re.search(r"-(lo|hi)-|^(cutoff|index|returns?|price)$|^Unnamed", column.heading)
    ]
    if len(models) > 1:
        raise InputError(
            f"It has the forecasts of several models: {', '.join(models)}. Choose one, as in "
            f'quantity_column="{models[0]}", or delete the others.'
        )
    return more | {"quantity": models}


def _returned_units(
    table: LogTable, found: dict[str, Column], reading: LogOptions
) -> dict[str, Any]:
    """A column called only "returns" may as well hold money, or 1 for yes."""
    for column in table.columns:
        is_free = column not in found.values() and not reading.ignores(column.heading)
        if is_free and not table.is_wide and simplified(column.heading) in ("returned", "returns"):
            numbers = read_numbers(table.column(column))
            numbers = numbers[np.isfinite(numbers)]
            are_counts = np.all((numbers >= 0) & (numbers % 1 == 0)) and np.any(numbers > 1)
            if are_counts or reading.is_forecast:
                return {"returned": column}
    return {}
