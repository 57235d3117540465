"""The README's figures: one large truncation, solved by pyrecover, its baseline and QuantEcon."""

from functools import partial

from bench.peers import PEERS, against_fastest, build_mdp, warm_up
from bench.rivals import default_edge
from bench.timing import EXAMPLE, THEOREM, certified, duration, report, report_times, timed


def run(quick: bool) -> None:
    """The theorem's box takes the other solvers minutes, so a quick run has a million states."""
    box = (999, 999) if quick else THEOREM
    solve = partial(certified, EXAMPLE, truncation=box)
    warm_up()
    # Modified policy iteration is QuantEcon's fastest method on large boxes.
    peers = [peer for peer in PEERS if peer.package == "QuantEcon" and "MPI" in peer.method]
    mdp = build_mdp(EXAMPLE, box, default_edge(EXAMPLE, box))
    ours, theirs, winner = against_fastest(solve, mdp, peers)
    print(f"The paper's example on {(box[0] + 1) * (box[1] + 1):,} states: {duration(ours)}")
    report(f"{winner} / default method", theirs / ours, f"{duration(theirs)} / {duration(ours)}")
    for name, options in {
        "value iteration in C++": {"method": "value_iteration"},
        "value iteration in NumPy": {"backend": "numpy"},
    }.items():
        report_times(f"{name} / default method", timed(partial(solve, **options))[0], ours)
