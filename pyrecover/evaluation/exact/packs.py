"""A rule that is too large to evaluate unit by unit, evaluated in packs of several units."""

from functools import lru_cache

from pyrecover.evaluation.exact.occupancy import Flows
from pyrecover.evaluation.policies import Policy, Stocks
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box, Problem
from pyrecover.solver.packs.scaling import in_packs


@lru_cache(maxsize=16)
def packed_params(params: Params, pack: int) -> Params:
    # A discounted problem always exists, and its interest plays no part in the moves.
    return in_packs(Problem(params.replace(interest_rate=1)), pack).params


class PackedPolicy(Policy):
    """Acts on each pack as `policy` does on the unit in the middle of it."""

    def __init__(self, policy: Policy, pack: int) -> None:
        self._policy, self._pack = policy, pack

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        middle = (self._pack - 1) // 2
        return self._policy.actions_at(x1 * self._pack + middle, x2 * self._pack + middle, stage)

    @property
    def extent(self) -> Box | None:
        extent = self._policy.extent
        return extent and box_in_packs(extent, self._pack)

    def describe(self) -> str:
        return self._policy.describe()


def box_in_packs(box: Box, pack: int) -> Box:
    return -(-box[0] // pack), -(-box[1] // pack)


def flows_in_units(flows: Flows, params: Params, pack: int) -> Flows:
    units = Flows._make(pack * amount for amount in flows)
    # The lot was rounded to whole packs, so the orders follow from the units bought.
    return units._replace(orders=units.bought / (params.purchase_lot or 1))
