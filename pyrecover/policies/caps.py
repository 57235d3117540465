"""Rules that only cap the returns. Their lines never idle."""

from dataclasses import dataclass

from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.problem import Actions, Box
from pyrecover.policies.policy import Policy, Stocks, as_actions, below, check_limits


@dataclass(frozen=True, repr=False)
class ReturnCap(Policy):
    """Accept a return while x2 < k.

    Args:
        k: The most returns to hold. None is no cap.

    Raises:
        InputError: If `k` is not a whole number, zero or more.

    Example:
        >>> pr.ReturnCap(2).decide(40, 1)
        'accept'
    """

    k: int | None

    def __post_init__(self) -> None:
        check_limits(self, "k", optional=True)

    def __repr__(self) -> str:
        return f"ReturnCap({self.k})"

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        return as_actions(below(x2 + 0 * x1, self.k))

    @property
    def extent(self) -> Box:
        return 0, self.k or 0

    def describe(self) -> str:
        return _cap_in_words("returns waiting", self.k)


@dataclass(frozen=True, repr=False)
class TotalCap(Policy):
    """Accept a return while x1 + x2 < k.

    Args:
        k: The total stock from which returns are disposed of. None is no cap.

    Raises:
        InputError: If `k` is not a whole number, zero or more.

    Example:
        >>> pr.TotalCap(12).decide(5, 7)
        'dispose'
    """

    k: int | None

    def __post_init__(self) -> None:
        check_limits(self, "k", optional=True)

    def __repr__(self) -> str:
        return f"TotalCap({self.k})"

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        return as_actions(below(x1 + x2, self.k))

    @property
    def extent(self) -> Box:
        return self.k or 0, self.k or 0

    def describe(self) -> str:
        return _cap_in_words("in all", self.k)


class AcceptAll(ReturnCap):
    """Accept every return.

    Example:
        >>> pr.AcceptAll().describe()
        'keep every return'
    """

    def __init__(self) -> None:
        super().__init__(None)

    def __repr__(self) -> str:
        return "AcceptAll()"


class DisposeAll(ReturnCap):
    """Dispose of every return.

    Example:
        >>> pr.DisposeAll().decide(0, 0)
        'dispose'
    """

    def __init__(self) -> None:
        super().__init__(0)

    def __repr__(self) -> str:
        return "DisposeAll()"


def _cap_in_words(counted: str, cap: int | None) -> str:
    if cap is None:
        return "keep every return"
    if cap == 0:
        return "dispose of every return"
    return f"keep a return while you have fewer than {cap:,} {counted}"
