"""Grows a plant's box until its profit, and its rule on the operating range, are proved.

1. Solve a first box, which holds the bulk of the time.
2. See where that rule spends its time, and size the next box to hold the range and a margin.
3. Once the box is that large, try the proof. If a side spoils it, lengthen that side.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from pyrecover.model.decisions import ACCEPT, MANUFACTURE, ORDER, REMANUFACTURE
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.plant.effort import Budget
from pyrecover.solver.plant.fluid import Fluid, Slopes
from pyrecover.solver.plant.goal import Goal
from pyrecover.solver.plant.iteration import Iteration
from pyrecover.solver.plant.layers import Layers
from pyrecover.solver.plant.proof import Proof, lower_slopes, prove, ring_excess
from pyrecover.solver.plant.sizing import box_around, box_to_see_tails, carried_over, slopes_for
from pyrecover.solver.plant.usage import Usage, usage_of

# A box that only serves to size the next one is solved to this relative error.
_SIZING_ACCURACY = 1e-5
# A side that spoils the proof grows by this factor at least.
_STEP = 1.35
# The proof is tried on a box that has this share of the size that is estimated.
_NEAR_ENOUGH = 0.85
# Each cause of error may take this share of the tolerance.
_SHARE_OF_TOLERANCE = 0.05

Ending = Literal["proved", "too large", "iterations", "rounding"]


@dataclass(frozen=True)
class Found:
    """The last box, and what it shows of the plant without limits."""

    solved: Iteration
    usage: Usage
    low: float
    high: float
    #: The states that no edge has disturbed, or the whole box if the proof did not close.
    window: Box
    ending: Ending
    #: Whether the profit is proved, and the window undisturbed. The window may still be short.
    is_exact: bool

    @cached_property
    def actions(self) -> Actions:
        """The best actions on the window, indexed [*stage, x1, x2]."""
        n1, n2 = self.window
        best = self.solved.best_actions()[:, : n2 + 1, : n1 + 1]
        return self.solved.layers.actions_by_stage(best)

    @property
    def holds_range(self) -> bool:
        return all(t.end <= n for t, n in zip(self.usage.tails, self.window, strict=True))

    @property
    def time_shares(self) -> Floats:
        """By [x1, x2], on the operating range, or on as much of it as the window holds."""
        n1, n2 = (int(min(t.end, n)) for t, n in zip(self.usage.tails, self.window, strict=True))
        return self.usage.shares[: n2 + 1, : n1 + 1].T.copy()


class OutOfReachError(Exception):
    """The box that is needed exceeds the budget, and the caller has another way."""

    def __init__(self, box: Box) -> None:
        self.box = box


class Search:
    def __init__(self, layers: Layers, monitor: Monitor, goal: Goal, budget: Budget) -> None:
        self._layers, self._monitor, self._goal, self._budget = layers, monitor, goal, budget
        self._fluid = Fluid(layers.problem)
        self._cover = (goal.cover[0], 0) if self._fluid.has_one_row else goal.cover

    def run(self, start: Floats | None = None, *, may_give_up: bool = False) -> Found:
        """With `may_give_up`, raises `OutOfReachError` in place of settling for a smaller box."""
        box = self._budget.clipped((1, 0), self._fluid.first_box)
        solved = self._first(box, start)
        solved.run(_SIZING_ACCURACY)
        while True:
            usage = usage_of(solved, self._fluid, self._goal.outside)
            box = box_to_see_tails(solved.box, usage)
            is_for_sizing = box != solved.box
            box = box if is_for_sizing else self._box_for(solved, usage)
            is_large_enough = all(
                have >= _NEAR_ENOUGH * want for have, want in zip(solved.box, box, strict=True)
            )
            if may_give_up and self._fluid.has_long_run and not self._budget.allows(box):
                raise OutOfReachError(box)
            if is_large_enough or not self._can_grow(solved.box, box):
                found, box = self._conclude(solved, usage)
                if found.ending != "too large":
                    return found
                if may_give_up and not found.is_exact and not self._budget.allows(box):
                    raise OutOfReachError(box)
                if not self._can_grow(solved.box, box):
                    return found
            solved = self._grown(solved, self._budget.clipped(solved.box, box))
            solved.run(_SIZING_ACCURACY if is_for_sizing else self._goal.accuracy * _SHARE_OF_TOLERANCE)

    def _can_grow(self, box: Box, wanted: Box) -> bool:
        """Growing by less than was asked for is worth a solve only if it is by a good step."""
        granted = self._budget.clipped(box, wanted)
        is_a_step = granted == wanted or math.prod(granted) >= _STEP * math.prod(box)
        return granted != box and is_a_step and self._monitor.iterations_left > 0

    def _first(self, box: Box, start: Floats | None) -> Iteration:
        """Starts from a base-stock rule, which is far nearer the best than any guess of values."""
        fluid, shape = self._fluid, self._layers.shape(box)
        x2, x1 = np.ogrid[: shape[1], : shape[2]]
        level = max(fluid.base_stock, 1)
        rule = (x1 + x2 < level) * (MANUFACTURE + ORDER) + (x1 < level) * REMANUFACTURE
        rule += ACCEPT * ((x1 + x2 < 2 * level) | (fluid.prices.top > fluid.salvage))
        actions = np.broadcast_to(rule, shape).astype(np.uint8, order="C")
        if start is not None:
            values = np.ascontiguousarray(start[:, : shape[1], : shape[2]])
            # The values of one stage do not tell when to order.
            chosen = actions if fluid.delivery else None
            return Iteration(self._layers, fluid.prices, values, chosen, self._monitor)
        values = np.broadcast_to(fluid.prices.right * x1 + fluid.prices.top * x2, shape)
        return Iteration(
            self._layers, fluid.prices, values.astype(float, order="C"), actions, self._monitor
        )

    def _grown(self, solved: Iteration, box: Box) -> Iteration:
        values, actions = carried_over(solved, box)
        slopes = slopes_for(solved, self._fluid, box)
        return Iteration(self._layers, slopes, values, actions, self._monitor, solved.gain)

    def _wanted(self, solved: Iteration, usage: Usage) -> Box:
        """The states that the window should hold."""
        n1, n2 = (
            max(least, math.ceil(tail.end) if tail.end < math.inf else side + 1)
            for tail, side, least in zip(usage.tails, solved.box, self._cover, strict=True)
        )
        return n1, n2

    def _box_for(self, solved: Iteration, usage: Usage) -> Box:
        window = self._wanted(solved, usage)
        return box_around(window, solved, usage, self._fluid, self._allowed_disturbance)

    def _conclude(self, solved: Iteration, usage: Usage) -> tuple[Found, Box]:
        """The answer so far, and the box that should come next."""
        fluid, accuracy = self._fluid, self._goal.accuracy * _SHARE_OF_TOLERANCE
        steps = self._monitor.iterations
        solved.run(accuracy)
        allowed = accuracy * fluid.problem.gain_scale(solved.gain)
        for higher in (slopes_for(solved, fluid, solved.box, cautious=True), fluid.prices):
            assert solved.slopes
            sides = zip(solved.slopes, higher, ring_excess(solved, fluid), strict=True)
            raised = Slopes(*(max(old, new) if over > allowed else old for old, new, over in sides))
            if raised != solved.slopes:
                solved.change_slopes(raised)
                solved.run(accuracy)
        excess = ring_excess(solved, fluid)
        if self._monitor.iterations > steps:
            usage = usage_of(solved, fluid, self._goal.outside)
        proof = prove(solved, fluid, allowed)

        wanted = self._wanted(solved, usage)
        window = _calm_window(proof.disturbance <= self._allowed_disturbance, wanted)
        edges_cost = (proof.high - proof.low) - (solved.high - solved.low)
        is_exact = edges_cost <= 4 * allowed and min(window) >= 0
        is_held = window[0] >= wanted[0] and window[1] >= wanted[1]
        ending: Ending = "proved" if is_exact and is_held else "too large"
        if self._monitor.iterations_left <= 0 and ending != "proved":
            ending = "iterations"
        elif not is_exact and is_held and max(excess) <= allowed and _is_far(usage, solved.box):
            ending, is_exact = "rounding", True
        window = window if is_exact else solved.box
        low, high = fluid.crude_bounds()
        found = Found(
            solved, usage, max(proof.low, low), min(proof.high, high), window, ending, is_exact
        )
        if ending != "too large":
            return found, solved.box
        faults = self._sides_at_fault(solved, proof, wanted)
        sized = self._box_for(solved, usage)
        n1, n2 = (
            max(want, math.ceil(_STEP * side) if fault or extra > allowed else side)
            for want, side, fault, extra in zip(sized, solved.box, faults, excess, strict=True)
        )
        return found, (n1, n2)

    def _sides_at_fault(self, solved: Iteration, proof: Proof, wanted: Box) -> tuple[bool, bool]:
        """Which side disturbs the window more. If neither stands out, both are at fault."""
        assert solved.slopes
        lower = lower_slopes(solved, self._fluid)
        only_top = Slopes(solved.slopes.right, lower.top)
        response = np.empty_like(solved.values)
        solved.measure(only_top, solved.values, solved.gain, response)
        solved.respond(response, self._goal.disturbance**2)
        inside = np.s_[: wanted[1] + 1, : wanted[0] + 1]
        from_top = np.abs(response[: self._layers.stages]).max(axis=0)[inside]
        limit = self._allowed_disturbance / 2
        right = (proof.disturbance[inside] - from_top).max() > limit
        top = from_top.max() > limit
        return bool(right or not top), bool(top or not right)

    @property
    def _allowed_disturbance(self) -> float:
        return self._goal.disturbance * self._layers.problem.unit_scale or math.ulp(0)


def _is_far(usage: Usage, box: Box) -> bool:
    """Whether the edges see too little time to matter, so that a larger box would not help."""
    return bool(usage.shares[:, -1].sum() + (usage.shares[-1].sum() if box[1] else 0) < 1e-18)


def _calm_window(calm: np.ndarray, wanted: Box) -> Box:
    """The corner of a calm rectangle: around `wanted` if possible, and else the largest."""
    widths = np.minimum.accumulate(np.where(calm.all(axis=1), calm.shape[1], calm.argmin(axis=1)))
    areas = widths * np.arange(1, len(widths) + 1)
    if len(widths) > wanted[1] and widths[wanted[1]] > wanted[0]:
        areas[: wanted[1]] = 0
        areas[widths <= wanted[0]] = 0
    last_row = int(areas.argmax())
    return int(widths[last_row]) - 1, last_row
