"""Plants of every volume: the time to solve them, the share that is proved, and what packs cost."""

import json
import statistics
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import pyrecover as pr
from bench.rivals import peer_run
from bench.timing import BOTH, report, report_times, timed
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
    """Each plant that goes to packs is solved again in units, if a thorough solve can prove it."""
    cases, losses, errors, proved, seconds = cases_in(path), {}, [], 0, 0.0
    for case in cases:
        solve = partial(solve_quietly, case["params"], tol=1e-3, **case["options"])
        time, exact = timed(partial(solve, thorough=True))
        proved, seconds = proved + exact.certified, seconds + time
        if not exact.certified or (packed := solve()).pack == 1:
            continue
        with warnings.catch_warnings(action="ignore"):
            figures = pr.evaluate(packed.params, packed, thorough=True)
        if not figures.notes:
            losses[case["name"]] = 1 - figures.profit / exact.profit_bounds[1]
            errors.append(abs(packed.profit / exact.profit - 1))
    report_times(f"{len(cases)} plants at tol=0.001, thorough / peer run", seconds, peer_run())
    report("  % certified", 100 * proved / len(cases), "")
    worst = max(losses, key=losses.get)
    detail = (
        f"{worst}; median {statistics.median(losses.values()):.3%}; "
        f"the estimate is off by {max(errors):.2%} at most"
    )
    what = f"packs, {len(losses)} plants: most given up, in %"
    report(what, 100 * losses[worst], detail, at_most=1)
