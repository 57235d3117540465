"""The periods that totals are for: 2025-01, Jan-25, 2025-W02, or first or last days."""

import datetime
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pyrecover.files.keys import words_of
from pyrecover.files.logs.days import EPOCH, full_year, month_number, readings_of
from pyrecover.files.logs.table import Integers

WEEK = 7
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_PERIOD_WORDS = {
    "week": {"week", "weeks", "weekly", "wk", "kw", "woche", "kalenderwoche", "semaine", "semana"},
    "month": {"month", "monthly", "monat", "mois", "mes", "yearmonth"},
    "quarter": {"quarter", "qtr", "quartal"},
    "year": {"year", "jahr", "année", "año"},
}
_END_WORDS = {"end", "ending", "ended", "ends", "to"}
_YEAR, _GAP = r"(?P<year>[0-9]{4})", r"[-/. _']*"
_SHORT_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
_MARKED = r"(?P<mark>[ck]?w|wk|week|q|m)[-. ]?(?P<number>[0-9]{1,2})"
_LABELS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}{_GAP}{_MARKED}",
        rf"{_MARKED}[-/. _',]+{_SHORT_YEAR}",
        rf"{_YEAR}(?:[-/ _](?=[0-9]$)|[-/. _]?(?=[0-9]{{2}}$))(?P<number>[0-9]+)",
        rf"(?P<number>[0-9]{{1,2}})[-/. _]{_YEAR}",
        rf"(?P<month>[a-z]{{3,}}){_GAP}{_SHORT_YEAR}",
        rf"{_SHORT_YEAR}{_GAP}(?P<month>[a-z]{{3,}})",
        _YEAR,
    )
]
# What a heading may have beside its period, as in "Qty 2025-01".
_BESIDE = re.compile(r"(?i)\b(qty|quantity|units|sales|sold|demand|forecast)\b|[ T]00:00(:00)?$")
#: A month or a week of no particular year.
YEARLESS = re.compile(r"(?i)(?:[ck]?w|wk|week)[-. _]?([0-9]{1,2})")
_LONGEST = 40

# Dates alone show months or weeks if there are this many. Fewer may fall so by chance.
_FEWEST_MONTHS, _FEWEST_WEEKS, _FEWEST_UNEVEN = 3, 4, 6
# The days in a month, or in a fiscal one of four or five weeks, between whatever days name them.
_SHORTEST_MONTH, _LONGEST_MONTH = 26, 36


class Periods(NamedTuple):
    """Periods that follow one another without a gap."""

    #: "week", "month" and so on, or "period" for any other length.
    name: str
    #: The first day of each, in `unit` since 1970. More follow on both sides, `step` apart.
    starts: Integers
    step: int
    #: NumPy's letter for days or for months.
    unit: str = "D"

    def edges(self, first: int, last: int) -> Integers:
        """The bounds of the periods that hold those days, all as days since 1970."""
        low, high = _converted(np.array([first, last]), "D", self.unit)
        before = np.arange(self.starts[0] - self.step, low - self.step, -self.step)[::-1]
        after = np.arange(self.starts[-1] + self.step, high + self.step + 1, self.step)
        days = _converted(np.concatenate([before, self.starts, after]), self.unit, "D")
        start, end = np.searchsorted(days, [first, last], "right")
        return days[start - 1 : end + 1]


def period_named_by(heading: str) -> str | None:
    words = words_of(heading)
    return next((name for name, known in _PERIOD_WORDS.items() if words & known), None)


def period_text(heading: Any) -> str | None:
    """What a heading says of its column's period, if it names one, even without its year."""
    if isinstance(heading, datetime.date):
        return f"{heading:%Y-%m-%d}"
    return _period_text(str(heading)[: _LONGEST + 1])


@lru_cache(maxsize=4096)
def _period_text(heading: str) -> str | None:
    text = _BESIDE.sub("", heading.replace("_", " ")).strip(" -:()")
    is_yearless = YEARLESS.fullmatch(text) or (text.isalpha() and month_number(text.casefold()))
    return text if is_yearless or read_label(text, True) or readings_of(text) else None


def read_label(text: str, counts_weeks: bool) -> tuple[str, int] | None:
    """The kind of period that `text` names, and its first day since 1970.

    `counts_weeks` says whether a bare number, as in 2025-02, is a week's or a month's.
    """
    text = unicodedata.normalize("NFKD", text[: _LONGEST + 1]).encode(errors="ignore").decode()
    text = re.sub("[\u0300-\u036f月]", "", text.casefold()).replace("年", "-")
    if not (found := next(filter(None, (form.fullmatch(text) for form in _LABELS)), None)):
        return None
    parts = found.groupdict()
    with suppress(ValueError):
        year, mark = full_year(parts["year"]), parts.get("mark", "w" if counts_weeks else "m")
        if "month" in parts:
            name, day = "month", datetime.date(year, int(month_number(parts["month"])), 1)
        elif "number" not in parts:
            name, day = "year", datetime.date(year, 1, 1)
        elif "w" in mark:
            name, day = "week", datetime.date.fromisocalendar(year, int(parts["number"]), 1)
        else:
            name = "quarter" if mark == "q" else "month"
            day = datetime.date(year, (int(parts["number"]) - 1) * _MONTHS_IN[name] + 1, 1)
        return name, (day - EPOCH).days
    return None


def find_periods(days: Integers, heading: str, stated: str | None, sure: bool) -> Periods | None:
    """The periods that `days`, which are distinct and ascending, stand for.

    `stated` is their kind, if that is known. `sure` says that they stand for some.
    """
    months, gaps = _converted(days, "D", "M"), np.diff(days)
    are_firsts = np.all(_converted(months, "M", "D") == days)
    are_lasts = np.all(_converted(months + 1, "M", "D") == days + 1)
    at_end = bool(words_of(heading) & _END_WORDS)
    is_weekly = not np.any(gaps % WEEK)
    if stated == "week":  # dates of any weekday fall into the weeks from Monday
        first = days[:1] - at_end * (WEEK - 1) if is_weekly else np.array([4])
        return Periods("week", first, WEEK)
    if stated:
        step = _MONTHS_IN[stated]
        is_own = (are_firsts or are_lasts) and not np.any(np.diff(months) % step)
        return _of_months(months[0] - are_lasts * (step - 1) if is_own else 0, step)

    named = period_named_by(heading)
    sure = sure or named is not None
    if (are_firsts or are_lasts) and named != "week" and (sure or len(days) >= _FEWEST_MONTHS):
        step = _MONTHS_IN.get(named or "") or int(np.gcd.reduce(np.diff(months))) or 1
        return _of_months(months[0] - are_lasts * (step - 1), step)
    if named == "week" and is_weekly:
        return find_periods(days, heading, named, sure)
    if not len(gaps):
        return None
    step = int(np.gcd.reduce(gaps))
    is_even = np.median(gaps) == step and (is_weekly or sure)
    if is_even and (sure or len(days) >= _FEWEST_WEEKS):
        name = {1: "day", WEEK: "week"}.get(step, "period")
        return Periods(name, days[:1] - at_end * (step - 1), step)
    is_monthly = gaps.min() >= _SHORTEST_MONTH and gaps.max() <= _LONGEST_MONTH
    if is_monthly and (sure or len(days) >= _FEWEST_UNEVEN):
        if np.all(np.diff(months) == 1) and not is_weekly:  # such as the last working days
            return _of_months(months[0], 1)
        usual = int(np.median(gaps))
        return Periods("period", np.append(days[0] - usual, days) + 1 if at_end else days, usual)
    return None


def _of_months(first: int, step: int) -> Periods:
    name = next((name for name, months in _MONTHS_IN.items() if months == step), "period")
    return Periods(name, np.array([first]), step, "M")


def _converted(counts: Integers, unit: str, to: str) -> Integers:
    return counts.astype(f"datetime64[{unit}]").astype(f"datetime64[{to}]").astype(np.int64)
