"""Plants of every volume: the time to solve them, the share that is proved, and what packs cost."""

import dataclasses
import json
import statistics
import warnings
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import pyrecover as pr
from bench.rivals import peer_run
from bench.timing import BOTH, report, report_times, timed
from pyrecover.solver import setups
from pyrecover.solver.solve import solve_quietly
from tests.evaluation.following import ordinary_plant

#: By tolerance: the peer runs that 120 plants may take, and that any one of them may.
TARGETS = {1e-3: (25, 2), 1e-8: (100, 6)}


def cases_in(path: Path | None) -> list[dict[str, Any]]:
    """Those of a JSON file as in `bench.search`, or else random ones."""
    if path:
        return json.loads(path.read_text())
    plants = {f"seed {seed}": ordinary_plant(seed) for seed in range(120)}
    options = {"control": BOTH}
    return [{"name": name, "params": p.to_dict(), "options": options} for name, p in plants.items()]


def run(path: Path | None, tolerances: tuple[float, ...] = tuple(TARGETS)) -> None:
    cases = cases_in(path)
    for tol in tolerances:
        peer, times, proved = peer_run(), {}, 0
        for case in cases:
            solve = partial(solve_quietly, case["params"], tol=tol, **case["options"])
            times[case["name"]], solution = timed(solve)
            proved += solution.certified
        peer, slowest = (peer + peer_run()) / 2, max(times, key=times.get)
        in_all, for_one = TARGETS[tol]
        what = f"{len(cases)} plants at tol={tol:g} / peer run"
        report_times(what, sum(times.values()), peer, at_most=in_all * len(cases) / 120)
        report_times(f"  the slowest, {slowest}", times[slowest], peer, at_most=for_one)
        report("  % certified", 100 * proved / len(cases), "", at_least=75 * (tol == 1e-3))


def packs(path: Path | None) -> None:
    """Each large plant that can be proved in units is also solved in the coarsest packs."""
    tuning = setups.LAYERED.tuning
    refusing = setups.LAYERED._replace(tuning=dataclasses.replace(tuning, units_work=(1e5, 1e5)))
    losses, errors = [], []
    for case in cases_in(path):
        solve = partial(solve_quietly, case["params"], tol=1e-3, **case["options"])
        with mock.patch.object(setups, "LAYERED", refusing):
            packed = solve()
        if packed.pack == 1 or not (exact := solve()).certified:
            continue
        with warnings.catch_warnings(action="ignore"):
            figures = pr.evaluate(packed.params, packed)
        if not any("approximate" in note for note in figures.notes):
            losses.append(1 - figures.profit / exact.profit)
            errors.append(abs(packed.profit / exact.profit - 1))
    detail = (
        f"median {statistics.median(losses):.3%}; the estimate is off by {max(errors):.2%} at most"
    )
    report(
        f"packs, {len(losses)} plants: most given up, in %", 100 * max(losses), detail, at_most=1
    )
