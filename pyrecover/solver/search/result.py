"""The proof on one box, and the part of that box that is the answer to the unbounded problem.

The upper and the lower bound use the same policy with different slopes. Where their values agree,
the boundary has no effect, and the state is *undisturbed*. A proof succeeds if the two bounds are
close enough, and all the states that were asked for are undisturbed.
"""

import math

import numpy as np

from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Box, Flags, Floats
from pyrecover.solver.engines import BoxSolver, boxes
from pyrecover.solver.native import native
from pyrecover.solver.proof import LowerBound, UpperBound
from pyrecover.solver.search.goal import BORDER, LARGEST_BOUNDARY_SHARE
from pyrecover.solver.search.occupancy import Occupation
from pyrecover.solver.search.sizing import Sizing

# If only the profit is proved, the window is the box less this share of its rows.
_TOP_RIM = 0.1


class BoxProof:
    """Both bounds on one box, checked against a goal.

    Attributes:
        solver: The solved box, which gives the values and the profit.
        upper: The upper bound. It may come from the same box with higher slopes.
        lower: The lower bound. It may come from a policy that was chosen for the lower slopes.
        wanted: The states that must be undisturbed. If it is (0, 0), none need be.
        allowed: What the boundary may add to the gap between the bounds.
        gap: What it does add.
        undisturbed: By [x2, x1], whether the boundary can neither turn a decision nor spoil a
            value.
    """

    def __init__(
        self,
        sizing: Sizing,
        solver: BoxSolver,
        bounds: tuple[UpperBound, LowerBound],
        wanted: Box,
        allowed: float,
    ) -> None:
        self.sizing, self.solver, self.wanted, self.allowed = sizing, solver, wanted, allowed
        self.upper, self.lower = bounds
        self.gap = self.upper.solver.gain + sum(self.upper.excess) - self.lower.gain
        if not any(wanted):  # for the profit alone, iteration and boundary share one allowance
            self.gap = self.upper.high - self.lower.low
        self.harmless, self._harmful = sizing.goal.value_errors(sizing.problem, solver.gain)
        self.undisturbed = self._undisturbed(self.lower.errors)
        self.succeeds = self.gap <= allowed and self._holds(self.undisturbed)

    def short_sides(self) -> tuple[bool, bool]:
        """Whether the right side and the top are too near. If neither stands out, both are."""
        solver, lower, half = self.solver, self.lower, self.allowed / 2
        assert solver.slopes
        sides = zip(self.wanted, solver.box, self.upper.excess, strict=True)
        right, top = (wanted > side or excess > half for wanted, side, excess in sides)
        if right or top:
            return right, top
        right, top = lower.slopes.right < solver.slopes.right, lower.slopes.top < solver.slopes.top
        if not (right and top):
            return right, not right
        # Lower the top's slope alone, to split the gap and the errors between the two sides.
        only_top = solver.revalued(Slopes(solver.slopes.right, lower.slopes.top), half)
        top_gap, right_errors = solver.gain - only_top.gain, np.abs(lower.errors - only_top.errors)
        if self.upper.solver.slopes and self.upper.solver.slopes.top > solver.slopes.top:
            top_gap += self.upper.solver.gain - solver.gain  # what raising that slope has added
        top = top_gap > half or not self._holds(self._undisturbed(2 * only_top.errors))
        right = self.gap - top_gap > half or not self._holds(self._undisturbed(2 * right_errors))
        return right or not top, top or not right

    def _holds(self, undisturbed: Flags) -> bool:
        n1, n2 = self.wanted
        if not n1:
            return True
        is_inside = boxes.contains(self.solver.box, self.wanted)
        return is_inside and bool(undisturbed[: n2 + 1, : n1 + 1].all())

    def _undisturbed(self, errors: Floats) -> Flags:
        undisturbed = errors <= self.harmless
        if self._harmful > self.harmless and any(self.wanted):
            # A decision compares neighbouring states, so the errors of those count too.
            nearby = _largest_nearby(errors)
            is_clear = (nearby <= self._harmful) & (self.solver.close_calls(nearby) == 0)
            undisturbed = (nearby <= self.harmless) | is_clear
        problem, (n1, n2) = self.solver.problem, self.solver.box
        if problem.instants:
            # A side at which stock is given up has no error, yet its slope sways other decisions.
            undisturbed[:, n1] &= n1 == problem.limits[0]
            undisturbed[n2] &= n2 in (0, problem.limits[1])
        return undisturbed


class SearchResult:
    """What a search has found out about the unbounded problem.

    Attributes:
        goal: What was asked for.
        engine: The engine of the problem.
        proof: The proof on the last box.
        solver: That box.
        gain: The estimate of the optimal gain.
        span: The least and the greatest residual on the box, which show whether it converged.
        low: A lower bound on the optimal gain.
        high: An upper bound.
        is_exact: Whether the bounds have met.
        window: The undisturbed states, or the whole box if the bounds have not met.
        actions: The best actions there, by [layer, x2, x1].
        curve_corner: The corner of the switching curves, as far as the box shows them.
        holds_curves: Whether the window holds the whole curves.
        ends_accepting: Whether every return outside the window is disposed of.
        is_settled: Along each stock, whether the window ends where one more unit is only ever held.
        occupation: Where the policy spends its time, if the search has measured that.
        holds_range: Whether the policy is known wherever stock spends its time.
        is_stopped: Whether `max_iterations` kept the search from going on.
        range_solver: The box that proved the profit, before it grew to hold the curves.
    """

    holds_range = is_stopped = False

    def __init__(self, proof: BoxProof, occupation: Occupation | None) -> None:
        sizing, solver, wanted = proof.sizing, proof.solver, proof.wanted
        goal, problem, marginals = sizing.goal, sizing.problem, sizing.engine.marginals
        assert solver.slopes
        self.proof, self.goal, self.engine = proof, goal, sizing.engine
        self.solver = self.range_solver = solver
        self.gain, self.span, self.occupation = solver.gain, (solver.low, solver.high), occupation
        self.low, self.high = proof.lower.low, proof.upper.high

        curves, box = sizing.curve_corner(solver), solver.box
        self.curve_corner = corner = int(min(curves[0], box[0])), int(min(curves[1], box[1]))
        both = max(wanted[0], corner[0]), max(wanted[1], corner[1])
        rows = proof.undisturbed if occupation else proof.undisturbed[: both[1] + 1]
        exact = native.largest_rectangle(rows, [both, wanted])
        tolerated = LARGEST_BOUNDARY_SHARE * goal.tol * problem.gain_scale(solver.gain)
        has_window = min(exact) >= 0 or not any(wanted)
        self.is_exact = has_window and proof.gap <= max(tolerated, proof.allowed)
        self.holds_curves = self.is_exact and exact[0] >= curves[0] and exact[1] >= curves[1]
        self.ends_accepting = self.holds_curves and sizing.curves.is_closed
        self.window, actions = exact if self.is_exact else box, proof.lower.solver.best_actions()
        if goal.is_for_profit and self.is_exact and not self.holds_curves:
            n1, n2 = map(max, exact, without_rim(solver))
            self.window, actions = (n1, n2), boxes.without_edge_artefacts(actions, marginals)
        if problem.instants:  # the rows past the window must not decide which returns are futile
            actions = boxes.without_futile_accepting(actions[:, : self.window[1] + 2])
        self.actions: Actions = actions[:, : self.window[1] + 1, : self.window[0] + 1].copy()
        sides = zip(exact, box, solver.slopes, marginals.held, strict=True)
        along_x1, along_x2 = (
            self.is_exact and problem.alpha > 0 and end == side and slope - held <= proof.harmless
            for end, side, slope, held in sides
        )
        self.is_settled = along_x1, along_x2


def without_rim(solver: BoxSolver) -> Box:
    """A solved box, less the last columns and rows, in which the slopes sway the policy most."""
    rims = BORDER // 2, math.ceil(_TOP_RIM * solver.box[1])
    sides = zip(solver.box, rims, solver.problem.limits, strict=True)
    n1, n2 = (side if side == limit else max(side - rim, 0) for side, rim, limit in sides)
    return n1, n2


def _largest_nearby(errors: Floats) -> Floats:
    """By [x2, x1], the largest error in the state and wherever a single step leads from it."""
    across = errors.copy()
    np.maximum(across[:, :-1], errors[:, 1:], out=across[:, :-1])
    np.maximum(across[:, 1:], errors[:, :-1], out=across[:, 1:])
    largest = across.copy()
    np.maximum(largest[1:], across[:-1], out=largest[1:])
    np.maximum(largest[:-1], errors[1:], out=largest[:-1])
    return largest
