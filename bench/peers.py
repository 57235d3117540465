"""General MDP solvers on the same box, edge rule and accuracy. Building the matrix is not timed."""

import itertools
import math
import multiprocessing
import signal
from collections.abc import Callable, Sequence
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import pyrecover as pr
from bench.timing import EXAMPLE, best_times, timed
from pyrecover.errors import MissingDependencyError
from pyrecover.model.decisions import LINES
from pyrecover.model.problem import Box
from tests.oracle import equations

TOL = 1e-8
# The seconds for which a short solve is repeated, ours or a peer's.
_TURN = 0.3


class Mdp(NamedTuple):
    """One row for each pair of state and action, by state."""

    rewards: np.ndarray
    transitions: Any
    discount: float
    actions: int


class Peer(NamedTuple):
    package: str
    method: str
    #: (mdp, absolute tolerance) → a call that solves it afresh and returns J(0,0).
    prepare: Callable[[Mdp, float], Callable[[], float]]


def build_mdp(params: pr.Params, box: Box, edge: Any, control: Sequence[str] = ()) -> Mdp:
    choices = [
        [True],
        *([False, True] if line in control else [True] for line in LINES),
        [False, True],
    ]
    rewards, transitions = [], []
    for chosen in itertools.product(*choices):
        matrix, income = equations(params, box, edge, 0.0, chosen)
        rewards.append(income / (params.alpha + params.total_rate))
        transitions.append(sparse.identity(len(income), format="csr") - matrix / params.total_rate)
    by_state = np.arange(len(rewards) * len(income)).reshape(len(rewards), -1).T.ravel()
    stacked = sparse.vstack(transitions, format="csr")[by_state]
    stacked.data[np.abs(stacked.data) < 1e-15] = 0
    stacked.eliminate_zeros()
    discount = params.total_rate / (params.alpha + params.total_rate)
    return Mdp(np.concatenate(rewards)[by_state], stacked, discount, len(rewards))


def quantecon(mdp: Mdp, tolerance: float, **options: Any) -> Callable[[], float]:
    from quantecon.markov import DiscreteDP

    states, actions = np.divmod(np.arange(len(mdp.rewards)), mdp.actions)
    model = DiscreteDP(mdp.rewards, mdp.transitions, mdp.discount, states, actions)
    # After solving, it would refuse to make a Markov chain of the rows that stand for batches.
    model.controlled_mc = lambda sigma: None
    return lambda: model.solve(epsilon=tolerance, max_iter=10**9, **options).v[0]


def mdpsolver(mdp: Mdp, tolerance: float, **options: Any) -> Callable[[], float]:
    from mdpsolver import model as Model

    def nested(entries: np.ndarray) -> list[Any]:
        flat, ends = entries.tolist(), mdp.transitions.indptr.tolist()
        rows = [flat[start:end] for start, end in itertools.pairwise(ends)]
        return [rows[first : first + mdp.actions] for first in range(0, len(rows), mdp.actions)]

    model = Model()
    model.mdp(
        discount=mdp.discount,
        rewards=mdp.rewards.reshape(-1, mdp.actions).tolist(),
        tranMatProbs=nested(mdp.transitions.data),
        tranMatColumns=nested(mdp.transitions.indices),
    )

    def solve() -> float:
        model.solve(tolerance=tolerance, makeFinalCheck=False, **options)
        return model.getValue(0)

    return solve


PEERS = [
    Peer("QuantEcon", "PI", partial(quantecon, method="pi")),
    Peer("QuantEcon", "MPI, k = 200", partial(quantecon, method="mpi", k=200)),
    Peer("QuantEcon", "MPI", partial(quantecon, method="mpi")),
    Peer("mdpsolver", "MPI", partial(mdpsolver, algorithm="mpi")),
    Peer("mdpsolver", "PI", partial(mdpsolver, algorithm="pi")),
    Peer("mdpsolver", "MPI, Gauss-Seidel", partial(mdpsolver, algorithm="mpi", update="gs")),
]


def warm_up() -> None:
    """Imports the peers, and compiles QuantEcon's loops before any child is forked."""
    tiny = build_mdp(EXAMPLE, (5, 5), "block")
    try:
        import mdpsolver  # noqa: F401

        for peer in PEERS:
            if peer.package == "QuantEcon":
                peer.prepare(tiny, 1e-3)()
    except ImportError as error:
        raise MissingDependencyError(f'{error}. Run `pip install ".[bench]"`.') from error


def fastest(
    mdp: Mdp, profit: float, peers: Sequence[Peer] = PEERS, between: Callable[[], object] = int
) -> tuple[float, str]:
    """The time and name of the fastest peer. One that falls behind is stopped.

    `between` is called after each.
    """
    context, winner = multiprocessing.get_context("fork"), "none in time"
    best = math.inf
    for peer in peers:
        ours, theirs = context.Pipe()
        # Both packages promise an error below half their tolerance.
        arguments = peer, mdp, 2 * TOL * abs(profit), best, theirs
        child = context.Process(target=_race, args=arguments)
        child.start()
        child.join()
        between()
        name = f"{peer.package} {peer.method}"
        if child.exitcode not in (0, -signal.SIGALRM):
            print(f"  {name} failed with status {child.exitcode}")
        while ours.poll():
            seconds, found = ours.recv()
            if not math.isclose(found, profit, rel_tol=2 * TOL):
                print(f"  {name} found {found}, not {profit}, and is not counted")
            elif seconds < best:
                best, winner = seconds, name
    return best, winner


def against_fastest(
    solve: Callable[[], pr.Solution], mdp: Mdp, peers: Sequence[Peer]
) -> tuple[float, float, str]:
    """Our time, then `fastest`. We take turns with the peers, so that noise hits both alike."""
    ours: list[float] = []
    theirs = fastest(
        mdp, solve().profit, peers, lambda: ours.extend(best_times(solve, seconds=_TURN))
    )
    return min(ours), *theirs


def _race(peer: Peer, mdp: Mdp, tolerance: float, limit: float, results: Connection) -> None:
    """Runs in a child. Short solves are repeated, so that they are warm."""
    spent = 0.0
    while spent < _TURN:
        solve = peer.prepare(mdp, tolerance)
        signal.setitimer(signal.ITIMER_REAL, 0 if limit == math.inf else limit + 0.1)
        seconds, found = timed(solve)
        signal.setitimer(signal.ITIMER_REAL, 0)
        results.send((seconds, found))
        spent += max(seconds, 0.03)
