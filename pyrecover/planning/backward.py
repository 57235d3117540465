"""Backward induction through a forecast, by uniformization.

Definitions:
    In a stretch of length Δ, ticks come at a rate Γ that is at least the interest rate plus the
    rates of all clocks. Their number N is Poisson with mean ΓΔ. T is one Bellman sweep.

Method:
    From the values J at the end of the stretch, E[T^N J] is the optimum of a firm that is told N in
    advance. No policy earns more in the same model. A real policy knows only the time, so the
    stretch is cut into *spans*, and each span gets the actions that are best with the number of
    ticks that is expected after its middle. Each new table of actions is a *revision* of the
    policy.

    The first span is short, and gets the actions of time 0 itself. So today's actions do not depend
    on how often the policy is revised later.
"""

import math
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import CLEAR, ORDER, SCRAP
from pyrecover.model.events import ORDERS
from pyrecover.model.problem import Actions, Floats
from pyrecover.planning import poisson
from pyrecover.planning.boundary import TradingPrices
from pyrecover.planning.chain import Chain, sale_prices
from pyrecover.planning.scenario import Period, Scenario

# Stock that is about to fetch less is given up in a last span, of this share of the one before it.
_CLOSING_SHARE = 1e-3
# The first span takes at most this share of the first period.
_OPENING_SHARE = 1 / 8
# A period has at least the ticks of this many revisions. The first has more, so that being told
# their number hardly changes today's actions.
_FEWEST_REVISIONS, _OPENING_REVISIONS = 4, 12
_AT_ONCE = SCRAP | CLEAR | ORDER


class Span(NamedTuple):
    """A stretch of one period in which the policy is fixed."""

    start: float
    end: float
    table: Actions


class ValueFunction(NamedTuple):
    """A state is worth `offset` + `values`, and each unit past a side adds that side's slope."""

    values: Floats
    offset: float
    slopes: Floats

    def mean(self, chances: Floats) -> float:
        return float((chances * self.values).sum() + self.offset)

    def earlier(self, values: Floats, discount: float, slopes: Floats) -> "ValueFunction":
        """The function one stretch earlier. Small values keep ties clear of rounding."""
        origin = float(values.flat[0])
        return ValueFunction(values - origin, origin + discount * self.offset, slopes)


def mean_ticks(clock_rate: float, period: Period, revisions: int) -> float:
    """The mean number of ticks in a period.

    A policy loses about 1/revisions², and being told the number of ticks gains about 1/ticks. So
    ticks that change nothing are added until the two fall together.
    """
    revisions = max(revisions, _FEWEST_REVISIONS if period.start else _OPENING_REVISIONS)
    return max((clock_rate + period.alpha) * period.duration, revisions**2 / 2)


def _ticks_left(ticks: float, share: float) -> int:
    """The sweep whose actions are best when this share of a stretch is still to come."""
    return 1 + math.floor(ticks * share + 0.5)


def sweep_relaxed(
    chain: Chain, period: Period, later: ValueFunction, prices: TradingPrices, ticks: float
) -> ValueFunction:
    """The upper bound at the start of a period, from that at its end."""
    rate, weights = ticks / period.duration, poisson.chances(ticks)
    by_tick = prices.by_tick(period, rate, len(weights), later.slopes)
    values, _ = chain.sweep_back(later.values, rate, weights, by_tick, [])
    return later.earlier(values, period.discount, (weights[:, None] * by_tick).sum(axis=0))


def sweep_restricted(
    chain: Chain, period: Period, later: ValueFunction, prices: Floats, revisions: int, closes: bool
) -> tuple[ValueFunction, list[Span]]:
    """The restricted model's values at the start of a period, and its policy within the period."""
    rate = mean_ticks(chain.rate, period, revisions) / period.duration
    opening = 0.0 if period.start else period.duration * min(_OPENING_SHARE, 0.5 / revisions)
    length = period.duration - opening
    ticks = rate * length
    recorded = [_ticks_left(ticks, 1 - (n + 0.5) / revisions) for n in range(revisions)]
    starts = [period.start + opening + length * n / revisions for n in range(revisions)]
    if closes:
        recorded += [1, 0]
        starts.append(period.end - _CLOSING_SHARE * length / revisions)
    weights = poisson.chances(ticks)
    values, actions = chain.sweep_back(later.values, rate, weights, prices, recorded)
    tables = list(actions)
    if closes:  # the lines work as with one tick left, and stock is given up as with none
        tables[-2:] = [tables[-2] & np.uint8(0xFF ^ _AT_ONCE) | tables[-1] & np.uint8(_AT_ONCE)]
    if opening:
        ticks = 2 * rate * opening
        weights, recorded = poisson.chances(ticks), [_ticks_left(ticks, 1)]
        values, actions = chain.sweep_back(values, 2 * rate, weights, prices, recorded)
        starts, tables = [0.0, *starts], [actions[0], *tables]

    changes = [n for n in range(len(tables)) if not n or (tables[n] != tables[n - 1]).any()]
    ends = [*(starts[n] for n in changes[1:]), period.end]
    spans = [Span(starts[n], end, tables[n].copy()) for n, end in zip(changes, ends, strict=True)]
    return later.earlier(values, period.discount, chain.sale_prices), spans


def needs_closing(scenario: Scenario, period: Period) -> bool:
    """Whether giving up stock, or ordering, pays less once this period is over."""
    now, then = period.params, scenario.period_at(period.end).params
    falls = scenario.can_scrap and bool((sale_prices(then) < sale_prices(now)).any())
    return falls or (now.is_bought and ORDERS.worth(then) < ORDERS.worth(now))
