"""State aggregation: the same product, counted in packs of several units.

A product that sells thousands of units a week has too many states to solve one by one. With packs
of k units there are k² times fewer. The method has three steps, and this module has all three:

1. `choose_pack` finds the smallest pack that brings the work within a limit.
2. `in_packs` rescales the product. Rates are divided by k, and money per unit is multiplied by k,
   so that the flow of money is unchanged.
3. `actions_in_units` and `values_in_units` translate the answer back to single units.

A pack moves all at once, so the model in packs is more variable than the real one. Its answer is
an approximation, and is never certified.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.decisions import SERVICEABLE
from pyrecover.model.params import FIELD_TABLE
from pyrecover.model.problem import Actions, Box, Floats, Problem

_Levels: TypeAlias = NDArray[np.int64]

# The usual stock on the shelf must be at least this many packs.
_FEWEST_PACKS = 4


def in_packs(problem: Problem, pack: float) -> Problem:
    """The problem in which one unit stands for `pack` units."""
    if pack == 1:
        return problem
    p = problem.params
    changes: dict[str, float] = {"interest_rate": p.alpha} if p.is_discounted else {}
    for name, value in p.to_dict().items():
        field = FIELD_TABLE[name]
        if field.kind == "batch":
            # With batches of mean m, a count has a variance of 2m − 1 times its mean. A smaller
            # batch of packs keeps the variance of the units, as far as it can.
            changes[name] = max(((2 * value - 1) / pack + 1) / 2, 1)
        elif field.kind in ("lot", "limit"):
            changes[name] = max(round(value / pack), min(value, 1))
        elif field.feature == "stages":
            changes[name] = 1  # the stages of one unit on a line mean nothing for a pack
        elif field.unit.items:
            changes[name] = value / pack**field.unit.items
    if p.purchase_lot and p.lead_time and p.lead_time_stages:
        # The lot is now a whole number of packs. Keep its fixed cost per unit and, since only one
        # order is out at a time, the rate at which the supplier can deliver.
        growth = changes["purchase_lot"] * pack / p.purchase_lot
        changes["purchase_fixed_cost"] = p.purchase_fixed_cost * growth
        changes["lead_time"] = p.lead_time * growth
    return Problem(p.replace(**changes), problem.criterion, problem.control)


def choose_pack(work: Callable[[int], float], limit: float, *, largest: int, least: int = 1) -> int:
    """The smallest pack from `least` to `largest` whose work is within `limit`, or else `largest`.

    `work` gives the cost of a solve in packs of a given size, and must not rise with that size.
    """
    if largest <= least or work(least) <= limit:
        return least
    return least + bisect_left(range(least, largest), True, key=lambda pack: work(pack) <= limit)


def largest_pack(problem: Problem, stock: float) -> int:
    """The coarsest pack that still resolves a shelf which usually holds `stock` units."""
    stock = max(stock, problem.events.demand.batch)
    return max(int(min(stock, problem.limits[SERVICEABLE] or math.inf) / _FEWEST_PACKS), 1)


def whole_packs(box: Box, pack: int) -> Box:
    """The least box in packs that holds `box`, which is in units."""
    return -(-box[0] // pack), -(-box[1] // pack)


def actions_in_units(
    problem: Problem, actions: Actions, pack: int
) -> tuple[_Levels, _Levels, Actions]:
    """Translate a table of actions from packs to units.

    Args:
        problem: The problem in units.
        actions: Indexed [..., x1, x2], in packs.
        pack: The units in a pack.

    Returns:
        The levels of x1 and of x2, in units, at which an action can change, and the actions at
        each pair of those levels.
    """
    levels = []
    for size in actions.shape[-2:]:
        whole = pack * np.arange(size)
        past_whole = whole[:-1] + 1 if problem.instants else whole[: min(size - 1, 1)] + 1
        levels.append(np.unique(np.concatenate([whole, whole[1:] - pack // 2, past_whole])))
    x1, x2 = levels
    return x1, x2, actions if pack == 1 else actions_between(problem, actions, pack, x1, x2)


def actions_between(
    problem: Problem, actions: Actions, pack: int, x1: _Levels, x2: _Levels
) -> Actions:
    """The actions at each pair of `x1` and `x2` units, from `actions` by [..., x1, x2] in packs.

    Each decision has a limit on one stock. That stock is rounded so that a limit of L packs
    becomes one of L·pack units. The other stock is rounded to the nearest pack.
    """
    always = np.uint8(0xFF ^ sum(decision.bit for decision in problem.decisions))
    result = (actions & always).take(x1 // pack, -2, mode="clip").take(x2 // pack, -1, mode="clip")
    for decision in problem.decisions:
        own, other = (x1, x2) if decision.stock == SERVICEABLE else (x2, x1)
        own = own // pack if decision.yes_below else -(-own // pack)
        nearest = (other + pack // 2) // pack
        event = problem.events.of(decision)
        if event and any(event.needs):  # a line can also work on less than a pack of returns
            nearest = np.maximum(nearest, other > 0)
        columns, rows = (own, nearest) if decision.stock == SERVICEABLE else (nearest, own)
        bits = actions & np.uint8(decision.bit)
        result |= bits.take(rows, -1, mode="clip").take(columns, -2, mode="clip")
    return result


def values_in_units(values: Floats, pack: float, box: Box) -> Floats:
    """Values by [..., x1, x2] in packs, interpolated or extrapolated linearly to `box` in units."""
    for axis, side in (-1, box[1]), (-2, box[0]):
        packs = np.arange(side + 1) / pack
        below = np.minimum(packs.astype(int), max(values.shape[axis] - 2, 0))
        lower = values.take(below, axis)
        rise = values.take(below + 1, axis, mode="clip") - lower
        rise *= (packs - below).reshape(-1, *[1] * (-1 - axis))
        values = np.add(lower, rise, out=lower)
    return values


class Occupancy(NamedTuple):
    """Where stock spends its time. Each level stands for the stocks that are nearest to it.

    Attributes:
        x1: The levels of the serviceable stock, in units. They are one pack apart.
        x2: The same for the returns.
        shares: By [x1, x2], the share of long-run time or, if stock grows without limit, of
            discounted time.
    """

    x1: _Levels
    x2: _Levels
    shares: Floats

    def on_units(self, box: Box) -> Floats:
        """The shares within `box`, with each level's time spread over the units nearest to it."""
        shares = self.shares
        for axis, levels in enumerate((self.x1, self.x2)):
            units = np.arange(min(box[axis], levels[-1]) + 1)
            nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, units, side="right")
            widths = np.expand_dims(np.bincount(nearest)[nearest], 1 - axis)
            shares = shares.take(nearest, axis) / widths
        return shares
