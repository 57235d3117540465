"""A column of dates, with or without times of day, as seconds since 1970."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from pyrecover.files.logs.days import EPOCH, FIRST_YEAR, LAST_YEAR, DateOrder, settle_days
from pyrecover.files.logs.periods import read_label
from pyrecover.files.logs.table import DistinctCells
from pyrecover.files.logs.timeline import DAY, HOUR, MINUTE
from pyrecover.model.problem import Floats

# A time of day and all that follows it. With points, as in 08.26, it must not be a date.
_TAIL = r"(?:T|,?\s+(?:at\s+)?)[0-9]{1,2}(?::[0-9].*|\.[0-9]{2}(?:\.[0-9]{2})?(?:[^0-9.].*)?)$"
_CLOCK = (
    r"(?i)^(?:T|,?\s*(?:at\s+)?)(?P<hour>[0-9]{1,2})[:.](?P<minute>[0-5][0-9])"
    r"(?:[:.](?P<second>[0-5][0-9]))?\s*(?:(?P<half>[ap])\.?m\.?)?\s*"
    r"(?:(?P<utc>Z|UTC|GMT)?(?:(?P<east>[+-][0-9]{1,2}):?(?P<east_minutes>[0-9]{2})?)?|[A-Z]{3,4})$"
)
_FRACTION = r"(:[0-9]{2}:[0-9]{2})[.,][0-9]+"
# Periods are sought among this many of a column's values. The first may be a title or a unit.
_FIRST_LABELS = 5
# A workbook counts days from here.
_SERIAL_OF_EPOCH = (EPOCH - datetime.date(1899, 12, 30)).days
_SPAN = [(datetime.date(year, 1, 1) - EPOCH).days * DAY for year in (FIRST_YEAR, LAST_YEAR + 1)]


class Moments(NamedTuple):
    #: For each line. NaN where the cell is empty or is no date.
    seconds: Floats
    #: The order of day and month that was taken, if any date needed one.
    order: DateOrder | None
    #: Whether the times of day came from a column of their own.
    took_times: bool = False
    #: The kind of period, if the cells name periods. Each then stands for its first moment.
    period: str | None = None


def read_labels(cells: DistinctCells, counts_weeks: bool) -> Moments | None:
    """The moments of a column of periods, such as 2025-01. None if it is not one."""
    if not len(cells.codes) or not any(
        read_label(str(cell), True) for cell in cells.values[:_FIRST_LABELS]
    ):
        return None
    texts = list(map(str, cells.listed))
    labels = [read_label(text, counts_weeks) for text in texts]
    as_weeks = [read_label(text, True) for text in texts]
    if labels.count(None) - as_weeks.count(None) > 1:  # numbers beyond 12, and not by a slip
        labels = as_weeks
    kinds = DistinctCells.of(label and label[0] for label in labels).of_lines(cells.codes)
    period = kinds.ranked(~cells.is_blank)[0][0]
    if period is None:
        return None
    days = [label[1] if label and label[0] == period else np.nan for label in labels]
    return Moments(np.array(days, float)[cells.codes] * DAY, None, period=period)


def read_moments(
    dates: DistinctCells, times: DistinctCells | None, stated: DateOrder | None
) -> Moments:
    """`times` is a column of times of day, which counts where the dates have none."""
    texts = _as_text(dates)
    # Even where no two moments are the same, there are few days and few times of day.
    heads = texts.str.replace(_TAIL, "")
    days, tails = DistinctCells.of_text(heads), texts.str.strip_prefix(heads)
    settled, order = settle_days(days.listed, stated)
    midnights = np.array([np.nan if day is None else (day - EPOCH).days * DAY for day in settled])
    of_day, east = _read_clocks(tails)
    seconds = midnights[days.codes] + of_day
    if (unread := np.isnan(seconds)).any():
        seconds[unread] = _from_numbers(texts.filter(unread))
    seconds = seconds[dates.codes]
    if not np.isnan(east).all():
        seconds -= _beyond_usual(east[dates.codes])
    if times is not None and not np.any(seconds % DAY > 0):
        seconds += np.nan_to_num(_read_clocks(_as_text(times))[0])[times.codes]
        return Moments(seconds, order, took_times=True)
    return Moments(seconds, order)


def _read_clocks(tails: pl.Series) -> tuple[Floats, Floats]:
    """The time of day and the offset of each. The time is 0 without a tail, and NaN if unread."""
    if tails.str.contains(_FRACTION).any():  # they would make every time of day distinct
        tails = tails.str.replace(_FRACTION, "$1")
    clocks = DistinctCells.of_text(tails)
    texts = _as_text(clocks)
    parts = texts.str.extract_groups(_CLOCK).struct.unnest()
    is_unread = (parts["hour"].is_null() & (texts != "")).to_numpy()
    of_day = np.where(is_unread, np.nan, _time_of_day(parts))
    return of_day[clocks.codes], _seconds_east(parts)[clocks.codes]


def _as_text(cells: DistinctCells) -> pl.Series:
    if isinstance(cells.values, Sequence):
        return pl.Series([str(value) for value in cells.values], dtype=pl.String)
    return cells.values


def _number(part: str) -> pl.Expr:
    return pl.col(part).cast(pl.Float64).fill_null(0)


def _time_of_day(parts: pl.DataFrame) -> Floats:
    """Zero where there is none, and NaN where it is impossible."""
    hour, half = _number("hour"), pl.col("half").str.to_lowercase()
    of_24 = (
        pl.when(half.is_null() & (hour < 24))
        .then(hour)
        .when(half.is_not_null() & (hour <= 12))
        .then(hour % 12 + 12 * (half == "p"))
    )
    seconds = of_24 * HOUR + _number("minute") * MINUTE + _number("second")
    return parts.select(seconds).to_series().to_numpy()


def _seconds_east(parts: pl.DataFrame) -> Floats:
    """The offset from UTC. NaN where none is given."""
    size = _number("east").abs() * HOUR + _number("east_minutes") * MINUTE
    east = pl.when(pl.col("east").str.starts_with("-")).then(-size).otherwise(size)
    is_given = pl.col("east").is_not_null() | pl.col("utc").is_not_null()
    return parts.select(pl.when(is_given).then(east)).to_series().to_numpy()


def _beyond_usual(east: Floats) -> Floats:
    """What to take off so that all are in the commonest offset, whose days are the firm's own."""
    offsets, counts = np.unique(east[~np.isnan(east)], return_counts=True)
    return np.nan_to_num(east - (offsets[counts.argmax()] if len(offsets) else 0.0))


def _from_numbers(texts: pl.Series) -> Floats:
    """Workbook serials, and Unix times in seconds or milliseconds, told by their digits."""
    numbers = texts.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
    digits = texts.str.extract(r"^([0-9]+)(?:[.,][0-9]+)?$").str.len_chars().to_numpy()
    with np.errstate(over="ignore"):
        # A serial's fraction is rounded, and midnight must not fall on the day before.
        serials = np.rint((numbers - _SERIAL_OF_EPOCH) * DAY)
    seconds = np.select(
        [digits == 5, digits == 10, digits == 13], [serials, numbers, numbers / 1000], np.nan
    )
    return np.where((seconds >= _SPAN[0]) & (seconds < _SPAN[1]), seconds, np.nan)
