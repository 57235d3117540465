"""What a rule did, and how the solved rule compares with a rival."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np

from pyrecover.catalogue.backtest.rivals import SOLVED
from pyrecover.estimation.rates import CONFIDENCE
from pyrecover.model.valuation import AvoidableCost
from pyrecover.simulation.sample_mean import SampleMean

#: The figures of a row, and of a total.
FIGURES = (
    *("avoidable_cost", "profit", "fill_rate", "mean_stock", "mean_serviceable", "mean_returns"),
    *("stock_value", "units_sold", "units_lost", *AvoidableCost._fields),
)


@dataclass(frozen=True)
class RuleResult:
    """What a rule did on one product, or on several together. No figure is discounted."""

    #: The parts of the avoidable cost, as in `AvoidableCost`.
    stock_cost: float
    shortage_cost: float
    ordering_cost: float
    disposal_cost: float
    #: With stock valued at cost at both ends, and before interest.
    profit: float
    units_sold: int
    units_lost: int
    mean_serviceable: float
    mean_returns: float
    #: The mean of both stocks, at cost.
    stock_value: float
    #: The base stock or the reorder point that was set at each review.
    levels: Sequence[int]

    @classmethod
    def total(cls, results: Sequence[Self]) -> Self:
        columns = ([getattr(result, field.name) for result in results] for field in fields(cls))
        return cls(*(np.sum(column, axis=0).tolist() for column in columns))

    @property
    def avoidable_cost(self) -> float:
        return self.stock_cost + self.shortage_cost + self.ordering_cost + self.disposal_cost

    @property
    def fill_rate(self) -> float | None:
        """None if nothing was ordered."""
        ordered = self.units_sold + self.units_lost
        return self.units_sold / ordered if ordered else None

    @property
    def mean_stock(self) -> float:
        return self.mean_serviceable + self.mean_returns

    def figures(self) -> dict[str, float | None]:
        return {name: getattr(self, name) for name in FIGURES}


class Tested(NamedTuple):
    """One row of the table of costs."""

    name: str
    #: Its cells in the columns that identify it.
    key: tuple[Any, ...]
    #: By rule. Empty if it could not be tested.
    outcomes: Mapping[str, RuleResult]
    status: str
    #: Why it failed, or what is doubtful.
    message: str | None

    def loss_to(self, rival: str) -> float:
        """How much more the solved rule cost than `rival`."""
        ours, theirs = (self.outcomes[rule].avoidable_cost for rule in (SOLVED, rival))
        return 0.0 if math.isclose(ours, theirs) else ours - theirs


class Saving(NamedTuple):
    """How much less the solved rule cost than a rival, over the products that have both."""

    products: int
    #: The avoidable cost of the solved rule, and of the rival.
    ours: float
    theirs: float
    #: Their difference, which is negative if the rival won.
    amount: float
    #: Our cost over the rival's. None if the rival cost nothing.
    ratio: float | None
    #: The 95% interval of `amount`, had the products been others like them. None for one product.
    interval: tuple[float, float] | None
    #: The shares of the products that cost less under the solved rule, and that cost more.
    share_gaining: float
    share_losing: float

    @classmethod
    def of(cls, rival: str, products: Sequence[Tested]) -> Self:
        ours, theirs = (
            sum(x.outcomes[rule].avoidable_cost for x in products) for rule in (SOLVED, rival)
        )
        count, saved = len(products), -np.array([product.loss_to(rival) for product in products])
        interval = SampleMean.of(count * saved, CONFIDENCE).interval if count > 1 else None
        ratio = ours / theirs if theirs else None
        shares = float(np.mean(saved > 0)), float(np.mean(saved < 0))
        return cls(count, ours, theirs, float(saved.sum()) + 0.0, ratio, interval, *shares)
