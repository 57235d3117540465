"""The values of the unbounded problem to near rounding level, for checks of their shape."""

from typing import NamedTuple

from pyrecover.errors import TooLargeError
from pyrecover.model.problem import Box, Floats, Problem
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.options import Options
from pyrecover.solver.unbounded.search import LEAST_WINDOW, solve_unbounded
from pyrecover.solver.unbounded.sizing import is_within_reach

# The paper's model is checked on at least this box by default. It takes milliseconds.
_USUAL_BOX = (100, 100)
# About the smallest relative error that rounding lets the solver reach.
_TOL = 1e-11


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
    if box is not None and not is_within_reach(box):
        raise TooLargeError(f"box is {box!r}, which is too many states. Give a smaller one.")
    answer = solve_unbounded(problem, Monitor(_TOL), box or _USUAL_BOX)
    if box is None and not answer.is_exact:
        # A few states that are certain tell more than many that are not.
        answer = solve_unbounded(problem, Monitor(Options.tol), LEAST_WINDOW)
    n1, n2 = box or map(max, _USUAL_BOX, answer.curve_corner)
    values = answer.values[: n2 + 1, : n1 + 1].T
    return Values(values, answer.value_error, answer.is_exact, answer.holds_curves)
