"""Which box the search tries next, and where it gives up."""

import math

import numpy as np

from pyrecover.model.problem import Box, Floats
from pyrecover.runtime.machine import fits_in_memory
from pyrecover.solver.box.policy_iteration import factorization_bytes
from pyrecover.solver.box.truncated import BoxSolution, shape_of
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native
from pyrecover.solver.unbounded.curves import Curves
from pyrecover.solver.unbounded.proof import UpperModel

# These bound the time of a search. A curve that may never end gets less.
_MOST_STATES, _MOST_CORE_STATES, _OPEN_ENDED_CORE_STATES = 8_000_000, 1_000_000, 150_000
_ROUNDING_GROWTH = 8  # from the rounding level of one box to the span of one twice as wide
_TRUSTED_COLUMNS, _TRUSTED_ROWS = 1000, 80  # enough to tell how far a curve will go


def is_within_reach(cover: Box) -> bool:
    """Whether a window this large can be solved for, even if returns are accepted all over it."""
    return (cover[0] + cover[1] + 1) * (cover[1] + 1) <= _MOST_CORE_STATES


class Sizing:
    """Every size here is a guess that the proof then checks."""

    def __init__(self, curves: Curves, monitor: Monitor, accuracy: float, cover: Box) -> None:
        self._cover = cover
        self._curves, self._monitor, self._problem = curves, monitor, curves.marginals.problem
        # The logarithm of the factor by which an edge's error has to shrink.
        self._decay = 8 - math.log(accuracy)
        self._has_given_up = False

    def columns_for(self, window: Box) -> int:
        """The n1 whose edge leaves `window` undisturbed."""
        inflow, demand = self._problem.forced_inflow, self._problem.params.demand_rate
        margin = 2.0
        if inflow and demand:
            # The edge's influence falls by this much a column, and its error by `fall` more.
            fall = -self._curves.marginals.log_sale_discount
            influence = fall + math.log(demand / inflow)
            margin += self._decay / max(influence + (fall if inflow > demand else 0), 1e-3)
        # Where cap and floor have met, the edge is exact.
        return window[0] + int(min(window[1] + margin, self._curves.settled_from + 2))

    def rows_for(self, last_row: int) -> int:
        """The n2 whose edge leaves `last_row` undisturbed."""
        p = self._problem.params
        if self._curves.is_closed or p.return_rate == 0:
            return last_row  # no return is accepted near the top
        ratio = (p.remanufacturing_rate + self._problem.alpha) / p.return_rate
        return last_row + int(self._decay / math.log(max(ratio, 2)))

    def box_for_curves(self, upper: UpperModel, corner: tuple[float, float]) -> Box:
        """A larger box if the curves, which end at `corner`, leave this one."""
        estimate = upper.estimate
        n1, n2 = estimate.box
        if self._has_given_up or (corner[0] <= n1 and corner[1] <= n2):
            return estimate.box
        reach, values = corner[0], estimate.values
        if reach > n1 and n2 > 0:
            reach = min(reach, self._end_of(values[1] - values[0]))
        height = corner[1] if corner[1] < math.inf else self._end_of(np.diff(values[:, 0]))
        # A threshold seldom starts higher than it reaches far.
        height = min(height, max(reach, n2))
        is_clear = n1 >= _TRUSTED_COLUMNS and (n2 >= _TRUSTED_ROWS or corner[0] > n1)
        if not (is_clear and reach * height > self._budget(for_curves=True)):
            for box in self._candidates(upper, corner, height):
                if self.can_afford(box, estimate, for_curves=True):
                    return box
        self._has_given_up = True
        if is_clear and corner[0] > n1 and self._monitor.iterations_left > 0:
            # These columns were for the curve alone, and the profit may need the room for rows.
            return min(max(n1 // 4, self.columns_for(self._cover)), n1), n2
        return estimate.box

    def can_afford(self, box: Box, estimate: BoxSolution, for_curves: bool = False) -> bool:
        rows, columns = shape_of(box)
        width, height = native.coupled_size(estimate.actions)
        # A core that fills most of a side will grow with that side.
        width = columns if 1.25 * width > estimate.box[0] else width
        height = rows if 1.25 * height > estimate.box[1] else height
        return (
            self._monitor.iterations_left > 0
            and rows * columns <= _MOST_STATES
            and width * height <= self._budget(for_curves)
            and fits_in_memory(80 * rows * columns + factorization_bytes(width, height))
        )

    def _candidates(
        self, upper: UpperModel, corner: tuple[float, float], height: float
    ) -> list[Box]:
        """Columns come first, since they decide the profit."""
        estimate, boxes = upper.estimate, []
        n1, n2 = estimate.box
        # Values grow with the box. No curve is worth losing the profit to their rounding.
        tolerated = max(self._monitor.tol, 1e-8) * self._problem.gain_scale(estimate.gain)
        if (
            corner[0] > n1
            and _ROUNDING_GROWTH * upper.model.rounding_level(estimate.values) <= tolerated
        ):
            boxes.append((2 * n1, n2))
        if corner[1] > n2:
            least = 1.3 if n2 >= _TRUSTED_ROWS else 2
            h1, h2 = (
                self._problem.params.serviceable_holding_cost,
                self._problem.params.return_holding_cost,
            )
            # Only total stock counts where returns cost no more to hold than serviceables.
            diagonal = 1.1 * min(corner[0], n1) * (h1 / h2 if h2 > h1 else 1)
            guesses = max(diagonal, 1.15 * height), 1.15 * height, 0
            steps = [min(max(guess, least * n2), 16 * n2) for guess in guesses]
            for last_row in map(int, steps if corner[1] == math.inf else corner[1:]):
                columns = self.columns_for((int(corner[0]), last_row)) if corner[0] <= n1 else 0
                boxes.append((max(n1, columns), self.rows_for(last_row)))
        return boxes

    def _budget(self, for_curves: bool) -> int:
        p = self._problem.params
        # With free storage and no interest, more stock can be better without end.
        is_free = self._problem.alpha == 0 and 0 in (
            p.serviceable_holding_cost,
            p.return_holding_cost,
        )
        is_open_ended = is_free or (for_curves and not self._curves.surely_end)
        return _OPEN_ENDED_CORE_STATES if is_open_ended else _MOST_CORE_STATES

    def _end_of(self, worth: Floats) -> float:
        """Where a return's `worth` meets its salvage value, if it goes on falling in a line."""
        first, last = len(worth) // 2, len(worth) * 3 // 4
        fall = float(worth[first] - worth[last]) / (last - first)
        surplus = float(worth[last]) - self._problem.params.salvage_value
        return max(last + surplus / fall, len(worth)) if fall > 0 else math.inf
