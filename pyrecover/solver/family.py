"""Solutions that differ in one parameter: the data of a sweep, for its tables and plots."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, overload

import numpy as np

from pyrecover.model.params import RATE_FIELDS
from pyrecover.model.problem import Floats
from pyrecover.solver.options import Options
from pyrecover.solver.solution import Solution
from pyrecover.text import formats

Trend = Literal["constant", "rises", "falls", "peaks", "dips"]


class Peak(NamedTuple):
    """The value with the highest profit, where that is higher than at both ends."""

    value: float
    profit: float
    #: The swept values on either side, between which the true peak lies.
    between: tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False)
class Family(Sequence[Solution]):
    """The solutions, in the order of `values`."""

    #: The field that varies.
    name: str
    values: tuple[float, ...]
    solutions: tuple[Solution, ...]
    #: The options of `solve` that all share.
    options: Mapping[str, Any]

    def __len__(self) -> int:
        return len(self.solutions)

    @overload
    def __getitem__(self, index: int) -> Solution: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Solution, ...]: ...
    def __getitem__(self, index: int | slice) -> Solution | tuple[Solution, ...]:
        return self.solutions[index]

    @property
    def profits(self) -> Floats:
        return np.array([solution.profit for solution in self])

    @property
    def profit_label(self) -> str:
        return formats.LABELS["profit" if self[0].criterion == "discounted" else "profit_rate"]

    @property
    def moves_interest(self) -> bool:
        """Whether a rate varies under a fixed discount factor, so that the interest rate does."""
        return self.name in RATE_FIELDS and len({s.problem.alpha for s in self}) > 1

    def ascending(self) -> tuple[Floats, list[Solution]]:
        """The distinct values from the least up, and their solutions."""
        values, first = np.unique(self.values, return_index=True)
        return values, [self[int(index)] for index in first]

    @cached_property
    def trend(self) -> Trend:
        """How the profit moves as the value rises. Changes within the tolerance do not count."""
        profits = np.array([solution.profit for solution in self.ascending()[1]])
        problem = self[0].problem
        scale = max(np.abs(profits).max(), problem.profit_of(problem.gain_scale(0)))
        noise = 2 * self.options.get("tol", Options.tol) * scale
        if profits.max() > max(profits[0], profits[-1]) + noise:
            return "peaks"
        rises = (profits - np.minimum.accumulate(profits) > noise).any()
        falls = (np.maximum.accumulate(profits) - profits > noise).any()
        return ("dips" if falls else "rises") if rises else ("falls" if falls else "constant")

    @cached_property
    def peak(self) -> Peak | None:
        """The best of the swept values, if the profit peaks inside their range."""
        if self.trend != "peaks":
            return None
        values, solutions = self.ascending()
        best = int(np.argmax([solution.profit for solution in solutions]))
        below, value, above = values[best - 1 : best + 2].tolist()
        return Peak(value, solutions[best].profit, (below, above))


def caveats(solution: Solution) -> list[str]:
    """What a solution's profit and threshold do not tell."""
    remarks = ["not a threshold rule"] * (not solution.is_threshold_policy)
    return remarks + ["not certified"] * (not solution.certified)
