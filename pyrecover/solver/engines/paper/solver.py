"""Policy iteration on one box of the paper's model, as the search and the proof use it."""

import math
from typing import Any, Self

import numpy as np

from pyrecover.model.decisions import ACCEPT
from pyrecover.model.events import Event
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Floats, Problem
from pyrecover.solver.engines.interface import BoxSolver, Revalued
from pyrecover.solver.engines.paper.policy_iteration import PolicyIteration
from pyrecover.solver.engines.paper.truncated import EPSILON, Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native

# Each term of a residual passes through fewer than 16 roundings, of half an EPSILON each.
_ROUNDING = 8 * EPSILON
# A state's reserve against rounding, in multiples of it: more than storing and checking use up.
_RESERVE = 4


class PaperSolver(BoxSolver):
    """Its direct solves are exact, so it runs to rounding level whatever the accuracy."""

    def __init__(
        self, model: Truncated, values: Floats, monitor: Monitor, rule: Actions | None = None
    ) -> None:
        self.problem, self.slopes, self.monitor = model.problem, model.slopes, monitor
        self._model = model
        self._iteration = PolicyIteration(self._model, values, monitor, rule)
        self._has_run = False
        self._publish()

    def run(self, accuracy: float, enough: float = math.inf) -> None:
        if not self._has_run:
            self._iteration.run()
            self._has_run = True
            self.is_finished = self._iteration.is_at_rounding_level
            self._publish()

    def with_slopes(self, slopes: Slopes) -> Self:
        return type(self)(Truncated(self.problem, *slopes), self.values[0].copy(), self.monitor)

    def free_factors(self) -> None:
        self._iteration.free_factors()

    def revalued(self, slopes: Slopes, allowed: float) -> Revalued:
        losses = self._edge_losses(slopes)
        gain = self.gain - self._iteration.response(losses)
        values = self.values[0] - losses
        model, actions = self._model.compiled.with_slopes(*slopes), np.empty(values.shape, np.uint8)
        low = native.improve(model, values, 0.0, actions, None, 1)[0]
        low -= _rounding(self.problem, values, slopes)
        if low < self.low - (self.gain - gain) - allowed:
            # Values near the edge can be huge, and so is their rounding. Charging each state its
            # own rounding as a cost leaves a reserve there, and the gain hardly feels it.
            each = _RESERVE * _local_rounding(self.problem, values, slopes)
            self._iteration.response(each)
            reserved = values - each
            native.improve(model, reserved, 0.0, actions, each, 1)
            surer = float((each - _local_rounding(self.problem, reserved, slopes)).min())
            if surer > low:
                values, low = reserved, surer
        return Revalued(values[None], gain, low, np.abs(losses, out=losses))

    def time_shares(self, alpha: float, accuracy: float) -> Floats:
        actions = self.actions[0]
        entered = actions[: max(native.coupled_size(actions)[1], 1)]
        shares = np.zeros(actions.shape)
        blocked = Truncated(self.problem, "block", "block").compiled
        native.occupancy(blocked, entered, alpha, shares[: len(entered)], 1)
        shares /= shares.sum()
        return shares

    def best_actions(self) -> Actions:
        return self.actions

    def close_calls(self, margin: float | Floats) -> Actions:
        bold, timid = np.empty((2, *self.values.shape[1:]), np.uint8)
        widest = float(np.max(margin))
        native.improve(self._model.compiled_with(-widest), self.values[0], 0.0, bold, None, 1)
        native.improve(self._model.compiled_with(widest), self.values[0], 0.0, timid, None, 1)
        differ: Actions = bold ^ timid
        return differ

    def values_after(self, event: Event | None) -> Floats:
        return self.values

    def rounding(self) -> float:
        return _rounding(self.problem, self.values[0], self.slopes or Slopes(0.0, 0.0))

    def _publish(self) -> None:
        solved = self._iteration.solved
        self.values, self.actions = solved.values[None], solved.actions[None]
        self.gain, self.low, self.high = solved.gain, solved.low, solved.high

    def _edge_losses(self, lower: Slopes) -> Floats:
        """What the rule loses in each state per unit of time, if it gets `lower` at the sides."""
        assert self.slopes
        actions, losses = self.actions[0], np.zeros(self.values.shape[1:])
        right, top = self.slopes.right - lower.right, self.slopes.top - lower.top
        events = self.problem.events
        for line in (events.manufacturing, events.remanufacturing):
            rows = slice(line.needs[1], None)
            losses[rows, -1] += (line.rate * right / line.bit) * (actions[rows, -1] & line.bit)
        losses[-1] += (events.returns.rate * top) * (actions[-1] & ACCEPT)
        return losses


def _rounding(problem: Problem, values: Floats, slopes: Slopes) -> float:
    """A bound on the rounding error of any residual, which is built from differences of values."""
    _, along, across = native.magnitudes(values)
    along, across = max(along, abs(slopes.right)), max(across, abs(slopes.top))
    rows, columns = values.shape
    size = along * columns + across * rows
    return float(_rounding_of(problem, along + across, size, columns, rows))


def _local_rounding(problem: Problem, values: Floats, slopes: Slopes) -> Floats:
    """The same bound state by state, from the size of the values that each one's events reach."""
    rows, columns = values.shape
    size = np.zeros((rows + 2, columns + 2))  # np.pad takes longer than all the rest on a small box
    np.abs(values, out=size[1:-1, 1:-1])
    size[:, -1], size[-1] = abs(slopes.right), abs(slopes.top)
    own = size[1:-1, 1:-1]
    reached = (
        own + size[1:-1, :-2] + size[1:-1, 2:] + size[:-2, 2:] + size[2:, 1:-1] + size[:-2, 1:-1]
    )
    x1, x2 = np.arange(columns), np.arange(rows)[:, None]
    rounding: Floats = _rounding_of(problem, reached, own, x1, x2)
    return rounding


def _rounding_of(problem: Problem, step: Any, value: Any, x1: Any, x2: Any) -> Any:
    """The rounding of a residual whose differences are up to `step`, at a state of that `value`."""
    rewards = sum(e.rate * (abs(e.reward) + abs(e.declined.reward)) for e in problem.events)
    h1, h2 = problem.holding_costs
    # A reward is counted twice, since a step that is declined adds it and takes it away again.
    terms = problem.params.total_rate * step + 2 * rewards + h1 * x1 + h2 * x2
    return _ROUNDING * (terms + problem.alpha * value)
