"""Solutions that differ in one parameter: the data of a sweep, for its tables and plots."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, overload

import numpy as np

from pyrecover.model.decisions import DECISIONS, REMANUFACTURING, Decision
from pyrecover.model.params import RATE_FIELDS
from pyrecover.model.problem import Floats
from pyrecover.solver.options import Options
from pyrecover.solver.solution import Solution
from pyrecover.text import formats

Trend = Literal["constant", "rises", "falls", "peaks", "dips"]


class Peak(NamedTuple):
    """The value with the highest profit, where that is higher than at both ends.

    Attributes:
        value: The parameter's value.
        profit: The profit there.
        between: The swept values on either side, between which the true peak lies.

    Example:
        >>> pr.sweep(pr.Params.example(), "demand_rate", [0.7, 1, 1.5]).peak.between
        (0.7, 1.5)
    """

    value: float
    profit: float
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
        """The profits, in the order of `values`."""
        return np.array([solution.profit for solution in self])

    @property
    def profit_figure(self) -> str:
        """What `evaluate` calls the profit that these solutions maximise."""
        return "profit" if self[0].criterion == "discounted" else "profit_rate"

    @property
    def profit_label(self) -> str:
        """That profit's name in words."""
        return formats.LABELS[self.profit_figure]

    @cached_property
    def decisions(self) -> tuple[Decision, ...]:
        """What is left to the rule at one value or more. Ordering is not, at a lot of 0."""
        taken = {decision for solution in self for decision in solution.problem.decisions}
        return tuple(decision for decision in DECISIONS if decision in taken)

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
        # Either of two profits may be off by the tolerance.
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
    remarks += [f"in packs of {solution.pack:,}"] * (solution.pack > 1)
    return remarks + ["not certified"] * (not solution.certified)


def curve_start(decision: Decision) -> int:
    """The first entry of a curve that means something: remanufacturing needs a return."""
    return int(decision == REMANUFACTURING)
