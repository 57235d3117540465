"""All that `pyrecover plan` reports on one product."""

import math
from collections.abc import Mapping
from typing import Any

from pyrecover.catalogue.assessment import SteadyParts, Wanted
from pyrecover.catalogue.findings import Assessment, Findings, cause_of
from pyrecover.catalogue.planner.outlook import Outlook
from pyrecover.catalogue.planner.present_rule import gain_over
from pyrecover.catalogue.planner.reasons import Reasoning, actions_in_words, after_the_end
from pyrecover.catalogue.planner.task import PlanTask
from pyrecover.catalogue.planner.worth import (
    Actions,
    in_the_long_run,
    money_at_stake,
    scrapping_gain,
)
from pyrecover.errors import InputError
from pyrecover.evaluation.evaluate import long_run
from pyrecover.evaluation.fill_rate import (
    estimated_fill_rate,
    fill_rate_of_words,
    least_cost,
    require_supply,
    words_fall_short,
)
from pyrecover.files.situations.read import Situation
from pyrecover.model.params import FIELD_TABLE
from pyrecover.planning.result import Plan
from pyrecover.reports.action_columns import PERIOD_HEADINGS
from pyrecover.reports.attention import sorted_warnings
from pyrecover.reports.columns import min_max_numbers, rule_numbers
from pyrecover.reports.drawing import rule_zones
from pyrecover.reports.page import ERROR_SHARE, rule_part
from pyrecover.solver.solution import Solution
from pyrecover.text.formats import rough

# A plan builds ahead if its min is this many times that of today's rates alone.
_AHEAD = 1.2
# A fill rate below this needs attention, if it is capacity that is lacking.
_POOR_SERVICE = 0.9
# The cost at which the words meet a target is found to this share. Each trial fits them anew.
_PRECISION_FOR_WORDS = 0.3


def advise(task: PlanTask, wanted: Wanted, options: Mapping[str, Any]) -> Assessment:
    """It raises nothing, so that one product cannot stop the rest."""
    found = Findings()
    try:
        if task.outlook.stops and not task.outlook.periods:
            _sell_off(found, task)
        else:
            _Advice(found, task, options).add_all(wanted)
    except Exception as error:
        return Assessment.failure(cause_of(error))
    return found.assessment(strict=False)


def _sell_off(found: Findings, task: PlanTask) -> None:
    actions = Actions(scrap=task.situation.returns_on_hand, clear=task.situation.on_hand)
    found.figures |= _today(task, actions, keep=False) | {"min": 0, "max": 0}
    found.figures["reason"] = after_the_end(task)


def _today(task: PlanTask, actions: Actions, *, keep: bool) -> dict[str, Any]:
    return {f"{name}_now": units for name, units in actions._asdict().items()} | {
        "next_return": "keep" if keep else "dispose",
        "action": actions_in_words(actions),
        "money_at_stake": money_at_stake(actions, task.params),
        "start": task.stocks,
        "has_order": task.has_order,
    }


class _Advice:
    """Adds what a product's plan shows to the findings."""

    def __init__(self, found: Findings, task: PlanTask, options: Mapping[str, Any]) -> None:
        self._found, self._options = found, options
        #: The product at its own costs, and the most profitable plan for it.
        self._own_task, self._own_plan = task, task.planned(options)
        #: The same at the cost of a lost sale that meets its target.
        self._task, self._plan = task, self._own_plan
        if target := task.situation.target_fill_rate:
            self._meet(target)

    def add_all(self, wanted: Wanted) -> None:
        found, plan, situation = self._found, self._plan, self._task.situation
        if plan.periods:
            self._add_through_time(wanted)
        else:
            self._add_steady(wanted)
        low, high = (bound if math.isfinite(bound) else None for bound in plan.profit_bounds)
        found.figures |= {"profit": plan.profit, "certified": plan.certified}
        found.figures |= {"profit_low": low, "profit_high": high}
        self._add_today()
        self._add_shortage()
        if plan.today.scrap or plan.today.clear:
            found.attempt("gain from scrapping", self._add_scrapping_gain)
        if situation.current_min is not None or situation.current_max is not None:
            found.attempt("gain over current_min and current_max", self._add_gain_over_current)

    def _meet(self, target: float) -> None:
        """A target that is out of reach is named, and the most profitable plan stands."""
        task = self._own_task
        try:
            if not task.outlook.periods:
                require_supply(task.params, target)
            own, met = least_cost(self._at_lost_sale_cost, target, task.params)
        except InputError as error:
            self._found.concerns.append(f"{error} This plan is made without the target.")
            return
        if met.fill_rate < target:
            self._found.concerns.append(
                f"No plan reaches a fill rate of {100 * target:g}%: the most is "
                f"{met.fill_rate:.1%}. This one is the most profitable, without the target."
            )
            return
        if not task.outlook.periods:
            # A planner follows the words, and they may need a higher cost than the exact rule.
            params = task.params.replace(lost_sale_cost=met.lost_sale_cost)
            exact, met = least_cost(self._in_words, target, params, _PRECISION_FOR_WORDS)
            if met.fill_rate < target:
                met = exact
                self._found.concerns += words_fall_short(_steady(met.answer), target)
        if met.answer is not own.answer:
            self._task, self._plan = task.with_lost_sale_cost(met.lost_sale_cost), met.answer
            self._found.figures["target_lost_sale_cost"] = met.lost_sale_cost

    def _in_words(self, cost: float) -> tuple[Plan, float]:
        """A steady plan from today's stocks, and the fill rate of its words, if that is known."""
        task, plan = self._own_task, self._own_plan
        if cost != task.params.lost_sale_cost:
            plan = task.with_lost_sale_cost(cost).planned(self._options)
        filled = fill_rate_of_words(_with_todays_limits(plan))
        return plan, 1.0 if filled is None else filled

    def _at_lost_sale_cost(self, cost: float) -> tuple[Plan, float]:
        task, plan = self._own_task, self._own_plan
        if cost != task.params.lost_sale_cost:
            # The long run does not depend on today's stocks, and is quicker without them.
            task = task if plan.periods else task._replace(situation=Situation())
            plan = task.with_lost_sale_cost(cost).planned(self._options)
        filled = _fill_rate(plan)
        return plan, 1.0 if filled is None else filled

    def _add_steady(self, wanted: Wanted) -> None:
        found, plan = self._found, self._plan
        solution, task = _with_todays_limits(plan), self._task
        parts = SteadyParts(found, solution)
        parts.add_rule()
        # An exact evaluation can take longer than the solve, and only a target needs its digits.
        is_close_enough = task.params.demand_rate and not task.situation.target_fill_rate
        filled = estimated_fill_rate(solution) if is_close_enough else _fill_rate(plan)
        found.figures["fill_rate"] = filled
        if record := task.record:
            found.attempt("replay", lambda: parts.add_replay(solution.worded_rule, record))
        if self._plan is not self._own_plan:
            found.attempt("cost of the target", self._add_cost_of_target)
        if wanted.page:
            found.attempt("report's page", lambda: parts.add_page(simple_rule=True))
        if found.page:
            # The plan's own rule takes in today's stocks, however large.
            found.page["zones"] = rule_zones(plan.at(0).unbounded_rule)

    def _add_through_time(self, wanted: Wanted) -> None:
        found, plan = self._found, self._plan
        concerns, footnotes = sorted_warnings(plan)
        found.concerns += concerns
        found.footnotes += footnotes
        found.figures |= rule_numbers(plan.worded_rule) | {"limits_are_exact": None}
        found.figures |= {"rule": plan.rule, "fill_rate": _fill_rate(plan)}
        rows = [
            row | min_max_numbers(plan.at(period.start).worded_rule)
            for row, period in zip(plan.rows(), plan.periods, strict=True)
        ]
        found.lookup = [[row[name] for name in PERIOD_HEADINGS] for row in rows]
        if wanted.page:
            end = "what is left is sold off" if plan.after == "stop" else "its rates hold for ever"
            found.page = rule_part(plan.at(0).unbounded_rule, plan.worded_rule)
            found.page["footnotes"] = footnotes
            given = self._task.outlook.periods[0].keys() & FIELD_TABLE.keys()
            found.page["origins"] = dict.fromkeys(given, "the forecast, for its first period")
            found.page["plan"] = {
                "start": plan.start,
                "rows": [
                    {name: row[name] for name in (*PERIOD_HEADINGS, "duration")} for row in rows
                ],
                "words": plan.sentences(),
                "notes": [
                    "Min and max are those at the start of a period, and move within it.",
                    f"After the last period, {end}.",
                ],
            }

    def _add_today(self) -> None:
        task, today = self._task, self._plan.today
        no_room = [held - fits for held, fits in zip(task.stocks, task.start, strict=True)]
        # What a line has under way counts towards its level.
        make = today.make if task.has_order else max(today.make - task.situation.on_order, 0)
        actions = Actions(
            today.scrap + no_room[1], today.clear + no_room[0], today.order, make, today.rebuild
        )
        figures = self._found.figures
        figures |= _today(task, actions, keep=today.keep)
        if figures["min"] is None:
            self._add_min_max_without_limit(actions)
        binds, supplies = self._plan is not self._own_plan, figures["min"] != 0
        why = Reasoning(task, self._plan, actions, binds, supplies, self._builds_ahead)
        figures["reason"] = why.sentence()

    def _add_min_max_without_limit(self, actions: Actions) -> None:
        """An ERP needs figures even if supply should not stop. These call for today's units."""
        params = self._plan.params_at(0)
        lot = params.purchase_lot
        if not (lot or params.manufacturing_rate):
            self._found.figures |= {"min": 0, "max": 0}
        elif units := actions.make or lot:
            level = sum(self._plan.today.stocks) + units
            self._found.figures |= {"min": level, "max": level + max(lot - 1, 0)}
            self._found.remarks.append("Supply should not stop, so min is only today's level.")

    def _add_shortage(self) -> None:
        plan, filled = self._plan, self._found.figures.get("fill_rate")
        through_time = [period.params for period in plan.periods] or [plan.params]
        is_short = any(params.most_supply < params.demand_rate for params in through_time)
        if is_short and filled is not None and filled < _POOR_SERVICE:
            self._found.concerns.append(
                f"Supply cannot keep up with demand, so only {filled:.0%} of it will be met."
            )

    def _builds_ahead(self) -> bool:
        task = self._task
        as_now = PlanTask(self._plan.params_at(0), None, Situation(), Outlook(), task.time_unit)
        usual = _steady(as_now.planned(self._options)).worded_rule.min_max
        ours = self._found.figures["min"]
        return ours is None or ours > _AHEAD * (usual[0] if usual else 0)

    def _add_scrapping_gain(self) -> None:
        higher = self._task.with_demand_times(1 + ERROR_SHARE)
        gains = [scrapping_gain(task, self._plan, self._options) for task in (self._task, higher)]
        self._found.figures |= {"scrap_gain": gains[0], "scrap_gain_if_demand_up": gains[1]}

    def _add_cost_of_target(self) -> None:
        params = self._own_task.params
        own, met = (in_the_long_run(params, _steady(x)) for x in (self._own_plan, self._plan))
        self._found.figures["target_costs"] = max(own.profit_rate - met.profit_rate, 0.0)

    def _add_gain_over_current(self) -> None:
        params, situation = self._own_task.params, self._task.situation
        low, high = situation.current_min, situation.current_max
        if low is None or high is None:
            raise InputError("only one of the two is given.")
        gain = gain_over(low, high, self._plan, params)
        self._found.figures |= {"gain_over_current": gain.rate, "current_fill_rate": gain.fill_rate}
        if gain.error is not None:
            self._found.remarks.append(
                f"gain_over_current is simulated over the forecast, to within {rough(gain.error)}."
            )


def _steady(plan: Plan) -> Solution:
    assert plan.steady, "a plan that goes on has one"
    return plan.steady


def _with_todays_limits(plan: Plan) -> Solution:
    return _steady(plan).worded_as(plan.worded_rule)


def _fill_rate(plan: Plan) -> float | None:
    """Over the forecast, or else in the long run. None if nothing is demanded."""
    if not plan.periods and (filled := long_run(plan.params, _steady(plan)).fill_rate) is not None:
        return filled
    demand, lost = (sum(row[name] for row in plan.rows()) for name in ("demand", "lost"))
    return min(max(1 - lost / demand, 0.0), 1.0) if demand else None
