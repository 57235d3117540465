"""The model's events as the moves of a Markov chain.

The chain lives on layers, each a copy of the grid of stocks. Every stage has one for the time
between events, and one for each kind of batch, in which the next unit follows at once.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import SERVICEABLE
from pyrecover.model.events import (
    FLOWS,
    NOTHING,
    Event,
    Flow,
    Outcome,
    Stage,
    all_stages,
    events_of,
    instants_of,
    stage_counts,
)
from pyrecover.model.params import Params
from pyrecover.solver.native import native

#: Two more bits of an action, for states in which the shelf has no room for a unit, or for a lot.
NO_ROOM_FOR_A_UNIT, NO_ROOM_FOR_A_LOT = 64, 128


class Move(NamedTuple):
    """csrc/chain/chain.h explains the fields."""

    target: int
    rate: float
    step: tuple[int, int]
    counts: tuple[tuple[Flow, float], ...]
    needs: tuple[int, int]
    mask: int
    wanted: int
    is_instant: bool
    when_short: bool = False


class ChainLayer(NamedTuple):
    table: int
    block: int
    moves: list[Move]


class Walk:
    """Every move that a product can make, under any rule."""

    def __init__(self, params: Params) -> None:
        self.params = params
        self.events = events_of(params)
        self.stages = list(all_stages(params))
        #: One block for each delivery stage. Only a move between two can add a whole lot.
        self.blocks = stage_counts(params).delivery_stage

        self._active = [event for event in self.events if event.rate]
        clocks = [event.clock_rate for event in self._active] or [1.0]
        self.slowest_rate = min(clocks)
        # Only the ratios of instant moves matter. This puts them on the scale of the others.
        self._instant_rate = sum(clocks)

        batches = [None, *(event for event in self._active if event.batch > 1)]
        places = [(stage, batch) for stage in self.stages for batch in batches]
        self._layer_of = {
            (stage, batch and batch.name): number for number, (stage, batch) in enumerate(places)
        }
        layers = [
            ChainLayer(
                table=number // len(batches),
                # A round starts when an order is placed, so the time with none out comes last.
                block=(stage.delivery_stage - 1) % self.blocks,
                moves=list(self._in_batch(stage, batch) if batch else self._at_rest(stage)),
            )
            for number, (stage, batch) in enumerate(places)
        ]
        self.layers = len(layers)
        self.native = native.Walk(layers)
        tallies = [dict(move.counts) for layer in layers for move in layer.moves]
        #: How many of each of `FLOWS` a move counts, indexed [move, flow].
        self.counts = np.array(
            [[tally.get(flow, 0) for flow in FLOWS] for tally in tallies], float
        ).reshape(-1, len(FLOWS))

    def _at_rest(self, stage: Stage) -> Iterator[Move]:
        # Steps that take no time. Of those that the rule asks for, the first here is taken.
        at_once = [(step.decision.bit, step.outcome, stage) for step in instants_of(self.params)]
        timed = []
        for event in self._active:
            if event.started and _step_of(event, stage) == 0:
                at_once.append((event.bit, event.started, _with_step(event, stage, 1)))
            else:
                timed.append(event)
        bits = 0
        for bit, (_, step, counts, _), after in at_once:
            bits |= bit
            target = self._layer_of[after, None]
            yield Move(target, self._instant_rate, step, counts, (0, 0), bits, bit, True)
        # Time passes only if the rule asks for none of those.
        for event in timed:
            for move in self._tick(event, stage, event.clock_rate, is_instant=False):
                yield move._replace(mask=move.mask | bits)

    def _in_batch(self, stage: Stage, event: Event) -> Iterator[Move]:
        return self._tick(event, stage, self._instant_rate, is_instant=True)

    def _tick(self, event: Event, stage: Stage, rate: float, is_instant: bool) -> Iterator[Move]:
        """What follows when the event's clock rings, or the next unit of its batch comes."""
        step = _step_of(event, stage)
        last_step = event.stages - (event.started is None)
        bit = event.bit if step == 0 else 0
        outcomes, next_step = (event.outcomes, 0) if step == last_step else ((NOTHING,), step + 1)

        branches: list[tuple[Outcome, Stage, int]] = [
            (outcome, _with_step(event, stage, next_step), bit) for outcome in outcomes
        ]
        if bit and event.declined != NOTHING:
            branches.append((event.declined, stage, 0))
        for outcome, after, wanted in branches:
            for batch, chance in (None, 1 / event.batch), (event.name, event.follow_chance):
                if chance:
                    yield Move(
                        self._layer_of[after, batch],
                        rate * outcome.chance * chance,
                        outcome.step,
                        outcome.counts,
                        event.needs,
                        bit | _blocked_by(event) * (step == last_step),
                        wanted,
                        is_instant,
                    )
        if any(event.needs) and (is_instant or event.declined.counts):
            # With no stock left, this unit and all that would follow it in its batch are lost.
            lost = tuple((flow, count * event.batch) for flow, count in event.declined.counts)
            rest = self._layer_of[stage, None]
            yield Move(rest, rate, (0, 0), lost, event.needs, 0, 0, is_instant, when_short=True)


@lru_cache(maxsize=16)
def walk_of(params: Params) -> Walk:
    """A search evaluates many rules on one product, so its moves are kept."""
    return Walk(params)


def _step_of(event: Event, stage: Stage) -> int:
    return int(getattr(stage, event.stage_name)) if event.stage_name else 0


def _with_step(event: Event, stage: Stage, step: int) -> Stage:
    return stage._replace(**{event.stage_name: step}) if event.stage_name else stage


def _blocked_by(event: Event) -> int:
    """The bit that holds up the last step of an event that fills the shelf."""
    if all(outcome.step[SERVICEABLE] <= 0 for outcome in event.outcomes):
        return 0
    return NO_ROOM_FOR_A_LOT if event.started else NO_ROOM_FOR_A_UNIT
