"""Today's actions in words, and the reason for them in one sentence."""

from collections.abc import Callable
from dataclasses import dataclass

from pyrecover.catalogue.planner.task import PlanTask
from pyrecover.catalogue.planner.worth import Actions
from pyrecover.planning.result import Plan
from pyrecover.reports.figures import day_in_words
from pyrecover.text.formats import rough

# Demand that rises or falls by less than this factor is not worth a mention.
_CHANGE = 1.25
# Fewer expected orders than this, today's among them, round to one.
_ONE_ORDER = 1.5


def actions_in_words(actions: Actions) -> str:
    scrap, clear, order, make, rebuild = actions
    parts = [
        scrap and f"scrap {_counted(scrap, 'return')}",
        clear and f"clear {_counted(clear, 'unit')}",
        order and f"order {order:,}",
        make and f"make {make:,}",
        rebuild and f"rebuild {rebuild:,}",
    ]
    return f"{_listed([part for part in parts if part] or ['nothing to do']).capitalize()}."


def after_the_end(task: PlanTask) -> str:
    assert task.situation.discontinue_on
    rest = "what is left goes" if any(task.stocks) else "no stock is needed"
    return f"Sales ended on {day_in_words(task.situation.discontinue_on)}, so {rest}."


@dataclass(frozen=True)
class Reasoning:
    task: PlanTask
    plan: Plan
    actions: Actions
    #: Whether the target for the fill rate takes more stock than pays.
    target_binds: bool
    #: Whether the rule makes or orders at any stock.
    supplies: bool
    #: Whether the plan holds more than today's rates alone would call for. It costs a solve.
    builds_ahead: Callable[[], bool]

    def sentence(self) -> str:
        """The first that applies: what cannot be undone comes before what is routine."""
        text = self._surplus() or self._last_supply() or self._season() or self._routine()
        return f"{text[0].upper()}{text[1:]}."

    def _surplus(self) -> str | None:
        (shelf, waiting), (scrap, clear, *_) = self.task.stocks, self.actions
        if not (scrap or clear):
            return None
        parts = [
            scrap and f"{_some(waiting - scrap)} of the {_counted(waiting, 'return')}",
            clear and f"{_some(shelf - clear)} of the {shelf:,} on the shelf",
        ]
        kept = " and ".join(part for part in parts if part)
        if self.plan.today.stocks == self.task.start:
            return f"there is room for {kept}"
        return f"{self._prospect()}, so {kept} will repay the cost of holding them"

    def _prospect(self) -> str:
        if self.task.outlook.stops:
            return self._end()
        now = self.plan.params_at(0)
        lowest = min(self.plan.periods, key=lambda x: x.params.demand_rate, default=None)
        if lowest and _CHANGE * lowest.params.demand_rate < now.demand_rate:
            then = self._rate(lowest.params.demand_rate)
            return f"demand falls from {rough(now.demand_rate)} to {then} by {lowest.label}"
        coming = f" and {rough(now.return_rate)} more come back" if now.return_rate else ""
        return f"demand is {self._rate(now.demand_rate)}{coming}"

    def _end(self) -> str:
        assert self.task.situation.discontinue_on
        left = round(sum(row["demand"] for row in self.plan.rows()))
        last_day = day_in_words(self.task.situation.discontinue_on)
        return f"sales end on {last_day}, after about {_counted(left, 'more unit')}"

    def _last_supply(self) -> str | None:
        if not self.task.outlook.stops:
            return None
        orders = sum(row["orders"] for row in self.plan.rows())
        if self.actions.order and orders < _ONE_ORDER:
            return f"{self._end()}, so this is likely the last buy"
        return f"{self._end()}, and {self._held()}"

    def _season(self) -> str | None:
        peak = max(self.plan.periods, key=lambda x: x.params.demand_rate, default=None)
        now, (*_, order, make, rebuild) = self.plan.params_at(0).demand_rate, self.actions
        if not (peak and (order or make or rebuild) and peak.params.demand_rate > _CHANGE * now):
            return None
        rise = f"demand rises from {rough(now)} to {self._rate(peak.params.demand_rate)}"
        return f"{rise} by {peak.label}, so stock is built ahead" if self.builds_ahead() else None

    def _routine(self) -> str:
        situation, actions = self.task.situation, self.actions
        demand = f"{self._held()} for a demand of {self._rate(self.plan.params_at(0).demand_rate)}"
        if not any(actions):
            if not self.supplies:
                now = self.plan.params_at(0)
                has_source = now.manufacturing_rate or now.purchase_lot
                lack = "new units would not pay" if has_source else "there is no line or supplier"
                return f"{demand}, and {lack}"
            waits = self.task.has_order
            return f"{demand}, {'so wait for the delivery' if waits else 'which is enough for now'}"
        if self.target_binds and situation.target_fill_rate:
            return f"{demand}, too few to fill {100 * situation.target_fill_rate:g}% of it"
        if actions.order:
            return f"{demand}, too few to cover the wait for a delivery"
        if not actions.make:
            return f"{demand}, and the line has to start now to have the returns ready in time"
        return f"{demand}, so few that lost sales would cost more than further stock"

    def _held(self) -> str:
        (shelf, waiting), on_order = self.task.stocks, self.task.situation.on_order
        more = [_counted(waiting, "return")] * bool(waiting) + ["an order out"] * bool(on_order)
        return f"you have {_listed([f'{shelf:,} on the shelf', *more])}"

    def _rate(self, rate: float) -> str:
        return f"{rough(rate)} per {self.task.time_unit or 'unit of time'}"


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _some(count: int) -> str:
    return f"only {count:,}" if count else "none"


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
