"""Runs the chosen method on one box."""

import sys

import numpy as np

from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Box, Floats, Problem
from pyrecover.runtime.machine import require_memory
from pyrecover.solver.engines.boxes import require_one_profit, resized, shape_of
from pyrecover.solver.engines.paper.policy_iteration import PolicyIteration
from pyrecover.solver.engines.paper.relaxation import (
    native_relaxation,
    numpy_relaxation,
    relax_to_tolerance,
)
from pyrecover.solver.engines.paper.structured import solve_structured
from pyrecover.solver.engines.paper.truncated import BoxSolution, Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.options import Options
from pyrecover.solver.unbounded.curves import Curves
from pyrecover.solver.unbounded.slopes import highest, modest_slopes, upper_slopes
from pyrecover.solver.unbounded.window import Unbounded

# A state takes a value and an action. Two ways of solving also keep working arrays.
_LEAST_STATE_BYTES, _STATE_BYTES = 9, {"numpy": 80, "policy_iteration": 21}
_SCRATCH_ROWS = 64  # of doubles, that the kernels keep beside the box


def require_solvable(problem: Problem, box: Box, options: Options) -> None:
    """Refuse a box, before any work, that is too large or that defines no answer."""
    rows, columns = shape_of(box)
    way = "numpy" if options.backend == "numpy" else options.method
    state_bytes = _STATE_BYTES.get(way, _LEAST_STATE_BYTES)
    require_memory(
        min(columns * (state_bytes * rows + 8 * _SCRATCH_ROWS), sys.float_info.max),
        f"A box of {box[0]:,} × {box[1]:,}",
        'Use a smaller box, or truncation="auto".',
    )
    require_one_profit(problem, box)


def solve_box(
    box: Box, options: Options, start: Floats | None, reference: Unbounded, monitor: Monitor
) -> BoxSolution:
    """The box's own solution. Its values are J if the profit is discounted."""
    problem = reference.problem
    marginals = Marginals(problem)
    if options.boundary == "auto":
        slopes = modest_slopes(marginals)
        if not (reference.holds_curves and Curves(marginals).is_closed):
            slopes = highest(slopes, reference.slopes)
        model = Truncated(problem, *upper_slopes(marginals, box, slopes))
    else:
        model = Truncated(problem, options.boundary, options.boundary)

    if options.method == "auto":
        start = reference.values if start is None else start
        accepts_far_up = marginals.always_accept_from() < box[1]
        rows = box[1] if accepts_far_up else reference.curve_corner[1]
        return solve_structured(model, box, start, rows, monitor)

    values = np.zeros(shape_of(box)) if start is None else resized(start, box)
    if options.method == "policy_iteration":
        solved = PolicyIteration(model, values, monitor).run()
    elif options.backend == "numpy":
        solved = relax_to_tolerance(model, numpy_relaxation(model, values.shape), values, monitor)
    else:
        relaxation = native_relaxation(model, options.method, monitor.threads)
        solved = relax_to_tolerance(model, relaxation, values, monitor)
    solved.values += problem.offset(solved.gain)
    return solved
