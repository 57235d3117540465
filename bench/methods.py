"""Each method against the NumPy baseline, on the same box and to the same tolerance."""

from functools import partial

import pyrecover as pr
from bench.timing import EXAMPLE, PATIENT, THEOREM, best_times, certified, duration, report, timed
from pyrecover.model.problem import Box
from pyrecover.solver.options import METHODS


def run(quick: bool) -> None:
    compare("β = 0.99", EXAMPLE, (100, 100))
    if not quick:
        compare("β = 0.9999", PATIENT, (100, 100))
        compare("average profit", EXAMPLE, (100, 100), criterion="average")
        speed_up = compare("β = 0.99", EXAMPLE, THEOREM)
        report("theorem's box: baseline solve / auto solve", speed_up, "", at_least=1000)


def compare(name: str, params: pr.Params, box: Box, **options: str) -> float:
    """Prints a table, and returns the speed-up of `auto`."""
    solve = partial(certified, params, truncation=box, **options)
    baseline_seconds, baseline = timed(partial(solve, backend="numpy"))
    print(f"{name}, {box[0]} × {box[1]}".ljust(34), "iterations        time   speed-up")
    print(f"  {'numpy baseline':<32}{baseline.iterations:>11,}{duration(baseline_seconds):>12}")
    speed_ups = {}
    for method in METHODS:
        seconds, solution = timed(partial(solve, method=method))
        if seconds < 1:
            seconds = min(seconds, *best_times(partial(solve, method=method), seconds=0.3))
        if not (solution.accept == baseline.accept).all():
            raise AssertionError(f"{method} and the baseline give different rules")
        speed_ups[method] = baseline_seconds / seconds
        print(
            f"  {method:<32}{solution.iterations:>11,}{duration(seconds):>12}"
            f"{speed_ups[method]:>11,.0f}",
            flush=True,
        )
    return speed_ups["auto"]
