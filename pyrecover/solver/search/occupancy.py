"""The operating range: where a policy spends its time, and how far that reaches past a box.

The *occupation measure* of a policy is its share of time in each state, starting from empty
stocks. It solves the transposed linear equations of the policy. Along each stock, its *tail* falls
about geometrically, so a box that shows the beginning of the tail also tells where it ends.
"""

import math
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import ACCEPT
from pyrecover.model.fluid import Fluid
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.model.queues import mean_excursion
from pyrecover.solver.engines import BoxSolver
from pyrecover.solver.engines.boxes import padded, shape_of
from pyrecover.solver.engines.paper.policy_iteration import PolicyIteration
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.monitor import Monitor

# A tail that ends in the box is measured over the last stretch in which it falls by this factor.
_LAST_STRETCH = 300
# A tail that leaves the box is measured between these shares of the side, which are past the bulk
# of the time and clear of the boundary.
_TAIL_FROM, _TAIL_TO = 0.7, 0.9
# That is trusted only if the side is this many times the tail's length, and at most this share of
# the time lies further out.
_LEAST_LENGTHS, _MOST_IN_TAIL = 4.5, 0.05
# The measure is solved to this fraction of the share of time that may lie outside the range.
_ACCURACY = 0.2
# The long run is looked for up to this many times the reach of the discounted time.
_FAR_PAST = 3
# A given policy is measured on a box that starts at the first size. It grows by at most the second
# factor a step, until it exceeds the range by the third factor or has the last number of states.
_FIRST_BOX, _MOST_GROWTH, _ROOM, _MOST_STATES = (64, 32), 4, 1.3, 1_500_000


class Tail(NamedTuple):
    """How the time falls off along one stock.

    Attributes:
        end: The level that holds all but the allowed share. Infinite if the box does not show it.
        length: The units over which the time falls by a factor of e. It is zero if the policy
            itself keeps the stock from going further.
        is_growing: Whether the stock grows without limit. Its end is then an estimate, which no
            box needs to hold.
    """

    end: float
    length: float
    is_growing: bool = False


class Occupation(NamedTuple):
    """The occupation measure on a box.

    Attributes:
        shares: By [x2, x1], the long-run share of time if that exists, or else the discounted one.
        tails: Along x1 and x2, the longer of the long-run tail and the discounted one.
        needs_discounted: Whether the discounted time may reach further than the long run.
    """

    shares: Floats
    tails: tuple[Tail, Tail]
    needs_discounted: bool

    @property
    def corner(self) -> Box:
        """The corner of the operating range. A tail that shows no end is cut at the box."""
        sides = zip(self.tails, self.shares.T.shape, strict=True)
        n1, n2 = (math.ceil(tail.end) if tail.end < math.inf else n - 1 for tail, n in sides)
        return n1, n2

    def within(self, box: Box) -> Floats:
        """By [x1, x2], the shares on the part of the operating range that `box` holds."""
        n1, n2 = map(min, self.corner, box)
        return self.shares[: n2 + 1, : n1 + 1].T.copy()


def occupation_of(
    solver: BoxSolver, fluid: Fluid, outside: float, needs_discounted: bool
) -> Occupation:
    """Where each stock spends all but the share `outside` of its time, under the solver's policy.

    Discounted time seldom reaches further than the long run. So where a long run exists, the
    discounted time is solved for only if `needs_discounted` is set.
    """
    problem, m = fluid.problem, fluid.marginals
    rates = [0.0] if fluid.growth == (None, None) and not fluid.is_open_ended else []
    if not rates or (problem.alpha and needs_discounted):
        rates.append(problem.alpha)
    shares = [solver.time_shares(rate, _ACCURACY * outside) for rate in rates]
    accepts_far_out = (solver.actions[:, :-1, int(_TAIL_FROM * solver.box[0])] & ACCEPT).any()
    longest = excursions(fluid, accepts=bool(accepts_far_out))[0], excursions(fluid)[1]
    by_stock = [
        [tail_of(each.sum(stock), outside, longest[stock], limit) for each in shares]
        for stock, limit in enumerate(problem.limits)
    ]
    if len(rates) > 1 and m.held.top > m.salvage:
        # Returns are kept to avoid a fee. With high interest it may not pay to work them off, so
        # the queue can grow for ever although the line could keep up.
        long_run, discounted = by_stock[1]
        if long_run.end == math.inf and solver.box[1] >= _FAR_PAST * discounted.end:
            return Occupation(shares[1], (by_stock[0][1], discounted), needs_discounted=True)
    along_x1, along_x2 = (
        Tail(fluid.reach_of_growth(stock, outside), 0.0, is_growing=True)
        if fluid.growth[stock] is not None and problem.alpha and tails[0].end >= solver.box[stock]
        else max(tails, key=lambda tail: tail.end)
        for stock, tails in enumerate(by_stock)
    )
    needs_discounted = len(rates) > 1 and any(
        discounted.end > long_run.end or long_run.end == math.inf
        for long_run, discounted in by_stock
    )
    return Occupation(shares[0], (along_x1, along_x2), needs_discounted)


def occupation_of_policy(fluid: Fluid, actions: Actions, outside: float) -> Occupation:
    """The same in the paper's model, for `actions` by [x2, x1] that go on as at their border.

    A stock that grows without limit can have a range of millions. The shares then cover only its
    first part.
    """
    box, model = _FIRST_BOX, Truncated(fluid.problem, "block", "block")
    while True:
        solver = PolicyIteration(model, np.zeros(shape_of(box)), Monitor(1), padded(actions, box))
        occupation = occupation_of(solver, fluid, outside, needs_discounted=True)
        n1, n2 = (
            side if _ROOM * tail.end <= side else int(min(tail.end * _ROOM**2, _MOST_GROWTH * side))
            for tail, side in zip(occupation.tails, box, strict=True)
        )
        if (n1, n2) == box or n1 * n2 > _MOST_STATES:
            return occupation
        box = n1, n2


def excursions(fluid: Fluid, *, accepts: bool = True) -> tuple[float, float]:
    """How far each stock strays above its usual level, if all returns are accepted, or none."""
    events = fluid.problem.events
    demand, returns, forced = events.demand, events.returns, fluid.problem.forced_inflow
    if not accepts:
        return max(mean_excursion(forced, 1, demand.rate, demand.batch), demand.batch), 0.0
    parcel = returns.batch if fluid.rebuilt else 1.0
    surplus = mean_excursion(forced + fluid.rebuilt, parcel, demand.rate, demand.batch)
    queue = mean_excursion(returns.rate, returns.batch, events.remanufacturing.rate, 1)
    if fluid.line_may_idle and returns.rate:
        queue = max(queue, surplus)  # the surplus is held as returns
    return surplus, queue


def tail_of(shares: Floats, outside: float, longest: float, limit: int | None = None) -> Tail:
    """The tail of a distribution over one stock, which ends where the share `outside` is left.

    Past the box it is taken to fall geometrically, with a length of at most `longest`.
    """
    side = len(shares) - 1
    above = np.cumsum(shares[::-1])[::-1]  # the time at each level or higher
    end = int(np.count_nonzero(above > outside)) - 1
    if not side or end == limit or (end < side and above[end + 1] == 0):
        return Tail(end, 0.0)
    if end < side:
        start = max(int(np.count_nonzero(above > _LAST_STRETCH * outside)) - 1, 0)
        return Tail(end, (end + 1 - start) / math.log(above[start] / above[end + 1]))
    first, last = int(_TAIL_FROM * side), int(_TAIL_TO * side)
    fall = math.log(shares[first] / shares[last]) if shares[first] > shares[last] > 0 else 0.0
    length = min((last - first) / fall if fall else math.inf, longest)
    if side < _LEAST_LENGTHS * length or above[last] > _MOST_IN_TAIL or not length:
        return Tail(math.inf, math.inf)
    beyond = max(above[last], shares[last] * length)
    reach = max(last + length * math.log(beyond / outside), side + 1)
    return Tail(reach if limit is None else min(reach, limit), length)
