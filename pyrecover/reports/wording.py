"""How days and units of time are written for people."""

import datetime


def in_unit(text: str, time_unit: str | None) -> str:
    """`text` with "unit of time" replaced by the unit's name, if that is known."""
    if not time_unit:
        return text
    return text.replace("units of time", f"{time_unit}s").replace("unit of time", time_unit)


def unit_sentence(time_unit: str | None) -> str:
    return f"Rates are per {time_unit or 'unit of time of the input'}."


def as_day(day: datetime.date | str) -> datetime.date:
    return datetime.date.fromisoformat(day[:10]) if isinstance(day, str) else day


def day_in_words(day: datetime.date) -> str:
    """A day as "5 January 2026", which no country misreads."""
    return f"{day.day} {day:%B %Y}"
