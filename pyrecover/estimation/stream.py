"""The orders, or the returns, of all products at once, summed by product and by week.

In a log of totals, its own periods take the place of the weeks.

Only weeks with entries are stored, so the work grows with the lines and not with the period.
"""

import numpy as np

from pyrecover.files.readers.log import WEEK, Integers, Log
from pyrecover.model.problem import Flags, Floats

#: A pattern counts if steady demand would show it less often than this. A log has thousands of
#: products, so a laxer level would raise many false alarms.
CHANCE = 0.001
#: A shorter stretch without orders may be a closure over the holidays.
QUIET_DAYS = 14
#: Orders on fewer days than this show no start, end or pattern.
FEWEST_DAYS = 5


def run_starts(*keys: Integers) -> Integers:
    """The positions at which any of `keys` changes, the first position included."""
    changes = np.zeros(len(keys[0]), bool)
    changes[:1] = True
    for key in keys:
        changes[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(changes)


class Stream:
    """Entries in the order of product and time. Every array that it gives has one per product."""

    def __init__(self, log: Log, is_included: Flags) -> None:
        self.products, self.count = log.products[is_included], len(log)
        self.day = log.times[is_included].astype(np.int64)
        self.sizes = np.abs(log.quantities[is_included]).astype(float)
        self.entries = np.bincount(self.products, minlength=self.count)
        #: The sums of the sizes to the powers 1 to 4.
        self.power_sums = [self.reduced(np.add, self.products, self.sizes**k) for k in (1, 2, 3, 4)]
        self.units, self.squares = self.power_sums[:2]
        starts = run_starts(self.products, self.day)
        #: Each day on which a product has entries, and that product.
        self.busy_day, self.busy_product = self.day[starts], self.products[starts]
        self.busy_days = np.bincount(self.busy_product, minlength=self.count)
        after = self.day + 1
        if log.edges is not None:  # A total lasts until its period ends.
            after = log.edges[np.searchsorted(log.edges, self.day, "right")]
        #: The first day with an entry and the day after the last. With none, `log.days` and 0.
        self.first = self.reduced(np.minimum, self.products, self.day, log.days).astype(np.int64)
        self.end = self.reduced(np.maximum, self.products, after).astype(np.int64)

    def reduced(
        self, pick: np.ufunc, products: Integers, values: np.ndarray, none: int = 0
    ) -> Floats:
        """The sum, the least or the largest of `values`, or `none` for a product that has none."""
        found, starts = np.full(self.count, float(none)), run_starts(products)
        found[products[starts]] = pick.reduceat(values, starts)
        return found


def selling_period(orders: Stream, log: Log, *, counts_zeros: bool) -> tuple[Integers, Integers]:
    """Each product's first day on sale, and the day after its last.

    They are the log's own, unless the product is quiet at one end for too long to be chance. Lines
    of no units may count as showing that it was on sale.
    """
    opening, closing = log.selling
    has_zeros = (log.zeros[:, 1] > log.zeros[:, 0]) & counts_zeros
    first = np.where(has_zeros, np.minimum(orders.first, log.zeros[:, 0]), orders.first)
    end = np.where(has_zeros, np.maximum(orders.end, log.zeros[:, 1]), orders.end)
    quiet = np.array([first - opening, closing - end])
    chance = np.maximum(1 - quiet / (closing - opening), 0) ** orders.busy_days
    is_long = (quiet >= QUIET_DAYS) & (orders.busy_days >= FEWEST_DAYS) & (chance < CHANCE)
    return np.where(is_long[0], first, opening), np.where(is_long[1], end, closing)


class Weeks:
    """A stream's units in the whole weeks from each product's day `start` to its day `end`."""

    def __init__(self, stream: Stream, start: Integers, end: Integers, log: Log) -> None:
        self.stream, self.start, self.days = stream, start, end - start
        edges, self.name = log.edges, log.period or "week"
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
        empty = self.count - np.bincount(self.product, minlength=stream.count)
        #: The sum of the squared deviations from the mean, empty weeks included.
        self.squares = (
            self.summed((self.units - self.mean[self.product]) ** 2) + empty * self.mean**2
        )

    def summed(self, values: Floats) -> Floats:
        return self.stream.reduced(np.add, self.product, values)
