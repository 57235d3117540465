"""What flows of units are worth."""

from dataclasses import dataclass
from typing import Self

from pyrecover.evaluation.exact.occupancy import Flows
from pyrecover.model.events import FLOWS, STOCKS
from pyrecover.model.params import Params

_SIGN_OF = {flow.account: flow.sign for flow in (*FLOWS, *STOCKS)}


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
            accounts[flow.account] += flow.sign * flow.worth(params) * getattr(flows, flow.name)
        return cls(**accounts)

    @property
    def profit(self) -> float:
        """The revenues less the costs."""
        return float(sum(_SIGN_OF[account] * amount for account, amount in vars(self).items()))


def worth_of_flows(params: Params) -> list[float]:
    """What one of each field of `Flows` adds to the profit."""
    worth = {flow.name: flow.worth(params) for flow in (*FLOWS, *STOCKS)}
    return [worth[name] for name in Flows._fields]
