"""What a policy earns: the distribution of the stocks, carried forward through a period.

While the policy is fixed, the stocks form a Markov chain. Uniformization gives its distribution at
the end of a span, and the expected number of each event within the span, without any error but for
the tails of the Poisson weights.
"""

import math
from typing import NamedTuple

import numpy as np

from pyrecover.model.problem import Floats
from pyrecover.planning import poisson
from pyrecover.planning.backward import Span
from pyrecover.planning.chain import Chain
from pyrecover.solver.accounts import COUNTED, Period
from pyrecover.solver.native import native

# The edge of a box is this share of each side.
_EDGE_SHARE = 0.05


class Expectation(NamedTuple):
    """What is expected of one period."""

    #: The units of each of `COUNTED`.
    units: Floats
    #: Discounted to the start of the period.
    profit: float
    end_stocks: Floats
    #: By side of the box, the share of the time that is spent at its edge.
    time_at_edges: Floats


def follow_period(
    chain: Chain, period: Period, spans: list[Span], price: float, stocks: native.Distribution
) -> tuple[Expectation, Floats]:
    """Move `stocks` on to the end of the period. Also returns them as an array of chances.

    A unit that overflows the box fetches `price`.
    """
    rate = chain.rate or 1 / period.duration  # with no clock, ticks only count the time
    worths = np.array([flow.worth(period.params) for flow in COUNTED])
    units, profit = np.zeros(len(COUNTED)), 0.0
    ticks = np.zeros(chain.shape[1:])
    for start, end, table in spans:
        weights = poisson.span_weights(rate, period.alpha, end - start)
        tallies = stocks.follow(chain.compiled, table, rate, weights, ticks)
        at_once, plain, discounted = (
            np.concatenate([chain.flows(tally), np.divide(tally.held, rate)]) for tally in tallies
        )
        money = ((at_once + discounted) * worths).sum() + price * tallies[2].overflow
        profit += math.exp(-period.alpha * (start - period.start)) * money
        units += at_once + plain
    chances = stocks.mass()
    marginals = chances.sum(axis=(0, 1)), chances.sum(axis=(0, 2))
    last = np.array([(shares * np.arange(len(shares))).sum() for shares in marginals])
    n1, n2 = map(edge_of, chain.box)
    at_edges = np.array([ticks[:, n1:].sum(), ticks[n2:].sum()]) / (ticks.sum() or 1.0)
    return Expectation(units, float(profit), last, at_edges), chances


def edge_of(side: int) -> int:
    """The first level of stock that counts as the edge of a box with this side."""
    return side - int(_EDGE_SHARE * side)
