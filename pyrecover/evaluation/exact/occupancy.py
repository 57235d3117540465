"""Where a chain spends its time, and the flows that follow."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyrecover.errors import SolverError
from pyrecover.evaluation.exact.chain import Chain
from pyrecover.evaluation.exact.factor import Moves, factor, interruptibly
from pyrecover.evaluation.exact.tail import Tail
from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE
from pyrecover.model.params import RATE_FIELDS
from pyrecover.model.problem import Floats

# The least restart rate, relative to γ, that keeps the factors clear of singularity.
_LEAST_RESTART = 1e-13
_MOST_CORRECTIONS = 60


class Flows(NamedTuple):
    """Units per unit of time, and mean stocks."""

    sold: float
    disposed: float
    manufactured: float
    remanufactured: float
    serviceable: float
    returns: float


@dataclass(frozen=True)
class Occupancy:
    flows: Flows
    #: The share of time at each x1. The last entry is that of the whole tail.
    by_x1: Floats
    #: The share of time in the top row with the rule set to accept.
    at_top: float
    #: An estimate of the flows' relative error from rounding.
    rounding: float


def occupancy(chain: Chain) -> Occupancy:
    p, alpha = chain.params, chain.alpha
    tail = Tail(chain)
    inside = interruptibly(lambda: _balance(chain, tail), chain.actions.size, len(tail.restart))
    beyond, distance = tail.totals(inside[-1])
    total = inside.sum() + beyond.sum()
    share = np.vstack([inside, beyond]) / total
    actions = np.vstack([chain.actions, chain.actions[-1]])

    accepting = actions & ACCEPT > 0
    at_top = float(share[:, -1] @ accepting[:, -1]) if p.return_rate else 0.0
    disposing = float(share[~accepting].sum())
    backlog = at_top * chain.backlog
    if not chain.backlog and chain.open_top and alpha:
        backlog = at_top * p.return_rate / alpha  # taken to stay for good
    elif not chain.backlog:
        disposing += at_top

    by_x1 = share.sum(axis=1)
    x1 = np.minimum(np.arange(len(by_x1)), len(inside) - 1)
    flows = Flows(
        sold=p.demand_rate * float(by_x1[1:].sum()),
        disposed=p.return_rate * disposing,
        manufactured=p.manufacturing_rate * float(share[actions & MANUFACTURE > 0].sum()),
        remanufactured=p.remanufacturing_rate
        * float(share[:, 1:][actions[:, 1:] & REMANUFACTURE > 0].sum()),
        serviceable=float(by_x1 @ x1 + distance / total),
        returns=float(share.sum(axis=0) @ np.arange(share.shape[1])) + backlog,
    )
    accepted = p.return_rate * float(share[accepting].sum())
    return Occupancy(flows, by_x1, at_top, _rounding(chain, flows, accepted, at_top))


def _balance(chain: Chain, tail: Tail) -> Floats:
    """The relative time in each state short of the tail, from empty stocks."""
    rows = chain.actions.shape[1]
    add, convert = chain.add.copy(), chain.convert.copy()
    add[-1] = convert[-1] = 0  # these moves are the tail's
    steps = (-rows, chain.sell), (rows, add), (rows - 1, convert), (1, chain.admit)
    moves: Moves = [(step, rate.ravel()) for step, rate in steps]
    corner = tail.comeback.copy()
    np.fill_diagonal(corner, 0)
    restart = np.full(add.size, chain.alpha)
    restart[-rows:] += tail.restart

    # Where α is too small to factor with, a larger one stands in. The corrections below then
    # are inverse iteration, which also finds the long run when some states are never left.
    shift = max(0.0, _LEAST_RESTART * chain.params.total_rate - chain.alpha)
    if shift and _slowest_rate(chain) < 10 * shift:
        raise SolverError("the rates are too far apart for floating point")
    diagonal = restart + shift + sum(rate for _, rate in moves)
    diagonal[-rows:] += corner.sum(axis=1)
    solve = factor(diagonal, moves, corner)

    start = np.zeros(add.size)
    start[0] = diagonal[0]
    time = solve(start)
    change = 0.01
    for _ in range(_MOST_CORRECTIONS):
        time /= time.sum()
        correction = solve(_net_inflow(time, moves, corner, restart))
        # A multiple of `time` changes nothing, and is where the rounding errors gather.
        correction -= correction.sum() * time
        time += correction
        previous, change = change, np.abs(correction).sum()
        if change * change / previous < 1e-15:  # the likely size of the next one
            break
    if not change < 1e-7:
        raise SolverError("the stocks settle too slowly for floating point")
    return np.maximum(time, 0).reshape(add.shape)


def _net_inflow(time: Floats, moves: Moves, corner: Floats, restart: Floats) -> Floats:
    """What flows into each state less what flows out. The sums cancel, so they get more digits."""
    net = -(restart * time).astype(np.longdouble)
    net[0] -= net.sum()
    for step, rate in moves:
        flow = rate * time
        net -= flow
        if step:
            net[max(step, 0) : len(net) + min(step, 0)] += (
                flow[:-step] if step > 0 else flow[-step:]
            )
    flow = (time[-len(corner) :, None] * corner).astype(np.longdouble)
    net[-len(corner) :] += flow.sum(axis=0) - flow.sum(axis=1)
    return net.astype(float)


def _rounding(chain: Chain, flows: Flows, accepted: float, at_top: float) -> float:
    """How far the flows are from conserving units, which nothing above imposes."""
    alpha, floor = chain.alpha, _slowest_rate(chain)
    if not (chain.backlog or (chain.open_top and alpha)):
        accepted -= chain.params.return_rate * at_top
    produced = flows.manufactured + flows.remanufactured
    return max(
        abs(produced - flows.sold - alpha * flows.serviceable) / (produced + floor),
        abs(accepted - flows.remanufactured - alpha * flows.returns) / (accepted + floor),
        # A long queue is the inverse of a small difference between rates, and shares its error.
        0.0 if alpha else 4e-16 * (flows.serviceable + flows.returns),
    )


def _slowest_rate(chain: Chain) -> float:
    return min(filter(None, (getattr(chain.params, rate) for rate in RATE_FIELDS)), default=1.0)
