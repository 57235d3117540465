"""The days on which a backtest fits its rules."""

import numpy as np

from pyrecover.errors import InputError
from pyrecover.estimation.ahead import REVIEW_DAYS
from pyrecover.files.readers.log import WEEK, Day, Log, as_day

#: Weeks of cover go by the mean of this many weeks, so no backtest starts with fewer.
WEEKS_OF_MEAN = 13
# By default the last year is tested, which holds every season once.
_DAYS_TESTED = 365


def review_days(log: Log, since: Day | None) -> range:
    """In days from the log's start. The range stops at the day after the last of sales."""
    opening, closing = log.selling
    # A total is known only when its period has ended.
    bounds = np.arange(log.days + 1) if log.edges is None else log.edges
    starts = bounds[(bounds >= opening + WEEKS_OF_MEAN * WEEK) & (bounds <= closing - REVIEW_DAYS)]
    needs = f"{WEEKS_OF_MEAN} weeks of sales to fit on, and {REVIEW_DAYS // WEEK} more to test on"
    if not len(starts):
        raise InputError(
            f"The log is too short: its sales run for {closing - opening:,} days, from "
            f"{log.day(opening)} to {log.day(closing - 1)}. A backtest needs {needs}. "
            "Export a longer period."
        )
    if since is None:
        first = int(starts[starts <= closing - _DAYS_TESTED].max(initial=starts[0]))
        return range(first, closing, REVIEW_DAYS)
    day = as_day("since", since)
    first = (day - log.since).days
    if not starts[0] <= first <= closing - REVIEW_DAYS:
        side = "before" if first < starts[0] else "after"
        raise InputError(
            f"The log is too short {side} {day}: a backtest needs {needs}. Give {{option}} a day "
            f"from {log.day(starts[0])} to {log.day(closing - REVIEW_DAYS)}.",
            option=("since", None),
        )
    return range(first, closing, REVIEW_DAYS)
