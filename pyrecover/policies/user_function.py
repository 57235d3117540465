"""A user's function as a source of actions."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product, starmap

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.decisions import ACCEPT, DECISIONS, ORDER
from pyrecover.model.events import Stage
from pyrecover.model.problem import Actions
from pyrecover.policies.actions import Stocks

_ACCEPTING = {True: ACCEPT, "accept": ACCEPT, False: 0, "dispose": 0}
#: The action of every tuple that answers the first three decisions, or more, in their order.
_ACTIONS: dict[object, int] = {
    (answer, *flags): accept + sum(DECISIONS[i].bit for i, yes in enumerate(flags, 1) if yes)
    for length in range(2, len(DECISIONS))
    for answer, accept in _ACCEPTING.items()
    for flags in product((False, True), repeat=length)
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
        answers = answer if isinstance(answer, tuple) else (answer, True, True)
        try:
            action = _ACTIONS[answers]
        except (KeyError, TypeError):
            raise InputError(
                f'policy({x1}, {x2}) returned {answer!r}. Return True or "accept", False or '
                '"dispose", or a tuple that starts (accept, manufacture, remanufacture).'
            ) from None
        if self.has_supplier and len(answers) < 4:
            raise InputError("With a supplier, return (accept, manufacture, remanufacture, order).")
        if action & ORDER and self.has_supplier is False:
            raise InputError(
                f"policy({x1}, {x2}) places an order, but the product has no supplier."
            )
        return action
