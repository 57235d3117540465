"""Howard's policy iteration, with a sparse direct solve for each policy.

A step evaluates the policy exactly, and then chooses the best actions for its values. Two things
differ from the textbook:

- The linear equations are solved for the *correction* that the present residuals call for. So
  each step also removes the rounding error of the one before it.
- Between two factorizations, a few passes of line Gauss-Seidel settle the decisions that depend
  only on their neighbours. That saves steps.

The class also evaluates the final policy with other slopes, as the proof needs.
"""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from pyrecover.model.decisions import ACCEPT
from pyrecover.model.events import Event
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Floats, Problem
from pyrecover.runtime.machine import require_memory
from pyrecover.solver.engines.boxes import box_of
from pyrecover.solver.engines.interface import BoxSolution, Revalued
from pyrecover.solver.engines.paper.truncated import EPSILON, VALUE_NOISE, Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native

# A run is done if its span is within the first multiple of what rounding and ties allow. Within the
# second, they are taken to be the cause of any further change.
_EXACT, _NOISY = 8, 10_000
# The steps without progress that end a run which is known to be stuck, or only suspected to be.
_PATIENCE, _LONG_PATIENCE = 4, 100
# There is one pass of line Gauss-Seidel for this many multiplications per state of the last
# factorization, so both take about as long. Too few passes change nothing, and too many little.
_WORK_PER_PASS, _LEAST_PASSES, _MOST_PASSES = 100, 4, 24
# The memory of a factorization, for each state and each halving of the shorter side.
_BYTES_PER_LEVEL = 200
# Each term of a residual passes through fewer than 16 roundings, of half an EPSILON each.
_ROUNDING = 8 * EPSILON
# A state's reserve against rounding, in multiples of it. Storing and checking use up less.
_RESERVE = 4


def factorization_bytes(width: int, height: int) -> float:
    """An upper estimate of the memory to factorize the accepting states, if they are this many."""
    return width * height * _BYTES_PER_LEVEL * math.log2(2 + min(width, height))


class PolicyIteration:
    """A policy and its values on one box, which it improves in place.

    Attributes:
        slopes: The value of a unit that passes each side. None for any other boundary.
        box: The largest x1 and x2.
        values: Relative to the first state, by [layer, x2, x1].
        actions: The policy, likewise.
        low: What the policy surely gains on this box.
        high: What no policy can beat there.
        is_finished: Whether the last `run` came to its end, and was not stopped by a limit.
    """

    def __init__(
        self, model: Truncated, values: Floats, monitor: Monitor, policy: Actions | None = None
    ) -> None:
        """Start with the best policy for `values`, or with `policy` if the values are all zero."""
        self.problem, self.monitor, self._model = model.problem, monitor, model
        right, top = model.right, model.top
        self.slopes = None if isinstance(right, str) or isinstance(top, str) else Slopes(right, top)
        self._values, self._residuals = values, np.empty_like(values)
        self._policy = np.empty(values.shape, np.uint8) if policy is None else policy
        self.values, self.actions = values[None], self._policy[None]
        self.box, self.is_finished = box_of(values), False
        self.gain = self.low = self.high = self._most_bytes = 0.0
        self.free_factors()
        if policy is None or monitor.iterations_left <= 0:
            self._improve()
        else:
            native.incomes(model.compiled, policy, self._residuals)
        # Any gain will do, but a close one keeps the first correction small and accurate.
        self.gain = float(self._residuals[0, 0])
        self._residuals -= self.gain

    def run(self, accuracy: float) -> None:
        """Improve the policy. The solves are exact, so it passes any `accuracy` that it can."""
        if not self.is_finished:
            self.solve()

    def solve(self, abandon: Callable[[Actions], bool] = lambda policy: False) -> BoxSolution:
        """Iterate to rounding level, or until `abandon` rejects the policy that would come next."""
        model, tied = self._model, self.problem.params.total_rate * self.problem.tie / _EXACT
        best, steps_since_best, seen = math.inf, 0, set()
        while self.monitor.iterations_left > 0 and not abandon(self._policy):
            if self.is_finished:
                self._keep_tied_actions()
            elif self._factorized:
                self._smooth()
            self.gain += self._solve(self._residuals)
            self._values += self._residuals
            self._improve()
            self.monitor.advance(1, model.relative_error(self.low, self.high))

            span, least = self.high - self.low, max(model.rounding_level(self._values), tied)
            self.is_finished = span <= _NOISY * least
            if span <= _EXACT * least:
                break
            best, steps_since_best = (span, 0) if span < best / 2 else (best, steps_since_best + 1)
            policy = hash(self._policy.tobytes())
            if (self.is_finished or policy in seen) and steps_since_best >= _PATIENCE:
                break
            if not model.is_monotone and steps_since_best >= _LONG_PATIENCE:
                break
            seen.add(policy)
        # The gain of the last policy may lie below the span, which is then the better bound.
        self.gain = min(max(self.gain, self.low), self.high)
        return BoxSolution(self._values, self._policy, self.gain, self.low, self.high)

    def with_slopes(self, slopes: Slopes) -> Self:
        """A copy with other slopes, which has yet to be run."""
        return type(self)(Truncated(self.problem, *slopes), self._values.copy(), self.monitor)

    def free_factors(self) -> None:
        """Give up the factorization. It is made again if it is needed."""
        self._system, self._factorized = native.PolicySystem(self._model.compiled), b""

    def revalued(self, slopes: Slopes, allowed: float) -> Revalued:
        """Evaluate the policy with other slopes, until `low` is within `allowed` of the gain."""
        losses = self._boundary_losses(slopes)
        gain = self.gain - self._respond(losses)
        values = self._values - losses
        model, actions = self._model.compiled.with_slopes(*slopes), np.empty(values.shape, np.uint8)
        low = native.improve(model, values, 0.0, actions, None, 1)[0]
        low -= _rounding(self.problem, values, slopes)
        if low < self.low - (self.gain - gain) - allowed:
            # Values near the boundary can be huge, and so is their rounding. Charging each state
            # its own rounding as a cost leaves a reserve there, and hardly changes the gain.
            each = _RESERVE * _local_rounding(self.problem, values, slopes)
            self._respond(each)
            reserved = values - each
            native.improve(model, reserved, 0.0, actions, each, 1)
            surer = float((each - _local_rounding(self.problem, reserved, slopes)).min())
            if surer > low:
                values, low = reserved, surer
        return Revalued(values[None], gain, low, np.abs(losses, out=losses))

    def time_shares(self, alpha: float, accuracy: float) -> Floats:
        """By [x2, x1], the policy's share of time from empty stocks, discounted at `alpha`."""
        entered = self._policy[: max(native.coupled_size(self._policy)[1], 1)]
        shares = np.zeros(self._policy.shape)
        blocked = Truncated(self.problem, "block", "block").compiled
        native.occupancy(blocked, entered, alpha, shares[: len(entered)], 1)
        shares /= shares.sum()
        return shares

    def best_actions(self) -> Actions:
        """The best actions for the present values, with every tie settled for less stock."""
        return self.actions

    def close_calls(self, margin: float | Floats) -> Actions:
        """By [x2, x1], the bits of the decisions that may be won by less than `margin`."""
        widest = float(np.max(margin))
        return self._steps_that_gain(-widest) ^ self._steps_that_gain(widest)

    def values_after(self, event: Event | None) -> Floats:
        """The layers that `event` ends in, or for None, the timed layers."""
        return self.values

    def rounding(self) -> float:
        """How far rounding may have lowered `high`."""
        return _rounding(self.problem, self._values, self.slopes or Slopes(0.0, 0.0))

    def _respond(self, rewards: Floats) -> float:
        """Turn `rewards` into the relative values that they add. Returns the gain that they add."""
        # Without interest the matrix has a slight leak in place of α. One correction undoes it.
        leak = self._system.leak - self.problem.alpha
        gain = self._solve(rewards)
        if leak:
            correction = leak * rewards
            gain += self._solve(correction)
            rewards += correction
        return gain

    def _solve(self, rewards: Floats) -> float:
        policy = self._policy.tobytes()
        if policy != self._factorized:
            self._require_memory()
            self._system.factorize(self._policy, self.monitor.threads)
            self._factorized = policy
        self._system.solve(rewards)
        origin = float(rewards[0, 0])
        rewards -= origin
        return self._system.leak * origin

    def _smooth(self) -> None:
        """Damp the overshoot of the new policy, by passes that cost less than a factorization."""
        model, values = self._model, self._values
        count = int(min(self._system.work / values.size / _WORK_PER_PASS, _MOST_PASSES))
        has_changed = self._policy.tobytes() != self._factorized
        if count >= _LEAST_PASSES and model.is_monotone and has_changed:
            *_, self.gain = native.line_gauss_seidel(model.compiled, values, self.gain, count, 1)
            self._improve()

    def _keep_tied_actions(self) -> None:
        """Dropping an action that only just pays can make it pay more, and so on for ever."""
        margin = self.problem.tie + 2 * VALUE_NOISE * native.magnitudes(self._values)[0]
        last = np.frombuffer(self._factorized, np.uint8).reshape(self._policy.shape)
        self._policy |= self._steps_that_gain(-margin) & last

    def _steps_that_gain(self, margin: float) -> Actions:
        """The actions that take each optional step if it gains more than `margin`."""
        model, actions = self._model.compiled_with(margin), np.empty_like(self._policy)
        native.improve(model, self._values, 0.0, actions, None, self.monitor.threads)
        return actions

    def _improve(self) -> None:
        given = self._model.compiled, self._values, self.gain, self._policy, self._residuals
        self.low, self.high = native.improve(*given, self.monitor.threads)

    def _boundary_losses(self, lower: Slopes) -> Floats:
        """What the policy loses in each state per unit of time, if the slopes fall to `lower`."""
        assert self.slopes
        policy, losses, events = self._policy, np.zeros(self._values.shape), self.problem.events
        right, top = self.slopes.right - lower.right, self.slopes.top - lower.top
        for line in (events.manufacturing, events.remanufacturing):
            rows = slice(line.needs[1], None)
            losses[rows, -1] += (line.rate * right / line.bit) * (policy[rows, -1] & line.bit)
        if top:
            losses[-1] += (events.returns.rate * top) * (policy[-1] & ACCEPT)
        return losses

    def _require_memory(self) -> None:
        width, height = native.coupled_size(self._policy)
        size = factorization_bytes(width, height)
        what = f"Policy iteration with returns accepted across {width:,} × {height:,} states"
        remedy = "Use a smaller box, or the method line_gauss_seidel."
        require_memory(size - self._most_bytes, what, remedy)
        self._most_bytes = max(self._most_bytes, size)


def _rounding(problem: Problem, values: Floats, slopes: Slopes) -> float:
    """A bound on the rounding error of any residual, which is built from differences of values."""
    size, along, across = native.magnitudes(values)
    step = max(along, abs(slopes.right)) + max(across, abs(slopes.top))
    return float(_rounding_of(problem, step, size, *values.shape[::-1]))


def _local_rounding(problem: Problem, values: Floats, slopes: Slopes) -> Floats:
    """The same bound state by state, from the size of the values that its events reach."""
    rows, columns = values.shape
    size = np.zeros((rows + 2, columns + 2))  # np.pad takes longer than all the rest on a small box
    own = np.abs(values, out=size[1:-1, 1:-1])
    size[:, -1], size[-1] = abs(slopes.right), abs(slopes.top)
    beside = size[1:-1, :-2] + size[1:-1, 2:]
    reached = own + beside + size[:-2, 2:] + size[2:, 1:-1] + size[:-2, 1:-1]
    rounding: Floats = _rounding_of(problem, reached, own, np.arange(columns), np.c_[:rows])
    return rounding


def _rounding_of(problem: Problem, step: Any, value: Any, x1: Any, x2: Any) -> Any:
    """The rounding of a residual whose differences are up to `step`, in a state of that `value`."""
    rewards = sum(e.rate * (abs(e.reward) + abs(e.declined.reward)) for e in problem.events)
    h1, h2 = problem.holding_costs
    # A reward counts twice, since a step that is declined adds it and takes it away again.
    terms = problem.params.total_rate * step + 2 * rewards + h1 * x1 + h2 * x2
    return _ROUNDING * (terms + problem.alpha * value)
