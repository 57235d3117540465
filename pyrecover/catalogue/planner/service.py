"""A target for the fill rate, and the planner's own min and max against the plan."""

import math
from dataclasses import replace

from pyrecover.catalogue.findings import Findings
from pyrecover.catalogue.planner.giving_up import printed_limits
from pyrecover.catalogue.planner.task import PlanTask
from pyrecover.errors import InputError
from pyrecover.evaluation.evaluate import Evaluation, long_run
from pyrecover.evaluation.fill_rate import estimated_fill_rate, least_cost
from pyrecover.model.events import LOST, SOLD
from pyrecover.model.params import Params
from pyrecover.model.valuation import stock_value
from pyrecover.planning.result import Plan
from pyrecover.policies import Policy, min_max_rule
from pyrecover.simulation.pricing import Figures, SimulatedCosts, schedule_course
from pyrecover.simulation.schedule import Span

# The cost of a lost sale that meets a target is found to this share. Limits move less than it does.
_PRECISION = 0.1
# A run of this many events takes about 10 ms, and gives a fill rate to about a thousandth.
_EVENTS = 400_000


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


def meet_target(task: PlanTask, own: Plan, found: Findings) -> tuple[PlanTask, Plan]:
    """The task and its plan at the least cost of a lost sale that meets the product's target.

    `own` is the most profitable plan. With steady rates it is the printed limits that must meet
    the target, since a planner follows those.
    """
    target, params = task.situation.target_fill_rate, task.params
    if not target or not expected_fill_rate(own):
        return task, own

    def with_cost(cost: float) -> PlanTask:
        return replace(task, params=params.replace(lost_sale_cost=cost))

    def trial(cost: float) -> tuple[Plan, float]:
        plan = own if cost == params.lost_sale_cost else with_cost(cost).plan(near=own)
        if plan.periods:
            return plan, expected_fill_rate(plan) or 0.0
        return plan, _long_run(params, printed_limits(plan), plan)[1]

    _, met = least_cost(trial, target, params, _PRECISION)
    found.figures["fill_rate"] = met.fill_rate
    if met.fill_rate < target:
        found.say(
            f"Supply cannot reach the target of {100 * target:g}%. This plan gives the best "
            f"service that can be had, which is {met.fill_rate:.1%}."
        )
    if met.answer is own:
        return task, own
    found.figures["target_lost_sale_cost"] = met.lost_sale_cost
    if not own.periods:
        free, bound = (_long_run(params, printed_limits(x), x) for x in (own, met.answer))
        found.figures["target_costs"] = max(free[0] - bound[0], 0.0)
    return with_cost(met.lost_sale_cost), met.answer


def compare_with_current(task: PlanTask, plan: Plan, limits: Policy, found: Findings) -> None:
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
        figures = SimulatedCosts(params, _EVENTS, rate_error=plan.scenario.rate_error).figures(
            limits
        )
    tied_up = stock_value(params, figures.mean_serviceable or 0, figures.mean_returns or 0)
    return (figures.profit_rate or 0) - params.alpha * tied_up, figures.fill_rate or 0


def _gain_over_forecast(params: Params, plan: Plan, low: int, high: int) -> tuple[float, float]:
    """Both policies are simulated on the same demand. What is left at the end counts at cost."""
    ours, end = plan.as_schedule(), plan.horizon
    # A target's cost of a lost sale is no real cost, so neither policy is charged with it.
    own = {"lost_sale_cost": params.lost_sale_cost}
    ours = replace(ours, spans=[x._replace(params=x.params.replace(**own)) for x in ours.spans])
    spans = []
    for period in plan.periods:
        product, rule = min_max_rule(period.params.replace(**own), low, high)
        spans.append(Span(period.start, rule, product))
    profits = []
    for schedule in ours, replace(ours, spans=spans):
        course = schedule_course(schedule, [end])
        left = 0.0 if schedule.stops else stock_value(params, *course.stocks[-1, :2])
        profits.append(float(course.profit[-1] + math.exp(-params.alpha * end) * left))
    sold, lost = course.units[SOLD][-1], course.units[LOST][-1]
    annuity = params.alpha / -math.expm1(-params.alpha * end)
    return annuity * (profits[0] - profits[1]), float(sold / (sold + lost)) if lost else 1.0
