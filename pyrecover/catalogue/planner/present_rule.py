"""A plan against the min and max that are in use."""

import math
import warnings
from dataclasses import replace
from typing import NamedTuple

from pyrecover.catalogue.planner.worth import in_the_long_run, unit_values
from pyrecover.errors import PyrecoverWarning, SolverError
from pyrecover.model.params import Params
from pyrecover.planning.result import Plan
from pyrecover.policies.convert import AcceptAll
from pyrecover.policies.min_max import min_max_rule
from pyrecover.simulation.schedule import RuleSpan, Schedule, as_schedule
from pyrecover.simulation.simulate import simulate

# Both rules meet the same orders, so this many runs give their difference to a digit or two.
_RUNS = 200
# The closing span, which only sets the worth of what is left, takes this share of the horizon.
_LAST_MOMENT = 1e-9


class Gain(NamedTuple):
    #: Per unit of time, after interest on stock.
    rate: float
    #: The fill rate of the rule in use.
    fill_rate: float | None
    #: Half the 95% interval of `rate`, if it is simulated.
    error: float | None = None


def gain_over(low: int, high: int, plan: Plan, params: Params) -> Gain:
    """Exact in the long run, or simulated over a forecast. `params` has the product's own costs."""
    if plan.steady and not plan.periods:
        theirs = in_the_long_run(*min_max_rule(params, low, high))
        ours = in_the_long_run(params, plan.steady)
        return Gain(ours.profit_rate - theirs.profit_rate, theirs.fill_rate)

    planned = as_schedule(plan, params)
    spans = [span for span in planned.spans if span.start < plan.horizon]
    held = []
    for span in spans:
        product, rule = min_max_rule(span.params or params, low, high)
        held.append(RuleSpan(span.start, rule, product))
    with warnings.catch_warnings(action="ignore", category=PyrecoverWarning):
        planned_run, held_run = (
            simulate(params, _closed(planned, some), replications=_RUNS, threads=1)
            for some in (spans, held)
        )
    if planned_run.profit is None or held_run.profit is None:
        raise SolverError(" ".join([*planned_run.notes, *held_run.notes]))
    gain, filled = planned_run.profit - held_run.profit, held_run.fill_rate
    per_time = params.alpha / -math.expm1(-params.alpha * plan.horizon)
    return Gain(gain.mean * per_time, filled.mean if filled else None, gain.margin * per_time)


def _closed(schedule: Schedule, spans: list[RuleSpan]) -> Schedule:
    """These spans up to the horizon. If the product goes on, what is left is valued at cost."""
    if not schedule.stops and schedule.horizon and (last := spans[-1].params):
        new, used = unit_values(last)
        at_cost = last.replace(clearance_value=new, salvage_value=used)
        spans = [*spans, RuleSpan(schedule.horizon * (1 - _LAST_MOMENT), AcceptAll(), at_cost)]
    return replace(schedule, spans=spans, stops=True)
