"""Moments as seconds since 1970, and the days that they fall on."""

import datetime

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.logs.days import EPOCH, readings_of
from pyrecover.files.logs.table import Mask
from pyrecover.model.problem import Floats

MINUTE, HOUR, DAY = 60, 3600, 86_400

# A few lines that lie this long before or after all others have a slip in the year. They would
# stretch the period, and so lower every rate. In a sparse log the gap must also outlast the rest.
_STRAY_GAP, _STRAY_SHARE = 180 * DAY, 0.01
_SPARSE_STRAY_SHARE = 0.1


def day_of(seconds: float) -> datetime.date:
    return EPOCH + datetime.timedelta(days=seconds // DAY)


def as_day(name: str, value: object) -> datetime.date:
    """A date that a user gave as an option."""
    if isinstance(value, datetime.datetime):
        return value.date()
    if isinstance(value, datetime.date):
        return value
    readings = readings_of(str(value).strip())
    days = {day for order, day in readings.items() if order != "year-first"}
    if len(days) != 1:
        raise InputError(f"{name} is {value!r}. Give a date as year-month-day, like 2025-03-31.")
    return days.pop()


def distinct(seconds: Floats, among: Mask) -> Floats:
    """The moments of those lines, ascending and each once. Neighbours often share one."""
    is_new = among.copy()
    is_new[1:] &= (seconds[1:] != seconds[:-1]) | ~among[:-1]
    return np.unique(seconds[is_new])


def strays(seconds: Floats, among: Mask) -> Mask:
    """The lines whose dates lie far from all the rest."""
    if not np.any(np.diff(distinct(seconds, among)) > _STRAY_GAP):
        return np.zeros(len(among), bool)
    ordered = np.sort(seconds[among])
    count, first, last = len(ordered), -np.inf, np.inf
    for gap in np.flatnonzero(np.diff(ordered) > _STRAY_GAP):
        before, after = ordered[: gap + 1], ordered[gap + 1 :]
        few, rest = sorted((before, after), key=len)
        outlasts = after[0] - before[-1] > 2 * np.ptp(rest)
        if len(few) <= count * (_SPARSE_STRAY_SHARE if outlasts else _STRAY_SHARE):
            first, last = (after[0], last) if few is before else (first, min(last, before[-1]))
    return among & ((seconds < first) | (seconds > last))
