"""A rule and its values in packs, read at the stocks between whole packs."""

from collections.abc import Callable

import numpy as np

from pyrecover.model.decisions import SERVICEABLE
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.policies.policy import Stocks


def whole_packs(box: Box, pack: int) -> Box:
    """The least box in packs that holds `box`, which is in units."""
    return -(-box[0] // pack), -(-box[1] // pack)


def actions_between(
    in_packs: Callable[[Stocks, Stocks], Actions],
    problem: Problem,
    x1: Stocks,
    x2: Stocks,
    pack: int,
) -> Actions:
    """The actions at each pair of `x1` and `x2` units, from those that `in_packs` gives.

    A decision looks at the nearest pack of the other stock. Its own counts in whole packs, so that
    a limit of L packs becomes one of L·pack units.
    """
    # Decisions that read the same packs are looked up together.
    masks = {(SERVICEABLE, True, False): 0xFF}
    for decision in problem.decisions:
        event = problem.events.of(decision)
        way = decision.stock, decision.yes_below, bool(event and any(event.needs))
        masks[SERVICEABLE, True, False] &= ~decision.bit
        masks[way] = masks.get(way, 0) | decision.bit
    actions = np.zeros((len(x1), len(x2)), np.uint8)
    for (stock, yes_below, needs_other), mask in masks.items():
        own, other = (x2, x1) if stock else (x1, x2)
        whole = own // pack if yes_below else -(-own // pack)
        # Less than a pack can be worked on all the same.
        nearest = np.maximum((other + pack // 2) // pack, needs_other & (other > 0))
        (columns, by_column), (rows, by_row) = (
            np.unique(packs, return_inverse=True)
            for packs in ((nearest, whole) if stock else (whole, nearest))
        )
        actions |= (in_packs(columns, rows) & np.uint8(mask)).take(by_row, 1).take(by_column, 0)
    return actions


def values_between(values: Floats, axis: int, packs: Floats) -> Floats:
    """`values` at these fractions of packs along a last `axis`, in straight lines."""
    below = np.clip(packs.astype(int), 0, max(values.shape[axis] - 2, 0))
    lower = values.take(below, axis)
    rise = values.take(below + 1, axis, mode="clip") - lower
    rise *= (packs - below).reshape(-1, *[1] * (-1 - axis))
    between: Floats = np.add(lower, rise, out=lower)
    return between
