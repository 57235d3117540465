"""What a planner knows of a product beyond its costs: its stocks, its orders and its forecast."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from pyrecover.errors import Message


class OpenOrder(NamedTuple):
    units: int
    #: None if it is not known. An overdue order keeps its date.
    due: datetime.date | None = None


@dataclass(frozen=True)
class Situation:
    """Where one product stands today. Stocks count single units."""

    #: The shelf that is free: what can be sold, less what is promised to customers.
    on_hand: int = 0
    #: What is promised beyond the shelf. Supply must cover these units first.
    backorders: int = 0
    returns_on_hand: int = 0
    orders: tuple[OpenOrder, ...] = ()
    target_fill_rate: float | None = None
    #: The last day on which it is sold.
    discontinue_on: datetime.date | None = None
    #: Today's rule: replenish when stock is below the first, and up to the second.
    current_min: int | None = None
    current_max: int | None = None
    messages: tuple[Message, ...] = ()

    @property
    def on_order(self) -> int:
        return sum(order.units for order in self.orders)


class Situations(NamedTuple):
    #: By the number of the product's row in the table of costs. Every product has one.
    by_row: dict[int, Situation]
    faults: dict[int, str]
    #: The figures that a count or the table of costs gives, such as "on_hand".
    fields: frozenset[str]
    messages: tuple[Message, ...]


class DatedPeriod(NamedTuple):
    start: datetime.date
    #: The day after its last.
    end: datetime.date
    #: The units in the whole period. None if the forecast does not give them.
    demand: float | None
    returns: float | None
    #: The parameters that other columns give, such as the price, in the costs' unit of time.
    values: Mapping[str, float]

    @property
    def days(self) -> int:
        return (self.end - self.start).days


class Forecast(NamedTuple):
    #: Each product's periods, in order, by its key.
    periods: dict[str, tuple[DatedPeriod, ...]]
    faults: dict[str, str]
    messages: tuple[Message, ...]
