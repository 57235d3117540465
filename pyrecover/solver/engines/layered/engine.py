"""The engine for a plant: any product that goes beyond the paper's model.

It gives the search and the proof what they ask of an engine. `layers` lays out the equations,
`iteration` solves them on one box, and `starts` says what to begin from.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import InputError
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.runtime.machine import fits_in_memory, require_memory
from pyrecover.solver.engines.interface import (
    BoxSolution,
    BoxSolver,
    Engine,
    Scalar,
    Searched,
    Start,
)
from pyrecover.solver.engines.layered.baseline import Baseline
from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.engines.layered.starts import carried_over, first_guess, stretched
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


class LayeredEngine(Engine):
    @cached_property
    def layers(self) -> Layers:
        return Layers(self.problem)

    def solver(
        self, slopes: Slopes | None, values: Floats, actions: Actions | None, monitor: Monitor
    ) -> Iteration:
        return Iteration(self.layers, slopes, values, actions, monitor)

    def first_solver(self, box: Box, slopes: Slopes, start: Start, monitor: Monitor) -> BoxSolver:
        if start.slopes and start.values is not None:
            return Iteration(self.layers, slopes, start.values, start.actions, monitor, start.gain)
        values, actions = first_guess(self.fluid, self.layers.shape(box))
        if start.values is None:
            return self.solver(slopes, values, actions, monitor)
        # The given values choose the policy too, unless there are orders. One layer of values
        # cannot tell what an order is worth.
        policy = actions if self.problem.events.delivery else None
        return self.solver(slopes, stretched(start.values, values.shape), policy, monitor)

    def next_solver(
        self, solved: BoxSolver, box: Box, slopes: Slopes, accepting: Box | None
    ) -> BoxSolver:
        assert isinstance(solved, Iteration)
        return solved.succeeded_by(slopes, *carried_over(solved, self.fluid, box), None)

    def work(self, box: Box, accepting: tuple[float, float] | None = None) -> float:
        layers = self.layers
        if not fits_in_memory(layers.bytes_of(box)):
            return math.inf
        cut = layers.joined_stages**_POWER_OF_STAGES * (1 + bool(layers.batched)) * (min(box) + 1)
        return math.prod(layers.shape(box)) * (1 + float(cut) / _CUT_THAT_DOUBLES)

    def require_applicable(self, options: Options) -> None:
        refused = {"boundary": options.boundary not in ("auto", "block")}
        refused["truncation"] = options.truncation == "theorem"
        if options.backend != "numpy":
            refused["method"] = options.method not in ("auto", "policy_iteration")
        for name in filter(refused.get, refused):
            raise InputError(
                f'The {name} "{getattr(options, name)}" is only for the paper\'s model, and this '
                f"product has {', '.join(self.problem.features)}.",
                option=(name, "auto"),
            )

    def require_room(self, box: Box, options: Options) -> None:
        what = f"A box of {box[0]:,} × {box[1]:,} in {self.layers.stages:,} combinations of stages"
        remedy = "fewer stages" if isinstance(options.truncation, str) else "a smaller box"
        require_memory(self.layers.bytes_of(box), what, f"Use {remedy}.")

    def solve_box(
        self,
        box: Box,
        slopes: Slopes,
        options: Options,
        start: Start,
        searched: Searched,
        monitor: Monitor,
    ) -> BoxSolution:
        edges, shape = slopes if options.boundary == "auto" else None, self.layers.shape(box)
        given = np.zeros(shape) if start.values is None else stretched(start.values, shape)
        if options.backend == "numpy":
            baseline = Baseline(self.layers, edges, shape)
            solved = baseline.solve(given, monitor, _SHARE_OF_TOL * monitor.tol)
        else:
            if options.method == "auto" and start.values is None:
                assert isinstance(searched.solver, Iteration)
                values, actions = carried_over(searched.solver, self.fluid, box, searched.window)
                solved = searched.solver.succeeded_by(edges, values, actions, monitor)
            else:
                solved = self.solver(edges, given, None, monitor)
            solved.run(_SHARE_OF_TOL * min(monitor.tol, _TOL_FOR_DECISIONS))
        actions = solved.best_actions()
        solved.values += self.problem.offset(solved.gain)
        return BoxSolution(solved.values, actions, solved.gain, solved.low, solved.high)

    def by_stage(self, array: NDArray[Scalar]) -> NDArray[Scalar]:
        return self.layers.by_stage(array)

    def actions_by_stage(self, actions: Actions) -> Actions:
        return self.layers.actions_by_stage(actions)
