"""How much of the quadrant holds a rule's switching curves."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions

_BORDER = 4  # states shown beyond a curve's end
_AFFORDABLE_BAND = 400


@dataclass(frozen=True)
class Curves:
    """What the marginal bounds tell of the rule far from the origin."""

    marginals: Marginals

    @cached_property
    def always_accept_from(self) -> float:
        return self.marginals.always_accept_from()

    @cached_property
    def settled_from(self) -> float:
        return self.marginals.settled_from()

    @cached_property
    def is_closed(self) -> bool:
        """Whether returns are disposed of far out, in every direction."""
        m, problem = self.marginals, self.marginals.problem
        p = problem.params
        if problem.alpha == 0 and p.remanufacturing_rate > 0:
            return p.serviceable_holding_cost > 0 and p.return_holding_cost > 0
        return m.return_cap(0, serviceable=m.serviceable_floor) <= p.salvage_value

    @property
    def surely_end(self) -> bool:
        """False also if acceptance only fades into a tie as the queue grows."""
        return (
            self.is_closed
            and self.marginals.idle_return < self.marginals.problem.params.salvage_value
        )

    def last_row(self, actions: Actions) -> float:
        """The x2 up to which the curves reach, with a border. Infinite if they leave the box."""
        m = self.marginals
        if self.always_accept_from <= _AFFORDABLE_BAND:
            return self.always_accept_from + _BORDER
        if m.return_cap(0) <= m.problem.params.salvage_value:
            return 0
        inside = actions[:-1] if self.is_closed else actions[:-1, :1]
        disposes = np.bitwise_or.reduce(inside, axis=1) & ACCEPT == 0
        if not (disposes[-1:] if self.is_closed else disposes).any():
            return math.inf
        first = len(disposes) - disposes[::-1].argmin() if self.is_closed else disposes.argmax()
        return min((0 if disposes.all() else int(first)) + _BORDER, len(inside))

    def base_stock(self, actions: Actions) -> int:
        """The x1 up to which manufacturing runs, with a border. Zero if it never idles."""
        idles = actions[0] & MANUFACTURE == 0
        return int(idles.argmax()) + _BORDER if idles.any() else 0

    def last_column(self, actions: Actions) -> float:
        """The x1 up to which the curves reach, with a border. Infinite if they leave the box."""
        problem = self.marginals.problem
        p = problem.params
        if problem.alpha == 0 and p.serviceable_holding_cost == 0:
            return 0  # stock is free, so no curve need ever end
        ending = ACCEPT if self.is_closed else 0
        if "manufacturing" in problem.control:
            ending |= MANUFACTURE
        if "remanufacturing" in problem.control and problem.early_cost > p.return_holding_cost:
            ending |= REMANUFACTURE
        going_on = np.bitwise_or.reduce(actions, axis=0) & ending
        keeps_for_free = self.marginals.idle_return == 0 and "remanufacturing" in problem.control
        if self.always_accept_from > 0 and not (keeps_for_free and problem.alpha == 0):
            going_on |= actions[0] & ACCEPT
        end = math.inf if going_on.all() else int((going_on == 0).argmax())
        return min(end, self.settled_from) + _BORDER
