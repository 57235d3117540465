"""Warnings about inputs that are legal, but surely not what was meant."""

import math
from collections.abc import Collection, Iterator

from pyrecover.errors import Message
from pyrecover.model.params import Params
from pyrecover.model.units import Calendar

# Interest of 100% a year or more is a percentage without its sign, or a yearly figure taken for
# a weekly one. An unknown unit of time is taken to be a year, which raises the fewest doubts.
_MOST_INTEREST = 1.0
# Below this, money loses more than half its worth at every single sale or return.
_LEAST_DISCOUNT_FACTOR = 0.5
_USUAL_CALENDAR = Calendar()


def doubts(
    params: Params,
    *,
    criterion: str = "discounted",
    control: Collection[str] = (),
    time_unit: str | None = None,
    calendar: Calendar = _USUAL_CALENDAR,
    buying: bool = False,
) -> list[Message]:
    """A warning for each input that is surely not meant.

    `buying` says that the terms of purchase are yet to be completed, as by a search for the lot.
    """
    years = calendar.days(time_unit) / calendar.days_per_year if time_unit else 1.0
    found = [Message(text) for text in _about_money(params, years)]
    # Average profit ignores interest, and raises an error for a line that outruns demand.
    if criterion == "discounted":
        found += map(Message, _about_interest(params, time_unit or "period", years))
        is_held_back = params.shelf_limit or {"manufacturing", "scrapping"} & set(control)
        if not is_held_back and 0 < params.manufacturing_rate >= params.demand_rate:
            text = "The line never stops and makes as much as is demanded, so stock grows for ever."
            found.append(Message(text, option=("control", "manufacturing")))
    if params.unused and not buying:
        text = f"Nothing is bought, so there is no use for {', '.join(params.unused)}."
        lacking = "lead_time" if params.lead_time is None else "purchase_lot"
        found.append(Message(f"{text} To buy, give {{option}}.", option=(lacking, None)))
    return found


def short_supply(p: Params) -> list[str]:
    """A warning if buying is worthwhile, but one order at a time cannot keep up with demand."""
    lacking = p.demand_rate - p.most_supply
    pays = (p.purchase_cost or 0) < p.price + p.lost_sale_cost
    if not (p.is_bought and p.lead_time and lacking > 0 and pays):
        return []
    enough = math.floor(p.purchase_lot + lacking * p.lead_time) + 1
    fits = enough <= (p.shelf_limit or enough)
    return [
        f"Only one order can be out at a time, so with lots of {p.purchase_lot:,} at most "
        f"{math.floor(100 * p.most_supply / p.demand_rate)}% of demand can be met. A purchase_lot "
        f"of {enough:,} or more could keep up{'' if fits else ', but needs a larger shelf_limit'}. "
        "Without lead_time_stages, any number of orders can be out."
    ]


def _about_interest(params: Params, time_unit: str, years: float) -> Iterator[str]:
    rate, factor = params.interest_rate, params.discount_factor
    if rate is not None and rate / years >= _MOST_INTEREST:
        yearly = f", which is {rate / years:,.0%} a year" if years != 1 else ""
        yield (
            f"Interest is {100 * rate:,.5g}% per {time_unit}{yearly}. Write it with its sign and "
            'its unit, as in "10% per year".'
        )
    if factor is not None and factor < _LEAST_DISCOUNT_FACTOR:
        yield (
            f"With a discount factor of {factor:g}, money loses {1 - factor:.0%} of its worth at "
            "every single event. If it is a rate of interest, give it as interest_rate."
        )


def _about_money(p: Params, years: float) -> Iterator[str]:
    costs = list(filter(None, (p.manufacturing_cost, p.remanufacturing_cost, p.purchase_cost)))
    if costs and p.price < min(costs):
        yield (
            f"The price, {p.price:g}, is below every cost of supplying a unit. Check its decimal "
            "mark, and that all amounts are per unit."
        )
    elif p.salvage_value > p.price:
        yield (
            f"Disposing of a return fetches {p.salvage_value:g}, more than the price of "
            f"{p.price:g}. A fee for disposal is a negative salvage_value."
        )
    if (p.clearance_value or 0) > p.price:
        yield f"clearance_value is {p.clearance_value:g}, more than the price. Give it per unit."
    for name in "serviceable_holding_cost", "return_holding_cost":
        # Holding a unit for a year may cost more than its price. Holding it for a shorter period,
        # which is also shorter than the wait for the next customer, hardly does.
        if years <= 1 and getattr(p, name) > p.price * max(1.0, p.demand_rate) > 0:
            yield (
                f"{name} is {getattr(p, name):g}, more than the price. Give it for one unit and "
                'with its unit of time, as in "31 per year".'
            )
