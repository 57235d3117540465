"""`truncation="auto"`: grow the box until the answer is proved for the unbounded problem."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from pyrecover.machine import fits_in_memory
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions, Box, Flags, Floats, Problem
from pyrecover.solver.curves import Curves
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import core
from pyrecover.solver.policy_iteration import factorization_bytes
from pyrecover.solver.proof import Capped, Proof, UpperModel
from pyrecover.solver.structured import ascended
from pyrecover.solver.truncated import Estimate, box_of, resized, shape_of

LEAST_WINDOW = (20, 20)

# Where the search gives up, which bounds its time. A curve that may never end gets less.
_MOST_STATES, _MOST_CORE_STATES, _OPEN_ENDED_CORE_STATES = 8_000_000, 1_000_000, 150_000
_ROUNDING_GROWTH = 8  # from the rounding level of one box to the span of one twice as wide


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
        # Returns that are never remanufactured never leave: the average differs from row to row.
        self.one_row = problem.alpha == 0 and problem.params.remanufacturing_rate == 0
        self.cover = (cover[0], 0) if self.one_row else cover
        # Decisions turn on small differences, so a loose `tol` does not loosen the window.
        self.accuracy = min(max(monitor.tol, 1e-13), 1e-8)
        # The logarithm of the factor by which an edge's error has to shrink.
        self.decay = 8 - math.log(self.accuracy)

    def run(self, start: Floats | None, first_box: Box | None) -> Unbounded:
        box = first_box or (self._columns_for(self.cover), self._rows_for(self.cover[1]))
        values = np.zeros(shape_of(box)) if start is None else resized(start, box)
        capped = Capped()
        while True:
            upper = self._solve(values, capped)
            box = self._box_for_curves(upper)
            if box == upper.estimate.box:
                upper = self._with_tightest_slopes(upper)
                answer, box = self._conclude(upper)
                if box == upper.estimate.box:
                    return answer if answer.is_exact else self._best_effort(answer)
            values, capped = self._carried_over(upper, box), upper.capped

    def _solve(self, values: Floats, capped: Capped) -> UpperModel:
        return UpperModel(self.marginals, values, capped, self.monitor)

    def _with_tightest_slopes(self, upper: UpperModel) -> UpperModel:
        """Try the cap on any side whose modest slope is too low, and keep the better bound."""
        while self.monitor.iterations_left > 0:
            allowed = self._allowed_gap(upper.estimate)
            right, top = upper.ring_excess
            capped = Capped(
                upper.capped.right or right > allowed, upper.capped.top or top > allowed
            )
            if capped == upper.capped:
                break
            raised = self._solve(upper.estimate.values.copy(), capped)
            if raised.high >= upper.high:
                break
            upper = raised
        return upper

    def _best_effort(self, answer: Unbounded) -> Unbounded:
        """Where the bounds stay apart, a cap has lured the rule, and a modest slope does better."""
        if not any(answer.capped) or self.monitor.iterations_left <= 0:
            return answer
        modest, _ = self._conclude(self._solve(answer.values.copy(), Capped()))
        best = max(answer, modest, key=lambda candidate: candidate.low)
        high = min(answer.high, modest.high)
        return dataclasses.replace(best, high=high, is_exact=False, holds_curves=False)

    def _allowed_gap(self, estimate: Estimate) -> float:
        """The error in the gain that any one cause may add."""
        return self.accuracy * self.problem.gain_scale(estimate.gain) / 100

    def _curve_corner(self, estimate: Estimate) -> tuple[float, float]:
        last_row = 0 if self.one_row else self.curves.last_row(estimate.actions)
        rows = int(min(max(last_row, self.cover[1]) + 1, max(estimate.box[1], 1)))
        return self.curves.last_column(estimate.actions[:rows]), last_row

    def _box_for_curves(self, upper: UpperModel) -> Box:
        """A larger box if the curves leave this one. Columns come first: they decide the profit."""
        estimate = upper.estimate
        n1, n2 = box = estimate.box
        last_column, last_row = self._curve_corner(estimate)
        # Values grow with the box. No curve is worth losing the profit to their rounding.
        tolerated = max(self.monitor.tol, 1e-8) * self.problem.gain_scale(estimate.gain)
        if (
            last_column > n1
            and _ROUNDING_GROWTH * upper.model.rounding_level(estimate.values) <= tolerated
        ):
            box = self._if_affordable((2 * n1, n2), estimate, for_curves=True)
        if box != estimate.box or last_row <= n2:
            return box
        if last_row == math.inf:
            # A threshold tends to start no higher than it reaches far.
            guess = min(1.1 * last_column, 1.2 * self._extrapolated_threshold(estimate))
            last_row = min(max(guess, 2 * n2), 8 * n2)
        if last_column <= n1:
            n1 = max(n1, self._columns_for((int(last_column), int(last_row))))
        return self._if_affordable((n1, self._rows_for(int(last_row))), estimate, for_curves=True)

    def _extrapolated_threshold(self, estimate: Estimate) -> float:
        """θ(0), if a return's worth goes on falling as it does in the lower half of the box."""
        worth = np.diff(estimate.values[:, 0])
        first, last = len(worth) // 4, len(worth) // 2
        fall = float(worth[first] - worth[last]) / (last - first)
        surplus = float(worth[last]) - self.problem.params.salvage_value
        return last + surplus / fall if fall > 0 else math.inf

    def _columns_for(self, window: Box) -> int:
        """A guess at the n1 whose edge leaves `window` undisturbed."""
        inflow, demand = self.problem.forced_inflow, self.problem.params.demand_rate
        margin = 2.0
        if inflow and demand:
            # The edge's influence falls by this much a column, and its error by `fall` more.
            fall = -self.marginals.log_sale_discount
            influence = fall + math.log(demand / inflow)
            margin += self.decay / max(influence + (fall if inflow > demand else 0), 1e-3)
        # Where cap and floor have met, the edge is exact.
        return window[0] + int(min(window[1] + margin, self.curves.settled_from + 2))

    def _rows_for(self, last_row: int) -> int:
        """A guess at the n2 whose edge leaves `last_row` undisturbed."""
        p = self.problem.params
        if self.curves.is_closed or p.return_rate == 0:
            return last_row  # no return is accepted near the top
        ratio = (p.remanufacturing_rate + self.problem.alpha) / p.return_rate
        return last_row + int(self.decay / math.log(max(ratio, 2)))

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
            max(self.cover[0], corner[0] if curve[0] <= n1 else 0),
            max(self.cover[1], corner[1] if curve[1] <= n2 else 0),
        )
        columns, rows = self._undisturbed(estimate, proof, wanted[0], max(wanted[1], corner[1]))
        if columns <= wanted[0] or proof.right_gap > allowed_gap:
            n1 = max(n1 * 3 // 2, self._columns_for(wanted))
        if rows <= wanted[1] or proof.top_gap > allowed_gap:
            n2 = max(n2 * 3 // 2, wanted[1])

        tolerated_gap = max(allowed_gap, self.monitor.tol * problem.gain_scale(estimate.gain) / 4)
        is_exact = max(proof.right_gap, proof.top_gap) <= tolerated_gap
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
            capped=upper.capped,
            span=(estimate.low, estimate.high),
        )
        if (n1, n2) == estimate.box:
            return answer, self._box_for_curves(upper)  # a raised slope may have moved them
        return answer, self._if_affordable((n1, n2), estimate)

    def _undisturbed(
        self, estimate: Estimate, proof: Proof, last_column: int, last_row: int
    ) -> tuple[int, int]:
        """The columns and rows in which the two models agree, aiming at the given corner."""
        problem = self.problem
        size = problem.unit_scale
        if problem.alpha:
            size = min(size, problem.gain_scale(estimate.gain) / problem.alpha)
        allowed = self.accuracy * size / 4
        by_row = proof.top_disturbance[: last_row + 1, : last_column + 1].max(axis=1)
        rows = max(_leading(by_row <= allowed), 1)
        by_column = (proof.right_disturbance[:rows] + proof.top_disturbance[:rows]).max(axis=0)
        return max(_leading(by_column <= 2 * allowed), 1), rows

    def _horizon(self, box: Box) -> float:
        """About the longest that two neighbouring states take to share one future."""
        p = self.problem.params
        slowest = min(p.demand_rate, p.remanufacturing_rate or p.demand_rate)
        return 1 / max(self.problem.alpha, slowest / sum(box) ** 2)

    def _if_affordable(self, box: Box, estimate: Estimate, for_curves: bool = False) -> Box:
        """`box`, or the estimate's own if the search should not go that far."""
        if box == estimate.box or self.monitor.iterations_left <= 0:
            return estimate.box
        rows, columns = shape_of(box)
        width, height = core.core_of(estimate.actions)
        # A core that fills most of a side will grow with that side.
        width = columns if 1.25 * width > estimate.box[0] else width
        height = rows if 1.25 * height > estimate.box[1] else height
        p = self.problem.params
        # With free storage and no interest, more stock can be better without end.
        is_free = self.problem.alpha == 0 and 0 in (
            p.serviceable_holding_cost,
            p.return_holding_cost,
        )
        open_ended = is_free or (for_curves and not self.curves.surely_end)
        is_affordable = (
            rows * columns <= _MOST_STATES
            and width * height <= (_OPEN_ENDED_CORE_STATES if open_ended else _MOST_CORE_STATES)
            and fits_in_memory(80 * rows * columns + factorization_bytes(width, height))
        )
        return box if is_affordable else estimate.box

    def _carried_over(self, upper: UpperModel, box: Box) -> Floats:
        estimate = upper.estimate
        if box[1] > estimate.box[1] and self.curves.is_closed:
            estimate, _ = ascended(upper.model, estimate, box[1], self.monitor)
        return resized(estimate.values, box)


def _leading(flags: Flags) -> int:
    """The number of true flags before the first false one."""
    return len(flags) if flags.all() else int(flags.argmin())
