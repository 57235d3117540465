"""`method="auto"` on a given box: policy iteration on the low rows, and one pass above them."""

import dataclasses

import numpy as np

from pyrecover.machine import fits_in_memory, require_memory
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import core
from pyrecover.solver.policy_iteration import PolicyIteration, factorization_bytes
from pyrecover.solver.sweeping import native_sweeper, sweep_to_tolerance
from pyrecover.solver.truncated import Estimate, Truncated, box_of, resized, shape_of

_SPARE_ROWS = 2
_SMALL_CORE = 50_000


def solve_structured(
    model: Truncated, box: Box, start: Floats, rows: int, monitor: Monitor
) -> Estimate:
    """Solve from `start`, guessing that returns enter `rows` rows. The values are absolute.

    The guess is only a guess: the residual of the whole box shows any acceptance above the strip,
    of whatever shape, and the strip then grows to take it in.
    """
    n1, n2 = box
    top = min(rows + _SPARE_ROWS, n2)
    strip = resized(start, (n1, top))
    while True:
        solved = _solve_strip(model if top == n2 else _capped(model), strip, monitor)
        offset = model.problem.offset(solved.gain)
        if top == n2:
            solved.values += offset
            return solved
        whole, rows = ascended(model, solved, n2, monitor, offset)
        if rows <= top + 1:
            noise = 100 * model.rounding_level(whole.values[-1])
            settled = whole.high - whole.low <= max(solved.high - solved.low, noise)
            if settled or model.relative_error(whole.low, whole.high) <= monitor.tol:
                return whole
            rows = n2  # a row's own decisions did not settle
        if monitor.iterations_left <= 0:
            return whole
        top = min(max(rows + _SPARE_ROWS, top * 3 // 2), n2)
        require_memory(
            26 * (n1 + 1) * (top + 1),
            f"A rule that accepts returns up to x2 = {top:,} on this box",
            "Use a smaller box.",
        )
        strip = whole.values[: top + 1] - offset
        del whole, solved


def ascended(
    model: Truncated, strip: Estimate, n2: int, monitor: Monitor, offset: float = 0.0
) -> tuple[Estimate, int]:
    """`strip` continued up to row n2, and the number of rows that accepted returns then enter."""
    shape = shape_of((box_of(strip.values)[0], n2))
    values, actions = np.empty(shape), np.empty(shape, np.uint8)
    threads = monitor.threads_for(values.size)
    low, high, rows = core.ascend(
        model.native, strip.values, strip.gain, offset, values, actions, threads
    )
    return Estimate(values, actions, strip.gain, low, high), rows


def _capped(model: Truncated) -> Truncated:
    return dataclasses.replace(model, top="block")


def _solve_strip(model: Truncated, values: Floats, monitor: Monitor) -> Estimate:
    def sweeps_are_cheaper(actions: Actions) -> bool:
        width, height = core.core_of(actions)
        if width * height <= _SMALL_CORE:
            return False
        if not fits_in_memory(factorization_bytes(width, height)):
            return True
        # Rough costs in nanoseconds. A line sweep shrinks the error by λ2 / (α + λ2) at least.
        problem = model.problem
        factorizing = 5 * width * height * (300 + 2 * min(width, height))
        sweeping = 5 * actions.size * 20 * (problem.alpha + problem.params.return_rate)
        return sweeping < factorizing * problem.alpha

    estimate = PolicyIteration(model, values, monitor).run(abandon=sweeps_are_cheaper)
    if not sweeps_are_cheaper(estimate.actions):
        return estimate
    sweeper = native_sweeper(model, "line_gauss_seidel", threads=1)
    return sweep_to_tolerance(model, sweeper, estimate.values, monitor)
