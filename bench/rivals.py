"""pyrecover, proof included, against the fastest general MDP solver."""

import csv
import math
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import pyrecover as pr
from bench.peers import PEERS, Peer, against_fastest, build_mdp, fastest, warm_up
from bench.timing import (
    BOTH,
    EXAMPLE,
    HIGH_VOLUME,
    PATIENT,
    THEOREM,
    certified,
    duration,
    report,
    report_times,
    timed,
)
from pyrecover.files.readers.costs import read_costs
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Box, Problem
from pyrecover.solver.search.slopes import upper_slopes


def run(quick: bool, products: Path | None, expected: Path | None) -> None:
    warm_up()
    # Quick mode leaves out the methods that lose in full mode, since each costs a whole run.
    peers, direct = (PEERS[:3], PEERS[:1]) if quick else (PEERS, PEERS)
    race("example, unbounded / peer on 40 × 40", EXAMPLE, (40, 40), PEERS, 30, truncation="auto")
    race("300 × 300, β = 0.99", EXAMPLE, (300, 300), peers, 300)
    what = "300 × 300, β = 0.99, blocked edge"
    race(what, EXAMPLE, (300, 300), peers, 300, "block", boundary="block")
    race("300 × 300, β = 0.9999", PATIENT, (300, 300), direct, 300)
    race("300 × 300, both lines controlled", EXAMPLE, (300, 300), peers, 100, control=BOTH)
    slopes = HIGH_VOLUME.salvage_value + HIGH_VOLUME.remanufacturing_cost, HIGH_VOLUME.salvage_value
    what = "high volume, unbounded / peer on 300 × 200"
    peer_seconds = race(what, HIGH_VOLUME, (300, 200), direct, 10, slopes, truncation="auto")
    if products:
        seconds = solve_table(products, expected)
        report_times("whole table / that one peer run", seconds, peer_seconds, at_most=5)
    if not quick:
        # Each run takes minutes, so only modified policy iteration, which leads above, takes part.
        leaders = [peer for peer in PEERS if peer.method in ("MPI", "MPI, k = 200")]
        race("theorem's box", EXAMPLE, THEOREM, leaders, 3000)


@cache
def peer_run() -> float:
    """The seconds of a peer run: QuantEcon's best on the paper's example, on 300 × 300."""
    warm_up()
    box = 300, 300
    mdp = build_mdp(EXAMPLE, box, default_edge(EXAMPLE, box))
    peers = [peer for peer in PEERS if peer.package == "QuantEcon"]
    return fastest(mdp, certified(EXAMPLE).profit, peers)[0]


def default_edge(params: pr.Params, box: Box, control: Any = ()) -> tuple[float, float]:
    return upper_slopes(Marginals(Problem(params, control=control)), box)


def race(
    what: str,
    params: pr.Params,
    box: Box,
    peers: Sequence[Peer],
    at_least: float,
    edge: Any = None,
    **options: Any,
) -> float:
    """Reports the speed-up, and returns the peer's time."""
    solve = partial(certified, params, **{"truncation": box} | options)
    control = options.get("control", ())
    mdp = build_mdp(params, box, edge or default_edge(params, box, control), control)
    ours, theirs, winner = against_fastest(solve, mdp, peers)
    report(what, theirs / ours, f"{duration(theirs)} / {duration(ours)}, {winner}", at_least)
    return theirs


def solve_table(products: Path, expected: Path | None) -> float:
    """The time to certify every row, one after the other."""
    rows = [row.params() for row in read_costs(products).products]
    seconds, profits = timed(lambda: [certified(params).profit for params in rows])
    if expected:
        with expected.open(newline="") as file:
            for profit, row in zip(profits, csv.DictReader(file), strict=True):
                if not math.isclose(profit, float(row["profit"]), rel_tol=1e-8):
                    raise AssertionError(f"Found {profit} for {row}")
    print(
        f"  {len(rows)} rows certified{', each equal to its expected profit' if expected else ''}"
    )
    return seconds
