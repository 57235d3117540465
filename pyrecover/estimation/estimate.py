"""`estimate`."""

from itertools import chain
from typing import Any

import numpy as np

from pyrecover.estimation import fit
from pyrecover.estimation.ahead import outlook
from pyrecover.estimation.estimates import ESTIMATED, Estimate, Estimates
from pyrecover.estimation.rates import rate_and_batch, ratio
from pyrecover.estimation.stream import Integers, Stream, Weeks
from pyrecover.files.inputs import warn_of
from pyrecover.files.logs.log import Day, Log
from pyrecover.files.logs.read import read_log
from pyrecover.files.logs.span import StatedPeriod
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
    whole_period: bool = False,
    ahead: bool = False,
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
        whole_period: Every product was on sale in all that period, however quiet the log is.
        ahead: Give rates to plan on, in place of a description of the past. Recent weeks weigh
            as much as the log's own past bears out, and batches borrow from the other products.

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
        whole, log = log, StatedPeriod.of(since, until, whole_period).of_log(log)
        warn_of(log.warnings[len(whole.warnings) :])
    else:
        log = read_log(log, since=since, until=until, whole_period=whole_period)
    orders, returns = (
        Stream(log.products[own], log.times[own], np.abs(log.quantities[own]), len(log))
        for own in map(np.flatnonzero, (log.quantities > 0, log.quantities < 0))
    )
    start, end = fit.selling_period(orders, log)
    first_return, end_of_returns = returns.span(log.days, log.edges)
    periods = log.edges, log.period or "week"
    selling = Weeks(orders, start, end, *periods)
    # Returns go on coming after sales have ended.
    span = np.minimum(start, first_return), np.maximum(end, end_of_returns)
    returning = Weeks(returns, *span, *periods)

    usual_size = np.maximum(orders.units / np.maximum(orders.entries, 1), 1)
    if log.period:  # totals do not show it
        usual_size[:] = 1
    demand, demand_batch = rate_and_batch(selling, usual_size)
    back, return_batch = rate_and_batch(returning, usual_size)
    errors = {}
    if ahead:
        # Totals of zero from before the first sale say nothing of what is to come.
        launch, _ = fit.period_with_sales(orders, log)
        demand, demand_batch, errors = outlook(orders, launch, log, demand_batch)
        back, return_batch, _ = outlook(
            returns, np.minimum(launch, first_return), log, return_batch
        )
    days = calendar_days(time_unit, calendar)
    # Indexed by product, parameter, and then the value and its two ends.
    figures = np.array(
        [np.multiply(demand, days), np.multiply(back, days), demand_batch, return_batch]
    ).transpose(2, 0, 1)

    notes: list[list[str]] = [[] for _ in log]
    for position, note in chain(
        fit.odd_codes(list(log)),
        fit.starts_and_ends(orders, start, end, log, ahead),
        fit.short_periods(selling),
        fit.scarcity(selling, "order"),
        fit.unsteadiness(selling, ahead),
        fit.dominant_entries(orders, "total" if log.period else "order"),
        fit.stock_outs(selling, log.since),
        fit.scarcity(returning, "return"),
        fit.dominant_entries(returns, "return"),
    ):
        notes[position].append(note)

    year_rates = days * recent_rates(log, start, _YEAR)
    last_sales = orders.span(log.days, log.edges)[1] - 1
    by_sku = {}
    for product, (sku, own) in enumerate(zip(log, figures.tolist(), strict=True)):
        by_name = dict(zip(ESTIMATED, own, strict=True))
        by_sku[sku] = Estimate(
            sku=sku,
            rates={name: value for name, (value, _, _) in by_name.items()},
            intervals={name: (low, high) for name, (_, low, high) in by_name.items()},
            time_unit=time_unit,
            orders=int(orders.entries[product]),
            units_ordered=int(orders.units[product]),
            returns=int(returns.entries[product]),
            units_returned=int(returns.units[product]),
            since=log.day(start[product]),
            until=log.day((log.selling[1] if ahead else end[product]) - 1),
            notes=tuple(notes[product]),
            period=log.period,
            year_rate=float(year_rates[product]),
            last_sale=log.day(last_sales[product]) if orders.entries[product] else None,
            rate_errors=tuple((h / days, float(error[product])) for h, error in errors.items()),
        )
    return Estimates(by_sku, log, time_unit, ahead)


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
