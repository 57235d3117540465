"""Stocks and actions as arrays.

An action is a sum of the bits of the decisions to which a policy says yes: 1 (accept a return),
2 (manufacture), 4 (remanufacture), 8 (order), 16 (scrap a return) and 32 (clear a unit).
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import InputError
from pyrecover.model.checks import whole_number
from pyrecover.model.decisions import DECISIONS, MANUFACTURE, ORDER, REMANUFACTURE
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.problem import Actions

#: Levels of one stock, in units.
Stocks: TypeAlias = NDArray[np.int64]

#: Every whole number up to here is exact as a float, and the sum of two fits in 64 bits.
LARGEST_STOCK = 2**53
#: The bits of all decisions together.
ALL_DECISIONS = sum(decision.bit for decision in DECISIONS)


def stock_level(name: str, value: object) -> int:
    """`value` as a number of units. `name` is what an error calls it."""
    level = whole_number(name, value)
    if level > LARGEST_STOCK:
        raise InputError(f"{name} is {value!r}. Give at most {LARGEST_STOCK:,}.")
    return level


def in_stage(actions: Actions, stage: Stage) -> Actions:
    """The actions in a later stage: a unit under way is finished, and no second order is placed."""
    if stage == FIRST_STAGE:
        return actions
    if stage.manufacturing_stage:
        actions = actions | np.uint8(MANUFACTURE)
    if stage.remanufacturing_stage:
        actions = actions | np.uint8(REMANUFACTURE)
    if stage.delivery_stage:
        actions = actions & ~np.uint8(ORDER)
    return actions
