"""Where the switching curves end.

A *switching curve* separates the states in which a decision is yes from those in which it is no.
The curves are *closed* if returns are disposed of far from the origin in every direction. That can
fail, for example when a disposal fee is so high that it pays to hold a return for ever.

The bounds on marginal values (`model.marginals`) tell which case holds. The actions of a solved
box then tell the *corner* of the curves: the least x1 and x2 past which they show nothing new.
"""

import math

import numpy as np

from pyrecover.model.decisions import ACCEPT, CLEAR, REMANUFACTURE, REMANUFACTURING, SERVICEABLE
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions
from pyrecover.solver.search.goal import BORDER

# A fee makes a band of disposal. The curves include its top if that is no higher than this.
_HIGHEST_BAND = 400


class Curves:
    """What the bounds on marginal values say about the policy far from the origin.

    Attributes:
        always_accept_from: The x2 from which every return is accepted, or infinity.
        settled_from: The x1 from which no decision changes any more, or infinity.
        never_accepts: Whether every return is disposed of.
        is_closed: Whether returns are disposed of far out, in every direction.
        surely_end: Whether they are closed, and acceptance does not merely fade into a tie.
        always_rebuilds: Whether a return costs as much to hold as a unit, so that it never waits.
    """

    def __init__(self, marginals: Marginals) -> None:
        self.marginals = m = marginals
        self.always_accept_from, self.settled_from = m.always_accept_from(), m.settled_from()
        self.never_accepts = m.return_cap(0) <= m.salvage
        if m.problem.limits[SERVICEABLE] is not None:
            self.is_closed = m.held.top < m.salvage  # only x2 can be far out
        elif m.least.right == -math.inf or (m.has_free_stock and not m.problem.has_one_row):
            self.is_closed = not m.has_free_stock
        else:
            self.is_closed = m.return_cap(0, serviceable=m.least.right) <= m.salvage
        self.surely_end = self.is_closed and m.held.top < m.salvage
        self.always_rebuilds = m.waiting_share == 1

    def corner(self, actions: Actions, least_row: int) -> tuple[float, float]:
        """Where the curves end, with a border. It is infinite on a side through which they leave.

        `actions` is indexed [layer, x2, x1]. The lines' curves go on moving with x2, so they count
        only up to the last row that accepts a return, or up to `least_row` if that is higher.
        """
        problem = self.marginals.problem
        # Flip the bits of scrapping and clearing, so that every bit means "more stock".
        giving_up = sum(step.decision.bit for step in problem.instants)
        more = actions ^ np.uint8(giving_up) if giving_up else actions
        more = more[0] if len(more) == 1 else np.bitwise_or.reduce(more)
        last_row = 0 if problem.has_one_row else self._last_row(more)
        rows = int(min(max(last_row, least_row) + 1, max(len(more) - 1, 1)))
        return problem.within_limits((self._last_column(more[:rows]), last_row))  # type: ignore[arg-type]

    def _last_row(self, actions: Actions) -> float:
        if self.always_accept_from <= _HIGHEST_BAND:
            return self.always_accept_from + BORDER
        if self.never_accepts:
            return 0
        inside = actions[:-1]  # the top row shows only the effect of its slope
        bits = np.bitwise_or.reduce(inside, axis=1) if self.is_closed else inside[:, 0]
        accepts = (bits & ACCEPT).tobytes()  # bytes are searched faster than short arrays
        first = accepts.find(0)
        if first < 0:
            return math.inf
        if self.is_closed:
            # Take the last run of rows that dispose. Any above it accept only for the slope.
            first = accepts.rfind(ACCEPT, 0, accepts.rfind(0)) + 1
        return min(first + BORDER, len(inside))

    def _last_column(self, actions: Actions) -> float:
        m, problem = self.marginals, self.marginals.problem
        if m.has_free_shelf:
            return 0  # stock costs nothing, so no curve need ever end
        ending = sum(d.bit for d in problem.decisions if d.stock == SERVICEABLE)
        if self.always_rebuilds:
            ending &= ~REMANUFACTURE
        if self.is_closed:
            ending |= ACCEPT
        if problem.instants:  # where the shelf is cleared at once, the other decisions only repeat
            actions = actions * (actions & CLEAR > 0)
        going_on = np.bitwise_or.reduce(actions, axis=0) & ending
        keeps_for_free = m.has_free_stock and REMANUFACTURING in problem.decisions
        rebuilds_to_clear = m.given_up.right > m.finished(m.salvage)
        if self.always_accept_from > 0 and not (keeps_for_free or rebuilds_to_clear):
            going_on |= actions[0] & ACCEPT
        end = going_on.tobytes().find(0)
        return min(end if end >= 0 else math.inf, self.settled_from) + BORDER
