"""What a solved box shows of the plant without limits, and which of its sides are too short."""

import math
from dataclasses import dataclass

import numpy as np

from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.engines.boxes import contains
from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.native import native
from pyrecover.solver.plant.goal import Goal
from pyrecover.solver.plant.proof import Proof, around, lower_slopes
from pyrecover.solver.plant.usage import Usage

# Edges that see less than this share of the time cannot be what keeps the bounds apart.
_UNVISITED = 1e-20
# The gap that the edges may add, in units of what one cause may: two sides, for two bounds.
_CAUSES = 4


@dataclass(frozen=True)
class Found:
    solved: Iteration
    usage: Usage
    #: Bounds on the optimal gain.
    low: float
    high: float
    #: Whether the edges have moved neither the profit nor the window.
    is_exact: bool
    #: The states that no edge has disturbed, or the whole box if there are none.
    window: Box
    #: The best actions on the window, indexed [*stage, x1, x2].
    actions: Actions
    #: Whether each side keeps the answer from being all that was asked for.
    is_short: tuple[bool, bool]
    #: Along each stock: whether the window ends where a unit is as good as held for ever.
    is_settled: tuple[bool, bool]

    @property
    def problem(self) -> Problem:
        return self.solved.layers.problem

    @property
    def gain(self) -> float:
        return self.solved.gain

    @property
    def box(self) -> Box:
        return self.solved.box

    @property
    def holds_range(self) -> bool:
        """Whether the rule is known wherever stock spends its time."""
        sides = zip(self.usage.tails, self.window, self.is_settled, strict=True)
        return all(tail.end <= side or is_settled for tail, side, is_settled in sides)

    @property
    def operating_range(self) -> Box:
        sides = zip(self.usage.tails, self.solved.box, strict=True)
        n1, n2 = (math.ceil(tail.end) if tail.end < math.inf else side for tail, side in sides)
        return n1, n2

    @property
    def time_shares(self) -> Floats:
        """By [x1, x2], on the operating range, or on as much of it as the window holds."""
        n1, n2 = (int(min(t.end, n)) for t, n in zip(self.usage.tails, self.window, strict=True))
        return self.usage.shares[: n2 + 1, : n1 + 1].T.copy()


def conclude(
    solved: Iteration, proof: Proof, usage: Usage, fluid: Fluid, goal: Goal, wanted: Box
) -> Found:
    """Find the window, which should hold `wanted`."""
    allowed = goal.allowed_gap(fluid.problem, solved.gain)
    best, leads = solved.best_actions()
    harmless = np.clip(leads, *goal.disturbances(fluid.problem))
    window = native.largest_rectangle(proof.disturbance <= harmless, [wanted])
    is_held = contains(window, wanted)

    excess = proof.excess
    at_edges = usage.shares[:, -1].sum() + (usage.shares[-1].sum() if solved.box[1] else 0)
    is_rounding = is_held and max(excess) <= allowed and at_edges < _UNVISITED
    gap = (proof.high - proof.low) - (solved.high - solved.low)
    is_exact = min(window) >= 0 and (gap <= _CAUSES * allowed or is_rounding)

    is_short = excess.right > allowed, excess.top > allowed
    if not (is_exact and is_held) and not any(is_short):
        is_short = _sides_at_fault(solved, fluid, proof.disturbance, harmless, wanted, goal)
    n1, n2 = window if is_exact else solved.box
    sides = zip(solved.slopes or (), fluid.floors, (n1, n2), solved.box, strict=True)
    along_x1, along_x2 = (
        is_exact
        and fluid.problem.alpha > 0
        and slope - floor <= goal.disturbances(fluid.problem)[0]
        and side == edge
        for slope, floor, side, edge in sides
    )
    crude_low, crude_high = fluid.crude_bounds()
    return Found(
        solved=solved,
        usage=usage,
        low=max(proof.low, crude_low),
        high=min(proof.high, crude_high),
        is_exact=is_exact,
        is_settled=(along_x1, along_x2),
        window=(n1, n2),
        actions=solved.layers.actions_by_stage(best[:, : n2 + 1, : n1 + 1]),
        is_short=(False, False) if is_exact and is_held else is_short,
    )


def _sides_at_fault(
    solved: Iteration, fluid: Fluid, disturbance: Floats, harmless: Floats, wanted: Box, goal: Goal
) -> tuple[bool, bool]:
    """Which sides disturb the states that are wanted. If neither stands out, both are at fault."""
    assert solved.slopes
    response = np.empty_like(solved.values)
    only_top = Slopes(solved.slopes.right, lower_slopes(solved, fluid).top)
    solved.measure(only_top, solved.values, solved.gain, response)
    solved.respond(response, min(goal.disturbance, math.sqrt(goal.accuracy)))
    inside = np.s_[: wanted[1] + 1, : wanted[0] + 1]
    from_top, half = around(np.abs(response).max(axis=0))[inside], harmless[inside] / 2
    right = wanted[0] >= solved.box[0] or bool((disturbance[inside] - from_top > half).any())
    top = wanted[1] >= solved.box[1] > 0 or bool((from_top > half).any())
    return right or not top, top or not right
