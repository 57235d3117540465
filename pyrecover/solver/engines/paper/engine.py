"""The engine for the paper's model: where each solver starts, and what it costs.

x2 rises only where a return is accepted. So only the accepting states need a sparse factorization,
and every row above them follows from the row below it by one tridiagonal solve. The work and the
memory of a box therefore depend mostly on the accepting states.
"""

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.decisions import ACCEPT
from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Box, Problem
from pyrecover.runtime.machine import fits_in_memory, require_memory
from pyrecover.solver.engines.boxes import padded, resized, shape_of
from pyrecover.solver.engines.interface import BoxSolution, Searched, Start
from pyrecover.solver.engines.paper.policy_iteration import PolicyIteration, factorization_bytes
from pyrecover.solver.engines.paper.relaxation import relax
from pyrecover.solver.engines.paper.structured import solve_structured
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native
from pyrecover.solver.options import Options

# The bytes of a state: its value and its action, and the working arrays of some methods and of the
# proof.
_LEAST_STATE_BYTES, _STATE_BYTES, _PROOF_BYTES = 9, {"numpy": 80, "policy_iteration": 21}, 80
# The kernels keep this many rows of values beside the box.
_SCRATCH_ROWS = 64
# A state above the accept region needs no factorization, and takes this share of the time.
_UNCOUPLED_WORK = 0.15
# The first box starts with rounds of this many passes over these states. A round costs about a step
# of policy iteration, and counts as an iteration. Two rounds usually save three steps.
_PASSES, _NEAR, _ROUNDS = 9, (20, 16), 2
# The boundary is taken to leave this share of a side undisturbed.
_TRUSTED_SHARE = 0.75


class PaperEngine:
    """Solves boxes of the paper's model, by any of the methods."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.fluid = problem, Fluid(problem)
        self.marginals = self.fluid.marginals

    def first_solver(
        self, box: Box, slopes: Slopes, start: Start | None, monitor: Monitor
    ) -> PolicyIteration:
        """A solver that begins from `start`, or else from rough values near the origin."""
        model = Truncated(self.problem, *slopes)
        if start:
            return PolicyIteration(model, np.zeros(shape_of(box)), monitor, start.actions[0])
        # From values of zero, the first policies would swing between extremes.
        values, gain = np.zeros(shape_of((min(box[0], _NEAR[0]), min(box[1], _NEAR[1])))), 0.0
        for _ in range(min(_ROUNDS, monitor.iterations_left)):
            *_, gain = native.line_gauss_seidel(model.compiled, values, gain, _PASSES, 1)
            monitor.advance(1, math.inf)
        return PolicyIteration(model, resized(values, box), monitor)

    def next_solver(
        self, solved: object, box: Box, slopes: Slopes, accepting: Box | None
    ) -> PolicyIteration:
        """A solver for another box. It begins from `solved`, which gives up its factorization.

        No return is expected to be accepted beyond the corner `accepting`, if that is given.
        """
        assert isinstance(solved, PolicyIteration)
        solved.free_factors()
        # A slope that overrates makes the policy near it too eager. So a side that grows repeats
        # a line of states that lies some way inside the old box.
        sides = zip(box, solved.box, strict=True)
        n1, n2 = (new if new <= old else int(_TRUSTED_SHARE * (old + 1)) for new, old in sides)
        policy = padded(solved.actions[0, : n2 + 1, : n1 + 1], box)
        if accepting:
            x2, x1 = np.ogrid[: box[1] + 1, : box[0] + 1]
            beyond = (x1 >= accepting[0]) | (x2 >= accepting[1]) | (x1 + x2 >= max(accepting))
            policy[beyond] &= ~np.uint8(ACCEPT)
        model = Truncated(self.problem, *slopes)
        return PolicyIteration(model, np.zeros(policy.shape), solved.monitor, policy)

    def work(self, box: Box, accepting: tuple[float, float] | None = None) -> float:
        """The cost of solving `box`, counted in unknowns. Infinite if it does not fit in memory."""
        rows, columns = shape_of(box)
        width, height = map(int, map(min, accepting or (columns, rows), (columns, rows)))
        size = min(_PROOF_BYTES * rows * columns, sys.float_info.max)
        if not (fits_in_memory(size) and fits_in_memory(size + factorization_bytes(width, height))):
            return math.inf
        return max(width * height, _UNCOUPLED_WORK * rows * columns)

    def require_room(self, box: Box, options: Options) -> None:
        """Refuse a box that does not fit in memory."""
        rows, columns = shape_of(box)
        way = "numpy" if options.backend == "numpy" else options.method
        state_bytes = _STATE_BYTES.get(way, _LEAST_STATE_BYTES)
        require_memory(
            min(columns * (state_bytes * rows + 8 * _SCRATCH_ROWS), sys.float_info.max),
            f"A box of {box[0]:,} × {box[1]:,}",
            'Use a smaller box, or truncation="auto".',
        )

    def solve_box(
        self, box: Box, slopes: Slopes, options: Options, searched: Searched, monitor: Monitor
    ) -> BoxSolution:
        """Run the method and the boundary of `options`. With discounting, the values are J."""
        edges = slopes if options.boundary == "auto" else (options.boundary, options.boundary)
        model = Truncated(self.problem, *edges)
        if options.method == "auto":
            n1, n2 = searched.window if any(searched.window) else searched.solver.box
            start = searched.solver.values[0, : n2 + 1, : n1 + 1].copy()
            accepts_far_up = self.marginals.always_accept_from() < box[1]
            rows = box[1] if accepts_far_up else searched.accepting_rows
            solved = solve_structured(model, box, start, rows, monitor)
        else:
            if options.method == "policy_iteration":
                solved = PolicyIteration(model, np.zeros(shape_of(box)), monitor).solve()
            else:
                way = "numpy" if options.backend == "numpy" else options.method
                solved = relax(model, way, np.zeros(shape_of(box)), monitor)
            solved.values += self.problem.offset(solved.gain)
        solved.values, solved.actions = solved.values[None], solved.actions[None]
        return solved

    def by_stage(self, array: NDArray[Any]) -> NDArray[Any]:
        """The timed layers as users see them, indexed [*stage, x1, x2]."""
        return array.swapaxes(1, 2)[None, None]

    actions_by_stage = by_stage
