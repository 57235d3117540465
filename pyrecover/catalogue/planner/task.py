"""One product as a worker gets it, and the plans that can be made for it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pyrecover.catalogue.assessment import Task
from pyrecover.catalogue.planner.outlook import Outlook
from pyrecover.estimation.records import Record
from pyrecover.files.situations.read import Situation
from pyrecover.model.params import Params
from pyrecover.model.problem import Box
from pyrecover.planning.plan import plan_quietly
from pyrecover.planning.result import Plan


class PlanTask(NamedTuple):
    params: Params
    record: Record | None
    situation: Situation
    outlook: Outlook
    time_unit: str | None

    @property
    def identity(self) -> str:
        """All that decides the result, beside the settings of the run."""
        return f"{Task(self.params, self.record).identity} {self[2:]}"

    @property
    def stocks(self) -> Box:
        return self.situation.on_hand, self.situation.returns_on_hand

    @property
    def start(self) -> Box:
        """Today's stocks, less what has no room."""
        limits = self.params.shelf_limit, self.params.return_limit
        x1, x2 = (x if n is None else min(x, n) for x, n in zip(self.stocks, limits, strict=True))
        return x1, x2

    @property
    def has_order(self) -> bool:
        return bool(self.situation.on_order and self.params.purchase_lot)

    def planned(self, options: Mapping[str, Any], start: Box | None = None) -> Plan:
        """`options` are those of `plan`. It starts from today's stocks, unless others are given."""
        return plan_quietly(
            self.params,
            self.outlook.periods or None,
            start=start or self.start,
            after="stop" if self.outlook.stops else "continue",
            delivery_stage=int(self.has_order),
            **options,
        )

    def with_lost_sale_cost(self, cost: float) -> "PlanTask":
        return self._replace(params=self.params.replace(lost_sale_cost=cost))

    def with_demand_times(self, factor: float) -> "PlanTask":
        params = self.params
        # A discount factor applies per event, so it would move the interest with the demand.
        params = params.replace(demand_rate=factor * params.demand_rate, interest_rate=params.alpha)
        periods = [
            {name: factor * x if name == "demand_rate" else x for name, x in period.items()}
            for period in self.outlook.periods
        ]
        return self._replace(params=params, outlook=self.outlook._replace(periods=periods))
