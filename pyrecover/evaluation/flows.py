"""The flows of units that follow from the time spent in each state, and what they are worth."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from pyrecover.model.events import FLOWS, STOCKS
from pyrecover.model.params import Params
from pyrecover.solver.pricing import Occupation

_SIGN_OF = {flow.account: flow.sign for flow in (*FLOWS, *STOCKS)}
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


def flows_of(p: Params, alpha: float, found: Occupation) -> tuple[Flows, tuple[float, float]]:
    """The flows and, for each stock, the share of its inflow that spills over the box's edge.

    With interest, the spilled units of a stock that drifts are counted as held for ever. That is
    exact if it never comes down from the edge.
    """
    flows, (right, top) = dict(found.flows), found.spilled
    supplied = flows["manufactured"] + flows["remanufactured"] - flows["failed"] + flows["bought"]
    spills = right / (supplied or 1), top / (max(p.return_rate - flows["disposed"], top) or 1)
    for stock, time, units, share in zip(STOCKS, found.times, found.spilled, spills, strict=True):
        held = units / alpha if alpha and share * len(time) > DRIFT else 0
        flows[stock.name] = float(time @ np.arange(len(time))) + held
    return flows, spills
