"""Policy iteration on one box of a plant."""

import math
from typing import Literal

import numpy as np

from pyrecover.errors import SolverError
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.runtime.machine import fits_in_memory
from pyrecover.solver.engines.boxes import box_of, relative_error
from pyrecover.solver.engines.layered.effort import bytes_of
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native

#: How a tie is settled: by declining, by keeping the action in hand, or by changing no action.
Choosing = Literal["afresh", "if_better", "never"]

# While the rule still changes, its equations are solved only to this share of their residual.
_ROUGH = 0.03
# Once it changes in no more states than this, they are solved to the end, with a factor to spare.
# Rounding allows no more than the last share at one go.
_FEW_CHANGES, _SPARE, _FINEST = 15, 0.1, 1e-12
# Pairs of passes between two factorizations. There are more as long as the rule keeps creeping.
_MOST_PASS_PAIRS = 6
_CREEPING = 6  # steps, after which even a few changes are taken to be that
# The steps without progress that end a run: with a rule that stands, and with one that does not.
_PATIENCE, _LONG_PATIENCE = 2, 40
# Long-run shares of time take many steps with the factors of discounted values, if the interest
# over the time to sell a box's stock is above this. Factors of their own are then quicker.
_FAR_SIGHTED = 0.5


class Iteration:
    """A rule and its values on one box, which it improves in place.

    Each step solves for the change that the residual calls for, so it also removes the error that
    the last step left.
    """

    def __init__(
        self,
        layers: Layers,
        slopes: Slopes | None,
        values: Floats,
        actions: Actions | None,
        monitor: Monitor,
        gain: float | None = None,
    ) -> None:
        """With `slopes` None the edges block. Without `actions`, they are chosen from `values`."""
        self.layers, self.slopes, self.values, self._monitor = layers, slopes, values, monitor
        self.actions = np.zeros(values.shape, np.uint8) if actions is None else actions
        self._residuals = np.empty_like(values)
        self._system = native.RuleSystem(layers.compiled, layers.problem.alpha)
        self._is_factorized, self._changes = False, 0
        self.gain = gain or 0.0
        #: What the rule surely earns on this box, and what no rule can beat there.
        self.low, self.high = -math.inf, math.inf
        self._improve("afresh" if actions is None else "never")

    @property
    def box(self) -> Box:
        return box_of(self.values)

    @property
    def error(self) -> float:
        return relative_error(self.layers.problem, self.low, self.high)

    def run(self, accuracy: float, *, is_warm: bool = False) -> None:
        """Improve until the relative error is below `accuracy`, or stops falling.

        `is_warm` says that the rule in hand is likely to be the best already.
        """
        best, steps_since_best, steps = math.inf, 0, 0
        while self.error > accuracy and self._monitor.iterations_left > 0:
            stands = self._is_factorized
            if steps and not stands and (steps >= _CREEPING or self._changes > _FEW_CHANGES):
                self._smooth(min(1 + steps // 2, _MOST_PASS_PAIRS))
            is_nearly_done = stands or (self._changes <= _FEW_CHANGES if steps else is_warm)
            share = min(_SPARE * accuracy / self.error, _ROUGH) if is_nearly_done else _ROUGH
            steps += 1
            self.gain += self.respond(self._residuals, share)
            self.values += self._residuals
            self._improve("if_better")
            self._monitor.advance(1, self.error)
            is_progress = self.error < best / 2
            best, steps_since_best = (
                (self.error, 0) if is_progress else (best, steps_since_best + 1)
            )
            if steps_since_best >= (
                _PATIENCE if stands and self._is_factorized else _LONG_PATIENCE
            ):
                break
        self.gain = min(max(self.gain, self.low), self.high)

    def respond(self, rewards: Floats, share: float) -> float:
        """Turn `rewards` into the values that they add under the rule. Returns their gain."""
        return self.factorized().solve(rewards, max(share, _FINEST))

    def time_shares(self, alpha: float, accuracy: float) -> Floats:
        """By [x2, x1]: the share of time from empty stocks, discounted at `alpha`."""
        shares = np.empty_like(self.values)
        problem = self.layers.problem
        interest = (problem.alpha - alpha) * sum(self.box)
        is_slow = interest > _FAR_SIGHTED * problem.params.demand_rate
        if is_slow and fits_in_memory(bytes_of(self.layers, self.box)):
            system = native.RuleSystem(self.layers.compiled, alpha)
            system.factorize(self.actions, self.slopes, self._monitor.threads)
        else:
            system = self.factorized()
        system.time_shares(shares, alpha, max(accuracy, _FINEST))
        total: Floats = np.maximum(shares[: self.layers.stages].sum(axis=0), 0)
        return total

    def measure(
        self,
        slopes: Slopes | None,
        values: Floats,
        gain: float,
        residuals: Floats,
        actions: Actions | None = None,
    ) -> float:
        """Write the residuals of the rule, or of `actions`. Returns what it surely earns."""
        rule = self.actions if actions is None else actions
        plant = self.layers.compiled
        return native.improve_plant(plant, slopes, values, gain, "never", rule, residuals)[0]

    def best_actions(self) -> tuple[Actions, Floats]:
        """The best actions, with every tie declined, and by [x2, x1] their least lead."""
        actions, scratch = self.actions.copy(), np.empty_like(self.values)
        leads = np.full(self.values.shape[1:], math.inf)
        native.improve_plant(
            self.layers.compiled,
            self.slopes,
            self.values,
            self.gain,
            "afresh",
            actions,
            scratch,
            leads,
        )
        return actions, leads

    def change_slopes(self, slopes: Slopes) -> None:
        self.slopes = slopes
        self._improve("never")

    def _smooth(self, pairs: int) -> None:
        """Carry the last change of rule further, at a fraction of a factorization's cost."""
        native.smooth_plant(self.layers.compiled, self.slopes, self.values, self.gain, pairs)
        self.values -= self.values.flat[0]
        self._improve("if_better")

    def take_factors_of(self, other: "Iteration") -> None:
        """Most of them serve again on this box, and the rest are freed before new ones are made."""
        self._system, other._system = other._system, self._system
        self._is_factorized = other._is_factorized = False

    def factorized(self) -> native.RuleSystem:
        if not self._is_factorized:
            self._system.factorize(self.actions, self.slopes, self._monitor.threads)
            self._is_factorized = True
        return self._system

    def _improve(self, choosing: Choosing) -> None:
        self.low, self.high, self._changes = native.improve_plant(
            self.layers.compiled,
            self.slopes,
            self.values,
            self.gain,
            choosing,
            self.actions,
            self._residuals,
        )
        if not math.isfinite(self.high - self.low):
            raise SolverError("The iteration diverged: the rates are too far apart.")
        self._is_factorized &= not self._changes
