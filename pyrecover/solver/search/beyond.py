"""The rule past the states that are solved: their border, carried on as the fluid model has it.

It is an estimate, which only has to be sensible. Arrays here are indexed [x1, x2].
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyrecover.model.decisions import ACCEPTING, REMANUFACTURING, RETURNS, Decision
from pyrecover.model.fluid import Fluid
from pyrecover.model.problem import Actions, Flags
from pyrecover.policies.policy import Stocks

# Past the window the rule changes only at stocks that are this ratio apart.
_RATIO = 1.02
# A curve that has not ended in the window is taken to lie at least this many times as far out.
_LEAST_REACH = 2


def far_levels(side: int, end: int) -> Stocks:
    """The stocks past a window's `side`, up to `end`, at which the rule can change."""
    count = int(math.log(end / (side + 1), _RATIO)) + 2 if end > side else 0
    levels: Stocks = np.unique(np.ceil((side + 1) * _RATIO ** np.arange(count)).astype(np.int64))
    return levels[levels <= end]


def on_levels(stocks: Stocks, side: int) -> Stocks:
    """Each stock past `side`, lowered to the nearest of its `far_levels`."""
    levels = np.append(0, far_levels(side, int(stocks.max(initial=0))))
    return np.where(stocks > side, levels[np.searchsorted(levels, stocks, "right") - 1], stocks)


class Beyond:
    def __init__(self, fluid: Fluid) -> None:
        self._fluid, self._marginals = fluid, fluid.marginals

    def says_yes(
        self, decision: Decision, table: Actions, border: Flags, x1: Stocks, x2: Stocks
    ) -> Flags:
        """For a column of `x1` and a row of `x2`. `border` is what the nearest solved ones say."""
        n1, n2 = table.shape[0] - 1, table.shape[1] - 1
        if decision.stock == RETURNS:
            is_wanted = self._wants_a_return(x1, x2, n1, n2)
            if decision == ACCEPTING:
                return border & is_wanted | (x2 >= self._marginals.always_accept_from())
            return border | ~is_wanted & (x2 > 1)
        if not decision.yes_below:
            return np.asarray(border | (x1 > max(self._level(self._marginals.given_up.right), n1)))
        limit, further = _limit_on_top(table, decision), np.maximum(x2 - n2, 0)
        if decision == REMANUFACTURING:
            # A line that cannot keep up with demand has to run the sooner, the more there is to do.
            is_slow = self._fluid.capacity < self._fluid.open_demand
            runs_further = (further > 0) & (x1 < limit + is_slow * further)
            return np.asarray(border & (x1 <= n1 + is_slow * x2) | runs_further)
        # Further returns stand in for new units, but only as fast as the line can finish them.
        floor = max(self._busy_base_stock, _limit_on_top(table, REMANUFACTURING) / 2)
        level = np.maximum(limit - self._marginals.good_share * further, floor)
        is_wanted = x1 <= max(self._fluid.base_stock + self._fluid.supply_level, n1)
        return np.asarray(border & is_wanted & ((further == 0) | (x1 < level)))

    def _wants_a_return(self, x1: Stocks, x2: Stocks, n1: int, n2: int) -> Flags:
        fluid, (reach, height) = self._fluid, self._fluid.accept_corner
        if self._marginals.held.top > self._marginals.salvage:
            reach = height = math.inf  # holding it for ever beats the fee
        elif self._marginals.given_up.right > self._marginals.finished(self._marginals.salvage):
            reach = math.inf  # it is worth finishing only to be cleared
        reach = max(reach + fluid.base_stock, _LEAST_REACH * (n1 + 1))
        height = max(
            height + fluid.base_stock if height else fluid.most_returns, _LEAST_REACH * (n2 + 1)
        )
        return x1 / reach + x2 / height < 1

    def _level(self, cost: float) -> float:
        return self._fluid.base_stock + self._fluid.stock_worth(cost)

    @cached_property
    def _busy_base_stock(self) -> float:
        """Up to which new units are needed, if a line that never lacks work falls short."""
        problem = self._fluid.problem
        if self._fluid.capacity >= self._fluid.open_demand:
            return 0
        params = problem.params
        interest = {"interest_rate": params.alpha} if params.is_discounted else {}
        busy = params.replace(return_rate=params.remanufacturing_rate, **interest)
        fluid = Fluid(replace(problem, params=busy))
        return fluid.base_stock + fluid.supply_level


def _limit_on_top(table: Actions, decision: Decision) -> int:
    """The first x1 that says no in the top row, or the one past its end."""
    return int(np.append(table[:, -1] & decision.bit, 0).argmin())
