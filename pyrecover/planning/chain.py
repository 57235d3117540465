"""A period's events, laid out as the chain that csrc/plan sweeps.

In this folder, arrays on a box are indexed [stage, x2, x1], with the stages in one row.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import CLEARING, RETURNS, SCRAPPING
from pyrecover.model.events import (
    CLEARED,
    FLOWS,
    NOTHING,
    SCRAPPED,
    STOCKS,
    Event,
    Flow,
    Outcome,
    Stage,
    instants_of,
)
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.planning.scenario import Period, Scenario
from pyrecover.solver.native import native

# Two actions tie within this share of the largest price: far above rounding, and far below any
# tolerance.
_TIE = 1e-10

COUNTED: tuple[Flow, ...] = (*FLOWS, *STOCKS)
_COLUMN_OF = {flow.name: column for column, flow in enumerate(FLOWS)}


class Clock(NamedTuple):
    """One event in one stage. csrc/plan/chain.h explains the fields."""

    rate: float
    outcomes: tuple[Outcome, ...]
    stage: int
    reward: float
    declined: float
    needs: Box
    bit: int
    batch: float
    #: What is counted when it does not go through.
    refusal: Outcome


class StageClocks(NamedTuple):
    clocks: tuple[Clock, ...]
    forced: int
    scrap_needs: int
    ordered: int
    order_reward: float


def sale_prices(period: Period) -> Floats:
    """What a unit of each stock fetches when it is given up."""
    return np.array([CLEARED.worth(period.params), SCRAPPED.worth(period.params)])


def worth_of_stocks(prices: Floats, box: Box) -> Floats:
    """By [x2, x1], at these prices for a unit of each."""
    worth: Floats = prices[0] * np.arange(box[0] + 1) + prices[1] * np.arange(box[1] + 1)[:, None]
    return worth


def ticks_per_time(scenario: Scenario, period: Period) -> float:
    """The rate of all clocks together."""
    return sum(event.clock_rate for event in _events(scenario, period))


@dataclass(frozen=True)
class Chain:
    scenario: Scenario
    period: Period
    box: Box
    #: What the upper bound charges, per unit of time, for holding up a step that spills. It lets
    #: the firm do so if a shelf limit lies past the box.
    waiting_cost: float = 0.0

    @cached_property
    def problem(self) -> Problem:
        return self.scenario.problem(self.period)

    @cached_property
    def events(self) -> tuple[Event, ...]:
        return tuple(_events(self.scenario, self.period))

    @cached_property
    def rate(self) -> float:
        return ticks_per_time(self.scenario, self.period)

    @property
    def shape(self) -> tuple[int, int, int]:
        return math.prod(self.scenario.stage_shape), self.box[1] + 1, self.box[0] + 1

    @property
    def is_limit(self) -> tuple[bool, bool]:
        """Whether each side of the box is a limit of the model."""
        shelf, store = self.problem.limits
        return self.box[0] == shelf, self.box[1] == store

    @cached_property
    def tie(self) -> float:
        return _TIE * max(abs(flow.worth(self.period.params)) for flow in FLOWS)

    @cached_property
    def all_stages(self) -> list[Stage]:
        return [Stage(*x) for x in itertools.product(*map(range, self.scenario.stage_shape))]

    def sweep_back(
        self,
        values: Floats,
        rate: float,
        weights: Floats,
        prices: Floats,
        recorded: list[int],
        threads: int,
    ) -> tuple[Floats, Actions]:
        """Σ weights[k] · Tᵏ values, and the actions of each sweep that is `recorded`.

        Ticks come at `rate`, and the outside store trades at `prices[k]` with k of them left.
        Sweep 0 takes only the steps that need no time.
        """
        fetched = worth_of_stocks(self._net_of, self.box)
        net = values - fetched
        actions = np.empty((len(recorded), *self.shape), np.uint8)
        net_prices = prices - self._net_of
        native.sweep_back(self.compiled, net, rate, weights, net_prices, recorded, actions, threads)
        net += fetched
        return net, actions

    def counts(self, tally: native.Tally) -> Floats:
        """The units of each of `COUNTED`. Those of a stock are the units held, times the time."""
        at_once = tally.scrapped, tally.cleared, tally.orders
        times = np.array([*tally.taken, *tally.declined, *at_once])
        flows = (times[:, None] * self._counted).sum(axis=0)
        return np.concatenate([flows, np.array(tally.held) / self.forward_rate])

    def money(self, counts: Floats) -> float:
        return float((counts * self._worths).sum())

    @cached_property
    def _worths(self) -> Floats:
        return np.array([flow.worth(self.period.params) for flow in COUNTED])

    @cached_property
    def _counted(self) -> Floats:
        """By the entries of a tally: the mean units of each flow, each time."""
        clocks = [clock for stage in self.stages for clock in stage.clocks]
        instants = {step.decision: step.outcome for step in instants_of(self.period.params)}
        delivery = self.problem.events.delivery
        at_once = instants[SCRAPPING], instants[CLEARING], delivery and delivery.started
        entries = [clock.outcomes for clock in clocks] + [(clock.refusal,) for clock in clocks]
        entries += [(outcome or NOTHING,) for outcome in at_once]
        table = np.zeros((len(entries), len(FLOWS)))
        for row, outcomes in zip(table, entries, strict=True):
            for outcome in outcomes:
                for flow, count in outcome.counts:
                    row[_COLUMN_OF[flow.name]] += count * outcome.chance
        return table

    @property
    def forward_rate(self) -> float:
        """The ticks that carry a distribution forward. With no clock, they only count the time."""
        return self.rate or self.period.alpha + 1 / self.period.duration

    @cached_property
    def stages(self) -> list[StageClocks]:
        return [self._stage(stage) for stage in self.all_stages]

    @cached_property
    def compiled(self) -> native.PeriodChain:
        alpha, can_scrap = self.period.alpha, self.scenario.can_scrap
        h1, h2 = self.problem.holding_costs + alpha * self._net_of
        waiting = math.inf if self.problem.limits[0] is None else self.waiting_cost
        return native.PeriodChain(
            self.stages, self.box, self.is_limit, waiting, (h1, h2), alpha, can_scrap, self.tie
        )

    @cached_property
    def _net_of(self) -> Floats:
        """Net of what the stocks would fetch, giving them up is a running maximum."""
        return sale_prices(self.period)

    def _stage(self, stage: Stage) -> StageClocks:
        clocks, forced, ordered, order_reward = [], 0, 0, 0.0
        for event in self.events:
            level = getattr(stage, event.stage_name) if event.stage_name else 0
            if event.started and not level:
                ordered, order_reward = self._index(stage, event, 1), event.started.reward
                continue
            is_optional = not level and event.decision in self.problem.decisions
            if not is_optional and not event.started:
                forced |= event.bit
            # Returns that do not come are still decided on, so that the rule has an answer.
            if event.rate or (is_optional and not event.stage_name):
                clocks.append(self._clock(event, stage, level, is_optional))
        needs = 1 + self.problem.events.under_way(stage)[RETURNS]
        return StageClocks(tuple(clocks), forced, needs, ordered, order_reward)

    def _clock(self, event: Event, stage: Stage, level: int, is_optional: bool) -> Clock:
        """One tick of the event's clock: to its next stage, or from the last to its outcome."""
        is_last = level + 1 == event.stages + (event.started is not None)
        outcomes = event.outcomes if is_last else (NOTHING,)
        return Clock(
            event.clock_rate,
            outcomes,
            self._index(stage, event, 0 if is_last else level + 1),
            sum(outcome.chance * self._net_reward(outcome) for outcome in outcomes),
            self._net_reward(event.declined),
            event.needs,
            event.bit if is_optional else 0,
            event.batch,
            event.declined,
        )

    def _net_reward(self, outcome: Outcome) -> float:
        (x1, x2), (cleared, scrapped) = outcome.step, self._net_of.tolist()
        return float(outcome.reward + x1 * cleared + x2 * scrapped)

    def _index(self, stage: Stage, event: Event, level: int) -> int:
        """The place of `stage`, with the stage of `event` set to `level`."""
        if event.stage_name:
            stage = stage._replace(**{event.stage_name: level})
        index = 0
        for position, count in zip(stage, self.scenario.stage_shape, strict=True):
            index = index * count + position
        return index


def _events(scenario: Scenario, period: Period) -> Iterator[Event]:
    """The period's events. A line with no rate has the stages that it has in other periods."""
    for event in scenario.problem(period).events:
        if event.stage_name and not event.rate:
            event = replace(event, stages=getattr(scenario.stage_shape, event.stage_name))
        yield event
