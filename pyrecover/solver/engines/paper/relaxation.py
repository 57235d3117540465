"""Value iteration and its Gauss-Seidel variants, which pass over the box many times.

The kernels do the passes. This module sends them batches of iterations, and decides when to stop.
The least and the greatest residual bound the optimal gain, so the run ends when they are within
the tolerance of each other, or when rounding keeps them from getting closer.
"""

import math
from functools import partial

import numpy as np

from pyrecover.model.problem import Floats
from pyrecover.solver.engines.interface import BoxSolution
from pyrecover.solver.engines.paper.baseline import Baseline
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native

# The kernels do this many iterations in one pass through memory. A batch is a number of such
# passes, few enough to report progress several times a second. NumPy is ten times slower.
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


def relax(model: Truncated, method: str, values: Floats, monitor: Monitor) -> BoxSolution:
    """Iterate on `values` in place, until the span is within the tolerance or stops shrinking.

    `method` is that of `solve`, or "numpy" for the baseline.
    """
    baseline = Baseline(model, values.shape) if method == "numpy" else None
    updates = _NUMPY_UPDATES_PER_BATCH if baseline else _UPDATES_PER_BATCH
    actions = np.empty(values.shape, np.uint8)
    # This writes the best actions, and returns the span.
    improve = partial(native.improve, model.compiled, values, 0.0, actions, None, monitor.threads)
    most = max(updates // (values.size + _OVERHEAD_STATES), _ITERATIONS_PER_PASS)
    crossing = _PATIENCE + _PATIENCE_PER_STEP * sum(values.shape)
    low, high = improve()
    error = last_error = model.relative_error(low, high)
    gain, best_span, done, done_at_best, count = 0.0, high - low, 0, 0, _ITERATIONS_PER_PASS
    while error > monitor.tol and monitor.iterations_left > 0:
        count = min(count, monitor.iterations_left)
        if baseline:
            low, high = baseline.iterate(values, count)
        else:
            low, high, gain = _NATIVE[method](model.compiled, values, gain, count, monitor.threads)
        done += count
        origin = float(values[0, 0])
        shift = model.problem.alpha * origin  # from the residual to that of relative values
        error = model.relative_error(low + shift, high + shift)
        if error <= monitor.tol or abs(origin) > _MOST_DRIFT * model.problem.unit_scale:
            values -= origin
            gain += shift
            error = model.relative_error(*improve())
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
    low, high = improve()
    return BoxSolution(values, actions, (low + high) / 2, low, high)


def _iterations_to_go(before: float, after: float, iterations: int, tol: float) -> float:
    """Half the iterations that the recent rate of convergence predicts, since it often quickens."""
    if not tol < after < before < math.inf:
        return math.inf
    return iterations * math.log(after / tol) / math.log(before / after) / 2
