"""The period that the user states, beside the one that a log shows."""

import datetime
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from pyrecover.files.logs.days import EPOCH
from pyrecover.files.logs.log import Day, Log
from pyrecover.files.logs.timeline import DAY, as_day

# A stated day is taken to be covered by the log if it lies within a long weekend of its lines, or
# if orders as frequent as the log's would leave so long a stretch empty with this chance.
_WEEKEND, _CHANCE = 3, 0.001
# Weeks do not end where months and years do.
_SLACK = datetime.timedelta(6)


class StatedPeriod(NamedTuple):
    """The period that the user stated."""

    since: datetime.date | None = None
    until: datetime.date | None = None
    #: Whether every product was on sale for all of it, whatever the log shows.
    is_whole: bool = False

    @classmethod
    def of(cls, since: Day | None, until: Day | None, is_whole: bool = False) -> Self:
        first = None if since is None else as_day("since", since)
        return cls(first, None if until is None else as_day("until", until), is_whole)

    @property
    def seconds(self) -> tuple[float, float]:
        """Its start and its end, since 1970."""
        start = (self.since - EPOCH).days if self.since else -np.inf
        return start * DAY, ((self.until - EPOCH).days + 1 if self.until else np.inf) * DAY

    def of_log(self, log: Log) -> Log:
        """As `Log.between`, but a stated day beyond the log's lines sets the period.

        Where the export plainly starts later or ends sooner, a warning is added instead.
        """
        part = log.between(self.since, self.until)
        opening, closing = part.selling
        start, end = opening, closing
        if not part.period:  # a period that has no total is unknown
            start = (self.since - part.since).days if self.since else opening
            end = (self.until - part.since).days + 1 if self.until else closing
        if doubt := self._of_totals(log) if part.period else self._of_lines(part, start, end):
            return replace(part, warnings=(*part.warnings, doubt))
        if (start, end) == part.selling and not self.is_whole:
            return part
        shift = max(-start, 0)
        zeros = np.tile([start, end], (len(part), 1)) if self.is_whole else part.zeros
        return replace(
            part,
            since=part.day(-shift),
            until=max(part.until, part.day(end - 1)),
            times=part.times + shift,
            selling=(start + shift, end + shift),
            zeros=zeros + shift,
        )

    def _of_totals(self, log: Log) -> str | None:
        before, after = log.since - (self.since or log.since), (self.until or log.until) - log.until
        if max(before, after) <= _SLACK:
            return None
        return (
            f"The totals run only from {log.since} to {log.until}, and the rates count over those "
            "days. For periods in which nothing was sold, add totals of zero."
        )

    def _of_lines(self, part: Log, start: int, end: int) -> str | None:
        opening, closing = part.selling
        quiet = max(opening - start, end - closing)
        if self.is_whole or quiet <= _WEEKEND:
            return None
        busy_days = len(np.unique(part.times[part.quantities > 0].astype(np.int64)))
        if ((closing - opening) / (closing - opening + quiet)) ** busy_days >= _CHANCE:
            return None
        return (
            f"The log has sales only from {part.day(opening)} to {part.day(closing - 1)}, and the "
            "rates count over those days. If nothing was sold in the rest of the period that is "
            "stated, give whole_period=True."
        )
