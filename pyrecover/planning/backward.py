"""Back through time: the upper bound, and the rule that it suggests."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.decisions import CLEAR, ORDER, SCRAP
from pyrecover.model.events import ORDERS
from pyrecover.model.problem import Actions, Floats
from pyrecover.planning import edges, poisson
from pyrecover.planning.chain import Chain, sale_prices
from pyrecover.planning.scenario import Period, Scenario
from pyrecover.planning.store import Store

# Stock that is about to fetch less is given up in a last span of this share of the one before it.
_CLOSING_SHARE = 1e-3
_AT_ONCE = SCRAP | CLEAR | ORDER


class Span(NamedTuple):
    """A stretch of one period in which the rule is fixed."""

    start: float
    end: float
    table: Actions


class Ceiling(NamedTuple):
    """No rule earns more than `offset` + `values`, plus `slopes` for each unit past a side."""

    values: NDArray[np.floating[Any]]
    offset: float
    slopes: Floats

    def mean(self, mass: Floats) -> float:
        return float((mass * self.values).sum() + self.offset)


@dataclass(frozen=True)
class Swept:
    """One period, swept."""

    chain: Chain
    spans: list[Span]
    #: At the start of the period.
    ceiling: Ceiling
    sweeps: int


def mean_ticks(clock_rate: float, period: Period, revisions: int) -> float:
    """Of the upper bound in one period.

    A rule loses about 1/revisions², and being told the number of ticks gains about 1/ticks. So
    ticks that change nothing are added until the two fall together.
    """
    return max((clock_rate + period.alpha) * period.duration, 2 * revisions, revisions**2 / 2)


def sweep_period(
    chain: Chain, later: Ceiling, store: Store, revisions: int, closes: bool, threads: int
) -> Swept:
    """Each span gets the actions that are best with the ticks expected after its middle."""
    period = chain.period
    ticks = mean_ticks(chain.rate, period, revisions)
    rate = max(ticks / period.duration, chain.rate + period.alpha)
    weights = poisson.chances(ticks)
    prices = store.prices(chain, rate, len(weights), later.slopes)
    recorded = [1 + math.floor(ticks * (1 - (n + 0.5) / revisions) + 0.5) for n in range(revisions)]
    values, tables = chain.sweep_back(
        np.asarray(later.values, float), rate, weights, prices, recorded + [1, 0] * closes, threads
    )
    starts = [period.start + period.duration * n / revisions for n in range(revisions)]
    if closes:
        tables[-2] = tables[-2] & np.uint8(0xFF ^ _AT_ONCE) | tables[-1] & np.uint8(_AT_ONCE)
        tables = tables[:-1]
        starts.append(period.end - _CLOSING_SHARE * period.duration / revisions)
    edges.mend(chain, tables)

    changes = [n for n in range(len(tables)) if not n or (tables[n] != tables[n - 1]).any()]
    ends = [*(starts[n] for n in changes[1:]), period.end]
    spans = [Span(starts[n], end, tables[n].copy()) for n, end in zip(changes, ends, strict=True)]
    # Small numbers keep ties clear of rounding.
    origin = float(values.flat[0])
    values -= origin
    offset = origin + later.offset * math.exp(-period.alpha * period.duration)
    slopes = (weights[:, None] * prices).sum(axis=0)
    return Swept(chain, spans, Ceiling(values, offset, slopes), len(weights))


def needs_closing(scenario: Scenario, index: int) -> bool:
    """Whether some step that takes no time pays less once this period is over."""
    if index + 1 == len(scenario.all_periods):
        return False
    now, then = scenario.all_periods[index : index + 2]
    falls = scenario.can_scrap and bool((sale_prices(then) < sale_prices(now)).any())
    rises = ORDERS.worth(then.params) < ORDERS.worth(now.params)
    return falls or (rises and now.params.purchase_lot > 0)
