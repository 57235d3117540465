"""Today's actions in words, and the reason for them."""

import datetime
from collections.abc import Mapping
from typing import Any

from pyrecover.catalogue.planner.giving_up import HEDGE, Decided
from pyrecover.catalogue.planner.task import Actions, PlanTask
from pyrecover.model.params import Params
from pyrecover.policies import count
from pyrecover.reports.wording import day_in_words
from pyrecover.text.formats import rough

# Demand that differs from today's by less than this factor is not worth a mention.
_CHANGE = 1.25
# From this mean size on, it is the size of orders that calls for most of the safety stock.
_LARGE_ORDER = 3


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
        self._unit = task.time_unit or "time unit"
        self._plan, self._now = decided.plan, decided.plan.params_at(0)

    def __str__(self) -> str:
        """What is at risk comes first, then what cannot be undone, and then the routine."""
        sentences = self._stock_out(), self._end(), self._surplus(), self._supply()
        return " ".join(filter(None, sentences))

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
            spared = "Some stock is surplus, but it is kept in case demand is higher than expected."
            is_short = self._figures.get("runs_out_on")
            return spared if self._decided.has_spared and not is_short else None
        if self._plan.start == self._task.fitting(self._task.stocks):
            return f"There is room for {_listed(parts)}."
        return (
            f"Even with {HEDGE - 1:.0%} more than the highest plausible demand, {_listed(parts)} "
            "would repay the cost of holding them."
        )

    def _supply(self) -> str | None:
        figures, now, plan = self._figures, self._now, self._plan
        is_ending = figures["order_now"] and self._task.outlook.stops
        if is_ending and round(sum(row["orders"] for row in plan.rows())) <= 1:
            return f"{self._held()}, so this is likely the last buy."
        if figures["order_now"]:
            return f"{self._held()}. {self._lead_time_cover()}"
        if figures["make_now"]:
            return f"{self._held()}. {self._buffer()}"
        if not (now.is_bought or now.manufacturing_rate):
            return "There is no line or supplier for new units."
        if figures["min"] is None:
            return "The line may not idle, so it has no min."
        is_too_late = self._task.outlook.stops and (now.lead_time or 0) >= plan.horizon
        if is_too_late and not now.manufacturing_rate:
            return "An order would arrive after the last sale."
        if not (figures["min"] or plan.periods or self._decided.limits.min_max):
            return f"At a demand of {self._rate(now)}, new units would cost more than they earn."
        if any(self._decided.given_up):
            return None
        if figures["min"]:
            return f"{self._held()}, which is not below the min of {figures['min']:,}."
        return f"{self._held()}, and more would not pay yet at a demand of {self._rate(now)}."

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

    def _lead_time_cover(self) -> str:
        """The parts of a bought product's min."""
        plan, lead_time, level = self._plan, self._now.lead_time or 0.0, self._figures["min"]
        units = sum(
            period.params.demand_rate * max(min(period.end, lead_time) - period.start, 0)
            for period in plan.periods
        )
        if not self._task.outlook.stops:
            units += plan.params_at(plan.horizon).demand_rate * max(lead_time - plan.horizon, 0)
        text = f"About {units:,.0f} will sell in the lead time of {lead_time:.3g} {self._unit}"
        text += "" if lead_time == 1 else "s"
        if (safety := level - round(units)) <= 0:
            allowing = ", allowing for returns" if self._now.return_rate else ""
            return f"{text}, and the min is {level:,}{allowing}."
        return f"{text}, and the min of {level:,} adds {safety:,} {self._purpose()}."

    def _buffer(self) -> str:
        """Why a made product's min is what it is."""
        now, level = self._now, self._figures["min"]
        peak = max(self._plan.periods, key=lambda period: period.params.demand_rate, default=None)
        usual = max(_CHANGE * now.demand_rate, (peak.params if peak else now).most_supply)
        if peak and peak.params.demand_rate > usual:
            return (
                f"Demand rises from {rough(now.demand_rate)} to {self._rate(peak.params)} by "
                f"{peak.label}, which is more than the lines can supply, so stock is built ahead."
            )
        rate = self._rate(now if self._plan.periods else self._task.params)
        return f"Demand is {rate}, and the min of {level:,} is held {self._purpose()}."

    def _purpose(self) -> str:
        target = self._task.situation.target_fill_rate
        if target and "target_lost_sale_cost" in self._figures:
            return f"for the target of {100 * target:g}%"
        risks = ["large orders" if self._now.demand_batch >= _LARGE_ORDER else "chance"]
        if self._plan.scenario.rate_error:
            risks.append("an uncertain rate")
        return f"as safety stock against {_listed(risks)}"

    def _rate(self, params: Params) -> str:
        return f"{rough(params.demand_rate)} per {self._unit}"


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _only(units: int) -> str:
    return f"only {units:,}" if units else "none"
