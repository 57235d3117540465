"""Bounds on the optimal gain of the unbounded problem, from one solved box.

The *residual* of a value function in a state is the right side of the Bellman equation less the
left. If no state has a residual above g, no policy gains more than g. If under some policy no
state has a residual below g, that policy gains at least g. docs/proof.md has the lemmas.

- **Upper bound.** The values of the box are continued past each side with a fixed slope. The
  *boundary check* bounds how much higher the residual can be outside than inside. That amount, the
  *excess*, is added to the highest residual in the box (Lemma 3).
- **Lower bound.** The policy of the box is evaluated again, with slopes that it can surely earn
  for the units that overflow a side (Lemmas 4 and 5). The bound is the lowest residual.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import RETURNS, SERVICEABLE
from pyrecover.model.events import Event
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Floats, Problem
from pyrecover.solver.engines import BoxSolver, Engine
from pyrecover.solver.engines.boxes import box_of
from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.monitor import Monitor

# The slope of a restart is made this much steeper than the upper values ask for, so that Lemma 5
# also holds for the lower values.
_STEEPER = 2


class UpperBound(NamedTuple):
    """An upper bound, from a solved box whose slopes overrate the states outside.

    Attributes:
        solver: The solved box.
        excess: What the boundary check adds for each side.
        high: No policy of the unbounded problem has a higher gain.
    """

    solver: BoxSolver
    excess: Slopes
    high: float


class LowerBound(NamedTuple):
    """A lower bound, from the policy of a solved box.

    Attributes:
        solver: The solved box.
        slopes: What that policy surely earns for a unit that overflows each side.
        gain: Its gain with those slopes.
        low: The same, less the errors of iteration and rounding. This is the bound.
        errors: By [x2, x1], how far the change of slopes has moved the values.
    """

    solver: BoxSolver
    slopes: Slopes
    gain: float
    low: float
    errors: Floats


def upper_bound(engine: Engine, solver: BoxSolver) -> UpperBound:
    """Lemma 3. The solver's slopes must be at least `Marginals.least`, as `upper_slopes` are."""
    assert solver.slopes, "a blocked boundary proves nothing"
    m, excess = engine.marginals, [excess_at_shelf_limit(engine, solver), 0.0]
    caps = m.serviceable_cap(solver.box[0]), m.return_cap(solver.box[1])
    for stock, (side, slope) in enumerate(zip(solver.box, solver.slopes, strict=True)):
        surely_overrates = m.caps_hold[stock] and slope >= caps[stock]
        if side != solver.problem.limits[stock] and not surely_overrates:
            excess[stock] += max(excess_at(solver, stock, side, slope), 0.0)
    return UpperBound(solver, Slopes(*excess), solver.high + sum(excess) + solver.rounding())


def lower_bound(engine: Engine, solver: BoxSolver, high: float, allowed: float) -> LowerBound:
    """Lemma 4. `high` is an upper bound on the gain, and iteration may cost the bound `allowed`."""
    problem, sure = engine.problem, _surely_earned(engine, solver)
    slopes = lower_slopes(engine, solver, high, allowed)
    if slopes.right == -math.inf:
        errors = np.full(solver.values.shape[1:], math.inf)
        return LowerBound(solver, slopes, -math.inf, -math.inf, errors)
    lower = solver.revalued(slopes, allowed)
    timed, deficit = lower.values[: len(solver.values_after(None))], 0.0
    if slopes.top > sure.top:
        deficit = _deficit_past_top(problem, timed, slopes.top)
    if slopes.right > sure.right and slopes.right > restart_slope(problem, timed, high):
        deficit = math.inf  # no policy is shown to earn that slope from the new values
    return LowerBound(solver, slopes, lower.gain - deficit, lower.low - deficit, lower.errors)


def lower_slopes(engine: Engine, solver: BoxSolver, high: float, allowed: float) -> Slopes:
    """The slopes for `lower_bound`: the highest that some policy can be shown to earn."""
    assert solver.slopes
    problem, held, timed = engine.problem, engine.marginals.held, solver.values_after(None)
    right, top = _surely_earned(engine, solver)
    returns_pile_up = top < held.top and engine.fluid.growth[RETURNS] is not None
    if returns_pile_up and _deficit_past_top(problem, timed, held.top) <= allowed:
        top = held.top  # a restart is then of no use, since it needs a queue that fits the box
    elif right < solver.slopes.right:
        right = max(right, _STEEPER * min(restart_slope(problem, timed, high), 0))
    return Slopes(min(right, solver.slopes.right), min(top, solver.slopes.top))


def marginal_values(values: Floats, stock: int, level: int) -> Floats:
    """By layer and by the other stock, the value of the last unit of `stock` at `level`."""
    if level == 0:
        return np.full(1, math.inf)
    if stock == SERVICEABLE:
        return values[..., level] - values[..., level - 1]
    return values[:, level] - values[:, level - 1]


def excess_at(solver: BoxSolver, stock: int, level: int, slope: float) -> float:
    """How far the residual can rise past a side at `level`. It is negative if it surely falls.

    A step that does not lower the stock gains the same outside the box as on its side. So only
    the steps that lower it count, against the cost of holding one more unit.
    """
    problem = solver.problem
    excess = -(problem.holding_costs[stock] + problem.alpha * slope)
    for event, rate in _lowering(problem, stock):
        last = float(marginal_values(solver.values_after(event), stock, level).max())
        excess += rate * max(last - slope, 0)
    return excess


def restart_slope(problem: Problem, values: Floats, gain: float) -> float:
    """Lemma 5: what a unit over the right side surely earns, if all stock is then run down.

    The policy takes in nothing that it can refuse. It first waits for the queue to be worked off
    and for any order to arrive, and then for demand to empty the shelf. `values` are the layers in
    which time passes, and `gain` is at least the optimal gain.
    """
    events, (h1, h2), limit = problem.events, problem.holding_costs, problem.limits[0]
    demand, line, delivery = events.demand, events.remanufacturing, events.delivery
    (n1, n2), lot, inflow = box_of(values), problem.params.purchase_lot, problem.forced_inflow
    drift = demand.rate - inflow
    if limit is not None:
        # A full shelf can hold up the first part, but meanwhile it sells all of any customer's
        # order that is not larger than its stock.
        drift -= demand.rate * demand.follow_chance ** (limit - max(lot, 1) + 1)
    if drift <= 0 or (n2 and not line.rate):
        return -math.inf

    wait = (n2 / line.rate if n2 else 0.0) + (1 / delivery.rate if delivery else 0.0)
    # This counts all that is there or under way: a lot that overflows, a lot on order, and a unit
    # on the line.
    stock = n1 + n2 + 2 * lot + 2
    # The wait is a sum of exponential times, so its second moment is at most 2·wait². The second
    # part begins with a mean stock of at most `start`, counting a unit under way as a whole one.
    start = stock + inflow * wait + 1
    emptying = (start + demand.batch) / drift
    if limit is None:
        start_squared = start**2 + inflow * wait + (inflow * wait) ** 2
        spread = start_squared + (demand.variance + inflow) * emptying
        holding = h1 * (start * wait + inflow * wait**2 + spread / (2 * drift)) + h2 * n2 * wait
    else:
        holding = (h1 * limit + h2 * n2) * (wait + emptying)

    making = events.manufacturing.reward
    refusals = sum(event.rate * max(-event.declined.reward, 0) for event in events)
    cost = (
        holding
        + (max(gain, 0) + refusals - inflow * making) * (wait + emptying)
        + n2 * max(0, *(-outcome.reward for outcome in line.outcomes))
        - making
        - (delivery.reward if delivery else 0)
    )
    return float(min(values[:, 0, 0].min(), 0.0) - cost - values[:, :, -1].max())


def excess_at_shelf_limit(engine: Engine, solver: BoxSolver) -> float:
    """What a limit beyond the box adds, where it stops a step that the policy could not refuse.

    The residual there is that at a limit just past the box, less the cost of the stock between.
    """
    problem, n1, limit = solver.problem, solver.box[0], solver.problem.limits[SERVICEABLE]
    if limit is None or limit == n1:
        return 0.0
    assert solver.slopes
    longest = max(o.step[SERVICEABLE] for event in problem.events for o in event.outcomes)
    near = min(n1 + longest + 1, limit)
    outside = solver.values[..., -1:] + solver.slopes.right * np.arange(1, near - n1 + 1)
    values = np.concatenate([solver.values, outside], axis=-1)
    nearer = Layers(replace(problem, params=problem.params.replace(shelf_limit=near)))
    high = Iteration(nearer, solver.slopes, values, None, Monitor(1)).high
    holding = engine.fluid.holding_costs(solver.slopes).right
    return max(high - holding * (limit - near) - solver.high, 0.0)


def _deficit_past_top(problem: Problem, values: Floats, slope: float) -> float:
    """How far the residual can fall past the top, if `slope` is a return that is held for ever.

    All rows out there are then alike, so the boundary check can be turned round.
    """
    top = values.shape[1] - 1
    least = float(marginal_values(values, RETURNS, top).min()) if top else -math.inf
    return sum(rate * max(slope - least, 0) for _, rate in _lowering(problem, RETURNS))


def _surely_earned(engine: Engine, solver: BoxSolver) -> Slopes:
    """What a unit that overflows each side earns at least. Nothing overflows at a limit."""
    m, (n1, n2), (shelf_limit, return_limit) = engine.marginals, solver.box, engine.problem.limits
    # A unit cannot be set aside for ever where it would take room on a limited shelf.
    right = m.least.right if shelf_limit is None else m.given_up.right
    return Slopes(
        math.inf if n1 == shelf_limit else right,
        math.inf if n2 == return_limit else max(m.salvage, m.return_floor(n2)),
    )


def _lowering(problem: Problem, stock: int) -> Iterator[tuple[Event, float]]:
    """The events that lower `stock`, each with the highest rate at which it does."""
    return ((e, e.rate * e.stages) for e in problem.events if e.rate and e.needs[stock])
