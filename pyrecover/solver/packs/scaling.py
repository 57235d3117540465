"""A product that is too large to solve unit by unit, solved in packs of several units."""

import math
from collections.abc import Iterator

from pyrecover.model.fluid import Fluid
from pyrecover.model.params import FIELD_TABLE
from pyrecover.model.problem import Problem
from pyrecover.solver.engines.layered.effort import work_of
from pyrecover.solver.engines.layered.layers import Layers

# The smallest pack is taken whose first box needs no more work than this: well under a second.
_ENOUGH_WORK = 12_000
# The usual stock should still be this many packs, or the rule's levels would be too coarse.
_PACKS_IN_STOCK = 25
# Where that leaves a first box of more than this work, they may be as few as the second figure.
_TOLERABLE_WORK, _FEWEST_PACKS_IN_STOCK = 60_000, 4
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
    changes |= {field.name: 1 for field in FIELD_TABLE.values() if field.feature == "stages"}
    return Problem(p.replace(**changes), problem.criterion, problem.control)


def pack_for(problem: Problem) -> int:
    """The size of pack to solve in. It is 1 if no pack is both fine enough and a saving."""
    fluid, chosen = Fluid(problem), 1
    stock = max(fluid.base_stock + problem.params.purchase_lot, problem.params.demand_batch)
    work = exact = _first_work(problem)
    for pack in _pack_sizes(stock / _FEWEST_PACKS_IN_STOCK):
        if pack > stock / _PACKS_IN_STOCK and (chosen == 1 or work <= _TOLERABLE_WORK):
            break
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
    layers = Layers(problem)
    return work_of(layers, layers.fluid.first_box)
