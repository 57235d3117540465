"""What a plan delivers and what it is worth: its service, and its gain over the alternatives."""

import math
from dataclasses import replace
from functools import cache

from pyrecover.catalogue.planner.policy import printed_limits
from pyrecover.catalogue.planner.task import Actions, PlanTask
from pyrecover.catalogue.results import Result
from pyrecover.errors import InputError
from pyrecover.evaluation.evaluate import Evaluation, long_run
from pyrecover.evaluation.fill_rate import estimated_fill_rate, least_cost
from pyrecover.model.events import LOST, SOLD
from pyrecover.model.params import Params
from pyrecover.model.valuation import stock_value
from pyrecover.planning.result import Plan
from pyrecover.policies import Policy, min_max_rule
from pyrecover.simulation.pricing import Figures, SimulatedCosts, schedule_course
from pyrecover.simulation.schedule import Schedule, Span

# The cost of a lost sale that meets a target is found to this share. Limits move less than it does.
_PRECISION = 0.1
# If the target is out of reach, the plan comes this close to the highest fill rate there is.
_NEARLY_THE_BEST = 0.002
# A run of this many events takes about 10 ms, and gives a fill rate to about a thousandth.
_EVENTS = 400_000
# Two policies meet the same demand, so this many runs give their difference to a few percent.
_RUNS = 100
# Money has lost nearly all its worth once the interest rate times the time reaches this.
_DISCOUNTED_AWAY = 10


def expected_fill_rate(plan: Plan) -> float | None:
    """Over the forecast, or else in the long run. It is None if nothing is demanded."""
    if plan.periods:
        demand, lost = (sum(row[name] for row in plan.rows()) for name in ("demand", "lost"))
        return min(max(1 - lost / demand, 0.0), 1.0) if demand else None
    if not plan.params.demand_rate:
        return None
    if plan.pack == 1 and not plan.params.has_fixed_lead_time and plan.steady:
        return estimated_fill_rate(plan.steady)
    costs = SimulatedCosts(plan.params, rate_error=plan.scenario.rate_error)
    return costs.figures(plan.worded_rule).fill_rate


def meet_target(task: PlanTask, own: Plan, found: Result) -> tuple[PlanTask, Plan]:
    """The task and its plan at the least cost of a lost sale that meets the product's target.

    `own` is the most profitable plan. With steady rates it is the printed limits that must meet
    the target, since a planner follows those.
    """
    target, params = task.situation.target_fill_rate, task.params
    if not target or not (params.demand_rate or own.periods):
        return task, own

    def with_cost(cost: float) -> PlanTask:
        return replace(task, params=params.replace(lost_sale_cost=cost))

    @cache
    def trial(cost: float) -> tuple[Plan, float]:
        plan = own if cost == params.lost_sale_cost else with_cost(cost).plan(near=own)
        if plan.periods:
            return plan, 1.0 if (filled := expected_fill_rate(plan)) is None else filled
        return plan, _long_run(params, printed_limits(plan), plan)[1]

    _, met = least_cost(trial, target, params, _PRECISION)
    if met.fill_rate < target:
        # The last fraction of a point would take any amount of stock.
        _, met = least_cost(trial, met.fill_rate - _NEARLY_THE_BEST, params, _PRECISION)
        found.say(
            f"Supply cannot reach the target of {100 * target:g}%. This plan gives the best "
            f"service that can be had, which is {met.fill_rate:.1%}."
        )
    found.figures["fill_rate"] = met.fill_rate
    if met.answer is own:
        return task, own
    found.figures["target_lost_sale_cost"] = met.lost_sale_cost
    if not own.periods:
        free, bound = (_long_run(params, printed_limits(x), x) for x in (own, met.answer))
        found.figures["target_costs"] = max(free[0] - bound[0], 0.0)
    return with_cost(met.lost_sale_cost), met.answer


def compare_with_current(task: PlanTask, plan: Plan, limits: Policy, found: Result) -> None:
    """Add the gain over the min and max in use, run as an ERP runs them, and their fill rate."""
    params, low, high = task.params, task.situation.current_min, task.situation.current_max
    if low is None:
        raise InputError("there is a current_max, but no current_min.")
    high = low if high is None else high
    if plan.periods:
        gain, filled = _gain_over_forecast(params, plan, low, high)
    else:
        theirs, filled = _long_run(*min_max_rule(params, low, high), plan)
        gain = _long_run(params, limits, plan)[0] - theirs
    found.figures |= {"gain_over_current": gain, "current_fill_rate": filled}


def _long_run(params: Params, limits: Policy, plan: Plan) -> tuple[float, float]:
    """The profit per unit of time after interest on stock, and the fill rate.

    They are exact if the product's `plan` is, and otherwise simulated.
    """
    figures: Evaluation | Figures | None = None
    if plan.pack == 1 and not params.has_fixed_lead_time:
        figures = long_run(params, limits, rough=True)
    if figures is None or figures.profit_rate is None:
        costs = SimulatedCosts(params, _EVENTS, rate_error=plan.scenario.rate_error)
        figures = costs.figures(limits)
    tied_up = stock_value(params, figures.mean_serviceable or 0, figures.mean_returns or 0)
    return (figures.profit_rate or 0) - params.alpha * tied_up, figures.fill_rate or 0


def _gain_over_forecast(params: Params, plan: Plan, low: int, high: int) -> tuple[float, float]:
    """Both policies are simulated on the same demand. What is left at the end counts at cost."""
    ours, end = plan.as_schedule(), plan.horizon
    # A target's cost of a lost sale is no real cost, so neither policy is charged with it.
    own = {"lost_sale_cost": params.lost_sale_cost}
    spans = [x._replace(params=plan.params_at(x.start).replace(**own)) for x in ours.spans]
    ours, spans = replace(ours, spans=spans), []
    for period in plan.periods:
        product, rule = min_max_rule(period.params.replace(**own), low, high)
        spans.append(Span(period.start, rule, product))
    earned, _ = _simulated(ours, end, plan.pack)
    theirs, filled = _simulated(replace(ours, spans=spans), end, plan.pack)
    annuity = params.alpha / -math.expm1(-params.alpha * end)
    return annuity * (earned - theirs), filled


def gain_from_giving_up(task: PlanTask, given_up: Actions) -> float:
    """What giving up that stock today earns over keeping it, if none is given up later.

    The plans for both stocks are simulated on the same demand. Once the larger stock has run down,
    they earn the same.
    """
    before = task.keeping_all().plan()
    after = task.keeping_all().plan(given_up.kept(task.stocks), near=before)
    (shelf, waiting), end, p = before.start, before.horizon, before.params_at(before.horizon)
    if not task.outlook.stops:
        outflows = p.demand_rate - p.return_rate, p.remanufacturing_rate - p.return_rate
        queues = zip((shelf + waiting + task.situation.on_order, waiting), outflows, strict=True)
        running_down = max(units / max(rate, 1e-9) for units, rate in queues)
        end += min(2 * running_down, _DISCOUNTED_AWAY / p.alpha)
    earned, kept = (_simulated(x.as_schedule(), end, after.pack)[0] for x in (after, before))
    return given_up.proceeds(task.params) + earned - kept


def _simulated(schedule: Schedule, end: float, pack: int) -> tuple[float, float]:
    """The discounted profit up to `end`, with any stock that is left at cost, and the fill rate."""
    course, params = schedule_course(schedule, [end], _RUNS, pack=pack), schedule.params
    profit, sold, lost = course.profit[-1], course.units[SOLD][-1], course.units[LOST][-1]
    if params and not schedule.stops:
        profit += math.exp(-params.alpha * end) * stock_value(params, *course.stocks[-1, :2])
    return float(profit), float(sold / (sold + lost)) if lost else 1.0
