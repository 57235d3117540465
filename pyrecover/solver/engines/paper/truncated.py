"""The paper's model, truncated to a box with a boundary condition on each side.

A boundary condition says what a step out of the box is worth:

- A number is a slope: the step stays on the side, and earns that much.
- "linear" extrapolates the last two values, as the paper does.
- "block" means that the step does not happen.
"""

import math
import sys
from typing import Literal, TypeAlias

from pyrecover.errors import SolverError
from pyrecover.model.problem import Floats, Problem
from pyrecover.solver.engines.boxes import relative_error
from pyrecover.solver.native import native

Edge: TypeAlias = float | Literal["linear", "block"]

EPSILON = sys.float_info.epsilon
#: The share of a value that rounding can put into a difference of two, as in csrc/model.h.
VALUE_NOISE = 16 * EPSILON


class Truncated:
    """A problem, with the boundary conditions of the right side and of the top."""

    def __init__(self, problem: Problem, right: Edge, top: Edge) -> None:
        self.problem, self.right, self.top = problem, right, top
        #: Whether a span proves anything. The linear rule has a negative weight.
        self.is_monotone = "linear" not in (right, top)
        self.compiled = self.compiled_with(problem.tie)

    def compiled_with(self, tie: float) -> native.Model:
        """The model as the kernels take it. They take a step only if it gains more than `tie`."""
        problem = self.problem
        optional = sum(decision.bit for decision in problem.decisions)
        edges = self.right, self.top
        return native.Model(
            problem.events, problem.holding_costs, problem.alpha, optional, *edges, tie
        )

    def relative_error(self, low: float, high: float) -> float:
        """The width of a span, as a share of the gain. Raises if the method has broken down."""
        if not math.isfinite(high - low):
            if self.is_monotone:
                raise SolverError("The iteration diverged.")
            text = "The iteration diverged. The linear rule is unstable: use {option}."
            raise SolverError(text, option=("boundary", "auto"))
        return relative_error(self.problem, low, high)

    def rounding_level(self, values: Floats) -> float:
        """About the least span that values of this size can show."""
        problem = self.problem
        size = native.magnitudes(values)[0] + problem.unit_scale
        return float(EPSILON * (problem.alpha + problem.params.total_rate) * size)
