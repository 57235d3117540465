"""The Markov chain that a table of actions defines."""

import math
from dataclasses import dataclass

import numpy as np

from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Floats


@dataclass(frozen=True)
class Chain:
    """The rate of each move, indexed [x1, x2]. The last x1 repeats without end.

    If `open_top`, the last x2 stands for that many returns or more. Otherwise a return that
    arrives there is disposed of.
    """

    params: Params
    alpha: float
    actions: Actions
    open_top: bool
    #: In an open top row, the mean number of returns beyond it. Zero if that is not known.
    backlog: float
    #: To (x1 - 1, x2).
    sell: Floats
    #: To (x1 + 1, x2).
    add: Floats
    #: To (x1 + 1, x2 - 1).
    convert: Floats
    #: To (x1, x2 + 1).
    admit: Floats


def build_chain(params: Params, alpha: float, actions: Actions, open_top: bool) -> Chain:
    # x2 rises by one at a time, so it never passes a row that accepts nothing.
    closed = ~(actions & ACCEPT).any(axis=0) | (params.return_rate == 0)
    if closed.any():
        actions, open_top = actions[:, : closed.argmax() + 1], False

    sell = np.full(actions.shape, params.demand_rate)
    add = np.where(actions & MANUFACTURE, params.manufacturing_rate, 0.0)
    convert = np.where(actions & REMANUFACTURE, params.remanufacturing_rate, 0.0)
    admit = np.where(actions & ACCEPT, params.return_rate, 0.0)
    sell[0] = convert[:, 0] = admit[:, -1] = 0

    backlog = 0.0
    if open_top and (actions[:, -1] & REMANUFACTURE).all():
        # Up there x2 is an M/M/1 queue, whose length is geometric. Leaving the row at the share
        # of completions that find no backlog keeps the distribution of x2 exact.
        backlog = queue_length(params, alpha)
        leaving = convert[:, -1] / (1 + backlog)
        add[:, -1] += convert[:, -1] - leaving
        convert[:, -1] = leaving
    return Chain(params, alpha, actions, open_top, backlog, sell, add, convert, admit)


def queue_length(params: Params, alpha: float) -> float:
    """The mean of x2 if every return is accepted and remanufacturing never idles."""
    arrivals = params.return_rate
    slack = alpha + (params.remanufacturing_rate - arrivals)
    # The positive root of α·L² + slack·L = arrivals, in the form that does not cancel.
    root = math.hypot(slack, 2 * math.sqrt(alpha * arrivals))
    if slack > 0:
        return 2 * arrivals / (slack + root)
    return (root - slack) / (2 * alpha) if alpha else math.inf
