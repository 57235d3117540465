"""The ring check: what the states just outside a box add to the bounds (Lemmas 3 and 4).

Past each side, values are continued with a fixed slope. A step that does not lower that side's
stock then gains the same outside as on the edge. Only the steps that lower it tell the two apart.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyrecover.model.decisions import RETURNS, SERVICEABLE
from pyrecover.model.events import STOCKS, Event
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Floats, Problem
from pyrecover.solver.engines.interface import BoxSolver, Engine
from pyrecover.solver.monitor import Monitor


def lowering(problem: Problem, stock: int) -> Iterator[tuple[Event, float]]:
    """The events that lower `stock`, each with the highest rate at which it does."""
    for event in problem.events:
        if event.rate and event.needs[stock]:
            yield event, event.rate * event.stages


def last_worth(values: Floats, stock: int, level: int) -> Floats:
    """By layer and the other stock: what the last unit of `stock` is worth at `level`."""
    if level == 0:
        return np.full(1, math.inf)
    if stock == SERVICEABLE:
        return values[..., level] - values[..., level - 1]
    return values[:, level] - values[:, level - 1]


def excess_at(solver: BoxSolver, stock: int, level: int, slope: float) -> float:
    """How far the residual can rise past a side at `level`. It is negative if it surely falls."""
    problem = solver.problem
    excess = -(problem.holding_costs[stock] + problem.alpha * slope)
    for event, rate in lowering(problem, stock):
        last = float(last_worth(solver.values_after(event), stock, level).max())
        excess += rate * max(last - slope, 0)
    return excess


def ring_excess(engine: Engine, solver: BoxSolver) -> Slopes:
    """How far the residual can rise past the right side, and past the top."""
    assert solver.slopes, "a blocked edge proves nothing"
    m, (n1, n2), limits = engine.marginals, solver.box, solver.problem.limits
    caps = [
        cap if holds else math.inf
        for cap, holds in zip((m.serviceable_cap(n1), m.return_cap(n2)), m.caps_hold, strict=True)
    ]
    sides = enumerate(zip(solver.box, limits, solver.slopes, caps, strict=True))
    right, top = (
        0.0 if side == limit or slope >= cap else max(excess_at(solver, stock, side, slope), 0.0)
        for stock, (side, limit, slope, cap) in sides
    )
    return Slopes(right + excess_at_shelf_limit(engine, solver), top)


def excess_at_shelf_limit(engine: Engine, solver: BoxSolver) -> float:
    """What a limit beyond the box adds, where it stops a step that the rule could not refuse.

    The residual there is that at a limit just past the box, less the cost of the stock between.
    """
    problem, (n1, _) = solver.problem, solver.box
    limit = problem.limits[SERVICEABLE]
    if limit is None or limit == n1:
        return 0.0
    assert solver.slopes
    longest = max(o.step[SERVICEABLE] for event in problem.events for o in event.outcomes)
    near = min(n1 + longest + 1, limit)
    params = problem.params.replace(**{STOCKS[SERVICEABLE].limit_field: near})
    outside = solver.values[..., -1:] + solver.slopes.right * np.arange(1, near - n1 + 1)
    values = np.concatenate([solver.values, outside], axis=-1)
    nearer = type(engine)(replace(problem, params=params))
    high = nearer.solver(solver.slopes, values, None, Monitor(1)).high
    holding = engine.fluid.holding_costs(solver.slopes).right
    return max(high - holding * (limit - near) - solver.high, 0.0)


def ring_deficit(problem: Problem, values: Floats, slope: float) -> float:
    """How far the residual can fall past the top, if `slope` is a return that is held for ever.

    Every row out there is then alike.
    """
    top = values.shape[1] - 1
    least = float(last_worth(values, RETURNS, top).min()) if top else -math.inf
    return sum(rate * max(slope - least, 0) for _, rate in lowering(problem, RETURNS))
