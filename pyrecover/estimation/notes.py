"""Notes on where a product's log does not look like the model, whose rates are steady."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from pyrecover.estimation.rates import FEWEST_WEEKS
from pyrecover.estimation.stream import CHANCE, FEWEST_DAYS, QUIET_DAYS, Stream, Weeks, run_starts
from pyrecover.files.readers.log import Log
from pyrecover.model.problem import Flags, Floats

#: Products, by position, each with a note.
_Notes = Iterator[tuple[np.intp, str]]

# With fewer entries than this, the interval of a rate spans a factor of three or more.
_FEWEST_ENTRIES = 10
# A season is sought among blocks of this many weeks, and a trend or a season in this many blocks.
_BLOCK_WEEKS, _FEWEST_BLOCKS = 4, 3
# A trend matters if it moves demand by this share of its mean over the period.
_TREND_SIZE = 0.3
# An order dominates if it makes half the variance, and is this many times the mean of the others.
_DOMINANT = 10


def by_product(selling: Weeks, returning: Weeks, log: Log, ahead: bool) -> list[list[str]]:
    """All notes on each product. `ahead` is that of `estimate`."""
    notes: list[list[str]] = [[] for _ in log]
    for product, note in chain(
        _period(selling, log, ahead),
        _scarcity(selling, "order"),
        _unsteadiness(selling, ahead),
        _dominant_entries(selling.stream, "total" if log.period else "order"),
        _stock_outs(selling, log),
        _scarcity(returning, "return") if log.has_returns else (),
        _dominant_entries(returning.stream, "return"),
    ):
        notes[product].append(note)
    return notes


def _period(weeks: Weeks, log: Log, ahead: bool) -> _Notes:
    for i in np.flatnonzero(weeks.start > log.selling[0]):
        yield i, f"Sales start on {log.day(weeks.start[i])}, and the rates count from then."
    end, effect = weeks.start + weeks.days, "fade from" if ahead else "count until"
    for i in np.flatnonzero(end < log.selling[1]):
        yield i, f"Sales end on {log.day(end[i] - 1)}, and the rates {effect} then."
    batches = "are taken as 1" if weeks.are_totals else "come from the sizes of lines"
    for i in np.flatnonzero(weeks.count < FEWEST_WEEKS):
        yield i, f"With under {FEWEST_WEEKS} {weeks.name}s, batches {batches}."


def _scarcity(weeks: Weeks, entry: str) -> _Notes:
    entries = weeks.stream.units.astype(int) if weeks.are_totals else weeks.stream.entries
    things = f"units in {entry}s" if weeks.are_totals else f"{entry}s"
    for i in np.flatnonzero(entries < _FEWEST_ENTRIES):
        yield (
            i,
            f"Too few {things} for a sharp rate: {entries[i]}." if entries[i] else f"No {entry}s.",
        )


def _unsteadiness(weeks: Weeks, ahead: bool) -> _Notes:
    """F-tests for a trend, by regression on the week, and for a season, between blocks of weeks."""
    from scipy.special import fdtrc

    count, stream = weeks.count.astype(float), weeks.stream
    block = weeks.number // _BLOCK_WEEKS
    starts = run_starts(weeks.product, block)
    owner = weeks.product[starts]
    length = np.minimum(count[owner] - block[starts] * _BLOCK_WEEKS, _BLOCK_WEEKS)
    level = np.add.reduceat(weeks.units, starts) / length
    blocks = np.ceil(count / _BLOCK_WEEKS)
    between = stream.reduced(np.add, owner, level**2 * length) - weeks.total * weeks.mean
    has_enough = (blocks >= _FEWEST_BLOCKS) & (stream.busy_days >= FEWEST_DAYS)

    def is_significant(explained: Floats, terms: Floats | float) -> Flags:
        rest = count - terms - 1
        ratio = explained / terms / (np.maximum(weeks.squares - explained, 0) / rest)
        return np.asarray(has_enough & (fdtrc(terms, rest, ratio) < CHANCE))

    with np.errstate(divide="ignore", invalid="ignore"):  # NaN where there is nothing to test.
        moment = weeks.summed(weeks.units * (weeks.number - (count[weeks.product] - 1) / 2))
        slope = moment / (count * (count**2 - 1) / 12)  # The squares of 0 … n − 1 about their mean.
        has_season = is_significant(between, blocks - 1)
        has_trend = is_significant(slope * moment, 1.0)
        has_trend &= np.abs(slope * count / weeks.mean) >= _TREND_SIZE
        has_trend &= ~has_season | (2 * slope * moment > between)
        peak = stream.reduced(np.maximum, owner, level) / weeks.mean
    remedy = "Fit on a part of the log that is like the months ahead."
    if ahead:
        remedy = "These rates do not foresee it: give a forecast."
    for i in np.flatnonzero(has_trend):
        yield i, f"Demand has a trend: it {'rises' if slope[i] > 0 else 'falls'}. {remedy}"
    for i in np.flatnonzero(has_season & ~has_trend):
        yield i, f"Demand has a season, which peaks at {peak[i]:.1f} times the mean. {remedy}"


def _dominant_entries(stream: Stream, entry: str) -> _Notes:
    largest = stream.reduced(np.maximum, stream.products, stream.sizes)
    others = (stream.units - largest) / np.maximum(stream.entries - 1, 1)
    dominates = (2 * largest**2 > stream.squares) & (largest >= _DOMINANT * others)
    for i in np.flatnonzero(dominates & (stream.entries > 1)):
        share = f"it is {largest[i] / stream.units[i]:.0%} of all, and sets the batch"
        yield i, f"One {entry} of {largest[i]:,.0f} units dominates: {share}."


def _stock_outs(weeks: Weeks, log: Log) -> _Notes:
    """A stretch without orders that is too long for a product that sells so often."""
    orders = weeks.stream
    products, days = orders.busy_product[:-1], orders.busy_day[:-1]
    # The days that one entry covers.
    step = weeks.days / weeks.count if weeks.are_totals else np.ones(orders.count)
    quiet = (np.diff(orders.busy_day) - step[products]) * (np.diff(orders.busy_product) == 0)
    longest = orders.reduced(np.maximum, products, quiet)
    began = orders.reduced(np.maximum, products, np.where(quiet == longest[products], days, 0))
    idle = np.maximum(1 - orders.busy_days * step / weeks.days, 0)
    chance = orders.busy_days * idle ** np.maximum(np.rint(longest / step), 0)
    for i in np.flatnonzero((longest >= QUIET_DAYS) & (chance < CHANCE)):
        gap = f"{longest[i]:.0f} days after {log.day(round(began[i] + step[i]) - 1)}"
        yield i, f"Nothing was sold for {gap}. If stock had run out, demand is higher."
