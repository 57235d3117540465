"""Howard's policy iteration, with a direct solve for each rule."""

import math
from collections.abc import Callable

import numpy as np

from pyrecover.machine import require_memory
from pyrecover.model.problem import Actions, Floats
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import core
from pyrecover.solver.truncated import Estimate, Truncated

# A span this many times the rounding level, or less, cannot be told from noise.
_EXACT, _NOISY = 8, 1000
# The steps without progress that end a run which is known to be stuck, or only suspected.
_PATIENCE, _LONG_PATIENCE = 3, 100


def factorization_bytes(width: int, height: int) -> float:
    """An upper estimate of the memory that a core of this size takes."""
    return width * height * 200 * math.log2(2 + min(width, height))


class PolicyIteration:
    """Works on corrections to `values`, in place, so that each step also removes rounding."""

    def __init__(self, model: Truncated, values: Floats, monitor: Monitor) -> None:
        self.model, self._monitor = model, monitor
        self._threads = monitor.threads
        self._system = core.PolicySystem(model.native)
        self._factorized = b""
        self._largest_core = 0.0
        self._residuals = np.empty_like(values)
        self.estimate = Estimate(values, np.empty(values.shape, np.uint8), 0.0, 0.0, 0.0)
        self._improve()
        # Any gain will do, but a close one keeps the first correction small and accurate.
        self.estimate.gain = float(self._residuals[0, 0])
        self._residuals -= self.estimate.gain

    def run(self, abandon: Callable[[Actions], bool] = lambda actions: False) -> Estimate:
        """Iterate to rounding level, or until `abandon` rejects the rule that would come next."""
        estimate = self.estimate
        best, steps_since_best, seen = math.inf, 0, set()
        while self._monitor.iterations_left > 0 and not abandon(estimate.actions):
            self._step()
            span, rounding = (
                estimate.high - estimate.low,
                self.model.rounding_level(estimate.values),
            )
            rule = estimate.actions.tobytes()
            if rule == self._factorized and span <= _EXACT * rounding:
                break
            best, steps_since_best = (span, 0) if span < best / 2 else (best, steps_since_best + 1)
            stuck = hash(rule) in seen or span <= _NOISY * rounding
            if stuck and steps_since_best >= _PATIENCE:
                break
            if not self.model.is_monotone and steps_since_best >= _LONG_PATIENCE:
                break
            seen.add(hash(rule))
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

    def _improve(self) -> None:
        estimate = self.estimate
        estimate.low, estimate.high = core.improve(
            self.model.native,
            estimate.values,
            estimate.gain,
            estimate.actions,
            self._residuals,
            self._threads,
        )

    def _require_memory(self) -> None:
        width, height = core.core_of(self.estimate.actions)
        size = factorization_bytes(width, height)
        require_memory(
            size - self._largest_core,
            f"Policy iteration with returns accepted across {width:,} × {height:,} states",
            'Use a smaller box or method="line_gauss_seidel".',
        )
        self._largest_core = max(self._largest_core, size)
