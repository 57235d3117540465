"""Whether a rule lets stock grow without limit. Actions are indexed [stage, x1, x2]."""

import math
from dataclasses import dataclass

import numpy as np

from pyrecover.evaluation.exact.moves import NO_ROOM_FOR_A_UNIT, Walk
from pyrecover.evaluation.exact.occupancy import Flows, occupancy
from pyrecover.model.decisions import (
    ACCEPT,
    CLEAR,
    MANUFACTURE,
    ORDER,
    REMANUFACTURE,
    RETURNS,
    SCRAP,
    SERVICEABLE,
)
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions

# Rates this close count as equal: 0.4 + 0.3 is 0.7, whatever floating point makes of it.
_NEARLY = 1 - 1e-12
#: A mean stock that only rates closer than that can give.
ENDLESS = 1 / (1 - _NEARLY)
# Where no tail can stand for large x1, this many more columns do.
_COLUMNS_FOR_A_TAIL = 2000


@dataclass(frozen=True)
class Growth:
    """Why there is no long run."""

    reason: str
    #: Whether the mean rates alone decide it, so that it holds for any distribution of times.
    from_means: bool = True
    #: The stock that grows.
    stock: int = SERVICEABLE


def queue_length(params: Params, alpha: float) -> float:
    """The mean of x2 if single returns are all accepted, and remanufacturing never idles."""
    arrivals = params.return_rate
    slack = alpha + (params.remanufacturing_rate - arrivals)
    # The positive root of α·L² + slack·L = arrivals, in the form that does not cancel.
    root = math.hypot(slack, 2 * math.sqrt(alpha * arrivals))
    if slack > 0:
        return 2 * arrivals / (slack + root)
    return (root - slack) / (2 * alpha) if alpha else math.inf


def backlog_of(params: Params, alpha: float, actions: Actions) -> float:
    """The mean queue beyond a top row that goes on for ever, or 0 if there is no formula.

    There is one if x2 is an M/M/1 queue up there, whose length is geometric.
    """
    both = ACCEPT | REMANUFACTURE
    is_simple = params.return_batch == params.remanufacturing_stages == 1
    if not is_simple or (actions[..., -1] & (both | SCRAP | NO_ROOM_FOR_A_UNIT) != both).any():
        return 0.0
    queue = queue_length(params, alpha)
    return queue if alpha or queue < ENDLESS else 0.0


def serviceable_growth(
    walk: Walk, actions: Actions, backlog: float, most_work: float
) -> Growth | None:
    """Growth of x1, if the last column were reached and went on for ever."""
    p, column = walk.params, actions[:, -1:]
    somewhere = np.bitwise_or.reduce(column, axis=None)
    if somewhere & (CLEAR | NO_ROOM_FOR_A_UNIT):
        return None
    most = _line_rate(p, somewhere) + p.remanufacturing_yield * p.return_rate * (somewhere & ACCEPT)
    if most < p.demand_rate * _NEARLY and not somewhere & ORDER:
        return None
    held = np.repeat(column, 2, axis=1)
    flows = occupancy(walk, held, 0.0, most_work, backlog=backlog, held=SERVICEABLE).flows
    least = _line_rate(p, np.bitwise_and.reduce(column, axis=None))
    from_means = least >= p.demand_rate * _NEARLY or bool(_keeps(column) and backlog)
    return outruns_demand(p, "serviceable stock", supply(flows), from_means)


def growth_from_means(params: Params, actions: Actions) -> Growth | None:
    """Growth that the rates alone show, if the top row were reached and went on for ever."""
    top, column = actions[..., -1], actions[:, -1]
    if not _keeps(top):
        return None
    worked_off = params.remanufacturing_rate * bool((top & REMANUFACTURE).any())
    if params.return_rate >= worked_off * _NEARLY:
        return _queue_grows(params.return_rate, f"no more than {worked_off:g}", from_means=True)
    if (top & (CLEAR | NO_ROOM_FOR_A_UNIT)).any() or (column & CLEAR).any():
        return None
    # If the queue can empty at large x1, and the rule disposes then, supply falls to meet demand.
    if not _keeps(column) and (column[:, -1] & REMANUFACTURE).any():
        return None
    always = np.bitwise_and.reduce(top, axis=None) & np.bitwise_and.reduce(column, axis=None)
    inflow = params.remanufacturing_yield * params.return_rate + _line_rate(params, always)
    return outruns_demand(params, "stock", inflow, from_means=True, stock=RETURNS)


def queue_growth(walk: Walk, actions: Actions, most_work: float) -> Growth | None:
    """Growth of x2 because remanufacturing idles, under the same assumption."""
    top = actions[..., -1:]
    if (top & SCRAP).any():
        return None
    has_tail = not (top & ORDER).any()
    more = 0 if has_tail else _COLUMNS_FOR_A_TAIL
    held = np.pad(top, ((0, 0), (0, more), (0, 1)), mode="edge")
    flows = occupancy(walk, held, 0.0, most_work, has_tail=has_tail, held=RETURNS).flows
    accepted = walk.params.return_rate - flows.disposed
    if accepted < flows.remanufactured * _NEARLY or accepted < walk.params.return_rate / ENDLESS:
        return None
    return _queue_grows(accepted, f"{flows.remanufactured:g}", from_means=False)


def supply(flows: Flows) -> float:
    """The good units that come in per unit of time."""
    return flows.manufactured + flows.remanufactured - flows.failed + flows.bought


def outruns_demand(
    params: Params, words: str, inflow: float, from_means: bool, stock: int = SERVICEABLE
) -> Growth | None:
    if inflow < params.demand_rate * _NEARLY:
        return None
    return Growth(
        f"{words} grows without limit, as units come in at a rate of {inflow:g}, which is not "
        f"below the demand rate of {params.demand_rate:g}",
        from_means,
        stock,
    )


def _queue_grows(accepted: float, worked_off: str, from_means: bool) -> Growth:
    return Growth(
        f"returned stock grows without limit, as returns are accepted at a rate of {accepted:g} "
        f"and remanufactured at {worked_off}",
        from_means,
        RETURNS,
    )


def _keeps(actions: Actions) -> bool:
    """Whether every return is accepted in these states, and none is scrapped."""
    return bool((actions & (ACCEPT | SCRAP) == ACCEPT).all())


def _line_rate(params: Params, action: int) -> float:
    return params.manufacturing_rate if action & MANUFACTURE else 0.0
