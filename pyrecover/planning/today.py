"""What a plan does at its start, which is what today's limits say at today's stocks."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyrecover.model import decisions
from pyrecover.model.decisions import MANUFACTURING, ORDERING, Decision
from pyrecover.model.problem import Box
from pyrecover.planning.chain import sale_prices
from pyrecover.planning.scenario import Scenario
from pyrecover.policies import Policy, count


@dataclass(frozen=True)
class Today:
    """What to do with the stocks on hand, in units.

    Attributes:
        scrap: Returns to give up now.
        clear: Serviceable units to sell off now.
        order: Units to order now.
        rebuild: Returns to work on before the policy stops that line, if nothing else happens.
        make: The same for new units, after those. If the policy would never stop, it is what the
            line can make in the first period. Both are 0 for a line that may not idle.
        keep: Whether to keep the next return.
        stocks: x1 and x2 after scrapping and clearing.
        proceeds: What the scrapped and cleared units fetch.

    Example:
        >>> print(pr.plan(pr.Params.example(), start=(0, 400)).today.scrap > 0)
        True
    """

    scrap: int
    clear: int
    order: int
    make: int
    rebuild: int
    keep: bool
    stocks: Box
    proceeds: float

    def __str__(self) -> str:
        amounts = {
            "scrap": count(self.scrap, "returns"),
            "clear": count(self.clear, "serviceable units"),
            "order": count(self.order, "units"),
            "rebuild": count(self.rebuild, "returns"),
            "make": count(self.make, "new units"),
        }
        tasks = [f"{verb} {amount}" for verb, amount in amounts.items() if getattr(self, verb)]
        last = "keep the next return" if self.keep else "dispose of the next return"
        return f"Today: {', '.join(tasks)}, and {last}." if tasks else f"Today: {last}."


def today_of(policy: Policy, scenario: Scenario) -> Today:
    """The actions of a policy of limits at the start of `scenario`."""
    first, (shelf, returns) = scenario.all_periods[0], scenario.start
    params, on_order = first.params, scenario.units_on_order

    def says(decision: Decision, x1: int, x2: int) -> bool:
        limits = policy.limits_of(decision)
        return bool(limits and limits.say_yes(np.array(x1), np.array(x2), on_order))

    # Clearing comes first, since fewer units on the shelf leave room for more returns.
    clear = _run(lambda n: says(decisions.CLEARING, shelf - n, returns), shelf)
    scrap = _run(lambda n: says(decisions.SCRAPPING, shelf - clear, returns - n), returns)
    x1, x2 = shelf - clear, returns - scrap
    order = 0
    if not scenario.delivery_stage and says(ORDERING, x1, x2):
        order = policy.order_quantity(x1 + on_order, x2)
    if params.has_fixed_lead_time:
        if params.shelf_limit:  # a delivery must fit on an empty shelf
            order = min(order, params.shelf_limit - params.shelf_limit % params.order_multiple)
        on_order += order
    keep = says(decisions.ACCEPTING, x1, x2) and x2 != params.return_limit

    good, rebuild, make = params.remanufacturing_yield, 0, 0
    room = math.inf if params.shelf_limit is None else params.shelf_limit - x1
    if params.remanufacturing_rate and room:
        most = x2 if good * x2 <= room else int(room / good)
        rebuild = _run(lambda n: says(decisions.REMANUFACTURING, x1 + int(good * n), x2 - n), most)
    making, rebuilt = policy.limits_of(MANUFACTURING), int(good * rebuild)
    if making and params.manufacturing_rate:
        period_output = params.manufacturing_rate * (first.duration if scenario.periods else 1)
        most = int(min(max(making.numbers, default=math.ceil(period_output)), room - rebuilt))
        make = _run(lambda n: says(MANUFACTURING, x1 + rebuilt + n, x2 - rebuild), most)
    proceeds = float((sale_prices(params) * (clear, scrap)).sum()) + 0.0
    return Today(scrap, clear, order, make, rebuild, keep, (x1, x2), proceeds)


def highest_level(policy: Policy, scenario: Scenario) -> float:
    """The highest shelf that today's work, or a limit on supply, leads to. It may be infinite."""
    today, p = today_of(policy, scenario), scenario.first.params
    levels = [today.stocks[0] + today.rebuild * p.remanufacturing_yield if today.rebuild else 0]
    for decision, lot in (MANUFACTURING, 0), (ORDERING, p.purchase_lot):
        if limits := policy.limits_of(decision):
            level = max((limits.total or 0) - today.stocks[1], limits.own or 0)
            levels.append(math.inf if limits.is_always else level + lot)
    return max(levels)


def _run(goes_on: Callable[[int], bool], most: int) -> int:
    """The first count, up to `most`, at which the answer is no."""
    if most <= 0 or not goes_on(0):
        return 0
    return bisect_left(range(most), True, key=lambda units: not goes_on(units))
