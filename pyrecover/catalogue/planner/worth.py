"""What today's actions and the rule are worth, in money."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pyrecover.catalogue.planner.task import PlanTask
from pyrecover.errors import SolverError
from pyrecover.evaluation.evaluate import long_run
from pyrecover.model.params import Params
from pyrecover.model.problem import lines_in
from pyrecover.planning.result import Plan
from pyrecover.policies.convert import PolicyLike

# The gain from scrapping is the small difference of two large profits, so each is found more
# closely than a rule needs. A plan through time pays for accuracy with many more revisions.
_STEADY_TOL, _FORECAST_TOL = 1e-6, 2e-4


class Actions(NamedTuple):
    """In units."""

    scrap: int = 0
    clear: int = 0
    order: int = 0
    make: int = 0
    rebuild: int = 0


class LongRun(NamedTuple):
    #: Per unit of time, less the interest on stock at cost.
    profit_rate: float
    fill_rate: float | None


def unit_values(params: Params) -> tuple[float, float]:
    """What a serviceable unit costs, and what a return in stock saves of that."""
    is_bought = params.purchase_lot and not params.manufacturing_rate
    new = (params.purchase_cost or 0.0) if is_bought else params.manufacturing_cost
    return new, max(params.remanufacturing_yield * new - params.remanufacturing_cost, 0.0)


def money_at_stake(actions: Actions, params: Params) -> float:
    new, used = unit_values(params)
    ordered = (
        actions.order and actions.order * (params.purchase_cost or 0) + params.purchase_fixed_cost
    )
    made = actions.make * params.manufacturing_cost + actions.rebuild * params.remanufacturing_cost
    return float(ordered + made + actions.clear * new + actions.scrap * used)


def scrapping_gain(task: PlanTask, plan: Plan, options: Mapping[str, Any]) -> float:
    """What giving up today's stock earns over keeping it, if `task` is what the future holds.

    Nothing is scrapped later in either case, so the figure is that of today's step alone.
    """
    tol = min(options["tol"], _FORECAST_TOL if task.outlook.periods else _STEADY_TOL)
    keeping = {**options, "control": lines_in(options["control"]), "tol": tol}
    after, before = task.planned(keeping, plan.today.stocks), task.planned(keeping)
    return plan.today.proceeds + after.profit - before.profit


def in_the_long_run(params: Params, policy: PolicyLike) -> LongRun:
    """Raises `SolverError` if the rule has no long-run figures."""
    found = long_run(params, policy)
    if found.profit_rate is None:
        raise SolverError(found.reason)
    new, used = unit_values(params)
    tied_up = new * (found.mean_serviceable or 0) + used * (found.mean_returns or 0)
    return LongRun(found.profit_rate - params.alpha * tied_up, found.fill_rate)
