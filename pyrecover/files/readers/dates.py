"""Dates and periods, as days since 1970.

A date is parsed strictly with the day first and with the month first. A column is refused if both
succeed and differ. A label such as "Jan-25" or "2025-W02" is a period, which has an end too.
"""

import contextlib
import datetime
import re
import unicodedata
from functools import lru_cache
from math import nan
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from pyrecover.errors import InputError
from pyrecover.files.readers.vocabulary import BLANKS, COMMON, WORDS, is_among, listed, mentions
from pyrecover.model.problem import Floats

EPOCH = datetime.date(1970, 1, 1)

_FORMS = COMMON["dates"]
# The English for each word of a date. Words that say nothing stand for "".
_WORDS = {word: short for short, text in _FORMS["words"].items() for word in listed(text)}
# A month, a week and a short year have the shape of a day, and the year of a week that of a year.
_SHAPE = str.maketrans("myVG", "dddY")
_MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}
_CLOCK = re.compile(
    r"(?i)(.*?)[ T,]+([01]?\d|2[0-4]):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?"
    r" ?[A-Z]{0,4} ?(?:([-+]\d\d):?(\d\d)?)?"
)
# Systems write days outside 1970-01-02 to 2098-12-31, or zeros, to mean that there is no date.
_FIRST, _END = 1, (datetime.date(2099, 1, 1) - EPOCH).days
_SERIAL_OF_EPOCH, _SECONDS = 25_569, 86_400


def day_of(number: float) -> datetime.date:
    return EPOCH + datetime.timedelta(int(number))


def is_date(text: str) -> bool:
    """Whether a heading is a date, a period or the name of a month."""
    return days_in(text) > 0


def days_in(text: str) -> float:
    """The length of the period that a heading names, or 1 for a date. 0 if it is neither."""
    for order in ("day-first", "month-first"):
        start, end = _span(_split_clock(text)[0], order, False)
        if _FIRST <= start < _END:
            return end - start if end > start else 1
    return 30 if len(_WORDS.get(text.lower(), "")) == 3 else 0


def read_dates(texts: list[str], order: str | None, others: Any, about: str) -> Floats:
    """The moment that each text names, and the day after its last if it is a period.

    A moment is NaN if the text is unreadable, and infinite if it is empty or a placeholder.

    `about` is what is said of the texts, as by their heading. If it speaks of weeks, 2025-02 and
    202502 are the second week, and not February. Where the texts could be read in two orders, the
    dates in `others` may show which is meant.
    """
    starts, ends = spans = np.full((2, len(texts)), nan)
    # Most large logs have this form, which pandas reads far faster.
    if texts and re.fullmatch(r"\d{4}-\d\d-\d\d[ T][\d:.]+", texts[0]):
        form = guess_datetime_format(texts[0]) or "%Y-%m-%d"
        moments = pd.to_datetime(texts, format=form, errors="coerce")
        starts[:] = (moments - pd.Timestamp(EPOCH)) / pd.Timedelta(days=1)
    if len(rest := np.flatnonzero(np.isnan(starts))):
        days, clocks, offsets = zip(*(_split_clock(texts[index]) for index in rest), strict=True)
        # Times with an offset from UTC are brought to the commonest offset.
        shifts = np.nan_to_num(pd.Series(offsets).mode().min() - np.array(offsets))
        starts[rest], ends[rest] = _spans(days, order, others, about)
        starts[rest] += clocks + shifts
    starts[(starts < _FIRST) | (starts >= _END)] = np.inf
    return spans


def _spans(texts: tuple[str, ...], order: str | None, others: Any, about: str) -> Floats:
    """The starts and the ends, in the order of day and month that fits the texts best."""
    orders = [order] if order else ["day-first", "month-first", "year-first"]
    weekly = mentions(about, WORDS["week"])
    readings = [np.array([_span(text, own, weekly) for text in texts]).T for own in orders]
    best = min(readings, key=lambda spans: _misfit(spans[0], about))
    for own, spans in zip(orders, readings, strict=True):
        differ = np.flatnonzero(np.isfinite(best[0]) & (spans[0] != best[0]))
        is_rival = len(differ) and _misfit(spans[0], about) == _misfit(best[0], about)
        # Any 14/03/25 could start with its year. That is likely only if it brings the days closer.
        if is_rival and (own != "year-first" or np.ptp(spans[0, differ]) < np.ptp(best[0, differ])):
            if further := tuple(_split_clock(text)[0] for text in others):
                return _spans(texts + further, order, (), about)[:, : len(texts)]
            raise InputError(f"the dates, such as {texts[differ[0]]!r}, may also be {own}.")
    return best


def _misfit(starts: Floats, about: str) -> tuple[int, bool]:
    """How many dates a reading leaves unread, and whether it gives none of the periods expected."""
    days = np.unique(starts[(starts >= _FIRST) & (starts < _END)])
    is_daily = np.all(np.diff(days) <= 3) and not mentions(about, WORDS["month"])
    is_periodic = is_daily or period_shown(days)
    return np.isnan(starts).sum(), mentions(about, WORDS["period"]) and not is_periodic


def _split_clock(text: str) -> tuple[str, float, float]:
    """The text of the day, and the time of day and any offset from UTC as shares of a day."""
    if not (parts := _CLOCK.fullmatch(text)):
        return text, 0, nan
    day, hour, minute, second, half, zone, zone_minutes = parts.groups("")
    hours = int(hour) % 12 + (12 if half.lower() == "pm" else 0) if half else int(hour)
    offset = 0 if text.endswith(("Z", "UTC")) else nan
    if zone:
        offset = (int(zone) + int(zone[0] + (zone_minutes or "0")) / 60) / 24
    return day, (3600 * hours + 60 * int(minute) + float(second or 0)) / _SECONDS, offset


@lru_cache(maxsize=65536)
def _span(text: str, order: str, weekly: bool) -> tuple[float, float]:
    """The first day of a date or a period, and the day after a period."""
    if text in BLANKS or re.fullmatch(r"[0\W]+", text) or is_among(text, WORDS["no_date"]):
        return np.inf, nan
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):  # a spreadsheet's serial number
        return float(text.replace(",", ".")) - _SERIAL_OF_EPOCH, nan
    if re.fullmatch(r"\d{10}(\d{3})?(\.\d+)?", text):  # Unix time, in seconds or milliseconds
        return float(text) / (1000 if float(text) > 1e11 else 1) / _SECONDS, nan
    if re.fullmatch(r"\d\d?\.\d\d?\.\d+", text) and order == "month-first":
        order = "day-first"  # no country writes the month first with points
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", unicodedata.normalize("NFKC", text).casefold())
    words = re.findall(r"\d+|[^\W\d_]+", re.sub(r"^(\d{4})(\d\d)(\d\d)?$", r"\1 \2 \3", text))
    text = " ".join(filter(None, (_WORDS.get(word, word) for word in words)))
    text = re.sub(r"^w (?=\w+ \w+ \w+$)", "", text)  # as in "w/c 5 Jan 26"
    text = re.sub(r"^(\d{4}) (\d\d?)$|^(\d\d?) (\d{4})$", r"\1\4 w \2\3", text) if weekly else text
    # Only the forms of the text's shape are tried, since strptime is slow to fail.
    shape = re.sub(r"\b[a-z]{3}\b", "%b", re.sub(r"\d\d?", "%d", re.sub(r"\d{4}", "%Y", text)))
    for kind in ("day", order, "week", *_MONTHS_IN):
        for form in _FORMS[kind]:
            if form.translate(_SHAPE) == shape.translate(_SHAPE):
                with contextlib.suppress(ValueError):
                    return _span_in_form(text, form, kind)
    return nan, nan


def _span_in_form(text: str, form: str, kind: str) -> tuple[float, float]:
    text, form = (f"{text} 1", f"{form} %u") if kind == "week" else (text, form)
    date = datetime.datetime.strptime(text, form).date()
    if kind == "quarter":  # its number was parsed as that of a month
        date = date.replace(month=3 * date.month - 2)
    start = (date - EPOCH).days
    is_period = kind == "week" or kind in _MONTHS_IN
    return start, period_bounds(np.array([start]), kind)[1][0] if is_period else nan


def period_shown(days: Floats) -> str | None:
    """The period of which these distinct, ascending days each mark one, if they look so."""
    if len(days) < 2 or np.any(days % 1):
        return None
    dates = pd.to_datetime(days, unit="D")
    months = np.diff(dates.year * 12 + dates.month)
    # A month's first or last working day may be three days from its bound.
    if months.all() and (np.all(dates.day <= 4) or np.all(dates.days_in_month - dates.day <= 3)):
        return next(name for name, length in _MONTHS_IN.items() if not np.any(months % length))
    return "week" if np.gcd.reduce(np.diff(days).astype(int)) == 7 else None


def period_bounds(days: Floats, period: str, first: float | None = None) -> tuple[Floats, Floats]:
    """The first day of the period around each day, and the day after its last.

    Weeks start on the weekday of `first`, or else of the earliest day.
    """
    if period == "week":
        starts = np.floor(days) - (np.floor(days) - int(days.min() if first is None else first)) % 7
        return starts, starts + 7
    length = _MONTHS_IN[period]
    months = days.astype(int).astype("M8[D]").astype("M8[M]").astype(int) // length * length
    bounds = np.array([months, months + length]).astype("M8[M]").astype("M8[D]").astype(float)
    return bounds[0], bounds[1]
