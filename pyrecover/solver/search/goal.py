"""How much a search has to show, and what it may spend on that."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from pyrecover.model.problem import Box, Problem
from pyrecover.solver.search.tuning import Tuning

# Rounding allows no profit to be proved more closely than this.
_TIGHTEST = 1e-13
# The operating range may miss a tenth of `tol` of the time. Each stock gets a little under half
# of that, which leaves some for the time beyond the states that are measured.
_RANGE_SHARE = 0.045


@dataclass(frozen=True)
class Goal:
    tol: float
    tuning: Tuning
    #: States that the window must hold undisturbed, beside the operating range.
    cover: Box
    #: The most work for one box.
    work: float
    #: Whether the window should hold the whole curves too.
    wants_curves: bool = False
    #: Whether the caller has another way, so that nothing less than the goal is of use.
    gives_up: bool = False
    #: Whether the box is sized for the profit alone. Each decision is then no longer proved, but
    #: the rule as a whole is.
    is_loose: bool = False

    @property
    def may_loosen(self) -> bool:
        return self.tol > self.tuning.usual_accuracy and not self.is_loose

    def loosened(self) -> Self:
        return replace(self, is_loose=True)

    @cached_property
    def accuracy(self) -> float:
        """The relative error of the profit that is aimed at."""
        return (
            self.tol if self.is_loose else min(max(self.tol, _TIGHTEST), self.tuning.usual_accuracy)
        )

    @property
    def step_accuracy(self) -> float:
        """The relative error that iteration may leave."""
        return self.accuracy * self.tuning.step_shares[self.is_loose]

    @property
    def outside(self) -> float:
        """The share of time that each stock may spend beyond the operating range."""
        return share_outside(self.tol)

    def edge_gap(self, problem: Problem, gain: float) -> float:
        """What the edges may add to the gap between the bounds on the gain."""
        share = self.tuning.tolerated_share if self.is_loose else self.tuning.edge_share
        return share * self.accuracy * problem.gain_scale(gain)

    def value_errors(self, problem: Problem, gain: float) -> tuple[float, float]:
        """In money: the error of a value that never matters, and the one that always does."""
        tuning, unit = self.tuning, problem.unit_scale or 1.0
        if self.is_loose:
            return tuning.loose_error * unit, tuning.loose_error * unit
        size = min(unit, problem.gain_scale(gain) / problem.alpha) if problem.alpha else unit
        least = tuning.value_error * self.accuracy / tuning.usual_accuracy * size
        return least, max(least, tuning.clear_error * unit)


def share_outside(tol: float) -> float:
    return _RANGE_SHARE * max(tol, _TIGHTEST)
