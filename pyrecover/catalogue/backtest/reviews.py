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
    needs = f"A backtest needs {WEEKS_OF_MEAN} weeks of sales to fit on, and four more to test on."
    if not len(starts):
        raise InputError(
            f"The log is too short: its sales run for {closing - opening} days. {needs}"
        )
    first = int(starts[starts <= closing - _DAYS_TESTED].max(initial=starts[0]))
    if since is not None:
        first = (as_day("since", since) - log.since).days
    if not starts[0] <= first <= closing - REVIEW_DAYS:
        days = f"from {log.day(starts[0])} to {log.day(closing - REVIEW_DAYS)}"
        raise InputError(f"{needs} Give {{option}} a day {days}.", option=("since", None))
    return range(first, closing, REVIEW_DAYS)
