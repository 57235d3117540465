"""Today's actions in words, and the reason for them."""

import datetime
from collections.abc import Mapping
from typing import Any

from pyrecover.catalogue.planner.giving_up import HEDGE, Decided
from pyrecover.catalogue.planner.task import Actions, PlanTask
from pyrecover.model.valuation import sale_margin
from pyrecover.policies import count
from pyrecover.reports.wording import day_in_words
from pyrecover.text.formats import rough

# Demand that differs from today's by less than this factor is not worth a mention.
_CHANGE = 1.25


def actions_in_words(actions: Actions) -> str:
    nouns = {"scrap": "returns", "clear": "units"}
    parts = [
        f"{verb} {count(units, nouns.get(verb, ''))}".strip()
        for verb, units in actions._asdict().items()
        if units
    ]
    return f"{_listed(parts or ['nothing to do']).capitalize()}."


class Reasons:
    """The sentences that explain one product's advice. `figures` is its row so far."""

    def __init__(self, task: PlanTask, decided: Decided, figures: Mapping[str, Any]) -> None:
        self._task, self._decided, self._figures = task, decided, figures
        self._plan, self._now = decided.plan, decided.plan.params_at(0)

    def __str__(self) -> str:
        """What is at risk comes first, then what cannot be undone, and then the routine."""
        parts = self._stock_out(), self._end(), self._surplus(), self._supply(), self._rebuilding()
        return " ".join(filter(None, parts))

    def _stock_out(self) -> str | None:
        if not (day := self._figures.get("runs_out_on")):
            return None
        cause = "demand is more than the lines can supply"
        if self._now.is_bought:
            cause = "a new order cannot arrive by then"
        return f"Stock runs out on {day_in_words(datetime.date.fromisoformat(day))}, and {cause}."

    def _end(self) -> str | None:
        if not (self._task.outlook.stops and (last_day := self._task.situation.discontinue_on)):
            return None
        left = round(sum(row["demand"] for row in self._plan.rows()))
        return f"Sales end on {day_in_words(last_day)}, after about {count(left, 'more units')}."

    def _surplus(self) -> str | None:
        (shelf, waiting), (scrap, clear, *_) = self._task.stocks, self._decided.given_up
        parts = []
        if scrap:
            parts.append(f"{_only(waiting - scrap)} of the {count(waiting, 'returns')}")
        if clear:
            parts.append(f"{_only(shelf - clear)} of the {shelf:,} on the shelf")
        if not parts:
            spared = "More is in stock than demand calls for, but it is kept in case sales recover."
            return spared if self._decided.has_spared else None
        if self._plan.start == self._task.fitting(self._task.stocks):
            return f"There is room for {_listed(parts)}."
        return (
            f"Even with {HEDGE - 1:.0%} more than the highest plausible demand, {_listed(parts)} "
            "would repay the cost of holding them."
        )

    def _supply(self) -> str | None:
        figures, now, plan = self._figures, self._now, self._plan
        if not (now.is_bought or now.manufacturing_rate):
            return "There is no line or supplier for new units."
        if not (figures["order_now"] or figures["make_now"]):
            if not now.manufacturing_rate and self._is_too_late(now.lead_time or 0):
                return "An order would arrive after the last sale."
            if sale_margin(now) <= 0:
                return "A new unit costs more than it earns."
            if any(self._decided.given_up):
                return None
            if not figures["min"]:
                return f"{self._held()}, so no new units are needed for {self._demand()}."
            return f"{self._held()}, which is not below the min of {figures['min']:,}."
        is_ending = figures["order_now"] and self._task.outlook.stops
        if is_ending and round(sum(row["orders"] for row in plan.rows())) <= 1:
            return f"{self._held()}, so this is likely the last buy."
        purpose = "covers"
        if "target_lost_sale_cost" in figures:
            purpose = f"aims to fill {100 * figures['target_fill_rate']:g}% of"
        return f"{self._held()}. The min of {figures['min']:,} {purpose} {self._demand()}."

    def _rebuilding(self) -> str | None:
        if self._figures["rebuild_now"] and not self._figures["make_now"]:
            return "The shelf is low enough for rebuilding to pay now."
        return None

    def _is_too_late(self, lead_time: float) -> bool:
        return self._task.outlook.stops and lead_time >= self._plan.horizon

    def _held(self) -> str:
        situation = self._task.situation
        shelf, waiting = self._decided.given_up.kept(self._task.stocks)
        others = {
            "on order": situation.on_order,
            "returns waiting": waiting,
            "owed to customers": situation.backorders,
        }
        parts = [count(units, what) for what, units in others.items() if units]
        return f"You have {_listed([f'{shelf:,} on the shelf', *parts])}"

    def _demand(self) -> str:
        """The demand that the min has to cover."""
        now, periods, unit = self._now, self._plan.periods, self._task.time_unit or "time unit"
        if lead_time := now.lead_time if now.is_bought else 0:
            # The last period's rate holds on, unless sales end with it.
            last = periods[-1].params.demand_rate if periods else now.demand_rate
            units = sum(
                x.params.demand_rate * (min(x.end, lead_time) - min(x.start, lead_time))
                for x in periods
            )
            if not self._task.outlook.stops:
                units += last * max(lead_time - self._plan.horizon, 0)
            return f"a demand of about {units:,.0f} in the lead time of {lead_time:.3g} {unit}s"
        usual = f"a demand of {rough(now.demand_rate)} per {unit}"
        peak = max(periods, key=lambda period: period.params.demand_rate, default=None)
        if not peak or peak.params.demand_rate < max(_CHANGE * now.demand_rate, now.most_supply):
            return usual
        return (
            f"{usual}, which rises to {rough(peak.params.demand_rate)} by {peak.label}. The lines "
            "cannot keep up then, so stock is built ahead"
        )


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _only(units: int) -> str:
    return f"only {units:,}" if units else "none"
