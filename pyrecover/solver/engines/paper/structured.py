"""`method="auto"` on a box of the user's: policy iteration on the low rows, and one pass above.

Returns are accepted only while x2 is small. The *strip* is the rows that accepted returns can
reach. Above it x2 only falls, so the values of a row depend only on the row below it.

1. Solve the strip by policy iteration.
2. Solve the rows above it one by one, upward. The same pass computes every state's residual.
3. If those residuals show a return that is worth accepting above the strip, make the strip taller
   and repeat. So the method assumes nothing about the shape of the policy.
"""

from collections.abc import Callable

import numpy as np

from pyrecover.model.decisions import ACCEPT
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.runtime.machine import fits_in_memory, require_memory
from pyrecover.solver.engines.boxes import box_of, resized, shape_of
from pyrecover.solver.engines.interface import BoxSolution
from pyrecover.solver.engines.paper.policy_iteration import PolicyIteration, factorization_bytes
from pyrecover.solver.engines.paper.relaxation import relax
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native

# A strip has this many rows above the highest that accepts.
_SPARE_ROWS = 2
# It grows by this factor if acceptance reaches its top.
_STRIP_GROWTH = 3
# The bytes of one of its states: the value, the residual, and a few copies of the action.
_STRIP_BYTES = 21
# A span of this many times the rounding level tells nothing.
_NOISY = 100
# Up to this many accepting states are always factorized.
_SMALL_REGION = 50_000
# For more, the rough costs per state are compared, in nanoseconds. The first two are for all the
# factorizations: a fixed part, and one for each state along the shorter side. The third is for the
# passes of line Gauss-Seidel that shrink the error by 1e-8, if they converge at a rate of one.
_FACTORIZING, _FACTORIZING_PER_SIDE, _RELAXING = 1000, 3, 100


def solve_structured(
    model: Truncated, box: Box, start: Floats, rows: int, monitor: Monitor
) -> BoxSolution:
    """Solve from `start`, guessing a strip of `rows` rows. With discounting, the values are J."""
    n1, n2 = box
    capped = Truncated(model.problem, model.right, "block")
    top = _strip_top(n1, rows, n2)
    strip = resized(start, (n1, top))
    while top < n2:
        solved = _solve_strip(capped, strip, monitor, _reaches_the_top)
        if _reaches_the_top(solved.actions) and monitor.iterations_left > 0:
            top = _strip_top(n1, _STRIP_GROWTH * top, n2)
            strip = ascended(capped, solved, top, monitor)[0].values
            continue
        offset = model.problem.offset(solved.gain)
        whole, rows = ascended(model, solved, n2, monitor, offset)
        if monitor.iterations_left <= 0 or (
            rows <= top + 1 and _is_settled(model, whole, solved, monitor.tol)
        ):
            return whole
        top = _strip_top(n1, rows + _SPARE_ROWS if rows > top + 1 else n2, n2)
        strip = whole.values[: top + 1] - offset
        del whole, solved
    solved = _solve_strip(model, strip, monitor, lambda actions: False)
    solved.values += model.problem.offset(solved.gain)
    return solved


def ascended(
    model: Truncated, strip: BoxSolution, n2: int, monitor: Monitor, offset: float = 0.0
) -> tuple[BoxSolution, int]:
    """`strip` continued up to row n2, and the number of rows that accepted returns then enter."""
    shape = shape_of((box_of(strip.values)[0], n2))
    values, actions = np.empty(shape), np.empty(shape, np.uint8)
    low, high, rows = native.ascend(
        model.compiled, strip.values, strip.gain, offset, values, actions, monitor.threads
    )
    return BoxSolution(values, actions, strip.gain, low, high), rows


def _strip_top(n1: int, rows: int, n2: int) -> int:
    top = min(max(rows, 1), n2)
    require_memory(
        _STRIP_BYTES * (n1 + 1) * (top + 1),
        f"A rule that accepts returns up to x2 = {top:,} on this box",
        "Use a smaller box.",
    )
    return top


def _reaches_the_top(actions: Actions) -> bool:
    return bool((actions[-2] & ACCEPT).any())


def _is_settled(model: Truncated, whole: BoxSolution, strip: BoxSolution, tol: float) -> bool:
    """False if the lines' decisions in some row above the strip did not settle."""
    if model.relative_error(whole.low, whole.high) <= tol:
        return True
    noise = _NOISY * model.rounding_level(whole.values[-1:])
    return whole.high - whole.low <= max(strip.high - strip.low, noise)


def _solve_strip(
    model: Truncated, values: Floats, monitor: Monitor, outgrown: Callable[[Actions], bool]
) -> BoxSolution:
    def relaxing_is_cheaper(actions: Actions) -> bool:
        width, height = native.coupled_size(actions) if actions.size > _SMALL_REGION else (0, 0)
        if width * height <= _SMALL_REGION:
            return False
        if not fits_in_memory(factorization_bytes(width, height)):
            return True
        # A pass of line Gauss-Seidel shrinks the error by λ2 / (α + λ2) at least.
        problem = model.problem
        factorizing = width * height * (_FACTORIZING + _FACTORIZING_PER_SIDE * min(width, height))
        relaxing = _RELAXING * actions.size * (problem.alpha + problem.params.return_rate)
        return relaxing < factorizing * problem.alpha

    # Only a policy that came from a solve of this strip shows that the strip is too low.
    first = monitor.iterations
    solved = PolicyIteration(model, values, monitor).solve(
        abandon=lambda actions: (
            relaxing_is_cheaper(actions) or (monitor.iterations > first and outgrown(actions))
        )
    )
    if not relaxing_is_cheaper(solved.actions):
        return solved
    return relax(model, "line_gauss_seidel", solved.values, monitor)
