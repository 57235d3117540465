"""The values of the unbounded problem to near rounding level, for checks of their shape."""

from dataclasses import replace
from typing import NamedTuple

from pyrecover.errors import TooLargeError
from pyrecover.model.problem import Box, Floats, Problem
from pyrecover.solver.engines.interface import Engine
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.options import Options
from pyrecover.solver.search.goal import Goal
from pyrecover.solver.search.window import SolvedWindow
from pyrecover.solver.setups import setup_for

# About the smallest relative error that rounding lets the solver reach.
_TOL = 1e-11
# Where whole curves are checked by default, so is at least this box. It takes milliseconds.
_USUAL_BOX = (100, 100)


class Values(NamedTuple):
    #: Relative to the first state. Indexed [*stage, x1, x2].
    values: Floats
    #: About the largest error in a difference of two.
    error: float
    #: Whether no edge has disturbed them.
    is_exact: bool
    #: Whether they reach as far as the switching curves, or else the operating range.
    is_whole: bool
    #: With parcels of returns, the values just after a unit is sorted, when another may follow.
    after_return: Floats | None = None


def values_of(problem: Problem, box: Box | None = None) -> Values:
    """The values on `box`, or on as much of it as can be solved. By default the box is chosen."""
    setup = setup_for(problem)
    # A clear decision does not excuse an error in the values here.
    engine, tuning = setup.engine(problem), replace(setup.tuning, clear_error=0)
    if box is not None and engine.work((box[0] + box[1], box[1])) > tuning.most_work:
        raise TooLargeError(
            f"box is {box!r}, which is too many states to check. Give a smaller one."
        )

    def search(tol: float, cover: Box) -> SolvedWindow:
        goal = Goal(tol, tuning, cover, tuning.most_work, tuning.promises_curves)
        return setup.search(engine, goal, Monitor(tol)).run()

    usual = _USUAL_BOX if tuning.promises_curves else tuning.least_window
    found = search(_TOL, box or usual)
    if box is None and not found.is_exact:
        # A few states that are certain tell more than many that are not.
        found = search(Options.tol, tuning.least_window)
    whole = found.usage.corner if found.usage else found.curve_corner
    n1, n2 = map(min, found.window, box or map(max, usual, whole))
    returns = problem.events.returns
    timed, after_return = (
        engine.by_stage(found.solver.values_after(event)[:, : n2 + 1, : n1 + 1])
        for event in (None, returns)
    )
    error = 2 * found.value_error + (found.span[1] - found.span[0]) * _horizon(engine, found)
    is_whole = found.holds_curves if tuning.promises_curves else found.holds_range
    has_parcels = returns.batch > 1 and returns.rate
    return Values(timed, error, found.is_exact, is_whole, after_return if has_parcels else None)


def _horizon(engine: Engine, found: SolvedWindow) -> float:
    """About the longest that two neighbouring states take to share one future."""
    demand, line = engine.problem.events.demand, engine.problem.events.remanufacturing
    slowest = min(demand.rate, line.rate or demand.rate)
    drift = min(slowest, engine.fluid.open_demand)
    rate = slowest / sum(found.box) ** 2
    if drift > 0 and found.ends_accepting:
        # Stock wanders only where returns are accepted. Elsewhere it drifts down.
        rate = max(rate, 1 / (max(found.curve_corner) ** 2 / slowest + sum(found.box) / drift))
    return 1 / max(engine.problem.alpha, rate)
