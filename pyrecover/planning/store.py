"""The prices at which the upper bound's firm trades the units that lie past its box.

Any prices give a true bound, if none rises faster than it costs to hold a unit. The fluid model's
give a close one.
"""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from pyrecover.model.problem import Floats
from pyrecover.planning.chain import Chain, sale_prices, ticks_per_time
from pyrecover.planning.fluid import FluidPath
from pyrecover.planning.scenario import Scenario

# The firm tells the time by its ticks. It is seldom wrong by more than so many deviations.
_CLOCK_DEVIATIONS = 4
# The exponent is cut here, far past any price that matters, so that it cannot overflow.
_MOST_GROWTH = 50


class Store:
    def __init__(
        self, scenario: Scenario, path: FluidPath, pack: int, is_past: Sequence[bool]
    ) -> None:
        """`is_past` tells, for each stock, whether the start lies past the box."""
        self._scenario, self._path, self._pack, self._is_past = scenario, path, pack, is_past

    def prices(self, chain: Chain, rate: float, ticks: int, last: Floats) -> Floats:
        """By the ticks that are left in the chain's period."""
        period, path, columns = chain.period, self._path, []
        times, kept = period.end - np.arange(ticks) / rate, 1 - period.alpha / rate
        for axis, fetched in enumerate(sale_prices(period)):
            aims = np.interp(times, path.ends - path.durations / 2, path.prices[:, axis])
            aims = np.minimum(self._pack * aims, self._most(axis, times))
            aims = np.maximum(aims, fetched) if self._scenario.can_scrap else aims
            aims[0] = max(aims[0], last[axis])
            columns.append(_slowed(aims, kept, chain.problem.holding_costs[axis] / rate))
        return np.stack(columns, axis=1)

    def steady_prices(self) -> Floats:
        horizon = np.array([self._scenario.horizon])
        most = np.concatenate([self._most(axis, horizon) for axis in (0, 1)])
        if self._scenario.can_scrap:
            most = np.maximum(most, sale_prices(self._scenario.all_periods[-1]))
        prices: Floats = np.minimum(self._pack * self._path.steady_prices, most)
        return prices

    def _most(self, axis: int, times: Floats) -> Floats:
        """Units past the box at the start are given up, so the price must start at what they fetch.

        It then rises as fast as it may. A lower price would pay the firm to stay at the side.
        """
        if not self._is_past[axis]:
            return np.full(len(times), math.inf)
        scenario, first = self._scenario, self._scenario.all_periods[0]
        fetched, rate = sale_prices(first)[axis], ticks_per_time(scenario, first)
        holding = min(scenario.problem(p).holding_costs[axis] for p in scenario.all_periods)
        alpha = min(period.alpha for period in scenario.all_periods)
        wait = _CLOCK_DEVIATIONS * math.sqrt(first.duration / rate) if rate else math.inf
        held = np.maximum(times - wait, 0)
        if alpha:
            held = np.expm1(np.minimum(alpha * held, _MOST_GROWTH)) / alpha
        most: Floats = fetched + max(holding + alpha * fetched, 0) * held
        return most


def _slowed(aims: Floats, kept: float, cost: float) -> Floats:
    prices = accumulate(aims.tolist(), lambda later, aim: max(aim, kept * later - cost))
    return np.fromiter(prices, float, len(aims))
