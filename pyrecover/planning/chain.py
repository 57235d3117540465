"""A period's events, laid out as the uniformized Markov chain that csrc/plan sweeps.

Definitions:
    Each event has a Poisson *clock*. A *tick* is a ring of any clock, and a *sweep* applies the
    Bellman operator for one tick to every state of a *box*, which truncates the two stocks.
    boundary.py describes the *restricted* and the *relaxed* treatment of the sides of the box.

In this package, arrays on a box are indexed [stage, x2, x1], with all stages along one axis.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import RETURNS
from pyrecover.model.events import CLEARED, FLOWS, NOTHING, ORDERS, SCRAPPED, Event, Outcome, Stage
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.native import native

# Two actions tie within this share of the largest price: far above rounding, and far below any
# tolerance.
_TIE = 1e-10

_COLUMN_OF = {flow.name: column for column, flow in enumerate(FLOWS)}
_AT_ONCE = [_COLUMN_OF[flow.name] for flow in (SCRAPPED, CLEARED, ORDERS)]

# The fields of `Stage` in csrc/plan/chain.h, which also explains those of a clock.
_StageClocks = tuple[list[SimpleNamespace], int, int, int, float]


class Purchasing(NamedTuple):
    """What the position model adds to a chain. csrc/plan/backward.h explains the fields."""

    rewards: Floats
    fixed_cost: float
    unit_cost: float
    smallest: int
    multiple: int
    most: int


def sale_prices(params: Params) -> Floats:
    """What a unit of each stock fetches when it is given up."""
    return np.array([CLEARED.worth(params), SCRAPPED.worth(params)])


def worth_of_stocks(prices: Floats, box: Box) -> Floats:
    """By [x2, x1], at these prices for a unit of each."""
    worth: Floats = prices[0] * np.arange(box[0] + 1) + prices[1] * np.arange(box[1] + 1)[:, None]
    return worth


def tick_rate(problem: Problem) -> float:
    """The rate of all clocks together."""
    return sum(event.clock_rate for event in problem.events)


@dataclass(frozen=True)
class Chain:
    """The chain of one period's problem on one box."""

    problem: Problem
    box: Box
    #: A line keeps its stages through a period in which it has no rate.
    stage_shape: Stage
    threads: int = 1
    is_relaxed: bool = False

    @cached_property
    def rate(self) -> float:
        return tick_rate(self.problem)

    @property
    def shape(self) -> tuple[int, int, int]:
        return math.prod(self.stage_shape), self.box[1] + 1, self.box[0] + 1

    @cached_property
    def tie(self) -> float:
        return _TIE * max(abs(flow.worth(self.problem.params)) for flow in FLOWS)

    @cached_property
    def all_stages(self) -> list[Stage]:
        return [Stage(*x) for x in np.ndindex(self.stage_shape)]

    def sweep_back(
        self,
        values: Floats,
        rate: float,
        weights: Floats,
        prices: Floats,
        recorded: list[int],
        purchasing: Purchasing | None = None,
    ) -> tuple[Floats, Actions]:
        """Σ weights[k] · Tᵏ values, and the best actions of each sweep that is `recorded`.

        Ticks come at `rate`. With k of them left, a unit at each side of the box is worth
        `prices[k]`. Sweep 0 takes only the steps that need no time.
        """
        # The kernel works on values net of what the stocks would fetch. Giving up stock is then a
        # running maximum.
        fetched = worth_of_stocks(self.sale_prices, self.box)
        net = values - fetched
        actions = np.empty((len(recorded), *self.shape), np.uint8)
        net_prices = np.broadcast_to(prices, (len(weights), 2)) - self.sale_prices
        if purchasing:
            purchasing = purchasing._replace(unit_cost=purchasing.unit_cost - self.sale_prices[0])
        arrays = weights, net_prices, recorded, actions
        native.sweep_back(self.compiled, net, rate, *arrays, self.threads, purchasing)
        net += fetched
        return net, actions

    def flows(self, tally: native.Tally) -> Floats:
        """The expected units of each of `FLOWS` in a tally of the forward pass."""
        times = np.array([*tally.taken, *tally.declined])
        flows: Floats = (times[:, None] * self._counted).sum(axis=0)
        flows[_AT_ONCE] += tally.scrapped, tally.cleared, tally.orders
        return flows

    @cached_property
    def _counted(self) -> Floats:
        """For each count of a clock in a tally, the mean units of each flow that it brings."""
        clocks = [clock for stage in self.stages for clock in stage[0]]
        entries = [x.outcomes for x in clocks] + [(x.event.declined,) for x in clocks]
        table = np.zeros((len(entries), len(FLOWS)))
        for row, outcomes in zip(table, entries, strict=True):
            for outcome in outcomes:
                for flow, count in outcome.counts:
                    row[_COLUMN_OF[flow.name]] += count * outcome.chance
        return table

    @cached_property
    def stages(self) -> list[_StageClocks]:
        return [self._stage(stage) for stage in self.all_stages]

    @cached_property
    def compiled(self) -> native.PeriodChain:
        alpha, can_scrap = self.problem.alpha, bool(self.problem.instants)
        h1, h2 = self.problem.holding_costs + alpha * self.sale_prices
        limits = self.problem.limits
        is_limit = self.box[0] == limits[0], self.box[1] == limits[1]
        sides = self.box, is_limit, self.is_relaxed, self.is_relaxed and limits[0] is not None
        return native.PeriodChain(self.stages, *sides, (h1, h2), alpha, can_scrap, self.tie)

    @cached_property
    def sale_prices(self) -> Floats:
        return sale_prices(self.problem.params)

    def by_stage(self, table: Actions) -> Actions:
        """A table of the chain's in the order of a `Policy`: [*stage, x1, x2]."""
        return table.reshape(*self.stage_shape, *table.shape[1:]).swapaxes(-1, -2)

    def _stage(self, stage: Stage) -> _StageClocks:
        clocks, forced, ordered, order_reward = [], 0, 0, 0.0
        for event in self.problem.events:
            level = getattr(stage, event.stage_name) if event.stage_name else 0
            if event.started and not level:
                ordered, order_reward = self._index(stage, event, 1), event.started.reward
                continue
            is_optional = not level and event.decision in self.problem.decisions
            if not is_optional and not event.started:
                forced |= event.bit
            # Returns that do not come are still decided on, so that the policy has an answer.
            if event.rate or (is_optional and not event.stage_name):
                clocks.append(self._clock(event, stage, level, is_optional))
        needs = 1 + self.problem.events.under_way(stage)[RETURNS]
        return clocks, forced, needs, ordered, order_reward

    def _clock(self, event: Event, stage: Stage, level: int, is_optional: bool) -> SimpleNamespace:
        """One tick of the event's clock: to its next stage, or from the last to its outcome."""
        is_last = level + 1 == event.stages + (event.started is not None)
        outcomes = event.outcomes if is_last else (NOTHING,)
        return SimpleNamespace(
            event=event,
            outcomes=outcomes,
            stage=self._index(stage, event, 0 if is_last else level + 1),
            reward=sum(outcome.chance * self._net_reward(outcome) for outcome in outcomes),
            declined=self._net_reward(event.declined),
            bit=event.bit if is_optional else 0,
        )

    def _net_reward(self, outcome: Outcome) -> float:
        (x1, x2), (cleared, scrapped) = outcome.step, self.sale_prices.tolist()
        return float(outcome.reward + x1 * cleared + x2 * scrapped)

    def _index(self, stage: Stage, event: Event, level: int) -> int:
        """The place of `stage`, with the stage of `event` set to `level`."""
        if event.stage_name:
            stage = stage._replace(**{event.stage_name: level})
        return self.all_stages.index(stage)
