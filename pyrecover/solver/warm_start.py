"""Warm starts: beginning policy iteration from the answer to a similar problem.

A `Solution` keeps the last box of its search, with the values, the policy and the slopes. A
neighbouring product can begin there, and so skip the small boxes that only show how far stock goes.
"""

from typing import NamedTuple

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.events import stage_counts
from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import Slopes
from pyrecover.model.packs import in_packs
from pyrecover.model.problem import Box, Problem
from pyrecover.solver.engines.boxes import box_of
from pyrecover.solver.engines.interface import BoxSolver, Start
from pyrecover.solver.search.goal import USUAL_ACCURACY, USUAL_WORK, Goal, tuning_for
from pyrecover.solver.search.search import engine_for, sizing_for
from pyrecover.solver.search.slopes import cost_slopes

# Times any legal rate, a value of this size is still far from overflow.
_LARGEST_VALUE = 1e150
# A box is reused if neither side has to change by more than this factor.
_MOST_CHANGE = 1.4


class WarmStart(NamedTuple):
    """A solved box. `problem` and `start` count in packs of `pack`."""

    problem: Problem
    pack: int
    start: Start

    @classmethod
    def of(cls, solver: BoxSolver, pack: int) -> "WarmStart":
        """The arrays of `solver`, without its factorization."""
        return cls(
            solver.problem, pack, Start(solver.values, solver.actions, solver.slopes, solver.gain)
        )

    def adapted_to(self, problem: Problem) -> Start | None:
        """The start for `problem`, in the same packs. None if the two are too unlike."""
        old, new = Fluid(self.problem), Fluid(in_packs(problem, self.pack))
        values, actions, slopes, gain = self.start
        assert values is not None and actions is not None and slopes  # noqa: PT018
        if _structure(old.problem) != _structure(new.problem):
            return None
        # The policy is stretched along each stock, by as much as the first guess of a box changes.
        sides = zip(_first_box(old.problem), _first_box(new.problem), strict=True)
        ratios = [(after + 1) / (before + 1) for before, after in sides]
        if not all(1 / _MOST_CHANGE <= ratio <= _MOST_CHANGE for ratio in ratios):
            return None
        n1, n2 = (round(ratio * side) for ratio, side in zip(ratios, box_of(values), strict=True))
        for stock, side in enumerate(new.problem.within_limits((n1, n2))):
            nearest = np.ceil(np.arange(side + 1) / ratios[stock]).astype(int)
            values = values.take(nearest, -1 - stock, mode="clip")
            actions = actions.take(nearest, -1 - stock, mode="clip")
        # A slope was either about the cost of a unit or about its price, and moves as that does.
        costs = zip(cost_slopes(old.marginals), cost_slopes(new.marginals), strict=True)
        prices = zip(old.prices, new.prices, strict=True)
        moved = []
        for slope, cost, price in zip(slopes, costs, prices, strict=True):
            before, after = min(cost, price, key=lambda pair: abs(pair[0] - slope))
            moved.append(slope + after - before if np.isfinite(after - before) else slope)
        return Start(values, actions, Slopes(*moved), gain)


def start_from_values(initial: object) -> Start:
    """A start from a user's array of values, indexed [x1, x2], on a box of any size."""
    remedy = "Give a Solution, or a two-dimensional array of values indexed [x1, x2]."
    try:
        given = np.asarray(initial)
    except ValueError as error:
        raise InputError(f"initial has rows of different lengths. {remedy}") from error
    if given.dtype.kind not in "fiu" or given.ndim != 2 or given.size == 0:
        raise InputError(
            f"initial has the shape {given.shape} and the type {given.dtype}. {remedy}"
        )
    values = np.array(given.T, dtype=np.float64, order="C")
    if not -_LARGEST_VALUE < values.min() <= values.max() < _LARGEST_VALUE:
        raise InputError(
            f"initial holds a NaN, an infinity or a value beyond {_LARGEST_VALUE:g}. "
            "Give finite values."
        )
    return Start(values[None] - values[0, 0])


def _first_box(problem: Problem) -> Box:
    goal = Goal(USUAL_ACCURACY, tuning_for(problem), USUAL_WORK)
    return sizing_for(engine_for(problem), goal).first_box()[0]


def _structure(problem: Problem) -> object:
    """Two problems with the same structure have the same engine, layers and decisions."""
    batches = [event.batch > 1 and event.rate > 0 for event in problem.events]
    engine = bool(problem.features), problem.has_one_row
    return engine, stage_counts(problem.params), batches, problem.decisions
