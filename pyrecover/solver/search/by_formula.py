"""Sizes from closed forms, for stocks that move by single units at exponential times.

They spare a small product every solve but one, and take a large one to its box in a step or two.
"""

import math
from functools import cached_property

import numpy as np

from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE
from pyrecover.model.problem import Actions, Box
from pyrecover.model.queues import climb_decay
from pyrecover.solver.engines.interface import BoxSolver
from pyrecover.solver.search.sizing import Aim, Corner, Sizing

_LEAST_DECAY = 1e-4  # per unit of stock: no box is large enough for a slower one


class FormulaSizing(Sizing):
    def first_box(self) -> tuple[Box, bool]:
        tuning, (reach, height) = self.tuning, self.fluid_corner()
        (least, x2), most = tuning.least_window, tuning.first_box
        is_near = self.curves.is_closed and reach * max(height, x2) <= tuning.near_curves
        tail = min(self._serviceable_tail, self.curves.settled_from)
        x1 = int(min(max(tail + least / 2, least), most[0]))
        if is_near:
            x1, x2 = max(x1, int(reach)), max(x2, int(height))
            most = max(most[0], 2 * int(reach)), x2
        columns, rows = self._around((x1, x2), REMANUFACTURE, 0 if is_near else ACCEPT)
        return self.possible(
            (min(x1 + max(columns, least), most[0]), min(x2 + rows, most[1]))
        ), is_near

    def operating_range(self, solver: BoxSolver) -> Aim:
        if aim := self._stock_limit(solver):
            return aim
        curves, border = self.curves, self.tuning.border
        x1, x2 = self._sure_range(solver) or self._measured_range(solver)
        x1 = min(x1, curves.settled_from + border)
        if not self.problem.control:
            x2 = min(x2, curves.always_accept_from + border)
        # One state more shows the decision that keeps stock from going further.
        aim = self.aim_at(solver, self.with_base_stock(solver, (x1 + 1, x2 + 1)), self.accepting)
        in_hand = max(solver.box[1], self.cover[1])
        if aim.accepting or aim.box[1] <= in_hand or not in_hand < self._last_row < aim.box[1]:
            return aim
        # No rows are needed above the threshold, and fewer returns need fewer columns.
        rows = int(self._last_row)
        columns = self.aim_at(solver, (aim.corner[0], min(aim.corner[1], rows))).box[0]
        n1 = min(aim.box[0], columns)
        return aim._replace(least=(min(aim.least[0], n1), min(aim.least[1], rows)), box=(n1, rows))

    def margins(self, solver: BoxSolver, corner: Box, accepts: bool) -> Corner:
        right, top = _bits_on_sides(solver.actions[0], corner)
        if not accepts:
            right, top = right & ~ACCEPT, top & ~ACCEPT
        return self._around(corner, right, top)

    @cached_property
    def _last_row(self) -> float:
        """A row in which every return should be disposed of."""
        limit = self.fluid.most_returns if self.curves.surely_end else math.inf
        return self.tuning.fluid_room * limit + self.tuning.border + 1

    def _stock_limit(self, solver: BoxSolver) -> Aim | None:
        """With returns to spare, stock sits at the curves, near the limit of a simple queue.

        That limit tells more about the range than a first box does which misses the curves.
        """
        fluid, tuning, (n1, n2) = self.fluid, self.tuning, solver.box
        flat = tuning.first_box[1]
        if not (n2 <= flat and self.curves.surely_end and fluid.has_spare_returns):
            return None
        reach, height = self.curve_corner(solver)
        if height < math.inf or (limit := fluid.most_in_all) <= flat:
            return None
        # Where returns are finished at once, only total stock counts. A flat box then tells
        # cheaply how far the curve reaches, and so how high it starts.
        counts_total = not fluid.line_may_idle
        if counts_total and reach + self._least_columns(0) <= n1:
            limit = tuning.fluid_room * reach
        elif self.problem.alpha * limit > tuning.slight_interest * self.problem.events.demand.rate:
            return None
        elif counts_total and limit + self._least_columns(0) > n1:
            height = n2
        accepting = int(limit), int(min(limit, fluid.most_returns, height))
        if math.prod(accepting) > tuning.near_limit:
            return None
        tail = self._serviceable_tail
        x1 = limit + (tail if tail <= tuning.longest_tail else tuning.border)
        x2 = accepting[1] + tuning.border if height == math.inf else 0
        return self.aim_at(solver, self.covering((x1, x2), solver.box), accepting)

    def _sure_range(self, solver: BoxSolver) -> Corner | None:
        """What the range needs, found without a solve if the box holds the curves and has room.

        Once total stock is past the curves, only a line that never stops adds to it.
        """
        x1, x2 = self.curve_corner(solver)
        if not self.curves.is_closed or x1 + x2 == math.inf:
            return None
        if self._serviceable_tail > self.tuning.longest_tail:
            return x1, x2 - 1
        adding = ACCEPT | (0 if self.problem.forced_inflow else sum(self._supplying) & MANUFACTURE)
        rows, columns = np.nonzero(solver.actions[0, : int(x2), : int(x1)] & adding)
        end = int((rows + columns).max(initial=0)) + 1 + self._serviceable_tail
        return (end, x2 - 1) if end + self._least_columns(int(x2)) <= solver.box[0] else None

    def _measured_range(self, solver: BoxSolver) -> Corner:
        (x1, x2), n1 = (tail.end for tail in self.usage(solver).tails), solver.box[0]
        if self.fluid.holds_back and self.problem.forced_inflow == 0:
            x1 = min(x1, n1)  # a tail that leaves the box is stock that is sold over the edge
        if n1 <= min(x1, self.curves.settled_from) and x2 < math.inf:
            # In a box that is too narrow, returns pile up for want of room.
            width = x1 if x1 < math.inf else self.tuning.blind_growth * n1
            x2 = min(x2, self._rise(width, -math.log(self.goal.outside)))
        return x1, x2

    @cached_property
    def _serviceable_tail(self) -> float:
        """How far past the curves a line that never stops carries x1, in the operating range."""
        if self.fluid.open_demand <= 0:
            return math.inf
        decay = climb_decay(self.problem.forced_inflow, self.problem.events.demand.rate, 0.0)
        return -math.log(self.goal.outside) / max(decay, _LEAST_DECAY)

    def _least_columns(self, rows: int) -> float:
        """The columns that a window needs to its right, if it holds the curves."""
        return self.tuning.enough_margin * self._around((0, rows), REMANUFACTURE, 0)[0]

    def _around(self, window: Box, right: int, top: int) -> Corner:
        """The margins, if `right` and `top` are the rule's bits on the window's sides."""
        fluid, events = self.fluid, self.problem.events
        right_odds, top_odds = (
            gap - math.log(self.goal.accuracy) for gap in self.tuning.log_slope_gaps
        )
        rows = self._rise(window[0], top_odds) if top & ACCEPT else 0
        rebuilding = fluid.capacity if right & REMANUFACTURE and not fluid.holds_back else 0.0
        arriving = min(events.returns.rate, rebuilding) if right & ACCEPT else 0.0
        # x1 rises no faster than the lines run, and by no more than all returns turned into units.
        inflow, demand = self.problem.forced_inflow, events.demand.rate
        at_full_speed = self._steps(right_odds, inflow + rebuilding, demand)
        as_they_come = self._steps(right_odds, inflow + arriving, demand)
        columns = min(at_full_speed, window[1] + as_they_come)
        if fluid.line_may_idle and not rebuilding:
            never_worth_it = max(fluid.marginals.rebuilding_ends_by() - window[0], 0)
            columns += min((window[1] + rows) * self._columns_per_row, never_worth_it)
        # Where cap and floor have met, the edge is exact.
        return min(columns, self.curves.settled_from) + self.tuning.border, rows

    @cached_property
    def _columns_per_row(self) -> float:
        """So many make it too dear to run the returns up to the edge, and sell them over it.

        That would drain them sooner, and hold finished units meanwhile. The two costs meet here.
        """
        fluid, (least, most) = self.fluid, self.tuning.columns_per_row
        drain = fluid.open_demand - self.problem.events.returns.rate
        faster = min(fluid.capacity - fluid.open_demand, fluid.open_demand)
        share = fluid.marginals.waiting_share
        if drain <= 0:
            return most if faster > 0 and share else least * share
        return min(share * max(faster / (2 * drain), least), most)

    def _rise(self, x1: float, log_odds: float) -> float:
        """The rise in x2 that has these odds against it, while all returns are accepted."""
        fluid, arriving = self.fluid, self.problem.events.returns.rate
        rise = self._steps(
            log_odds, arriving, fluid.open_demand if fluid.holds_back else fluid.capacity
        )
        if fluid.line_may_idle and fluid.open_demand > 0:
            rise += x1 * min(arriving / fluid.open_demand, 1.0)  # while x1 runs down
        return rise

    def _steps(self, log_odds: float, up: float, down: float) -> float:
        """The climb that has these odds against it. A slow walk gets many tries at its end."""
        decay = max(climb_decay(up, down, self.problem.alpha), _LEAST_DECAY)
        return (log_odds - math.log(-math.expm1(-decay))) / decay


def _bits_on_sides(actions: Actions, corner: Box) -> tuple[int, int]:
    """What the rule does anywhere on the right side of a window, and anywhere on its top.

    A side that lies outside the box is taken to be like the nearest line that is clear of the edge.
    """
    rows, columns = actions.shape
    x1, x2 = min(corner[0], columns * 3 // 4), min(corner[1], max(rows - 2, 0))
    right, top = actions[: x2 + 1, x1], actions[x2, : x1 + 1]
    return int(np.bitwise_or.reduce(right)), int(np.bitwise_or.reduce(top))
