"""Dates and periods, as days since 1970.

A date is parsed strictly with the day first and with the month first. A column is refused if both
succeed and differ. A label such as "Jan-25" or "2025-W02" is a period, which has an end too.
"""

import contextlib
import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from babel.dates import get_month_names
from pandas.tseries.api import guess_datetime_format

from pyrecover.files.readers.log import EPOCH
from pyrecover.files.readers.vocabulary import BLANKS, COMMON, Phrases, listed
from pyrecover.model.problem import Floats

MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
WEEK_WORDS, ENDING_WORDS = (Phrases(COMMON["dates"][f"{x}_words"]) for x in ("week", "ending"))

_FORMS = COMMON["dates"]
_CLOCK = re.compile(
    r"(?i)(.*?)[ T,]+(\d\d?):(\d\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]m)?"
    r" ?(?:[A-Z]{1,4})? ?(?:([-+]\d\d):?(\d\d)?)?"
)
# Systems write dates outside 1970-01-02 to 2098-12-31, or a row of zeros, to mean "none".
_FIRST, _LAST = 1, (datetime.date(2099, 1, 1) - EPOCH).days
_PLACEHOLDER = re.compile(r"[0\W]+|(?i:false)")
_SERIAL_OF_EPOCH, _SECONDS = 25_569, 86_400


class Dates(NamedTuple):
    """The reading of some texts. `starts` is NaN where there is no date, and `ends` for a day."""

    starts: Floats
    ends: Floats
    is_unreadable: np.typing.NDArray[np.bool_]
    #: A text that is another day if the month comes first, where the others do not settle that.
    ambiguous: str | None = None


def day_of(number: float) -> datetime.date:
    return EPOCH + datetime.timedelta(int(number))


def months_later(day: float, months: int) -> int:
    """The first day of the month that comes `months` after that of `day`."""
    month = np.datetime64(int(day), "D").astype("M8[M]") + np.timedelta64(months, "M")
    return int(month.astype("M8[D]").astype(int))


def read_dates(texts: Sequence[str], order: str | None = None, *, weekly: bool = False) -> Dates:
    """With `weekly`, 2025-02 and 202502 are the second week, and not February."""
    starts, ends = np.full((2, len(texts)), np.nan)
    form = guess_datetime_format(texts[0]) if texts and re.match(r"\d{4}-", texts[0]) else None
    if form and form.startswith("%Y-%m-%d") and "%z" not in form.lower():
        moments = pd.to_datetime(list(texts), format=form, errors="coerce")
        starts = np.array((moments - pd.Timestamp(EPOCH)) / pd.Timedelta(days=1))
    rest = np.flatnonzero(np.isnan(starts))
    parts = [_split_clock(texts[index]) for index in rest]
    readings = [
        np.array([_span(day, first, weekly) for day, _, _ in parts]).reshape(-1, 2)
        for first in ([order] if order else ["day-first", "month-first"])
    ]
    readings.sort(key=lambda spans: np.isnan(spans[:, 0]).sum())
    best, other = readings[0], readings[-1]
    differ = np.flatnonzero(np.abs(best[:, 0] - other[:, 0]) > 0)
    is_tie = np.isnan(best[:, 0]).sum() == np.isnan(other[:, 0]).sum()
    # Times with an offset from UTC are brought to the commonest offset.
    offsets = Counter(offset for _, _, offset in parts if offset is not None)
    usual = max(offsets, key=offsets.__getitem__, default=0.0)
    clocks = [clock + (0 if offset is None else usual - offset) for _, clock, offset in parts]
    starts[rest], ends[rest] = best[:, 0] + clocks, best[:, 1]
    is_unreadable = np.isnan(starts)
    for index in np.flatnonzero(is_unreadable):
        text = texts[index].casefold()
        is_unreadable[index] = text not in BLANKS and not _PLACEHOLDER.fullmatch(text)
    starts[(starts < _FIRST) | (starts >= _LAST)] = np.nan
    return Dates(
        starts, ends, is_unreadable, texts[rest[differ[0]]] if is_tie and len(differ) else None
    )


def _split_clock(text: str) -> tuple[str, float, float | None]:
    """The text of the day, and the time of day and its offset from UTC as shares of a day."""
    parts = _CLOCK.fullmatch(text)
    if not parts or int(parts[2]) > 24:
        return text, 0.0, None
    day, hour, minute, second, half, offset_hours, offset_minutes = parts.groups()
    hours = int(hour) % 12 + (12 if half.lower() == "pm" else 0) if half else int(hour)
    seconds = 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))
    offset = 0.0 if text.endswith(("Z", "UTC")) else None
    if offset_hours:
        offset = (int(offset_hours) + int(offset_hours[0] + (offset_minutes or "0")) / 60) / 24
    return day, seconds / _SECONDS, offset


@lru_cache(maxsize=1 << 16)
def _span(text: str, order: str, weekly: bool) -> tuple[float, float]:
    """The first day of a date or a period, and the day after a period. NaN for what it lacks."""
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):  # a spreadsheet's serial number
        return float(text.replace(",", ".")) - _SERIAL_OF_EPOCH, np.nan
    if re.fullmatch(r"\d{10}(\d{3}|\.\d+)?", text):  # Unix time, in seconds or milliseconds
        return float(text) / (1000 if text.isdecimal() and len(text) > 10 else 1) / _SECONDS, np.nan
    if re.fullmatch(r"\d\d?\.\d\d?\.\d+", text) and order == "month-first":
        order = "day-first"  # no country writes the month first with points
    spaced = _spaced(text)
    if weekly:
        spaced = re.sub(
            r"^(\d\d?) (\d{4})$", r"w \1 \2", re.sub(r"^(\d{4}) (\d\d?)$", r"\1 w \2", spaced)
        )
    for kind, form in _forms_like(re.sub(r"\b\d\b", "00", re.sub(r"\d", "0", spaced)), order):
        with contextlib.suppress(ValueError):
            return _span_in_form(spaced, form, kind)
    return np.nan, np.nan


@lru_cache(maxsize=1024)
def _forms_like(shape: str, order: str) -> list[tuple[str, str]]:
    """The kinds and forms that could fit a text such as "00 jan 0000", which spares trying all."""
    shape = re.sub(r"[a-z]{3}", "%b", shape.replace("0000", "%Y").replace("00", "%d"))
    forms = [(kind, form) for kind in ("day", order, "week", *MONTHS_IN) for form in _FORMS[kind]]
    return [x for x in forms if re.sub("%[myV]", "%d", x[1]).replace("%G", "%Y") == shape]


def _span_in_form(text: str, form: str, kind: str) -> tuple[float, float]:
    if kind == "week":
        text, form = f"{text} 1", f"{form} %u"
    date = datetime.datetime.strptime(text, form).date()
    if kind == "quarter":  # its number was parsed as that of a month
        date = date.replace(month=3 * date.month - 2)
    start = (date - EPOCH).days
    if kind in MONTHS_IN:
        return start, months_later(start, MONTHS_IN[kind])
    return start, start + 7 if kind == "week" else np.nan


def _spaced(text: str) -> str:
    """The text with spaces for separators, and with English names of months."""
    text = unicodedata.normalize("NFKC", text).casefold()
    text = re.sub(
        r"^(\d{4})(\d\d)(\d\d)?$", r"\1 \2 \3", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    )
    words = [date_words().get(word, word) for word in re.findall(r"\d+|[^\W\d_]+", text)]
    return " ".join(filter(None, words))


@cache
def date_words() -> dict[str, str]:
    """What each word of a date stands for. Words that say nothing stand for ""."""
    words = dict.fromkeys(listed(_FORMS["empty_words"]), "")
    words |= dict.fromkeys(listed(_FORMS["week_words"]), "w")
    english = get_month_names("abbreviated", locale="en")
    for language in _FORMS["languages"]:
        for width in ("abbreviated", "wide"):
            for number, name in get_month_names(width, locale=language).items():
                plain = name.casefold().rstrip(".")
                words |= dict.fromkeys((plain, plain[:3]), english[number].casefold())
    del words["jui"]  # French for June and for July
    return words | {"mrz": "mar"}


def period_shown(days: Floats) -> str | None:
    """The period of which these distinct, ascending days each mark one, if they look so."""
    dates = pd.to_datetime(days, unit="D")
    if len(days) < 2 or np.any(days % 1):
        return None
    months = np.diff(dates.year * 12 + dates.month)
    # A month's first or last working day may be three days from its bound.
    if months.all() and (np.all(dates.day <= 4) or np.all(dates.days_in_month - dates.day <= 3)):
        step = np.gcd.reduce(months)
        return next(name for name in reversed(MONTHS_IN) if step % MONTHS_IN[name] == 0)
    return "week" if np.gcd.reduce(np.diff(days).astype(int)) == 7 else None


def period_bounds(days: Floats, period: str, *, is_ending: bool) -> tuple[Floats, Floats]:
    """The first day of the period around each day, and the day after its last.

    Weeks start on the weekday of the first date, or end on it.
    """
    days = np.floor(days)
    if period == "week":
        first = days.min() + is_ending
        starts = first + (days - first) // 7 * 7
        return starts, starts + 7
    length = MONTHS_IN[period]
    months = days.astype("M8[D]").astype("M8[M]").astype(int) // length * length
    first, after = (
        x.astype("M8[M]").astype("M8[D]").astype(float) for x in (months, months + length)
    )
    return first, after
