"""Sizes from the measured tails of the time in each state, for any table of events."""

import math

import numpy as np

from pyrecover.model.decisions import REMANUFACTURE, SERVICEABLE
from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import Slopes, mean_step
from pyrecover.model.problem import Box
from pyrecover.model.queues import mean_excursion
from pyrecover.solver.engines.interface import BoxSolver
from pyrecover.solver.proof.bounds import UpperBound, lower_slopes
from pyrecover.solver.proof.ring import excess_at
from pyrecover.solver.search.occupancy import Usage, excursions, tail_of
from pyrecover.solver.search.sizing import Aim, Corner, Sizing
from pyrecover.solver.search.slopes import highest_slopes
from pyrecover.solver.search.tuning import Tuning

# An edge's error is never taken to exceed what is allowed by more than this factor.
_LARGEST_RATIO = 1e13
# The ring check is tried at so many levels along a side, to find the first at which it passes.
_RING_TRIES = 32
# However little is lost at an edge, a box holds all but this share of the time.
_MOST_OUTSIDE = 0.01


def bulk_box(fluid: Fluid, tuning: Tuning) -> Box:
    """A box that holds the bulk of the time, if returns are finished as they come."""
    problem, count = fluid.problem, tuning.first_excursions
    orders = problem.events.demand.batch
    batch = max(problem.events.returns.batch if fluid.rebuilt else 1.0, orders)
    # Stock that would stray without end is held near its level by disposal.
    surplus, queue = (
        count * (min(height, count * batch) if height < math.inf else batch)
        for height in excursions(fluid)
    )
    if fluid.line_may_idle and not problem.forced_inflow:
        surplus = orders  # the rule ends x1, and the edge keeps clear of it
    least = tuning.least_window[0] + tuning.border
    n1 = max(least, fluid.base_stock + problem.params.purchase_lot + surplus)
    return math.ceil(n1), math.ceil(max(least, queue))


class TailSizing(Sizing):
    def first_box(self) -> tuple[Box, bool]:
        (n1, n2), events = bulk_box(self.fluid, self.tuning), self.problem.events
        if self.fluid.line_may_idle and events.demand.rate:  # returns wait while the shelf is sold
            waiting = n1 * min(events.returns.rate / events.demand.rate, 1)
            n2 = max(n2, n2 // 2 + int(waiting))
        return self.possible((n1, n2)), False

    def operating_range(self, solver: BoxSolver) -> Aim:
        x1, x2 = (0 if tail.is_growing else tail.end for tail in self.usage(solver).tails)
        if x1 + x2 < math.inf:
            corner = self.with_base_stock(solver, (math.ceil(x1), math.ceil(x2)))
            return self.aim_at(solver, corner, self.accepting)
        return self.looking_further(solver, (x1, x2))

    def margins(self, solver: BoxSolver, corner: Box, accepts: bool) -> Corner:
        fluid, events = self.fluid, self.problem.events
        least, most = self.goal.value_errors(self.problem, solver.gain)
        allowed = min(max(self._closest_call, least), most)
        # The factors of e by which each edge's error has to fall.
        gaps = self._slope_gaps(solver)
        falls = [math.log(min(max(gap / allowed, math.e), _LARGEST_RATIO)) for gap in gaps]
        lengths = [tail.length for tail in self.last_usage(solver).tails]
        if not accepts:
            lengths = list(map(min, lengths, excursions(fluid, accepts=False)))
        right, top = (
            length * fall if length < math.inf else side
            for length, fall, side in zip(lengths, falls, corner, strict=True)
        )
        if fluid.line_may_idle:
            top *= self.tuning.least_growth  # from the far corner it grows while its line idles
        # From the far corner, much of the queue can still come onto the shelf, and a lot too.
        inflow = self.problem.forced_inflow + fluid.capacity
        while_busy = mean_excursion(inflow, 1, events.demand.rate, events.demand.batch) * falls[0]
        if gaps.right > allowed:
            right = max(right, min(right + self._climb * corner[1], while_busy))
        return (
            right + self.problem.params.purchase_lot + self.tuning.border,
            top + self.tuning.border,
        )

    def profit_box(self, solver: BoxSolver) -> Corner:
        """A side must lose little over its edge, and lie where the ring check can pass."""
        problem, usage, tuning = self.problem, self.usage(solver), self.tuning
        allowed, sides = self.goal.edge_gap(problem, solver.gain) / 2, []
        for stock, gap in enumerate(self._slope_gaps(solver)):
            spilling = gap * self._spill_rate(stock)
            share = min(allowed / (spilling or math.ulp(0)), _MOST_OUTSIDE)
            tail, side, shares = usage.tails[stock], solver.box[stock], usage.shares.sum(stock)
            end = min(tail_of(shares, share, tail.length or side).end, tail.end)
            if tail.is_growing:
                end = 0
            elif end == math.inf and shares[-1] <= share / tuning.spilt_share:
                end = side - tuning.border  # the tail is not in sight, but the edge may do
            while end < side and self._fails_ring_check(solver, stock, int(end), allowed):
                end += max(side // _RING_TRIES, 1)
            sides.append(end + tuning.border)
        n1, n2 = sides
        if self.fluid.holds_back and n2 < math.inf:
            # It must not pay to run the line on to the edge, to be rid of a long queue.
            row = solver.actions[0, int(min(n2, solver.box[1] * 3 // 4)), :-1] & REMANUFACTURE
            n1 = max(n1, int(np.append(row, 0).argmin()) + self._climb * n2)
        return n1, n2

    def usage_to_keep(self, solver: BoxSolver) -> Usage:
        return self.usage(solver)

    def _spill_rate(self, stock: int) -> float:
        """The units that spill over a side, for each unit of time that would be spent past it."""
        events = self.problem.events
        supply = sum(event.rate * max(mean_step(event, stock), 0) for event in events)
        arriving = self.tuning.spilt_share * min(supply, events.demand.rate)
        if stock == SERVICEABLE:
            return arriving
        # A queue that is worked off quickly is seldom long, however much may spill.
        return max(arriving, min(events.remanufacturing.rate, events.demand.rate) - supply)

    def _fails_ring_check(self, solver: BoxSolver, stock: int, level: int, allowed: float) -> bool:
        slope = highest_slopes(self.fluid, (0, level))[stock]
        return excess_at(solver, stock, level, slope) > allowed / 2

    def _slope_gaps(self, solver: BoxSolver) -> Slopes:
        """By how much the two bounds differ on a unit that spills over each side."""
        assert solver.slopes
        lower = lower_slopes(self.engine, UpperBound(solver, Slopes(0, 0), solver.high), math.inf)
        right, top = self.fluid.prices if self.goal.is_loose else solver.slopes
        return Slopes(max(right - lower.right, 0), max(top - lower.top, 0))

    @property
    def _closest_call(self) -> float:
        """About the least lead of a decision, among the few states near a curve's end."""
        fluid, problem = self.fluid, self.problem
        # From one stock to the next, a unit's worth falls by the cost of waiting for a sale.
        step = fluid.holding_costs(fluid.prices).right / (problem.events.demand.rate or math.inf)
        units = 1 if problem.control else max(problem.params.purchase_lot, 1)
        return self.tuning.closest_share * step * units

    @property
    def _climb(self) -> float:
        """How far x1 may rise, for each return in a long queue, while that is worked off."""
        fluid, events = self.fluid, self.problem.events
        if not fluid.capacity:
            return 0.0
        surplus = fluid.capacity - fluid.open_demand
        shrinking = max(events.remanufacturing.rate - events.returns.rate, surplus, math.ulp(0))
        by_rates = max(surplus / shrinking, 0)
        climb = min(by_rates + self.tuning.climb_by_chance, 1) * fluid.marginals.good_share
        # A line that may idle runs that far only to sell over the edge, which dearer stock deters.
        return climb * fluid.marginals.waiting_share if fluid.line_may_idle else climb
