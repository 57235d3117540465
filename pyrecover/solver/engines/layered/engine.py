"""The engine for a plant: any product that goes beyond the paper's model.

It gives the search and the proof what they ask of an engine. `layers` lays out the equations,
`iteration` solves them on one box, and `starts` says what to begin from.
"""

import math

import numpy as np

from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Box, Problem
from pyrecover.runtime.machine import fits_in_memory, require_memory
from pyrecover.solver.engines.interface import BoxSolution, Searched, Start
from pyrecover.solver.engines.layered.baseline import Baseline
from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.engines.layered.starts import carried_over, first_guess
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.options import Options

# The work of an unknown doubles where a cut across the box has this many unknowns, because the
# dense blocks of the factorization then take as long as all the rest.
_CUT_THAT_DOUBLES = 1500
# Stages that are factorized together widen that cut. Timings give this power of their number.
_POWER_OF_STAGES = 2.5
# A user's own box is solved to this share of the tolerance. That leaves room for the boundary, for
# rounding, and for the residual of placing an order, which the bounds count several times.
_SHARE_OF_TOL = 0.05
# Decisions turn on small differences, so policy iteration goes on at least to this relative error.
_TOL_FOR_DECISIONS = 1e-8


class LayeredEngine(Layers):
    """The layers of a plant, with the methods that `PaperEngine` describes."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.fluid = Fluid(problem)
        self.marginals = self.fluid.marginals

    def first_solver(
        self, box: Box, slopes: Slopes, start: Start | None, monitor: Monitor
    ) -> Iteration:
        if start:
            return Iteration(self, slopes, start.values, start.actions, monitor, start.gain)
        return Iteration(self, slopes, *first_guess(self.fluid, self.shape(box)), monitor)

    def next_solver(
        self, solved: object, box: Box, slopes: Slopes, accepting: Box | None
    ) -> Iteration:
        assert isinstance(solved, Iteration)
        return solved.succeeded_by(slopes, *carried_over(solved, self.fluid, box), solved.monitor)

    def work(self, box: Box, accepting: tuple[float, float] | None = None) -> float:
        if not fits_in_memory(self.bytes_of(box)):
            return math.inf
        cut = self.joined_stages**_POWER_OF_STAGES * (1 + bool(self.batched)) * (min(box) + 1)
        return math.prod(self.shape(box)) * (1 + float(cut) / _CUT_THAT_DOUBLES)

    def require_room(self, box: Box, options: Options) -> None:
        what = f"A box of {box[0]:,} × {box[1]:,} in {self.stages:,} combinations of stages"
        remedy = "fewer stages" if isinstance(options.truncation, str) else "a smaller box"
        require_memory(self.bytes_of(box), what, f"Use {remedy}.")

    def solve_box(
        self, box: Box, slopes: Slopes, options: Options, searched: Searched, monitor: Monitor
    ) -> BoxSolution:
        edges, shape = slopes if options.boundary == "auto" else None, self.shape(box)
        if options.backend == "numpy":
            solved = Baseline(self, edges, shape).solve(monitor, _SHARE_OF_TOL * monitor.tol)
        else:
            if options.method == "auto":
                values, actions = carried_over(searched.solver, self.fluid, box, searched.window)
                solved = searched.solver.succeeded_by(edges, values, actions, monitor)
            else:
                solved = Iteration(self, edges, np.zeros(shape), None, monitor)
            solved.run(_SHARE_OF_TOL * min(monitor.tol, _TOL_FOR_DECISIONS))
        actions = solved.best_actions()
        solved.values += self.problem.offset(solved.gain)
        return BoxSolution(solved.values, actions, solved.gain, solved.low, solved.high)
