"""Policy iteration for a plant, on one box of layers.

Definitions:
    The values v are relative to the first state, and the *gain* g is the profit per unit of time
    that goes with them. A state's *residual* is the right side of its Bellman equation, less g. The
    least residual of a policy's own actions shows what that policy surely earns (`low`). The
    greatest residual of any action shows what no policy can beat (`high`).

Method:
    Each step solves the policy's linear equations for the change in v that the residuals call for,
    and then improves the policy. Solving for a change also removes the error that the last step
    left, so a step may be rough while the policy still changes.

    One improvement moves the border of a region in which a line idles by only one state. So between
    two factorizations, a few Gauss-Seidel passes carry the change further, at little cost.
"""

import math
import sys
from functools import partial
from typing import Literal, Self

import numpy as np

from pyrecover.errors import SolverError
from pyrecover.model.events import Event
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Floats
from pyrecover.runtime.machine import fits_in_memory
from pyrecover.solver.engines.boxes import box_of, relative_error, without_futile_accepting
from pyrecover.solver.engines.interface import Revalued
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native

#: How actions are chosen: the best with ties for less stock, the best with ties for the present
#: action, or not at all.
Choosing = Literal["afresh", "if_better", "never"]

# While the policy still changes, a linear solve may leave this share of the residual.
_ROUGH = 0.03
# By rows, what is left lies in states that are slow to leave, where it moves the values more.
_ROUGH_BY_ROWS = 1e-3
# If a solve by rows takes more steps of GMRES than this, tiles are faster after all.
_MOST_STEPS_BY_ROWS = 25
# Once it changes in no more states than this, a solve aims at the final accuracy.
_FEW_CHANGES = 15
# It aims this much below what is needed. Rounding keeps one solve from doing better than the last.
_SAFETY, _FINEST = 0.1, 1e-12
# The most pairs of Gauss-Seidel passes between two factorizations.
_MOST_PASS_PAIRS = 6
# A run ends after this many steps that fail to halve the error: the first figure if the policy no
# longer changes, and the second if it does.
_PATIENCE, _LONG_PATIENCE = 2, 40
# Long-run shares of time can reuse the factorization of the discounted values. That converges
# slowly if the interest over the time to sell a full box is above this, so they then get their own.
# By rows they always do, since that costs little.
_MOST_INTEREST_TO_REUSE = 0.5
# Storing a value rounds it, which moves a residual by about one epsilon of the value for each
# event. Where values are huge, this multiple of that is held in reserve.
_RESERVE = 16 * sys.float_info.epsilon
_MOST_CORRECTIONS = 4


class Iteration:
    """A policy and its values on one box, with the members that `PolicyIteration` describes."""

    def __init__(
        self,
        layers: Layers,
        slopes: Slopes | None,
        values: Floats,
        actions: Actions | None,
        monitor: Monitor,
        gain: float = 0.0,
    ) -> None:
        """With `slopes` None the boundary blocks. Without `actions`, `values` choose them."""
        self.layers, self.problem, self.monitor = layers, layers.problem, monitor
        self.slopes, self.values, self.gain = slopes, values, gain
        self.actions = np.zeros(values.shape, np.uint8) if actions is None else actions
        self._residuals = np.empty_like(values)
        self.box, self.is_finished, self._is_factorized = box_of(values), False, False
        self._by_rows = layers.suits_rows(self.box)
        self._system = native.RuleSystem(layers.compiled, self.problem.alpha, self._by_rows)
        self._chosen: tuple[Actions, Floats] | None = None
        self._improve("afresh" if actions is None else "never")

    @property
    def error(self) -> float:
        """The relative gap between `low` and `high`."""
        return relative_error(self.problem, self.low, self.high)

    def run(self, accuracy: float) -> None:
        """Improve the policy until the relative error is below `accuracy`, or stops falling."""
        least_error, steps, steps_without_progress = math.inf, 0, 0
        self.is_finished, rough = False, _ROUGH_BY_ROWS if self._by_rows else _ROUGH
        while self.error > accuracy and self.monitor.iterations_left > 0 and not self.is_finished:
            is_unchanged = self._is_factorized
            if steps and not is_unchanged:
                self._smooth(min(2 + steps // 2, _MOST_PASS_PAIRS))
                if self.error <= accuracy:
                    break
            is_nearly_done = is_unchanged or (steps and self._changes <= _FEW_CHANGES)
            share = min(_SAFETY * accuracy / self.error, rough) if is_nearly_done else rough
            self.gain += self.respond(self._residuals, share)
            self.values += self._residuals
            self._improve("if_better")
            self.monitor.advance(1, self.error)
            steps, steps_without_progress = steps + 1, steps_without_progress + 1
            if self.error < least_error / 2:
                least_error, steps_without_progress = self.error, 0
            patience = _PATIENCE if is_unchanged and self._is_factorized else _LONG_PATIENCE
            self.is_finished = steps_without_progress >= patience
        self.is_finished |= self.error <= accuracy
        self.gain = min(max(self.gain, self.low), self.high)

    def with_slopes(self, slopes: Slopes) -> Self:
        return self.succeeded_by(slopes, self.values.copy(), self.actions.copy(), self.monitor)

    def succeeded_by(
        self, slopes: Slopes | None, values: Floats, actions: Actions, monitor: Monitor
    ) -> Self:
        """Another solver, which takes over the factorization.

        Most of its tiles serve again, and the rest are freed before new ones are made.
        """
        other = type(self)(self.layers, slopes, values, actions, monitor, self.gain)
        if other._by_rows == self._by_rows:
            self._system, other._system, self._is_factorized = other._system, self._system, False
        return other

    def revalued(self, slopes: Slopes, allowed: float) -> Revalued:
        values, gain, residuals = self.values.copy(), self.gain, np.empty_like(self.values)
        fastest = sum(event.rate * event.stages for event in self.problem.events)
        measure = partial(native.improve_plant, self.layers.compiled, slopes, values)
        low = measure(gain, "never", self.actions, residuals)[0]
        for correction in range(_MOST_CORRECTIONS):
            if correction:
                # Charging each state its own rounding as a cost leaves a reserve where values are
                # huge. The gain hardly changes, since those states are seldom visited.
                residuals -= _RESERVE * fastest * np.abs(values - self.values)
            size = float(np.abs(residuals).max())
            gain += self.respond(residuals, _SAFETY * allowed / size if size else 1)
            values += residuals
            low = measure(gain, "never", self.actions, residuals)[0]
            if gain - low <= allowed:
                break
        errors = np.abs(np.subtract(values, self.values, out=residuals), out=residuals)
        return Revalued(values, gain, low, errors.max(axis=0))

    def time_shares(self, alpha: float, accuracy: float) -> Floats:
        interest = (self.problem.alpha - alpha) * sum(self.box)
        most = 0 if self._by_rows else _MOST_INTEREST_TO_REUSE * self.problem.params.demand_rate
        if interest > most and fits_in_memory(self.layers.bytes_of(self.box)):
            system = native.RuleSystem(self.layers.compiled, alpha, self._by_rows)
            system.factorize(self.actions, self.slopes, self.monitor.threads)
        else:
            system = self._factorized()
        shares = np.empty_like(self.values)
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

    def rounding(self) -> float:
        """Zero, since the kernel's `high` allows for rounding already."""
        return 0.0

    def respond(self, rewards: Floats, share: float) -> float:
        """Turn `rewards` into the values that they add under the policy. Returns their gain.

        The solve may leave this `share` of its residual.
        """
        gain = self._factorized().solve(rewards, max(share, _FINEST))
        if self._by_rows and self._system.steps > _MOST_STEPS_BY_ROWS:
            self._system = native.RuleSystem(self.layers.compiled, self.problem.alpha)
            self._by_rows = self._is_factorized = False
        return gain

    def _choose_afresh(self) -> tuple[Actions, Floats]:
        """The best actions, and by [x2, x1] the least margin by which any of them wins."""
        if self._chosen is None:
            actions, margins = self.actions.copy(), np.full(self.values.shape[1:], math.inf)
            given = self.layers.compiled, self.slopes, self.values, self.gain
            native.improve_plant(*given, "afresh", actions, np.empty_like(self.values), margins)
            self._chosen = actions, margins
        return self._chosen

    def _smooth(self, pairs: int) -> None:
        native.smooth_plant(self.layers.compiled, self.slopes, self.values, self.gain, pairs)
        self.values -= self.values.flat[0]
        self._improve("if_better")

    def _factorized(self) -> native.RuleSystem:
        if not self._is_factorized:
            self._system.factorize(self.actions, self.slopes, self.monitor.threads)
            self._is_factorized = True
        return self._system

    def _improve(self, choosing: Choosing) -> None:
        given = self.layers.compiled, self.slopes, self.values, self.gain
        found = native.improve_plant(*given, choosing, self.actions, self._residuals)
        self.low, self.high, self._changes = found
        if not math.isfinite(self.high - self.low):
            raise SolverError("The iteration diverged, because the rates are too far apart.")
        self._is_factorized &= not self._changes
        self._chosen = None
