"""How much of the quadrant holds a rule's switching curves."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyrecover.model.decisions import ACCEPT, CLEAR, REMANUFACTURING, SERVICEABLE
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions
from pyrecover.solver.search.tuning import Tuning


@dataclass(frozen=True)
class Curves:
    """What the marginal bounds tell of the rule far from the origin."""

    marginals: Marginals
    tuning: Tuning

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
        if m.problem.limits[SERVICEABLE] is not None:
            return m.held.top < m.salvage  # there is no far out but up
        if m.least.right == -math.inf or (m.has_free_stock and not m.problem.has_one_row):
            return not m.has_free_stock
        return m.return_cap(0, serviceable=m.least.right) <= m.salvage

    @property
    def surely_end(self) -> bool:
        """Whether they are closed, and acceptance does not just fade into a tie further out."""
        return self.is_closed and self.marginals.held.top < self.marginals.salvage

    def corner(self, actions: Actions, least_row: int) -> tuple[float, float]:
        """Where the curves end, with a border. Infinite on a side through which they leave.

        The lines' curves go on moving with x2, so they count only up to the last row that accepts
        a return, or to `least_row` if that is higher.
        """
        problem = self.marginals.problem
        # From here on a bit means "more stock" for every decision, in one layer or another.
        sheds = sum(decision.bit for decision in problem.decisions if not decision.yes_below)
        more = actions ^ np.uint8(sheds) if sheds else actions
        more = more[0] if len(more) == 1 else np.bitwise_or.reduce(more)
        last_row = 0 if problem.has_one_row else self._last_row(more)
        rows = int(min(max(last_row, least_row) + 1, max(len(more) - 1, 1)))
        return problem.within_limits((self._last_column(more[:rows]), last_row))  # type: ignore[arg-type]

    def _last_row(self, actions: Actions) -> float:
        if self.always_accept_from <= self.tuning.highest_band:
            return self.always_accept_from + self.tuning.border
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
        return min(first + self.tuning.border, len(inside))

    def _last_column(self, actions: Actions) -> float:
        m, problem = self.marginals, self.marginals.problem
        if m.has_free_shelf:
            return 0  # stock is free, so no curve need ever end
        ending = ACCEPT if self.is_closed else 0
        for decision in problem.decisions:
            always_runs = decision == REMANUFACTURING and self.always_rebuilds
            ending |= decision.bit * (decision.stock == SERVICEABLE and not always_runs)
        if problem.instants:  # where the shelf is cleared at once, the other answers only repeat
            actions = actions * (actions & CLEAR > 0)
        going_on = np.bitwise_or.reduce(actions, axis=0) & ending
        keeps_for_free = m.has_free_stock and REMANUFACTURING in problem.decisions
        if self.always_accept_from > 0 and not (keeps_for_free or self._pays_to_clear):
            going_on |= actions[0] & ACCEPT
        end = going_on.tobytes().find(0)
        return min(end if end >= 0 else math.inf, self.settled_from) + self.tuning.border

    @property
    def always_rebuilds(self) -> bool:
        """Whether waiting saves nothing, since a return costs as much to hold as a unit."""
        return self.marginals.waiting_share == 1

    @property
    def _pays_to_clear(self) -> bool:
        """Whether a return is worth remanufacturing only to be cleared."""
        m = self.marginals
        return m.given_up.right > m.finished(m.salvage)
