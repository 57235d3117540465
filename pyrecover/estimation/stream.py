"""The orders, or the returns, of all products at once, summed by product and by week.

In a log of totals, its own periods take the place of the weeks.

Only weeks with entries are stored, so the work grows with the lines and not with the period.
"""

from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.files.logs.periods import WEEK
from pyrecover.model.problem import Floats

Integers: TypeAlias = NDArray[np.int64]


def run_starts(*keys: Integers) -> Integers:
    """The positions at which any of `keys` changes, the first position included."""
    changes = np.zeros(len(keys[0]), bool)
    changes[:1] = True
    for key in keys:
        changes[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(changes)


class Stream:
    """Entries in the order of product and time. Every array that it gives has one per product."""

    def __init__(self, products: Integers, times: Floats, sizes: Integers, count: int) -> None:
        self.products, self.count = products, count
        self.day, self.sizes = times.astype(np.int64), sizes.astype(float)
        self.entries = np.bincount(products, minlength=count)
        squares = self.sizes**2
        powers = (self.sizes, squares, squares * self.sizes, squares**2)
        #: The sums of the sizes to the powers 1 to 4.
        self.power_sums = [self.reduced(np.add, products, power, 0) for power in powers]
        self.units, self.squares = self.power_sums[:2]
        starts = run_starts(products, self.day)
        #: Each day on which a product has entries, and that product.
        self.busy_day, self.busy_product = self.day[starts], products[starts]
        self.busy_days = np.bincount(self.busy_product, minlength=count)

    def by_product(self, products: Integers, values: Floats) -> Floats:
        return np.bincount(products, values, minlength=self.count).astype(float, copy=False)

    def reduced(self, pick: np.ufunc, products: Integers, values: np.ndarray, none: int) -> Floats:
        """The sum, the least or the largest of `values`, or `none` for a product that has none."""
        found, starts = np.full(self.count, float(none)), run_starts(products)
        found[products[starts]] = pick.reduceat(values, starts)
        return found

    def span(self, days: int, edges: Integers | None = None) -> tuple[Integers, Integers]:
        """The first day with an entry and the day after the last. (`days`, 0) if there is none.

        With the `edges` of periods, an entry lasts until its period ends.
        """
        after = (
            self.busy_day + 1
            if edges is None
            else edges[np.searchsorted(edges, self.busy_day, "right")]
        )
        first = self.reduced(np.minimum, self.busy_product, self.busy_day, days)
        end = self.reduced(np.maximum, self.busy_product, after, 0)
        return first.astype(np.int64), end.astype(np.int64)


class Weeks:
    """A stream's units in the whole weeks from each product's day `start` to its day `end`."""

    def __init__(
        self,
        stream: Stream,
        start: Integers,
        end: Integers,
        edges: Integers | None = None,
        name: str = "week",
    ) -> None:
        """For totals, `edges` are the bounds of their periods, and `name` says what those are."""
        self.stream, self.days, self.name = stream, end - start, name
        self.are_totals = edges is not None
        sizes = stream.sizes
        if edges is None:
            self.count = self.days // WEEK
            week = (stream.day - start[stream.products]) // WEEK
        else:
            first, own = np.searchsorted(edges, start), np.searchsorted(edges, stream.day)
            self.count, week = np.searchsorted(edges, end) - first, own - first[stream.products]
            # That February is short is no variation of demand.
            sizes = sizes * (self.days / self.count)[stream.products] / np.diff(edges)[own]
        is_whole = week < self.count[stream.products]
        products, week = stream.products[is_whole], week[is_whole]
        starts = run_starts(products, week)
        #: For each week with entries: its product, its number from 0, and its units.
        self.product, self.number = products[starts], week[starts]
        self.units = np.add.reduceat(sizes[is_whole], starts)
        self.total = self.summed(self.units)
        self.mean = self.total / np.maximum(self.count, 1)

    def summed(self, values: Floats) -> Floats:
        return self.stream.by_product(self.product, values)

    @cached_property
    def squares(self) -> Floats:
        """The sum of the squared deviations from the mean, empty weeks included."""
        empty = self.count - np.bincount(self.product, minlength=self.stream.count)
        return self.summed((self.units - self.mean[self.product]) ** 2) + empty * self.mean**2
