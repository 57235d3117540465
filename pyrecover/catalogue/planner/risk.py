"""The stock-out that no supply can prevent, and what rebuilding earns, from the mean rates.

The shelf is projected day by day, as in material requirements planning. Demand and returns come
at their expected rates, both lines work at full capacity, and orders arrive when they are due.
If the shelf runs out all the same before a new order could arrive, those sales will be lost
whatever is decided today. Only an open order that comes sooner can save them.
"""

import datetime
import math
from typing import Any

import numpy as np

from pyrecover.catalogue.planner.task import Actions, PlanTask
from pyrecover.model.problem import Floats
from pyrecover.model.valuation import rebuilding_gain, sale_margin
from pyrecover.policies import count
from pyrecover.reports.wording import day_in_words

DAYS_OF_YEAR = 365
# A line that falls behind is followed this far, or to the end of its forecast.
_DAYS_WITHOUT_SUPPLIER = 91
# The chart goes on for this long, so that it shows the arrival of today's order.
_DAYS_SHOWN_AFTER = 21


class Projection:
    """A product's expected flows in each day of the coming year, or until its sales end."""

    def __init__(self, task: PlanTask, actions: Actions) -> None:
        self._task, params, periods = task, task.params, task.outlook.periods
        days_per_unit = task.days_per_unit
        ends = np.round(days_per_unit * np.cumsum([period["duration"] for period in periods]))
        lead_time = math.ceil(days_per_unit * (params.lead_time or 0))
        days = int(ends[-1]) if task.outlook.stops else max(DAYS_OF_YEAR, lead_time)
        period_of_day = np.searchsorted(ends[:-1], np.arange(days), "right")

        def total(rate: str) -> Floats:
            """The units of a flow from today to the end of each day."""
            rates = [period.get(rate, getattr(params, rate)) for period in periods or [{}]]
            return np.cumsum(np.array(rates)[period_of_day] / days_per_unit, dtype=float)

        shelf, waiting = actions.kept(task.stocks)
        self._demand, capacity = total("demand_rate"), total("remanufacturing_rate")
        # The line loses a day of capacity for good whenever it has nothing to rebuild.
        idle = np.maximum.accumulate(capacity - waiting - total("return_rate"))
        self._rebuilt = capacity - np.maximum(idle, 0)
        supply = total("manufacturing_rate") + params.remanufacturing_yield * self._rebuilt
        self._orders = [(round(days_per_unit * due), units) for due, units in task.open_orders]
        for day, units in self._orders:
            supply[day:] += units
        supply[lead_time:] += actions.order
        balance = shelf - task.situation.backorders + supply - self._demand
        #: The units that are lost from today to the end of each day.
        self._lost = np.maximum(-np.minimum.accumulate(balance), 0)
        # Backorders wait for the next supply, so they are not lost.
        self._lost = np.minimum(self._lost, self._demand)
        foreseen = max([_DAYS_WITHOUT_SUPPLIER, *ends[-1:].astype(int)])
        self._horizon = min(max(lead_time, 1) if params.is_bought else foreseen, days)
        shown = (balance + self._lost)[: self._horizon + _DAYS_SHOWN_AFTER]
        self._shelf = np.maximum(np.append(shelf, shown), 0)

    def figures(self) -> dict[str, Any]:
        params, lost = self._task.params, self._lost[self._horizon - 1]
        good, year = params.remanufacturing_yield or 1, min(DAYS_OF_YEAR, len(self._lost)) - 1
        rebuilt = min(self._rebuilt[year], max(self._demand[year] - self._shelf[0], 0) / good)
        figures = {"rebuilding_earns": float(rebuilt * max(rebuilding_gain(params), 0))}
        if lost < 1 or sale_margin(params) <= 0:
            return figures | {"margin_at_risk": 0.0}
        first = int(np.argmax(self._lost > 0))
        return figures | {
            "runs_out_on": self._date(first).isoformat(),
            "margin_at_risk": float(lost * sale_margin(params)),
            "expedite": self._order_to_expedite(first),
        }

    def points(self) -> list[tuple[int, float]]:
        """The shelf by day, for a chart. Lines that can keep up will idle, so they have none."""
        if self._task.params.manufacturing_rate and self._lost[self._horizon - 1] < 1:
            return []
        return list(enumerate(self._shelf.round(1).tolist()))

    def _order_to_expedite(self, first: int) -> str | None:
        """The next open order after the stock-out, if sales are lost while it is on its way."""
        for due, units in self._orders:
            saved = min(self._lost[min(due, self._horizon) - 1], units) if due > first else 0
            if saved >= 1:
                due_on, by = (day_in_words(self._date(day)) for day in (due, first))
                request = f"Ask for the {count(units, 'units')} due on {due_on} to come by {by}."
                return f"{request} That saves about {saved:,.0f} sale{'s' if saved >= 1.5 else ''}."
        return None

    def _date(self, day: int) -> datetime.date:
        return self._task.today + datetime.timedelta(day)
