"""Where a rule spends its time, and how far that reaches past a box."""

import math
from dataclasses import dataclass

import numpy as np

from pyrecover.model.decisions import ACCEPT
from pyrecover.model.fluid import Fluid
from pyrecover.model.problem import Floats
from pyrecover.solver.engines.layered.iteration import Iteration

# A tail that ends in the box is measured over the stretch in which it falls by this last factor.
_LAST_STRETCH = 300
# One that leaves it is measured between these shares of the side: past the bulk, and clear of the
# edge. That is trusted only if the side is so many times the tail's length, and no more than this
# share of the time lies further out.
_TAIL_FROM, _TAIL_TO = 0.7, 0.9
_LEAST_LENGTHS, _MOST_IN_TAIL = 4.5, 0.05
# The shares of time are solved to this part of the share that may lie outside the range.
_SHARPER = 0.1
# A long run is looked for up to this many times the reach of the discounted time.
_FAR_PAST = 3


@dataclass(frozen=True)
class Tail:
    """How the time falls off along one stock."""

    #: The level that holds all but the allowed share. Infinite if the box gives no sign of it.
    end: float
    #: The units over which the time falls by a factor of e. Zero if the rule itself ends the stock.
    length: float
    #: Whether the stock grows without limit. Its end is then an estimate, which no box need hold.
    is_growing: bool = False


@dataclass(frozen=True)
class Usage:
    #: By [x2, x1]: the long-run share of time where that exists, or else the discounted one.
    shares: Floats
    #: Along x1 and x2: the longer of the long-run tail and the discounted one.
    tails: tuple[Tail, Tail]
    #: Whether the discounted time may reach further than the long run does.
    needs_discounted: bool


def usage_of(solved: Iteration, fluid: Fluid, outside: float, before: Usage | None) -> Usage:
    """Where the rule in hand spends all but the share `outside` of its time.

    Time from empty stocks seldom reaches further than the long run. If it did not in the smaller
    box `before`, it is not solved for again.
    """
    rates = [0.0] if fluid.has_long_run else []
    if not rates or (fluid.problem.alpha and (before is None or before.needs_discounted)):
        rates.append(fluid.problem.alpha)
    shares = [solved.time_shares(rate, _SHARPER * outside) for rate in rates]
    longest = list(fluid.excursions)
    if not (solved.actions[:, :-1, int(_TAIL_FROM * solved.box[0])] & ACCEPT).any():
        longest[0] = fluid.forced_excursion  # no return is accepted that far out
    by_axis = [
        [tail_of(each.sum(axis), outside / 2, longest[axis]) for each in shares] for axis in (0, 1)
    ]
    if len(rates) > 1 and _piles_up(fluid, by_axis[1], solved.box[1]):
        return Usage(shares[1], (by_axis[0][1], by_axis[1][1]), needs_discounted=True)
    along_x1, along_x2 = (
        Tail(fluid.reach_of_growth(axis, outside), 0.0, is_growing=True)
        if fluid.growth[axis] is not None and fluid.problem.alpha
        else max(tails, key=lambda tail: tail.end)
        for axis, tails in enumerate(by_axis)
    )
    needs_discounted = len(rates) > 1 and any(
        discounted.end > long_run.end or long_run.end == math.inf
        for long_run, discounted in by_axis
    )
    return Usage(shares[0], (along_x1, along_x2), needs_discounted)


def _piles_up(fluid: Fluid, tails: list[Tail], rows: int) -> bool:
    """Whether returns are kept to avoid a fee, and the rule, unlike the rates, lets them mount.

    With high interest it may not pay to work them off, so that there is no long run.
    """
    long_run, discounted = tails
    is_kept = fluid.floors.top > fluid.salvage
    return is_kept and long_run.end == math.inf and rows >= _FAR_PAST * discounted.end


def tail_of(shares: Floats, outside: float, longest: float) -> Tail:
    """The tail of a distribution over one stock.

    Past the box it is taken to fall geometrically, with a length of `longest` at most.
    """
    side = len(shares) - 1
    above = np.cumsum(shares[::-1])[::-1]  # the time at each level or higher
    end = int(np.count_nonzero(above > outside)) - 1
    if not side or (end < side and above[end + 1] == 0):
        return Tail(end, 0.0)
    if end < side:
        start = max(int(np.count_nonzero(above > _LAST_STRETCH * outside)) - 1, 0)
        return Tail(end, (end + 1 - start) / math.log(above[start] / above[end + 1]))
    first, last = int(_TAIL_FROM * side), int(_TAIL_TO * side)
    fall = math.log(shares[first] / shares[last]) if shares[first] > shares[last] > 0 else 0.0
    length = min((last - first) / fall if fall else math.inf, longest)
    if side < _LEAST_LENGTHS * length or above[last] > _MOST_IN_TAIL:
        return Tail(math.inf, math.inf)
    beyond = max(above[last], shares[last] * length)
    return Tail(max(last + length * math.log(beyond / outside), side + 1), length)
