"""What stock is worth at cost, and which costs a policy can avoid.

A serviceable unit is valued at c, the cost of a new one from the cheaper source. A return is valued
in the better of its two uses. Disposal fetches the salvage value S. Remanufacturing costs cR, and
gives a unit worth c with the yield y, and otherwise S.

Most of a product's profit is margin that any sensible policy earns. The avoidable cost is the rest:
what the product falls short of an ideal in which all demand is met from the cheaper source, every
return is put to its better use, and no stock is held.
"""

from typing import NamedTuple

from pyrecover.model.events import CLEARED
from pyrecover.model.params import Params


class PerStock(NamedTuple):
    """An amount of money for one unit of each stock."""

    serviceable: float
    returned: float


class AvoidableCost(NamedTuple):
    """The parts of the avoidable cost. Their sum is the whole."""

    #: Holding, and interest on stock at cost.
    stock_cost: float
    #: The margin of the sales that were lost, with any further cost of losing one.
    shortage_cost: float
    #: The fixed cost of orders. With two sources of new units, also the dearer one's premium.
    ordering_cost: float
    #: What disposal and clearance forgo, or what remanufacturing does where disposal pays better.
    disposal_cost: float


def unit_cost(p: Params) -> float:
    """c, the cost of a new unit from the cheaper source, without the fixed cost of an order."""
    costs = [p.manufacturing_cost] if p.manufacturing_rate else []
    if p.is_bought:
        costs.append(p.purchase_cost or 0.0)
    # With no source, the stated cost of making still serves. Failing that, a unit costs a return
    # and the work on it.
    remanufactured = p.salvage_value + p.remanufacturing_cost / (p.remanufacturing_yield or 1)
    return min(costs, default=p.manufacturing_cost or max(remanufactured, 0.0))


def rebuilding_gain(p: Params) -> float:
    """What remanufacturing a return earns over disposing of it: y·(c − S) − cR."""
    return p.remanufacturing_yield * (unit_cost(p) - p.salvage_value) - p.remanufacturing_cost


def sale_margin(p: Params) -> float:
    """What is lost with one unit of demand that is not met."""
    return p.price + p.lost_sale_cost - unit_cost(p)


def stock_values(p: Params) -> PerStock:
    """The value at cost of a serviceable unit, and of a return."""
    return PerStock(unit_cost(p), p.salvage_value + max(rebuilding_gain(p), 0.0))


def stock_value(p: Params, x1: float, x2: float) -> float:
    """The value at cost of `x1` serviceable units and `x2` returns."""
    values = stock_values(p)
    return values.serviceable * x1 + values.returned * x2


def carrying_costs(p: Params) -> PerStock:
    """The cost of holding a unit for a unit of time, with the interest on its value."""
    interest, values = p.alpha if p.is_discounted else 0.0, stock_values(p)
    return PerStock(
        p.serviceable_holding_cost + interest * values.serviceable,
        p.return_holding_cost + interest * max(values.returned, 0.0),
    )


def avoidable_cost(
    p: Params,
    *,
    serviceable: float,
    returns: float,
    sold: float,
    lost: float,
    orders: float,
    manufactured: float,
    bought: float,
    disposed: float,
    attempts: float,
    cleared: float = 0.0,
) -> AvoidableCost:
    """The avoidable cost of what happened to a product.

    Give totals, with the two stocks as integrals over time, or give them all per unit of time.
    `disposed` includes returns that were scrapped later, and `attempts` counts remanufactured
    units whether they were good or not.
    """
    cost, carrying = unit_cost(p), carrying_costs(p)
    margin, gain = sale_margin(p), rebuilding_gain(p)
    premiums = manufactured * (p.manufacturing_cost - cost)
    premiums += bought * ((p.purchase_cost or 0.0) - cost)
    misused = disposed if gain >= 0 else attempts
    return AvoidableCost(
        stock_cost=carrying.serviceable * serviceable + carrying.returned * returns,
        shortage_cost=abs(margin) * (lost if margin >= 0 else sold),
        ordering_cost=p.purchase_fixed_cost * orders + premiums,
        disposal_cost=abs(gain) * misused + (cost - CLEARED.worth(p)) * cleared,
    )
