"""Sizes from closed forms, for the paper's model.

Its stocks move by single units at exponential times, so each behaves like a random walk. The
discounted chance that such a walk climbs n steps falls as exp(−n·decay), with a known decay
(`model.queues`). That gives both the reach of the operating range and the margins. A small product
then needs only one box, and a large one reaches its last box in a step or two.
"""

import math

import numpy as np

from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE
from pyrecover.model.problem import Box
from pyrecover.model.queues import climb_decay
from pyrecover.solver.engines import BoxSolver, Engine
from pyrecover.solver.search.goal import BORDER, Goal
from pyrecover.solver.search.sizing import ENOUGH_MARGIN, FLUID_ROOM, Corner, Sizing, Target

# No box is large enough for a slower decay than this, per unit of stock.
_LEAST_DECAY = 1e-4
# The largest first box. It takes milliseconds, and shows how fast the time falls off.
_FIRST_BOX = (128, 32)
# Curves that take up no more states than this are solved for at once, in the first box.
_NEAR_CURVES = 3000
# Past the curves the policy no longer changes, so a longer tail than this is left out there.
_LONGEST_TAIL = 200
# The slopes of the two bounds differ by about e to these powers times a unit's worth. The gap is
# wide on the right, where the lower bound pays for a restart.
_LOG_RIGHT_GAP, _LOG_TOP_GAP = 7.0, 2.0
# Extra x1 columns for each x2 row, so that the policy cannot exploit the right slope by rebuilding
# all its returns over that side. Holding so many finished units would cost more than it gains.
_COLUMNS_PER_ROW = 1.2


class FormulaSizing(Sizing):
    """The sizing of the paper's engine."""

    def __init__(self, engine: Engine, goal: Goal) -> None:
        super().__init__(engine, goal)
        #: How far past the curves a line that never stops carries x1, in the operating range.
        self._tail = math.inf
        if self.fluid.open_demand > 0:
            decay = climb_decay(self.problem.forced_inflow, self.problem.params.demand_rate, 0.0)
            self._tail = -math.log(self.outside) / max(decay, _LEAST_DECAY)

    def first_box(self) -> tuple[Box, bool]:
        (reach, height), (least, x2), most = self.fluid_corner(), self.least_window, _FIRST_BOX
        is_near = self.curves.is_closed and reach * max(height, x2) <= _NEAR_CURVES
        x1 = int(min(max(min(self._tail, self.curves.settled_from) + least / 2, least), most[0]))
        if is_near:
            x1, x2 = max(x1, int(reach)), max(x2, int(height))
            most = max(most[0], 2 * int(reach)), x2
        columns, rows = self._margins((x1, x2), REMANUFACTURE, 0 if is_near else ACCEPT)
        n1, n2 = map(min, (x1 + max(columns, least), x2 + rows), most)
        return self.possible(n1, n2), is_near

    def operating_range(self, solver: BoxSolver) -> Target:
        if target := self._up_to_queue_limit(solver):
            return target
        x1, x2 = self._range_from_curves(solver) or (t.end for t in self.occupation(solver).tails)
        x1 = min(x1, self.curves.settled_from + BORDER)
        if not self.problem.control:
            x2 = min(x2, self.curves.always_accept_from + BORDER)
        # One state more shows the decision that keeps stock from going further.
        window = self.with_base_stock(solver, x1 + 1, x2 + 1)
        target = self.around(solver, window, self.goal.accepting)
        rows_in_hand = max(solver.box[1], self.cover[1])
        if target.accepting or target.box[1] <= rows_in_hand or not self.curves.surely_end:
            return target
        last_row = FLUID_ROOM * self.fluid.most_returns + BORDER + 1
        if not rows_in_hand < last_row < target.box[1]:
            return target
        # No rows are needed above the threshold of disposal, and fewer rows need fewer columns.
        n2 = int(last_row)
        n1 = min(target.box[0], self.around(solver, (window[0], min(window[1], n2))).box[0])
        return Target(window, (min(target.least[0], n1), min(target.least[1], n2)), (n1, n2))

    def margins(self, solver: BoxSolver, window: Box, accepts: bool) -> Corner:
        # A side of the window that is outside the box is taken to be like the nearest line of
        # states that is clear of the boundary.
        actions, (n1, n2) = solver.actions[0], solver.box
        x1, x2 = min(window[0], (n1 + 1) * 3 // 4), min(window[1], max(n2 - 1, 0))
        right = int(np.bitwise_or.reduce(actions[: x2 + 1, x1]))
        if not accepts:
            return self._margins(window, right & ~ACCEPT, 0)
        return self._margins(window, right, int(np.bitwise_or.reduce(actions[x2, : x1 + 1])))

    def _up_to_queue_limit(self, solver: BoxSolver) -> Target | None:
        """With returns to spare, stock sits at the curves, near the best limit of a simple queue.

        That limit tells more about the range than a first box does that misses the curves.
        """
        fluid, (n1, n2) = self.fluid, solver.box
        if not (n2 <= _FIRST_BOX[1] and self.curves.surely_end and fluid.has_spare_returns):
            return None
        reach, height = self.curve_corner(solver)
        if height < math.inf or not _FIRST_BOX[1] < fluid.most_in_all < math.inf:
            return None
        limit = fluid.most_in_all
        # If returns are finished at once, only the total stock counts. A flat box then tells
        # cheaply how far the curve reaches along x1, and so how high it starts along x2.
        if not fluid.line_may_idle and reach + self._least_columns(0) <= n1:
            limit = FLUID_ROOM * reach
        elif not fluid.line_may_idle and limit + self._least_columns(0) > n1:
            height = n2
        accepting = int(limit), int(min(limit, fluid.most_returns, height))
        x1 = limit + (self._tail if self._tail <= _LONGEST_TAIL else BORDER)
        x2 = accepting[1] + BORDER if height == math.inf else 0
        return self.around(solver, self.covering((x1, x2), solver.box), accepting)

    def _range_from_curves(self, solver: BoxSolver) -> Corner | None:
        """The operating range without a further solve, if the box holds the curves and has room.

        Once the total stock is past the curves, only a line that never stops adds to it.
        """
        x1, x2 = self.curve_corner(solver)
        if not self.curves.is_closed or x1 + x2 == math.inf:
            return None
        if self._tail > _LONGEST_TAIL:
            return x1, x2 - 1
        adding = ACCEPT | self._supplying & MANUFACTURE
        rows, columns = (solver.actions[0, : int(x2), : int(x1)] & adding).nonzero()
        end = int((rows + columns).max(initial=0)) + 1 + self._tail
        return (end, x2 - 1) if end + self._least_columns(int(x2)) <= solver.box[0] else None

    def _least_columns(self, rows: int) -> float:
        """The columns that a window needs on its right, if it holds the curves."""
        return ENOUGH_MARGIN * self._margins((0, rows), REMANUFACTURE, 0)[0]

    def _margins(self, window: Box, right: int, top: int) -> Corner:
        """The margins, if `right` and `top` are the action bits that occur on those sides."""
        fluid, p, inflow = self.fluid, self.problem.params, self.problem.forced_inflow
        log_odds = -math.log(self.goal.accuracy)
        rows = self._rise(window[0], log_odds + _LOG_TOP_GAP) if top & ACCEPT else 0
        rebuilding = fluid.capacity if right & REMANUFACTURE and not fluid.holds_back else 0.0
        arriving = min(p.return_rate, rebuilding) if right & ACCEPT else 0.0
        # x1 rises no faster than the lines run, and by no more than all returns turned into units.
        at_full_speed = self._climb(log_odds + _LOG_RIGHT_GAP, inflow + rebuilding, p.demand_rate)
        as_they_come = self._climb(log_odds + _LOG_RIGHT_GAP, inflow + arriving, p.demand_rate)
        columns = min(at_full_speed, window[1] + as_they_come)
        if fluid.line_may_idle and not rebuilding:
            worth_rebuilding = max(fluid.marginals.rebuilding_ends_by() - window[0], 0)
            per_row = _COLUMNS_PER_ROW * fluid.marginals.waiting_share
            columns += min((window[1] + rows) * per_row, worth_rebuilding)
        # From `settled_from` on, the slope is the exact marginal value.
        return min(columns, self.curves.settled_from) + BORDER, rows

    def _rise(self, x1: float, log_odds: float) -> float:
        """The rise in x2 that has these odds against it, while all returns are accepted."""
        fluid, arriving = self.fluid, self.problem.params.return_rate
        leaving = fluid.open_demand if fluid.holds_back else fluid.capacity
        rise = self._climb(log_odds, arriving, leaving)
        if fluid.line_may_idle and fluid.open_demand > 0:
            rise += x1 * min(arriving / fluid.open_demand, 1.0)  # they wait while x1 runs down
        return rise

    def _climb(self, log_odds: float, up: float, down: float) -> float:
        """The climb of a random walk that has these odds against it, counting repeated tries."""
        decay = max(climb_decay(up, down, self.problem.alpha), _LEAST_DECAY)
        return (log_odds - math.log(-math.expm1(-decay))) / decay
