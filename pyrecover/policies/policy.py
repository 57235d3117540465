"""What every rule can be asked."""

from abc import ABC, abstractmethod
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import InputError
from pyrecover.model.checks import whole_number
from pyrecover.model.decisions import ACCEPT, MANUFACTURE, ORDER, REMANUFACTURE
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box, Flags

#: Levels of one stock.
Stocks: TypeAlias = NDArray[np.int64]

#: Every whole number up to here is exact as a float, and sums of two fit in 64 bits.
LARGEST_STOCK = 2**53


class Policy(ABC):
    """What to do with a return, which lines run, and when to order, in every state.

    An action is a sum of 1 (accept), 2 (manufacture), 4 (remanufacture), 8 (order), 16 (scrap a
    return) and 32 (clear a unit). A line with a unit under way always runs, and no order is placed
    while one is out.

    Example:
        >>> rule = pr.TotalCap(2)
        >>> isinstance(rule, pr.Policy), rule.decide(1, 0), rule.actions(2, 0).ravel().tolist()
        (True, 'accept', [7, 7, 6])
    """

    @abstractmethod
    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        """The actions in the states that `x1` and `x2`, broadcast together, name."""

    @property
    @abstractmethod
    def extent(self) -> Box | None:
        """The x1 and the x2 past which more stock changes no action, if they are known."""

    @abstractmethod
    def describe(self) -> str:
        """The rule in words."""

    @property
    def decides_orders(self) -> bool:
        """Whether the rule says when to place an outside order. If not, it never places one."""
        return False

    def actions(self, n1: int, n2: int, stage: Stage = FIRST_STAGE) -> Actions:
        """The actions for x1 ≤ n1 and x2 ≤ n2, indexed [x1, x2]."""
        self.reach((n1, n2))
        return self.at(np.arange(n1 + 1), np.arange(n2 + 1), stage)

    def at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        """The actions at each pair of these stocks, indexed [x1, x2]. It never solves."""
        return self.actions_at(x1[:, None], x2, stage)

    def levels(self, box: Box) -> tuple[Stocks, Stocks]:
        """Along x1 and x2: the stocks in `box`, from 0, at which the rule can change."""
        n1, n2 = map(min, box, self.extent or box)
        return np.arange(n1 + 1), np.arange(n2 + 1)

    @property
    def solved_box(self) -> Box | None:
        """For a solution, the largest x1 and x2 that it has been solved for."""
        return None

    def reach(self, box: Box) -> Box:
        """Lets a solution solve on. Returns the part of `box` in which no action is a guess."""
        return box

    def decide(self, x1: int, x2: int) -> Literal["accept", "dispose"]:
        """What to do with a return that arrives in this state."""
        state = np.array([stock_level("x1", x1)]), np.array([stock_level("x2", x2)])
        return "accept" if self.actions_at(*state)[0] & ACCEPT else "dispose"

    def applied_to(self, params: Params) -> "Policy":
        """The rule as it runs this product. Raises `InputError` if it orders without a lot."""
        if self.decides_orders and not params.purchase_lot:
            raise InputError(
                f"The policy, {self!r}, places outside orders, but purchase_lot is 0. "
                "Give a lot with its cost and lead time, or a rule that does not order."
            )
        return self

    def remarks(self, params: Params) -> tuple[str, ...]:
        """What a reader of this rule's figures should know, though they are right."""
        if params.purchase_lot and not self.decides_orders:
            return (
                f"No outside order is ever placed, as {self!r} does not say when to. "
                "ReorderPoint does.",
            )
        return ()

    def guess_beyond(self, box: Box) -> str | None:
        """A clause that says so, if some action within `box` is a guess."""
        return None


def stock_level(name: str, value: object) -> int:
    level = whole_number(name, value)
    if level > LARGEST_STOCK:
        raise InputError(f"{name} is {value!r}. Give at most {LARGEST_STOCK:,}.")
    return level


def check_limits(policy: Policy, *fields: str, optional: bool = False) -> None:
    """Makes these fields of a frozen rule plain whole numbers. An optional one may be None."""
    for field in fields:
        value = getattr(policy, field)
        if value is not None or not optional:
            level = stock_level(f"{type(policy).__name__}'s {field}", value)
            object.__setattr__(policy, field, level)


def below(stock: Stocks, cap: int | None) -> Flags:
    return np.ones(stock.shape, bool) if cap is None else stock < cap


def as_actions(
    accept: Flags,
    manufacture: Flags | bool = True,
    remanufacture: Flags | bool = True,
    order: Flags | bool = False,
) -> Actions:
    actions = accept * np.uint8(ACCEPT)
    for flags, bit in (manufacture, MANUFACTURE), (remanufacture, REMANUFACTURE), (order, ORDER):
        if flags is not False:
            actions |= np.uint8(bit) if flags is True else flags * np.uint8(bit)
    return actions


def in_stage(actions: Actions, stage: Stage) -> Actions:
    """`actions`, with what is under way in `stage` no longer open to choice."""
    if stage == FIRST_STAGE:
        return actions
    running = MANUFACTURE * (stage.manufacturing_stage > 0)
    running |= REMANUFACTURE * (stage.remanufacturing_stage > 0)
    barred = np.uint8(ORDER * (stage.delivery_stage > 0))
    return (actions | np.uint8(running)) & ~barred
