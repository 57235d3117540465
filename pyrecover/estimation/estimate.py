"""Estimating every product's rates and batches from a log."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pyrecover.estimation import notes
from pyrecover.estimation.ahead import outlook
from pyrecover.estimation.estimates import ESTIMATED, Estimate, Estimates
from pyrecover.estimation.rates import rate_and_batch, ratio
from pyrecover.estimation.stream import Stream, Weeks, selling_period
from pyrecover.files.readers.log import Day, Integers, Log, read_log
from pyrecover.model import units
from pyrecover.model.problem import Floats

# A year of fewer days than this counts working days.
_BANKERS_YEAR = 360
_YEAR = 365


def estimate(
    log: Any,
    *,
    time_unit: str = "day",
    since: Day | None = None,
    until: Day | None = None,
    calendar: units.Calendar | None = None,
    ahead: bool = False,
    skus: Iterable[str] | None = None,
) -> Estimates:
    """Estimate each product's demand and return rates, and its mean batches, from a log.

    A rate is the units over the calendar time in which the product was on sale. A batch is the
    one that gives the variance that the log has from week to week, or from total to total.

    Args:
        log: What `read_log` returns, or a path or a DataFrame for it to read.
        time_unit: The rates are per this unit, such as "day", "week" or "year".
        since: The first day of the period, as a date or as "2025-03-31".
        until: Its last day, which is included.
        calendar: The days in a week and in a year, if a firm counts only its working days.
        ahead: Give rates to plan on, in place of a description of the past. Recent weeks weigh
            as much as the log's own past bears out, and batches borrow from the other products.
        skus: Give only these products. The others in the log still count where products borrow.

    Returns:
        The `Estimates`: by SKU, an `Estimate` with `rates`, `intervals` and `notes`.

    Raises:
        InputError: If the log cannot be read, the unit is unknown, or the period has no lines.

    Example:
        >>> drill = pr.estimate("examples/sales.csv", time_unit="week")["00123"]
        >>> list(drill.rates)
        ['demand_rate', 'return_rate', 'demand_batch', 'return_batch']
    """
    time_unit = units.time_unit(time_unit)
    if isinstance(log, Log):
        log = log.between(since, until)
    else:
        log = read_log(log, since=since, until=until)
    return Estimator(log).estimates(time_unit, calendar, skus, ahead=ahead)


class Estimator:
    """What a log shows of the past. The rates to plan on start from the same figures."""

    def __init__(self, log: Log) -> None:
        orders, returns = Stream(log, log.quantities > 0), Stream(log, log.quantities < 0)
        start, end = selling_period(orders, log, counts_zeros=True)
        # Returns go on coming after sales have ended.
        returning = np.minimum(start, returns.first), np.maximum(end, returns.end)
        self._weeks = Weeks(orders, start, end, log), Weeks(returns, *returning, log)
        # Totals do not show the size of an order.
        usual_size = np.maximum(ratio(orders.units, 0 if log.period else orders.entries), 1)
        self._log, self._past = log, [rate_and_batch(weeks, usual_size) for weeks in self._weeks]

    def estimates(
        self, unit: str, calendar: units.Calendar | None, skus: Iterable[str] | None, *, ahead: bool
    ) -> Estimates:
        """The arguments are those of `estimate`."""
        (selling, returning), log, days = self._weeks, self._log, calendar_days(unit, calendar)
        orders, returns, start = selling.stream, returning.stream, selling.start
        (demand, demand_batch), (back, return_batch) = self._past
        rate_errors: tuple[tuple[float, float], ...] = ()
        if ahead:
            # Totals of zero from before the first sale say nothing of what is to come.
            launch, _ = selling_period(orders, log, counts_zeros=False)
            demand, demand_batch, errors = outlook(orders, launch, log, demand_batch)
            rate_errors = tuple((horizon / days, error) for horizon, error in errors)
            launch = np.minimum(launch, returns.first)
            back, return_batch, _ = outlook(returns, launch, log, return_batch)
        # Indexed by parameter, then by the value and its two ends, and then by product.
        figures = np.array([*days * np.array([demand, back]), demand_batch, return_batch])
        remarks = notes.by_product(selling, returning, log, ahead)
        year_rates = days * recent_rates(log, start, _YEAR)

        by_sku, wanted = {}, set(log if skus is None else map(log.spelling, skus))
        for i, sku in ((i, sku) for i, sku in enumerate(log) if sku in wanted):
            by_name = dict(zip(ESTIMATED, figures[..., i].tolist(), strict=True))
            by_sku[sku] = Estimate(
                sku=sku,
                rates={name: value for name, (value, _, _) in by_name.items()},
                intervals={name: (low, high) for name, (_, low, high) in by_name.items()},
                time_unit=unit,
                orders=int(orders.entries[i]),
                units_ordered=int(orders.units[i]),
                returns=int(returns.entries[i]),
                units_returned=int(returns.units[i]),
                since=log.day(start[i]),
                until=log.day((log.selling[1] if ahead else start[i] + selling.days[i]) - 1),
                notes=tuple(remarks[i]),
                period=log.period,
                year_rate=float(year_rates[i]),
                last_sale=log.day(orders.end[i] - 1) if orders.entries[i] else None,
                rate_errors=rate_errors,
            )
        return Estimates(by_sku, log, unit, ahead)


def recent_rates(log: Log, start: Integers | int, days: int) -> Floats:
    """Each product's mean demand a day in the last `days` of sales, but not before its `start`."""
    opening, closing = log.selling
    first = max(closing - days, opening)
    inside = (log.times >= first).astype(float)
    if log.edges is not None:  # A total counts by the share of its period that is inside.
        ends = log.edges[np.searchsorted(log.edges, log.times, "right")]
        inside = np.clip((ends - first) / (ends - log.times), 0, 1)
    sold = np.bincount(log.products, np.maximum(log.quantities, 0) * inside, len(log))
    return ratio(sold, closing - np.maximum(start, first))


def calendar_days(time_unit: str, calendar: units.Calendar | None) -> float:
    """The calendar days that pass in one `time_unit`, which is how a log measures time.

    A working day stands for more than one. A week, a month and a year are as long as ever.
    """
    usual = units.Calendar()
    days, own = usual.days(time_unit), calendar or usual
    if not time_unit.removesuffix("s").endswith(("day", "hour", "minute", "second")):
        return days
    if own.days_per_week < usual.days_per_week:
        return days * usual.days_per_week / own.days_per_week
    is_working_days = own.days_per_year < _BANKERS_YEAR
    return days * usual.days_per_year / own.days_per_year if is_working_days else days
