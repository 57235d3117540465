"""The flows of units that follow from the time spent in each state, and what they are worth."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from pyrecover.model.decisions import ACCEPT, CLEAR, MANUFACTURE, REMANUFACTURE, SCRAP
from pyrecover.model.events import FLOWS, STOCKS, stage_counts
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Floats

_SIGN_OF = {flow.account: flow.sign for flow in (*FLOWS, *STOCKS)}
# A difference of flows that is smaller than this share of them is rounding error.
_ROUNDING = 1e-11
#: A stock drifts past an edge if the share that spills, times the length of the side, exceeds this.
DRIFT = 1e-4

#: Counts per unit of time, and then the mean stocks, by the names in `FLOWS` and `STOCKS`.
Flows: TypeAlias = dict[str, float]


@dataclass(frozen=True)
class Breakdown:
    """Revenues and costs per unit of time. A disposal fee is a negative salvage revenue.

    Returns that fail in remanufacturing or are scrapped count towards the salvage revenue.

    Example:
        >>> money = pr.evaluate(pr.Params.example(), pr.DisposeAll()).breakdown
        >>> round(money.sales_revenue, 2), round(money.profit, 2)
        (80.0, 40.97)
    """

    sales_revenue: float
    salvage_revenue: float
    manufacturing_cost: float
    remanufacturing_cost: float
    serviceable_holding_cost: float
    return_holding_cost: float
    purchase_cost: float = 0.0
    purchase_fixed_cost: float = 0.0
    lost_sale_cost: float = 0.0
    clearance_revenue: float = 0.0

    @classmethod
    def of(cls, params: Params, flows: Flows) -> Self:
        """The money that these flows bring and cost."""
        accounts = dict.fromkeys(_SIGN_OF, 0.0)
        for flow in (*FLOWS, *STOCKS):
            accounts[flow.account] += flow.sign * flow.worth(params) * flows[flow.name]
        return cls(**accounts)

    @property
    def profit(self) -> float:
        """The revenues less the costs."""
        return float(sum(_SIGN_OF[account] * amount for account, amount in vars(self).items()))


def flows_on_box(
    p: Params, alpha: float, shares: Floats, actions: Actions
) -> tuple[Flows, tuple[float, float]]:
    """The flows and, for each stock, the share of its inflow that spills over the box's edge.

    `shares` and `actions` are indexed [stage, x2, x1]. With interest, the spilled units of a stock
    that drifts are counted as held for ever. That is exact if it never comes down from the edge.
    """
    shape = *stage_counts(p), *shares.shape[1:]
    shares, actions = shares.reshape(shape), actions.reshape(shape)
    time = shares.sum(axis=(0, 1, 2))
    x2, x1 = (np.arange(size) for size in time.shape)
    room = (p.shelf_limit or np.inf) - x1

    def by_shelf(weights: Floats) -> Floats:
        sums: Floats = weights.reshape(-1, len(x1)).sum(axis=0)
        return sums

    # Each of these is by x1. A unit is finished, or a lot delivered, from the last of its stages.
    making = by_shelf(shares[:, -1] * (actions[:, -1] & MANUFACTURE > 0))
    made = p.manufacturing_rate * shares.shape[1] * making * (room >= 1)
    rebuilding = by_shelf(shares[:, :, -1, 1:] * (actions[:, :, -1, 1:] & REMANUFACTURE > 0))
    attempts = p.remanufacturing_rate * shares.shape[2] * rebuilding * (room >= 1)
    delivery_rate = (shares.shape[0] - 1) / (p.lead_time or 1)
    deliveries = delivery_rate * by_shelf(shares[-1]) * (room >= p.purchase_lot)

    finished = made + p.remanufacturing_yield * attempts
    bought = p.purchase_lot * deliveries.sum()
    supplied = finished.sum() + bought
    spilled1 = finished[-1] + deliveries @ np.maximum(x1 + p.purchase_lot - x1[-1], 0)
    # A batch is geometric, so a shelf of x1 leaves the share q^x1 of its units unmet.
    unmet = (1 - 1 / p.demand_batch) ** x1
    sold, lost = p.demand_rate * (by_shelf(time) @ np.array([1 - unmet, unmet]).T)
    disposed, spilled2 = _refused_and_spilled(p, shares, actions)
    accepted = max(p.return_rate - disposed, 0.0)
    mean1, mean2 = float(by_shelf(time) @ x1), float(time.sum(axis=1) @ x2)

    # Giving up stock takes no time. It is whatever came in and has not left in another way.
    bits = np.bitwise_or.reduce(actions, axis=None)
    cleared = supplied - sold - alpha * mean1 - spilled1 if bits & CLEAR else 0.0
    scrapped = accepted - attempts.sum() - alpha * mean2 - spilled2 if bits & SCRAP else 0.0
    spills = spilled1 / (supplied or 1), spilled2 / (accepted or 1)
    flows = {
        "sold": sold,
        "disposed": disposed,
        "manufactured": made.sum(),
        "remanufactured": attempts.sum(),
        "failed": (1 - p.remanufacturing_yield) * attempts.sum(),
        "bought": bought,
        "orders": deliveries.sum() + alpha * shares[1:].sum(),
        "lost": lost,
        "scrapped": scrapped if scrapped > _ROUNDING * accepted else 0.0,
        "cleared": cleared if cleared > _ROUNDING * supplied else 0.0,
        "serviceable": mean1 + (spilled1 / alpha if alpha and spills[0] * len(x1) > DRIFT else 0),
        "returns": mean2 + (spilled2 / alpha if alpha and spills[1] * len(x2) > DRIFT else 0),
    }
    return {name: float(rate) for name, rate in flows.items()}, spills


def _refused_and_spilled(p: Params, shares: Floats, actions: Actions) -> tuple[float, float]:
    """The returns per unit of time that are disposed of, and that spill over the top row.

    The units of a parcel are accepted one by one, until x2 reaches a row that refuses them.
    """
    rows = shares.shape[-2]
    refuses = actions & ACCEPT == 0
    if rows - 1 == p.return_limit:
        refuses[..., -1, :] = True
    if p.return_batch == 1:
        at_top = shares[..., -1, :][~refuses[..., -1, :]].sum()
        return p.return_rate * float((shares * refuses).sum()), p.return_rate * float(at_top)
    x2 = np.arange(rows, dtype=np.int32)[:, None]
    refusing_rows = np.where(refuses, x2, rows)[..., ::-1, :]
    stop = np.minimum.accumulate(refusing_rows, axis=-2)[..., ::-1, :]
    powers = (1 - 1 / p.return_batch) ** np.arange(rows)
    left_over = p.return_rate * shares * powers[np.minimum(stop, rows - 1) - x2]
    return float(left_over[stop < rows].sum()), float(left_over[stop == rows].sum())
