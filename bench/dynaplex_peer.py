"""Average profit on a blocked box, against DynaPlex's exact solver, if that is installed.

DynaPlex knows no discounting, so it is not among the other peers. Its licence is not an open one,
so it is in no extra: run `pip install dynaplex`.
"""

import math
import warnings
from functools import partial
from importlib.util import find_spec

import pyrecover as pr
from bench.timing import EXAMPLE, best_times, duration, report, timed
from pyrecover.errors import MissingDependencyError

TOL = 1e-8


def run(quick: bool) -> None:
    if find_spec("dynaplex") is None:
        raise MissingDependencyError("DynaPlex is not installed. Run `pip install dynaplex`.")
    # A small box spoils the profit, which is no matter here: both solve that same box.
    with warnings.catch_warnings(action="ignore", category=pr.TruncationWarning):
        race((40, 40) if quick else (300, 300))


def race(box: tuple[int, int]) -> None:
    """Finding the states, and a first rough solve that compiles its kernels, are not timed."""
    from dynaplex import ExactSolver

    from bench.dynaplex_model import Recovery

    solve = partial(
        pr.solve, EXAMPLE, criterion="average", truncation=box, boundary="block", tol=TOL
    )
    profit = solve().profit
    peer = ExactSolver(Recovery(EXAMPLE, box), epsilon=math.inf)
    peer.solve()
    # It stops when its bounds on the cost of one transition are this far apart.
    peer.epsilon = 2 * TOL * profit / EXAMPLE.total_rate
    theirs, result = timed(peer.solve)
    found = -result.cost * EXAMPLE.total_rate
    if not math.isclose(found, profit, rel_tol=2 * TOL):
        raise AssertionError(f"DynaPlex found {found}, not {profit}")
    (ours,) = best_times(solve)
    what = f"{box[0]} × {box[1]}, average profit, blocked edge"
    report(what, theirs / ours, f"{duration(theirs)} / {duration(ours)}, DynaPlex")
