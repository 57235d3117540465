"""Bounds on the unbounded problem, from a solved box. docs/model.md gives the argument."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyrecover.model.decisions import MANUFACTURE, REMANUFACTURE
from pyrecover.model.marginals import Marginals, Slopes
from pyrecover.model.problem import Actions, Floats, Problem
from pyrecover.solver.engines.boxes import box_of
from pyrecover.solver.engines.paper.policy_iteration import PolicyIteration
from pyrecover.solver.engines.paper.truncated import EPSILON, Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native

# Each term of a residual passes through fewer than 16 roundings, of half an EPSILON each.
_ROUNDING = 8 * EPSILON
# A state's reserve against rounding, in multiples of it: more than storing and checking use up.
_RESERVE = 4
_LINES_BY_ACTION = [(bool(bits & MANUFACTURE), bool(bits & REMANUFACTURE)) for bits in range(8)]


@dataclass(frozen=True)
class Proof:
    #: Bounds on the optimal gain of the unbounded problem.
    low: float
    high: float
    #: How far each side of the box can have moved each relative value.
    right_moves: Floats
    top_moves: Floats
    #: The parts of high − low that are due to each side.
    right_gap: float
    top_gap: float


class UpperModel:
    """The box of `values`, solved in place from them or from `rule`.

    The edges of `model` must be `upper_slopes`.
    """

    def __init__(
        self,
        marginals: Marginals,
        values: Floats,
        model: Truncated,
        monitor: Monitor,
        rule: Actions | None = None,
    ) -> None:
        self._marginals, self.model = marginals, model
        self.slopes = Slopes(float(model.right), float(model.top))
        self._iteration = PolicyIteration(self.model, values, monitor, rule)
        self.solved = self._iteration.run()
        self.is_solved = self._iteration.is_at_rounding_level

    @cached_property
    def ring_excess(self) -> tuple[float, float]:
        """How far the residual can rise beyond the right side and beyond the top, if at all."""
        problem, p = self.model.problem, self.model.problem.params
        slopes, v, (n1, n2) = self.slopes, self.solved.values, self.solved.box
        h1, h2 = problem.holding_costs
        right = top = 0.0
        if slopes.right < self._marginals.serviceable_cap(n1):
            last_unit = float((v[:, -1] - v[:, -2]).max())
            right = p.demand_rate * (last_unit - slopes.right) - h1 - problem.alpha * slopes.right
        if slopes.top < self._marginals.return_cap(n2):
            last_return = float((v[-1] - v[-2]).max())
            top = p.remanufacturing_rate * max(last_return - slopes.top, 0)
            top -= h2 + problem.alpha * slopes.top
        return max(right, 0.0), max(top, 0.0)

    @cached_property
    def high(self) -> float:
        """An upper bound on the gain of the unbounded problem."""
        rounding = _rounding(self.model.problem, self.solved.values, self.slopes)
        return self.solved.high + sum(self.ring_excess) + rounding

    def prove(self, allowed: float) -> Proof:
        """Add the lower bound: what the same rule earns with slopes that underrate.

        More work is spent on rounding only if it would cost that bound more than `allowed`.
        """
        marginals, slopes, solved = self._marginals, self.slopes, self.solved
        problem, p = marginals.problem, marginals.problem.params
        lower = Slopes(
            min(lower_right_slope(marginals, solved.values, self.high), slopes.right),
            max(marginals.return_floor(solved.box[1]), marginals.salvage),
        )
        # What the rule loses per unit of time on each edge, and then what that does to the values.
        right, top = np.zeros(solved.values.shape), np.zeros(solved.values.shape)
        right_gap = top_gap = 0.0
        values = solved.values
        made, rebuilt = p.manufacturing_rate, p.remanufacturing_rate
        overflow = [
            (made * m + rebuilt * r) * (slopes.right - lower.right) for m, r in _LINES_BY_ACTION
        ]
        last_column = solved.actions[:, -1].tolist()
        last_column[0] &= ~REMANUFACTURE  # there is nothing to work on
        if any(losses := [overflow[action] for action in last_column]):
            right[:, -1] = losses
            right_gap = self._iteration.response(right)
            values = values - right
        if loss := p.return_rate * (slopes.top - lower.top):
            top[-1] = loss
            top_gap = self._iteration.response(top)
            values = values - top

        used = self._valid_for(values, lower)
        low = self._least_residual(values, used) - _rounding(problem, values, used)
        if low < solved.low - right_gap - top_gap - allowed:
            # Values near the edge can be huge, and so is their rounding. Charging each state its
            # own rounding as a cost leaves a reserve there, and the gain hardly feels it.
            reserve = _RESERVE * _local_rounding(problem, values, used)
            self._iteration.response(reserve)
            values = values - reserve
            used, residuals = self._valid_for(values, lower), reserve
            self._least_residual(values, used, residuals)
            low = max(low, float((residuals - _local_rounding(problem, values, used)).min()))
        right_excess, top_excess = self.ring_excess
        gaps = right_gap + right_excess, top_gap + top_excess
        return Proof(low, self.high, np.abs(right, out=right), np.abs(top, out=top), *gaps)

    def _valid_for(self, values: Floats, planned: Slopes) -> Slopes:
        """The right slope was planned on the upper values. It must hold for those that are used."""
        if planned.right <= self._marginals.serviceable_floor:
            return planned
        valid = lower_right_slope(self._marginals, values, self.high)
        return Slopes(min(planned.right, valid), planned.top)

    def _least_residual(self, values: Floats, slopes: Slopes, each: Floats | None = None) -> float:
        model, actions = self.model.compiled.with_slopes(*slopes), np.empty(values.shape, np.uint8)
        return native.improve(model, values, 0.0, actions, each, 1)[0]


def lower_right_slope(marginals: Marginals, values: Floats, gain: float) -> float:
    """A slope that some rule can earn: keep the unit for ever, or run all stock down to nothing."""
    problem, p = marginals.problem, marginals.problem.params
    inflow = problem.forced_inflow
    drift = p.demand_rate - inflow
    n1, n2 = box_of(values)
    if drift <= 0 or (p.remanufacturing_rate == 0 and n2 > 0):
        return marginals.serviceable_floor

    # While returns are disposed of, u = x1 + weight·x2 falls at `drift` or faster, and the
    # expected cost of reaching the empty state is at most a·u² + b·u.
    weight = 1 + p.demand_rate / p.remanufacturing_rate if n2 > 0 else 1.0
    noise = p.demand_rate + inflow + p.remanufacturing_rate * (weight - 1) ** 2
    spending = (e.rate * max(-e.reward, -e.declined.reward, 0) for e in problem.events)
    running_cost = sum(spending) + max(gain, 0)
    h1, h2 = problem.holding_costs
    a = max(h1, h2 / weight) / (2 * drift)
    b = (a * noise + running_cost) / drift
    if -(a * (n1 + 1) + b) * (n1 + 1) - values[0, -1] + values[0, 0] <= marginals.serviceable_floor:
        return marginals.serviceable_floor  # the bottom row alone decides that
    u = n1 + 1 + weight * np.arange(n2 + 1)
    reset = float((-(a * u + b) * u - values[:, -1] + values[0, 0]).min())
    return max(reset, marginals.serviceable_floor)


def _rounding(problem: Problem, values: Floats, slopes: Slopes) -> float:
    """A bound on the rounding error of any residual, which is built from differences of values."""
    _, along, across = native.magnitudes(values)
    along, across = max(along, abs(slopes.right)), max(across, abs(slopes.top))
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
    """The rounding of a residual whose differences are up to `step`, at a state of that `value`."""
    rewards = sum(e.rate * (abs(e.reward) + abs(e.declined.reward)) for e in problem.events)
    h1, h2 = problem.holding_costs
    # A reward is counted twice, since a step that is declined adds it and takes it away again.
    terms = problem.params.total_rate * step + 2 * rewards + h1 * x1 + h2 * x2
    return _ROUNDING * (terms + problem.alpha * value)
