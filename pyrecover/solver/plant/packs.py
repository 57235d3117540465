"""A product that is too large to solve unit by unit, solved in packs of several units."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyrecover.model.decisions import ACCEPT, REMANUFACTURE
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.params import FIELD_TABLE, Params
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.plant.effort import work_of
from pyrecover.solver.plant.fluid import Fluid
from pyrecover.solver.plant.layers import Layers
from pyrecover.solver.plant.rule import PlantRule
from pyrecover.solver.rule import Rule

# The smallest pack is taken whose first box needs no more work than this: well under a second.
_ENOUGH_WORK = 12_000
# The usual stock must still be this many packs, or the rule's levels would be too coarse.
_LEAST_PACKS_IN_STOCK = 20
# Packs must save this factor of work, or they only add noise.
_LEAST_SAVING = 3
# Pack sizes are tried in steps of about this factor.
_PACK_STEP = 1.25


def in_packs(problem: Problem, pack: int) -> Problem:
    """The same product, counted in packs. Its money is unchanged."""
    p = problem.params
    changes: dict[str, float] = {"interest_rate": p.alpha} if p.is_discounted else {}
    for name, value in p.to_dict().items():
        kind, items = FIELD_TABLE[name].kind, FIELD_TABLE[name].unit.items
        if kind == "batch":
            # Counts have a variance of 2·m − 1 times their mean. This keeps that of the units.
            changes[name] = max(((2 * value - 1) / pack + 1) / 2, 1)
        elif kind == "lot":
            changes[name] = max(round(value / pack), 1)
        elif items:
            changes[name] = value / pack**items
    if p.purchase_lot and p.lead_time:
        rounded = changes["purchase_lot"] * pack / p.purchase_lot
        changes["purchase_fixed_cost"] = p.purchase_fixed_cost * rounded  # the same cost a unit
        if p.purchase_lot < pack:
            changes["lead_time"] = p.lead_time * rounded  # and no more supply than there is
    # The stages of one unit mean nothing for a pack.
    changes |= {"manufacturing_stages": 1, "remanufacturing_stages": 1}
    return Problem(Params(**p.replace(**changes).to_dict()), problem.criterion, problem.control)


def pack_for(problem: Problem) -> int:
    """The size of pack to solve in. It is 1 if no pack is both fine enough and a saving."""
    fluid, chosen = Fluid(problem), 1
    stock = max(fluid.base_stock + problem.params.purchase_lot, problem.params.demand_batch)
    work = exact = _first_work(problem)
    for pack in _pack_sizes(stock / _LEAST_PACKS_IN_STOCK):
        if (smaller := _first_work(in_packs(problem, pack))) < work:
            chosen, work = pack, smaller
        if work <= min(_ENOUGH_WORK, exact / _LEAST_SAVING):
            break
    return chosen if work * _LEAST_SAVING <= exact else 1


def _pack_sizes(largest: float) -> Iterator[int]:
    pack = 2
    while pack <= largest:
        yield pack
        pack = math.ceil(pack * _PACK_STEP)


def _first_work(problem: Problem) -> float:
    return work_of(Layers(problem), Fluid(problem).first_box)


@dataclass(eq=False)
class PackedRule(Rule):
    """A rule that was solved in packs, given in units. It is the same in every stage of a line."""

    problem: Problem
    packed: PlantRule
    pack: int
    #: The values in packs, indexed [*stage, x1, x2]. They are kept for `save`.
    values: Floats
    holds_curves = False

    @property
    def known(self) -> Box:
        return self.in_units(self.packed.known)

    def table(self, stage: Stage = FIRST_STAGE) -> Actions:
        return self._expanded(self.known, stage)

    def actions(self, box: Box, stage: Stage = FIRST_STAGE) -> Actions:
        self.reach(box)
        return self._expanded(box, stage)

    def action(self, x1: int, x2: int, stage: Stage = FIRST_STAGE) -> int:
        self.packed.action(*self._in_packs((x1, x2)), Stage(stage.delivery_stage))  # or it raises
        return int(
            self._at(np.array([min(x1, self.known[0])]), np.array([min(x2, self.known[1])]), stage)[
                0, 0
            ]
        )

    def accepts(self, x1: int, x2: int, stage: Stage = FIRST_STAGE) -> bool:
        return self.packed.accepts(x1 // self.pack, x2 // self.pack, Stage(stage.delivery_stage))

    def reach(self, box: Box) -> Box:
        n1, n2 = self.in_units(self.packed.reach(self._in_packs(box)))
        return min(box[0], n1), min(box[1], n2)

    @property
    def always_accept_from(self) -> float:
        return self.packed.always_accept_from * self.pack

    @property
    def operating_range(self) -> Box:
        return self.in_units(self.packed.operating_range)

    @cached_property
    def time_shares(self) -> Floats:
        """Each pack's time is spread over the stocks that round to it."""
        shares = self.packed.time_shares
        for axis, side in enumerate(self.operating_range):
            nearest = (np.arange(side + 1) + self.pack // 2) // self.pack
            spread = np.bincount(nearest)[nearest]
            shares = shares.take(nearest, axis) / np.expand_dims(spread, 1 - axis)
        return shares

    def profit_without_control(self) -> float | None:
        return self.packed.profit_without_control()

    def in_units(self, box: Box) -> Box:
        return box[0] * self.pack, box[1] * self.pack

    def _in_packs(self, box: Box) -> Box:
        return -(-box[0] // self.pack), -(-box[1] // self.pack)

    def _expanded(self, box: Box, stage: Stage) -> Actions:
        return self._at(np.arange(box[0] + 1), np.arange(box[1] + 1), stage)

    def _at(self, x1: np.ndarray, x2: np.ndarray, stage: Stage) -> Actions:
        """A limit of L packs becomes one of L·pack units, at the nearest pack of the other stock."""
        table, pack = self.packed.table(Stage(stage.delivery_stage)), self.pack

        def bits(mask: int, columns: np.ndarray, rows: np.ndarray) -> Actions:
            picked: Actions = (
                (table & mask).take(rows, 1, mode="clip").take(columns, 0, mode="clip")
            )
            return picked

        near1, near2 = ((x + pack // 2) // pack for x in (x1, x2))
        actions = bits(ACCEPT, near1, x2 // pack)
        # Less than a pack of returns can be worked on all the same.
        actions |= bits(REMANUFACTURE, x1 // pack, np.maximum(near2, x2 > 0))
        actions |= bits(0xFF ^ (ACCEPT | REMANUFACTURE), x1 // pack, near2)
        for event in self.problem.events:
            if event.stage_name and event.started is None and getattr(stage, event.stage_name):
                actions |= event.bit
        return actions


def values_in_units(values: Floats, pack: int, box: Box) -> Floats:
    """Values by [..., x1, x2] on a box of units, in straight lines between whole packs."""
    for axis, side in ((-1, box[1]), (-2, box[0])):
        below, part = np.divmod(np.arange(side + 1), pack)
        lower = values.take(below, axis)
        rise = values.take(below + 1, axis, mode="clip") - lower
        rise *= (part / pack).reshape(-1, *[1] * (-1 - axis))
        values = np.add(lower, rise, out=lower)
    return values
