"""Convergence control for the methods that sweep the box many times."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyrecover.model.problem import Actions, Floats
from pyrecover.solver.box.baseline import Baseline
from pyrecover.solver.box.truncated import Estimate, Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import core

# Sweeps go to the core in batches: whole passes through memory, a few a second at least.
_SWEEPS_PER_PASS = 8
_UPDATES_PER_BATCH = 100_000_000
_NOISY = 100  # times the rounding level

_NATIVE = {
    "value_iteration": core.jacobi,
    "gauss_seidel": core.lexicographic,
    "red_black": core.red_black,
    "line_gauss_seidel": core.line_gauss_seidel,
}


class Sweeper(NamedTuple):
    #: (values, gain, count) → (low, high, gain). The span may lag the values by a few sweeps.
    sweep: Callable[[Floats, float, int], tuple[float, float, float]]
    #: Writes the best actions for the values, and returns their span.
    improve: Callable[[Floats, Actions], tuple[float, float]]
    updates_per_batch: int


def native_sweeper(model: Truncated, method: str, threads: int) -> Sweeper:
    return Sweeper(
        lambda values, gain, count: _NATIVE[method](model.native, values, gain, count, threads),
        lambda values, actions: core.improve(model.native, values, 0.0, actions, None, threads),
        _UPDATES_PER_BATCH,
    )


def numpy_sweeper(model: Truncated, shape: tuple[int, ...]) -> Sweeper:
    baseline = Baseline(model, shape)
    return Sweeper(baseline.sweep, baseline.improve, _UPDATES_PER_BATCH // 10)


def sweep_to_tolerance(
    model: Truncated, sweeper: Sweeper, values: Floats, monitor: Monitor
) -> Estimate:
    """Sweep `values` in place, until the span is within the tolerance or stops shrinking."""
    actions = np.empty(values.shape, np.uint8)
    most = max(sweeper.updates_per_batch // (values.size + 100), _SWEEPS_PER_PASS)
    # A change crosses the box in about this many sweeps, and the span may stand still till then.
    crossing = 1000 + 100 * sum(values.shape)
    low, high = sweeper.improve(values, actions)
    error = last_error = model.relative_error(low, high)
    gain, best_span, done, done_at_best, count = 0.0, high - low, 0, 0, _SWEEPS_PER_PASS
    while error > monitor.tol and monitor.iterations_left > 0:
        count = min(count, monitor.iterations_left)
        low, high, gain = sweeper.sweep(values, gain, count)
        done += count
        origin = float(values[0, 0])
        shift = model.problem.alpha * origin  # from the residual to that of relative values
        error = model.relative_error(low + shift, high + shift)
        if error <= monitor.tol or abs(origin) > 100 * model.problem.unit_scale:
            values -= origin  # also early, since a large constant would add rounding
            gain += shift
            error = model.relative_error(*sweeper.improve(values, actions))
        monitor.advance(count, error)

        if high - low < best_span:
            best_span, done_at_best = high - low, done
        else:
            noisy = model.is_monotone and high - low <= _NOISY * model.rounding_level(values)
            if done - done_at_best > (100 if noisy else crossing + done_at_best):
                break
        wanted = min(_sweeps_to_go(last_error, error, count, monitor.tol), most, done)
        count = _SWEEPS_PER_PASS * max(1, int(wanted) // _SWEEPS_PER_PASS)
        last_error = error

    values -= values[0, 0]
    low, high = sweeper.improve(values, actions)
    return Estimate(values, actions, (low + high) / 2, low, high)


def _sweeps_to_go(before: float, after: float, sweeps: int, tol: float) -> float:
    """Half the sweeps that the recent rate of convergence predicts, since it often quickens."""
    if not tol < after < before < math.inf:
        return math.inf
    return sweeps * math.log(after / tol) / math.log(before / after) / 2
