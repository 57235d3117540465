"""What a search has to prove, how accurately, and how much work it may spend.

Work is counted by an engine's `work`: about one for each unknown of the linear equations.
"""

from dataclasses import dataclass
from typing import NamedTuple

from pyrecover.model.problem import Box, Problem

#: Decisions turn on small differences, so a cheap box is solved to this accuracy whatever `tol` is.
USUAL_ACCURACY = 1e-8
#: The usual limit on the work for one box, which takes a few seconds.
USUAL_WORK = 1_200_000
#: The number of states that are shown past the end of a curve. It is also the least margin.
BORDER = 4
#: The largest share of `tol` that the boundary may add to the gap between the bounds.
LARGEST_BOUNDARY_SHARE = 0.6

# Rounding allows no profit to be proved more closely than this.
_TIGHTEST = 1e-13
# The operating range may miss a tenth of `tol` of the time. Each stock gets a little under half
# of that, which leaves some for the time beyond the states that are measured.
_RANGE_SHARE = 0.045
# The share of the accuracy that iteration may use up: usually, and if only the profit is proved.
_ITERATION_SHARE, _ITERATION_SHARE_FOR_PROFIT = 0.05, 0.18
# If only the profit is proved, the boundary may move a value by this share of a unit's worth.
_VALUE_ERROR_FOR_PROFIT = 0.01


class Tuning(NamedTuple):
    """The settings in which the two engines differ.

    Attributes:
        least_window: A solution's arrays hold at least these states.
        boundary_share: The share of the accuracy that the boundary should use up.
        value_error: How far the boundary may move a value in the window, as a share of a unit's
            worth.
        clear_value_error: The same in a state where every decision is won by more than that.
        most_work: The limit on the work for one box, if packs are not used.
        promises_curves: Whether `truncation="auto"` spends that much on the whole switching
            curves, and warns if it is too little. Otherwise they are found only if that is cheap.
    """

    least_window: Box
    boundary_share: float
    value_error: float
    clear_value_error: float
    most_work: float
    promises_curves: bool


PAPER = Tuning((20, 20), 0.02, 5e-9, 0.0, USUAL_WORK, promises_curves=True)
#: The layered engine takes several times as long for a state, so it settles for a narrower margin.
LAYERED = Tuning((12, 12), 0.2, 1e-6, 1e-3, 4_000_000, promises_curves=False)


def tuning_for(problem: Problem) -> Tuning:
    """The settings of the engine that solves `problem`."""
    if not problem.features:
        return PAPER
    # Without returns, x2 stays at zero, and a few rows are enough to show the policy.
    return LAYERED if problem.params.return_rate else LAYERED._replace(least_window=(12, BORDER))


@dataclass(frozen=True)
class Goal:
    """What one search is asked for.

    Attributes:
        tol: The relative accuracy of the profit.
        tuning: The settings of the engine.
        work: The limit on the work for one box.
        cover: States that the window must hold, besides the operating range.
        wants_curves: Whether the window should also hold the whole switching curves.
        has_fallback: Whether the caller has another way, so that a partial answer is of no use.
        is_for_profit: Whether the box is sized for the profit alone. The policy as a whole is then
            proved to be good, but its decisions in seldom visited states are not.
        accepting: A corner beyond which no return is accepted, if an earlier solve has found one.
    """

    tol: float
    tuning: Tuning
    work: float
    cover: Box = (0, 0)
    wants_curves: bool = False
    has_fallback: bool = False
    is_for_profit: bool = False
    accepting: Box | None = None

    @property
    def accuracy(self) -> float:
        """The relative error of the profit that the search aims at."""
        return self.tol if self.is_for_profit else min(max(self.tol, _TIGHTEST), USUAL_ACCURACY)

    @property
    def iteration_accuracy(self) -> float:
        """The relative error that policy iteration may leave."""
        share = _ITERATION_SHARE_FOR_PROFIT if self.is_for_profit else _ITERATION_SHARE
        return share * self.accuracy

    def boundary_gap(self, problem: Problem, gain: float) -> float:
        """What the boundary may add to the gap between the bounds on the gain."""
        share = LARGEST_BOUNDARY_SHARE if self.is_for_profit else self.tuning.boundary_share
        return share * self.accuracy * problem.gain_scale(gain)

    def value_errors(self, problem: Problem, gain: float) -> tuple[float, float]:
        """In money, an error in a value that never matters, and one that always does."""
        unit = problem.unit_scale or 1.0
        if self.is_for_profit:
            return _VALUE_ERROR_FOR_PROFIT * unit, _VALUE_ERROR_FOR_PROFIT * unit
        size = min(unit, problem.gain_scale(gain) / problem.alpha) if problem.alpha else unit
        harmless = self.tuning.value_error * self.accuracy / USUAL_ACCURACY * size
        return harmless, max(harmless, self.tuning.clear_value_error * unit)


def share_outside(tol: float) -> float:
    """The share of time that each stock may spend beyond the operating range."""
    return _RANGE_SHARE * max(tol, _TIGHTEST)
