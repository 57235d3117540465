"""The value function of the unbounded problem, to near rounding level.

`check_structure` tests properties of the values, such as concavity, by comparing their second
differences. That needs a more accurate solve than the profit does, and an estimate of its error.
"""

from typing import NamedTuple

from pyrecover.errors import TooLargeError
from pyrecover.model.problem import Box, Floats, Problem
from pyrecover.solver.engines import engine_for
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native
from pyrecover.solver.search.goal import USUAL_ACCURACY, USUAL_WORK, Goal, tuning_for
from pyrecover.solver.search.result import SearchResult
from pyrecover.solver.search.search import Search

# About the smallest relative error that rounding lets the solver reach.
_TOL = 1e-11
# In the paper's model, at least this box is checked by default. It takes milliseconds.
_USUAL_BOX = (100, 100)


class Values(NamedTuple):
    """Values relative to the first state.

    Attributes:
        values: Indexed [*stage, x1, x2].
        error: About the largest error in a difference of two.
        is_exact: Whether no boundary has disturbed them.
        is_whole: Whether they reach as far as the switching curves or, for a plant, the operating
            range.
        after_return: If returns come in parcels, the values just after one unit has been sorted.
    """

    values: Floats
    error: float
    is_exact: bool
    is_whole: bool
    after_return: Floats | None = None


def values_of(problem: Problem, box: Box | None = None) -> Values:
    """The values on `box`, or on as much of it as can be solved. By default the box is chosen."""
    # A decision that is clearly won does not excuse an error in the values here.
    engine, tuning = engine_for(problem), tuning_for(problem)._replace(clear_value_error=0)
    if box is not None and engine.work((box[0] + box[1], box[1])) > USUAL_WORK:
        raise TooLargeError(f"box is {box!r}, which is too large to check. Give a smaller one.")

    def search(tol: float, cover: Box) -> SearchResult:
        goal = Goal(tol, tuning, USUAL_WORK, cover, tuning.promises_curves)
        return Search(engine, goal, Monitor(tol)).run()

    usual = _USUAL_BOX if tuning.promises_curves else tuning.least_window
    result = search(_TOL, box or usual)
    if box is None and not result.is_exact:
        # A few states that are certain tell more than many that are not.
        result = search(USUAL_ACCURACY, tuning.least_window)
    whole = result.occupation.corner if result.occupation else result.curve_corner
    n1, n2 = map(min, result.window, box or map(max, usual, whole))
    returns = problem.events.returns
    timed, after_return = (
        engine.by_stage(result.solver.values_after(event)[:, : n2 + 1, : n1 + 1])
        for event in (None, returns)
    )
    error = 2 * native.largest_within(result.proof.lower.errors, result.window)
    error += (result.span[1] - result.span[0]) * _coupling_time(result)
    is_whole = result.holds_curves if tuning.promises_curves else result.holds_range
    has_parcels = returns.batch > 1 and returns.rate
    return Values(timed, error, result.is_exact, is_whole, after_return if has_parcels else None)


def _coupling_time(result: SearchResult) -> float:
    """About the longest that two neighbouring states take to share one future.

    An error in the residual adds up over this time to an error in the difference of their values.
    """
    fluid, size = result.engine.fluid, sum(result.solver.box)
    p = fluid.problem.params
    slowest = min(p.demand_rate, p.remanufacturing_rate or p.demand_rate)
    drift, rate = min(slowest, fluid.open_demand), slowest / size**2
    if drift > 0 and result.ends_accepting:
        # Stock wanders only where returns are accepted. Elsewhere it drifts down.
        rate = max(rate, 1 / (max(result.curve_corner) ** 2 / slowest + size / drift))
    return 1 / max(fluid.problem.alpha, rate)
