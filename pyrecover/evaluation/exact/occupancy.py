"""Where a rule spends its time on one box of states, and the flows that follow."""

import math
import operator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyrecover.errors import SolverError, TooLargeError
from pyrecover.evaluation.exact.moves import Walk
from pyrecover.model.events import FLOWS
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.runtime.blas import one_blas_thread
from pyrecover.runtime.machine import require_memory
from pyrecover.solver.native import native

#: The relative error to aim for, and the one to make do with if that takes too much work.
FINE, ROUGH = 1e-11, 1e-4

# The long run is found as the limit of rare restarts: this many for each event of the slowest kind.
_RARE_RESTARTS = 1e-30

# Work is counted in states of a narrow box, a microsecond or two each. These are measured: a state
# costs twice that in a box this wide, a tail of height h costs h³ / this, and each round from one
# order to the next adds this much a state.
_WIDTH_THAT_DOUBLES_WORK = 150
_TAIL_CUBE_A_STATE = 40
_WORK_OF_A_ROUND = 0.15
_USUAL_ROUNDS = 10
# An upper estimate of the memory that one unit of work keeps.
_BYTES_A_STATE = 1000
# Asking how much memory is free takes longer than solving a chain smaller than this.
_SURELY_FITS = 50_000

# The flow from one order to the next is balanced to this share of the accuracy that is asked for.
# It is refused if it is off by more than the second share.
_BALANCED, _UNBALANCED = 1e-3, 10
# GMRES keeps this many directions, and starts afresh at most so often.
_DIRECTIONS, _FRESH_STARTS = 300, 4


class Flows(NamedTuple):
    """Counts per unit of time, and mean stocks. The names are those of `FLOWS` and `STOCKS`."""

    sold: float
    disposed: float
    manufactured: float
    remanufactured: float
    failed: float
    bought: float
    orders: float
    lost: float
    scrapped: float
    cleared: float
    serviceable: float
    returns: float


@dataclass(frozen=True)
class BoxTimes:
    flows: Flows
    #: The share of time at each x1, with one more entry for the whole tail, and at each x2.
    by_stock: tuple[list[float], list[float]]
    #: For each stock, the units per unit of time that would have left the box.
    overflow: tuple[float, float]
    #: For each stock, the mean number of units beyond the box.
    beyond: tuple[float, float]
    work: float


class TooMuchWork(TooLargeError):
    """`box` needs more work than is allowed."""

    box: Box


def too_much_work(box: Box) -> TooMuchWork:
    error = TooMuchWork(
        f"the rule lets stock range over some {box[0]:,} serviceable units by {box[1]:,} "
        "returns or more, which is too many states"
    )
    error.box = box
    return error


def tail_in_columns(height: int) -> float:
    """How many columns of so many states cost as much work as a tail."""
    return height**2 / _TAIL_CUBE_A_STATE / (1 + height / _WIDTH_THAT_DOUBLES_WORK)


def reach_of(walk: Walk, actions: Actions, most_work: float) -> Box:
    """The largest x1 and x2 in the box of `actions` that empty stocks can lead to."""
    chain = native.Chain(walk.native, actions, 1.0, (0, 0), (1.0, 1.0), False, int(most_work))
    _require_complete(chain, actions)
    return chain.reach[0], chain.reach[1]


def _require_complete(chain: native.Chain, actions: Actions) -> None:
    if not chain.is_complete:
        raise too_much_work((actions.shape[1] - 1, actions.shape[2] - 1))


def occupancy(
    walk: Walk,
    actions: Actions,
    alpha: float,
    most_work: float,
    *,
    accuracy: float = FINE,
    has_tail: bool = False,
    backlog: float = 0.0,
    held: int | None = None,
) -> BoxTimes:
    """Solves the balance equations of `actions`, which is indexed [stage, x1, x2].

    Args:
        walk: The product's moves.
        actions: A unit that would leave this box is counted, and taken to stay outside for good.
        alpha: The interest rate, or 0 for the long run.
        most_work: The most that may be spent, in states.
        accuracy: The relative error that may be left.
        has_tail: Whether the last column repeats without end.
        backlog: If positive, the top row stands for all longer queues, with this mean excess.
        held: A stock to keep at its largest value, to see how fast it rises and falls there.
    """
    box = actions.shape[1] - 1, actions.shape[2] - 1
    # Of the completions in an open top row, only those that find no backlog shorten the queue.
    start, descent = [0, 0], [1.0, 1 / (1 + backlog)]
    if held is not None:
        start[held], descent[held] = box[held], 0.0
    restart_rate = alpha or _RARE_RESTARTS * walk.slowest_rate
    chain = native.Chain(
        walk.native,
        actions,
        restart_rate,
        (start[0], start[1]),
        (descent[0], descent[1]),
        has_tail,
        int(most_work),
    )
    _require_complete(chain, actions)
    work = _work(walk, chain)
    expected = work + _WORK_OF_A_ROUND * chain.size * _USUAL_ROUNDS * (chain.entries > 1)
    if expected > most_work:
        raise too_much_work((chain.reach[0], chain.reach[1]))
    if work > _SURELY_FITS:
        what = f"Evaluating the rule on {chain.size:,} states"
        require_memory(_BYTES_A_STATE * work, what, "Use simulate instead.")
    chain.factorize()
    work += _WORK_OF_A_ROUND * chain.size * _go_round_steadily(chain, accuracy)

    time, move_rates, overflow, tail_distance = chain.usage()
    time = time.reshape(-1, box[1] + 1)
    by_x1, by_x2 = time.sum(axis=1).tolist(), time.sum(axis=0).tolist()
    # What leaves for good stays until the next restart.
    lost1, lost2 = (rate / alpha if alpha else 0.0 for rate in overflow)
    beyond = tail_distance + lost1, by_x2[-1] * backlog if backlog else lost2
    counts = zip(FLOWS, (move_rates @ walk.counts).tolist(), strict=True)
    flows = Flows(
        **{flow.name: rate for flow, rate in counts},
        serviceable=_mean(by_x1[:-1]) + by_x1[-1] * box[0] + beyond[0],
        returns=_mean(by_x2) + beyond[1],
    )
    if not math.isfinite(sum(flows)):
        raise SolverError("the rates are too far apart for floating point")
    return BoxTimes(flows, (by_x1, by_x2), (overflow[0], overflow[1]), beyond, work)


def _mean(shares: list[float]) -> float:
    return math.fsum(map(operator.mul, shares, range(len(shares))))


def _work(walk: Walk, chain: native.Chain) -> float:
    width = chain.size / (max(chain.reach) + 1) / (walk.blocks if chain.entries > 1 else 1)
    tail = chain.last_column_size**3 / _TAIL_CUBE_A_STATE
    return chain.size * (1 + width / _WIDTH_THAT_DOUBLES_WORK) + tail


def _go_round_steadily(chain: native.Chain, accuracy: float) -> int:
    """Leaves `chain` in a round that ends as it began. Returns how many more rounds that took.

    A round runs from one outside order, or restart, to the next. Without orders there is one only.
    """
    restart = np.zeros(chain.entries)
    restart[0] = 1
    first = chain.go_round(restart)
    if chain.entries == 1:
        return 0
    from scipy.sparse.linalg import LinearOperator, gmres

    rounds = 0

    def change(inflow: Floats) -> Floats:
        nonlocal rounds
        rounds += 1
        return inflow - chain.go_round(np.ascontiguousarray(inflow))

    with one_blas_thread():
        correction, _ = gmres(
            LinearOperator((chain.entries,) * 2, change, dtype=float),
            -change(first),
            rtol=0,
            atol=_BALANCED * accuracy,
            restart=_DIRECTIONS,
            maxiter=_FRESH_STARTS,
        )
    steady = np.maximum(first + correction, 0)
    if not np.abs(change(steady)).sum() < _UNBALANCED * accuracy:
        raise SolverError("the stocks settle too slowly for floating point")
    return rounds
