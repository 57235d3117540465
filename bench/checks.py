"""`evaluate`, and a replay of two years, for plants of every volume."""

import multiprocessing
import pickle
import resource
import statistics
import tempfile
import time
import warnings
from collections import defaultdict
from functools import partial
from pathlib import Path

import pyrecover as pr
from bench.rivals import peer_run
from bench.timing import BOTH, report
from bench.volumes import cases_in
from pyrecover.solver.solve import solve_quietly

WEEKS = 104
#: The targets: peer runs for one call, and megabytes.
MOST_TIME, MOST_MEMORY = 1, 500


def simple_rule(p: pr.Params) -> pr.Policy:
    """A planner's rule of thumb."""
    level = int(12 * p.demand_batch + 3 * p.demand_rate**0.5)
    if not (p.purchase_lot and p.lead_time):
        return pr.BaseStock(level, 4 * level, floor=level // 2, control=BOTH)
    bought = max(p.demand_rate - p.return_rate * p.remanufacturing_yield, 0)
    point = level + int(1.3 * bought * p.lead_time)
    lines = pr.BaseStock(point, control="remanufacturing")
    return pr.ReorderPoint(point, 4 * point + p.purchase_lot, floor=point // 2, lines=lines)


def measure(files: list[Path]) -> tuple[dict[str, dict[str, float]], float]:
    """By work and plant, the seconds of processor time, and then the most megabytes held."""
    import scipy.sparse.linalg  # noqa: F401  # loaded once, and not by the first plant

    warnings.simplefilter("ignore", pr.PyrecoverWarning)
    seconds: dict[str, dict[str, float]] = defaultdict(dict)
    for file in files:
        name, stored = file.stem, file.read_bytes()
        p = pickle.loads(stored).params
        replay = partial(pr.replay, history=pr.sample_history(p, horizon=WEEKS))
        works = {
            "evaluate": pr.evaluate,
            "replay": replay,
            "replay, a year of returns waiting": partial(
                replay, start=(0, int(52 * p.return_rate))
            ),
        }
        for what, work in works.items():
            # A new copy each time, as a solution keeps what it has solved further.
            for kind, rule in ("solution", pickle.loads(stored)), ("simple rule", simple_rule(p)):
                began = time.process_time()
                work(p, rule)
                seconds[f"{what}: {kind}"][name] = time.process_time() - began
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def run(plants: Path | None) -> None:
    # A process of its own, which reads one solution at a time, leaves the others' memory out.
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("forkserver").Pool(1) as pool,
    ):
        files = []
        for case in cases_in(plants):
            solution = solve_quietly(case["params"], **case["options"], tol=1e-3)
            files.append(Path(folder, f"{case['name']}.pickle"))
            files[-1].write_bytes(pickle.dumps(solution))
        seconds, megabytes = pool.apply(measure, (files,))
    peer = peer_run()
    for what, by_plant in seconds.items():
        slowest = max(by_plant, key=by_plant.__getitem__)
        detail = (
            f"peer runs for {slowest}; median {statistics.median(by_plant.values()) / peer:.2g}"
        )
        report(what, by_plant[slowest] / peer, detail, at_most=MOST_TIME)
    report(f"memory, over {len(files)} plants", megabytes, "MB", at_most=MOST_MEMORY)
