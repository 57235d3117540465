"""What flows of units are worth."""

from dataclasses import astuple, dataclass
from typing import Self

from pyrecover.evaluation.exact.occupancy import Flows
from pyrecover.model.params import Params


@dataclass(frozen=True)
class Breakdown:
    """Revenues and costs per unit of time. A disposal fee is a negative salvage revenue."""

    sales_revenue: float
    salvage_revenue: float
    manufacturing_cost: float
    remanufacturing_cost: float
    serviceable_holding_cost: float
    return_holding_cost: float

    @classmethod
    def of(cls, params: Params, flows: Flows) -> Self:
        return cls(
            params.price * flows.sold,
            params.salvage_value * flows.disposed + 0.0,
            params.manufacturing_cost * flows.manufactured,
            params.remanufacturing_cost * flows.remanufactured,
            params.serviceable_holding_cost * flows.serviceable,
            params.return_holding_cost * flows.returns,
        )

    @property
    def profit(self) -> float:
        sales, salvage, *costs = astuple(self)
        return float(sales + salvage - sum(costs))
