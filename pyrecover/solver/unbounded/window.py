"""The answer to the unbounded problem: the part of a solved box that no edge has disturbed."""

import dataclasses
from dataclasses import dataclass
from enum import Enum

from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.engines.boxes import box_of
from pyrecover.solver.native import native
from pyrecover.solver.unbounded.curves import Curves
from pyrecover.solver.unbounded.proof import UpperModel

# Decisions turn on small differences, so a loose `tol` does not loosen the window. A tight one
# does tighten it, as far as rounding allows.
_LOOSEST, _TIGHTEST = 1e-8, 1e-13
# The share of the accuracy that the search aims to give to each cause of error in the profit,
# and the share that it settles for. Each side of the box may take the latter of a value, too.
_AIMED_SHARE, _TOLERATED_SHARE = 0.01, 0.25


class Stop(Enum):
    """Why a search ended."""

    DONE = "it has all that was asked for"
    OUT_OF_REACH = "the box that it needs is too large"
    MAX_ITERATIONS = "it reached max_iterations"


@dataclass
class Unbounded:
    problem: Problem
    #: Relative values and actions on the window, indexed [x2, x1].
    values: Floats
    actions: Actions
    #: About the largest error in a difference of those values.
    value_error: float
    gain: float
    low: float
    high: float
    #: Whether the window is undisturbed, and whether it holds the curves.
    is_exact: bool
    holds_curves: bool
    #: The corner of the states that the curves take up.
    curve_corner: Box
    #: The last box, its slopes, and the span of its residual.
    box: Box
    slopes: Slopes
    span: tuple[float, float]
    #: Whether the rule is known on the whole operating range.
    holds_range: bool = False
    stop: Stop = Stop.DONE

    @property
    def corner(self) -> Box:
        """The largest x1 and x2 in the window."""
        return box_of(self.values)

    def with_profit_of(self, smaller: "Unbounded") -> "Unbounded":
        """This window, with the profit as a smaller box has proved it."""
        low, high = max(self.low, smaller.low), min(self.high, smaller.high)
        return dataclasses.replace(self, gain=smaller.gain, span=smaller.span, low=low, high=high)


def accuracy_for(tol: float) -> float:
    return min(max(tol, _TIGHTEST), _LOOSEST)


def allowed_gap(upper: UpperModel, tol: float) -> float:
    """The error in the gain that any one cause may add."""
    return _AIMED_SHARE * accuracy_for(tol) * upper.model.problem.gain_scale(upper.solved.gain)


class Window:
    """The proof on one box, held against the states that are `wanted`."""

    def __init__(self, upper: UpperModel, wanted: Box, tol: float) -> None:
        self._upper, self._wanted, self._tol = upper, wanted, tol
        problem, (n1, n2) = upper.model.problem, upper.solved.box
        gap = allowed_gap(upper, tol)
        self._proof = proof = upper.prove(gap)
        size = problem.unit_scale
        if problem.alpha:
            size = min(size, problem.gain_scale(upper.solved.gain) / problem.alpha)
        #: How far one side of the box may move a value in the window.
        self._allowed = allowed = _TOLERATED_SHARE * accuracy_for(tol) * size
        moved_right = native.largest_within(proof.right_moves, wanted)
        moved_top = native.largest_within(proof.top_moves, wanted)
        self.needs_columns = wanted[0] > n1 or proof.right_gap > gap or moved_right > allowed
        self.needs_rows = wanted[1] > n2 or proof.top_gap > gap or moved_top > allowed

    def answer(self, curves: Curves, curve_corner: tuple[float, float]) -> Unbounded:
        """The largest undisturbed window, or the whole box if the bounds have not met."""
        upper, proof, solved = self._upper, self._proof, self._upper.solved
        problem, (n1, n2) = upper.model.problem, solved.box
        corner = int(min(curve_corner[0], n1)), int(min(curve_corner[1], n2))
        tolerated = _TOLERATED_SHARE * self._tol * problem.gain_scale(solved.gain)
        is_exact = max(proof.right_gap, proof.top_gap) <= max(
            tolerated, allowed_gap(upper, self._tol)
        )
        moves = proof.right_moves + proof.top_moves
        calm = moves[: max(self._wanted[1], corner[1]) + 1] <= 2 * self._allowed
        with_curves = max(self._wanted[0], corner[0]), max(self._wanted[1], corner[1])
        x1, x2 = native.largest_rectangle(calm, [with_curves, self._wanted])
        columns, rows = (max(x1, 0) + 1, x2 + 1) if is_exact else (n1 + 1, n2 + 1)
        unsolved = (solved.high - solved.low) * _horizon(curves, solved.box, corner)
        return Unbounded(
            problem=problem,
            values=solved.values[:rows, :columns].copy(),
            actions=solved.actions[:rows, :columns].copy(),
            value_error=2 * native.largest_within(moves, (columns - 1, rows - 1)) + unsolved,
            gain=solved.gain,
            low=proof.low,
            high=proof.high,
            is_exact=is_exact,
            holds_curves=is_exact and columns > curve_corner[0] and rows > curve_corner[1],
            curve_corner=corner,
            box=solved.box,
            slopes=upper.slopes,
            span=(solved.low, solved.high),
        )


def _horizon(curves: Curves, box: Box, curve_corner: Box) -> float:
    """About the longest that two neighbouring states take to share one future."""
    problem, p = curves.marginals.problem, curves.marginals.problem.params
    slowest = min(p.demand_rate, p.remanufacturing_rate or p.demand_rate)
    drift = min(slowest, p.demand_rate - problem.forced_inflow)
    rate = slowest / sum(box) ** 2
    if drift > 0 and curves.is_closed:
        # Stock wanders only where returns are accepted. Elsewhere it drifts down.
        rate = max(rate, 1 / (max(curve_corner) ** 2 / slowest + sum(box) / drift))
    return 1 / max(problem.alpha, rate)
