"""What a plan delivers and what it is worth: its service, and its gain over the alternatives."""

import math
from dataclasses import replace
from functools import cache

from pyrecover.catalogue.planner.policy import printed_limits
from pyrecover.catalogue.planner.task import Actions, PlanTask
from pyrecover.catalogue.results import Result
from pyrecover.errors import InputError
from pyrecover.evaluation.fill_rate import ROUGH_PRECISION, figures_of, least_cost, solved_fill_rate
from pyrecover.model.events import LOST, SOLD
from pyrecover.model.params import Params
from pyrecover.model.valuation import stock_value
from pyrecover.planning.result import Plan
from pyrecover.policies import Policy, min_max_rule
from pyrecover.simulation.pricing import schedule_course
from pyrecover.simulation.schedule import Schedule, Span

# If the target is out of reach, the plan comes this close to the highest fill rate there is.
_NEARLY_THE_BEST = 0.002
# A run of this many events takes about 10 ms, and gives a fill rate to about a thousandth.
# The second figure is enough for one that is only shown.
_EVENTS, _EVENTS_TO_SHOW = 400_000, 50_000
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
    if plan.known_steady and plan.known_steady.pack == plan.pack == 1:  # This takes no more work.
        return solved_fill_rate(plan.known_steady)
    return _long_run(plan.params, plan.worded_rule, plan, _EVENTS_TO_SHOW)[1]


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
    def plan_at(cost: float) -> Plan:
        return own if cost == params.lost_sale_cost else with_cost(cost).plan()

    @cache
    def fill_at(cost: float) -> float:
        if (plan := plan_at(cost)).periods:
            return 1.0 if (filled := expected_fill_rate(plan)) is None else filled
        return _long_run(params, printed_limits(plan), plan)[1]

    cost, filled = least_cost(fill_at, target, params, ROUGH_PRECISION)
    if filled < target:
        # The last fraction of a point would take any amount of stock.
        cost, filled = least_cost(fill_at, filled - _NEARLY_THE_BEST, params, ROUGH_PRECISION)
        found.say(
            f"Supply cannot reach the target of {100 * target:g}%. This plan gives the best "
            f"service that can be had, which is {filled:.1%}."
        )
    found.figures["fill_rate"] = filled
    if cost == params.lost_sale_cost:
        return task, own
    found.figures["target_lost_sale_cost"] = cost
    if not own.periods:
        free, bound = (_long_run(params, printed_limits(x), x) for x in (own, plan_at(cost)))
        found.figures["target_costs"] = max(free[0] - bound[0], 0.0)
    return with_cost(cost), plan_at(cost)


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


def _long_run(
    params: Params, limits: Policy, plan: Plan, events: int = _EVENTS
) -> tuple[float, float]:
    """The profit per unit of time after interest on stock, and the fill rate."""
    figures = figures_of(params, limits, plan.pack, plan.scenario.rate_error, events)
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
    after = task.keeping_all().plan(given_up.kept(task.stocks))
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
