"""The limits that `pyrecover plan` prints for a product, which the backtest puts to the test."""

from dataclasses import replace
from typing import NamedTuple

from pyrecover.estimation.allowances import with_allowances
from pyrecover.estimation.estimates import Estimate
from pyrecover.model.decisions import ACCEPTING, MANUFACTURING, ORDERING, REMANUFACTURING
from pyrecover.model.params import Params
from pyrecover.planning.plan import plan_quietly
from pyrecover.planning.result import Plan
from pyrecover.policies import Limits, Policy
from pyrecover.solver.solution import Solution


class DayPolicy(NamedTuple):
    #: The parameters that were solved for, with the cap on demand.
    params: Params
    #: The warm start for the next day, if the product has a use for one.
    solution: Solution | None
    limits: Policy


def policy_of_day(
    params: Params, estimate: Estimate | None, *, start: Solution | None = None
) -> DayPolicy:
    """The limits for steady rates. `params` has the estimate's, and `start` is a warm start."""
    params, rate_error = with_allowances(params, estimate) if estimate else (params, 0.0)
    plan = plan_quietly(params, rate_error=rate_error, initial=start, threads=1)
    return DayPolicy(params, plan.known_steady, printed_limits(plan))


def printed_limits(plan: Plan) -> Policy:
    """Today's limits for the decisions that the product has, with its supply first.

    Those for scrapping and clearing are left out, since no hedge stands behind them.
    """
    limits, params = plan.worded_rule, plan.params_at(0)
    supply = {ORDERING: params.is_bought, MANUFACTURING: params.manufacturing_rate}
    decisions = [decision for decision, has_it in supply.items() if has_it]
    if plan.start[1] or params.return_rate or plan.params.return_rate:
        decisions += [REMANUFACTURING, ACCEPTING]
    kept = tuple(filter(None, map(limits.limits_of, decisions)))
    return replace(limits, source=kept or (Limits(ACCEPTING),))
