"""Timing, and the lines that report it."""

import math
import time
from collections.abc import Callable
from typing import TypeVar

import pyrecover as pr

EXAMPLE = pr.Params.example()
PATIENT = EXAMPLE.replace(discount_factor=0.9999)
HIGH_VOLUME = EXAMPLE.replace(
    demand_rate=50,
    return_rate=20,
    manufacturing_rate=32,
    remanufacturing_rate=40,
    serviceable_holding_cost=0.05,
    return_holding_cost=0.02,
    interest_rate=0.1 / 365,
)
THEOREM = pr.truncation_bounds(EXAMPLE)
BOTH = ("manufacturing", "remanufacturing")

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def best_times(*works: Callable[[], object], seconds: float = 1.0) -> list[float]:
    """The least time of each. They take turns, so that a noisy spell hits all alike."""
    best, end = [math.inf] * len(works), time.perf_counter() + seconds
    while best[0] == math.inf or time.perf_counter() < end:
        best = [min(least, timed(work)[0]) for least, work in zip(best, works, strict=True)]
    return best


def certified(params: pr.Params, **options: object) -> pr.Solution:
    solution = pr.solve(params, **options)
    if not solution.certified:
        raise AssertionError(f"Not certified: {solution!r}")
    return solution


def duration(seconds: float) -> str:
    return f"{seconds:,.2f} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def report(
    what: str, ratio: float, detail: str, at_least: float = 0, at_most: float = math.inf
) -> None:
    target = f"≥ {at_least:g}" if at_least else f"≤ {at_most:g}" if at_most < math.inf else ""
    verdict = "" if not target else "met" if at_least <= ratio <= at_most else "MISSED"
    figure = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
    print(f"{what:<58}{figure:>7}  {target:<7}{verdict:<7}{detail}", flush=True)


def report_times(what: str, top: float, bottom: float, **target: float) -> None:
    report(what, top / bottom, f"{duration(top)} / {duration(bottom)}", **target)
