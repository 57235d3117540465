"""What a unit is worth at the sides of a box.

Stocks are unbounded, but sweeps cover a finite box. Two models on that box enclose the optimum.

The *restricted model* disposes of a return that arrives at the top of the box. A serviceable unit
that overflows the right side is cleared or set aside, which the real firm can always do. So the
real firm can follow this model's policy, and what that earns is a lower bound. Where the optimal
policy keeps stock inside the box, the two policies are the same.

The *relaxed model* may sell units at each side, and buy them there, at a price s(t). If the price
rises no faster than the cost of holding a unit, h + α·s, and ends at no less than the unit's final
worth, then keeping a unit past the side earns no more than selling it and buying it back. So this
model's optimum is an upper bound. Any such prices will do, and the fluid model's give a close
bound.
"""

import math
from itertools import accumulate

import numpy as np

from pyrecover.model.events import FLOWS
from pyrecover.model.marginals import mean_step
from pyrecover.model.problem import Box, Floats
from pyrecover.planning.chain import sale_prices, tick_rate
from pyrecover.planning.fluid import FluidPath, idle_worth
from pyrecover.planning.scenario import Period, Scenario

# The relaxed model knows the ticks that are left, and not the time. The time that it infers from
# them is seldom wrong by more than this many standard deviations.
_CLOCK_DEVIATIONS = 4
# An exponent is cut here, far past any price that matters, so that it cannot overflow.
_MOST_GROWTH = 50


def _set_aside_worths(scenario: Scenario) -> Floats:
    """The least worth of a unit of each stock that is never used, at each end of each period."""
    worths = [np.minimum(sale_prices(scenario.all_periods[-1].params), 0)]
    for period in reversed(scenario.all_periods):
        holding = np.array(scenario.problem(period).holding_costs) * period.discounted_duration
        worths.append(period.discount * worths[-1] - holding)
    return np.array(worths[::-1])


def money_at_stake(scenario: Scenario, box: Box) -> float:
    """No policy gains or loses more than this from any state of `box`, at any time.

    Each unit that is there or can arrive is priced as if it took the dearest path, and was held to
    the end. So is each unit of demand, and each order.
    """
    periods = scenario.all_periods
    each = -_set_aside_worths(scenario).sum(axis=1).min()
    each += sum(max(abs(flow.worth(period.params)) for period in periods) for flow in FLOWS)
    units = float(sum(box) + scenario.params.purchase_lot + 1)
    for period in periods:
        events = scenario.problem(period).events
        flow = sum(event.rate * max(mean_step(event), 1) for event in events)
        units += flow * period.discounted_duration
    return float(each * units)


def overflow_prices(scenario: Scenario, box: Box) -> Floats:
    """By period, what the restricted model gets for a unit that passes each side of `box`.

    Where a shelf limit lies past the box, a unit that is set aside could be in the way, and a
    delivery might not fit. All that is at stake is then taken as lost.
    """
    prices = np.array([sale_prices(period.params) for period in scenario.all_periods])
    room = (scenario.first.limits[0] or math.inf) - box[0]
    aside = _set_aside_worths(scenario)[:, 0]
    kept = np.minimum(aside[:-1], aside[1:])
    if room < math.inf:
        kept[:] = -2 * money_at_stake(scenario, box)
    may_clear = scenario.can_scrap and room >= scenario.params.purchase_lot
    prices[:, 0] = np.maximum(prices[:, 0], kept) if may_clear else kept
    return prices


def excess_prices(scenario: Scenario, stakes: float) -> Floats:
    """What the restricted model gets, at the horizon, for a unit past each side of the steady box.

    It gives the unit up, or else sets it aside. Where a limit or a line that never stops prevents
    that, all that is at stake is taken as lost.
    """
    assert scenario.steady
    if scenario.can_scrap:
        return sale_prices(scenario.steady.params)
    may_set_aside = [limit is None for limit in scenario.first.limits]
    may_set_aside[1] &= "remanufacturing" in scenario.control
    return np.where(may_set_aside, idle_worth(scenario, scenario.steady), -2 * stakes)


class TradingPrices:
    """The prices at which the relaxed model trades units at the sides of a box."""

    def __init__(self, scenario: Scenario, path: FluidPath, box: Box) -> None:
        self._scenario, self._path, self._box = scenario, path, box

    def by_tick(self, period: Period, rate: float, ticks: int, last: Floats) -> Floats:
        """By the ticks that are left in `period`. They end at no less than the prices `last`."""
        path, problem, columns = self._path, self._scenario.problem(period), []
        times = period.end - np.arange(ticks) / rate
        for axis, fetched in enumerate(sale_prices(period.params)):
            aims = np.interp(times, path.ends - path.durations / 2, path.prices[:, axis])
            aims = np.minimum(aims, self._highest(axis, times))
            # If stock may be given up, a lower price would pay the firm to buy units for that.
            aims = np.maximum(aims, fetched) if self._scenario.can_scrap else aims
            aims[0] = max(aims[0], last[axis])
            holding = problem.holding_costs[axis] / rate
            columns.append(_rising_slowly(aims, 1 - period.alpha / rate, holding))
        return np.stack(columns, axis=1)

    def steady(self, period: Period) -> Floats:
        """The prices that hold for ever in the `period` after the forecast."""
        highest = np.concatenate([self._highest(axis, np.array([period.start])) for axis in (0, 1)])
        lowest = idle_worth(self._scenario, period)
        return np.asarray(np.maximum(np.minimum(self._path.steady_prices, highest), lowest))

    def _highest(self, axis: int, times: Floats) -> Floats:
        """Units past the box at the start are given up, so the price must start at what they fetch.

        It then rises as fast as it may. A lower price would pay the firm to stay at the side.
        """
        scenario, first = self._scenario, self._scenario.all_periods[0]
        if scenario.start[axis] <= self._box[axis]:
            return np.full(len(times), math.inf)
        fetched, rate = sale_prices(first.params)[axis], tick_rate(scenario.problem(first))
        holding = min(scenario.problem(p).holding_costs[axis] for p in scenario.all_periods)
        alpha = min(period.alpha for period in scenario.all_periods)
        wait = _CLOCK_DEVIATIONS * math.sqrt(first.duration / rate) if rate else math.inf
        held = np.maximum(times - wait, 0)
        if alpha:
            held = np.expm1(np.minimum(alpha * held, _MOST_GROWTH)) / alpha
        highest: Floats = fetched + max(holding + alpha * fetched, 0) * held
        return highest


def _rising_slowly(aims: Floats, discount: float, holding: float) -> Floats:
    """The lowest prices, back in time, that meet `aims` and give no gain from holding a unit."""
    prices = accumulate(aims.tolist(), lambda later, aim: max(aim, discount * later - holding))
    return np.fromiter(prices, float, len(aims))
