"""How much of the quadrant holds a rule's switching curves. Arrays are indexed [x2, x1]."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions

#: The states that are shown beyond a curve's end.
BORDER = 4
# A fee makes a band of disposal, above which returns are accepted again. The curves are taken to
# include its top if that lies within this many rows.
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
    def never_accepts(self) -> bool:
        return self.marginals.return_cap(0) <= self.marginals.salvage

    @cached_property
    def is_closed(self) -> bool:
        """Whether returns are disposed of far out, in every direction."""
        m = self.marginals
        if m.problem.alpha == 0 and not m.problem.has_one_row:
            return not m.has_free_stock
        return m.return_cap(0, serviceable=m.serviceable_floor) <= m.salvage

    @property
    def surely_end(self) -> bool:
        """Whether they are closed, and acceptance does not just fade into a tie further out."""
        return self.is_closed and self.marginals.idle_return < self.marginals.salvage

    def corner(self, actions: Actions, least_row: int) -> tuple[float, float]:
        """Where the curves end, with a border. Infinite on a side through which they leave.

        The lines' curves go on moving with x2, so they count only up to the last row that accepts
        a return, or to `least_row` if that is higher.
        """
        last_row = 0 if self.marginals.problem.has_one_row else self._last_row(actions)
        rows = int(min(max(last_row, least_row) + 1, max(len(actions) - 1, 1)))
        return self._last_column(actions[:rows]), last_row

    def _last_row(self, actions: Actions) -> float:
        if self.always_accept_from <= _AFFORDABLE_BAND:
            return self.always_accept_from + BORDER
        if self.never_accepts:
            return 0
        inside = actions[:-1]  # the top row only shows its slope
        bits = np.bitwise_or.reduce(inside, axis=1) if self.is_closed else inside[:, 0]
        accepts = (bits & ACCEPT).tobytes()  # bytes are searched faster than short arrays
        if (first := accepts.find(0)) < 0:
            return math.inf
        if self.is_closed:
            # The last run of rows that dispose. Any above it accept only for the top's slope.
            first = accepts.rfind(ACCEPT, 0, accepts.rfind(0)) + 1
        return min(first + BORDER, len(inside))

    def _last_column(self, actions: Actions) -> float:
        m, problem = self.marginals, self.marginals.problem
        if problem.alpha == 0 and m.serviceable_floor == 0:
            return 0  # stock is free, so no curve need ever end
        ending = ACCEPT if self.is_closed else 0
        if "manufacturing" in problem.control:
            ending |= MANUFACTURE
        if "remanufacturing" in problem.control and m.waiting_share < 1:
            ending |= REMANUFACTURE
        going_on = np.bitwise_or.reduce(actions, axis=0) & ending
        keeps_for_free = m.idle_return == 0 and "remanufacturing" in problem.control
        if self.always_accept_from > 0 and not (keeps_for_free and problem.alpha == 0):
            going_on |= actions[0] & ACCEPT
        end = going_on.tobytes().find(0)
        return min(end if end >= 0 else math.inf, self.settled_from) + BORDER
