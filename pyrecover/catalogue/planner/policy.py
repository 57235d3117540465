"""The limits that `pyrecover plan` prints for a product, which the backtest puts to the test."""

from dataclasses import replace

from pyrecover.model.decisions import ACCEPTING, MANUFACTURING, ORDERING, REMANUFACTURING
from pyrecover.planning.result import Plan
from pyrecover.policies import Limits, Policy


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
