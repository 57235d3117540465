"""The fluid model of a forecast: every flow moves at its mean rate, and nothing is left to chance.

Time is cut into steps. A linear programme chooses the amount of each activity in each step, such as
selling or remanufacturing, subject to the balance of both stocks. Its stocks size the first box,
and its dual prices are the prices at the sides of the relaxed model. Both are only guesses: a poor
one costs time, and cannot make a bound wrong.
"""

import math
from typing import NamedTuple

import numpy as np

from pyrecover.errors import SolverError
from pyrecover.model.events import NOTHING
from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import mean_step
from pyrecover.model.problem import Floats, Problem
from pyrecover.planning.chain import sale_prices
from pyrecover.planning.scenario import Period, Scenario

# The forecast is cut into about this many steps, and each period into one at least.
_STEPS = 48
# What follows it is cut into steps that grow by this factor, until interest has taken all but e⁻⁴.
_STEADY_GROWTH, _STEADY_DISCOUNTS = 1.3, 4
# The first of those steps has this many events, but is no shorter than this share of 1/α.
_FIRST_EVENTS, _FIRST_SHARE = 20, 1e-4
# This share of the flows is added to each stock for free. An empty stock has many dual prices,
# and this picks the lowest.
_NUDGE = 1e-5
# Prices are rounded to this share of the largest, so that they do not depend on the LP's version.
_ROUNDING = 2.0**-20


class FluidPath(NamedTuple):
    """Arrays are by step and stock. The steps cover the forecast and what follows it."""

    periods: list[Period]
    ends: Floats
    durations: Floats
    stocks: Floats
    prices: Floats
    #: Under the last period's values, once the stocks on hand are used up.
    steady_prices: Floats


def fluid_path(scenario: Scenario) -> FluidPath:
    periods, durations = _steps(scenario)
    last = scenario.all_periods[-1]
    last_prices = sale_prices(last.params)
    if scenario.steady:
        last_prices = np.array(Fluid(scenario.problem(last)).prices)
    stocks, prices = _solved(scenario, periods, durations, last_prices)
    return FluidPath(periods, np.cumsum(durations), durations, stocks, prices, last_prices)


def idle_worth(scenario: Scenario, period: Period) -> Floats:
    """The worth of a unit of each stock that is never used, if the period's values last."""
    problem = scenario.problem(period)
    for_ever: Floats = -np.array(problem.holding_costs) / problem.alpha
    return np.maximum(for_ever, sale_prices(period.params)) if scenario.can_scrap else for_ever


def _steps(scenario: Scenario) -> tuple[list[Period], Floats]:
    steps = []
    for period in scenario.periods:
        count = math.ceil(_STEPS * period.duration / scenario.horizon - 1e-9) or 1
        steps += [(period, period.duration / count)] * count
    if steady := scenario.steady:
        flows = steady.params.demand_rate + steady.params.return_rate + steady.alpha
        duration = min(max(_FIRST_EVENTS / flows, _FIRST_SHARE / steady.alpha), 0.1 / steady.alpha)
        elapsed = 0.0
        while elapsed * steady.alpha < _STEADY_DISCOUNTS:
            steps.append((steady, duration))
            elapsed, duration = elapsed + duration, duration * _STEADY_GROWTH
    return [period for period, _ in steps], np.array([duration for _, duration in steps])


def _activities(problem: Problem) -> list[tuple[float, ...]]:
    """For each activity: its reward, its steps in x1 and x2, and its least and most rates."""
    found = []
    for event in problem.events:
        reward = event.reward - event.declined.reward + (event.started or NOTHING).reward
        cannot_stop = event is problem.events.manufacturing and problem.limits[0] is None
        least = problem.forced_inflow if cannot_stop else 0.0
        found.append((reward, mean_step(event), mean_step(event, 1), least, event.rate))
    return [*found, *((s.outcome.reward, *s.outcome.step, 0, math.inf) for s in problem.instants)]


def _solved(
    scenario: Scenario, periods: list[Period], durations: Floats, last_prices: Floats
) -> tuple[Floats, Floats]:
    """The stocks at the end of each step, and the worth of one more unit in it."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    problems = [scenario.problem(period) for period in periods]
    table = np.array([_activities(problem) for problem in problems])
    count, kinds = table.shape[:2]
    interest = np.array([period.alpha for period in periods]) * durations
    # Far enough out the discount would vanish in the solver's tolerances, so it is capped there.
    interest = np.minimum(interest, 3 * _STEADY_DISCOUNTS * interest / (interest.sum() or 1))
    discounts = np.exp(interest / 2 - np.cumsum(interest))
    holding = np.array([problem.holding_costs for problem in problems])

    # The columns of a step are its activities, and then the two stocks at its end.
    rewards = np.hstack([table[..., 0], -holding * durations[:, None]])
    rewards[-1, kinds:] += last_prices * math.exp(-interest[-1] / 2)
    bounds = np.zeros((count, kinds + 2, 2))
    bounds[:, :kinds] = table[..., 3:] * durations[:, None, None]
    units = max(float(np.median(bounds[:, 0, 1])), 1.0)
    nudges = _NUDGE * np.maximum(bounds[:, 0, 1], 1.0)
    room = np.array([math.inf if limit is None else limit for limit in scenario.first.limits])
    bounds[:, kinds:, 1] = room + np.cumsum(nudges)[:, None]
    arriving = np.repeat(nudges[:, None], 2, axis=1)
    arriving[0] += scenario.start

    # Row 2·step + stock: the stock at the end, less that before, less what the activities add.
    entries = np.zeros((count, kinds + 2, 4))
    entries[:, :kinds, :2] = -table[..., 1:3]
    entries[:, kinds:] = np.hstack([np.eye(2), -np.eye(2)])
    entries[-1, :, 2:] = 0
    step, column, row = np.nonzero(entries)
    places = 2 * step + row, (kinds + 2) * step + column
    balance = coo_array((entries[step, column, row], places), (2 * count, count * (kinds + 2)))
    money = float(np.abs(table[..., 0]).max()) or 1.0
    costs, ranges = -(rewards * discounts[:, None]).ravel() / money, bounds.reshape(-1, 2) / units
    supplies = arriving.ravel() / units
    result = linprog(costs, A_eq=balance, b_eq=supplies, bounds=ranges, method="highs-ds")
    if not result.success:
        raise SolverError(f"The rates of the forecast are too far apart to plan: {result.message}")
    prices = -result.eqlin.marginals.reshape(count, 2) / discounts[:, None]
    stocks = units * result.x.reshape(count, -1)[:, kinds:]
    return np.round(stocks), money * _ROUNDING * np.round(prices / _ROUNDING)
