"""The costs that a rule can change."""

from typing import NamedTuple

from pyrecover.model.events import (
    BOUGHT,
    DISPOSED,
    LOST,
    MANUFACTURED,
    ORDERS,
    REMANUFACTURED,
    SOLD,
    STOCKS,
)
from pyrecover.model.params import Params
from pyrecover.simulation.replay import Replay


class Costs(NamedTuple):
    """The parts of `avoidable_cost`. None is negative."""

    #: Holding, and interest on stock at cost.
    stock_cost: float
    #: The margin of the sales that were lost, with any further cost of losing one.
    shortage_cost: float
    #: The fixed cost of orders. With two sources of new units, also the dearer one's premium.
    ordering_cost: float
    #: What disposal forgoes, or what rebuilding does where disposal pays better.
    disposal_cost: float


def unit_values(p: Params) -> tuple[float, float]:
    """Of a serviceable unit, from the cheaper source, and of a return in the better of its uses."""
    sources = [MANUFACTURED] * (p.manufacturing_rate > 0) + [BOUGHT] * (p.purchase_lot > 0)
    new = min(-source.worth(p) for source in sources or [MANUFACTURED])
    return new, DISPOSED.worth(p) + max(_gain_of_rebuilding(p, new), 0)


def carrying_costs(p: Params) -> list[float]:
    """Holding and interest, for a unit of each stock and a unit of time."""
    interest = p.alpha if p.is_discounted else 0.0
    return [
        interest * max(value, 0) - stock.worth(p)
        for stock, value in zip(STOCKS, unit_values(p), strict=True)
    ]


def margin(p: Params) -> float:
    """What is lost with a sale."""
    return SOLD.worth(p) - LOST.worth(p) - unit_values(p)[0]


def at_cost(p: Params, serviceable: float, returns: float) -> float:
    new, returned = unit_values(p)
    return new * serviceable + returned * returns


def costs_of(p: Params, run: Replay) -> Costs:
    totals, (new, _), (on_shelf, waiting) = run.totals, unit_values(p), carrying_costs(p)
    gain = _gain_of_rebuilding(p, new)
    rebuilt = totals["remanufactured"] + totals["failed"]
    premiums = (totals[flow.name] * (-flow.worth(p) - new) for flow in (MANUFACTURED, BOUGHT))
    return Costs(
        (on_shelf * run.mean_serviceable + waiting * run.mean_returns) * run.history.duration,
        abs(margin(p)) * totals["lost" if margin(p) >= 0 else "sold"],
        abs(ORDERS.worth(p)) * totals["ordered"] + sum(premiums),
        abs(gain) * (totals["disposed"] if gain >= 0 else rebuilt),
    )


def _gain_of_rebuilding(p: Params, new: float) -> float:
    """Over disposing of a return: cM − cR − S, with a full yield."""
    return p.remanufacturing_yield * (new - DISPOSED.worth(p)) + REMANUFACTURED.worth(p)
