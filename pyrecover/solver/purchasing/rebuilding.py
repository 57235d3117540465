"""The level of the shelf below which returns are remanufactured.

A return is usually cheaper to hold than a serviceable unit, so it should wait until it is needed.
But the line has a finite rate. Once the shelf has fallen below the limit, it goes on falling by U:
the largest amount by which demand, over any stretch of time, exceeds the line's output and the
deliveries together. A sale is lost if U exceeds the limit.

Chernoff's bound gives the tail of U over one stretch, from the cumulant generating functions of
the three flows. The limit is where the margin that one more unit saves equals its extra holding
cost, for the stretch that asks the most. A margin is added for the customer who comes then.

That takes deliveries to be evenly spread. After a stock-out or a change of policy, a whole lead
time's supply may arrive at once, and nothing else for one lead time. A line that is slower than
demand must then start early enough to work off the returns that have waited. The limit is never
below the level that ensures this at the mean rates, apart from what the safety stock absorbs.
"""

import numpy as np

from pyrecover.model.params import Params
from pyrecover.model.position import good_parcel
from pyrecover.model.problem import Floats
from pyrecover.solver.purchasing.reorder import net_variance

# Chernoff's bound overstates the tail, but less so the busier the line is. The tail is taken to be
# this share of the bound, divided by this power of the line's idle share. The margin for the next
# customer is this many mean batches. The three figures come from simulations of random products.
_SHARE_OF_BOUND, _POWER, _BATCHES = 0.05, 1.4, 1.7
_LEAST_IDLE_SHARE = 0.05
# The safety stock absorbs a shortfall of this many standard deviations of the net demand.
_DEVIATIONS_ABSORBED = 1.5
# The exponents that are tried, as shares of the largest.
_EXPONENTS = np.geomspace(1e-5, 0.98, 64)[:, None]


def rebuild_level(p: Params, inflow: float, capacity: float, size: int, patience: float) -> float:
    """The best limit, for a product that is also bought in orders of `size` units.

    Args:
        p: The product.
        inflow: The usual supply per unit of time, apart from orders.
        capacity: The same while the shelf is short and returns wait.
        size: The usual order.
        patience: The time in which the extra holding cost of a unit uses up the margin of a sale.
    """
    demand, batch, lead_time = p.demand_rate, p.demand_batch, p.lead_time or 0.0
    theta = -np.log1p(-1 / max(batch, 1.05)) * _EXPONENTS
    # The stretches run from a fraction of the time between two customers to three order cycles.
    cycle = max(lead_time, size / (demand - inflow))
    stretch = np.geomspace(min(batch / demand, cycle) / 20, 3 * cycle, 48)
    # Deliveries repeat the net demand of one lead time earlier, rounded to whole orders at both
    # ends of the stretch. They are never negative, which the two minima express.
    repeated = _cumulant(demand, batch, -theta) + _cumulant(inflow, good_parcel(p), theta)
    half = theta * size / 2
    rounding = 2 * (half + np.log(-np.expm1(-2 * half) / (2 * half)))
    deliveries = np.minimum(stretch * np.minimum.accumulate(repeated) + rounding, 0)
    fall = stretch * (_cumulant(demand, batch, theta) + _cumulant(capacity, 1, -theta)) + deliveries
    share = _SHARE_OF_BOUND / max(1 - inflow / capacity, _LEAST_IDLE_SHARE) ** _POWER
    log_odds = np.log1p(share * patience * demand * theta)
    usual = float(((fall + log_odds) / theta).min(axis=0).max()) + _BATCHES * batch
    # Each unit that the limit lacks of this level leaves capacity / demand of a unit undone.
    bunched = inflow / capacity * (demand - capacity) * lead_time
    absorbed = _DEVIATIONS_ABSORBED * (net_variance(p, inflow) * lead_time) ** 0.5
    return max(usual, bunched - absorbed * demand / capacity)


def _cumulant(rate: float, batch: float, theta: Floats) -> Floats:
    """log E[exp(θ·X)] for the units X of one unit of time, which come in geometric batches."""
    room = 1 - (batch - 1) * np.expm1(theta)
    return rate * np.expm1(theta) / np.maximum(room, 1e-12)
