"""`truncation="auto"`: grow the box until the answer is proved for the unbounded problem."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions, Box, Flags, Floats, Problem
from pyrecover.solver.box.structured import ascended
from pyrecover.solver.box.truncated import BoxSolution, box_of, resized, shape_of
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.unbounded.curves import Curves
from pyrecover.solver.unbounded.proof import MODEST, Slopes, UpperModel, upper_slopes
from pyrecover.solver.unbounded.sizing import Sizing

LEAST_WINDOW = (20, 20)
_SMALL_BOX = 30_000


@dataclass(frozen=True)
class Unbounded:
    """The answer to the unbounded problem, on a window of states that no edge has disturbed."""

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
    #: The last box, what its slopes were raised to, and the span of its residual.
    box: Box
    least_slopes: Slopes
    span: tuple[float, float]

    @property
    def corner(self) -> Box:
        """The largest x1 and x2 in the window."""
        return box_of(self.values)


def solve_unbounded(
    problem: Problem,
    monitor: Monitor,
    cover: Box = LEAST_WINDOW,
    start: Floats | None = None,
    first_box: Box | None = None,
) -> Unbounded:
    """Solve until the window holds the curves and `cover`, or the box is too large to go on."""
    return _Search(problem, monitor, cover).run(start, first_box)


class _Search:
    def __init__(self, problem: Problem, monitor: Monitor, cover: Box) -> None:
        self.problem, self.monitor = problem, monitor
        self.marginals = Marginals(problem)
        self.curves = Curves(self.marginals)
        # Returns that are never remanufactured never leave: the average differs from row to row.
        self.one_row = problem.alpha == 0 and problem.params.remanufacturing_rate == 0
        self.cover = (cover[0], 0) if self.one_row else cover
        # Decisions turn on small differences, so a loose `tol` does not loosen the window.
        self.accuracy = min(max(monitor.tol, 1e-13), 1e-8)
        self.sizing = Sizing(self.curves, monitor, self.accuracy, self.cover)
        self.high = math.inf  # the best upper bound from any box

    def run(self, start: Floats | None, first_box: Box | None) -> Unbounded:
        sizing = self.sizing
        box = first_box or (sizing.columns_for(self.cover), sizing.rows_for(self.cover[1]))
        modest = self._solve(np.zeros(shape_of(box)) if start is None else resized(start, box))
        while True:
            box = sizing.box_for_curves(modest, self._curve_corner(modest.estimate))
            if box == modest.estimate.box:
                upper = self._with_tightest_slopes(modest)
                answer, box = self._conclude(upper)
                if box == modest.estimate.box:
                    break
            values = self._carried_over(modest, box)
            modest = self._solve(values, ceiling=self._ceiling(modest.estimate, box))
        if answer.is_exact or upper is modest:
            return answer
        # The bounds stay apart, so a raised slope may have lured the rule astray.
        best = max(answer, self._conclude(modest)[0], key=lambda candidate: candidate.low)
        return dataclasses.replace(best, is_exact=False, holds_curves=False)

    def _solve(
        self, values: Floats, least: Slopes = MODEST, ceiling: float = math.inf
    ) -> UpperModel:
        upper = UpperModel(self.marginals, values, least, ceiling, self.monitor)
        if max(upper.ring_excess) < self.high - upper.estimate.high:
            self.high = min(self.high, upper.high)
        return upper

    def _ceiling(self, estimate: BoxSolution, box: Box) -> float:
        """A slope too low to lure a controlled remanufacturing line, which would cost steps."""
        beyond = box[0] - estimate.box[0] // 2
        if "remanufacturing" not in self.problem.control or beyond < 0:
            return math.inf
        return self.marginals.serviceable_cap(beyond * 9 // 10, worth=_inner_slopes(estimate).right)

    def _with_tightest_slopes(self, upper: UpperModel) -> UpperModel:
        """Raise a slope that is too low: to what the box itself suggests, then to the cap."""
        best, allowed = upper, self._allowed_gap(upper.estimate)
        # A cap lures so strongly that a large box gains little by it.
        for attempt in range(4 if upper.estimate.values.size <= _SMALL_BOX else 2):
            if max(upper.ring_excess) <= allowed or self.monitor.iterations_left <= 0:
                break
            higher = _inner_slopes(upper.estimate) if attempt < 2 else (math.inf, math.inf)
            sides = zip(upper.least, higher, upper.ring_excess, strict=True)
            least = Slopes(
                *(max(old, new) if excess > allowed else old for old, new, excess in sides)
            )
            if upper_slopes(self.marginals, upper.estimate.box, least) != upper.slopes:
                upper = self._solve(upper.estimate.values.copy(), least)
                best = min(best, upper, key=lambda tried: tried.high)
        return best

    def _allowed_gap(self, estimate: BoxSolution) -> float:
        """The error in the gain that any one cause may add."""
        return self.accuracy * self.problem.gain_scale(estimate.gain) / 100

    def _curve_corner(self, estimate: BoxSolution) -> tuple[float, float]:
        last_row = 0 if self.one_row else self.curves.last_row(estimate.actions)
        rows = int(min(max(last_row, self.cover[1]) + 1, max(estimate.box[1], 1)))
        return self.curves.last_column(estimate.actions[:rows]), last_row

    def _conclude(self, upper: UpperModel) -> tuple[Unbounded, Box]:
        """The answer so far, and the box that should come next."""
        problem, estimate = self.problem, upper.estimate
        n1, n2 = estimate.box
        allowed_gap = self._allowed_gap(estimate)
        proof = upper.prove(allowed_gap)
        curve = self._curve_corner(estimate)
        corner = int(min(curve[0], n1)), int(min(curve[1], n2))
        # A curve that leaves the box has been given up by now, and asks for no more room.
        wanted = (
            max(
                self.cover[0],
                corner[0] if curve[0] <= n1 else self.curves.base_stock(estimate.actions),
            ),
            max(self.cover[1], corner[1] if curve[1] <= n2 else 0),
        )
        allowed = self._allowed_disturbance(estimate)
        inside = np.s_[: wanted[1] + 1, : wanted[0] + 1]
        needs_rows = (
            wanted[1] > n2
            or proof.top_gap > allowed_gap
            or proof.top_disturbance[inside].max() > allowed
        )
        needs_columns = (
            wanted[0] > n1
            or proof.right_gap > allowed_gap
            or proof.right_disturbance[inside].max() > allowed
        )
        disturbance = proof.right_disturbance + proof.top_disturbance
        calm = disturbance[: max(wanted[1], corner[1]) + 1] <= 2 * allowed
        columns, rows = _largest_window(calm, wanted)
        # Trouble on one side spills over to the other, so the shorter side gets the first try.
        if needs_columns and not (needs_rows and 0 < 2 * n2 < n1):
            n1 = max(n1 * 3 // 2, self.sizing.columns_for(wanted))
        if needs_rows:
            n2 = max(n2 * 3 // 2 if upper.least == MODEST else 2 * n2, wanted[1])

        tolerated_gap = max(allowed_gap, self.monitor.tol * problem.gain_scale(estimate.gain) / 4)
        is_exact = max(proof.right_gap, proof.top_gap) <= tolerated_gap
        window = np.s_[:rows, :columns] if is_exact else np.s_[:, :]
        span = estimate.high - estimate.low
        answer = Unbounded(
            problem=problem,
            values=estimate.values[window].copy(),
            actions=estimate.actions[window].copy(),
            value_error=float(
                2 * disturbance[window].max() + span * self._horizon(estimate.box, corner)
            ),
            gain=estimate.gain,
            low=proof.low,
            high=min(proof.high, self.high),
            is_exact=is_exact,
            holds_curves=is_exact and columns > curve[0] and rows > curve[1],
            curve_corner=corner,
            box=estimate.box,
            least_slopes=upper.least,
            span=(estimate.low, estimate.high),
        )
        if (n1, n2) == estimate.box:
            return answer, self.sizing.box_for_curves(upper, curve)  # a slope may have moved them
        return answer, (n1, n2) if self.sizing.can_afford((n1, n2), estimate) else estimate.box

    def _allowed_disturbance(self, estimate: BoxSolution) -> float:
        """How far one side of the box may move a value in the window."""
        problem = self.problem
        size = problem.unit_scale
        if problem.alpha:
            size = min(size, problem.gain_scale(estimate.gain) / problem.alpha)
        return self.accuracy * size / 4

    def _horizon(self, box: Box, curve_corner: Box) -> float:
        """About the longest that two neighbouring states take to share one future."""
        p = self.problem.params
        slowest = min(p.demand_rate, p.remanufacturing_rate or p.demand_rate)
        drift = min(slowest, p.demand_rate - self.problem.forced_inflow)
        rate = slowest / sum(box) ** 2
        if drift > 0 and self.curves.is_closed:
            # Stock wanders only where returns are accepted. Elsewhere it drifts down.
            rate = max(rate, 1 / (max(curve_corner) ** 2 / slowest + sum(box) / drift))
        return 1 / max(self.problem.alpha, rate)

    def _carried_over(self, upper: UpperModel, box: Box) -> Floats:
        estimate = upper.estimate
        if box[1] > estimate.box[1] and self.curves.is_closed:
            estimate, _ = ascended(upper.model, estimate, box[1], self.monitor)
        return resized(estimate.values, box)


def _inner_slopes(estimate: BoxSolution) -> Slopes:
    """The most that a unit is worth well inside each edge. Further out it is usually worth less."""
    v, (x1, x2) = estimate.values, (estimate.box[0] // 2, estimate.box[1] * 3 // 4)
    top = float((v[x2 + 1] - v[x2]).max()) if len(v) > 1 else -math.inf
    return Slopes(float((v[:, x1 + 1] - v[:, x1]).max()), top)


def _largest_window(calm: Flags, wanted: Box) -> tuple[int, int]:
    """The columns and rows of the largest calm rectangle, around `wanted` if possible."""
    widths = np.minimum.accumulate(np.where(calm.all(axis=1), calm.shape[1], calm.argmin(axis=1)))
    areas = widths * np.arange(1, len(widths) + 1)
    if len(widths) > wanted[1] and widths[wanted[1]] > wanted[0]:
        areas[: wanted[1]] = 0
        areas[widths <= wanted[0]] = 0
    last_row = int(areas.argmax())
    return max(int(widths[last_row]), 1), last_row + 1
