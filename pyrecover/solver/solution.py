"""What `solve` returns."""

import html
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from numpy.typing import NDArray

from pyrecover.errors import PyrecoverWarning
from pyrecover.model.checks import one_of, whole_number
from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE, Line
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box, Criterion, Flags, Floats, Problem
from pyrecover.runtime.machine import require_memory
from pyrecover.solver import words
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.options import Backend, Boundary, Method
from pyrecover.solver.rule import Rule
from pyrecover.solver.unbounded.search import solve_unbounded


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution:
    """The most profitable rule, and what it earns. Arrays are indexed [x1, x2].

    A curve is an array of integers, or of floats if it has an infinite entry, which means never.
    """

    problem: Problem
    method: Method
    backend: Backend
    boundary: Boundary
    #: J(0,0), or profit per unit of time. For a box of your own, that box's figure.
    profit: float
    #: (low, high) for the unbounded problem.
    profit_bounds: tuple[float, float]
    #: Whether the bounds are proved, hold `profit`, and are within the tolerance of each other.
    certified: bool
    converged: bool
    iterations: int
    #: J, or the values relative to (0, 0) under average profit.
    value: Floats
    #: What fell short, if anything.
    warnings: tuple[PyrecoverWarning, ...] = ()
    #: The arrays' own actions as bits, and the rule of the unbounded problem.
    action_bits: Actions
    unbounded_rule: Rule

    @property
    def params(self) -> Params:
        return self.problem.params

    @property
    def criterion(self) -> Criterion:
        return self.problem.criterion

    @property
    def control(self) -> tuple[Line, ...]:
        return self.problem.control

    @property
    def box(self) -> Box:
        """The largest x1 and x2 in the arrays."""
        return self.value.shape[0] - 1, self.value.shape[1] - 1

    @cached_property
    def accept(self) -> Flags:
        """Where a return is accepted."""
        return self._where(ACCEPT)

    @cached_property
    def manufacture(self) -> Flags:
        """Where the manufacturing line runs."""
        return self._where(MANUFACTURE)

    @cached_property
    def remanufacture(self) -> Flags:
        """Where the remanufacturing line runs. It never does with nothing to work on."""
        runs = self._where(REMANUFACTURE)
        runs[:, 0] = False
        return runs

    @cached_property
    def threshold(self) -> NDArray[Any]:
        """θ by x1: the smallest x2 at which a return is disposed of."""
        return words.first_false(self.accept)

    @cached_property
    def manufacture_below(self) -> NDArray[Any]:
        """By x2: the smallest x1 at which the manufacturing line idles."""
        return words.first_false(self.manufacture.T)

    @cached_property
    def remanufacture_below(self) -> NDArray[Any]:
        """By x2: the smallest x1 at which the remanufacturing line idles."""
        return words.first_false(self.remanufacture.T)

    @cached_property
    def is_threshold_policy(self) -> bool:
        """Whether returns are accepted below `threshold`, and nowhere else."""
        if self.unbounded_rule.curves.always_accept_from < math.inf:
            return bool(self.accept.all())
        return not words.accepts_again(self.accept).any()

    @cached_property
    def control_value(self) -> float | None:
        """The profit that idling adds. None if lines that never stop have no certain profit."""
        if not self.control:
            return 0.0
        try:
            without = solve_unbounded(Problem(self.params, self.criterion), Monitor(tol=1e-8))
        except ValueError:
            return None
        added = sum(self.profit_bounds) / 2 - self.problem.profit_of(without.gain)
        return max(added, 0.0) if without.is_exact else None

    @cached_property
    def rule(self) -> str:
        """The rule in words."""
        rows, columns = self.unbounded_rule.window.shape
        return words.describe(self.action_bits[:columns, :rows], self.unbounded_rule)

    @property
    def summary(self) -> str:
        """The rule in words, the profit with its bounds, and what any control is worth."""
        name = "Discounted profit" if self.criterion == "discounted" else "Profit per unit of time"
        lines = [self.rule, words.profit(name, self.profit, self.profit_bounds, self.certified)]
        if self.control:
            lines.append(words.control_value(self.control_value))
        return "\n".join(lines)

    def decide(self, x1: int, x2: int) -> Literal["accept", "dispose"]:
        """What to do with a return in any state of the unbounded problem."""
        accepts = self.unbounded_rule.accepts(whole_number("x1", x1), whole_number("x2", x2))
        return "accept" if accepts else "dispose"

    def actions(self, n1: int, n2: int) -> Actions:
        """The rule on any box, as sums of 1 (accept), 2 (manufacture) and 4 (remanufacture).

        It has the solution's own arrays where they reach, and the unbounded rule beyond them.
        """
        n1, n2 = whole_number("n1", n1), whole_number("n2", n2)
        require_memory((n1 + 1) * (n2 + 1), f"A table of {n1:,} × {n2:,}", "Ask for a smaller one.")
        own = self.action_bits[: n1 + 1, : n2 + 1]
        if own.shape == (n1 + 1, n2 + 1):
            return own.copy()
        table = self.unbounded_rule.actions((n1, n2)).T
        table[: own.shape[0], : own.shape[1]] = own
        return table

    def steps(self, curve: str = "threshold") -> list[tuple[str, str]]:
        """One of the three curves as a table of text, with each level stretch on one line."""
        one_of("curve", curve, ("threshold", "manufacture_below", "remanufacture_below"))
        known_to = None if self.unbounded_rule.holds_curves else self.box[curve == "threshold"]
        return words.steps(getattr(self, curve), known_to)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the two-dimensional arrays, ready for JSON."""
        result: dict[str, Any] = {
            "params": self.params.to_dict(),
            "criterion": self.criterion,
            "control": list(self.control),
            "method": self.method,
            "backend": self.backend,
            "boundary": self.boundary,
            "box": list(self.box),
            "profit": self.profit,
            "profit_bounds": [x if math.isfinite(x) else None for x in self.profit_bounds],
            "certified": self.certified,
            "converged": self.converged,
            "iterations": self.iterations,
            "rule": self.rule,
            "threshold": words.with_never(self.threshold),
            "is_threshold_policy": self.is_threshold_policy,
            "warnings": [str(warning) for warning in self.warnings],
        }
        if self.control:
            result["manufacture_below"] = words.with_never(self.manufacture_below)
            result["remanufacture_below"] = words.with_never(self.remanufacture_below)
            result["control_value"] = self.control_value
        return result

    def __str__(self) -> str:
        return "\n".join([self.summary, *(f"Warning: {warning}" for warning in self.warnings)])

    def __repr__(self) -> str:
        return (
            f"Solution(profit={self.profit:.10g}, certified={self.certified}, "
            f"criterion={self.criterion!r}, control={self.control}, box={self.box})"
        )

    def _repr_html_(self) -> str:
        text = "".join(f"<p>{html.escape(line)}</p>" for line in str(self).splitlines())
        labels, limits = zip(*self.steps("threshold"), strict=True)
        return (
            f"<div>{text}<div style='overflow-x:auto'><table>"
            f"<tr><th>Serviceable stock</th>{''.join(f'<td>{x}</td>' for x in labels)}</tr>"
            f"<tr><th>Dispose from (returns)</th>{''.join(f'<td>{x}</td>' for x in limits)}</tr>"
            "</table></div></div>"
        )

    def _where(self, bit: int) -> Flags:
        flags: Flags = (self.action_bits & bit) != 0
        return flags
