"""Howard's policy iteration, with a direct solve for each rule."""

import math
from collections.abc import Callable

import numpy as np

from pyrecover.model.problem import Actions, Floats
from pyrecover.runtime.machine import require_memory
from pyrecover.solver.box.truncated import EPSILON, BoxSolution, Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native

# In multiples of the least span that rounding and ties allow: done, and near enough to blame them.
_EXACT, _NOISY = 8, 10_000
# The steps without progress that end a run which is known to be stuck, or only suspected.
_PATIENCE, _LONG_PATIENCE = 4, 100
_SWEEPS_PER_FACTORIZATION = 28


def factorization_bytes(width: int, height: int) -> float:
    """An upper estimate of the memory that a core of this size takes."""
    return width * height * 200 * math.log2(2 + min(width, height))


class PolicyIteration:
    """Works on corrections to `values`, in place, so that each step also removes rounding."""

    def __init__(self, model: Truncated, values: Floats, monitor: Monitor) -> None:
        self.model, self._monitor = model, monitor
        self._threads = monitor.threads
        self._system = native.PolicySystem(model.compiled)
        self._factorized = b""
        self._core_states, self._largest_core = 0, 0.0
        self._residuals = np.empty_like(values)
        self.estimate = BoxSolution(values, np.empty(values.shape, np.uint8), 0.0, 0.0, 0.0)
        self._improve()
        # Any gain will do, but a close one keeps the first correction small and accurate.
        self.estimate.gain = float(self._residuals[0, 0])
        self._residuals -= self.estimate.gain

    def run(self, abandon: Callable[[Actions], bool] = lambda actions: False) -> BoxSolution:
        """Iterate to rounding level, or until `abandon` rejects the rule that would come next."""
        estimate = self.estimate
        problem = self.model.problem
        tied = problem.params.total_rate * problem.tie / _EXACT
        best, steps_since_best, seen, is_noisy = math.inf, 0, set(), False
        while self._monitor.iterations_left > 0 and not abandon(estimate.actions):
            if is_noisy:
                self._keep_tied_actions()
            elif self._factorized:
                self._smooth()
            self._step()
            span = estimate.high - estimate.low
            least = max(self.model.rounding_level(estimate.values), tied)
            if span <= _EXACT * least:
                break
            best, steps_since_best = (span, 0) if span < best / 2 else (best, steps_since_best + 1)
            is_noisy, rule = span <= _NOISY * least, hash(estimate.actions.tobytes())
            if (is_noisy or rule in seen) and steps_since_best >= _PATIENCE:
                break
            if not self.model.is_monotone and steps_since_best >= _LONG_PATIENCE:
                break
            seen.add(rule)
        # The gain of the last rule may lie below the span, which is the better bound.
        estimate.gain = min(max(estimate.gain, estimate.low), estimate.high)
        return estimate

    def response(self, rewards: Floats) -> float:
        """Turn `rewards` into the relative values they add under the rule. Returns the gain."""
        shortfall = self._system.leak - self.model.problem.alpha
        gain = self._solve(rewards)
        if shortfall:
            correction = shortfall * rewards
            gain += self._solve(correction)
            rewards += correction
        return gain

    def _solve(self, rewards: Floats) -> float:
        rule = self.estimate.actions.tobytes()
        if rule != self._factorized:
            self._require_memory()
            self._system.factorize(self.estimate.actions, self._threads)
            self._factorized = rule
        self._system.solve(rewards)
        origin = float(rewards[0, 0])
        rewards -= origin
        return self._system.leak * origin

    def _step(self) -> None:
        estimate = self.estimate
        estimate.gain += self._solve(self._residuals)
        estimate.values += self._residuals
        self._improve()
        self._monitor.advance(1, self.model.relative_error(estimate.low, estimate.high))

    def _smooth(self) -> None:
        """Damp the rule's overshoot with line sweeps that cost a fraction of a factorization."""
        estimate, model = self.estimate, self.model
        count = _SWEEPS_PER_FACTORIZATION * self._core_states // estimate.values.size
        if count > 5 and model.is_monotone and estimate.actions.tobytes() != self._factorized:
            *_, estimate.gain = native.line_gauss_seidel(
                model.compiled, estimate.values, estimate.gain, count, 1
            )
            self._improve()

    def _keep_tied_actions(self) -> None:
        """Dropping an action that only just pays can make it pay more, and so on for ever."""
        values, actions = self.estimate.values, self.estimate.actions
        margin = self.model.problem.tie + 32 * EPSILON * max(values.max(), -values.min())
        no_worse = np.empty_like(actions)
        native.improve(
            self.model.compiled_with(-margin), values, 0.0, no_worse, None, self._threads
        )
        actions |= no_worse & np.frombuffer(self._factorized, np.uint8).reshape(actions.shape)

    def _improve(self) -> None:
        estimate = self.estimate
        estimate.low, estimate.high = native.improve(
            self.model.compiled,
            estimate.values,
            estimate.gain,
            estimate.actions,
            self._residuals,
            self._threads,
        )

    def _require_memory(self) -> None:
        width, height = native.coupled_size(self.estimate.actions)
        self._core_states, size = width * height, factorization_bytes(width, height)
        require_memory(
            size - self._largest_core,
            f"Policy iteration with returns accepted across {width:,} × {height:,} states",
            'Use a smaller box or method="line_gauss_seidel".',
        )
        self._largest_core = max(self._largest_core, size)
