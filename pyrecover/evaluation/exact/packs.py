"""A rule that is too large to evaluate unit by unit, evaluated in packs of several units.

These packs are the evaluation's own. A solution is asked for its actions in units, like any rule.
"""

import math
from functools import lru_cache

import numpy as np

from pyrecover.evaluation.exact.occupancy import Flows
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.params import RATE_FIELDS, Params
from pyrecover.model.problem import Actions, Box
from pyrecover.policies.convert import Policy, Stocks

# The largest packs leave this many in a lot, or in the stocks over which the rule changes.
_PACKS_IN_A_LOT, _PACKS_IN_THE_RULE = 5, 10


def largest_pack(params: Params, policy: Policy) -> int:
    """It is 1 for the paper's model, which is evaluated exactly or not at all."""
    if not params.features:
        return 1
    # Packs of this size double the variance of demand.
    by_demand = 2 * (2 * params.demand_batch - 1) - 1
    by_rule = (policy.extent or policy.solved_box or (0, 0))[0] / _PACKS_IN_THE_RULE
    by_limit = (params.shelf_limit or math.inf) / _PACKS_IN_THE_RULE
    largest = max(by_demand, params.purchase_lot / _PACKS_IN_A_LOT, by_rule)
    return max(int(min(largest, by_limit)), 1)


def fitting_the_lot(params: Params, pack: int) -> float:
    """A size near `pack`, not always whole, of which a lot is a whole number."""
    lot = params.purchase_lot
    return lot / round(lot / pack) if lot > pack else pack


@lru_cache(maxsize=16)
def packed_params(p: Params, pack: float) -> Params:
    """The moves of the same product in packs. Its money is not converted, as flows are."""
    changes: dict[str, float] = {name: getattr(p, name) / pack for name in RATE_FIELDS}
    for name in "demand_batch", "return_batch":
        # Counts have a variance of 2·m − 1 times their mean. This keeps that of the units.
        changes[name] = max(((2 * getattr(p, name) - 1) / pack + 1) / 2, 1)
    if p.purchase_lot and p.lead_time:
        changes["purchase_lot"] = max(round(p.purchase_lot / pack), 1)
        # A lot that is rounded up to one pack takes longer, so that supply is no greater.
        changes["lead_time"] = p.lead_time * max(pack / p.purchase_lot, 1)
    if p.shelf_limit:
        changes["shelf_limit"] = max(round(p.shelf_limit / pack), 1)
    if p.return_limit:
        changes["return_limit"] = max(round(p.return_limit / pack), 1)
    # The stages of one unit mean nothing for a pack.
    return p.replace(**changes, manufacturing_stages=1, remanufacturing_stages=1)


class PackedPolicy(Policy):
    """Acts on each pack as `policy` does on the unit in the middle of it."""

    def __init__(self, policy: Policy, pack: float) -> None:
        self._policy, self._pack = policy, pack

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        return self._policy.actions_at(self._in_units(x1), self._in_units(x2), stage)

    def at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        return self._policy.at(self._in_units(x1), self._in_units(x2), stage)

    @property
    def extent(self) -> Box | None:
        extent = self._policy.extent
        return extent and box_in_packs(extent, self._pack)

    @property
    def solved_box(self) -> Box | None:
        solved = self._policy.solved_box
        return solved and box_in_packs(solved, self._pack)

    def describe(self) -> str:
        return self._policy.describe()

    def _in_units(self, packs: Stocks) -> Stocks:
        return (packs * self._pack + (self._pack - 1) / 2).astype(np.int64)


def box_in_packs(box: Box, pack: float) -> Box:
    return math.ceil(box[0] / pack), math.ceil(box[1] / pack)


def box_in_units(box: Box, pack: float) -> Box:
    return math.ceil(box[0] * pack), math.ceil(box[1] * pack)


def extrapolated(fine: Flows, fine_pack: float, coarse: Flows, coarse_pack: float) -> Flows:
    """The flows in packs of 1, if the error is in proportion to the pack (Richardson's method).

    It mostly is, since packs add variance in that proportion.
    """
    step = (fine_pack - 1) / (coarse_pack - fine_pack)
    if coarse.lost > fine.lost:  # no more can be sold than is demanded
        step = min(step, fine.lost / (coarse.lost - fine.lost))
    return Flows._make(max(x + step * (x - y), 0.0) for x, y in zip(fine, coarse, strict=True))


def flows_in_units(flows: Flows, params: Params, pack: float) -> Flows:
    units = Flows._make(pack * amount for amount in flows)
    # The lot was rounded to whole packs, so the orders follow from the units bought.
    return units._replace(orders=units.bought / (params.purchase_lot or 1))
