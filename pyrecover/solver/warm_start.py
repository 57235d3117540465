"""Warm starts: beginning policy iteration from the answer to a similar problem.

A `Solution` keeps the last box of its search, with the values, the policy and the slopes. A
neighbouring product can begin there, and so skip the small boxes that only show how far stock goes.
"""

import numpy as np

from pyrecover.model.events import stage_counts
from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import Slopes
from pyrecover.model.packs import in_packs
from pyrecover.model.problem import Box, Problem
from pyrecover.solver.engines import engine_for
from pyrecover.solver.engines.boxes import box_of
from pyrecover.solver.engines.interface import Start
from pyrecover.solver.search.goal import USUAL_ACCURACY, USUAL_WORK, Goal, tuning_for
from pyrecover.solver.search.search import sizing_for
from pyrecover.solver.solution import Solution

# A box is reused if neither side has to change by more than this factor.
_MOST_CHANGE = 1.4


def warm_start(near: Solution | None, problem: Problem, work: float) -> Start | None:
    """The start that `near` offers for `problem`, if the two are alike.

    `work` is the most that a box in single units may take.
    """
    if near is None or near.warm is None or problem.params.has_fixed_lead_time:
        return None
    values, actions, slopes, gain, pack = near.warm
    old, new = Fluid(in_packs(near.problem, pack)), Fluid(in_packs(problem, pack))
    if _structure(old.problem) != _structure(new.problem):
        return None
    # The policy is stretched along each stock, by as much as the first guess of a box changes.
    sides = zip(_first_box(old.problem), _first_box(new.problem), strict=True)
    ratios = [(after + 1) / (before + 1) for before, after in sides]
    if not all(1 / _MOST_CHANGE <= ratio <= _MOST_CHANGE for ratio in ratios):
        return None
    n1, n2 = (round(ratio * side) for ratio, side in zip(ratios, box_of(values), strict=True))
    n1, n2 = new.problem.within_limits((n1, n2))
    # The start must not tie a large product to single units, or a small one to packs.
    needed = engine_for(problem).work((n1 * pack, n2 * pack))
    if needed > work if pack == 1 else needed <= work / 2:
        return None
    for stock, side in enumerate((n1, n2)):
        nearest = np.ceil(np.arange(side + 1) / ratios[stock]).astype(int)
        values = values.take(nearest, -1 - stock, mode="clip")
        actions = actions.take(nearest, -1 - stock, mode="clip")
    # A slope was either about the cost of a unit or about its price, and moves as that does.
    costs = zip(old.marginals.costs, new.marginals.costs, strict=True)
    prices = zip(old.prices, new.prices, strict=True)
    moved = []
    for slope, cost, price in zip(slopes, costs, prices, strict=True):
        before, after = min(cost, price, key=lambda pair: abs(pair[0] - slope))
        moved.append(slope + after - before if np.isfinite(after - before) else slope)
    return Start(values, actions, Slopes(*moved), gain, pack)


def _first_box(problem: Problem) -> Box:
    goal = Goal(USUAL_ACCURACY, tuning_for(problem), USUAL_WORK)
    return sizing_for(engine_for(problem), goal).first_box()[0]


def _structure(problem: Problem) -> object:
    """Two problems with the same structure have the same engine, layers and decisions."""
    batches = [event.batch > 1 and event.rate > 0 for event in problem.events]
    engine = bool(problem.features), problem.has_one_row
    return engine, stage_counts(problem.params), batches, problem.decisions
