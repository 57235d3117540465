"""The layered kernels behind the engines' interface."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import InputError
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.runtime.machine import fits_in_memory, require_memory
from pyrecover.solver.engines.boxes import relative_error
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

# An unknown costs twice as much where the widest cut through a delivery stage has this many, since
# dense fronts then take as long as all the rest.
_CUT_THAT_DOUBLES = 1500
# Joined stages widen that cut and add to its fronts. Timings give this power of their number.
_POWER_OF_STAGES = 2.5
# A box of the user's is solved to this share of the tolerance. That leaves room for the edges and
# for rounding, and for the residual of an order, which the span counts several times.
_SHARE_OF_TOL = 0.05
# Decisions turn on small differences, so a direct solve goes on to this relative error at least.
_TELLS_DECISIONS = 1e-8
# Value iteration ends after this many passes without a new best span, for each state along the
# two sides: a change may take that long to cross the box.
_PASSES_PER_STATE = 100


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
            solver = Iteration(
                self.layers, slopes, start.values, start.actions, monitor, start.gain
            )
            solver.is_warm = True
            return solver
        values, actions = first_guess(self.fluid, self.layers.shape(box))
        if start.values is None:
            return self.solver(slopes, values, actions, monitor)
        # The values give the rule too, unless there is a lot: one stage does not tell of orders.
        rule = actions if self.problem.events.delivery else None
        return self.solver(slopes, stretched(start.values, values.shape), rule, monitor)

    def next_solver(
        self,
        solved: BoxSolver,
        box: Box,
        slopes: Slopes,
        accepting: Box | None,
        start: Start | None = None,
    ) -> BoxSolver:
        assert isinstance(solved, Iteration)
        values, actions = carried_over(solved, self.fluid, box, accepting=accepting)
        return solved.succeeded_by(slopes, values, actions)

    def work(self, box: Box, accepting: tuple[float, float] | None = None) -> float:
        layers = self.layers
        if not fits_in_memory(layers.bytes_of(box)):
            return math.inf
        cut = layers.joined_stages**_POWER_OF_STAGES * (1 + bool(layers.batched)) * (min(box) + 1)
        return math.prod(layers.shape(box)) * (1 + float(cut) / _CUT_THAT_DOUBLES)

    def require_applicable(self, options: Options) -> None:
        is_covered = options.method in ("auto", "policy_iteration") or options.backend == "numpy"
        for is_refused, given, remedy in (
            (
                not is_covered,
                f'method="{options.method}"',
                'method="auto", method="policy_iteration" or backend="numpy"',
            ),
            (
                options.boundary not in ("auto", "block"),
                f'boundary="{options.boundary}"',
                'boundary="auto" or boundary="block"',
            ),
            (options.truncation == "theorem", 'truncation="theorem"', 'truncation="auto" or a box'),
        ):
            if is_refused:
                features = ", ".join(self.problem.features)
                raise InputError(f"{given} does not cover {features}. Use {remedy}.")

    def require_room(self, box: Box, options: Options) -> None:
        what = f"A box of {box[0]:,} × {box[1]:,} in {self.layers.stages:,} combinations of stages"
        remedy = 'Use a smaller box, fewer stages, or truncation="auto".'
        is_searched = isinstance(options.truncation, str)
        require_memory(
            self.layers.bytes_of(box), what, "Use fewer stages." if is_searched else remedy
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
        edges, shape = slopes if options.boundary == "auto" else None, self.layers.shape(box)
        if options.method == "auto" and start.values is None:
            assert isinstance(searched.solver, Iteration)
            values, actions = carried_over(searched.solver, self.fluid, box, searched.window)
            solved = searched.solver.succeeded_by(edges, values, actions, monitor)
            solved.is_warm = True
        else:
            values = np.zeros(shape) if start.values is None else stretched(start.values, shape)
            if options.backend == "numpy":
                solved = self._relaxed(edges, values, monitor)
            else:
                solved = self.solver(edges, values, None, monitor)
        if options.backend != "numpy":
            solved.run(_SHARE_OF_TOL * min(monitor.tol, _TELLS_DECISIONS))
        actions = solved.best_actions()
        solved.values += self.problem.offset(solved.gain)
        return BoxSolution(solved.values, actions, solved.gain, solved.low, solved.high)

    def by_stage(self, array: NDArray[Scalar]) -> NDArray[Scalar]:
        return self.layers.by_stage(array)

    def actions_by_stage(self, actions: Actions) -> Actions:
        return self.layers.actions_by_stage(actions)

    def _relaxed(self, slopes: Slopes | None, start: Floats, monitor: Monitor) -> Iteration:
        """Value iteration in NumPy. Its result is measured like any other."""
        layers = self.layers
        values = np.ascontiguousarray(layers.by_stage(start))
        baseline = Baseline(self.problem, slopes, values.shape)
        patience = _PASSES_PER_STATE * sum(values.shape) * max(layers.stage_shape)
        best, passes_since_best, low, high = math.inf, 0, 0.0, 0.0
        while monitor.iterations_left > 0 and passes_since_best < patience:
            values, low, high = baseline.relax(values)
            error = relative_error(self.problem, low, high)
            monitor.advance(1, error)
            if error <= _SHARE_OF_TOL * monitor.tol:
                break
            best, passes_since_best = (error, 0) if error < best else (best, passes_since_best + 1)
        parts = [values, *(baseline.after_unit(event, values) for event in layers.batched)]
        layered = np.concatenate([x.swapaxes(-1, -2).reshape(-1, *start.shape[1:]) for x in parts])
        values = np.ascontiguousarray(layered)
        return Iteration(layers, slopes, values, None, monitor, (low + high) / 2)
