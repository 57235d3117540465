"""The model of docs/model.md as a plain sparse MDP. It shares no code with the solver."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


class Event(NamedTuple):
    rate: float
    change: sparse.csr_matrix  # times v: the change in value, by state
    reward: np.ndarray
    passive: float
    possible: np.ndarray


class Direct(NamedTuple):
    profit: float
    value: np.ndarray
    accept: np.ndarray
    #: As sums of 1 (accept), 2 (manufacture) and 4 (remanufacture), and those too close to call.
    actions: np.ndarray
    ties: np.ndarray


@lru_cache(maxsize=1)
def events(p, box, edge):
    """Demand, manufacturing, remanufacturing, return. `edge` is "block", "linear" or two slopes."""
    shape = box[0] + 1, box[1] + 1
    x1, x2 = (axis.ravel() for axis in np.indices(shape))

    def onto(y1, y2):
        targets = np.ravel_multi_index((y1, y2), shape, mode="clip")
        rows = np.arange(x1.size + 1)
        return sparse.csr_matrix((np.ones(x1.size), targets, rows), shape=(x1.size, x1.size))

    def event(rate, step1, step2, reward, passive=0.0):
        y1, y2 = x1 + step1, x2 + step2
        past1, past2 = y1 > box[0], y2 > box[1]
        possible, move, rewards = (y1 >= 0) & (y2 >= 0), onto(y1, y2), np.full(x1.size, reward)
        if edge == "block":
            possible &= ~past1 & ~past2
        elif edge == "linear":
            move = 2 * move - onto(y1 - 2 * past1, y2 - 2 * past2)
        else:
            rewards += edge[0] * past1 + edge[1] * past2
        return Event(rate, move - onto(x1, x2), rewards, passive, possible)

    return [
        event(p.demand_rate, -1, 0, p.price),
        event(p.manufacturing_rate, 1, 0, -p.manufacturing_cost),
        event(p.remanufacturing_rate, 1, -1, -p.remanufacturing_cost),
        event(p.return_rate, 0, 1, 0.0, p.salvage_value),
    ]


def equations(p, box, edge, alpha, chosen):
    """The matrix and the income of the rule that lets each event happen where it is `chosen`."""
    x1, x2 = (axis.ravel() for axis in np.indices((box[0] + 1, box[1] + 1)))
    matrix = alpha * sparse.identity(x1.size, format="csr")
    income = -p.serviceable_holding_cost * x1 - p.return_holding_cost * x2
    for event, wanted in zip(events(p, box, edge), chosen, strict=True):
        happens = event.possible & wanted
        matrix = matrix - sparse.diags(event.rate * happens) @ event.change
        income = income + event.rate * np.where(happens, event.reward, event.passive)
    return matrix, income


@lru_cache(maxsize=64)
def direct_solve(p, box, edge="block", criterion="discounted", control=()):
    """Policy iteration with SuperLU. Its answers are shared between tests: change none."""
    shape = box[0] + 1, box[1] + 1
    alpha = p.alpha if criterion == "discounted" else 0.0
    forced = [True, "manufacturing" not in control, "remanufacturing" not in control, False]
    chosen, all_events = [True, True, True, False], events(p, box, edge)
    for _ in range(200):
        matrix, income = equations(p, box, edge, alpha, chosen)
        # v(0,0) = 0, so its column is free to carry the gain.
        value = spsolve(sparse.hstack([np.ones((len(income), 1)), matrix[:, 1:]]).tocsc(), income)
        gain, value[0] = value[0], 0
        leads = [event.change @ value + event.reward - event.passive for event in all_events]
        # A near tie keeps its action, since dropping one can make it pay more, and so on for ever.
        better = [
            event.possible & ((lead > np.where(was, -1e-9, 1e-9)) | always)
            for event, lead, was, always in zip(all_events, leads, chosen, forced, strict=True)
        ]
        if all(map(np.array_equal, better, chosen)):
            chosen = [
                yes & ((lead > 1e-9) | always)
                for yes, lead, always in zip(chosen, leads, forced, strict=True)
            ]
            close = [abs(lead) < 1e-6 for lead in leads]
            runs = [np.logical_or(yes, always) for yes, always in zip(chosen, forced, strict=True)]
            actions, ties = (_bits(flags).reshape(shape) for flags in (runs, close))
            value = value.reshape(shape) + (gain / alpha if alpha else 0)
            return Direct(gain / alpha if alpha else gain, value, actions & 1 > 0, actions, ties)
        chosen = better
    raise AssertionError("the direct solve did not settle")


def time_shares(p, actions, alpha):
    """The share of discounted time in each state, from empty stocks and with blocked edges."""
    box = actions.shape[0] - 1, actions.shape[1] - 1
    chosen = [True, *(actions.ravel() & bit > 0 for bit in (2, 4, 1))]
    matrix, _ = equations(p, box, "block", alpha, chosen)
    times = spsolve(matrix.T.tocsc(), np.eye(1, actions.size)[0])
    return (times / times.sum()).reshape(actions.shape)


def _bits(by_event):
    _, manufacture, remanufacture, accept = by_event
    return (accept + 2 * manufacture + 4 * remanufacture).astype(np.uint8)
