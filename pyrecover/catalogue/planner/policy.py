"""The policy that `pyrecover plan` prints for a product with steady rates, for the backtest."""

from typing import NamedTuple

from pyrecover.catalogue.planner.giving_up import printed_limits
from pyrecover.estimation.allowances import with_allowances
from pyrecover.estimation.estimates import Estimate
from pyrecover.model.params import Params
from pyrecover.planning.plan import plan_quietly
from pyrecover.policies import Policy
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
    """`params` has the estimate's rates. `start` is an earlier solution, as a warm start."""
    params, rate_error = with_allowances(params, estimate) if estimate else (params, 0.0)
    plan = plan_quietly(params, rate_error=rate_error, initial=start, threads=1)
    return DayPolicy(params, plan.known_steady, printed_limits(plan))
