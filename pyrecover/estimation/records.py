"""A log beside a table of costs: each row's rates, and the history to replay its policy on."""

import datetime
import re
from typing import NamedTuple

from pyrecover.errors import InputError
from pyrecover.estimation.estimate import calendar_days, estimate
from pyrecover.estimation.estimates import Estimate
from pyrecover.files.readers.log import Day, Log, as_day
from pyrecover.model.units import Calendar
from pyrecover.simulation.history import History

_ONE_DAY = datetime.timedelta(1)


class Record(NamedTuple):
    """What a log says of one product, in the product's unit of time."""

    estimate: Estimate
    #: The estimate's rates. If the log records no returns at all, those of returns are left out.
    rates: dict[str, float]
    history: History
    #: The first and the last day of `history`.
    since: datetime.date
    until: datetime.date


class Records:
    """All products of a log. The other arguments are those of `estimate`.

    With `fit_until`, the rates come from the days up to that one, and the histories from the rest.
    """

    def __init__(
        self,
        log: Log,
        *,
        time_unit: str = "day",
        calendar: Calendar | None = None,
        fit_until: Day | None = None,
        ahead: bool = False,
    ) -> None:
        self.log, self._calendar = log, calendar or Calendar()
        self.fit_until = None if fit_until is None else _last_day_of_fit(log, fit_until)
        fitted = log.between(until=self.fit_until)
        self.estimates = estimate(fitted, time_unit=time_unit, calendar=calendar, ahead=ahead)

    def record(self, key: str) -> Record | None:
        """None if the log lacks the product."""
        if key not in self.estimates:
            return None
        found = self.estimates[key]
        rates = {
            name: x for name, x in found.rates.items() if self.log.has_returns or "demand" in name
        }
        since, until = found.since, found.until
        if self.fit_until:
            since, until = self.fit_until + _ONE_DAY, self.log.until
        return Record(found, rates, self.history(key, since, until), since, until)

    def history(self, key: str, since: datetime.date, until: datetime.date) -> History:
        """A product's lines on the days from `since` to `until`, in the unit of time."""
        first, last = ((day - self.log.since).days for day in (since, until))
        part, unit = self.log[key].between(first, last + 1), self.estimates.time_unit
        days = calendar_days(unit, self._calendar)
        # With working days, a unit of time is no fixed span of the calendar, so it has no dates.
        origin = since if self._calendar == Calendar() else None
        return History(part.times / days, part.quantities, part.duration / days, key, origin, unit)


def _last_day_of_fit(log: Log, given: Day) -> datetime.date:
    """`given` is a date, or a share of the period such as "50%"."""
    if share := re.fullmatch(r"\s*([0-9]{1,3})\s*%\s*", str(given)):
        given = log.day(log.days * int(share[1]) // 100 - 1)
    if not log.since <= (day := as_day("fit_until", given)) < log.until:
        text = f"The log runs from {log.since} to {log.until}, so {{option}} must leave some of it "
        raise InputError(text + "to fit on, and some to replay.", option=("fit_until", None))
    return day
