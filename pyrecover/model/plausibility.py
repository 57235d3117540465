"""Inputs that are legal, but surely not what was meant."""

import math
from collections.abc import Collection, Iterator
from functools import cache

from pyrecover.model.params import FIELD_TABLE, Params
from pyrecover.model.units import Calendar

# Interest of 100% a year or more is a percentage without its sign, or a yearly figure taken for
# a weekly one. Where the unit of time is unknown, it is given the benefit of being a year.
_MOST_INTEREST = 1.0
# Below this, money loses more than half its worth at every single sale or return.
_LEAST_DISCOUNT_FACTOR = 0.5

_UNIT_COSTS = ("manufacturing_cost", "remanufacturing_cost", "purchase_cost")
_HOLDING_COSTS = [f.name for f in FIELD_TABLE.values() if f.kind == "holding_cost"]
_USUAL_CALENDAR = Calendar()


def doubts(
    params: Params,
    *,
    criterion: str = "discounted",
    control: Collection[str] = (),
    time_unit: str | None = None,
    calendar: Calendar = _USUAL_CALENDAR,
    buying: bool = False,
) -> list[str]:
    """A warning, with its remedy on the command line, for each thing that is surely not meant.

    `buying` says that the lot is yet to be chosen.
    """
    years = _years_in(time_unit, calendar) if time_unit else 1.0
    found = list(_of_money(params, years))
    # Average profit ignores interest, and refuses a line that outruns demand by itself.
    if criterion == "discounted":
        found += _of_interest(params, time_unit, years)
        if not (params.shelf_limit or {"manufacturing", "scrapping"} & set(control)):
            found += _of_the_line(params)
    if params.unused and not buying:
        found.append(
            f"Nothing is bought without a lot, so there is no use for {', '.join(params.unused)}. "
            "Give --purchase-lot."
        )
    return found


def short_supply(params: Params) -> list[str]:
    """A warning if buying is worth while, but one order at a time cannot keep up with demand."""
    p, lacking = params, params.demand_rate - params.most_supply
    if not (p.is_bought and p.lead_time and lacking > 0):
        return []
    if (p.purchase_cost or 0) >= p.price + p.lost_sale_cost:
        return []
    enough = math.floor(p.purchase_lot + lacking * p.lead_time) + 1
    fits = enough <= (p.shelf_limit or enough)
    return [
        f"Only one order can be out at a time, so with lots of {p.purchase_lot:,} at most "
        f"{math.floor(100 * p.most_supply / p.demand_rate)}% of demand can be met. A purchase_lot "
        f"of {enough:,} or more could keep up{'' if fits else ', but needs a larger shelf_limit'}."
    ]


@cache
def _years_in(time_unit: str, calendar: Calendar) -> float:
    return calendar.days(time_unit) / calendar.days_per_year


def _of_interest(params: Params, time_unit: str | None, years: float) -> Iterator[str]:
    rate, factor = params.interest_rate, params.discount_factor
    if rate is not None and rate / years >= _MOST_INTEREST:
        yearly = f", which is {rate / years:,.0%} a year" if years != 1 else ""
        yield (
            f"Interest is {100 * rate:,.5g}% per {time_unit or 'period'}{yearly}. Write it with "
            'its sign and its unit, as in "10% per year".'
        )
    if factor is not None and factor < _LEAST_DISCOUNT_FACTOR:
        yield (
            f"With a discount factor of {factor:g}, money loses {1 - factor:.0%} of its worth at "
            "every single event. If it is a rate of interest, give it as interest_rate."
        )


def _of_the_line(params: Params) -> Iterator[str]:
    made, demanded = params.manufacturing_rate, params.demand_rate
    if made > 0 and made >= demanded:
        yield (
            f"The line never stops, and makes {made:.4g} for every {demanded:.4g} demanded, so "
            "stock grows for ever. If it may idle, give --control manufacturing."
        )


def _of_money(params: Params, years: float) -> Iterator[str]:
    price = params.price
    costs = [cost for name in _UNIT_COSTS if (cost := getattr(params, name))]
    if costs and price < min(costs):
        yield (
            f"The price, {price:g}, is below every cost of supplying a unit. Check its decimal "
            "mark, and that all amounts are per unit."
        )
    elif params.salvage_value > price:
        yield (
            f"Disposing of a return fetches {params.salvage_value:g}, more than the price of "
            f"{price:g}. A fee for disposal is a negative salvage_value."
        )
    if params.clearance_value is not None and params.clearance_value > price:
        yield (
            f"Clearing a unit fetches {params.clearance_value:g}, more than the price of "
            f"{price:g}. Check that clearance_value is per unit."
        )
    for name in _HOLDING_COSTS:
        # Holding a unit for a year may cost more than its price, but hardly for one period and
        # for the time to the next customer as well.
        cost = getattr(params, name)
        if years <= 1 and cost > price * max(1.0, params.demand_rate) > 0:
            yield (
                f"{name} is {cost:g}, more than the price. Give it for one unit and with its "
                'unit of time, as in "31 per year".'
            )
