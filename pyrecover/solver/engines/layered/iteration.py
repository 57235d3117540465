"""Policy iteration on one box of layers."""

import math
import sys
from typing import Literal, Self

import numpy as np

from pyrecover.errors import SolverError
from pyrecover.model.events import Event
from pyrecover.model.marginals import Marginals, Slopes
from pyrecover.model.problem import Actions, Floats
from pyrecover.runtime.machine import fits_in_memory
from pyrecover.solver.engines.boxes import (
    nearest_thresholds,
    relative_error,
    without_futile_accepting,
)
from pyrecover.solver.engines.interface import BoxSolver, Revalued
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
# Pairs of passes between two factorizations. There are more the longer the rule keeps changing.
_MOST_PASS_PAIRS = 6
# The steps without progress that end a run: with a rule that stands, and with one that does not.
_PATIENCE, _LONG_PATIENCE = 2, 40
# Long-run shares of time take many steps with the factors of discounted values, if the interest
# over the time to sell a box's stock is above this. Factors of their own are then quicker.
_FAR_SIGHTED = 0.5
# Storing a value rounds it, which moves a residual by about an epsilon of the value for each event.
# This many times as much is held in reserve where the lower values are huge.
_RESERVE = 16 * sys.float_info.epsilon
_MOST_CORRECTIONS = 4


class Iteration(BoxSolver):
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
        self.problem = layers.problem
        #: Whether the rule in hand is likely to be the best already.
        self.is_warm = False
        self.actions = np.zeros(values.shape, np.uint8) if actions is None else actions
        self._residuals = np.empty_like(values)
        self._system = native.RuleSystem(layers.compiled, layers.problem.alpha)
        self._is_factorized, self._changes = False, 0
        self._chosen: tuple[Actions, Floats] | None = None
        self.gain = gain or 0.0
        self.low, self.high = -math.inf, math.inf
        self._improve("afresh" if actions is None else "never")

    @property
    def error(self) -> float:
        return relative_error(self.layers.problem, self.low, self.high)

    def run(self, accuracy: float, enough: float = math.inf) -> None:
        best, steps_since_best, steps = math.inf, 0, 0
        while self.error > accuracy and self._monitor.iterations_left > 0:
            stands = self._is_factorized
            if steps and not stands:
                self._smooth(min(1 + steps // 2, _MOST_PASS_PAIRS))
                if self.error <= accuracy:
                    continue
            is_nearly_done = stands or (self._changes <= _FEW_CHANGES if steps else self.is_warm)
            share = min(_SPARE * accuracy / self.error, _ROUGH) if is_nearly_done else _ROUGH
            steps += 1
            self._step(share, "if_better")
            if steps > 1 and min(self.gain, self.high) >= enough:  # the first step is too rough
                if self._settles_for_thresholds(enough):
                    break
                enough = math.inf
            is_progress = self.error < best / 2
            best, steps_since_best = (
                (self.error, 0) if is_progress else (best, steps_since_best + 1)
            )
            if steps_since_best >= (
                _PATIENCE if stands and self._is_factorized else _LONG_PATIENCE
            ):
                self.is_finished = True
                break
        else:
            self.is_finished = self.error <= accuracy
        self.gain = min(max(self.gain, self.low), self.high)

    def with_slopes(self, slopes: Slopes) -> Self:
        return self.succeeded_by(slopes, self.values.copy(), self.actions.copy())

    def succeeded_by(
        self,
        slopes: Slopes | None,
        values: Floats,
        actions: Actions,
        monitor: Monitor | None = None,
    ) -> Self:
        """Another solver, which takes over the factors."""
        other = type(self)(
            self.layers, slopes, values, actions, monitor or self._monitor, self.gain
        )
        other.take_factors_of(self)
        return other

    def take_factors_of(self, other: "Iteration") -> None:
        """Most of them serve again on this box, and the rest are freed before new ones are made."""
        self._system, other._system = other._system, self._system
        self._is_factorized = other._is_factorized = False

    def revalued(self, slopes: Slopes, allowed: float) -> Revalued:
        values, gain, residuals = self.values.copy(), self.gain, np.empty_like(self.values)
        fastest = sum(event.rate * event.stages for event in self.problem.events)
        low = self.measure(slopes, values, gain, residuals)
        for correction in range(_MOST_CORRECTIONS):
            if correction:
                # Charging each state its own rounding as a cost leaves a reserve where values are
                # huge. The gain hardly feels it, since those states are seldom visited.
                residuals -= _RESERVE * fastest * np.abs(values - self.values)
            size = float(np.abs(residuals).max())
            gain += self.respond(residuals, _SPARE * allowed / size if size else 1)
            values += residuals
            low = self.measure(slopes, values, gain, residuals)
            if gain - low <= allowed:
                break
        errors = np.abs(np.subtract(values, self.values, out=residuals), out=residuals)
        return Revalued(values, gain, low, errors.max(axis=0))

    def time_shares(self, alpha: float, accuracy: float) -> Floats:
        shares = np.empty_like(self.values)
        problem = self.layers.problem
        interest = (problem.alpha - alpha) * sum(self.box)
        is_slow = interest > _FAR_SIGHTED * problem.params.demand_rate
        if is_slow and fits_in_memory(self.layers.bytes_of(self.box)):
            system = native.RuleSystem(self.layers.compiled, alpha)
            system.factorize(self.actions, self.slopes, self._monitor.threads)
        else:
            system = self.factorized()
        system.time_shares(shares, alpha, max(accuracy, _FINEST))
        total: Floats = np.maximum(shares[: self.layers.stages].sum(axis=0), 0)
        return total

    def best_actions(self) -> Actions:
        actions = self._choose_afresh()[0]
        return without_futile_accepting(actions) if self.problem.instants else actions

    def close_calls(self, margin: float | Floats) -> Actions:
        return np.where(self._choose_afresh()[1] < margin, np.uint8(0xFF), np.uint8(0))

    def values_after(self, event: Event | None) -> Floats:
        return self.values[self.layers.after(event)]

    def _choose_afresh(self) -> tuple[Actions, Floats]:
        """The best actions, and by [x2, x1] the least by which any of them wins."""
        if self._chosen is None:
            actions, leads = self.actions.copy(), np.full(self.values.shape[1:], math.inf)
            given = self.layers.compiled, self.slopes, self.values, self.gain
            native.improve_plant(*given, "afresh", actions, np.empty_like(self.values), leads)
            self._chosen = actions, leads
        return self._chosen

    def measure(
        self, slopes: Slopes | None, values: Floats, gain: float, residuals: Floats
    ) -> float:
        """Write the residuals of the rule. Returns what it surely earns."""
        plant = self.layers.compiled
        return native.improve_plant(plant, slopes, values, gain, "never", self.actions, residuals)[
            0
        ]

    def respond(self, rewards: Floats, share: float) -> float:
        """Turn `rewards` into the values that they add under the rule. Returns their gain."""
        return self.factorized().solve(rewards, max(share, _FINEST))

    def _step(self, share: float, choosing: Choosing) -> None:
        self.gain += self.respond(self._residuals, share)
        self.values += self._residuals
        self._improve(choosing)
        self._monitor.advance(1, self.error)

    def _settles_for_thresholds(self, enough: float) -> bool:
        """Try the nearest rule of thresholds. If it earns `enough`, it stands as the best one."""
        self.actions = nearest_thresholds(self.actions, Marginals(self.problem))
        self._is_factorized = False
        self._improve("never")
        self._step(_ROUGH, "never")
        if self.gain < enough:
            self._improve("if_better")
            return False
        self._chosen = self.actions, self._choose_afresh()[1]
        return True

    def _smooth(self, pairs: int) -> None:
        """Carry the last change of rule further, at a fraction of a factorization's cost."""
        native.smooth_plant(self.layers.compiled, self.slopes, self.values, self.gain, pairs)
        self.values -= self.values.flat[0]
        self._improve("if_better")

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
        self._chosen = None
