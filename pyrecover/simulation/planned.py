"""A plan's rules and parameters, for the simulator to follow."""

from pyrecover.errors import InputError
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.params import FIELD_TABLE, Params
from pyrecover.model.problem import Actions, Box
from pyrecover.planning.result import Plan
from pyrecover.planning.revision import Revision
from pyrecover.policies.policy import Policy, Stocks
from pyrecover.policies.solved import pointwise

STAGE_FIELDS = ("lead_time_stages", "manufacturing_stages", "remanufacturing_stages")


class PlannedRule(Policy):
    """The rule of one revision."""

    def __init__(self, revision: Revision) -> None:
        self._revision, self._rule = revision, revision.unbounded_rule

    def __repr__(self) -> str:
        return f"the plan's rule at time {self._revision.start:g}"

    def at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        return self._rule.at(x1, x2, stage)

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        return pointwise(self, x1, x2, stage)

    def levels(self, box: Box) -> tuple[Stocks, Stocks]:
        return self._rule.levels(box)

    @property
    def extent(self) -> None:
        return None

    @property
    def solved_box(self) -> Box:
        return self._rule.solved_box

    @property
    def decides_orders(self) -> bool:
        return self._revision.params.purchase_lot > 0

    def describe(self) -> str:
        return "follow the plan"


def params_by_revision(plan: Plan, params: Params) -> list[Params]:
    """The values of each revision's period, with what `params` has other than the plan's own."""
    changes = {
        name: getattr(params, name)
        for name in FIELD_TABLE
        if getattr(params, name) != getattr(plan.params, name)
    }
    periods = {rule.params for rule in plan.rules}
    for name, value in changes.items():
        own = getattr(plan.params, name)
        is_forecast = any(getattr(period, name) != own for period in periods)
        if is_forecast or name in (*STAGE_FIELDS, "discount_factor"):
            raise InputError(
                f"{name} is {value}, but the plan was made for {own}, and sets it itself. "
                "Give the plan's own value."
            )
    changed = {period: period.replace(**changes) for period in periods}
    return [changed[rule.params] for rule in plan.rules]
