"""Runs the chosen method on a box of a plant."""

import math

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Box, Floats
from pyrecover.solver.engines.boxes import relative_error
from pyrecover.solver.engines.layered.baseline import Baseline
from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.options import Options
from pyrecover.solver.plant.goal import Goal
from pyrecover.solver.plant.sizing import carried_over, slopes_of_own_box
from pyrecover.solver.plant.window import Found

# Value iteration goes on to this share of the tolerance, which leaves room for what the edges and
# rounding add.
_RELAXING_SHARE = 0.25
# The measure of a plant's span counts the residual of placing an order up to this many times more.
_ROOM_FOR_ORDERS = 4
# Value iteration ends after this many passes without a new best span, for each state along the
# two sides: a change may take that long to cross the box.
_PASSES_PER_STATE = 100


def require_applicable(options: Options, features: tuple[str, ...]) -> None:
    """Refuse, by name, the options that exist for the paper's model alone."""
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
            raise InputError(f"{given} does not cover {', '.join(features)}. Use {remedy}.")


def solve_box(
    box: Box, options: Options, start: Floats | None, found: Found, monitor: Monitor
) -> Iteration:
    """The box's own solution. `start` holds relative values by [x2, x1], for every layer alike."""
    reference, layers = found.solved, found.solved.layers
    slopes: Slopes | None = None
    if options.boundary == "auto":
        slopes = slopes_of_own_box(reference, box)
    is_warm = options.method == "auto" and start is None
    if is_warm:
        values, actions = carried_over(reference, box, found.window if found.is_exact else (0, 0))
        solved = Iteration(layers, slopes, values, actions, monitor, reference.gain)
        solved.take_factors_of(reference)
    else:
        values = started(layers, box, start)
        if options.backend == "numpy":
            return _relaxed(layers, slopes, values, monitor)
        solved = Iteration(layers, slopes, values, None, monitor)
    solved.run(Goal.exact(monitor.tol).step_accuracy, is_warm=is_warm)
    return solved


def started(layers: Layers, box: Box, start: Floats | None) -> Floats:
    values = np.zeros(layers.shape(box))
    if start is not None:
        known = start[: box[1] + 1, : box[0] + 1]
        beyond = [
            (0, side - size) for side, size in zip(values.shape[1:], known.shape, strict=True)
        ]
        values[:] = np.pad(known, beyond, mode="edge")
    return values


def _relaxed(layers: Layers, slopes: Slopes | None, start: Floats, monitor: Monitor) -> Iteration:
    """Value iteration in NumPy. Its result is measured like any other."""
    values = np.ascontiguousarray(layers.by_stage(start))
    baseline = Baseline(layers.problem, slopes, values.shape)
    patience = _PASSES_PER_STATE * sum(values.shape) * max(layers.stage_shape)
    best, passes_since_best, low, high = math.inf, 0, 0.0, 0.0
    while monitor.iterations_left > 0 and passes_since_best < patience:
        values, low, high = baseline.relax(values)
        error = relative_error(layers.problem, low, high)
        monitor.advance(1, error)
        if error <= monitor.tol * _RELAXING_SHARE / _ROOM_FOR_ORDERS:
            break
        best, passes_since_best = (error, 0) if error < best else (best, passes_since_best + 1)
    parts = [values, *(baseline.after_unit(event, values) for event in layers.batched)]
    layered = np.concatenate(
        [part.swapaxes(-1, -2).reshape(-1, *start.shape[1:]) for part in parts]
    )
    return Iteration(layers, slopes, np.ascontiguousarray(layered), None, monitor, (low + high) / 2)
