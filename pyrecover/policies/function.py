"""A user's function as a rule."""

import inspect
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.decisions import ACCEPT, DECISIONS, MANUFACTURE, ORDER, REMANUFACTURE
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions
from pyrecover.policies.policy import Policy, Stocks, in_stage

_ACCEPTING = {True: ACCEPT, "accept": ACCEPT, False: 0, "dispose": 0}


def _tuples(*bits: int) -> dict[object, int]:
    """Every answer that decides on a return and then on each of `bits`, with its action."""
    return {
        (answer, *flags): accept + sum(bit * flag for bit, flag in zip(bits, flags, strict=True))
        for answer, accept in _ACCEPTING.items()
        for flags in product((False, True), repeat=len(bits))
    }


# A tuple answers the decisions in the order of their table. It may end after the lines or later.
_BITS = [decision.bit for decision in DECISIONS[1:]]
_WITH_ORDERING = {
    answer: action
    for count in range(_BITS.index(ORDER) + 1, len(_BITS) + 1)
    for answer, action in _tuples(*_BITS[:count]).items()
}
_ANSWERS = {
    **{answer: accept | MANUFACTURE | REMANUFACTURE for answer, accept in _ACCEPTING.items()},
    **_tuples(MANUFACTURE, REMANUFACTURE),
    **_WITH_ORDERING,
}


class FunctionPolicy(Policy):
    """A function of (x1, x2). If it has an argument named `stage`, it is given that too."""

    def __init__(self, function: Callable[..., object], has_lot: bool | None = None) -> None:
        self._function = function
        self._has_lot = has_lot
        try:
            self._sees_stage = "stage" in inspect.signature(function).parameters
        except (TypeError, ValueError):  # some compiled functions have no signature
            self._sees_stage = False

    def __repr__(self) -> str:
        return f"the function {getattr(self._function, '__name__', type(self._function).__name__)}"

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        x1, x2 = np.broadcast_arrays(x1, x2)
        function = partial(self._function, stage=stage) if self._sees_stage else self._function
        actions = map(partial(self._action, function), x1.ravel().tolist(), x2.ravel().tolist())
        return in_stage(np.fromiter(actions, np.uint8, x1.size).reshape(x1.shape), stage)

    @property
    def extent(self) -> None:
        return None

    @property
    def decides_orders(self) -> bool:
        return bool(self._has_lot)

    def applied_to(self, params: Params) -> Policy:
        return FunctionPolicy(self._function, has_lot=params.purchase_lot > 0)

    def describe(self) -> str:
        return f"follow {self!r}"

    def _action(self, function: Callable[[int, int], object], x1: int, x2: int) -> int:
        try:
            answer = function(x1, x2)
        except Exception as error:
            raise InputError(
                f"policy({x1}, {x2}) raised {error!r}. Give a function of (x1, x2) that answers "
                "for every pair of whole numbers, however large."
            ) from error
        try:
            action = (_WITH_ORDERING if self._has_lot else _ANSWERS)[answer]
        except (KeyError, TypeError):
            remedy = (
                "With a purchase_lot, return a tuple (accept, manufacture, remanufacture, order)."
                if self._has_lot
                else 'Return True or "accept", False or "dispose", or a tuple (accept, '
                "manufacture, remanufacture), to which order, scrap and clear may be added."
            )
            raise InputError(f"policy({x1}, {x2}) returned {answer!r}. {remedy}") from None
        if action & ORDER and self._has_lot is False:
            raise InputError(
                f"policy({x1}, {x2}) places an outside order, but purchase_lot is 0. "
                "Give a lot with its cost and lead time, or a rule that does not order."
            )
        return action
