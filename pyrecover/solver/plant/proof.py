"""Bounds on a plant without limits, from a solved box. docs/plant.md gives the argument."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from pyrecover.model.fluid import Fluid, units_of
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Floats
from pyrecover.solver.engines.layered.iteration import Iteration

# Storing a value rounds it, which moves a residual by about an epsilon of the value for each event.
# This many times as much is held in reserve where the lower values are huge.
_RESERVE = 16 * sys.float_info.epsilon
_MOST_CORRECTIONS = 5
# The slope that stands for starting afresh is this much steeper than the upper values ask for, so
# that it also passes on the lower ones.
_STEEPER = 2


@dataclass(frozen=True)
class Proof:
    #: Bounds on the optimal gain.
    low: float
    high: float
    #: By [x2, x1]: how far the edges can have moved a value that a decision there compares.
    disturbance: Floats
    #: What the check of each side's slope has added to high − low.
    excess: Slopes


def edge_marginals(upper: Iteration, x1: int, x2: int) -> Slopes:
    """The most that the last unit is worth in column x1, and the last return in row x2."""
    layers, values = upper.layers, upper.values
    after_sale = values[layers.after(layers.fluid.event("demand"))]
    timed = values[: layers.stages]
    return Slopes(
        float((after_sale[..., x1] - after_sale[..., x1 - 1]).max()) if x1 else math.inf,
        float((timed[:, x2] - timed[:, x2 - 1]).max()) if x2 else math.inf,
    )


def ring_excess(upper: Iteration, fluid: Fluid) -> Slopes:
    """How far the residual can rise past the right side, and past the top."""
    assert upper.slopes, "a blocked edge proves nothing"
    problem = fluid.problem
    # Only a step that lowers a stock feels the difference between the box and its continuation.
    lowering = fluid.event("demand").rate, fluid.event("remanufacturing").clock_rate
    holding = problem.holding_costs
    sides = zip(lowering, edge_marginals(upper, *upper.box), upper.slopes, holding, strict=True)
    return Slopes(
        *(
            max((rate * max(last - slope, 0) if rate else 0) - (cost + problem.alpha * slope), 0.0)
            for rate, last, slope, cost in sides
        )
    )


def lower_slopes(upper: Iteration, fluid: Fluid) -> Slopes:
    """Slopes that some rule can surely earn for what spills over the box."""
    assert upper.slopes
    afresh = _slope_of_starting_afresh(fluid, upper.values, upper.layers.stages, upper.high)
    right = max(fluid.floors.right, _STEEPER * min(afresh, 0))
    # A queue that grows for ever makes a return worth its floor, which `_top_deficit` checks.
    in_box = max(fluid.salvage, return_floor(fluid, upper.box[1]))
    top = in_box if fluid.growth[1] is None else max(fluid.salvage, fluid.floors.top)
    if top > in_box:
        right = fluid.floors.right  # starting afresh is priced for a queue that fits the box
    return Slopes(min(right, upper.slopes.right), min(top, upper.slopes.top))


def prove(upper: Iteration, fluid: Fluid, allowed: float) -> Proof:
    """Bound the gain from above by the ring check, and from below by the same rule's earnings.

    The rule's equations are solved until they cost the lower bound less than `allowed`.
    """
    lower = lower_slopes(upper, fluid)
    values, gain, low = upper.values.copy(), upper.gain, -math.inf
    residuals = np.empty_like(values)
    fastest = sum(event.rate * event.stages for event in fluid.problem.events)
    for correction in range(_MOST_CORRECTIONS if math.isfinite(lower.right) else 0):
        low = upper.measure(lower, values, gain, residuals)
        if (correction and gain - low <= allowed) or correction == _MOST_CORRECTIONS - 1:
            break
        # Charging each state its own rounding as a cost leaves a reserve where values are huge.
        # The gain hardly feels it, since those states are seldom visited.
        residuals -= _RESERVE * fastest * np.abs(values - upper.values)
        size = float(np.abs(residuals).max())
        gain += upper.respond(residuals, allowed / size / 10 if size else 1)
        values += residuals
    afresh = _slope_of_starting_afresh(fluid, values, upper.layers.stages, upper.high)
    if lower.right > max(fluid.floors.right, min(afresh, 0)):
        low = -math.inf  # no rule is shown to earn that slope from these values
    disturbance = around(np.abs(values - upper.values).max(axis=0))
    right, top = ring_excess(upper, fluid)
    deficit = _top_deficit(fluid, values[: upper.layers.stages], lower.top)
    return Proof(low - deficit, upper.high + right + top, disturbance, Slopes(right, top + deficit))


def _top_deficit(fluid: Fluid, values: Floats, slope: float) -> float:
    """How far the residual can fall past the top, if `slope` is not one that is surely earned.

    It is then the worth of a return that is held for ever, so every row out there is alike.
    """
    rows = values.shape[1]
    if slope <= max(fluid.salvage, return_floor(fluid, rows - 1)):
        return 0.0
    least = float((values[:, -1] - values[:, -2]).min()) if rows > 1 else -math.inf
    return fluid.event("remanufacturing").clock_rate * max(slope - least, 0)


def around(errors: Floats) -> Floats:
    """By [x2, x1]: the largest of `errors` in the state, and where its decisions lead."""
    padded = np.pad(errors, 1, mode="edge")
    accepted, made = padded[2:, 1:-1], padded[1:-1, 2:]
    rebuilt, failed = padded[:-2, 2:], padded[:-2, 1:-1]
    largest: Floats = np.maximum.reduce([errors, accepted, made, rebuilt, failed])
    return largest


def return_floor(fluid: Fluid, waiting: int) -> float:
    """The least that a return can be worth behind `waiting` others."""
    problem, line, idle = fluid.problem, fluid.event("remanufacturing"), fluid.floors.top
    if "remanufacturing" in problem.control or not line.rate or idle == -math.inf:
        return idle
    # The line finishes it as soon as it can, and it is never sold.
    unsold = units_of(line) * fluid.floors.right if units_of(line) else 0.0
    loss = min(line.reward + unsold - idle, 0)
    return idle + loss * math.exp(-waiting * math.log1p(problem.alpha / line.rate))


def _slope_of_starting_afresh(fluid: Fluid, values: Floats, stages: int, gain: float) -> float:
    """What a unit over the right side surely earns, if all stock is then run down to nothing.

    The plan is to take in nothing that can be refused. It first waits for the queue to be worked
    off and for any order to arrive, and then for demand to empty the shelf.
    """
    problem, p = fluid.problem, fluid.problem.params
    demand, line = fluid.event("demand"), fluid.event("remanufacturing")
    made, delivery = fluid.event("manufacturing"), fluid.delivery
    n2, n1 = values.shape[1] - 1, values.shape[2] - 1
    inflow = problem.forced_inflow
    drift = demand.rate - inflow
    if drift <= 0 or (n2 and not line.rate):
        return -math.inf

    wait = (n2 / line.rate if n2 else 0.0) + (1 / delivery.rate if delivery else 0.0)
    # All that is there or under way: a lot that spills over, one on order, and a unit on the line.
    stock = n1 + n2 + 2 * p.purchase_lot + 2
    # The wait is a sum of exponential times, so its second moment is at most 2·wait². The second
    # part begins with a stock of mean `start` at most, counting a unit under way as a whole one.
    start = stock + inflow * wait + 1
    start_squared = start**2 + inflow * wait + (inflow * wait) ** 2
    emptying = (start + demand.batch) / drift
    noise = demand.rate * (2 * demand.batch - 1) + inflow
    unit_time = start * wait + inflow * wait**2 + (start_squared + noise * emptying) / (2 * drift)

    fee = fluid.event("return").rate * max(-fluid.salvage, 0)
    cost = (
        problem.holding_costs[0] * unit_time
        + problem.holding_costs[1] * n2 * wait
        + (max(gain, 0) + fee - inflow * made.reward) * (wait + emptying)
        + n2 * max(0, *(-outcome.reward for outcome in line.outcomes))
        - made.reward
        - (delivery.reward if delivery else 0)
    )
    empty = min(float(values[:stages, 0, 0].min()), 0.0)
    return float(empty - cost - values[:stages, :, -1].max())
