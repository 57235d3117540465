"""The expected figures of each period: exact where the plan has them, and otherwise simulated.

A model in packs is more variable than the real system, and the inventory-position model does not see
the shelf. So the figures of those plans come from a simulation of the real system, with a fixed seed.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pyrecover.model.events import FLOWS, LOST, SOLD, STOCKS
from pyrecover.model.problem import Floats
from pyrecover.planning.chain import sale_prices
from pyrecover.planning.forward import COUNTED
from pyrecover.planning.scenario import Period, Scenario
from pyrecover.simulation.pricing import schedule_course
from pyrecover.simulation.schedule import Schedule

Row: TypeAlias = dict[str, Any]

# A simulation has about this many events in all, within these numbers of runs.
_EVENTS, _FEWEST_RUNS, _MOST_RUNS = 3e6, 4, 2_000
# A product that continues is simulated until interest has discounted the rest by e to this power.
_DISCOUNTS = 3.0
# The long run is the second half of this many customer orders.
_ORDERS_IN_THE_LONG_RUN = 20_000


class Simulated(NamedTuple):
    rows: list[Row]
    #: Discounted to time 0, with the sell-off of a product that stops.
    profit: float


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


def simulate_forecast(scenario: Scenario, schedule: Schedule, pack: int) -> Simulated:
    """The figures of each period, and the profit up to the horizon."""
    rows, stocks = _simulate(schedule, scenario.periods, pack)
    profit = sum(row["profit"] for row in rows)
    if not scenario.steady:
        fetched = sale_prices(scenario.periods[-1].params) * stocks
        profit += scenario.discounts[-1] * float(fetched.sum())
    return Simulated(rows, profit)


def simulate_afterwards(scenario: Scenario, schedule: Schedule, pack: int) -> float:
    """The profit after the horizon, discounted to time 0."""
    assert scenario.steady
    half = _DISCOUNTS / scenario.steady.alpha / 2
    first = replace(scenario.steady, duration=half)
    second = replace(first, start=first.end)
    *_, early, late = _simulate(schedule, [*scenario.periods, first, second], pack)[0]
    # The second half repeats for ever, as far as its money goes.
    return float(early["profit"] + late["profit"] / (1 - second.discount))


def simulate_long_run(scenario: Scenario, schedule: Schedule, pack: int) -> Row:
    """The figures of one unit of time in the long run, for a plan without a forecast."""
    (steady,) = scenario.all_periods
    p = steady.params
    half = _ORDERS_IN_THE_LONG_RUN * p.demand_batch / (p.demand_rate or p.total_rate or 1) / 2
    first = replace(steady, duration=half)
    row = _simulate(replace(schedule, start=(0, 0)), [first, replace(first, start=half)], pack)[0][
        1
    ]
    means = np.array([row[f"mean_{stock.name}"] for stock in STOCKS])
    units = np.append([row[flow.name] / half for flow in FLOWS], means)
    profit = (units * [flow.worth(p) for flow in COUNTED]).sum()
    return row_of(1, Period(0.0, 1.0, p, "steady"), units, means, profit)


def _simulate(schedule: Schedule, periods: Sequence[Period], pack: int) -> tuple[list[Row], Floats]:
    """A row for each of `periods`, and the stocks at their end."""
    events = sum(_event_rate(period) * period.duration for period in periods)
    runs = int(np.clip(_EVENTS / (events + 1), _FEWEST_RUNS, _MOST_RUNS))
    # Just before each end, so that what is done at once in the next period counts there.
    times = np.nextafter([period.end for period in periods], 0)
    course = schedule_course(schedule, times.tolist(), runs)
    units = np.diff([course.units[flow] for flow in COUNTED], prepend=0).T
    by_period = zip(
        periods, units, course.stocks[:, :2], np.diff(course.profit, prepend=0), strict=True
    )
    return [row_of(n, *found) for n, found in enumerate(by_period, 1)], course.stocks[-1, :2]


def _event_rate(period: Period) -> float:
    p = period.params
    made = min(p.manufacturing_rate, p.demand_rate)
    return p.demand_rate / p.demand_batch + 2 * p.return_rate + made
