"""The expected figures of each period of time, and the profit of all of them, by simulation.

A model in packs is more variable than the real system, and the inventory-position model does not
see the shelf. So the figures of those plans and solutions come from a simulation of the real
system, with a fixed seed.

Most of the noise in a simulated profit comes from how many units happened to be demanded and
returned. Their expected numbers are known, so they serve as control variates: the surplus of each
is valued at its margin, and taken off again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from pyrecover.model.events import FLOWS, LOST, SOLD, STOCKS
from pyrecover.model.params import Params
from pyrecover.model.problem import Floats, Problem
from pyrecover.model.valuation import sale_margin, stock_value, stock_values
from pyrecover.simulation.pricing import schedule_course
from pyrecover.simulation.schedule import Schedule
from pyrecover.simulation.workload import event_rate, order_cycle

Row: TypeAlias = dict[str, Any]
#: What is counted in a period. A stock is counted in units held, times the time.
COUNTED = (*FLOWS, *STOCKS)

# The events that are simulated for a forecast, and for a plan without one. Starting a run costs as
# much as the last figure.
_EVENTS, _STEADY_EVENTS, _EVENTS_OF_A_START = 1e6, 1.5e5, 400
# A random lead time adds noise that no control variate removes, so it gets this many times more.
_MORE_IF_RANDOM = 25
# What follows the forecast is cut into this many steps. It covers at least this many order cycles,
# but ends once interest has taken all but exp(−8) of the worth of money.
_STEPS, _CYCLES, _DISCOUNTED_AWAY = 8, 30, 8


@dataclass(frozen=True)
class Period:
    """A stretch of time with constant rates, prices and costs."""

    start: float
    duration: float
    #: They have an `interest_rate`, or none if there is no interest.
    params: Params
    label: str | None = None

    @property
    def end(self) -> float:
        return self.start + self.duration

    @property
    def alpha(self) -> float:
        return self.params.interest_rate or 0.0

    @property
    def discount(self) -> float:
        """The discount factor over the whole period."""
        return math.exp(-self.alpha * self.duration)

    @property
    def discounted_duration(self) -> float:
        """The worth at the period's start of one unit of money per unit of time within it."""
        alpha = self.alpha
        return -math.expm1(-alpha * self.duration) / alpha if alpha else self.duration


def row_of(number: int, period: Period, units: Floats, end_stocks: Floats, profit: float) -> Row:
    """One line of `Plan.rows`. `units` has an entry for each of `COUNTED`."""
    counts = dict(zip(COUNTED, np.maximum(units, 0).tolist(), strict=True))
    demand = counts[SOLD] + counts[LOST]
    return {
        "period": period.label or number,
        "start": period.start,
        "duration": period.duration,
        "demand": period.params.demand_rate * period.duration,
        "returns": period.params.return_rate * period.duration,
        "sold": counts[SOLD],
        "lost": counts[LOST],
        "fill_rate": counts[SOLD] / demand if demand else 1.0,
        **{flow.name: counts[flow] for flow in FLOWS},
        **{f"mean_{stock.name}": counts[stock] / period.duration for stock in STOCKS},
        **{f"end_{stock.name}": float(x) for stock, x in zip(STOCKS, end_stocks, strict=True)},
        "profit": float(profit),
    }


def simulate_forecast(schedule: Schedule, periods: Sequence[Period], p: Params) -> list[Row]:
    """The figures of each period. With none, those of `p` for a unit of time in the long run."""
    if periods:
        return _simulate(schedule, periods, _EVENTS)
    half = Period(0.0, _EVENTS / 8 / (event_rate(p) or 1), p)
    row = _simulate(replace(schedule, start=(0, 0)), [half, replace(half, start=half.end)], 0)[1]
    means = np.array([row[f"mean_{stock.name}"] for stock in STOCKS])
    units = np.append([row[flow.name] / half.duration for flow in FLOWS], means)
    profit = (units * [flow.worth(p) for flow in COUNTED]).sum()
    return [row_of(1, Period(0.0, 1.0, p, "steady"), units, means, profit)]


def lasting_profit(
    problem: Problem, schedule: Schedule, periods: Sequence[Period], stocks: Sequence[float]
) -> float:
    """The profit of the steady `problem` that follows `periods`, from about these `stocks`.

    It is simulated until its stocks have run down, and for as long again. What it gains in that
    second half, counting its stock at cost, is taken to repeat for ever.
    """
    alpha, p = problem.alpha, problem.params.replace(interest_rate=problem.alpha)
    supply = p.remanufacturing_yield * p.return_rate + problem.forced_inflow
    # A stock that does not fall may grow for ever, even from nothing.
    in_all = (sum(stocks) + supply) / max(p.demand_rate - supply, 1e-50)
    queue = (stocks[1] + p.return_rate) / max(p.remanufacturing_rate - p.return_rate, 1e-50)
    # The first years weigh most, so further events go to more runs rather than to longer ones.
    affordable = min(_STEADY_EVENTS / 2 / (event_rate(p) or alpha), 1 / alpha)
    length = max(2 * in_all, 2 * queue, _CYCLES * order_cycle(p), affordable)
    step = min(length, _DISCOUNTED_AWAY / alpha) / _STEPS
    start, before = periods[-1].end if periods else 0.0, math.prod(q.discount for q in periods)
    later = [Period(start + n * step, step, p) for n in range(_STEPS)]
    events = _EVENTS if periods else _STEADY_EVENTS
    rows = _simulate(schedule, [*periods, *later], events)[-_STEPS:]

    half = math.exp(-alpha * step * _STEPS / 2)
    ends = rows[_STEPS // 2 - 1], rows[-1]
    held, left = (before * stock_value(p, x["end_serviceable"], x["end_returns"]) for x in ends)
    early, late = np.reshape([row["profit"] for row in rows], (2, -1)).sum(axis=1)
    return float(early + half * held + (late + half**2 * left - half * held) / (1 - half))


def _simulate(schedule: Schedule, periods: Sequence[Period], events: float) -> list[Row]:
    events *= _MORE_IF_RANDOM if periods[0].params.lead_time_stages else 1
    each = _EVENTS_OF_A_START + sum(event_rate(p.params) * p.duration for p in periods)
    # Just before each end, so that what is done at once in the next period counts there.
    times = np.nextafter([period.end for period in periods], 0)
    if not schedule.stops:  # the simulator takes a product in which nothing happens only if it ends
        schedule = replace(schedule, stops=True, horizon=periods[-1].end + schedule.spans[-1].start)
    course = schedule_course(schedule, times.tolist(), max(round(events / each), 2))
    units = np.diff([course.units[flow] for flow in COUNTED], prepend=0).T
    profits = np.diff(course.profit, prepend=0)
    queued = np.diff(course.stocks[:, 1], prepend=schedule.start[1])
    rows, discount = [], 1.0
    for n, period in enumerate(periods):
        p, row = period.params, row_of(n + 1, period, units[n], course.stocks[n, :2], profits[n])
        more_demand = row["sold"] + row["lost"] - row["demand"]
        returned = row["disposed"] + row["scrapped"] + row["remanufactured"] + queued[n]
        luck = (row["fill_rate"] * sale_margin(p) - p.lost_sale_cost) * more_demand
        luck += stock_values(p).returned * (returned - row["returns"])
        row["profit"] -= float(discount * period.discounted_duration / period.duration * luck)
        rows.append(row)
        discount *= period.discount
    return rows
