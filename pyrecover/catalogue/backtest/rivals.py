"""The rules that a planner would use in place of the solved one.

Each sets one level from what was known on the day of a review. For a product that is made, it is a
base stock. For one that is bought, it is a reorder point on the inventory position.
"""

import math
from statistics import NormalDist

from pyrecover.model.decisions import LINES
from pyrecover.model.params import Params
from pyrecover.model.valuation import carrying_costs, sale_margin
from pyrecover.policies import BaseStock, Policy, ReorderPoint
from pyrecover.simulation.workload import usual_order

SOLVED, SAFETY_STOCK, CURRENT = "solved", "safety-stock", "current"
#: The weeks of each cover, by its name.
COVERS = {f"cover-{weeks}": weeks for weeks in (2, 3, 4, 6, 8, 13)}
RULES = (SOLVED, *COVERS, SAFETY_STOCK, CURRENT)

# No safety stock aims at a smaller chance of running out, however cheap stock is.
_LEAST_CHANCE = 1e-4


def cover(p: Params, time: float) -> Policy:
    """Stock for the demand of this length of time, beyond that of any lead time."""
    lead_time = p.lead_time if p.is_bought and p.lead_time else 0.0
    return up_to(p, round(p.demand_rate * (lead_time + time)))


def safety_stock(p: Params, longest: float) -> Policy:
    """Mean demand plus z standard deviations, over the time that supply takes.

    That is the lead time of a product that is bought. On a line it is the mean time until a unit
    that is sold has been made again, queue included, and at most `longest`. z balances the margin
    of a lost sale against holding a unit from one supply to the next.
    """
    demand, batch = p.demand_rate, p.demand_batch
    if not demand:
        return up_to(p, 0)
    if p.is_bought and p.lead_time:
        time, cycle = p.lead_time, _order(p) / demand
    else:
        time = cycle = batch / max(p.manufacturing_rate - demand, batch / longest)
    holding, margin = carrying_costs(p).serviceable * cycle, sale_margin(p)
    chance = holding / (holding + margin) if margin > holding else 0.5
    z = -NormalDist().inv_cdf(max(chance, _LEAST_CHANCE))
    return up_to(p, round(demand * time + z * math.sqrt(demand * (2 * batch - 1) * time)))


def up_to(p: Params, level: int) -> Policy:
    """Keep every return, and supply while stock is below `level`."""
    lines = BaseStock(level, control=LINES)
    if not p.is_bought:
        return lines
    return ReorderPoint(level, lines=lines, up_to=level + _order(p) - p.order_multiple)


def _order(p: Params) -> int:
    """The supplier's lot. Without one, the economic order quantity or the minimum order."""
    return p.smallest_order if p.purchase_lot else p.order_size(usual_order(p))
