"""Relative value iteration for a plant, in plain NumPy.

The process is uniformized: a timed layer's clock ticks at α plus the rates of all its brackets, and
one pass moves each value by its residual over that rate. Untimed layers take the same step without
holding costs, interest or gain. An action that takes no time replaces the step if it gives more.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Flags, Floats
from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.engines.layered.layers import Bracket, Layers, Option
from pyrecover.solver.monitor import Monitor

# The error is measured after this many passes.
_PASSES = 10
# The iteration gives up after this many passes without a smaller error, for each state along the
# sides of the box and each layer. A change may take that long to cross them.
_PATIENCE = 100
# In each pass, the gain takes up this share of the drift of the first state's value. With the whole
# of it, the untimed layers would lag behind and make it oscillate.
_DAMPING = 0.5


class Baseline:
    """The Bellman operator on one box. With `slopes` None, the boundary blocks."""

    def __init__(self, layers: Layers, slopes: Slopes | None, shape: tuple[int, ...]) -> None:
        self._layers, self._slopes, problem = layers, slopes, layers.problem
        self._x2, self._x1 = np.ogrid[: shape[1], : shape[2]]
        self._box = shape[2] - 1, shape[1] - 1
        # The stocks that no step passes: the model's limits, or the sides of a box that blocks.
        self._most = [math.inf if x is None else x for x in problem.limits] if slopes else self._box
        self._holding = problem.holding_costs[0] * self._x1 + problem.holding_costs[1] * self._x2
        self._rate = problem.alpha + sum(event.clock_rate for event in problem.events)
        self._moved = cache(self._move)

    def solve(self, monitor: Monitor, accuracy: float) -> Iteration:
        """Iterate from zero. The result is measured like that of policy iteration."""
        values, gain = np.zeros(self._layers.shape(self._box)), 0.0
        least_error, passes_without_progress = math.inf, 0
        while True:
            for _ in range(passes := min(_PASSES, monitor.iterations_left)):
                values = values + self.changes(values, gain)
                gain += _DAMPING * self._rate * values.flat[0]
                values -= values.flat[0]
            solved = Iteration(self._layers, self._slopes, values, None, monitor, float(gain))
            monitor.advance(passes, solved.error)
            passes_without_progress += passes
            if solved.error < least_error:
                least_error, passes_without_progress = solved.error, 0
            is_stuck = passes_without_progress > _PATIENCE * sum(values.shape)
            if solved.error <= accuracy or is_stuck or not monitor.iterations_left:
                return solved

    def changes(self, values: Floats, gain: float) -> Floats:
        """What one pass adds to each value. It is zero at the optimum."""
        changes, alpha = np.empty_like(values), self._layers.problem.alpha
        for layer, here, change in zip(self._layers.table, values, changes, strict=True):
            residual = -(gain + self._holding + alpha * here) * layer.is_timed
            for bracket in layer.brackets:
                taken, has_stock, fits = self._taken(bracket, values, here)
                declined = self._gained(bracket.declined, values, here)
                if bracket.is_optional:
                    taken = np.maximum(taken, declined)
                # A storage limit declines a decision, and makes any other event wait.
                taken = np.where(fits, taken, declined if bracket.bit else 0)
                residual += bracket.rate * np.where(has_stock, taken, declined)
            rate = self._rate if layer.is_timed else sum(x.rate for x in layer.brackets)
            change[:] = residual / rate
            for choice in layer.at_once:
                taken, has_stock, fits = self._taken(choice, values, here)
                np.maximum(change, taken, out=change, where=has_stock & fits)
        return changes

    def _taken(self, bracket: Bracket, values: Floats, here: Floats) -> tuple[Floats, Flags, Flags]:
        """What taking the bracket gains, whether it has its stock, and whether its result fits."""
        x1, x2, steps = self._x1, self._x2, bracket.taken.transitions
        rise1, rise2 = max(step.x1 for step in steps), max(step.x2 for step in steps)
        fits = (x1 + rise1 <= self._most[0]) & (x2 + rise2 <= self._most[1])
        has_stock = (x1 >= bracket.needs_x1) & (x2 >= bracket.needs_x2)
        return self._gained(bracket.taken, values, here), has_stock, fits

    def _gained(self, option: Option, values: Floats, here: Floats) -> Floats:
        """The option's reward, plus the expected change of value."""
        gained = option.reward - here
        for step in option.transitions:
            targets, spilled = self._moved(step.x1, step.x2)
            gained += step.chance * (values[step.layer].take(targets) + spilled)
        return gained

    def _move(self, rise1: int, rise2: int) -> tuple[NDArray[np.intp], Floats]:
        """Where a step leads within a layer, and the worth of the units that leave the box."""
        (n1, n2), (right, top) = self._box, self._slopes or (0.0, 0.0)
        x1, x2 = self._x1 + rise1, self._x2 + rise2
        spilled = right * np.maximum(x1 - n1, 0) + top * np.maximum(x2 - n2, 0)
        return x2.clip(0, n2) * (n1 + 1) + x1.clip(0, n1), spilled
