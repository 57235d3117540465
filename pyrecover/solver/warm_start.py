"""Warm starts: beginning policy iteration from the answer to a similar problem.

A `Solution` keeps the last box of its search, with the values, the policy and the slopes. A
neighbouring product can begin there, and so skip the small boxes that only show how far stock goes.
"""

import numpy as np

from pyrecover.model.events import stage_counts
from pyrecover.model.fluid import Fluid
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


def warm_start(near: Solution, problem: Problem, within: Box | None = None) -> Start | None:
    """The start that `near` offers for `problem`, in its own packs, if the two are alike.

    Only the part of its box `within` this corner is used.
    """
    if near.warm is None:
        return None
    values, actions, slopes, gain = near.warm
    old, new = Fluid(in_packs(near.problem, near.pack)), Fluid(in_packs(problem, near.pack))
    if _structure(old.problem) != _structure(new.problem):
        return None
    # The policy is stretched along each stock, by as much as the first guess of a box changes.
    sides = zip(_first_box(old.problem), _first_box(new.problem), strict=True)
    ratios = [(after + 1) / (before + 1) for before, after in sides]
    if not all(1 / _MOST_CHANGE <= ratio <= _MOST_CHANGE for ratio in ratios):
        return None
    box = map(min, box_of(values), within or box_of(values))
    n1, n2 = (round(ratio * side) for ratio, side in zip(ratios, box, strict=True))
    for stock, side in enumerate(new.problem.within_limits((n1, n2))):
        levels = np.arange(side + 1)
        nearest = np.maximum(np.rint(levels / ratios[stock]).astype(int), levels > 0)
        values = values.take(nearest, -1 - stock, mode="clip")
        actions = actions.take(nearest, -1 - stock, mode="clip")
    is_priced_alike = (old.prices, old.marginals.costs) == (new.prices, new.marginals.costs)
    return Start(values, actions, slopes if is_priced_alike else new.prices, gain)


def _first_box(problem: Problem) -> Box:
    goal = Goal(USUAL_ACCURACY, tuning_for(problem), USUAL_WORK)
    return sizing_for(engine_for(problem), goal).first_box()[0]


def _structure(problem: Problem) -> object:
    """Two problems with the same structure have the same engine, layers and decisions."""
    batches = [event.batch > 1 and event.rate > 0 for event in problem.events]
    engine = bool(problem.features), problem.has_one_row
    return engine, stage_counts(problem.params), batches, problem.decisions
