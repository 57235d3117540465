"""Howard's policy iteration, with a direct solve for each rule."""

import math
from collections.abc import Callable

import numpy as np

from pyrecover.model.problem import Actions, Floats
from pyrecover.runtime.machine import require_memory
from pyrecover.solver.engines.interface import BoxSolution
from pyrecover.solver.engines.paper.truncated import VALUE_NOISE, Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native

# In multiples of the least span that rounding and ties allow: done, and near enough to blame them.
_EXACT, _NOISY = 8, 10_000
# The steps without progress that end a run which is known to be stuck, or only suspected.
_PATIENCE, _LONG_PATIENCE = 4, 100
# Between two factorizations, passes of line Gauss-Seidel settle the decisions that only need their
# neighbours. There is one for this many multiplications a state of the last factorization, which
# gives them about as much time. Too few change nothing, and more than this many little.
_WORK_PER_PASS, _LEAST_PASSES, _MOST_PASSES = 100, 4, 24
_BYTES_PER_LEVEL = 200  # for each state, and each halving of the shorter side


def factorization_bytes(width: int, height: int) -> float:
    """An upper estimate of the memory that a coupled region of this size takes."""
    return width * height * _BYTES_PER_LEVEL * math.log2(2 + min(width, height))


class PolicyIteration:
    """Works on corrections to `values`, in place, so that each step also removes rounding."""

    def __init__(
        self, model: Truncated, values: Floats, monitor: Monitor, rule: Actions | None = None
    ) -> None:
        """The first step is with the best rule for `values`, or with `rule` if they are zero."""
        self.model, self._monitor = model, monitor
        self._threads = monitor.threads
        self._system = native.PolicySystem(model.compiled)
        self._factorized = b""
        self._most_bytes, self.is_at_rounding_level = 0.0, False
        self._residuals = np.empty_like(values)
        actions = np.empty(values.shape, np.uint8) if rule is None else rule
        self.solved = BoxSolution(values, actions, 0.0, 0.0, 0.0)
        if rule is None or monitor.iterations_left <= 0:
            self._improve()
        else:
            native.incomes(model.compiled, rule, self._residuals)
        # Any gain will do, but a close one keeps the first correction small and accurate.
        self.solved.gain = float(self._residuals[0, 0])
        self._residuals -= self.solved.gain

    def run(self, abandon: Callable[[Actions], bool] = lambda actions: False) -> BoxSolution:
        """Iterate to rounding level, or until `abandon` rejects the rule that would come next."""
        solved = self.solved
        problem = self.model.problem
        tied = problem.params.total_rate * problem.tie / _EXACT
        best, steps_since_best, seen, is_noisy = math.inf, 0, set(), False
        while self._monitor.iterations_left > 0 and not abandon(solved.actions):
            if is_noisy:
                self._keep_tied_actions()
            elif self._factorized:
                self._smooth()
            self._step()
            span = solved.high - solved.low
            least = max(self.model.rounding_level(solved.values), tied)
            is_noisy = self.is_at_rounding_level = span <= _NOISY * least
            if span <= _EXACT * least:
                break
            best, steps_since_best = (span, 0) if span < best / 2 else (best, steps_since_best + 1)
            rule = hash(solved.actions.tobytes())
            if (is_noisy or rule in seen) and steps_since_best >= _PATIENCE:
                break
            if not self.model.is_monotone and steps_since_best >= _LONG_PATIENCE:
                break
            seen.add(rule)
        # The gain of the last rule may lie below the span, which is the better bound.
        solved.gain = min(max(solved.gain, solved.low), solved.high)
        return solved

    def response(self, rewards: Floats) -> float:
        """Turn `rewards` into the relative values they add under the rule. Returns the gain."""
        shortfall = self._system.leak - self.model.problem.alpha
        gain = self._solve(rewards)
        if shortfall:
            correction = shortfall * rewards
            gain += self._solve(correction)
            rewards += correction
        return gain

    def free_factors(self) -> None:
        """They are made again if they are needed."""
        self._system, self._factorized = native.PolicySystem(self.model.compiled), b""

    def _solve(self, rewards: Floats) -> float:
        rule = self.solved.actions.tobytes()
        if rule != self._factorized:
            self._require_memory()
            self._system.factorize(self.solved.actions, self._threads)
            self._factorized = rule
        self._system.solve(rewards)
        origin = float(rewards[0, 0])
        rewards -= origin
        return self._system.leak * origin

    def _step(self) -> None:
        solved = self.solved
        solved.gain += self._solve(self._residuals)
        solved.values += self._residuals
        self._improve()
        self._monitor.advance(1, self.model.relative_error(solved.low, solved.high))

    def _smooth(self) -> None:
        """Damp the rule's overshoot by passes that cost a fraction of a factorization."""
        solved, model = self.solved, self.model
        count = int(min(self._system.work / solved.values.size / _WORK_PER_PASS, _MOST_PASSES))
        if (
            count >= _LEAST_PASSES
            and model.is_monotone
            and solved.actions.tobytes() != self._factorized
        ):
            *_, solved.gain = native.line_gauss_seidel(
                model.compiled, solved.values, solved.gain, count, 1
            )
            self._improve()

    def _keep_tied_actions(self) -> None:
        """Dropping an action that only just pays can make it pay more, and so on for ever."""
        values, actions = self.solved.values, self.solved.actions
        margin = self.model.problem.tie + 2 * VALUE_NOISE * native.magnitudes(values)[0]
        no_worse = np.empty_like(actions)
        native.improve(
            self.model.compiled_with(-margin), values, 0.0, no_worse, None, self._threads
        )
        actions |= no_worse & np.frombuffer(self._factorized, np.uint8).reshape(actions.shape)

    def _improve(self) -> None:
        solved = self.solved
        solved.low, solved.high = native.improve(
            self.model.compiled,
            solved.values,
            solved.gain,
            solved.actions,
            self._residuals,
            self._threads,
        )

    def _require_memory(self) -> None:
        width, height = native.coupled_size(self.solved.actions)
        size = factorization_bytes(width, height)
        require_memory(
            size - self._most_bytes,
            f"Policy iteration with returns accepted across {width:,} × {height:,} states",
            'Use a smaller box or method="line_gauss_seidel".',
        )
        self._most_bytes = max(self._most_bytes, size)
