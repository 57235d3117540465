"""`truncation="auto"`: grow the box until the answer is proved for the unbounded problem."""

import math
from dataclasses import dataclass

import numpy as np

from pyrecover.machine import fits_in_memory
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions, Box, Flags, Floats, Problem
from pyrecover.solver.curves import Curves
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import core
from pyrecover.solver.policy_iteration import PolicyIteration, factorization_bytes
from pyrecover.solver.proof import Capped, Proof, Slopes, prove, ring_excess, upper_slopes
from pyrecover.solver.structured import ascended
from pyrecover.solver.truncated import Estimate, Truncated, box_of, resized, shape_of

LEAST_WINDOW = (20, 20)

# Where the search gives up, which bounds its time. A curve that may never end gets less.
_MOST_STATES, _MOST_CORE_STATES, _OPEN_ENDED_CORE_STATES = 8_000_000, 1_000_000, 150_000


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
    #: The last box, its edge rule, and the span of its residual.
    box: Box
    capped: Capped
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


def is_within_reach(cover: Box) -> bool:
    """Whether a window this large can be solved for, even if returns are accepted all over it."""
    return (cover[0] + cover[1] + 1) * (cover[1] + 1) <= _MOST_CORE_STATES


class _Search:
    def __init__(self, problem: Problem, monitor: Monitor, cover: Box) -> None:
        self.problem, self.monitor = problem, monitor
        self.marginals = Marginals(problem)
        self.curves = Curves(self.marginals)
        self.capped = Capped()
        # Returns that are never remanufactured never leave: the average differs from row to row.
        self.one_row = problem.alpha == 0 and problem.params.remanufacturing_rate == 0
        self.cover = (cover[0], 0) if self.one_row else cover
        # Decisions turn on small differences, so a loose `tol` does not loosen the window.
        self.accuracy = min(max(monitor.tol, 1e-13), 1e-8)

    def run(self, start: Floats | None, first_box: Box | None) -> Unbounded:
        box = first_box or (self._columns_for(self.cover), self.cover[1])
        values = np.zeros(shape_of(box)) if start is None else resized(start, box)
        while True:
            slopes, upper = self._solve(box, values)
            curve = self._curve_corner(upper.estimate)
            larger = self._box_for_curves(box, curve)
            if larger == box or not self._can_afford(larger, upper.estimate, for_curves=True):
                slopes, upper = self._raise_slopes(slopes, upper)
                curve = self._curve_corner(upper.estimate)
                proof = prove(self.marginals, slopes, upper, self._allowed_gap(upper.estimate))
                answer, larger = self._conclude(upper, proof, curve)
                if larger == box or not self._can_afford(larger, upper.estimate):
                    return answer
            values, box = self._carried_over(upper, larger), larger

    def _solve(self, box: Box, values: Floats) -> tuple[Slopes, PolicyIteration]:
        slopes = upper_slopes(self.marginals, box, self.capped)
        upper = PolicyIteration(Truncated(self.problem, *slopes), values, self.monitor)
        upper.run()
        return slopes, upper

    def _raise_slopes(
        self, slopes: Slopes, upper: PolicyIteration
    ) -> tuple[Slopes, PolicyIteration]:
        """Fall back on the cap for any side whose modest slope proves too low."""
        while self.monitor.iterations_left > 0:
            estimate = upper.estimate
            allowed = self._allowed_gap(estimate)
            right, top = ring_excess(self.marginals, slopes, estimate)
            capped = Capped(self.capped.right or right > allowed, self.capped.top or top > allowed)
            if capped == self.capped:
                break
            self.capped = capped
            slopes, upper = self._solve(estimate.box, estimate.values)
        return slopes, upper

    def _allowed_gap(self, estimate: Estimate) -> float:
        """The error in the gain that any one cause may add."""
        return self.accuracy * self.problem.gain_scale(estimate.gain) / 100

    def _curve_corner(self, estimate: Estimate) -> tuple[float, float]:
        last_row = 0 if self.one_row else self.curves.last_row(estimate.actions)
        rows = int(min(max(last_row, self.cover[1]), estimate.box[1])) + 1
        return self.curves.last_column(estimate.actions[:rows]), last_row

    def _box_for_curves(self, box: Box, curve: tuple[float, float]) -> Box:
        """A larger box if the curves leave this one. Columns come first: they decide the profit."""
        n1, n2 = box
        if curve[0] > n1:
            return 2 * n1, n2
        if curve[1] <= n2:
            return box
        # A threshold tends to start about as high as it reaches far.
        rows = int(min(max(2 * n2, 1.1 * curve[0]), 8 * n2) if curve[1] == math.inf else curve[1])
        return max(n1, self._columns_for((int(curve[0]), rows))), rows

    def _columns_for(self, window: Box) -> int:
        """A guess at the n1 whose edge leaves `window` undisturbed."""
        inflow, demand = self.problem.forced_inflow, self.problem.params.demand_rate
        margin = 2.0
        if inflow and demand:
            # The edge's influence falls by this much a column, and its error by `fall` more.
            fall = -self.marginals.log_sale_discount
            influence = fall + math.log(demand / inflow)
            digits = 8 - math.log(self.accuracy)
            margin += digits / max(influence + (fall if inflow > demand else 0), 1e-3)
        return window[0] + window[1] + int(margin)

    def _conclude(
        self, upper: PolicyIteration, proof: Proof, curve: tuple[float, float]
    ) -> tuple[Unbounded, Box]:
        """The answer so far, and the box that should come next."""
        problem, estimate = self.problem, upper.estimate
        n1, n2 = estimate.box
        scale = problem.gain_scale(estimate.gain)
        allowed = (
            self.accuracy
            / 4
            * min(problem.unit_scale, problem.profit_of(scale) if problem.alpha else math.inf)
        )
        corner = int(min(curve[0], n1)), int(min(curve[1], n2))
        wanted = max(corner[0], self.cover[0]), max(corner[1], self.cover[1])

        by_row = proof.top_disturbance[: wanted[1] + 1, : wanted[0] + 1].max(axis=1)
        rows = max(_leading(by_row <= allowed), 1)
        by_column = (proof.right_disturbance[:rows] + proof.top_disturbance[:rows]).max(axis=0)
        columns = max(_leading(by_column <= 2 * allowed), 1)

        allowed_gap = self._allowed_gap(estimate)
        if columns <= wanted[0] or proof.right_gap > allowed_gap:
            n1 = max(n1 * 3 // 2, self._columns_for(wanted))
        if rows <= wanted[1] or proof.top_gap > allowed_gap:
            n2 = max(n2 * 3 // 2, wanted[1])
        if (n1, n2) == estimate.box and self._can_afford(
            larger := self._box_for_curves(estimate.box, curve), estimate, for_curves=True
        ):
            n1, n2 = larger

        is_exact = max(proof.right_gap, proof.top_gap) <= max(allowed_gap, self.monitor.tol * scale)
        window = np.s_[:rows, :columns] if is_exact else np.s_[:, :]
        disturbance = (proof.right_disturbance[window] + proof.top_disturbance[window]).max()
        span = estimate.high - estimate.low
        answer = Unbounded(
            problem=problem,
            values=estimate.values[window].copy(),
            actions=estimate.actions[window].copy(),
            value_error=float(2 * disturbance + span * self._horizon(estimate.box)),
            gain=estimate.gain,
            low=proof.low,
            high=proof.high,
            is_exact=is_exact,
            holds_curves=is_exact and columns > curve[0] and rows > curve[1],
            curve_corner=corner,
            box=estimate.box,
            capped=self.capped,
            span=(estimate.low, estimate.high),
        )
        return answer, (n1, n2)

    def _horizon(self, box: Box) -> float:
        """About the longest that two neighbouring states take to share one future."""
        p = self.problem.params
        slowest = min(p.demand_rate, p.remanufacturing_rate or p.demand_rate)
        return 1 / max(self.problem.alpha, slowest / sum(box) ** 2)

    def _can_afford(self, box: Box, estimate: Estimate, for_curves: bool = False) -> bool:
        if self.monitor.iterations_left <= 0:
            return False
        rows, columns = shape_of(box)
        # A core that fills most of a side will grow with that side.
        (old_rows, old_columns), (width, height) = (
            estimate.values.shape,
            core.core_of(estimate.actions),
        )
        width = columns if 1.25 * width > old_columns else width
        height = rows if 1.25 * height > old_rows else height
        open_ended = for_curves and not self.curves.is_closed
        return (
            rows * columns <= _MOST_STATES
            and width * height <= (_OPEN_ENDED_CORE_STATES if open_ended else _MOST_CORE_STATES)
            and fits_in_memory(80 * rows * columns + factorization_bytes(width, height))
        )

    def _carried_over(self, upper: PolicyIteration, box: Box) -> Floats:
        estimate = upper.estimate
        if box[1] > estimate.box[1] and self.curves.is_closed:
            estimate, _ = ascended(upper.model, estimate, box[1], self.monitor)
        return resized(estimate.values, box)


def _leading(flags: Flags) -> int:
    """The number of true flags before the first false one."""
    return len(flags) if flags.all() else int(flags.argmin())
