"""The hedge before giving up stock.

Scrapping a return or selling off a unit cannot be undone, and it can always be done later. So
when the optimal plan gives up stock, a second plan is made for a demand 25% above the highest
plausible rate. Only what both plans give up goes today. The other actions then come from the
optimal plan for the stock that is kept. The refusal of the next return is hedged in the same way.
"""

from dataclasses import replace
from typing import NamedTuple

from pyrecover.catalogue.planner.policy import printed_limits
from pyrecover.catalogue.planner.task import Actions, PlanTask
from pyrecover.model.decisions import ACCEPTING, CLEARING, SCRAPPING
from pyrecover.model.valuation import rebuilding_gain
from pyrecover.planning.result import Plan
from pyrecover.policies import Policy

HEDGE = 1.25


class Decided(NamedTuple):
    """What to do today, once the hedge has had its say."""

    #: The optimal plan for the stock that is kept.
    plan: Plan
    #: The limits to print. They give up stock only if that is done today.
    limits: Policy
    #: Scrapping and clearing. The other actions are in `plan.today`.
    given_up: Actions = Actions()
    #: Whether the hedge has kept stock that the optimal plan would have given up.
    has_spared: bool = False


def hedged(task: PlanTask) -> PlanTask:
    """The task with 25% more than the highest plausible demand, in every period.

    A forecast counts where it is higher than that. It counts where it is lower only if the
    product has a last day of sales, and the period is not one that was padded with a zero.
    """
    params, outlook, highest = task.params, task.outlook, task.params.demand_rate
    if task.record:
        estimate = task.record.estimate
        highest = max(highest, estimate.intervals["demand_rate"][1], estimate.year_rate)
    periods = []
    for period in outlook.periods:
        rate = period.get("demand_rate", 0)
        rate = rate if rate and outlook.stops else max(rate, highest)
        periods.append({**period, "demand_rate": HEDGE * rate})
    # A discount factor applies per event, so it would move the interest with the demand.
    params = params.replace(demand_rate=HEDGE * highest, interest_rate=params.alpha)
    outlook = outlook._replace(periods=periods)
    return replace(task, params=params, outlook=outlook, caps_demand=False)


def decide(task: PlanTask, plan: Plan) -> Decided:
    """`plan` is the optimal plan for `task`. It usually gives up nothing, and then it stands."""
    today, params = plan.today, task.params
    refuses = not today.keep and params.return_rate > 0 and rebuilding_gain(params) > 0
    if not (today.scrap or today.clear or refuses or plan.start != task.stocks):
        # Nor may the periods that follow show any stock given up, unless sales end.
        later = plan.rows() if plan.periods and not task.outlook.stops else []
        if sum(row["scrapped"] + row["cleared"] for row in later) >= 1:
            plan = task.keeping_all().plan()
        return Decided(plan, printed_limits(plan))

    high = hedged(task)
    if not (high.params.demand_rate or task.outlook.stops):
        high = high.keeping_all()  # No demand is known, but nothing says that sales have ended.
    cautious = high.plan()
    scrapping = min(cautious, plan, key=lambda x: x.today.scrap)
    clearing = min(cautious, plan, key=lambda x: x.today.clear)
    kept = clearing.today.stocks[0], scrapping.today.stocks[1]
    given_up = Actions()
    if task.may_give_up:
        given_up = Actions(scrap=task.stocks[1] - kept[1], clear=task.stocks[0] - kept[0])
    if today.scrap or today.clear:
        plan = task.keeping_all().plan(kept)

    limits = printed_limits(plan)
    if (refuses or today.scrap) and (keeping := scrapping.worded_rule.limits_of(ACCEPTING)):
        limits = limits.with_limits(keeping)
    used = (SCRAPPING, scrapping, scrapping.today.scrap), (CLEARING, clearing, clearing.today.clear)
    more = (source.worded_rule.limits_of(decision) for decision, source, units in used if units)
    limits = replace(limits, source=(*limits.limits, *filter(None, more)))
    return Decided(plan, limits, given_up, has_spared=kept != today.stocks)
