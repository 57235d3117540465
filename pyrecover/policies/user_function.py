"""A user's function as a source of actions."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product, starmap

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.decisions import ACCEPT, DECISIONS, MANUFACTURE, ORDER, REMANUFACTURE
from pyrecover.model.events import Stage
from pyrecover.model.problem import Actions
from pyrecover.policies.actions import Stocks

_ACCEPTING = {True: ACCEPT, "accept": ACCEPT, False: 0, "dispose": 0}


def _tuples(*lengths: int) -> dict[object, int]:
    """The action of every tuple of these lengths that answers the decisions in their order."""
    return {
        (answer, *flags): accept + sum(DECISIONS[i].bit for i, yes in enumerate(flags, 1) if yes)
        for length in lengths
        for answer, accept in _ACCEPTING.items()
        for flags in product((False, True), repeat=length - 1)
    }


# Looking an answer up is the quickest way both to check it and to convert it.
_ANSWERS_WITH_ORDERING = _tuples(4, 5, 6)
_ANSWERS = {
    **{answer: accept | MANUFACTURE | REMANUFACTURE for answer, accept in _ACCEPTING.items()},
    **_tuples(3),
    **_ANSWERS_WITH_ORDERING,
}


@dataclass(frozen=True)
class UserFunction:
    """A function of (x1, x2). If it has an argument named `stage`, it is given that too."""

    function: Callable[..., object]
    #: Whether the product has a supplier. None until the product is known.
    has_supplier: bool | None = None

    def at(self, x1: Stocks, x2: Stocks, stage: Stage) -> Actions:
        """The actions at each pair of these stocks."""
        function = partial(self.function, stage=stage) if self._takes_stage else self.function
        actions = starmap(partial(self._action, function), product(x1.tolist(), x2.tolist()))
        return np.fromiter(actions, np.uint8).reshape(len(x1), len(x2))

    @cached_property
    def _takes_stage(self) -> bool:
        try:
            return "stage" in inspect.signature(self.function).parameters
        except (TypeError, ValueError):  # Some compiled functions have no signature.
            return False

    def _action(self, function: Callable[[int, int], object], x1: int, x2: int) -> int:
        try:
            answer = function(x1, x2)
        except Exception as error:
            raise InputError(
                f"policy({x1}, {x2}) raised {error!r}. Give a function of (x1, x2) that answers "
                "for every pair of whole numbers, however large."
            ) from error
        try:
            action = (_ANSWERS_WITH_ORDERING if self.has_supplier else _ANSWERS)[answer]
        except (KeyError, TypeError):
            remedy = (
                "With a supplier, return a tuple (accept, manufacture, remanufacture, order)."
                if self.has_supplier
                else 'Return True or "accept", False or "dispose", or a tuple (accept, '
                "manufacture, remanufacture), to which order, scrap and clear may be added."
            )
            raise InputError(f"policy({x1}, {x2}) returned {answer!r}. {remedy}") from None
        if action & ORDER and self.has_supplier is False:
            raise InputError(
                f"policy({x1}, {x2}) places an outside order, but the product has no supplier. "
                "Give a purchase_cost and a lead_time, or a rule that does not order."
            )
        return action
