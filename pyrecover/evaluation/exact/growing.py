"""The flows of the unbounded system: a box that grows until the rest cannot matter."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pyrecover.evaluation.exact import sizing, stability
from pyrecover.evaluation.exact.actions import FUNCTION_BOX, RuleTables
from pyrecover.evaluation.exact.budget import Budget
from pyrecover.evaluation.exact.moves import Walk
from pyrecover.evaluation.exact.occupancy import (
    ROUGH,
    BoxTimes,
    Flows,
    TooMuchWork,
    occupancy,
    reach_of,
    tail_in_columns,
    too_much_work,
)
from pyrecover.evaluation.exact.stability import Growth
from pyrecover.model.decisions import ORDER, RETURNS, SERVICEABLE
from pyrecover.model.events import FLOWS
from pyrecover.model.problem import Actions, Box
from pyrecover.policies.convert import Policy

# A rule may reach only a corner of its box, so the box may have this many times the states allowed.
_BOX_OVER_WORK = 16
# An edge that stands in for what lies beyond it first moves out by this many batches, then by
# twice as many, until the figures stop changing.
_FIRST_OPEN_STRETCH = 32
# A top row with a backlog is already close to the truth, and is not moved out further than this.
_MOST_OPEN_ROWS = 256
# Where the work runs out, an estimated error up to this is still worth reporting, with a note.
_TOLERABLE = 1e-3
# A long queue is the inverse of a small difference between rates, and shares its rounding error.
_ROUNDING_A_UNIT = 1e-15


@dataclass(frozen=True)
class Grown:
    #: The box that was solved, and the one that it stands for if it has a tail.
    box: Box
    wanted: Box
    occupancy: BoxTimes
    #: An estimate of the relative error of the flows.
    error: float
    caveats: tuple[str, ...] = ()


class GrowingBox:
    """Evaluates one rule, discounted at `alpha` or, for 0, in the long run."""

    def __init__(
        self, walk: Walk, policy: Policy, alpha: float, accuracy: float, budget: Budget
    ) -> None:
        self._walk, self._alpha = walk, alpha
        self._accuracy, self._budget = accuracy, budget
        self._rule = RuleTables(policy, walk)

    def run(self, wanted: Box, may_grow: bool = True) -> Grown | Growth:
        """Begins with the box `wanted`. Raises `TooMuchWork` if even a rough answer is too much."""
        last: Grown | None = None
        errors, changes = [math.inf, math.inf], [math.inf, math.inf]
        grown: list[int] = []
        while True:
            try:
                solved = self._solve(wanted)
            except TooMuchWork:
                if last is None or self._accuracy >= _TOLERABLE:
                    raise
                self._accuracy = ROUGH if self._accuracy < ROUGH else _TOLERABLE
            else:
                if isinstance(solved, Growth):
                    return replace(solved, reason="; ".join([solved.reason, *self._rule.caveats()]))
                box, result, has_backlog = solved
                if result is None:  # stock runs to the edge, but the rule changes further out
                    wanted, last, grown = box, None, []
                    continue
                for stock in grown:
                    if last and self._stands_in(last.box, stock, has_backlog):
                        changes[stock] = _change(last.occupancy.flows, result.flows)
                errors = [min(sizing.edge_error(result, box, s), changes[s]) for s in (0, 1)]
                if result.by_stock[SERVICEABLE][-1]:  # the columns that the tail stands for
                    wanted = self._columns_in_use(box, result), box[1]
                last = Grown(box, wanted, result, max(errors))

            good_enough = max(self._accuracy, self._rounding(last.occupancy))
            grown = [stock for stock in (0, 1) if errors[stock] > good_enough]
            open_rows = last.box[1] - (self._rule.steady_from[RETURNS] or 0)
            if has_backlog and open_rows > _MOST_OPEN_ROWS / 2 and changes[RETURNS] < math.inf:
                grown = [stock for stock in grown if stock != RETURNS]
            if not (grown and may_grow):
                error = max(last.error, self._rounding(last.occupancy))
                return replace(last, error=error, caveats=self._rule.caveats())
            wanted = self._next_box(last, grown, has_backlog)

    def _solve(self, wanted: Box) -> tuple[Box, BoxTimes | None, bool] | Growth:
        """The box that was solved, with its result and whether it has a backlog.

        With no result, the box is the one to try next.
        """
        walk, rule, alpha = self._walk, self._rule, self._alpha
        box, actions, has_tail = self._tabulate(wanted)
        is_open = rule.is_steady(box, RETURNS)
        backlog = stability.backlog_of(walk.params, alpha, actions) if is_open else 0.0
        result = None
        growth = None if alpha else self._rising(box, actions, backlog)
        if not growth:
            result = occupancy(
                walk,
                actions,
                alpha,
                self._budget.left,
                accuracy=self._accuracy,
                has_tail=has_tail,
                backlog=backlog,
            )
            self._budget.spent += result.work
            growth = None if alpha else self._growth(box, actions, result, backlog)
        if not growth:
            return box, result, backlog > 0
        if rule.look_beyond(box, SERVICEABLE):
            return growth
        wider = self._towards_last_change(box[0], SERVICEABLE, sizing.BLIND_GROWTH * box[0])
        return (wider, box[1]), None, False

    def _tabulate(self, wanted: Box) -> tuple[Box, Actions, bool]:
        """The actions on `wanted`, or on fewer columns and a tail if that is less work."""
        steady = self._rule.steady_from[SERVICEABLE]
        height = (wanted[1] + 1) * self._walk.layers // self._walk.blocks
        if steady is not None and wanted[0] - steady > tail_in_columns(height):
            # A tail needs x1 > 0, where demand is met.
            box, actions = self._actions((max(steady, 1), wanted[1]))
            if not (actions & ORDER).any():
                return box, actions, True
        return *self._actions(wanted), False

    def _actions(self, box: Box) -> tuple[Box, Actions]:
        states = (box[0] + 1) * (box[1] + 1) * self._walk.layers
        if states > _BOX_OVER_WORK * self._budget.left:
            raise too_much_work(box)
        return box, self._rule.actions(box)

    def _rising(self, box: Box, actions: Actions, backlog: float) -> Growth | None:
        """Growth of x1 past the last column, which shows before the box is solved."""
        growth = stability.serviceable_growth(self._walk, actions, backlog, self._budget.left)
        if not growth or (reach := reach_of(self._walk, actions, self._budget.left))[0] < box[0]:
            return None
        is_open = reach[1] == box[1] and self._rule.is_steady(box, RETURNS)
        return (is_open and stability.growth_from_means(self._walk.params, actions)) or growth

    def _growth(
        self, box: Box, actions: Actions, result: BoxTimes, backlog: float
    ) -> Growth | None:
        """Growth that the solved box shows, if its last column goes on unchanged."""
        params, growth = self._walk.params, None
        if result.overflow[RETURNS] and self._rule.is_steady(box, RETURNS):
            growth = stability.growth_from_means(params, actions)
            if not growth and not backlog:
                growth = stability.queue_growth(self._walk, actions, self._budget.a_box)
        if not growth and result.flows.serviceable > stability.ENDLESS:
            inflow = max(stability.supply(result.flows), params.demand_rate)
            growth = stability.outruns_demand(params, "serviceable stock", inflow, False)
        return growth

    def _stands_in(self, box: Box, stock: int, has_backlog: bool) -> bool:
        """Whether this edge accounts for the units beyond it, and so need not be rarely met."""
        counts_them = self._alpha > 0 or (stock == RETURNS and has_backlog)
        return counts_them and self._rule.is_steady(box, stock)

    def _next_box(self, last: Grown, grown: list[int], has_backlog: bool) -> Box:
        sides, params = list(last.wanted), self._walk.params
        for stock in grown:
            side = last.box[stock]
            larger = sizing.larger_side(last.occupancy, last.box, stock, self._accuracy)
            self._rule.look_beyond(last.box, stock)
            if self._stands_in(last.box, stock, has_backlog):
                batch = (params.demand_batch, params.return_batch)[stock]
                stretch = side - (self._rule.steady_from[stock] or 0)
                larger = min(larger, side + max(stretch, math.ceil(_FIRST_OPEN_STRETCH * batch)))
            sides[stock] = self._towards_last_change(side, stock, larger)
        # A taller box need not keep columns that hold no time, unless stock is cleared from them.
        if SERVICEABLE not in grown and not last.occupancy.flows.cleared:
            sides[0] = min(sides[0], self._columns_in_use(last.box, last.occupancy))
        return sides[0], sides[1]

    def _columns_in_use(self, box: Box, result: BoxTimes) -> int:
        return sizing.side_in_use(result, box, SERVICEABLE, self._accuracy)

    def _towards_last_change(self, side: int, stock: int, larger: int) -> int:
        """`larger`, or the rule's last change if that is not much further."""
        steady = self._rule.steady_from[stock]
        if steady is None and side < FUNCTION_BOX[stock] < larger:
            return FUNCTION_BOX[stock]
        return steady if steady and larger < steady < sizing.with_margin(larger) else larger

    def _rounding(self, result: BoxTimes) -> float:
        return 0.0 if self._alpha else _ROUNDING_A_UNIT * sum(result.beyond)


def _change(old: Flows, new: Flows) -> float:
    """The largest change in a count, relative to all counts, or in a stock, relative to both."""
    parts = np.split(np.array([old, new]), [len(FLOWS)], axis=1)
    return max(float(abs(after - before).max() / (after.sum() or 1)) for before, after in parts)
