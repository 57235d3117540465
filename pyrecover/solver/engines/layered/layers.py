"""A plant's Bellman equations, laid out as the layers that csrc/plant solves.

Definitions:
    A *layer* is one copy of the grid of stocks (x1, x2). There is a *timed* layer, in which time
    passes, for each combination of stages. An event that comes in batches adds an untimed layer for
    each of those. It stands for the moment after one unit, when the next may follow at once.

    A layer's equation is a sum of *brackets*, one for each event. A bracket has a rate and two
    *options*: what happens if the event is taken, and if it is declined or cannot happen. An option
    has a reward, and *transitions* that change the stocks and lead to some layer.

The C++ code knows only these tables, and nothing of a particular feature. In this folder, arrays
are indexed [layer, x2, x1].
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

from numpy.typing import NDArray

from pyrecover.model.decisions import Decision
from pyrecover.model.events import NOTHING, Event, Outcome, Stage, all_stages, stage_counts
from pyrecover.model.problem import Actions, Box, Problem
from pyrecover.solver.native import native

# Besides scrapping and clearing, three kinds of step take no time: the further units of a
# customer's order, those of a parcel, and placing an order with the supplier.
_BATCHES_AND_ORDERS = 3
# The bytes of an unknown's vectors and equation; of its factors, for each stage of the lines and
# each halving of the box; and of one layer's table in Python.
_VECTOR_BYTES, _FACTOR_BYTES, _LAYER_BYTES = 900, 130, 4000
# A box is solved by rows if no more parcels than this arrive while its fullest stocks run down.
# The figure is multiplied by the square of the layers in a stage, as the cost of tiles is.
_MOST_PARCELS = 4


class Transition(NamedTuple):
    """With this chance, the stocks change by (x1, x2) and the state moves to `layer`."""

    chance: float
    x1: int
    x2: int
    layer: int


class Option(NamedTuple):
    """The expected reward of one choice, and where it leads."""

    reward: float
    transitions: tuple[Transition, ...] = ()
    outcomes: tuple[Outcome, ...] = ()


class Bracket(NamedTuple):
    """One term of a layer's equation. csrc/plant/layers.h explains the fields."""

    rate: float
    taken: Option
    declined: Option = Option(0.0)
    needs_x1: int = 0
    needs_x2: int = 0
    bit: int = 0
    is_optional: bool = False
    wins_ties: bool = False


class Layer(NamedTuple):
    """The equation that all states of one layer share."""

    is_timed: bool
    brackets: tuple[Bracket, ...]
    #: Actions that take no time, in place of waiting. If a policy takes several, the last one acts.
    at_once: tuple[Bracket, ...] = ()


class Layers:
    """The layers of one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.stage_shape = problem, stage_counts(problem.params)
        #: The number of layers in which time passes. They come first.
        self.stages = math.prod(self.stage_shape)
        #: The events that come in batches.
        self.batched = [event for event in problem.events if event.batch > 1 and event.rate]
        #: The number of layers, timed or not.
        self.count = self.stages * (1 + len(self.batched))
        #: The number of stages that are factorized together. Those of the lines always are. The
        #: delivery of a lot is a long jump, which is left out of the factorization, so its stages
        #: are separate unless the lot is a single unit.
        self.joined_stages = self.stages
        if problem.params.purchase_lot > 1:
            self.joined_stages //= self.stage_shape.delivery_stage

    def shape(self, box: Box) -> tuple[int, int, int]:
        return self.count, box[1] + 1, box[0] + 1

    def bytes_of(self, box: Box) -> float:
        """About the most memory that solving `box` takes."""
        each = _VECTOR_BYTES + _FACTOR_BYTES * self.joined_stages * math.log2(2 + min(box))
        return min(float(self.count) * ((box[0] + 1) * (box[1] + 1) * each + _LAYER_BYTES), 1e300)

    def suits_rows(self, box: Box) -> bool:
        """Whether returns are so rare that `box` is solved faster row by row than as a whole."""
        p = self.problem.params
        parcels = self.problem.events.returns.clock_rate / (1 + len(self.batched)) ** 2
        spare = p.demand_rate - self.problem.forced_inflow, p.remanufacturing_rate
        waits = zip((sum(box), box[1]), spare, strict=True)
        is_rare = all(parcels * n <= _MOST_PARCELS * (rate - p.return_rate) for n, rate in waits)
        return self.joined_stages == 1 and is_rare

    def after(self, event: Event | None) -> slice:
        """The layers that `event` ends in, by stage."""
        first = self.stages * (1 + self.batched.index(event)) if event in self.batched else 0
        return slice(first, first + self.stages)

    @cached_property
    def table(self) -> list[Layer]:
        stages = list(all_stages(self.problem.params))
        table = [self._timed(stage) for stage in stages]
        return table + [self._after_unit(e, stage) for e in self.batched for stage in stages]

    @cached_property
    def compiled(self) -> native.Plant:
        p = self.problem
        kinds = _BATCHES_AND_ORDERS + len(p.instants)
        return native.Plant(self.table, list(p.holding_costs), p.limits, p.alpha, p.tie, kinds)

    @cached_property
    def counts(self) -> list[tuple[int, str, float]]:
        """What each option adds to a flow: its number in csrc/plant, the flow's name, the units."""
        brackets = (x for layer in self.table for x in (*layer.brackets, *layer.at_once))
        options = enumerate(option for x in brackets for option in (x.taken, x.declined))
        outcomes = ((number, outcome) for number, option in options for outcome in option.outcomes)
        return [(number, flow.name, x.chance * n) for number, x in outcomes for flow, n in x.counts]

    def by_stage(self, array: NDArray[Any]) -> NDArray[Any]:
        """A copy of the layers in which time passes, as users see them: [*stage, x1, x2]."""
        staged = array[: self.stages].reshape(*self.stage_shape, *array.shape[1:]).copy()
        # With no return there is no unit under way, so these states show the first stage.
        staged[..., 0, :] = staged[:, :, :1, 0, :]
        return staged.swapaxes(-1, -2)

    def actions_by_stage(self, actions: Actions) -> Actions:
        """`by_stage`, with a line shown as running while it finishes a unit."""
        staged = self.by_stage(actions)
        for event in self.problem.events:
            if event.stage_name and event.started is None:
                staged.swapaxes(0, Stage._fields.index(event.stage_name))[1:] |= event.bit
        return staged

    def _timed(self, stage: Stage) -> Layer:
        brackets, at_once = [], []
        for event in self.problem.events:
            if event.started and event.decision and not getattr(stage, event.stage_name or ""):
                placed = self._option((event.started,), self._index(stage, event, 1))
                at_once.append(self._choice(event.decision, placed))
            else:
                brackets.append(self._step(event, stage, event.clock_rate))
        for instant in reversed(self.problem.instants):
            taken = self._option((instant.outcome,), self._index(stage))
            needs = instant.needs(self.problem.events, stage)
            at_once.append(self._choice(instant.decision, taken, needs))
        return Layer(True, tuple(brackets), tuple(at_once))

    def _choice(self, decision: Decision, taken: Option, needs: Box = (0, 0)) -> Bracket:
        # The rate only scales the residual. It must be at least how often any policy takes this
        # action, and none orders more often than once at the start and once after each delivery.
        event = self.problem.events.of(decision)
        rate = self.problem.alpha + event.clock_rate if event else self._fastest_rate
        wins_ties = not decision.yes_below
        return Bracket(rate, taken, Option(0.0), *needs, decision.bit, True, wins_ties)

    def _after_unit(self, event: Event, stage: Stage) -> Layer:
        """No time passes here. The rates are chances, scaled by the event's rate of units."""
        ends = Bracket(event.clock_rate, self._option((NOTHING,), self._index(stage)))
        return Layer(False, (ends, self._step(event, stage, event.rate * event.follow_chance)))

    def _step(self, event: Event, stage: Stage, rate: float) -> Bracket:
        """One tick of the event's clock: to its next stage, or from the last to its outcome."""
        level = getattr(stage, event.stage_name) if event.stage_name else 0
        start_again = self._index(stage, event, 0)
        afterwards = self.after(event).start + start_again
        if level + 1 < event.stages + (event.started is not None):
            taken = self._option((NOTHING,), self._index(stage, event, level + 1))
        else:
            taken = self._option(event.outcomes, afterwards)
        if event.decision:  # After a refusal, the rest of a parcel is still to be sorted.
            declined = self._option((event.declined,), afterwards)
        else:  # An empty shelf loses the rest of the order, on average a whole batch.
            counts = tuple((flow, event.batch * n) for flow, n in event.declined.counts)
            rest = event.declined._replace(
                counts=counts, reward=event.batch * event.declined.reward
            )
            declined = self._option((rest,), start_again)
        bit = event.bit if level == 0 else 0
        is_optional = bool(bit) and event.decision in self.problem.decisions
        return Bracket(rate, taken, declined, *event.needs, bit, is_optional)

    def _index(self, stage: Stage, event: Event | None = None, level: int = 0) -> int:
        """The layer of `stage`, with the stage of `event` set to `level`."""
        if event and event.stage_name:
            stage = stage._replace(**{event.stage_name: level})
        _, making, rebuilding = self.stage_shape
        return (stage[0] * making + stage[1]) * rebuilding + stage[2]

    @cached_property
    def _fastest_rate(self) -> float:
        """The most often that a policy can take one kind of action, from empty stocks.

        It orders once at the start and at most once after each event, and it cannot give up more
        units than arrive.
        """
        events = self.problem.events
        ticks = self.problem.alpha + sum(event.clock_rate for event in events)
        arrivals = (e.rate * max(0, *(max(o.step) for o in e.outcomes)) for e in events)
        return max(ticks, sum(arrivals))

    @staticmethod
    def _option(outcomes: tuple[Outcome, ...], layer: int) -> Option:
        return Option(
            sum(outcome.chance * outcome.reward for outcome in outcomes),
            tuple(Transition(outcome.chance, *outcome.step, layer) for outcome in outcomes),
            outcomes,
        )
