"""Grows a plant's box until its profit, and its rule on the operating range, are proved.

1. Solve a first box, which should hold the bulk of the time. Lengthen any side that does not.
2. See how fast the time falls off, and size the next box to hold the range and a margin.
3. Try the proof on that box. If a side spoils it, lengthen that side.

It stops when the proof closes, when the budget allows no larger box, or at `max_iterations`.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from pyrecover.model.decisions import ACCEPT, MANUFACTURE, ORDER, REMANUFACTURE
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Box, Floats
from pyrecover.solver.engines.layered.effort import Budget
from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.plant import sizing
from pyrecover.solver.plant.goal import Goal
from pyrecover.solver.plant.proof import prove, ring_excess
from pyrecover.solver.plant.usage import Usage, usage_of
from pyrecover.solver.plant.window import Found, conclude

# A box that only serves to size the next one is solved to this relative error.
_SIZING_ACCURACY = 0.03
# A side that spoils the proof grows by this factor at least, and by more each time, to twofold.
_STEP = 1.3
# The proof is tried on a box that has this share of the size that is estimated.
_NEAR_ENOUGH = 0.85


class OutOfReachError(Exception):
    """The box that is needed exceeds the budget, and the caller has another way."""


class Search:
    def __init__(self, layers: Layers, monitor: Monitor, goal: Goal, budget: Budget) -> None:
        self._layers, self._monitor, self._goal, self._budget = layers, monitor, goal, budget
        self._fluid = layers.fluid
        self._cover = (goal.cover[0], 0) if layers.problem.has_one_row else goal.cover

    def run(self, start: Floats | None = None, *, may_give_up: bool = False) -> Found:
        """With `may_give_up`, raises `OutOfReachError` in place of settling for a smaller box."""
        solved = self._first(self._budget.clipped((1, 0), self._fluid.first_box), start)
        solved.run(max(_SIZING_ACCURACY, self._goal.step_accuracy))
        usage, failures, is_sized = None, 0, False
        while True:
            if not is_sized:
                usage = usage_of(solved, self._fluid, self._goal.outside, usage)
                box = sizing.box_to_see_tails(solved.box, usage)
                is_sized = box == solved.box
                box = self._box_for(solved, usage) if is_sized else box
                self._give_up_if(may_give_up and not self._fluid.is_open_ended, box)
                sides = zip(solved.box, box, strict=True)
                if any(n < _NEAR_ENOUGH * want for n, want in sides) and self._can_grow(
                    solved, box
                ):
                    solved = self._grown(solved, box, is_sized)
                    continue
            found = self._proved(solved, usage)
            if not any(found.is_short):
                return found
            if not failures:
                self._budget = self._budget.stretched()
            usage, failures, is_sized = found.usage, failures + 1, True
            box = self._lengthened(found, _STEP**failures)
            self._give_up_if(may_give_up and not (found.is_exact and failures > 1), box)
            if not self._can_grow(solved, box):
                return found
            solved = self._grown(solved, box, is_sized)

    def _give_up_if(self, may_give_up: bool, box: Box) -> None:
        if may_give_up and not self._budget.allows(box):
            raise OutOfReachError

    def _first(self, box: Box, start: Floats | None) -> Iteration:
        """Starts from a base-stock rule, which is far nearer the best than any guess of values."""
        layers, fluid = self._layers, self._fluid
        shape, level = layers.shape(box), max(fluid.base_stock, 1)
        x2, x1 = np.ogrid[: shape[1], : shape[2]]
        rule = (x1 + x2 < level) * (MANUFACTURE + ORDER) + (x1 < level) * REMANUFACTURE
        rule += ACCEPT * (x1 + x2 < fluid.disposal_level)
        actions = np.broadcast_to(rule, shape).astype(np.uint8, order="C")
        if start is None:
            values = np.broadcast_to(fluid.prices.right * x1 + fluid.prices.top * x2, shape)
        else:
            values = start[:, : shape[1], : shape[2]]
        # A warm start gives the rule too, unless there is a lot: one stage does not tell of orders.
        chosen = actions if start is None or fluid.delivery else None
        # A return's worth falls from its price to the salvage value on the way to that level.
        right, top = fluid.prices
        least = max(fluid.salvage, fluid.floors.top)
        top = least + (top - least) * max(1 - box[1] / max(fluid.disposal_level, 1), 0)
        return Iteration(
            layers, Slopes(right, top), values.astype(float, "C"), chosen, self._monitor
        )

    def _grown(self, solved: Iteration, wanted: Box, is_sized: bool) -> Iteration:
        """A larger box, solved roughly unless it is sized for the proof."""
        box = self._budget.clipped(solved.box, wanted)
        values, actions = sizing.carried_over(solved, box)
        slopes = sizing.slopes_for(solved, self._fluid, box)
        grown = Iteration(self._layers, slopes, values, actions, self._monitor, solved.gain)
        grown.take_factors_of(solved)
        grown.run(max(0 if is_sized else _SIZING_ACCURACY, self._goal.step_accuracy))
        return grown

    def _proved(self, solved: Iteration, before: Usage | None) -> Found:
        """Finish the box, raise any slope that the ring check finds too low, and try the proof."""
        fluid, goal = self._fluid, self._goal
        solved.run(goal.step_accuracy)
        allowed = goal.allowed_gap(fluid.problem, solved.gain)
        for higher in (sizing.slopes_for(solved, fluid, solved.box, cautious=True), fluid.prices):
            assert solved.slopes
            sides = zip(solved.slopes, higher, ring_excess(solved, fluid), strict=True)
            raised = Slopes(*(max(old, new) if over > allowed else old for old, new, over in sides))
            if raised != solved.slopes:
                solved.change_slopes(raised)
                solved.run(goal.step_accuracy)
        # These two only read the factors, so they can share them.
        solved.factorized()
        find_usage = partial(usage_of, solved, fluid, goal.outside, before)
        if self._monitor.threads > 1:
            with ThreadPoolExecutor(1) as pool:
                proving = pool.submit(prove, solved, fluid, allowed)
                usage, proof = find_usage(), proving.result()
        else:
            usage, proof = find_usage(), prove(solved, fluid, allowed)
        return conclude(solved, proof, usage, fluid, goal, self._wanted(solved, usage))

    def _wanted(self, solved: Iteration, usage: Usage) -> Box:
        """The states that the window should hold."""
        n1, n2 = (
            least
            if tail.is_growing
            else max(least, math.ceil(tail.end) if tail.end < math.inf else side + 1)
            for tail, side, least in zip(usage.tails, solved.box, self._cover, strict=True)
        )
        return n1, n2

    def _box_for(self, solved: Iteration, usage: Usage) -> Box:
        limits = self._goal.disturbances(self._fluid.problem)
        allowed = float(np.clip(sizing.closest_call(self._fluid), *limits))
        return sizing.box_around(self._wanted(solved, usage), solved, usage, self._fluid, allowed)

    def _lengthened(self, found: Found, step: float) -> Box:
        box, estimated = found.solved.box, self._box_for(found.solved, found.usage)
        n1, n2 = (
            max(want, math.ceil(min(step, 2) * side)) if is_short else side
            for side, want, is_short in zip(box, estimated, found.is_short, strict=True)
        )
        return n1, n2

    def _can_grow(self, solved: Iteration, wanted: Box) -> bool:
        """Growing by less than was asked for is worth a solve only if it is by a good step."""
        box, granted = solved.box, self._budget.clipped(solved.box, wanted)
        gained = (granted[0] + 1) * (granted[1] + 1) / (box[0] + 1) / (box[1] + 1)
        is_a_step = granted == wanted or gained >= _STEP
        return granted != box and is_a_step and self._monitor.iterations_left > 0
