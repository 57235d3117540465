"""Value iteration in plain NumPy: the benchmark's baseline, and the equations in readable form."""

import math

import numpy as np

from pyrecover.model.problem import ACCEPT, MANUFACTURE, REMANUFACTURE, Actions, Floats
from pyrecover.solver.truncated import EPSILON, Edge, Truncated


def value_iteration(model: Truncated, values: Floats, count: int) -> tuple[float, float, float]:
    """Sweep `count` times in place. Returns the last span and the residual at the origin."""
    step = 1 / (model.problem.alpha + model.problem.params.total_rate)
    with np.errstate(over="ignore", invalid="ignore"):  # the caller reports a divergence
        for _ in range(count):
            residual = _residual(model, values, *_gains(model, values))
            low, high, origin = float(residual.min()), float(residual.max()), float(residual[0, 0])
            residual -= origin
            residual *= step
            values += residual
    return low, high, origin


def improve(model: Truncated, values: Floats, actions: Actions) -> tuple[float, float]:
    """Write the best actions. Returns the span of the residual."""
    problem = model.problem
    sell, make, remake, accept = _gains(model, values)
    tie = problem.tie + 16 * EPSILON * np.abs(values)
    actions[:] = ACCEPT * (accept > problem.params.salvage_value + tie)
    for line, bit, gain in (
        ("manufacturing", MANUFACTURE, make),
        ("remanufacturing", REMANUFACTURE, remake),
    ):
        actions[gain > tie if line in problem.control else ...] |= bit
    residual = _residual(model, values, sell, make, remake, accept)
    return float(residual.min()), float(residual.max())


def _gains(model: Truncated, v: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """What a sale, a new unit, a remanufactured unit and an accepted return add, in each state."""
    p = model.problem.params
    one_more_unit = _differences(v.T, model.right).T
    one_more_return = _differences(v, model.top)

    sell = np.zeros_like(v)
    sell[:, 1:] = p.price - one_more_unit[:, :-1]
    make = one_more_unit - p.manufacturing_cost
    remake = np.zeros_like(v)
    remake[1:] = one_more_unit[:-1] - one_more_return[:-1] - p.remanufacturing_cost
    if math.isinf(one_more_unit[0, -1]):  # blocked
        make[:, -1] = remake[:, -1] = 0
    return sell, make, remake, one_more_return


def _residual(
    model: Truncated, v: Floats, sell: Floats, make: Floats, remake: Floats, accept: Floats
) -> Floats:
    problem, p = model.problem, model.problem.params
    x2, x1 = np.ogrid[: v.shape[0], : v.shape[1]]
    if "manufacturing" in problem.control:
        make = np.maximum(make, 0)
    if "remanufacturing" in problem.control:
        remake = np.maximum(remake, 0)
    residual: Floats = -p.serviceable_holding_cost * x1 - p.return_holding_cost * x2
    residual -= problem.alpha * v
    residual += p.demand_rate * sell
    residual += p.manufacturing_rate * make
    residual += p.remanufacturing_rate * remake
    residual += p.return_rate * np.maximum(accept, p.salvage_value)
    return residual


def _differences(v: Floats, edge: Edge) -> Floats:
    """v[i + 1] − v[i], with the edge rule for the last. A blocked step is worth minus infinity."""
    steps = np.empty_like(v)
    np.subtract(v[1:], v[:-1], out=steps[:-1])
    if edge == "linear" and len(v) > 1:
        steps[-1] = steps[-2]
    else:
        steps[-1] = -math.inf if isinstance(edge, str) else edge
    return steps
