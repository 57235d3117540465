"""Large boxes against the speed of memory itself, and the memory that they take."""

import math
import subprocess
import sys
from functools import partial

import numpy as np

from bench.timing import (
    BOTH,
    EXAMPLE,
    PATIENT,
    THEOREM,
    best_times,
    certified,
    report,
    report_times,
    timed,
)
from pyrecover.model.problem import Box
from pyrecover.solver.solve import solve_quietly

SHAPE = THEOREM[0] + 1, THEOREM[1] + 1
TENFOLD = round(SHAPE[0] * math.sqrt(10)) - 1, round(SHAPE[1] * math.sqrt(10)) - 1

_PEAK = """
import re, pyrecover as pr
from pyrecover.solver.solve import solve_quietly
def kilobytes(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
params = pr.Params.example()  # this also loads the package
before = kilobytes("VmRSS")
solve_quietly(params, truncation={box}, method={method!r}, max_iterations=16)
print(1024 * (kilobytes("VmHWM") - before))
"""


def run(quick: bool) -> None:
    seconds = 3 if quick else 15
    solve = partial(certified, truncation=THEOREM)
    full, auto, patient, controlled = best_times(
        partial(np.full, SHAPE, 1.0),
        partial(solve, EXAMPLE),
        partial(solve, PATIENT),
        partial(solve, EXAMPLE, control=BOTH),
        seconds=seconds,
    )
    report_times("theorem's box: auto / np.full", auto, full, at_most=2.2)
    report_times("theorem's box: β = 0.9999 / β = 0.99", patient, auto, at_most=2)
    report_times("theorem's box: both lines controlled / neither", controlled, auto, at_most=3)
    iterations(200 if quick else None)

    small, large = best_times(
        partial(solve, EXAMPLE), partial(solve, EXAMPLE, truncation=TENFOLD), seconds=seconds
    )
    report_times("ten times the states: time", large, small, at_most=12)
    if sys.platform == "linux":
        auto_bytes = peak_bytes(THEOREM, "auto")
        report(
            "ten times the states: memory", peak_bytes(TENFOLD, "auto") / auto_bytes, "", at_most=11
        )
        report("bytes a state: auto", auto_bytes / math.prod(SHAPE), "", at_most=12)
        by_iterations = peak_bytes(THEOREM, "value_iteration") / math.prod(SHAPE)
        report("bytes a state: value iteration", by_iterations, "", at_most=20)


def iterations(most: int | None) -> None:
    """An iteration's time is that of a whole run, set-up included, over its iterations."""
    source, target = np.ones(SHAPE), np.ones(SHAPE)
    (copy,) = best_times(partial(np.copyto, target, source))
    solve = partial(solve_quietly, EXAMPLE, truncation=THEOREM, method="value_iteration", threads=2)
    seconds, solution = timed(partial(solve, max_iterations=most))
    native = seconds / solution.iterations
    # The baseline's short run has its set-up taken out, so as not to flatter the ratio.
    one, six = best_times(
        *(partial(solve, backend="numpy", max_iterations=n) for n in (1, 6)), seconds=6
    )
    report_times("theorem's box: one iteration / np.copyto", native, copy, at_most=1)
    report_times(
        "theorem's box: baseline iteration / one iteration", (six - one) / 5, native, at_least=15
    )


def peak_bytes(box: Box, method: str) -> int:
    """Above the import, in a fresh process."""
    return int(
        subprocess.check_output([sys.executable, "-c", _PEAK.format(box=box, method=method)])
    )
