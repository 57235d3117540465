"""A log beside a table of costs: the rates for each row, and the history to replay its rule on."""

import datetime
import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from pyrecover.errors import InputError
from pyrecover.estimation.estimate import calendar_days, estimate
from pyrecover.estimation.estimates import Estimate
from pyrecover.files.inputs import Supplied
from pyrecover.files.logs.log import Day, Log
from pyrecover.files.logs.timeline import as_day
from pyrecover.model.units import Calendar
from pyrecover.simulation.history import History

_USUAL_CALENDAR = Calendar()
_ONE_DAY = datetime.timedelta(1)


@dataclass(frozen=True)
class Record:
    """What a log says of one product, in the product's unit of time. It can be pickled."""

    estimate: Estimate
    history: History
    #: The first and the last day of `history`.
    since: datetime.date
    until: datetime.date
    rates: dict[str, float]

    @cached_property
    def digest(self) -> str:
        """The same for two records if their replays are."""
        history = self.history
        data = history.times.tobytes() + history.quantities.tobytes()
        return hashlib.blake2b(data + repr(history.duration).encode(), digest_size=16).hexdigest()


class Records:
    """All products of a log.

    With `fit_until`, the rates come from the days up to that one, and the histories from the rest.
    `ahead` is that of `estimate`.
    """

    def __init__(
        self,
        log: Log,
        *,
        time_unit: str | None = None,
        calendar: Calendar = _USUAL_CALENDAR,
        fit_until: Day | None = None,
        ahead: bool = False,
    ) -> None:
        self.log, self._calendar = log, calendar
        self.fit_until = None if fit_until is None else _last_day_of_fit(log, fit_until)
        self.estimates = estimate(
            log.between(until=self.fit_until),
            time_unit=time_unit or "day",
            calendar=calendar,
            ahead=ahead,
        )
        rates = {sku: found.rates for sku, found in self.estimates.items()}
        origin = f"the log up to {self.fit_until}" if self.fit_until else "the log"
        #: For the readers of parameters.
        self.supplied = Supplied(rates, self.estimates.time_unit, origin, log.key_columns)

    def rates(self, key: str) -> dict[str, float] | None:
        record = self.record(key)
        return record and record.rates

    def record(self, sku: str | None, time_unit: str | None = None) -> Record | None:
        """The record of a row's `log_key` in `time_unit`, or None if the log lacks it."""
        if (own := self.supplied.match(sku)) is None:
            return None
        found = self.estimates[own]
        unit = time_unit or found.time_unit
        # The readers convert the rates by this factor, so the history must stretch by it too.
        factor = self._calendar.days(unit) / self._calendar.days(found.time_unit)
        days = calendar_days(found.time_unit, self._calendar) * factor
        since, until = found.since, found.until
        if self.fit_until:
            since, until = self.fit_until + _ONE_DAY, self.log.until
        first, last = ((day - self.log.since).days for day in (since, until))
        part = self.log[own].between(first, last + 1)
        origin = since if self._calendar == _USUAL_CALENDAR else None
        history = History(
            part.times / days, part.quantities, part.duration / days, own, origin, unit
        )
        found = _in_unit(found, unit, factor)
        has_returns = getattr(self.log, "has_returns", True)
        rates = {n: x for n, x in found.rates.items() if has_returns or n.startswith("demand")}
        return Record(found, history, since, until, rates)

    def only_in_log(self, skus: Iterable[str | None]) -> list[str]:
        """The log's products that none of a table's `skus` stands for, best sellers first."""
        in_whole_log = Supplied({sku: {} for sku in self.log}, self.supplied.time_unit)
        matched = set(map(in_whole_log.match, skus))
        sold = {sku: found.units_ordered for sku, found in self.estimates.items()}
        return sorted((s for s in self.log if s not in matched), key=lambda s: -sold.get(s, 0))

    def doubts(self, skus: Iterable[str | None]) -> list[str]:
        """Where different codes of a table have been taken for one product of the log."""
        taken: dict[str, str] = {}
        return [
            f"Both {taken[own]!r} and {sku!r} are given the rates of {own!r} in the log."
            for sku in dict.fromkeys(skus)
            if sku and (own := self.supplied.match(sku)) and taken.setdefault(own, sku) != sku
        ]


def _last_day_of_fit(log: Log, given: Day) -> datetime.date:
    """`given` is a date, or a share of the period such as "50%"."""
    share = re.fullmatch(r"\s*([0-9]{1,3})\s*%\s*", str(given))
    if share:
        day = log.since + (log.days * int(share[1]) // 100 - 1) * _ONE_DAY
    else:
        day = as_day("fit_until", given)
    if not log.since <= day < log.until:
        raise InputError(
            f"fit_until is {given}, and the log runs from {log.since} to {log.until}. Give a day "
            "that leaves some of it to fit on, and some to replay."
        )
    return day


def _in_unit(found: Estimate, unit: str, factor: float) -> Estimate:
    scale = {name: factor if name.endswith("_rate") else 1 for name in found.rates}
    return replace(
        found,
        time_unit=unit,
        rates={name: value * scale[name] for name, value in found.rates.items()},
        intervals={n: (a * scale[n], b * scale[n]) for n, (a, b) in found.intervals.items()},
    )
