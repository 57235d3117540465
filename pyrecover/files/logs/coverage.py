"""Warnings about the period that a log covers. Days that it lacks lower every rate."""

import datetime
from collections.abc import Iterator

import numpy as np

from pyrecover.files.logs.log import Log
from pyrecover.files.logs.table import Integers

# Entries seem to be missing if a stretch without any is this long, and would usually hold this
# many. A closure over the holidays is shorter.
_HOLE_DAYS, _HOLE_ENTRIES = 21, 20
# Up to this share of lines may be open orders. With more, the whole log is a plan or a simulation.
_FUTURE_SHARE = 0.25


def period_doubts(log: Log, listed_days: Integers) -> Iterator[str]:
    """`listed_days` are those with a line of sales, if only of zero, from the log's first day."""
    days = log.times.astype(np.int64)
    listed_days = listed_days[(listed_days >= 0) & (listed_days < log.days)]
    if log.edges is None:
        sales = listed_days[(listed_days >= log.selling[0]) & (listed_days < log.selling[1])]
        yield from _hole(log, "order", sales, *log.selling)
        yield from _hole(log, "return", np.unique(days[log.quantities < 0]), 0, log.days)
    else:
        starts = log.edges[(log.edges >= log.selling[0]) & (log.edges < log.selling[1])]
        missing = np.setdiff1d(starts, listed_days)
        if len(missing) and np.abs(log.quantities).sum() >= _HOLE_ENTRIES * len(listed_days):
            yield (
                f"Periods that have no line at all count as zero: {len(missing):,}. The first "
                f"starts on {log.day(missing[0])}. Add their lines, or choose the period with "
                f'since="{log.day(log.edges[log.edges > missing[-1]][0])}".'
            )
    today = (datetime.date.today() - log.since).days
    if log.edges is not None:  # a period that is not over has only a part of its total
        today = int(log.edges[log.edges <= today].max(initial=0)) - 1
    if (
        0
        < (count := np.count_nonzero(days > today + (log.edges is None)))
        <= _FUTURE_SHARE * len(days)
    ):
        last = today if log.edges is not None else days[days <= today].max(initial=0)
        yield (
            f"Lines for a time that is not over yet are counted: {count:,}, up to {log.until}. "
            f'Leave them out with until="{log.day(last)}".'
        )


def _hole(log: Log, entry: str, busy: Integers, start: int, end: int) -> Iterator[str]:
    """A missing file, one for another period, or an order far ahead."""
    edges = np.concatenate([[start], busy, [end - 1]])
    gaps = np.diff(edges)
    longest, rest = gaps.max(), gaps.sum() - gaps.max()
    if longest > _HOLE_DAYS and (len(busy) - 1) * longest > _HOLE_ENTRIES * rest:
        before, after = edges[gaps.argmax() :][:2]
        is_late = before - start > end - after
        remedy = f'until="{log.day(before)}"' if is_late else f'since="{log.day(after)}"'
        yield (
            f"The log has no {entry} at all between {log.day(before)} and {log.day(after)}, which "
            f"lowers the rates. If lines are missing, add them, or choose the period with {remedy}."
        )
