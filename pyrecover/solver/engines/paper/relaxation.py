"""Convergence control for the methods that pass over the box many times."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyrecover.model.problem import Actions, Floats
from pyrecover.solver.engines.interface import BoxSolution
from pyrecover.solver.engines.paper.baseline import Baseline
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native

# Iterations go to the kernels in batches: whole passes through memory, and a few batches a second
# at least, so that progress is reported. NumPy is about ten times slower.
_ITERATIONS_PER_PASS = 8
_UPDATES_PER_BATCH, _NUMPY_UPDATES_PER_BATCH = 100_000_000, 10_000_000
_OVERHEAD_STATES = 100  # the fixed cost of an iteration, counted in states
# A span within this many rounding levels is noise, and is given this many iterations to shrink.
_NOISY, _NOISY_PATIENCE = 100, 100
# Otherwise the span may stand still until a change has crossed the box. These allow for that.
_PATIENCE, _PATIENCE_PER_STEP = 1000, 100
# Values are set back to zero at the origin once they have drifted by this many units' worth,
# since a large constant would add rounding.
_MOST_DRIFT = 100

_NATIVE = {
    "value_iteration": native.jacobi,
    "gauss_seidel": native.lexicographic,
    "red_black": native.red_black,
    "line_gauss_seidel": native.line_gauss_seidel,
}


class Relaxation(NamedTuple):
    #: (values, gain, count) → (low, high, gain). The span may lag the values by a few iterations.
    iterate: Callable[[Floats, float, int], tuple[float, float, float]]
    #: Writes the best actions for the values, and returns their span.
    improve: Callable[[Floats, Actions], tuple[float, float]]
    updates_per_batch: int


def native_relaxation(model: Truncated, method: str, threads: int) -> Relaxation:
    return Relaxation(
        lambda values, gain, count: _NATIVE[method](model.compiled, values, gain, count, threads),
        lambda values, actions: native.improve(model.compiled, values, 0.0, actions, None, threads),
        _UPDATES_PER_BATCH,
    )


def numpy_relaxation(model: Truncated, shape: tuple[int, ...]) -> Relaxation:
    baseline = Baseline(model, shape)
    return Relaxation(baseline.iterate, baseline.improve, _NUMPY_UPDATES_PER_BATCH)


def relax_to_tolerance(
    model: Truncated, relaxation: Relaxation, values: Floats, monitor: Monitor
) -> BoxSolution:
    """Iterate on `values` in place, until the span is within the tolerance or stops shrinking."""
    actions = np.empty(values.shape, np.uint8)
    most = max(
        relaxation.updates_per_batch // (values.size + _OVERHEAD_STATES), _ITERATIONS_PER_PASS
    )
    crossing = _PATIENCE + _PATIENCE_PER_STEP * sum(values.shape)
    low, high = relaxation.improve(values, actions)
    error = last_error = model.relative_error(low, high)
    gain, best_span, done, done_at_best, count = 0.0, high - low, 0, 0, _ITERATIONS_PER_PASS
    while error > monitor.tol and monitor.iterations_left > 0:
        count = min(count, monitor.iterations_left)
        low, high, gain = relaxation.iterate(values, gain, count)
        done += count
        origin = float(values[0, 0])
        shift = model.problem.alpha * origin  # from the residual to that of relative values
        error = model.relative_error(low + shift, high + shift)
        if error <= monitor.tol or abs(origin) > _MOST_DRIFT * model.problem.unit_scale:
            values -= origin
            gain += shift
            error = model.relative_error(*relaxation.improve(values, actions))
        monitor.advance(count, error)

        if high - low < best_span:
            best_span, done_at_best = high - low, done
        else:
            noisy = model.is_monotone and high - low <= _NOISY * model.rounding_level(values)
            if done - done_at_best > (_NOISY_PATIENCE if noisy else crossing + done_at_best):
                break
        wanted = min(_iterations_to_go(last_error, error, count, monitor.tol), most, done)
        count = _ITERATIONS_PER_PASS * max(1, int(wanted) // _ITERATIONS_PER_PASS)
        last_error = error

    values -= values[0, 0]
    low, high = relaxation.improve(values, actions)
    return BoxSolution(values, actions, (low + high) / 2, low, high)


def _iterations_to_go(before: float, after: float, iterations: int, tol: float) -> float:
    """Half the iterations that the recent rate of convergence predicts, since it often quickens."""
    if not tol < after < before < math.inf:
        return math.inf
    return iterations * math.log(after / tol) / math.log(before / after) / 2
