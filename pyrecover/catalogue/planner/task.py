"""One product as a worker gets it, and the plans that can be made for it."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from pyrecover.catalogue.planner.outlook import Outlook
from pyrecover.estimation.allowances import with_allowances
from pyrecover.estimation.records import Record
from pyrecover.files.readers.situation import Situation
from pyrecover.model.events import CLEARED
from pyrecover.model.params import Params
from pyrecover.model.problem import Box
from pyrecover.planning.plan import plan_quietly
from pyrecover.planning.result import Plan


class Actions(NamedTuple):
    """What to do today, in units."""

    scrap: int = 0
    clear: int = 0
    order: int = 0
    make: int = 0
    rebuild: int = 0

    def kept(self, stocks: Box) -> Box:
        """What is left of the shelf and of the waiting returns."""
        return stocks[0] - self.clear, stocks[1] - self.scrap

    def proceeds(self, params: Params) -> float:
        """What the scrapped returns and the cleared units fetch."""
        return self.scrap * params.salvage_value + self.clear * CLEARED.worth(params)


@dataclass(frozen=True)
class PlanTask:
    """All that decides the advice for one product."""

    #: With the usual rates, which hold wherever the outlook gives none.
    params: Params
    situation: Situation
    outlook: Outlook
    today: datetime.date
    #: The keyword arguments of `plan`: control, tol and threads.
    options: Mapping[str, Any]
    #: The unit of the rates, if any file names it, and its length in days.
    time_unit: str | None
    days_per_unit: float
    #: What the sales log says of the product.
    record: Record | None
    #: Whether an estimated demand is held below what a line can supply.
    caps_demand: bool = True

    @property
    def stocks(self) -> Box:
        return self.situation.on_hand, self.situation.returns_on_hand

    @property
    def may_give_up(self) -> bool:
        return "scrapping" in self.options["control"]

    @property
    def open_orders(self) -> list[tuple[float, int]]:
        """The time from now at which each is due, and its units, in order of time.

        One that is overdue is expected at once, and one without a date in half a lead time.
        """
        orders = []
        for units, due in self.situation.orders:
            time = (self.params.lead_time or 0.0) / 2
            if due:
                time = max((due - self.today).days, 0) / self.days_per_unit
            orders.append((time, units))
        return sorted(orders)

    @property
    def free_orders(self) -> list[tuple[float, int]]:
        """The supplier's open orders, less the first units, which backorders will take."""
        free, owed = [], self.situation.backorders
        for time, units in self.open_orders if self.params.is_bought else ():
            if units > owed:
                free.append((time, units - owed))
            owed = max(owed - units, 0)
        return free

    def fitting(self, stocks: Box) -> Box:
        """`stocks`, less what has no room."""
        limits = self.params.shelf_limit, self.params.return_limit
        x1, x2 = (x if n is None else min(x, n) for x, n in zip(stocks, limits, strict=True))
        return x1, x2

    def plan(self, stocks: Box | None = None) -> Plan:
        """The optimal plan from today's stocks, or from `stocks`."""
        capped, rate_error = self.params, 0.0
        if self.record:
            capped, rate_error = with_allowances(self.params, self.record.estimate)
        plan = plan_quietly(
            capped if self.caps_demand else self.params,
            self.outlook.periods or None,
            start=self.fitting(stocks or self.stocks),
            on_order=self.free_orders or 0,
            after="stop" if self.outlook.stops else "continue",
            rate_error=rate_error,
            **self.options,
        )
        return replace(plan, todays_limits=plan.worded_rule)  # so that the card gives the actions

    def keeping_all(self) -> Self:
        """The same task, in which no stock that is held may be given up."""
        control = tuple(name for name in self.options["control"] if name != "scrapping")
        return replace(self, options={**self.options, "control": control})
