"""Where stock spends its time under a rule. Arrays are indexed [x2, x1]."""

import math
from typing import NamedTuple

import numpy as np

from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.engines.boxes import box_of, padded
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.native import native

# The operating range may miss a tenth of `tol` of the time. Each stock gets a little under half
# of that, which leaves some for the time beyond the states that are measured.
_SHARE_OF_TOL = 0.045
_LEAST_TOL = 1e-13  # no profit is proved more closely than this
#: A box measures a range well if it is this much larger.
ROOM = 1.3
# Measuring starts on this box, grows it by at most this factor a step, and ends at this size.
_FIRST_GUESS, _MOST_GROWTH, _MOST_STATES = (64, 32), 4, 1_500_000


class Occupancy(NamedTuple):
    #: Of long-run time where that exists, and otherwise of discounted time.
    shares: Floats
    #: The corner of the operating range. Where the box is too small to show it, it is
    #: extrapolated, or infinite if the shares do not fall.
    corner: tuple[float, float]


def share_outside(tol: float) -> float:
    """The share of time that each stock may spend beyond the operating range."""
    return _SHARE_OF_TOL * max(tol, _LEAST_TOL)


def occupancy(problem: Problem, actions: Actions, tol: float, guess: Box) -> Occupancy:
    """Measure on as little of `actions` as holds the range, starting from a `guess` at it."""
    whole = box_of(actions)
    cut = min(guess[0], whole[0]), min(guess[1], whole[1])
    while True:
        found = _measure(problem, actions[: cut[1] + 1, : cut[0] + 1], share_outside(tol))
        n1, n2 = (
            side if end < side else int(min(max(end, side + 1) * ROOM + 1, most))
            for end, side, most in zip(found.corner, cut, whole, strict=True)
        )
        if (n1, n2) == cut:
            return found
        cut = n1, n2


def occupancy_beyond(problem: Problem, actions: Actions, tol: float) -> Occupancy:
    """The same for a rule that goes on as at the border of `actions`, cut to the range.

    Stock that grows without end can have a range of millions. Its corner is then extrapolated,
    and the shares cover only its first part.
    """
    box = _FIRST_GUESS
    while True:
        found = _measure(problem, padded(actions, box), share_outside(tol))
        n1, n2 = (
            side if end < side else int(min(max(end, side) * ROOM, _MOST_GROWTH * side))
            for end, side in zip(found.corner, box, strict=True)
        )
        if (n1, n2) == box or n1 * n2 > _MOST_STATES:
            break
        box = n1, n2
    x1, x2 = (int(e) if e < math.inf else n for e, n in zip(found.corner, box, strict=True))
    return Occupancy(found.shares[: x2 + 1, : x1 + 1].copy(), (x1, x2))


def _measure(problem: Problem, actions: Actions, outside: float) -> Occupancy:
    model = Truncated(problem, "block", "block").compiled
    entered = np.ascontiguousarray(actions[: max(native.coupled_size(actions.copy())[1], 1)])

    def measured(leak: float) -> Occupancy:
        shares = np.zeros(actions.shape)
        native.occupancy(model, entered, leak, shares[: len(entered)], 1)
        shares /= shares.sum()
        return Occupancy(shares, (_end(shares.sum(0), outside), _end(shares.sum(1), outside)))

    if problem.alpha == 0:
        return measured(0.0)
    discounted = measured(problem.alpha)
    if problem.forced_inflow >= problem.params.demand_rate:
        return discounted
    long_run = measured(0.0)
    if _piles_up(problem, long_run.corner, box_of(actions)):
        return discounted
    (a1, a2), (b1, b2) = discounted.corner, long_run.corner
    return Occupancy(long_run.shares, (max(a1, b1), max(a2, b2)))


def _piles_up(problem: Problem, corner: tuple[float, float], box: Box) -> bool:
    """Whether returns are kept to avoid a fee, and come as fast as they can be used or faster."""
    p = problem.params
    if corner[0] < box[0] and corner[1] < box[1]:
        return False
    usable = min(p.remanufacturing_rate, p.demand_rate - problem.forced_inflow)
    is_overloaded = p.return_rate > usable or math.isclose(p.return_rate, usable)
    is_kept = Marginals(problem).always_accept_from() < math.inf
    return is_kept and (is_overloaded or math.inf in corner)


def _end(shares: Floats, outside: float) -> float:
    """The least level of one stock that leaves no more than `outside` of the time above it."""
    length = len(shares)
    if length == 1 or shares[-1] * length <= outside:
        return max(int(np.count_nonzero(shares[::-1].cumsum() > outside)) - 1, 0)
    # The tail leaves the box. Continue it at the rate at which it falls, clear of both ends.
    first, last = length // 2, length * 3 // 4
    if not 0 < shares[last] < shares[first]:
        return math.inf
    fall = math.log(shares[first] / shares[last]) / (last - first)
    return max(last + math.log(shares[last] / -math.expm1(-fall) / outside) / fall, length - 1)
