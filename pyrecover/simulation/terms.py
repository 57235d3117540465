"""A product's rates and prices, as the event loop reads them."""

from collections.abc import Mapping
from typing import NamedTuple

from pyrecover.model.params import Params
from pyrecover.simulation.distributions import Distribution
from pyrecover.simulation.streams import means_of

#: Each is counted in units, but for "ordered", which counts outside orders. "remanufactured" is
#: the good units alone.
EVENTS = (
    *("sold", "lost", "accepted", "disposed"),
    *("manufactured", "remanufactured", "failed", "ordered", "bought", "scrapped", "cleared"),
)
#: What a run adds up: its events, the integrals of the two stocks over time, and its profit.
TOTALS = (*EVENTS, "serviceable", "returns", "profit")

# No stock gets this far, and a lot can be added to it within 64 bits.
_NO_LIMIT = 2**62


class Terms(NamedTuple):
    """What holds from the time `start` until the next terms."""

    start: float
    #: The number of its rule's first table in `Tiles`.
    first_table: int
    #: By stream.
    means: list[float]
    #: What a unit of each of EVENTS brings, and one in each stock per unit of time.
    money: list[float]
    holding: tuple[float, float]
    alpha: float
    lot: int
    limits: tuple[int, int]
    #: Whether the quicker loop for the paper's model will do.
    is_paper: bool


def terms_of(
    p: Params, distributions: Mapping[str, Distribution], start: float, first_table: int
) -> Terms:
    money = {
        "sold": p.price,
        "lost": -p.lost_sale_cost,
        "accepted": 0.0,
        "disposed": p.salvage_value,
        "manufactured": -p.manufacturing_cost,
        "remanufactured": -p.remanufacturing_cost,
        "failed": p.salvage_value - p.remanufacturing_cost,
        "ordered": -p.purchase_fixed_cost,
        "bought": -(p.purchase_cost or 0.0),
        "scrapped": p.salvage_value,
        "cleared": p.salvage_value if p.clearance_value is None else p.clearance_value,
    }
    shelf, store = (_NO_LIMIT if n is None else n for n in (p.shelf_limit, p.return_limit))
    return Terms(
        start=start,
        first_table=first_table,
        means=means_of(p, distributions),
        money=[money[event] for event in EVENTS],
        holding=(-p.serviceable_holding_cost, -p.return_holding_cost),
        alpha=p.alpha if p.is_discounted else 0.0,
        lot=p.purchase_lot,
        limits=(min(shelf, _NO_LIMIT), min(store, _NO_LIMIT)),
        is_paper=not p.features,
    )


def stock_value(p: Params, x1: int, x2: int) -> float:
    """What these stocks cost to get.

    A serviceable unit costs what a new one does, made or else bought. A return costs the salvage
    value that was given up to keep it. With no supply of new units, a serviceable unit costs a
    return and its remanufacturing.
    """
    if p.manufacturing_rate:
        unit = p.manufacturing_cost
    elif p.purchase_lot:
        unit = (p.purchase_cost or 0.0) + p.purchase_fixed_cost / p.purchase_lot
    else:
        unit = p.salvage_value + p.remanufacturing_cost / (p.remanufacturing_yield or 1)
    return unit * x1 + p.salvage_value * x2
