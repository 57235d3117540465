"""The expected figures of each period."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from pyrecover.model.events import FLOWS, LOST, ORDERS, SOLD, STOCKS, Flow
from pyrecover.planning.scenario import Period

Row: TypeAlias = dict[str, Any]


def row_of(
    name: int | str,
    period: Period,
    units: Mapping[Flow, float],
    end_stocks: Sequence[float],
    profit: float,
    pack: int,
) -> Row:
    """`units` and `end_stocks` count packs. A stock's units are those held, times the time."""
    counts = {flow.name: pack * max(units[flow], 0.0) for flow in FLOWS}
    if lot := period.params.purchase_lot:  # in packs, it is rounded
        counts[ORDERS.name] *= max(round(lot / pack), 1) / lot
    demand = units[SOLD] + units[LOST]
    return {
        "period": name,
        "start": period.start,
        "duration": period.duration,
        "demand": period.params.demand_rate * period.duration,
        "returns": period.params.return_rate * period.duration,
        "sold": counts.pop(SOLD.name),
        "lost": counts.pop(LOST.name),
        "fill_rate": units[SOLD] / demand if demand else 1.0,
        **counts,
        **{f"mean_{stock.name}": pack * units[stock] / period.duration for stock in STOCKS},
        **{
            f"end_{stock.name}": pack * float(x)
            for stock, x in zip(STOCKS, end_stocks, strict=True)
        },
        "profit": profit,
    }
