"""What a unit over the right side surely earns, if all stock is then run down (Lemma 5)."""

import math

from pyrecover.model.problem import Floats, Problem
from pyrecover.solver.engines.boxes import box_of


def slope_of_starting_afresh(problem: Problem, values: Floats, gain: float) -> float:
    """`values` are the layers in which time passes, and `gain` is at least the optimal one.

    The plan is to take in nothing that can be refused. It first waits for the queue to be worked
    off and for any order to arrive, and then for demand to empty the shelf.
    """
    events, (h1, h2), limit = problem.events, problem.holding_costs, problem.limits[0]
    demand, line, delivery = events.demand, events.remanufacturing, events.delivery
    (n1, n2), lot, inflow = box_of(values), problem.params.purchase_lot, problem.forced_inflow
    sales = demand.rate
    if limit is not None:
        # A full shelf can hold the first part up, but sells meanwhile: all of an order that is not
        # larger than its stock.
        sales *= 1 - demand.follow_chance ** (limit - max(lot, 1) + 1)
    if (drift := sales - inflow) <= 0 or (n2 and not line.rate):
        return -math.inf

    wait = (n2 / line.rate if n2 else 0.0) + (1 / delivery.rate if delivery else 0.0)
    # All that is there or under way: a lot that spills over, one on order, and a unit on the line.
    stock = n1 + n2 + 2 * lot + 2
    # The wait is a sum of exponential times, so its second moment is at most 2·wait². The second
    # part begins with a stock of mean `start` at most, counting a unit under way as a whole one.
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
    empty = min(float(values[:, 0, 0].min()), 0.0)
    return float(empty - cost - values[:, :, -1].max())
