"""How figures, days and units of time are written for people."""

import datetime
from typing import Any

from pyrecover.reports.columns import COLUMNS
from pyrecover.text import formats


def in_unit(text: str, time_unit: str | None) -> str:
    """`text` with "unit of time" replaced by the unit's name, if that is known."""
    if not time_unit:
        return text
    return text.replace("units of time", f"{time_unit}s").replace("unit of time", time_unit)


def unit_sentence(time_unit: str | None) -> str:
    return f"Rates are per {time_unit or 'unit of time of the input'}."


def as_day(day: datetime.date | str) -> datetime.date:
    return datetime.date.fromisoformat(day[:10]) if isinstance(day, str) else day


def day_in_words(day: datetime.date, *, short: bool = False) -> str:
    """A day as "5 January 2026" or "5 Jan 2026", which no country misreads."""
    return f"{day.day} {day:%b %Y}" if short else f"{day.day} {day:%B %Y}"


def figure_in_words(name: str, value: Any, time_unit: str | None = None) -> str:
    """The value of the column `name`, written as its kind requires. It is blank for None."""
    kind = COLUMNS[name].kind
    if value is None or (kind == "to do" and value == 0):
        return ""
    if kind == "date":
        return day_in_words(as_day(value), short=True)
    if isinstance(value, str):
        return value
    if kind == "share":
        return f"{value:.1%}"
    if kind == "flow" and time_unit:
        return f"{formats.number(value)} per {time_unit}"
    return f"{value:,.2f}" if kind in ("amount", "flow") else f"{round(value):,}"
