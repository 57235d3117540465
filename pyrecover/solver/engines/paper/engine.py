"""The paper's kernels, behind the interface of an engine.

x2 rises only where a return is accepted. So only the accepting states need a sparse factorization,
and every row above them follows from the row below it by one tridiagonal solve. The work and the
memory of a box therefore depend mostly on the accepting states.
"""

import math
import sys

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.runtime.machine import fits_in_memory, require_memory
from pyrecover.solver.engines.boxes import resized, shape_of
from pyrecover.solver.engines.interface import (
    BoxSolution,
    BoxSolver,
    Engine,
    Scalar,
    Searched,
    Start,
)
from pyrecover.solver.engines.paper.policy_iteration import PolicyIteration, factorization_bytes
from pyrecover.solver.engines.paper.relaxation import relax
from pyrecover.solver.engines.paper.starts import first_policy, first_values
from pyrecover.solver.engines.paper.structured import solve_structured
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.options import Options

# The bytes of a state: its value and its action, and the working arrays of some methods and of the
# proof.
_LEAST_STATE_BYTES, _STATE_BYTES, _PROOF_BYTES = 9, {"numpy": 80, "policy_iteration": 21}, 80
# The kernels keep this many rows of values beside the box.
_SCRATCH_ROWS = 64
# A state above the accept region needs no factorization, and takes this share of the time.
_UNCOUPLED_WORK = 0.15


class PaperEngine(Engine):
    """Solves boxes of the paper's model, by any of the methods."""

    def solver(
        self, slopes: Slopes | None, values: Floats, actions: Actions | None, monitor: Monitor
    ) -> PolicyIteration:
        policy = None if actions is None else actions[0]
        model = Truncated(self.problem, *(slopes or ("block", "block")))
        return PolicyIteration(model, values[0], monitor, policy)

    def first_solver(self, box: Box, slopes: Slopes, start: Start, monitor: Monitor) -> BoxSolver:
        model = Truncated(self.problem, *slopes)
        if start.actions is not None:
            return PolicyIteration(model, np.zeros(shape_of(box)), monitor, start.actions[0])
        values = first_values(model, box, monitor) if start.values is None else start.values[0]
        return PolicyIteration(model, resized(values, box), monitor)

    def next_solver(
        self, solved: BoxSolver, box: Box, slopes: Slopes, accepting: Box | None
    ) -> BoxSolver:
        assert isinstance(solved, PolicyIteration)
        solved.free_factors()
        policy = first_policy(solved.actions[0], box, accepting)
        model = Truncated(self.problem, *slopes)
        return PolicyIteration(model, np.zeros(shape_of(box)), solved.monitor, policy)

    def work(self, box: Box, accepting: tuple[float, float] | None = None) -> float:
        rows, columns = shape_of(box)
        width, height = map(int, map(min, accepting or (columns, rows), (columns, rows)))
        size = min(_PROOF_BYTES * rows * columns, sys.float_info.max)
        if not (fits_in_memory(size) and fits_in_memory(size + factorization_bytes(width, height))):
            return math.inf
        return max(width * height, _UNCOUPLED_WORK * rows * columns)

    def require_applicable(self, options: Options) -> None:
        """This engine has every option."""

    def require_room(self, box: Box, options: Options) -> None:
        rows, columns = shape_of(box)
        way = "numpy" if options.backend == "numpy" else options.method
        state_bytes = _STATE_BYTES.get(way, _LEAST_STATE_BYTES)
        require_memory(
            min(columns * (state_bytes * rows + 8 * _SCRATCH_ROWS), sys.float_info.max),
            f"A box of {box[0]:,} × {box[1]:,}",
            'Use a smaller box, or truncation="auto".',
        )

    def solve_box(
        self,
        box: Box,
        slopes: Slopes,
        options: Options,
        start: Start,
        searched: Searched,
        monitor: Monitor,
    ) -> BoxSolution:
        problem, given = self.problem, None if start.values is None else start.values[0]
        edges = slopes if options.boundary == "auto" else (options.boundary, options.boundary)
        model = Truncated(problem, *edges)
        if options.method == "auto":
            if given is None:
                n1, n2 = searched.window if any(searched.window) else searched.solver.box
                given = searched.solver.values[0, : n2 + 1, : n1 + 1].copy()
            accepts_far_up = self.marginals.always_accept_from() < box[1]
            rows = box[1] if accepts_far_up else searched.accepting_rows
            solved = solve_structured(model, box, given, rows, monitor)
        else:
            way = "numpy" if options.backend == "numpy" else options.method
            values = np.zeros(shape_of(box)) if given is None else resized(given, box)
            if options.method == "policy_iteration":
                solved = PolicyIteration(model, values, monitor).solve()
            else:
                solved = relax(model, way, values, monitor)
            solved.values += problem.offset(solved.gain)
        solved.values, solved.actions = solved.values[None], solved.actions[None]
        return solved

    def by_stage(self, array: NDArray[Scalar]) -> NDArray[Scalar]:
        return array.swapaxes(1, 2)[None, None]
