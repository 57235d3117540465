"""Limits that a planner can follow, read off a table's switching curves.

Definitions:
    A *switching curve* gives, for each level of one stock, the level of the other at which a
    decision changes. A policy of limits replaces each curve by at most two straight lines: a limit
    on the *total* of both stocks, and a limit on the decision's *own* stock.

Method:
    A curve falls where one stock can stand in for the other, and is level where it cannot, as when
    the remanufacturing line is already busy. Its *knee* is the point at which its slope passes
    −1/2. The limit on the total follows the falling part, and the limit on the own stock the level
    part.

    One of the two lines always passes through the curve at the stocks for which the limits are
    read. So at those stocks the limits give exactly the table's actions, and they move smoothly
    with the input. Where a curve lies at or beyond the side of the solved box, no limit is stated.
"""

from collections.abc import Sequence

import numpy as np

from pyrecover.model import decisions
from pyrecover.model.decisions import ACCEPTING, CLEARING, ORDERING, REMANUFACTURING, Decision
from pyrecover.model.events import Stage
from pyrecover.model.problem import Box, Floats, Problem
from pyrecover.policies import Limits, Policy, Table, scrapping_as_keeping

# If returns must be remanufactured as they come, they are refused once they would overflow the box.
# So a limit on keeping is believed only if it lies within this share of the box's right side.
_BELIEVED_SHARE = 0.8
# Returns pile up while a large shelf is sold, and the box has room for that only if such a shelf is
# expected. So a limit on clearing is believed only up to this multiple of the shelf, plus a few
# units.
_NEAR, _FEW_UNITS = 1.25, 12


def limits_near(
    problem: Problem,
    table: Table,
    stocks: Box,
    delivery_stage: int = 0,
    room: Sequence[float] = (np.inf, np.inf),
) -> Policy:
    """The policy of limits that acts as `table` does at `stocks`.

    The table is not believed about giving up stock more than `room` above the stocks that it keeps.
    """
    p, policy, stage = problem.params, Policy(table), Stage(delivery_stage)
    x1, x2 = policy.after_giving_up(stocks, stage) if problem.instants else stocks
    # Orders are placed only in stage 0, so their curve is read there.
    first, curves = _Curves(problem, table, 0), _Curves(problem, table, delivery_stage)
    keeping = curves.keeping(x1, x2 + room[1], has_cleared=x1 < stocks[0] and x2 > 0)
    found = [keeping, Limits(decisions.SCRAPPING)]
    most = curves.of(CLEARING)[curves.row(x2)]
    is_believed = most <= min(_NEAR * x1 + _FEW_UNITS, x1 + room[0])
    # A limit of 0 says the same as one of 1, in plainer words: clear every unit.
    found.append(Limits(CLEARING, own=int(most + (most > 0)) if is_believed else None))
    if p.is_bought:
        found.append(first.supplying(ORDERING, x2))
        if not delivery_stage and found[-1].say_yes(np.array(x1), np.array(x2)):
            curves = _Curves(problem, table, 1)  # the lines work with that order out
    rebuilt = 0
    if p.remanufacturing_rate and REMANUFACTURING in problem.decisions:
        supply = first.of(ORDERING if p.is_bought else decisions.MANUFACTURING)
        limits, rebuilt = curves.rebuilding(x1, x2, supply)
        found.append(limits)
    if p.manufacturing_rate:
        found.append(curves.supplying(decisions.MANUFACTURING, x2, rebuilt))
    chosen = tuple(x for decision in problem.decisions for x in found if x[0].bit == decision.bit)
    return scrapping_as_keeping(Policy(chosen, lot=p.purchase_lot if p.lead_time_stages else 0), p)


class _Curves:
    """The switching curves of one delivery stage of a table, within its solved box."""

    def __init__(self, problem: Problem, table: Table, stage: int) -> None:
        self._problem, self._policy, self._stage = problem, Policy(table), Stage(stage)
        self._shelf, self._returns = self._policy.levels(table.solved_box)

    def row(self, x2: int) -> int:
        return int(self._returns.searchsorted(x2, "right")) - 1

    def of(self, decision: Decision) -> Floats:
        """By level of the other stock, the most of its own stock that the decision leads to.

        It is infinite where the curve is not inside the box.
        """
        axis, levels = decision.stock, (self._shelf, self._returns)
        own, by = levels[axis], levels[1 - axis]
        first = own.searchsorted(self._policy.curve(decision, by, self._stage))
        curve = own.take(first - (not decision.yes_below), mode="clip")
        is_inside = (first < len(own)) & ((curve < own[-1]) | (curve == self._problem.limits[axis]))
        return np.where(is_inside, curve, np.inf)

    def keeping(self, x1: int, most: float, *, has_cleared: bool) -> Limits:
        """The most returns to hold. One limit serves both accepting and scrapping."""
        problem, shelf = self._problem, self._shelf
        here = int(shelf.searchsorted(x1, "right")) - 1
        curve = self.of(decisions.SCRAPPING if problem.instants else ACCEPTING)
        if problem.params.is_bought:  # an order makes the shelf count as fuller than it is
            curve = np.maximum.accumulate(curve[::-1])[::-1]
        if REMANUFACTURING not in problem.decisions and shelf[-1] != problem.limits[0]:
            curve[(curve + shelf > _BELIEVED_SHARE * shelf[-1]) & (shelf > x1)] = np.inf
        if np.isinf(curve[here]) or curve[here] > most:
            return Limits(ACCEPTING)
        solved = np.flatnonzero(np.isfinite(curve))
        # After clearing, a limit on the total would count the units that have just gone.
        if has_cleared or curve[0] == curve[solved].min():
            return Limits(ACCEPTING, own=int(curve[here]))
        solved = solved[: np.argmin(curve[solved]) + 1]  # up to where the fewest returns are kept
        knee = solved[np.argmax(curve[solved] + shelf[solved] / 2)]
        point = max(knee, here if curve[here] else solved[-1])
        total = curve[point] + shelf[point]
        own = curve[here] if here < knee else curve[: knee + 1].max()
        return Limits(ACCEPTING, int(total), int(own) if own < total else None)

    def supplying(self, decision: Decision, x2: int, rebuilt: int = 0) -> Limits:
        """The limits of making or of ordering, once `rebuilt` of `x2` waiting returns are gone."""
        curve, here, before = self.of(decision), self.row(x2 - rebuilt), self.row(x2)
        if np.isinf(curve[here]):
            return Limits(decision)
        knee = int(np.argmin(curve + self._returns / 2))
        point = min(here, knee)
        total = curve[point] + self._returns[point]
        furthest = before if before > knee else 2 * knee
        floor = curve[here] if here > knee else curve[knee : furthest + 1].min()
        if total <= floor or not curve[: here + 1].any():
            return Limits(decision, own=int(floor))
        return Limits(decision, int(total), int(floor) or None)

    def rebuilding(self, x1: int, x2: int, supply: Floats) -> tuple[Limits, int]:
        """The shelf at which remanufacturing from these stocks stops, and the returns it uses."""
        p, curve = self._problem.params, self.of(REMANUFACTURING)
        rows = np.arange(self.row(x2), -1, -1)
        used = np.append(0, x2 - self._returns[rows[1:]])
        shelf = x1 + (p.remanufacturing_yield * used).astype(int)
        stop = np.argmax((shelf >= curve[rows]) | (rows == 0))
        # Any limit between these two gives the same action. Of those, the best for the days to come
        # is the nearest to the curve at a usual number of waiting returns.
        lowest = min(shelf[stop], curve[rows[stop - 1]]) if stop else 0
        highest = (lowest if stop else x1) if rows[stop] else np.inf
        # Returns wait while the shelf is sold, but no longer once the line sets the pace.
        share = min(p.return_rate / (p.demand_rate or 1), 1)
        waiting = self.row(round(2 * p.return_batch + share * min(supply[0], self._shelf[-1])))
        knee = np.argmin(supply + self._returns / 2)
        usual = max(int(rows[stop]), min(int(knee), waiting), 1)
        solved = curve[: usual + 1][np.isfinite(curve[: usual + 1])]
        limit = np.clip(solved[-1] if len(solved) > 1 else np.inf, lowest, highest)
        limits = Limits(REMANUFACTURING, own=int(limit) if limit < np.inf else None)
        return limits, int(used[stop]) if rows[stop] else x2
