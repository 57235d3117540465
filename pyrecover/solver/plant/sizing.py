"""The next box of a plant's search, its edges, and where its iteration starts.

Every size and slope here is a guess that the proof then checks.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.decisions import ACCEPT, SERVICEABLE
from pyrecover.model.fluid import Fluid, units_of
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.plant.proof import edge_marginals, lower_slopes
from pyrecover.solver.plant.usage import Usage

# A side that shows nothing of its tail grows by this factor, and is then looked at again.
_LEAP = 2.2
# An edge is taken to disturb the last quarter of its side.
_CLEAR = 0.75
# A slope is aimed at the worth of a unit this far along a side, and so errs on the high side.
_AIM = 0.85
# The fall in a return's worth is measured over one part in this many of the clear rows.
_FALL_MEASURED_OVER = 4
# From the window's far corner the queue grows while its line idles, and needs more room.
_WHILE_IDLE = 1.25
# Margins are never less than this, since an edge lures the rule over the last few states.
_LEAST_MARGIN = 4
# By chance, this share of a queue reaches the shelf faster than its mean rate would have it.
_CLIMB_BY_CHANCE = 0.4
# An edge's error is never taken to exceed what is allowed by more than this factor.
_LARGEST_RATIO = 1e13
# The closest decision at the rim of the window leads by about this share of a usual step.
_CLOSEST_SHARE = 0.03


def box_to_see_tails(box: Box, usage: Usage) -> Box:
    """`box`, lengthened along any stock whose tail it does not show."""
    n1, n2 = (
        side if tail.end < math.inf else math.ceil(_LEAP * side)
        for side, tail in zip(box, usage.tails, strict=True)
    )
    return n1, n2


def box_around(window: Box, solved: Iteration, usage: Usage, fluid: Fluid, allowed: float) -> Box:
    """`window`, and a margin over which each edge's error fades to `allowed`."""
    assert solved.slopes
    # The factors of e by which each edge's error has to fall.
    errors = np.subtract(solved.slopes, lower_slopes(solved, fluid))
    falls = np.log(np.clip(errors / allowed, math.e, _LARGEST_RATIO)).tolist()
    right, top = (
        tail.length * fall if tail.length < math.inf else side
        for tail, fall, side in zip(usage.tails, falls, window, strict=True)
    )
    if "remanufacturing" in fluid.problem.control:
        top *= _WHILE_IDLE
    # From the window's far corner, much of the queue can still come onto the shelf, and a lot too.
    right = max(right, min(right + _climb(fluid) * window[1], fluid.busy_excursion * falls[0]))
    right += fluid.problem.params.purchase_lot
    margins = (math.ceil(_LEAST_MARGIN + margin) for margin in (right, top))
    n1, n2 = map(max, solved.box, map(sum, zip(window, margins, strict=True)))
    return n1, n2 if solved.box[1] else 0


def closest_call(fluid: Fluid) -> float:
    """About the least lead that a decision will have, among the few states near a curve's end."""
    # From one level of stock to the next, a unit's worth falls by the cost of waiting for a sale.
    step = fluid.holding_costs(fluid.prices).right / (fluid.event("demand").rate or math.inf)
    has_line = any(decision.line for decision in fluid.problem.decisions)
    return _CLOSEST_SHARE * step * (1 if has_line else max(fluid.problem.params.purchase_lot, 1))


def _climb(fluid: Fluid) -> float:
    """How far x1 may rise, for each return in a long queue, while that is worked off."""
    line, problem = fluid.event("remanufacturing"), fluid.problem
    if not line.rate:
        return 0.0
    surplus = problem.forced_inflow + units_of(line) * line.rate - fluid.event("demand").rate
    shrinking = max(line.rate - fluid.event("return").rate, surplus, math.ulp(0))
    climb = min(max(surplus / shrinking, 0) + _CLIMB_BY_CHANCE, 1) * units_of(line)
    if line.decision not in problem.decisions:
        return climb
    # A line that may idle runs that far only to sell over the edge, which the dearer stock deters.
    serviceable, returned = fluid.holding_costs(fluid.prices)
    return climb * min(returned / serviceable, 1) if serviceable > 0 else climb


def slopes_for(solved: Iteration, fluid: Fluid, box: Box, *, cautious: bool = False) -> Slopes:
    """Slopes that just overrate a unit at each edge of `box`. Higher ones would lure the rule.

    They start from its worth well inside the solved box. Unless `cautious`, they then fall by the
    cost of holding a unit for as long as the stock in front of it takes to go.
    """
    seen_at = [int(_CLEAR * min(sides)) for sides in zip(solved.box, box, strict=True)]
    # A return may be worth more than its price on an empty shelf, which the ring check shows. To
    # pay more than its price for a serviceable unit would lure the lines for good.
    most = (
        fluid.prices.right,
        math.inf if cautious else max(fluid.prices.top, (solved.slopes or fluid.prices).top),
    )
    marginals = zip(edge_marginals(solved, *seen_at), most, fluid.prices, strict=True)
    seen = Slopes(*(min(x, cap) if x < math.inf else price for x, cap, price in marginals))
    alpha, demand = fluid.problem.alpha, fluid.event("demand")
    speeds = demand.rate, fluid.event("remanufacturing").rate
    least = fluid.floors.right, max(fluid.floors.top, fluid.salvage)
    slopes = []
    for axis, holding in enumerate(fluid.holding_costs(seen)):
        further = 0 if cautious else max(_AIM * box[axis] - seen_at[axis] - demand.batch, 0)
        wait = _discounted_wait(further, speeds[axis], alpha)
        slopes.append(max(seen[axis] - holding * wait, least[axis]))
    if not cautious:  # a return usually loses its worth faster than that
        rows = np.array([max(_AIM * box[1] - seen_at[1], 0)])
        expected = _worth_of_returns(solved.values[: solved.layers.stages], seen_at[1], rows).max()
        slopes[1] = max(min(slopes[1], float(expected)), least[1])
    return Slopes(*slopes)


def slopes_of_own_box(searched: Iteration, box: Box) -> Slopes | None:
    """The edges of a box that the user chose. They need not overrate, as they prove nothing.

    A return is worth less at the far end of the top, behind all the stock on the shelf. Any more
    than that lures the rule, so a top that is clear of the searched box pays no more.
    """
    if box == searched.box:
        return searched.slopes
    fluid = searched.layers.fluid
    slopes = slopes_for(searched, fluid, box)
    if box[1] <= searched.box[1]:
        return slopes
    wait = _discounted_wait(box[0], fluid.event("demand").rate, fluid.problem.alpha)
    top = slopes.top - fluid.holding_costs(slopes).top * wait
    return Slopes(slopes.right, max(top, fluid.floors.top, fluid.salvage))


def _discounted_wait(units: float, speed: float, alpha: float) -> float:
    wait = units / speed if speed else 0.0
    return -math.expm1(-alpha * wait) / alpha if alpha else wait


def _worth_of_returns(values: Floats, row: int, further: NDArray[Any]) -> Floats:
    """By [layer, further, x1]: a return's worth past `row`, if it falls on as it does there."""
    back = row // _FALL_MEASURED_OVER
    if not back:
        return np.full((len(values), len(further), values.shape[2]), math.inf)
    before, last = (values[:, [x2]] - values[:, [x2 - 1]] for x2 in (row - back, row))
    worth: Floats = last - np.maximum(before - last, 0) / back * further[:, None]
    return worth


def carried_over(solved: Iteration, box: Box, calm: Box = (0, 0)) -> tuple[Floats, Actions]:
    """The undisturbed part of a solved box, continued to another. `calm` is known to be so."""
    kept = [
        min(new, max(int(_CLEAR * old), known) if new > old else old)
        for old, new, known in zip(solved.box, box, calm, strict=True)
    ]
    part = np.s_[:, : kept[1] + 1, : kept[0] + 1]
    beyond = (0, 0), (0, box[1] - kept[1]), (0, box[0] - kept[0])
    values = np.pad(solved.values[part], beyond, mode="edge")
    fluid = solved.layers.fluid
    slopes = solved.slopes or fluid.prices
    # Each further unit is worth less by the cost of holding it while one more is used up.
    speeds = fluid.event("demand").rate, fluid.event("remanufacturing").rate
    sides = zip(slopes, fluid.holding_costs(slopes), speeds, fluid.floors, strict=True)
    for axis, (slope, holding, speed, floor) in enumerate(sides):
        further = np.arange(box[axis] - kept[axis])
        worth = np.maximum(slope - further * (holding / speed if speed else 0), floor)
        np.moveaxis(values, 2 - axis, -1)[..., kept[axis] + 1 :] += np.cumsum(worth)

    # Where a no turns back into a yes, the edge has lured the rule.
    actions = solved.actions[part].copy()
    for decision in fluid.problem.decisions if box != solved.box else ():
        if decision.stock == SERVICEABLE or fluid.floors.top <= fluid.salvage:
            actions &= np.bitwise_and.accumulate(actions, 2 - decision.stock) | (
                0xFF ^ decision.bit
            )
    actions = np.pad(actions, beyond, mode="edge")
    # Rows in which no return is accepted are far cheaper to solve, so end the accept region early.
    if fluid.floors.top <= fluid.salvage:
        worth = _worth_of_returns(values, kept[1], np.arange(1, box[1] - kept[1] + 1))
        actions[:, kept[1] + 1 :][worth <= fluid.salvage] &= 0xFF ^ ACCEPT
    return values, actions
