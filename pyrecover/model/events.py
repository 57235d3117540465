"""What can happen to a product, and what it is worth. docs/model.md has the equations.

Definitions:
    An *event* happens after a random time, at a given rate. It has one of several *outcomes*, each
    of which changes the stocks and counts some *flows*, such as a unit sold. A flow has a price, so
    the counts give the outcome's reward. An event may wait for a decision of the policy, come in
    batches, or pass through stages. An *instant* is an action that takes no time, like scrapping.

The engines, the plan and the evaluator all read these tables, so a feature is defined only here.
With a fixed lead time, the delivery event only records that the product is bought. Its dynamics are
those of `position`, and of the simulator.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple, TypeAlias

from pyrecover.model import decisions
from pyrecover.model.decisions import RETURNS, SERVICEABLE, Decision
from pyrecover.model.params import Params


@dataclass(frozen=True)
class Flow:
    """Something that is counted, and the money that each one brings or costs."""

    name: str
    #: The line of a profit breakdown that it goes to.
    account: str
    #: The field that prices it, and +1 for a revenue or −1 for a cost.
    field: str
    sign: int

    def worth(self, params: Params) -> float:
        """The money of one, which is negative for a cost."""
        return self.sign * float(params.in_effect(self.field) or 0.0)


@dataclass(frozen=True)
class Stock(Flow):
    """A stock is counted, and costs money, in units held for a unit of time."""

    #: The field that gives the most that it may be.
    limit_field: str
    #: Its name in a picture.
    label: str

    def limit(self, params: Params) -> int | None:
        limit: int | None = getattr(params, self.limit_field)
        return limit


SOLD = Flow("sold", "sales_revenue", "price", +1)
DISPOSED = Flow("disposed", "salvage_revenue", "salvage_value", +1)
MANUFACTURED = Flow("manufactured", "manufacturing_cost", "manufacturing_cost", -1)
#: Attempts, whether or not they succeed.
REMANUFACTURED = Flow("remanufactured", "remanufacturing_cost", "remanufacturing_cost", -1)
FAILED = Flow("failed", "salvage_revenue", "salvage_value", +1)
BOUGHT = Flow("bought", "purchase_cost", "purchase_cost", -1)
ORDERS = Flow("orders", "purchase_fixed_cost", "purchase_fixed_cost", -1)
LOST = Flow("lost", "lost_sale_cost", "lost_sale_cost", -1)
SCRAPPED = Flow("scrapped", "salvage_revenue", "salvage_value", +1)
CLEARED = Flow("cleared", "clearance_revenue", "clearance_value", +1)
FLOWS = (
    *(SOLD, DISPOSED, MANUFACTURED, REMANUFACTURED, FAILED),
    *(BOUGHT, ORDERS, LOST, SCRAPPED, CLEARED),
)

_H1, _H2 = "serviceable_holding_cost", "return_holding_cost"
#: The two stocks, x1 and x2. A step that would take one past its limit does not happen.
STOCKS = (
    Stock("serviceable", _H1, _H1, -1, "shelf_limit", "Serviceable stock"),
    Stock("returns", _H2, _H2, -1, "return_limit", "Returns waiting"),
)

Counts: TypeAlias = tuple[tuple[Flow, float], ...]


class Stage(NamedTuple):
    """How far each time that passes in stages has come. Delivery stage 0 is no order out."""

    delivery_stage: int = 0
    manufacturing_stage: int = 0
    remanufacturing_stage: int = 0


#: No order out, and no unit under way.
FIRST_STAGE = Stage()


class Outcome(NamedTuple):
    """One way in which an event can end."""

    chance: float
    #: The change in x1 and in x2. An event that would make either negative does not happen.
    step: tuple[int, int]
    counts: Counts
    #: The worth of `counts`.
    reward: float


NOTHING = Outcome(1.0, (0, 0), (), 0.0)
# One product's events are asked for many times in a row, so the last few are kept.
_PRODUCTS_KEPT = 16


@dataclass(unsafe_hash=True)
class Event:
    """Something that happens after an exponential time, or after several in a row.

    All problems of one product share its events, so never assign to one.
    """

    name: str
    #: How often it happens per unit of time, while it is allowed to. A batch counts by its units.
    rate: float
    #: One of these follows. A decision covers them all.
    outcomes: tuple[Outcome, ...]
    decision: Decision | None = None
    #: What follows in their place, for each unit, if the policy says no or the stock is lacking.
    declined: Outcome = NOTHING
    #: The mean number of times that it happens in a row, with no time between.
    batch: float = 1.0
    #: The steps that its time passes through. The decision comes before the first, and the
    #: outcome with the last. `stage_name` is the field of `Stage` that counts them.
    stages: int = 1
    stage_name: str | None = None
    #: If set, the decision is not left to the event's clock: it is taken at once, has this
    #: outcome, and starts the clock. Stage 0 is then the time before that.
    started: Outcome | None = None

    def __post_init__(self) -> None:
        self.bit = self.decision.bit if self.decision else 0
        x1, x2 = (max(0, *(-outcome.step[axis] for outcome in self.outcomes)) for axis in (0, 1))
        #: The least x1 and x2 at which it can happen.
        self.needs = x1, x2
        #: The mean reward of its outcomes.
        self.reward: float = sum(outcome.chance * outcome.reward for outcome in self.outcomes)
        #: The rate of batches, or of steps from one stage to the next.
        self.clock_rate = self.rate * self.stages / self.batch
        #: The chance that another unit of the same batch follows.
        self.follow_chance = 1 - 1 / self.batch
        #: The variance of the number of units in a unit of time.
        self.variance = self.rate * (2 * self.batch - 1)


class Events(tuple[Event, ...]):
    """A product's events: the paper's four, even at a rate of zero, and a supplier's delivery."""

    def __init__(self, events: Sequence[Event]) -> None:
        self.demand, self.manufacturing, self.remanufacturing, self.returns = events[:4]
        self.delivery = self.of(decisions.ORDERING)

    def of(self, decision: Decision) -> Event | None:
        """The event that waits for `decision`, if there is one."""
        return next((event for event in self if event.bit == decision.bit), None)

    def under_way(self, stage: Stage) -> tuple[int, int]:
        """How many units of each stock are being worked on in `stage`."""
        begun = [e for e in self if e.stage_name and getattr(stage, e.stage_name)]
        return sum(e.needs[SERVICEABLE] for e in begun), sum(e.needs[RETURNS] for e in begun)


class Instant(NamedTuple):
    """A step that takes no time. The policy may take it any number of times, but not in a batch."""

    decision: Decision
    outcome: Outcome

    def needs(self, events: Events, stage: Stage) -> tuple[int, int]:
        """The least x1 and x2 at which it can be taken. A unit under way cannot be given up."""
        pairs = zip(self.outcome.step, events.under_way(stage), strict=True)
        x1, x2 = (busy - step if step < 0 else 0 for step, busy in pairs)
        return x1, x2


def _outcome(
    params: Params, step: tuple[int, int], *counts: tuple[Flow, int], chance: float = 1.0
) -> Outcome:
    return Outcome(chance, step, counts, sum((n * flow.worth(params) for flow, n in counts), 0.0))


def instants_of(params: Params) -> tuple[Instant, ...]:
    """Every step that takes no time, whether or not `control` allows it."""
    return (
        Instant(decisions.SCRAPPING, _outcome(params, (0, -1), (SCRAPPED, 1))),
        Instant(decisions.CLEARING, _outcome(params, (-1, 0), (CLEARED, 1))),
    )


@lru_cache(maxsize=_PRODUCTS_KEPT)
def events_of(p: Params) -> Events:
    outcome = partial(_outcome, p)
    good = p.remanufacturing_yield
    attempts = (
        outcome((1, -1), (REMANUFACTURED, 1), chance=good),
        outcome((0, -1), (REMANUFACTURED, 1), (FAILED, 1), chance=1 - good),
    )
    events = (
        Event(
            "demand",
            p.demand_rate,
            (outcome((-1, 0), (SOLD, 1)),),
            declined=outcome((0, 0), (LOST, 1)),
            batch=p.demand_batch,
        ),
        Event(
            "manufacturing",
            p.manufacturing_rate,
            (outcome((1, 0), (MANUFACTURED, 1)),),
            decisions.MANUFACTURING,
            stages=p.manufacturing_stages if p.manufacturing_rate else 1,
            stage_name="manufacturing_stage",
        ),
        Event(
            "remanufacturing",
            p.remanufacturing_rate,
            # A full shelf stops the line even at a yield of zero, so that outcome then stays.
            tuple(a for a in attempts if a.chance or (p.shelf_limit and a.step[SERVICEABLE])),
            decisions.REMANUFACTURING,
            stages=p.remanufacturing_stages if p.remanufacturing_rate else 1,
            stage_name="remanufacturing_stage",
        ),
        Event(
            "return",
            p.return_rate,
            (outcome((0, 1)),),
            decisions.ACCEPTING,
            declined=outcome((0, 0), (DISPOSED, 1)),
            batch=p.return_batch,
        ),
    )
    if not p.is_bought:
        return Events(events)
    assert p.lead_time, "Params requires it of a product that is bought"
    delivery = Event(
        "delivery",
        1 / p.lead_time,
        (outcome((p.smallest_order, 0), (BOUGHT, p.smallest_order)),),
        decisions.ORDERING,
        stages=p.lead_time_stages or 1,
        stage_name="delivery_stage",
        started=outcome((0, 0), (ORDERS, 1)),
    )
    return Events((*events, delivery))


def stage_counts(params: Params) -> Stage:
    """How many values each field of `Stage` takes."""
    events = events_of(params)
    delivery = events.delivery.stages + 1 if events.delivery else 1
    return Stage(delivery, events.manufacturing.stages, events.remanufacturing.stages)


def all_stages(params: Params) -> Iterator[Stage]:
    """Every stage, in the order of an array of the shape `stage_counts`."""
    return map(Stage._make, itertools.product(*map(range, stage_counts(params))))
