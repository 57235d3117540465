"""Further solves, for what a solution does not hold: far states, and the profit without control.

Each function here makes its own search and returns a new result. None changes the solution.
"""

import math
import warnings
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pyrecover.errors import InputError, TruncationWarning
from pyrecover.model.decisions import ACCEPT, MANUFACTURE, ORDER
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Box, Problem
from pyrecover.policies import ALL_DECISIONS, Policy, Table
from pyrecover.solver.engines import engine_for
from pyrecover.solver.engines.boxes import accepting_corner, contains
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.search.goal import USUAL_WORK, Goal, tuning_for
from pyrecover.solver.search.in_packs import SearchOfAnySize
from pyrecover.solver.search.search import Search
from pyrecover.solver.window import Window

#: The limit on the work of a further solve in single units that should take under a second.
QUICK_WORK = 250_000

# Larger stocks are treated as this large, which keeps the rescaled parameters within their range.
_FURTHEST = 10**12
# The sides of a further solve are rounded up to a power of this, so that nearby states share it.
_SIDE_STEP = 1.15
# A solve in packs is trusted for a decision that stays the same within this many packs.
_CLEAR_PACKS = 2


def wider_window(window: Window, box: Box, work: float, bits: int = ALL_DECISIONS) -> Window:
    """A window that shows the decisions with these `bits` on `box`.

    It is solved in single units if that takes no more than `work`, and otherwise in packs.
    """
    table, curves, problem = window.policy.table, window.curves, window.problem
    assert table
    ends = curves.settled_from, curves.always_accept_from if bits == ACCEPT else math.inf
    needed = [min(side, window.pack * end, _FURTHEST) for side, end in zip(box, ends, strict=True)]
    for stock, settled in enumerate(table.settled):
        # More rows can show a line that still runs at the right border, which calls for columns.
        if settled & bits == bits and (stock or bits == ACCEPT or len(problem.decisions) == 1):
            needed[stock] = min(needed[stock], table.solved_box[stock])
    n1, n2 = (math.ceil(_SIDE_STEP ** math.ceil(math.log(x + 1, _SIDE_STEP))) for x in needed)
    accepting = None
    if window.ends_accepting and window.pack == 1:
        accepting = accepting_corner(window.actions[FIRST_STAGE].T[None])
    cover = problem.within_limits((n1, n2))
    return _solved(problem, Goal(window.tol, tuning_for(problem), work, cover, accepting=accepting))


def wider_policy(window: Window, box: Box, work: float) -> tuple[Policy, int]:
    """The window's policy, extended over `box`, and the pack in which the new part was solved."""
    near = window.policy.table
    assert near
    n1, n2 = map(max, box, near.solved_box)
    wider = wider_window(window, (n1, n2), work)
    return overlaid(wider.policy, near), wider.pack


def accepts(window: Window, x1: int, x2: int, stage: Stage) -> bool:
    """Whether the optimal policy accepts a return in this state, however far out it lies."""
    state = x1, x2 = min(x1, _FURTHEST), min(x2, _FURTHEST)
    if _shows_acceptance(window, state):
        return bool(window.policy.action(x1, x2, stage) & ACCEPT)
    marginals = Marginals(window.problem)
    if x2 >= marginals.always_accept_from() or marginals.surely_disposes(x1, x2):
        return x2 >= marginals.always_accept_from()
    # A quick solve settles the matter unless it is in packs and the state is next to the curve.
    for work in QUICK_WORK, USUAL_WORK:
        wider = wider_window(window, state, work, ACCEPT)
        nearby = np.array([0, -_CLEAR_PACKS, _CLEAR_PACKS]) * wider.pack
        levels = np.maximum(x1 + nearby, 0), np.maximum(x2 + nearby, 0)
        answers = wider.policy.at(*levels, stage) & ACCEPT
        is_clear = wider.pack == 1 or window.pack > 1 or answers.min() == answers.max()
        if is_clear and _shows_acceptance(wider, state):
            return bool(answers[0, 0])
    text = f"({x1:,}, {x2:,}) is too far out to settle in units. The other action may be as good."
    warnings.warn(TruncationWarning(text, topic="packs"), stacklevel=3)
    return bool(answers[0, 0])


def overlaid(policy: Policy, inner: Table) -> Policy:
    """`policy`, with the actions of `inner` in the states for which that table was solved."""
    outer, (n1, n2) = policy.table, inner.solved_box
    assert outer
    x1 = np.union1d(outer.x1, [*inner.x1, n1 + 1])
    x2 = np.union1d(outer.x2, [*inner.x2, n2 + 1])
    inside1, inside2 = x1[x1 <= n1], x2[x2 <= n2]
    stages = np.broadcast_shapes(inner.actions.shape[:3], outer.actions.shape[:3])
    actions = np.empty((*stages, len(x1), len(x2)), np.uint8)
    unsettled = ~np.uint8(inner.settled[0] & (MANUFACTURE | ORDER))
    for stage in map(Stage._make, np.ndindex(stages)):
        actions[stage] = outer.at(x1, x2, stage)
        actions[stage][: len(inside1), : len(inside2)] = inner.at(inside1, inside2, stage)
        # Packs overrate the stock that is needed, and would keep the shelf from falling so far.
        actions[stage][len(inside1) :] &= inner.at(x1[len(inside1) :], x2, stage) | unsettled
    solved = max(n1, outer.solved_box[0]), max(n2, outer.solved_box[1])
    return replace(policy, source=Table(x1, x2, actions, solved, outer.settled))


def profit_without_control(problem: Problem, tol: float) -> float | None:
    """The best profit if no line stops and no stock is given up. None if that is not proved."""
    try:
        problem = replace(problem, control=())
    except InputError:
        return None
    goal = Goal(tol, tuning_for(problem), USUAL_WORK, is_for_profit=True)
    result = Search(engine_for(problem), goal, Monitor(tol)).run()
    return problem.profit_of(result.gain) if result.is_exact else None


def _shows_acceptance(window: Window, state: Box) -> bool:
    assert window.policy.table
    return contains(window.policy.table.known(ACCEPT), state)


@lru_cache(maxsize=4)
def _solved(problem: Problem, goal: Goal) -> Window:
    """The last few are remembered, so that asking about many nearby states costs one solve."""
    search = SearchOfAnySize(engine_for(problem), goal, Monitor(goal.tol))
    result, pack = search.run()
    return Window.of(problem, pack, result)
