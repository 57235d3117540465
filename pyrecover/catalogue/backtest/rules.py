"""The rules that a backtest sets side by side. Each is made of what was known on one day."""

import math
from statistics import NormalDist

import numpy as np

from pyrecover.catalogue.backtest.costs import carrying_costs, margin
from pyrecover.model.decisions import LINES, MANUFACTURE, ORDER, REMANUFACTURE
from pyrecover.model.params import Params
from pyrecover.model.problem import Flags
from pyrecover.policies.convert import BaseStock, Policy, ReorderPoint, as_policy
from pyrecover.policies.policy import Stocks
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

SOLVED, SAFETY_STOCK, CURRENT = "solved", "safety-stock", "current"
#: The weeks of each cover, by its name.
COVERS = {f"cover-{weeks}": weeks for weeks in (2, 3, 4, 6, 8, 13)}
RULES = (SOLVED, *COVERS, SAFETY_STOCK, CURRENT)

# The rates are known to tens of percent, so a finer solve would buy nothing.
_TOL = 1e-3
# No safety stock aims at a smaller chance of running out, however cheap stock is.
_LEAST_CHANCE = 1e-4
# A level is sought among stocks up to this power of two.
_LEVEL_BITS = 40


def solve_for(params: Params) -> Solution:
    criterion = "discounted" if params.is_discounted else "average"
    return solve_quietly(
        params, criterion=criterion, control=LINES, tol=_TOL, truncation="operating", threads=1
    )


def up_to(params: Params, level: int) -> Policy:
    """A base stock that keeps every return. For a product that is bought, a reorder point."""
    lines = BaseStock(level, control=LINES)
    return ReorderPoint(level, lines=lines) if params.purchase_lot else lines


def safety_stock(params: Params, longest: float) -> int:
    """Mean demand plus z standard deviations, over the time that supply takes.

    That is the lead time of a product that is bought. On a line it is the mean time until a unit
    that is sold has been made again, queue included, and at most `longest`. z balances the margin
    of a lost sale against holding a unit from one supply to the next.
    """
    demand, batch = params.demand_rate, params.demand_batch
    if not demand:
        return 0
    if params.purchase_lot and params.lead_time:
        time = params.lead_time
        cycle = params.purchase_lot / demand
    else:
        time = cycle = batch / max(params.manufacturing_rate - demand, batch / longest)
    holding, lost = carrying_costs(params)[0] * cycle, margin(params)
    chance = holding / (holding + lost) if lost > holding else 0.5
    z = -NormalDist().inv_cdf(max(chance, _LEAST_CHANCE))
    return round(demand * time + z * math.sqrt(demand * (2 * batch - 1) * time))


def level_of(params: Params, policy: Policy | Solution) -> int:
    """The serviceable stock from which the rule gets no more: its base stock or reorder point."""
    supplies = MANUFACTURE * (params.manufacturing_rate > 0) | ORDER * (params.purchase_lot > 0)
    # Without new units, it is the level up to which a waiting return is rebuilt.
    returns = np.array([0 if supplies else 1])
    rule = as_policy(policy, params)

    def stops_at(stocks: Stocks) -> Flags:
        stops: Flags = (rule.at(stocks, returns)[:, 0] & (supplies or REMANUFACTURE)) == 0
        return stops

    powers = np.append(0, 2 ** np.arange(_LEVEL_BITS))
    stops = stops_at(powers)
    if not stops.any():
        return params.shelf_limit or 0
    low, high = -1, int(powers[stops.argmax()])
    while high - low > 1:
        stocks = np.unique(np.linspace(low + 1, high, _LEVEL_BITS).astype(np.int64))
        first = int(stops_at(stocks).argmax())
        low, high = int(stocks[first - 1]) if first else low, int(stocks[first])
    return min(high, params.shelf_limit or high)
