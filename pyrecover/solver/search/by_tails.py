"""Sizes from the measured tails of the occupation measure, for any table of events.

Batches, lots and stages have no simple closed forms. But the time that a solved policy spends at
each level of a stock falls geometrically, by a factor of e over the tail's *length*. The error of
an assumed slope fades at about the same rate, so a margin is a number of such lengths.
"""

import math

import numpy as np

from pyrecover.model.decisions import REMANUFACTURE, SERVICEABLE
from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import Slopes, mean_step
from pyrecover.model.problem import Box
from pyrecover.model.queues import mean_excursion
from pyrecover.solver.engines import BoxSolver
from pyrecover.solver.proof import excess_at, lower_slopes
from pyrecover.solver.search.goal import BORDER, LAYERED
from pyrecover.solver.search.occupancy import excursions, tail_of
from pyrecover.solver.search.sizing import LEAST_GROWTH, Corner, Sizing, Target
from pyrecover.solver.search.slopes import highest_slopes

# The first box reaches this many mean excursions past the usual stock, which is enough to see the
# tail. No excursion counts for more than this many batches.
_FIRST_EXCURSIONS = 6
# The error of a slope is never taken to exceed the allowed error by more than this factor.
_LARGEST_RATIO = 1e13
# The boundary check is tried at this many levels along a side, to find the first that passes.
_CHECKS_PER_SIDE = 32
# However little is lost at the boundary, a box holds all but this share of the time.
_MOST_OUTSIDE = 0.01
# Of the units that would arrive while stock is past a side, about this share overflows it.
_OVERFLOWING_SHARE = 0.35
# By chance, this share of a queue reaches the shelf faster than the mean rates would bring it.
_CLIMB_BY_CHANCE = 0.4
# The closest decision in a window is won by about this share of the fall in a unit's value from
# one level of stock to the next.
_CLOSEST_SHARE = 0.03


def bulk_box(fluid: Fluid) -> Box:
    """A box that holds the bulk of the time, if returns are finished as they come."""
    problem, count = fluid.problem, _FIRST_EXCURSIONS
    orders = problem.events.demand.batch
    batch = max(problem.events.returns.batch if fluid.rebuilt else 1.0, orders)
    # Disposal holds a stock that would otherwise stray without end near its usual level.
    surplus, queue = (
        count * (min(height, count * batch) if height < math.inf else batch)
        for height in excursions(fluid)
    )
    if fluid.line_may_idle and not problem.forced_inflow:
        surplus = orders  # the policy itself limits x1, and the box only has to be clear of that
    least = LAYERED.least_window[0] + BORDER
    return math.ceil(max(least, fluid.usual_stock + surplus)), math.ceil(max(least, queue))


class TailSizing(Sizing):
    """The sizing of the layered engine."""

    def first_box(self) -> tuple[Box, bool]:
        (n1, n2), p = bulk_box(self.fluid), self.problem.params
        if self.fluid.line_may_idle and p.demand_rate:  # returns wait while the shelf is sold
            n2 = max(n2, n2 // 2 + int(n1 * min(p.return_rate / p.demand_rate, 1)))
        return self.possible(n1, n2 if p.return_rate else self.cover[1] + BORDER), False

    def operating_range(self, solver: BoxSolver) -> Target:
        x1, x2 = (0 if tail.is_growing else tail.end for tail in self.occupation(solver).tails)
        if x1 + x2 == math.inf:
            return self.exploring(solver, (x1, x2))
        window = self.with_base_stock(solver, math.ceil(x1), math.ceil(x2))
        return self.around(solver, window, self.goal.accepting)

    def margins(self, solver: BoxSolver, window: Box, accepts: bool) -> Corner:
        fluid, demand = self.fluid, self.problem.events.demand
        harmless, harmful = self.goal.value_errors(self.problem, solver.gain)
        # From one level to the next, a unit's value falls by the cost of waiting for one sale.
        step = fluid.holding_costs(fluid.prices).right / (demand.rate or math.inf)
        allowed, gaps = min(max(_CLOSEST_SHARE * step, harmless), harmful), self._slope_gaps(solver)
        # The error of each slope has to fall by this many factors of e.
        falls = [math.log(min(max(gap / allowed, math.e), _LARGEST_RATIO)) for gap in gaps]
        # A larger box has the same tails, so any that were measured before will do.
        tails = (self.measured[2] if self.measured else self.occupation(solver)).tails
        lengths = [tail.length for tail in tails]
        if not accepts:
            lengths = list(map(min, lengths, excursions(fluid, accepts=False)))
        right, top = (
            length * fall if length < math.inf else side
            for length, fall, side in zip(lengths, falls, window, strict=True)
        )
        if fluid.line_may_idle:
            top *= LEAST_GROWTH  # from the far corner, the queue grows while its line idles
        if gaps.right > allowed:
            # From the far corner, much of the queue can still come onto the shelf.
            inflow = self.problem.forced_inflow + fluid.capacity
            while_busy = mean_excursion(inflow, 1, demand.rate, demand.batch) * falls[0]
            right = max(right, min(right + self._climb() * window[1], while_busy))
        return right + self.problem.params.purchase_lot + BORDER, top + BORDER

    def profit_box(self, solver: BoxSolver) -> Corner:
        """Little may be lost over each side, and each must lie where the boundary check passes."""
        occupation, sides = self.occupation(solver), []
        allowed = self.goal.boundary_gap(self.problem, solver.gain) / 2
        for stock, gap in enumerate(self._slope_gaps(solver)):
            loss = gap * self._overflow_rate(stock)
            share = min(allowed / loss, _MOST_OUTSIDE) if loss else _MOST_OUTSIDE
            tail, side = occupation.tails[stock], solver.box[stock]
            shares = occupation.shares.sum(stock)
            end = min(tail_of(shares, share, tail.length or side).end, tail.end)
            if tail.is_growing:
                end = 0
            elif end == math.inf and shares[-1] <= share / _OVERFLOWING_SHARE:
                end = side - BORDER  # the tail is not in sight, but the present side may do
            while end < side:
                slope = highest_slopes(self.fluid, (0, int(end)))[stock]
                if excess_at(solver, stock, int(end), slope) <= allowed / 2:
                    break
                end += max(side // _CHECKS_PER_SIDE, 1)
            sides.append(end + BORDER)
        n1, n2 = sides
        if self.fluid.holds_back and n2 < math.inf:
            # It must not pay to get rid of a long queue by rebuilding it over the right side.
            row = solver.actions[0, int(min(n2, solver.box[1] * 3 // 4)), :-1] & REMANUFACTURE
            n1 = max(n1, int(np.logical_and.accumulate(row).sum()) + self._climb() * n2)
        return n1, n2

    def _overflow_rate(self, stock: int) -> float:
        """The units that overflow a side, for each unit of time that would be spent past it."""
        events = self.problem.events
        supply = sum(event.rate * max(mean_step(event, stock), 0) for event in events)
        arriving = _OVERFLOWING_SHARE * min(supply, events.demand.rate)
        if stock == SERVICEABLE:
            return arriving
        # A queue that is worked off quickly is seldom long, however much may overflow.
        return max(arriving, min(events.remanufacturing.rate, events.demand.rate) - supply)

    def _slope_gaps(self, solver: BoxSolver) -> Slopes:
        """By how much the two bounds differ on a unit that overflows each side."""
        assert solver.slopes
        lower = lower_slopes(self.engine, solver, solver.high, math.inf)
        right, top = self.fluid.prices if self.goal.is_for_profit else solver.slopes
        return Slopes(max(right - lower.right, 0), max(top - lower.top, 0))

    def _climb(self) -> float:
        """How far x1 may rise for each return in a long queue, while that queue is worked off."""
        fluid, p, m = self.fluid, self.problem.params, self.fluid.marginals
        if not fluid.capacity:
            return 0.0
        surplus = fluid.capacity - fluid.open_demand
        shrinking = max(p.remanufacturing_rate - p.return_rate, surplus, math.ulp(0))
        climb = min(max(surplus / shrinking, 0) + _CLIMB_BY_CHANCE, 1) * m.good_share
        # A line that may idle runs so far only to exploit the slope, which dearer stock deters.
        return climb * m.waiting_share if fluid.line_may_idle else climb
