"""The rules that can be evaluated and simulated, behind one interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import InputError
from pyrecover.model.checks import whole_number
from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE, Line
from pyrecover.model.problem import Actions, Box, Flags, as_control
from pyrecover.solver.solution import Solution

Stocks: TypeAlias = NDArray[np.int64]

#: Every whole number up to here is exact as a float, and sums of two fit in 64 bits.
LARGEST_STOCK = 2**53


def stock_level(name: str, value: object) -> int:
    level = whole_number(name, value)
    if level > LARGEST_STOCK:
        raise InputError(f"{name} is {value!r}. Give at most {LARGEST_STOCK:,}.")
    return level


class Policy(ABC):
    """What to do with a return, and which lines run, in every state."""

    @abstractmethod
    def actions_at(self, x1: Stocks, x2: Stocks) -> Actions:
        """The actions in the states that `x1` and `x2`, broadcast together, name."""

    @property
    @abstractmethod
    def extent(self) -> Box | None:
        """The x1 and the x2 past which more stock changes no action, if they are known."""

    @abstractmethod
    def describe(self) -> str:
        """The rule in words."""

    def actions(self, n1: int, n2: int) -> Actions:
        """The actions for x1 ≤ n1 and x2 ≤ n2, indexed [x1, x2]."""
        return self.actions_at(np.arange(n1 + 1)[:, None], np.arange(n2 + 1))

    def decide(self, x1: int, x2: int) -> Literal["accept", "dispose"]:
        """What to do with a return that arrives in this state."""
        state = np.array([stock_level("x1", x1)]), np.array([stock_level("x2", x2)])
        return "accept" if self.actions_at(*state)[0] & ACCEPT else "dispose"


@dataclass(frozen=True, repr=False)
class ReturnCap(Policy):
    """Accept a return while x2 < k. None is no cap."""

    k: int | None

    def __post_init__(self) -> None:
        _check_limit(self, "k")

    def __repr__(self) -> str:
        return f"ReturnCap({self.k})"

    def actions_at(self, x1: Stocks, x2: Stocks) -> Actions:
        return _pack(_below(x2 + 0 * x1, self.k))

    @property
    def extent(self) -> Box:
        return 0, self.k or 0

    def describe(self) -> str:
        return _cap_in_words("returned stock", self.k)


@dataclass(frozen=True, repr=False)
class TotalCap(Policy):
    """Accept a return while x1 + x2 < k. None is no cap."""

    k: int | None

    def __post_init__(self) -> None:
        _check_limit(self, "k")

    def __repr__(self) -> str:
        return f"TotalCap({self.k})"

    def actions_at(self, x1: Stocks, x2: Stocks) -> Actions:
        return _pack(_below(x1 + x2, self.k))

    @property
    def extent(self) -> Box:
        return self.k or 0, self.k or 0

    def describe(self) -> str:
        return _cap_in_words("total stock", self.k)


class AcceptAll(ReturnCap):
    """Accept every return."""

    def __init__(self) -> None:
        super().__init__(None)

    def __repr__(self) -> str:
        return "AcceptAll()"


class DisposeAll(ReturnCap):
    """Dispose of every return."""

    def __init__(self) -> None:
        super().__init__(0)

    def __repr__(self) -> str:
        return "DisposeAll()"


@dataclass(frozen=True, repr=False)
class BaseStock(Policy):
    """Produce up to `level`, and accept a return while x1 + x2 < `cap`. None is no cap.

    Only the lines in `control` idle. Manufacturing runs while x1 + x2 < `level`, since the returns
    in the queue will be serviceable soon. Remanufacturing runs while x1 < `level`.
    """

    level: int
    cap: int | None = None
    _: KW_ONLY
    control: tuple[Line, ...] = ("manufacturing",)

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", stock_level("BaseStock's level", self.level))
        _check_limit(self, "cap")
        object.__setattr__(self, "control", as_control(self.control))
        if not self.control:
            raise InputError("BaseStock's control is empty. Name a line to idle, or use TotalCap.")

    def __repr__(self) -> str:
        control = "" if self.control == ("manufacturing",) else f", control={self.control}"
        return f"BaseStock({self.level}, {self.cap}{control})"

    def actions_at(self, x1: Stocks, x2: Stocks) -> Actions:
        return _pack(
            _below(x1 + x2, self.cap),
            "manufacturing" not in self.control or x1 + x2 < self.level,
            "remanufacturing" not in self.control or x1 < self.level,
        )

    @property
    def extent(self) -> Box:
        furthest = max(self.level, self.cap or 0)
        return furthest, furthest

    def describe(self) -> str:
        lines = {
            "manufacturing": f"manufacture while total stock is below {self.level}",
            "remanufacturing": f"remanufacture while serviceable stock is below {self.level}",
        }
        return "; ".join([*map(lines.__getitem__, self.control), TotalCap(self.cap).describe()])


class _Solved(Policy):
    """The rule of a `Solution`."""

    def __init__(self, solution: Solution) -> None:
        # Past both its arrays and the window that was solved, a solution acts as at their border.
        rows, columns = solution.unbounded_rule.window.shape
        self._table = solution.actions(
            max(solution.box[0], columns - 1), max(solution.box[1], rows - 1)
        )
        self._criterion = solution.criterion

    def __repr__(self) -> str:
        return f"the solved rule ({self._criterion} profit)"

    def actions_at(self, x1: Stocks, x2: Stocks) -> Actions:
        n1, n2 = self.extent
        return self._table[np.minimum(x1, n1), np.minimum(x2, n2)]

    @property
    def extent(self) -> Box:
        return self._table.shape[0] - 1, self._table.shape[1] - 1

    def describe(self) -> str:
        return "follow the solution"


class _Function(Policy):
    """A user's function of (x1, x2)."""

    def __init__(self, function: Callable[[int, int], object]) -> None:
        self._function = function

    def __repr__(self) -> str:
        return f"the function {getattr(self._function, '__name__', type(self._function).__name__)}"

    def actions_at(self, x1: Stocks, x2: Stocks) -> Actions:
        x1, x2 = np.broadcast_arrays(x1, x2)
        actions = map(self._action, x1.ravel().tolist(), x2.ravel().tolist())
        return np.fromiter(actions, np.uint8, x1.size).reshape(x1.shape)

    @property
    def extent(self) -> None:
        return None

    def describe(self) -> str:
        return f"follow {self!r}"

    def _action(self, x1: int, x2: int) -> int:
        try:
            answer = self._function(x1, x2)
        except Exception as error:
            raise InputError(
                f"policy({x1}, {x2}) raised {error!r}. Give a function of (x1, x2) that answers "
                "for every pair of whole numbers, however large."
            ) from error
        try:
            return _ANSWERS[answer]
        except (KeyError, TypeError):
            raise InputError(
                f'policy({x1}, {x2}) returned {answer!r}. Return True or "accept", False or '
                '"dispose", or a tuple (accept, manufacture, remanufacture).'
            ) from None


PolicyLike: TypeAlias = Policy | Solution | Callable[[int, int], object]


def as_policy(policy: PolicyLike) -> Policy:
    if isinstance(policy, Policy):
        return policy
    if isinstance(policy, type):
        raise InputError(
            f"policy is the class {policy.__name__}. Give an instance, such as AcceptAll() or "
            "TotalCap(12)."
        )
    if isinstance(policy, Solution):
        return _Solved(policy)
    if callable(policy):
        return _Function(policy)
    raise InputError(
        f"policy is {policy!r}. Give a rule such as TotalCap(12), a Solution, or a function of "
        "(x1, x2) that returns True to accept."
    )


def _check_limit(policy: Policy, field: str) -> None:
    if (value := getattr(policy, field)) is not None:
        object.__setattr__(policy, field, stock_level(f"{type(policy).__name__}'s {field}", value))


def _below(stock: Stocks, cap: int | None) -> Flags:
    return np.ones(stock.shape, bool) if cap is None else stock < cap


def _pack(accept: Flags, make: Flags | bool = True, remake: Flags | bool = True) -> Actions:
    actions = accept * np.uint8(ACCEPT)
    actions += make * np.uint8(MANUFACTURE) + remake * np.uint8(REMANUFACTURE)
    return actions


def _cap_in_words(stock: str, cap: int | None) -> str:
    if cap is None:
        return "accept every return"
    return f"accept a return while {stock} is below {cap}" if cap else "dispose of every return"


_DECISIONS = {True: ACCEPT, "accept": ACCEPT, False: 0, "dispose": 0}
_ANSWERS: dict[object, int] = {
    **{answer: bit | MANUFACTURE | REMANUFACTURE for answer, bit in _DECISIONS.items()},
    **{
        (answer, make, remake): bit | make * MANUFACTURE | remake * REMANUFACTURE
        for answer, bit in _DECISIONS.items()
        for make in (False, True)
        for remake in (False, True)
    },
}
