"""The values of the unbounded problem to near rounding level, for checks of their shape."""

from dataclasses import replace
from typing import NamedTuple

from pyrecover.errors import TooLargeError
from pyrecover.model.decisions import ACCEPTING
from pyrecover.model.problem import Box, Floats, Problem
from pyrecover.solver.engines.layered import effort
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.options import Options
from pyrecover.solver.plant.goal import Goal
from pyrecover.solver.plant.search import Search
from pyrecover.solver.unbounded.search import LEAST_WINDOW, solve_unbounded
from pyrecover.solver.unbounded.sizing import is_within_reach

# The paper's model is checked on at least this box by default. It takes milliseconds.
_USUAL_BOX = (100, 100)
# About the smallest relative error that rounding lets the solver reach.
_TOL = 1e-11
# A plant's edges may move a value by this share of a unit's worth. Less would take larger boxes.
_DISTURBANCE = 1e-8


class Values(NamedTuple):
    #: Relative to the first state. Indexed [x1, x2], or [*stage, x1, x2] for a plant.
    values: Floats
    #: About the largest error in a difference of two.
    error: float
    #: Whether no edge has disturbed them.
    is_exact: bool
    #: Whether they reach as far as the switching curves, or for a plant the operating range.
    is_whole: bool
    #: With parcels of returns, the values just after a unit is sorted, when another may follow.
    after_return: Floats | None = None


def values_of(problem: Problem, box: Box | None = None) -> Values:
    """The values on `box`, or on as much of it as can be solved. By default the box is chosen."""
    return (_of_plant if problem.features else _of_paper)(problem, box)


def _of_paper(problem: Problem, box: Box | None) -> Values:
    if box is not None and not is_within_reach(box):
        raise _too_large(box)
    answer = solve_unbounded(problem, Monitor(_TOL), box or _USUAL_BOX)
    if box is None and not answer.is_exact:
        # A few states that are certain tell more than many that are not.
        answer = solve_unbounded(problem, Monitor(Options.tol), LEAST_WINDOW)
    n1, n2 = box or map(max, _USUAL_BOX, answer.curve_corner)
    values = answer.values[: n2 + 1, : n1 + 1].T
    return Values(values, answer.value_error, answer.is_exact, answer.holds_curves)


def _of_plant(problem: Problem, box: Box | None) -> Values:
    layers = Layers(problem)
    budget = effort.Budget(layers, effort.MOST_WORK)
    goal = replace(Goal.exact(Options.tol), accuracy=_TOL, disturbance=_DISTURBANCE, value_error=0)
    if box is not None:
        if not budget.allows(box):
            raise _too_large(box)
        goal = goal.covering(box)
    found = Search(layers, Monitor(_TOL), goal, budget).run()
    usual = map(max, found.time_shares.shape, goal.cover)
    n1, n2 = map(min, found.window, box or usual)
    part = found.solved.values[:, : n2 + 1, : n1 + 1]
    after_return = None
    for event in layers.batched:
        if event.decision == ACCEPTING:
            after_return = layers.by_stage(part[layers.after(event)])
    # Both values of a difference may be moved, and by an edge that is too near, by any amount.
    error = 2 * problem.unit_scale * (_DISTURBANCE if found.is_exact else 1)
    return Values(layers.by_stage(part), error, found.is_exact, found.holds_range, after_return)


def _too_large(box: Box) -> TooLargeError:
    return TooLargeError(f"box is {box!r}, which is too many states to check. Give a smaller one.")
