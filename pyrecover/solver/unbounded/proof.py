"""Bounds on the unbounded problem, from a solved box. docs/model.md gives the argument."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyrecover.model.decisions import MANUFACTURE, REMANUFACTURE
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Box, Floats, Problem
from pyrecover.solver.box.policy_iteration import PolicyIteration
from pyrecover.solver.box.truncated import EPSILON, BoxSolution, Truncated, box_of
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native


class Slopes(NamedTuple):
    right: float
    top: float


#: Asks for no slope above the modest ones.
MODEST = Slopes(-math.inf, -math.inf)


def upper_slopes(
    marginals: Marginals, box: Box, least: Slopes = MODEST, ceiling: float = math.inf
) -> Slopes:
    """Edge slopes that are meant to overrate the states outside the box.

    The caps always do, but they lure the rule to the edge. The modest slopes are the highest that
    lure no return and no new unit, and `ring_excess` tells whether they are high enough. They are
    lowered to `ceiling` on the right, and raised to `least`.
    """
    problem, p = marginals.problem, marginals.problem.params
    right = min(p.salvage_value + p.remanufacturing_cost, ceiling)
    if "manufacturing" in problem.control:
        right = min(right, p.manufacturing_cost)
    if right <= marginals.serviceable_floor:
        right = math.inf
    right = min(max(right, least.right), marginals.serviceable_cap(box[0]))
    top = min(max(marginals.idle_return, least.top), marginals.return_cap(box[1]))
    return Slopes(right, max(top, p.salvage_value))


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


class UpperModel:
    """The box of `values`, solved in place with slopes that overrate."""

    def __init__(
        self, marginals: Marginals, values: Floats, least: Slopes, ceiling: float, monitor: Monitor
    ) -> None:
        self._marginals, self.least = marginals, least
        self.slopes = upper_slopes(marginals, box_of(values), least, ceiling)
        self.model = Truncated(marginals.problem, *self.slopes)
        self._iteration = PolicyIteration(self.model, values, monitor)
        self.estimate = self._iteration.run()

    @cached_property
    def ring_excess(self) -> tuple[float, float]:
        """How far the residual can rise beyond the right side and beyond the top, if at all."""
        problem, p = self.model.problem, self.model.problem.params
        slopes, v, (n1, n2) = self.slopes, self.estimate.values, self.estimate.box
        right = top = 0.0
        if slopes.right < self._marginals.serviceable_cap(n1):
            last_unit = float((v[:, -1] - v[:, -2]).max())
            right = p.demand_rate * (last_unit - slopes.right)
            right -= p.serviceable_holding_cost + problem.alpha * slopes.right
        if slopes.top < self._marginals.return_cap(n2):
            last_return = float((v[-1] - v[-2]).max())
            top = p.remanufacturing_rate * max(last_return - slopes.top, 0)
            top -= p.return_holding_cost + problem.alpha * slopes.top
        return max(right, 0.0), max(top, 0.0)

    @cached_property
    def high(self) -> float:
        """An upper bound on the gain of the unbounded problem."""
        rounding = _rounding(self.model.problem, self.estimate.values, self.slopes)
        return self.estimate.high + sum(self.ring_excess) + rounding

    def prove(self, allowed: float) -> Proof:
        """Add the lower bound: what the same rule earns with slopes that underrate.

        More work is spent on rounding only if it would cost that bound more than `allowed`.
        """
        marginals, slopes, estimate = self._marginals, self.slopes, self.estimate
        problem, p = marginals.problem, marginals.problem.params
        lower = Slopes(
            min(_lower_right_slope(marginals, estimate, self.high), slopes.right),
            max(marginals.return_floor(estimate.box[1]), p.salvage_value),
        )
        right, top = np.zeros(estimate.values.shape), np.zeros(estimate.values.shape)
        runs = estimate.actions[:, -1]
        right[:, -1] = p.manufacturing_rate * (runs & MANUFACTURE > 0)
        right[1:, -1] += p.remanufacturing_rate * (runs[1:] & REMANUFACTURE > 0)
        right[:, -1] *= slopes.right - lower.right
        top[-1] = p.return_rate * (slopes.top - lower.top)
        right_gap = self._iteration.response(right) if right[:, -1].any() else 0.0
        top_gap = self._iteration.response(top) if top[-1, 0] else 0.0

        model, values = Truncated(problem, *lower), estimate.values - right - top
        low = float(_residuals(model, values).min()) - _rounding(problem, values, lower)
        if low < estimate.low - right_gap - top_gap - allowed:
            # Values near the edge can be huge, and so is their rounding. Charging each state its
            # own rounding as a cost leaves a reserve there, and the gain hardly feels it.
            reserve = 4 * _local_rounding(problem, values, lower)
            self._iteration.response(reserve)
            values -= reserve
            safe = _residuals(model, values) - _local_rounding(problem, values, lower)
            low = max(low, float(safe.min()))
        right_excess, top_excess = self.ring_excess
        gaps = right_gap + right_excess, top_gap + top_excess
        return Proof(low, self.high, np.abs(right), np.abs(top), *gaps)


def _residuals(model: Truncated, values: Floats) -> Floats:
    residuals = np.empty_like(values)
    native.improve(model.compiled, values, 0.0, np.empty(values.shape, np.uint8), residuals, 1)
    return residuals


def _lower_right_slope(marginals: Marginals, estimate: BoxSolution, gain: float) -> float:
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
    """A bound on the rounding error of any residual, which is built from differences of values."""
    along = max(float(np.abs(values[:, 1:] - values[:, :-1]).max(initial=0)), abs(slopes.right))
    across = max(float(np.abs(values[1:] - values[:-1]).max(initial=0)), abs(slopes.top))
    rows, columns = values.shape
    size = along * columns + across * rows
    return float(_rounding_of(problem, along + across, size, columns, rows))


def _local_rounding(problem: Problem, values: Floats, slopes: Slopes) -> Floats:
    """The same bound state by state, from the size of the values that each one's events reach."""
    size = np.pad(np.abs(values), 1)
    size[:, -1], size[-1] = abs(slopes.right), abs(slopes.top)
    own = size[1:-1, 1:-1]
    reached = (
        own + size[1:-1, :-2] + size[1:-1, 2:] + size[:-2, 2:] + size[2:, 1:-1] + size[:-2, 1:-1]
    )
    x2, x1 = np.ogrid[: values.shape[0], : values.shape[1]]
    rounding: Floats = _rounding_of(problem, reached, own, x1, x2)
    return rounding


def _rounding_of(problem: Problem, step: Any, value: Any, x1: Any, x2: Any) -> Any:
    """Each term of a residual passes through fewer than 16 roundings, of half an EPSILON each."""
    p = problem.params
    rewards = (
        p.demand_rate * p.price
        + p.manufacturing_rate * p.manufacturing_cost
        + p.remanufacturing_rate * p.remanufacturing_cost
        + p.return_rate * abs(p.salvage_value)
    )
    holding = p.serviceable_holding_cost * x1 + p.return_holding_cost * x2
    return 8 * EPSILON * (p.total_rate * step + 2 * rewards + holding + problem.alpha * value)
