"""Limits that a planner can follow, read off a table's switching curves.

Definitions:
    A *switching curve* gives, for each level of one stock, the level of the other at which a
    decision changes. A policy of limits replaces each curve by at most two straight lines: a limit
    on the *total* of both stocks, and a limit on the decision's *own* stock.

Method:
    A curve falls where one stock can stand in for the other, and is level where it cannot, as when
    the remanufacturing line is already busy. Its *knee* is the point at which its slope passes −1/2.
    The limit on the total follows the falling part, and the limit on the own stock the level part.

    One of the two lines always passes through the curve at the stocks for which the limits are
    read. So at those stocks the limits give exactly the table's actions, and they move smoothly
    with the input. Where a curve lies at or beyond the side of the solved box, no limit is stated.
"""

import numpy as np

from pyrecover.model.decisions import (
    ACCEPTING,
    CLEARING,
    MANUFACTURING,
    ORDERING,
    REMANUFACTURING,
    RETURNS,
    SCRAPPING,
    Decision,
)
from pyrecover.model.events import Stage
from pyrecover.model.problem import Box, Floats, Problem
from pyrecover.policies import Limits, Policy, Table

# If returns must be remanufactured as they come, they are refused once they would overflow the box.
# So a limit on keeping is believed only if it lies within this share of the box's right side.
_BELIEVED_SHARE = 0.8


def limits_near(problem: Problem, table: Table, stocks: Box, delivery_stage: int = 0) -> Policy:
    """The policy of limits that acts as `table` does at `stocks`."""
    params, policy, stage = problem.params, Policy(table), Stage(delivery_stage)
    x1, x2 = policy.after_giving_up(stocks, stage) if problem.instants else stocks
    curves = _Curves(problem, table, stage)
    keeping = curves.keeping(x1, has_cleared=x1 < stocks[0] and x2 > 0)
    total, own = (limit and limit + 1 for limit in keeping[1:])
    found = {ACCEPTING: keeping, SCRAPPING: Limits(SCRAPPING, total, own)}
    if problem.instants:
        found[CLEARING] = Limits(CLEARING, own=_whole(curves.at(CLEARING, x2) + 1))
    if params.is_bought and not params.has_fixed_lead_time:
        found[ORDERING] = _Curves(problem, table, Stage()).supplying(ORDERING, x2)
        if not delivery_stage and policy.action(x1, x2) & ORDERING.bit:
            curves = _Curves(problem, table, Stage(1))  # the lines work with that order out
    elif params.is_bought:
        found[ORDERING] = curves.supplying(ORDERING, x2)
    if params.remanufacturing_rate and REMANUFACTURING in problem.decisions:
        found[REMANUFACTURING], rebuilt = curves.rebuilding(x1, x2)
        x2 -= rebuilt
    if params.manufacturing_rate:
        found[MANUFACTURING] = curves.supplying(MANUFACTURING, x2)
    limits = tuple(found[decision] for decision in problem.decisions if decision in found)
    return Policy(limits, lot=0 if params.has_fixed_lead_time else params.purchase_lot)


class _Curves:
    """The switching curves of one stage of a table, within its solved box."""

    def __init__(self, problem: Problem, table: Table, stage: Stage) -> None:
        self._problem = problem
        n1, n2 = table.solved_box
        self._levels = x1, x2 = table.x1[table.x1 <= n1], table.x2[table.x2 <= n2]
        stages = table.actions[min(stage.delivery_stage, len(table.actions) - 1)]
        self._actions = stages[0, 0, : len(x1), : len(x2)]

    def of(self, decision: Decision) -> Floats:
        """By level of the other stock, the most of its own stock that the decision leads to.

        It is infinite where the curve is not inside the box.
        """
        axis, own = decision.stock, self._levels[decision.stock]
        is_past = (self._actions & decision.bit > 0) != decision.yes_below
        first = is_past.argmax(axis)
        curve = own[first if decision.yes_below else first - 1]
        is_limit = own[-1] == self._problem.limits[axis]
        is_inside = is_past.any(axis) & (is_limit | (curve < own[-1]))
        return np.where(is_inside, curve, np.inf)

    def at(self, decision: Decision, other: int) -> float:
        """The curve with this much of the other stock."""
        return float(self.of(decision)[self._index(1 - decision.stock, other)])

    def keeping(self, x1: int, *, has_cleared: bool) -> Limits:
        """The most returns to hold. One limit serves both accepting and scrapping."""
        problem, shelf = self._problem, self._levels[0]
        curve = self.of(SCRAPPING if problem.instants else ACCEPTING)
        here = self._index(0, x1)
        if REMANUFACTURING not in problem.decisions and shelf[-1] != problem.limits[0]:
            is_doubtful = curve + shelf > _BELIEVED_SHARE * shelf[-1]
            curve[is_doubtful & (shelf > shelf[here])] = np.inf
        solved = np.flatnonzero(np.isfinite(curve))
        if has_cleared or not solved.size or solved[-1] < here:
            # After clearing, a limit on the total would count the units that have just gone.
            return Limits(ACCEPTING, own=_whole(curve[here]))
        if not curve[0]:
            return Limits(ACCEPTING, own=0)
        solved = solved[: np.argmin(curve[solved]) + 1]  # up to where no return is kept
        knee = solved[np.argmax(curve[solved] + shelf[solved] / 2)]
        point = solved[min(np.searchsorted(solved, max(here, knee)), len(solved) - 1)]
        total = int(curve[point] + (x1 if point == here else shelf[point]))
        own = _whole(curve[here] if here < knee else curve[: knee + 1].max())
        if own is None and point > here:
            total = max(total, x1 + int(self._levels[RETURNS][-1]))
        if curve[point] == curve[0] and point > 0:  # the curve is level as far as it is solved
            return Limits(ACCEPTING, own=own) if curve[-1] else Limits(ACCEPTING, total, own)
        return Limits(ACCEPTING, total, own if own is not None and own < total else None)

    def supplying(self, decision: Decision, x2: int) -> Limits:
        """The limits of making or of ordering, with `x2` returns waiting."""
        curve, returns = self.of(decision), self._levels[RETURNS]
        here = self._index(RETURNS, x2)
        if np.isinf(curve[here]):
            return Limits(decision)
        knee = int(np.argmin(curve + returns / 2))
        if here <= knee:
            total, floor = curve[here] + x2, curve[knee : 2 * knee + 1].min()
        else:
            total, floor = curve[knee] + returns[knee], curve[here]
        if total <= floor or not curve[: here + 1].any():
            return Limits(decision, own=int(floor))
        return Limits(decision, int(total), int(floor) or None)

    def rebuilding(self, x1: int, x2: int) -> tuple[Limits, int]:
        """The shelf at which remanufacturing from these stocks stops, and the returns it uses."""
        curve, returns = self.of(REMANUFACTURING), self._levels[RETURNS]
        rows = np.arange(self._index(RETURNS, x2), 0, -1)
        used = np.append(0, np.maximum(x2 - returns[rows[1:]], 0))[: len(rows)]
        shelf = x1 + (self._problem.params.remanufacturing_yield * used).astype(int)
        stops = np.flatnonzero(shelf >= curve[rows])
        if not stops.size:
            return Limits(REMANUFACTURING, own=_whole(curve[min(1, len(curve) - 1)])), x2
        stop = stops[0]
        # The line ran at the level before, so the limit lies above the shelf that it had there.
        limit = min(shelf[stop], curve[rows[stop - 1]]) if stop else curve[rows[0]]
        return Limits(REMANUFACTURING, own=int(limit)), int(used[stop])

    def _index(self, axis: int, stock: int) -> int:
        return int(self._levels[axis].searchsorted(stock, "right")) - 1


def _whole(limit: float) -> int | None:
    return int(limit) if np.isfinite(limit) else None
