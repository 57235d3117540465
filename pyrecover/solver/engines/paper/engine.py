"""The paper's kernels behind the engines' interface. They have one layer, and index [x2, x1]."""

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
from pyrecover.solver.engines.paper.relaxation import (
    native_relaxation,
    numpy_relaxation,
    relax_to_tolerance,
)
from pyrecover.solver.engines.paper.solver import PaperSolver
from pyrecover.solver.engines.paper.starts import first_rule, first_values
from pyrecover.solver.engines.paper.structured import solve_structured
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.options import Options

# A state takes a value and an action. Two methods and the proof also keep working arrays.
_LEAST_STATE_BYTES, _STATE_BYTES, _PROOF_BYTES = 9, {"numpy": 80, "policy_iteration": 21}, 80
_SCRATCH_ROWS = 64  # of doubles, that the kernels keep beside the box
# A state above the accept region needs no factorization, and takes this share of the time.
_UNCOUPLED_WORK = 0.15


class PaperEngine(Engine):
    def solver(
        self, slopes: Slopes | None, values: Floats, actions: Actions | None, monitor: Monitor
    ) -> PaperSolver:
        rule = None if actions is None else actions[0]
        model = Truncated(self.problem, *(slopes or ("block", "block")))
        return PaperSolver(model, values[0], monitor, rule)

    def first_solver(self, box: Box, slopes: Slopes, start: Start, monitor: Monitor) -> BoxSolver:
        model = Truncated(self.problem, *slopes)
        if start.actions is not None:
            return PaperSolver(model, np.zeros(shape_of(box)), monitor, start.actions[0])
        values = first_values(model, box, monitor) if start.values is None else start.values[0]
        return PaperSolver(model, resized(values, box), monitor)

    def next_solver(
        self, solved: BoxSolver, box: Box, slopes: Slopes, accepting: Box | None
    ) -> BoxSolver:
        assert isinstance(solved, PaperSolver)
        solved.free_factors()
        rule = first_rule(solved.actions[0], box, accepting, self.fluid.holds_back)
        model = Truncated(self.problem, *slopes)
        return PaperSolver(model, np.zeros(shape_of(box)), solved.monitor, rule)

    def work(self, box: Box, accepting: tuple[float, float] | None = None) -> float:
        rows, columns = shape_of(box)
        width, height = map(int, map(min, accepting or (columns, rows), (columns, rows)))
        size = min(_PROOF_BYTES * rows * columns, sys.float_info.max)
        if not (fits_in_memory(size) and fits_in_memory(size + factorization_bytes(width, height))):
            return math.inf
        return max(width * height, _UNCOUPLED_WORK * rows * columns)

    def require_applicable(self, options: Options) -> None:
        """It has them all."""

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
            values = np.zeros(shape_of(box)) if given is None else resized(given, box)
            if options.method == "policy_iteration":
                solved = PolicyIteration(model, values, monitor).run()
            elif options.backend == "numpy":
                relaxation = numpy_relaxation(model, values.shape)
                solved = relax_to_tolerance(model, relaxation, values, monitor)
            else:
                relaxation = native_relaxation(model, options.method, monitor.threads)
                solved = relax_to_tolerance(model, relaxation, values, monitor)
            solved.values += problem.offset(solved.gain)
        solved.values, solved.actions = solved.values[None], solved.actions[None]
        return solved

    def by_stage(self, array: NDArray[Scalar]) -> NDArray[Scalar]:
        return array.swapaxes(1, 2)[None, None]
