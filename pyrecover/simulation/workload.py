"""How many events a product has, and how far they may be aggregated into packs."""

import math

from pyrecover.model.params import Params
from pyrecover.model.valuation import carrying_costs

# A pack is at most these shares of the standard deviation of demand over a lead time, of a usual
# order, and of the shelf. It then adds under 2% to the variance that stock has to cover.
_OF_DEVIATION, _OF_ORDER, _OF_SHELF = 0.3, 0.1, 0.02


def arrival_rate(p: Params) -> float:
    """Customers' orders and parcels of returns, per unit of time."""
    return p.demand_rate / p.demand_batch + p.return_rate / p.return_batch


def event_rate(p: Params) -> float:
    """About how many events a run in single units has per unit of time, if supply meets demand."""
    rebuilt = min(p.return_rate, p.remanufacturing_rate)
    needed = max(p.demand_rate - rebuilt * p.remanufacturing_yield, 0)
    rate = arrival_rate(p) + rebuilt * p.remanufacturing_stages
    rate += min(p.manufacturing_rate, needed) * p.manufacturing_stages
    if p.is_bought:
        rate += min(needed / usual_order(p), arrival_rate(p)) * (1 + (p.lead_time_stages or 1))
    return rate or p.total_rate


def usual_order(p: Params) -> float:
    """The economic order quantity, or the smallest legal order if that is larger."""
    holding = carrying_costs(p).serviceable
    if not holding or not p.has_fixed_lead_time:
        return p.smallest_order
    return max(math.sqrt(2 * p.purchase_fixed_cost * p.demand_rate / holding), p.smallest_order)


def order_cycle(p: Params) -> float:
    """The lead time, or the time between two usual orders if that is longer. 0 without orders."""
    if not p.is_bought or not p.demand_rate:
        return 0.0
    return max(p.lead_time or 0.0, usual_order(p) / p.demand_rate)


def pack_for(p: Params, events: float, affordable: float, largest: float | None = None) -> int:
    """The pack that brings `events` in single units down to `affordable`, as far as it is safe.

    By default only a product with a fixed lead time is aggregated. A line's best stock may be a few
    units at any volume, so there the caller must say what the `largest` pack is.
    """
    if p.has_fixed_lead_time:
        variance = p.demand_rate * (p.lead_time or 0) * (2 * p.demand_batch - 1)
        largest = min(_OF_DEVIATION * math.sqrt(variance), _OF_SHELF * (p.shelf_limit or math.inf))
        if p.purchase_fixed_cost:  # Orders that one event sets off are merged.
            largest = min(largest, _OF_ORDER * usual_order(p))
    if events <= affordable:
        return 1
    # In packs, the processes have up to four events for each pack that is sold.
    wanted = 4 * p.demand_rate / event_rate(p) * events / affordable
    return max(int(min(wanted, largest or 1)), 1)


def event_rate_in_packs(p: Params, pack: int) -> float:
    """`event_rate`, when each event of demand moves `pack` units."""
    flows = [p.demand_rate, p.return_rate, p.return_rate, p.manufacturing_rate]
    return min(event_rate(p), sum(map(bool, flows)) * p.demand_rate / pack or math.inf)
