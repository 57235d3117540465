"""The search for a box, on sets of real products, against one peer run.

A case file is a JSON list. Each case has a `name`, `params` and the `options` of `solve`, and may
have the right `profit` and the start of any curve.
"""

import json
import math
from functools import partial
from pathlib import Path
from typing import Any

import pyrecover as pr
from bench.rivals import peer_run
from bench.timing import duration, report, report_times, timed
from pyrecover.model.decisions import BY_CURVE
from pyrecover.solver.solve import solve_quietly

Case = dict[str, Any]


def run(controlled: Path | None, ordinary: Path | None) -> None:
    if not (controlled or ordinary):
        print("Skipped: it needs a file of cases.")
        return
    if controlled:
        known_answers(json.loads(controlled.read_text()), peer_run())
    if ordinary:
        share_proved(json.loads(ordinary.read_text()), peer_run())


def known_answers(cases: list[Case], peer_seconds: float) -> None:
    for truncation, at_most in (("operating", 0.5), ("auto", 6)):
        seconds, whole = 0.0, 0
        for case in cases:
            taken, solution = timed(partial(_solve, case, truncation))
            _check(case, solution)
            seconds += taken
            whole += solution.known.holds_curves
        what = f'{len(cases)} controlled products, "{truncation}" / peer run'
        report_times(what, seconds, peer_seconds, at_most=at_most)
        print(f"  all certified and right, {whole} with their whole curves")


def share_proved(cases: list[Case], peer_seconds: float) -> None:
    times, clean = [], 0
    for case in cases:
        seconds, solution = timed(partial(_solve, case, "operating"))
        times.append(seconds)
        if solution.certified and not solution.warnings and seconds <= peer_seconds:
            clean += 1
        else:
            print(f"  {case['name']}: {duration(seconds)}", *solution.warnings)
    detail = f"median {duration(sorted(times)[len(times) // 2])}, longest {duration(max(times))}"
    what = f"% of {len(cases)} products proved within a peer run"
    report(what, 100 * clean / len(cases), detail, at_least=99)


def _solve(case: Case, truncation: str) -> pr.Solution:
    return solve_quietly(case["params"], truncation=truncation, **case["options"])


def _check(case: Case, solution: pr.Solution) -> None:
    is_right = math.isclose(solution.profit, case.get("profit", solution.profit), rel_tol=1e-8)
    for curve in BY_CURVE.keys() & case.keys():
        is_right &= getattr(solution, curve)[: len(case[curve])].tolist() == case[curve]
    if not (solution.certified and is_right):
        raise AssertionError(f"Wrong or not certified: {case['name']}, {solution!r}")
