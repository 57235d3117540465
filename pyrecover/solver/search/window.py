"""The answer to the unbounded problem: the part of a solved box that no edge has disturbed."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Box, Flags, Floats, Problem
from pyrecover.solver.engines.boxes import contains, without_edge_artefacts
from pyrecover.solver.engines.interface import BoxSolver
from pyrecover.solver.native import native
from pyrecover.solver.proof.bounds import Proof, UpperBound, prove, with_own_rule
from pyrecover.solver.search.occupancy import Usage
from pyrecover.solver.search.sizing import Sizing


@dataclass(frozen=True)
class SolvedWindow:
    #: The solvers of the values and of the rule. Only at a loose `tol` can they be two.
    solver: BoxSolver
    ruling: BoxSolver
    tol: float
    #: The gain, the span of the box's residual, and bounds on the unbounded problem's gain.
    gain: float
    span: tuple[float, float]
    low: float
    high: float
    #: The states that no edge has disturbed, or the whole box if the bounds have not met.
    window: Box
    #: The best actions there, by [layer, x2, x1].
    actions: Actions
    #: The most that the edges have moved a value there, and the most that never matters.
    value_error: float
    harmless_error: float
    #: Whether the bounds have met, and whether the window holds the curves.
    is_exact: bool
    holds_curves: bool
    #: Whether every return outside the window is then disposed of.
    ends_accepting: bool
    #: The corner of the states that the curves take up, as far as the box reaches.
    curve_corner: Box
    #: Along each stock: whether the window ends where a unit is as good as held for ever.
    is_settled: tuple[bool, bool]
    usage: Usage | None
    #: Whether the rule is known wherever stock spends its time.
    holds_range: bool = False
    #: Whether `max_iterations` has kept the search from going on.
    is_stopped: bool = False

    @property
    def problem(self) -> Problem:
        return self.solver.problem

    @property
    def box(self) -> Box:
        return self.solver.box

    @property
    def values(self) -> Floats:
        """The relative values on the window, by [layer, x2, x1]."""
        return self.solver.values[:, : self.window[1] + 1, : self.window[0] + 1]

    def with_profit_of(self, smaller: "SolvedWindow") -> "SolvedWindow":
        """This window, with the profit and the time as a smaller box has shown them."""
        low, high = max(self.low, smaller.low), min(self.high, smaller.high)
        return replace(
            self,
            gain=smaller.gain,
            span=smaller.span,
            low=low,
            high=high,
            usage=smaller.usage,
            holds_range=smaller.holds_range,
        )


class BoxProof:
    """The proof on one box, held against the states that are `wanted`."""

    def __init__(self, sizing: Sizing, upper: UpperBound, wanted: Box) -> None:
        self._sizing, self.solver, self.wanted = sizing, upper.solver, wanted
        goal, problem, gain = sizing.goal, sizing.problem, upper.solver.gain
        self._allowed = goal.edge_gap(problem, gain)
        if goal.is_loose:  # the edges may have what iteration has left of its share
            spare = goal.step_accuracy * problem.gain_scale(gain) - (
                self.solver.high - self.solver.low
            )
            self._allowed += max(spare, 0)
        self._proof: Proof = prove(sizing.engine, upper, self._allowed / 4)
        #: At a loose `tol` the rule as a whole is proved, and no state need be undisturbed.
        self._needs_calm = not goal.is_loose or wanted != (0, 0)
        is_lower_at_fault = sum(upper.excess) < self._allowed < self._proof.edge_gap < math.inf
        if is_lower_at_fault and not self._needs_calm:
            self._proof = with_own_rule(
                sizing.engine, self._proof, goal.step_accuracy, self._allowed
            )
        self.ruling = self._proof.ruling
        self._harmless, self._harmful = goal.value_errors(problem, gain)
        self._calm = self._calm_states(self._proof.errors)
        self.succeeds = self._proof.edge_gap <= self._allowed and self._holds(self._calm)

    def sides_at_fault(self) -> tuple[bool, bool]:
        """Which sides are too short. If neither stands out, both are."""
        solver, proof, half = self.solver, self._proof, self._allowed / 2
        assert solver.slopes
        right, top = (
            want > side or excess > half
            for want, side, excess in zip(self.wanted, solver.box, proof.excess, strict=True)
        )
        spills_right, spills_top = np.less(proof.lower_slopes, solver.slopes)
        if right or top or not (spills_right and spills_top):
            return (right, top) if right or top else (bool(spills_right), not spills_right)
        only_top = solver.revalued(Slopes(solver.slopes.right, proof.lower_slopes.top), half)
        top_gap, from_top = solver.gain - only_top.gain, only_top.errors
        top = top_gap > half or not self._holds(self._calm_states(2 * from_top))
        from_right = np.abs(proof.errors - from_top)
        right = proof.edge_gap - top_gap > half or not self._holds(
            self._calm_states(2 * from_right)
        )
        return right or not top, top or not right

    def found(self, usage: Usage | None) -> SolvedWindow:
        sizing, solver, proof = self._sizing, self.solver, self._proof
        goal, problem, marginals = sizing.goal, sizing.problem, sizing.engine.marginals
        assert solver.slopes
        curves, box = sizing.curve_corner(solver), solver.box
        corner = int(min(curves[0], box[0])), int(min(curves[1], box[1]))
        with_curves = max(self.wanted[0], corner[0]), max(self.wanted[1], corner[1])
        calm = native.largest_rectangle(
            self._calm[: with_curves[1] + 1] if usage is None else self._calm,
            [with_curves, self.wanted],
        )
        tolerated = goal.tuning.tolerated_share * goal.tol * problem.gain_scale(solver.gain)
        is_exact = (min(calm) >= 0 or not self._needs_calm) and proof.edge_gap <= max(
            tolerated, self._allowed
        )
        holds_curves = is_exact and calm[0] >= curves[0] and calm[1] >= curves[1]
        n1, n2 = calm if is_exact else box
        actions = self.ruling.best_actions()
        if goal.is_loose and is_exact and not holds_curves:
            rims = goal.tuning.border // 2, math.ceil(goal.tuning.top_rim * box[1])
            sides = zip(calm, box, rims, problem.limits, strict=True)
            n1, n2 = (n if n == limit else max(least, n - rim, 0) for least, n, rim, limit in sides)
            actions = without_edge_artefacts(actions, marginals)
        along_x1, along_x2 = (
            is_exact and problem.alpha > 0 and side == edge and slope - held <= self._harmless
            for side, edge, slope, held in zip(
                calm, box, solver.slopes, marginals.held, strict=True
            )
        )
        return SolvedWindow(
            solver=solver,
            ruling=self.ruling,
            tol=goal.tol,
            gain=solver.gain,
            span=(solver.low, solver.high),
            low=proof.low,
            high=proof.upper.high,
            window=(n1, n2),
            actions=actions[:, : n2 + 1, : n1 + 1].copy(),
            value_error=native.largest_within(proof.errors, (n1, n2)),
            harmless_error=self._harmless,
            is_exact=is_exact,
            holds_curves=holds_curves,
            ends_accepting=holds_curves and sizing.curves.is_closed,
            curve_corner=corner,
            is_settled=(along_x1, along_x2),
            usage=usage,
        )

    def _holds(self, calm: Flags) -> bool:
        n1, n2 = self.wanted
        if not self._needs_calm:
            return True
        return contains(self.solver.box, self.wanted) and bool(calm[: n2 + 1, : n1 + 1].all())

    def _calm_states(self, errors: Floats) -> Flags:
        """By [x2, x1]: whether such errors can neither turn a decision nor spoil a value."""
        if self._harmful == self._harmless:
            calm = errors <= self._harmless
        else:
            compared = _around(errors)
            is_clear = (compared <= self._harmful) & (self.solver.close_calls(compared) == 0)
            calm = (compared <= self._harmless) | is_clear
        problem, (n1, n2) = self.solver.problem, self.solver.box
        if problem.instants:
            # An edge that gives stock up at once has no error, yet its slope sways other decisions.
            calm[:, n1] &= n1 == problem.limits[0]
            calm[n2] &= n2 in (0, problem.limits[1])
        return calm


def _around(errors: Floats) -> Floats:
    """By [x2, x1]: the largest of `errors` in the state, and where a single step leads from it."""
    across = errors.copy()
    np.maximum(across[:, :-1], errors[:, 1:], out=across[:, :-1])
    np.maximum(across[:, 1:], errors[:, :-1], out=across[:, 1:])
    largest = across.copy()
    np.maximum(largest[1:], across[:-1], out=largest[1:])
    np.maximum(largest[:-1], errors[1:], out=largest[:-1])
    return largest
