"""Forward through time: where the published rule takes the stocks, and what that earns."""

import math
from dataclasses import dataclass

import numpy as np

from pyrecover.model.events import STOCKS, Flow
from pyrecover.model.problem import Actions, Floats
from pyrecover.planning import poisson
from pyrecover.planning.backward import Span
from pyrecover.planning.chain import COUNTED, Chain
from pyrecover.solver.native import native


@dataclass(frozen=True)
class Course:
    """What is expected in one period. Money and `spilled` are discounted to its start."""

    units: dict[Flow, float]
    profit: float
    #: By span and stock.
    mean_stocks: Floats
    end_stocks: Floats
    #: By [x2, x1]: the share of the period's time.
    shares: Floats
    #: By side: the units that passed it, and the share of the time under its mark.
    spilled: Floats
    marked: Floats


def follow_period(
    chain: Chain, spans: list[Span], stocks: native.Distribution
) -> tuple[Course, Floats]:
    """Moves `stocks` on to the end of the period, and also gives them as an array."""
    period, rate = chain.period, chain.forward_rate
    units, discounted_units = np.zeros((2, len(COUNTED)))
    spilled, marked = np.zeros((2, len(STOCKS)))
    ticks, means = np.zeros(chain.shape[1:]), []
    for start, end, table in spans:
        weights = poisson.span_weights(rate, period.alpha, end - start)
        at_once, plain, discounted = stocks.follow(chain.compiled, table, rate, weights, ticks)
        first, later = chain.counts(at_once), chain.counts(plain)
        discount = math.exp(-period.alpha * (start - period.start))
        units += first + later
        discounted_units += discount * (first + chain.counts(discounted))
        spilled += discount * np.array(discounted.spilled)
        marked += plain.marked
        means.append(later[-len(STOCKS) :] / (end - start))
    mass, total = stocks.mass(), ticks.sum() or 1.0
    course = Course(
        dict(zip(COUNTED, units.tolist(), strict=True)),
        chain.money(discounted_units),
        np.array(means),
        mean_stocks(mass),
        ticks / total,
        spilled,
        marked / total,
    )
    return course, mass


def rates_in(chain: Chain, table: Actions, shares: Floats) -> Floats:
    """The counts per unit of time, for these shares of time."""
    rate, scratch = chain.forward_rate, np.zeros(chain.shape[1:])
    one_unit_of_time = np.array([[1.0, rate, 0.0]])
    stocks = native.Distribution(shares)
    return chain.counts(stocks.follow(chain.compiled, table, rate, one_unit_of_time, scratch)[1])


def mean_stocks(mass: Floats) -> Floats:
    by_x1, by_x2 = mass.sum(axis=(0, 1)), mass.sum(axis=(0, 2))
    return np.array([(shares * np.arange(len(shares))).sum() for shares in (by_x1, by_x2)])
