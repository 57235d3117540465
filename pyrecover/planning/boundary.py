"""What a unit is worth at the sides of a box, and a bound that needs no box at all.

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
from dataclasses import replace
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
    room = (scenario.limits[0] or math.inf) - box[0]
    if scenario.can_scrap and room >= scenario.params.purchase_lot:
        return prices
    if room < math.inf:
        prices[:, 0] = -2 * money_at_stake(scenario, box)
        return prices
    aside = _set_aside_worths(scenario)[:, 0]
    prices[:, 0] = np.minimum(aside[:-1], aside[1:])
    return prices


def excess_prices(scenario: Scenario, stakes: float) -> Floats:
    """What the restricted model gets, at the horizon, for a unit past each side of the steady box.

    It gives the unit up, or else sets it aside. Where a limit or a line that never stops prevents
    that, all that is at stake is taken as lost.
    """
    assert scenario.steady
    if scenario.can_scrap:
        return sale_prices(scenario.steady.params)
    shelf_limit, return_limit = scenario.limits
    may_set_aside = (
        shelf_limit is None,
        return_limit is None and "remanufacturing" in scenario.control,
    )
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

    def steady(self) -> Floats:
        """The prices that hold for ever after the forecast."""
        scenario = self._scenario
        assert scenario.steady
        horizon = np.array([scenario.horizon])
        highest = np.concatenate([self._highest(axis, horizon) for axis in (0, 1)])
        prices = np.minimum(self._path.steady_prices, highest)
        floored: Floats = np.maximum(prices, idle_worth(scenario, scenario.steady))
        return floored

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


def crude_upper_bound(scenario: Scenario, path: FluidPath) -> float:
    """A bound that rests on the mean rates alone, for a plan in packs.

    Any event may be skipped, orders are free, and stock can be traded at the fluid prices. Within a
    step, a price moves in a straight line, and no faster than it costs to hold a unit.
    """
    steps = [
        (replace(period, duration=duration), aim)
        for period, duration, aim in zip(path.periods, path.durations, path.prices, strict=True)
        if period is not scenario.steady
    ]
    steps += [(scenario.steady, path.steady_prices)] if scenario.steady else []
    prices, total = path.steady_prices, 0.0
    under_way = np.zeros(len(scenario.problem(steps[0][0]).events))
    for step, aim in reversed(steps):
        events, floor = scenario.problem(step).events, idle_worth(scenario, step)
        last = prices = np.maximum(prices, floor)
        if step.duration < math.inf:
            holding = np.array(scenario.problem(step).holding_costs) * step.duration
            prices = np.maximum.reduce(
                [aim, floor, (last - holding) / (1 + step.alpha * step.duration)]
            )
        table = [
            (e.rate, e.declined.reward, e.reward, mean_step(e), mean_step(e, 1)) for e in events
        ]
        rates, declined, rewards, x1, x2 = np.transpose(table)
        taken = [rewards + x1 * s1 + x2 * s2 for s1, s2 in (prices, last)]
        worths = np.max([declined, *taken], axis=0)
        # A unit or an order under way is worth a share of its outcome, so it gains as that rises.
        staged = worths * [event.stage_name is not None for event in events]
        total += np.maximum(under_way - staged, 0).sum()
        total = step.discounted_duration * (rates * worths).sum() + step.discount * total
        under_way = staged
    return float(total + under_way.sum() + (prices * scenario.start).sum())
