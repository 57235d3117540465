"""What can happen to a product, and what it is worth. docs/model.md has the equations."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from pyrecover.model.decisions import ACCEPTING, MANUFACTURING, ORDERING, REMANUFACTURING, Decision
from pyrecover.model.params import Params


class Flow(NamedTuple):
    """Something that is counted, and the money that each one brings or costs."""

    name: str
    #: The line of a profit breakdown that it goes to.
    account: str
    #: The field that prices it, and +1 for a revenue or −1 for a cost.
    field: str
    sign: int

    def worth(self, params: Params) -> float:
        return self.sign * float(getattr(params, self.field) or 0.0)


SOLD = Flow("sold", "sales_revenue", "price", +1)
DISPOSED = Flow("disposed", "salvage_revenue", "salvage_value", +1)
MANUFACTURED = Flow("manufactured", "manufacturing_cost", "manufacturing_cost", -1)
#: Attempts, whether or not they succeed.
REMANUFACTURED = Flow("remanufactured", "remanufacturing_cost", "remanufacturing_cost", -1)
FAILED = Flow("failed", "salvage_revenue", "salvage_value", +1)
BOUGHT = Flow("bought", "purchase_cost", "purchase_cost", -1)
ORDERS = Flow("orders", "purchase_fixed_cost", "purchase_fixed_cost", -1)
FLOWS = (SOLD, DISPOSED, MANUFACTURED, REMANUFACTURED, FAILED, BOUGHT, ORDERS)

#: The two stocks, x1 and x2. Each is counted in units held for a unit of time.
STOCKS = (
    Flow("serviceable", "serviceable_holding_cost", "serviceable_holding_cost", -1),
    Flow("returns", "return_holding_cost", "return_holding_cost", -1),
)

Counts: TypeAlias = tuple[tuple[Flow, int], ...]


class Stage(NamedTuple):
    """How far each time that passes in stages has come. Delivery stage 0 is no order out."""

    delivery_stage: int = 0
    manufacturing_stage: int = 0
    remanufacturing_stage: int = 0


#: No order out, and no unit under way.
FIRST_STAGE = Stage()


class Outcome(NamedTuple):
    chance: float
    #: The change in x1 and in x2. An event that would make either negative does not happen.
    step: tuple[int, int]
    counts: Counts
    #: The worth of `counts`.
    reward: float


NOTHING = Outcome(1.0, (0, 0), (), 0.0)


@dataclass(frozen=True)
class Event:
    name: str
    #: How often it happens per unit of time, while it is allowed to. A batch counts by its units.
    rate: float
    #: One of these follows. A decision covers them all.
    outcomes: tuple[Outcome, ...]
    decision: Decision | None = None
    #: What follows in their place if the rule says no.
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

    @property
    def bit(self) -> int:
        return self.decision.bit if self.decision else 0

    @property
    def clock_rate(self) -> float:
        """The rate of batches, or of steps from one stage to the next."""
        return self.rate * self.stages / self.batch

    @property
    def follow_chance(self) -> float:
        """The chance that another unit of the same batch follows."""
        return 1 - 1 / self.batch

    @property
    def reward(self) -> float:
        """The mean reward of its outcomes."""
        return sum(outcome.chance * outcome.reward for outcome in self.outcomes)


@lru_cache(maxsize=16)  # one product's are asked for many times in a row
def events_of(p: Params) -> tuple[Event, ...]:
    """The paper's four events, even at a rate of zero, and a delivery if there is a lot."""

    def outcome(step: tuple[int, int], *counts: tuple[Flow, int], chance: float = 1.0) -> Outcome:
        return Outcome(chance, step, counts, sum((n * flow.worth(p) for flow, n in counts), 0.0))

    good = p.remanufacturing_yield
    attempts = (
        outcome((1, -1), (REMANUFACTURED, 1), chance=good),
        outcome((0, -1), (REMANUFACTURED, 1), (FAILED, 1), chance=1 - good),
    )
    events = (
        Event("demand", p.demand_rate, (outcome((-1, 0), (SOLD, 1)),), batch=p.demand_batch),
        Event(
            "manufacturing",
            p.manufacturing_rate,
            (outcome((1, 0), (MANUFACTURED, 1)),),
            MANUFACTURING,
            stages=p.manufacturing_stages if p.manufacturing_rate else 1,
            stage_name="manufacturing_stage",
        ),
        Event(
            "remanufacturing",
            p.remanufacturing_rate,
            tuple(attempt for attempt in attempts if attempt.chance),
            REMANUFACTURING,
            stages=p.remanufacturing_stages if p.remanufacturing_rate else 1,
            stage_name="remanufacturing_stage",
        ),
        Event(
            "return",
            p.return_rate,
            (outcome((0, 1)),),
            ACCEPTING,
            declined=outcome((0, 0), (DISPOSED, 1)),
            batch=p.return_batch,
        ),
    )
    if not p.purchase_lot:
        return events
    assert p.lead_time, "Params requires it with a lot"
    delivery = Event(
        "delivery",
        1 / p.lead_time,
        (outcome((p.purchase_lot, 0), (BOUGHT, p.purchase_lot)),),
        ORDERING,
        stages=p.lead_time_stages,
        stage_name="delivery_stage",
        started=outcome((0, 0), (ORDERS, 1)),
    )
    return (*events, delivery)


def stage_counts(params: Params) -> Stage:
    """How many values each field of `Stage` takes."""
    counts = dict.fromkeys(Stage._fields, 1)
    for event in events_of(params):
        if event.stage_name:
            counts[event.stage_name] = event.stages + (event.started is not None)
    return Stage(**counts)


def all_stages(params: Params) -> Iterator[Stage]:
    """Every stage, in the order of an array of the shape `stage_counts`."""
    return map(Stage._make, itertools.product(*map(range, stage_counts(params))))
