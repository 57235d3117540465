"""The paper's model, cut to a box by an edge rule for each side."""

import math
import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from pyrecover.errors import SolverError
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Floats, Problem
from pyrecover.solver.engines.boxes import relative_error
from pyrecover.solver.native import native

#: How values continue past one side of the box: with a fixed slope, or by a named rule.
Edge: TypeAlias = float | Literal["linear", "block"]

EPSILON = sys.float_info.epsilon
#: The share of a value that rounding can put into a difference of two, as in csrc/model.h.
VALUE_NOISE = 16 * EPSILON


@dataclass(frozen=True)
class Truncated:
    problem: Problem
    right: Edge
    top: Edge

    @cached_property
    def compiled(self) -> native.Model:
        return self.compiled_with(self.problem.tie)

    def compiled_with(self, tie: float) -> native.Model:
        problem = self.problem
        optional = sum(decision.bit for decision in problem.decisions)
        edges = self.right, self.top
        return native.Model(
            problem.events, problem.holding_costs, problem.alpha, optional, *edges, tie
        )

    @property
    def slopes(self) -> Slopes | None:
        """None unless both edges have a fixed slope."""
        if isinstance(self.right, str) or isinstance(self.top, str):
            return None
        return Slopes(self.right, self.top)

    @property
    def is_monotone(self) -> bool:
        """Whether a span proves anything. The linear rule has a negative weight."""
        return "linear" not in (self.right, self.top)

    def relative_error(self, low: float, high: float) -> float:
        """The width of a span, as a share of the gain. Raises if the method has broken down."""
        if not math.isfinite(high - low):
            remedy = (
                "" if self.is_monotone else ' The linear rule is unstable: use boundary="auto".'
            )
            raise SolverError(f"The iteration diverged.{remedy}")
        return relative_error(self.problem, low, high)

    def rounding_level(self, values: Floats) -> float:
        """About the least span that values of this size can show."""
        problem = self.problem
        size = native.magnitudes(values)[0] + problem.unit_scale
        return float(EPSILON * (problem.alpha + problem.params.total_rate) * size)
