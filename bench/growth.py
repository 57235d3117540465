"""Time against the number of states, for the paper's example."""

import math
from functools import partial
from pathlib import Path

from bench.peers import PEERS, build_mdp, fastest, warm_up
from bench.rivals import default_edge
from bench.timing import EXAMPLE, best_times, duration
from pyrecover.plots import canvas
from pyrecover.solver.solve import solve_quietly

SIDES = 4, 9, 19, 39, 99, 299, 999, 2999, 7499


def run(quick: bool, chart: Path | None) -> None:
    warm_up()
    limit = 1 if quick else 2  # a series ends once a point takes this many seconds
    series: dict[str, dict[int, float]] = {}
    for side in SIDES[:-1] if quick else SIDES:
        box, states = (side, side), (side + 1) ** 2
        solve = partial(solve_quietly, EXAMPLE, truncation=box)

        def peer(package: str, box=box, solve=solve) -> float:
            mdp = build_mdp(EXAMPLE, box, default_edge(EXAMPLE, box))
            peers = [peer for peer in PEERS if peer.package == package]
            seconds, winner = fastest(mdp, solve().profit, peers)
            print(f"{'':>18}fastest: {winner}")
            return seconds

        for name, measure in {
            "pyrecover": partial(_best, solve),
            "pyrecover, value iteration": partial(_best, solve, method="value_iteration"),
            "NumPy baseline": partial(_best, solve, backend="numpy"),
            "QuantEcon": partial(peer, "QuantEcon"),
            "mdpsolver": partial(peer, "mdpsolver"),
        }.items():
            times = series.setdefault(name, {})
            if max(times.values(), default=0) < limit and (seconds := measure()) < math.inf:
                times[states] = seconds
        found = (f"{name} {duration(t[states])}" for name, t in series.items() if states in t)
        print(f"{states:>10,} states: {'; '.join(found)}", flush=True)
    if chart:
        draw(series, chart)


def _best(solve: partial, **options: str) -> float:
    return best_times(partial(solve, **options), seconds=0.5)[0]


def draw(series: dict[str, dict[int, float]], chart: Path) -> None:
    ax = canvas.axes_or_new(None)
    for (name, times), marker in zip(series.items(), "osD^v", strict=True):
        ax.loglog(list(times), list(times.values()), marker=marker, markersize=4, label=name)
    ax.set(xlabel="States in the box", ylabel="Seconds to solve")
    ax.grid(alpha=0.3)
    ax.legend(frameon=False)
    canvas.save(ax, chart)
