"""What a search can aim at. Given a solved box, each goal says which window it needs."""

import math
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE
from pyrecover.model.problem import Actions, Box
from pyrecover.solver.engines.paper.occupancy import ROOM, occupancy
from pyrecover.solver.engines.paper.truncated import BoxSolution
from pyrecover.solver.unbounded.curves import BORDER, Curves
from pyrecover.solver.unbounded.fluid import Fluid
from pyrecover.solver.unbounded.sizing import Margins

#: The arrays of a solution hold at least these states.
LEAST_WINDOW = (20, 20)

# The largest first box. It takes milliseconds, and shows how fast the time in a state falls off.
_FIRST_BOX = (128, 32)
_NEAR_CURVES = 3000  # states: curves this near are solved for at once, as that costs no more
# A queue's limit is gone to at once if it bounds no more states than this, and if the interest
# over the time that it takes to sell so much is slight.
_NEAR_LIMIT, _SLIGHT = 160_000, 0.02
# A line that nearly keeps up with demand carries stock far past the curves, where the rule no
# longer changes. A longer tail than this is left out of the window.
_LONGEST_TAIL = 200
# Where nothing tells how far a window has to go, it is this many times the side of the last box.
_BLIND_GROWTH = 2
# Chance moves the curves a little further out than the fluid model has them.
_FLUID_ROOM = 1.06


class Aim(NamedTuple):
    """The corner of the window that is needed."""

    corner: Box
    #: If set, no return is expected to be accepted beyond this corner.
    accepting: Box | None = None


class Goals:
    def __init__(
        self, curves: Curves, fluid: Fluid, margins: Margins, cover: Box, tol: float
    ) -> None:
        self._curves, self._fluid, self._margins = curves, fluid, margins
        self._problem, self._tol = curves.marginals.problem, tol
        #: Every window holds these states, and those of the goals that were met before.
        self.cover = cover
        self._least_row, self._range_guess = cover[1], LEAST_WINDOW
        self._last_found: tuple[BoxSolution, tuple[float, float]] | None = None
        #: The corner of the accepting states, if an earlier solve has found it.
        self.accepting: Box | None = None

    def first_box(self) -> tuple[Box, bool]:
        """A box to start on, and whether it is meant to hold the curves."""
        reach, height = self.fluid_corner()
        is_near = self._curves.is_closed and reach * max(height, LEAST_WINDOW[1]) <= _NEAR_CURVES
        tail = min(self._margins.serviceable_tail, self._curves.settled_from)
        x1 = int(min(max(tail + LEAST_WINDOW[0] / 2, LEAST_WINDOW[0]), _FIRST_BOX[0]))
        x2, most = LEAST_WINDOW[1], _FIRST_BOX
        if is_near:
            x1, x2 = max(x1, int(reach)), max(x2, int(height))
            most = max(most[0], 2 * int(reach)), x2
        columns, rows = self._margins.around((x1, x2), REMANUFACTURE, 0 if is_near else ACCEPT)
        n1, n2 = int(min(x1 + max(columns, LEAST_WINDOW[0]), most[0])), int(min(x2 + rows, most[1]))
        return (n1, 0 if self._problem.has_one_row else n2), is_near

    def profit(self, solved: BoxSolution) -> Aim:
        """No more than the least window."""
        return Aim((min(self.cover[0], LEAST_WINDOW[0]), min(self.cover[1], LEAST_WINDOW[1])))

    def operating_range(self, solved: BoxSolution) -> Aim:
        """The states in which stock spends its time, out to where the rule stops changing."""
        if aim := self._stock_limit(solved):
            return aim
        x1, x2 = self._sure_range(solved) or self._measured_range(solved)
        x1 = min(x1, self._curves.settled_from + BORDER)
        if not self._problem.control:
            x2 = min(x2, self._curves.always_accept_from + BORDER)
        # One state more shows the decision that keeps stock from going further.
        return Aim(self._with_cover((x1 + 1, x2 + 1), solved.box), self.accepting)

    def whole_curves(self, solved: BoxSolution) -> Aim:
        """The states that the curves take up: as found, or else as the fluid model has them."""
        found, guess = self.curve_corner(solved), self.fluid_corner()
        x1, x2 = (
            end if end <= side else min(end, far if side < far < math.inf else _BLIND_GROWTH * side)
            for end, far, side in zip(found, guess, solved.box, strict=True)
        )
        corner = self._with_cover((x1, x2), solved.box)
        return Aim(corner, corner if self._curves.is_closed else None)

    def base_stock(self, solved: BoxSolution) -> Aim:
        """The stock up to which new units are made while no return waits."""
        idles = np.flatnonzero(solved.actions[0, :-1] & MANUFACTURE == 0)
        guess = max(self._fluid.base_stock + LEAST_WINDOW[0], _BLIND_GROWTH * self.cover[0])
        level = int(idles[0]) + BORDER if len(idles) else max(guess, solved.box[0])
        return Aim(self._with_cover((level, 0), solved.box))

    def curve_corner(self, solved: BoxSolution) -> tuple[float, float]:
        """Where the curves of a solved box end. Infinite on a side through which they leave it."""
        if self._last_found is None or self._last_found[0] is not solved:
            self._last_found = solved, self._curves.corner(solved.actions, self._least_row)
        return self._last_found[1]

    def fluid_corner(self) -> tuple[float, float]:
        """Where the curves should end: the fluid model's corner, and some stock against chance."""
        reach, height = self._fluid.accept_corner
        x1, x2 = max(reach, self._fluid.base_stock), height
        safety = LEAST_WINDOW[0]
        return _FLUID_ROOM * x1 + safety, _FLUID_ROOM * x2 + (safety if x2 else 0)

    def _stock_limit(self, solved: BoxSolution) -> Aim | None:
        """With returns to spare, stock sits at the curves, near the limit of a simple queue.

        That limit tells more about the range than a first box does which misses the curves.
        """
        fluid, problem = self._fluid, self._problem
        is_flat = solved.box[1] <= _FIRST_BOX[1] and self._curves.surely_end
        if not (is_flat and fluid.has_spare_returns):
            return None
        reach, height = self.curve_corner(solved)
        if height < math.inf or (limit := fluid.most_in_all) <= _FIRST_BOX[1]:
            return None
        # Where returns are finished at once, only total stock counts. A flat box then tells
        # cheaply how far the curve reaches, and so how high it starts.
        counts_total = "remanufacturing" not in problem.control
        if counts_total and reach + self._margin(0) / ROOM <= solved.box[0]:
            limit = _FLUID_ROOM * reach
        elif problem.alpha * limit > _SLIGHT * problem.params.demand_rate:
            return None
        elif counts_total and limit + self._margin(0) / ROOM > solved.box[0]:
            height = solved.box[1]
        accepting = int(limit), int(min(limit, fluid.most_returns, height))
        if math.prod(accepting) > _NEAR_LIMIT:
            return None
        rows = accepting[1] + BORDER if height == math.inf else 0
        return Aim(self._with_cover((limit + self._tail_shown, rows), solved.box), accepting)

    def _margin(self, rows: int) -> float:
        """The columns that a window needs to its right, if it holds the curves."""
        return self._margins.around((0, rows), REMANUFACTURE, 0)[0]

    def _sure_range(self, solved: BoxSolution) -> tuple[float, float] | None:
        """What the range needs, found without a solve if the box holds the curves and has room.

        Once total stock is past the curves, only a line that never stops adds to it.
        """
        x1, x2 = self.curve_corner(solved)
        if not self._curves.is_closed or x1 + x2 == math.inf:
            return None
        if self._margins.serviceable_tail > _LONGEST_TAIL:
            return x1, x2 - 1
        rows, columns = np.nonzero(solved.actions[: int(x2), : int(x1)] & self._adding_bits())
        end = int((rows + columns).max(initial=0)) + 1 + self._margins.serviceable_tail
        return (end, x2 - 1) if end + self._margin(int(x2)) / ROOM <= solved.box[0] else None

    @property
    def _tail_shown(self) -> float:
        tail = self._margins.serviceable_tail
        return tail if tail <= _LONGEST_TAIL else BORDER

    def _adding_bits(self) -> int:
        return ACCEPT | (MANUFACTURE if "manufacturing" in self._problem.control else 0)

    def _measured_range(self, solved: BoxSolution) -> tuple[float, float]:
        x1, x2 = occupancy(self._problem, solved.actions, self._tol, self._range_guess).corner
        self._range_guess = self._with_cover((ROOM * x1 + 1, ROOM * x2 + 1), solved.box)
        if self._margins.holds_back and self._problem.forced_inflow == 0:
            x1 = min(x1, solved.box[0])  # a tail that leaves the box is stock lured to the edge
        if solved.box[0] <= min(x1, self._curves.settled_from) and x2 < math.inf:
            # In a box that is too narrow, returns pile up for want of room.
            width = x1 if x1 < math.inf else _BLIND_GROWTH * solved.box[0]
            x2 = min(x2, self._margins.most_returns(width))
        return x1, x2

    def _with_cover(self, corner: tuple[float, float], box: Box) -> Box:
        x1, x2 = (
            max(least, int(end) if end < math.inf else _BLIND_GROWTH * side)
            for end, least, side in zip(corner, self.cover, box, strict=True)
        )
        return x1, 0 if self._problem.has_one_row else x2


def bits_on_sides(actions: Actions, corner: Box) -> tuple[int, int]:
    """What the rule does anywhere on the right side of a window, and anywhere on its top.

    A side that lies outside the box is taken to be like the nearest line that is clear of the edge.
    """
    rows, columns = actions.shape
    x1, x2 = min(corner[0], columns * 3 // 4), min(corner[1], max(rows - 2, 0))
    right, top = actions[: x2 + 1, x1], actions[x2, : x1 + 1]
    return int(np.bitwise_or.reduce(right)), int(np.bitwise_or.reduce(top))
