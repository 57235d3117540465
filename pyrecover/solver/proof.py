"""Bounds on the unbounded problem, from a solved box. docs/model.md gives the argument."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import MANUFACTURE, REMANUFACTURE, Box, Floats, Problem
from pyrecover.solver.native import core
from pyrecover.solver.policy_iteration import PolicyIteration
from pyrecover.solver.truncated import EPSILON, Estimate, Truncated


class Capped(NamedTuple):
    """The sides on which the upper model uses the proved cap, not the modest slope."""

    right: bool = False
    top: bool = False


class Slopes(NamedTuple):
    right: float
    top: float


def upper_slopes(marginals: Marginals, box: Box, capped: Capped) -> Slopes:
    """Edge slopes that overrate the states outside the box.

    The caps always do, but they lure the rule to the edge. The modest slopes are the highest that
    do not, and `ring_excess` tells whether they are high enough.
    """
    problem, p = marginals.problem, marginals.problem.params
    right, top = marginals.serviceable_cap(box[0]), marginals.return_cap(box[1])
    if not capped.right:
        modest = p.salvage_value + p.remanufacturing_cost
        if "manufacturing" in problem.control:
            modest = min(modest, p.manufacturing_cost)
        right = min(right, max(modest, marginals.serviceable_floor))
    if not capped.top:
        top = min(top, max(p.salvage_value, marginals.idle_return))
    return Slopes(right, max(top, p.salvage_value))


def ring_excess(marginals: Marginals, slopes: Slopes, estimate: Estimate) -> tuple[float, float]:
    """How far the residual can rise beyond the right side and beyond the top, if at all."""
    problem, p, v = marginals.problem, marginals.problem.params, estimate.values
    n1, n2 = estimate.box
    right = top = 0.0
    if slopes.right < marginals.serviceable_cap(n1):
        last_unit = float((v[:, -1] - v[:, -2]).max())
        right = p.demand_rate * (last_unit - slopes.right)
        right -= p.serviceable_holding_cost + problem.alpha * slopes.right
    if slopes.top < marginals.return_cap(n2):
        last_return = float((v[-1] - v[-2]).max())
        top = p.remanufacturing_rate * max(last_return - slopes.top, 0)
        top -= p.return_holding_cost + problem.alpha * slopes.top
    return max(right, 0.0), max(top, 0.0)


@dataclass(frozen=True)
class Proof:
    #: Bounds on the optimal gain of the unbounded problem.
    low: float
    high: float
    #: How far each side of the box can have moved each relative value.
    right_disturbance: Floats
    top_disturbance: Floats
    #: The parts of high − low that are due to each side.
    right_gap: float
    top_gap: float


def prove(marginals: Marginals, slopes: Slopes, upper: PolicyIteration) -> Proof:
    """Bound the gain above by `upper`, and below by its rule with slopes that underrate."""
    problem, p, estimate = marginals.problem, marginals.problem.params, upper.estimate
    right_excess, top_excess = ring_excess(marginals, slopes, estimate)
    high = estimate.high + right_excess + top_excess + _rounding(problem, estimate.values, slopes)

    lower = Slopes(
        min(_lower_right_slope(marginals, estimate, high), slopes.right),
        max(marginals.return_floor(estimate.box[1]), p.salvage_value),
    )
    right, top = np.zeros_like(estimate.values), np.zeros_like(estimate.values)
    runs = estimate.actions[:, -1]
    right[:, -1] = p.manufacturing_rate * (runs & MANUFACTURE > 0)
    right[1:, -1] += p.remanufacturing_rate * (runs[1:] & REMANUFACTURE > 0)
    right[:, -1] *= slopes.right - lower.right
    top[-1] = p.return_rate * (slopes.top - lower.top)
    right_gap, top_gap = (upper.response(side) if side.any() else 0.0 for side in (right, top))

    values = estimate.values - right - top
    low, _ = core.improve(
        Truncated(problem, *lower).native, values, 0.0, np.empty_like(estimate.actions), None, 1
    )
    low -= _rounding(problem, values, lower)
    return Proof(
        low, high, np.abs(right), np.abs(top), right_gap + right_excess, top_gap + top_excess
    )


def _lower_right_slope(marginals: Marginals, estimate: Estimate, gain: float) -> float:
    """A slope that some rule can earn: keep the unit for ever, or run all stock down to nothing."""
    problem, p = marginals.problem, marginals.problem.params
    inflow = problem.forced_inflow
    drift = p.demand_rate - inflow
    n1, n2 = estimate.box
    if drift <= 0 or (p.remanufacturing_rate == 0 and n2 > 0):
        return marginals.serviceable_floor

    # While returns are disposed of, u = x1 + weight·x2 falls at `drift` or faster, and the
    # expected cost of reaching the empty state is at most a·u² + b·u.
    weight = 1 + p.demand_rate / p.remanufacturing_rate if n2 > 0 else 1.0
    noise = p.demand_rate + inflow + p.remanufacturing_rate * (weight - 1) ** 2
    running_cost = (
        inflow * p.manufacturing_cost
        + p.remanufacturing_rate * p.remanufacturing_cost
        + p.return_rate * max(-p.salvage_value, 0)
        + max(gain, 0)
    )
    a = max(p.serviceable_holding_cost, p.return_holding_cost / weight) / (2 * drift)
    b = (a * noise + running_cost) / drift
    u = n1 + 1 + weight * np.arange(n2 + 1)
    reset = float((-(a * u + b) * u - estimate.values[:, -1]).min())
    return max(reset, marginals.serviceable_floor)


def _rounding(problem: Problem, values: Floats, slopes: Slopes) -> float:
    """A bound on the rounding error of a residual. It is built from differences of values."""
    p = problem.params
    along = max(float(np.abs(np.diff(values, axis=1)).max(initial=0)), abs(slopes.right))
    across = max(float(np.abs(np.diff(values, axis=0)).max(initial=0)), abs(slopes.top))
    terms = (
        p.demand_rate * (along + p.price)
        + p.manufacturing_rate * (along + p.manufacturing_cost)
        + p.remanufacturing_rate * (along + across + p.remanufacturing_cost)
        + p.return_rate * (across + abs(p.salvage_value))
        + (p.serviceable_holding_cost + problem.alpha * along) * values.shape[1]
        + (p.return_holding_cost + problem.alpha * across) * values.shape[0]
    )
    return 8 * EPSILON * terms if math.isfinite(terms) else math.inf
