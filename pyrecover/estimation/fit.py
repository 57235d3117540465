"""Where a product's log does not look like the model: steady rates, and no order out of scale."""

import datetime
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyrecover.estimation.rates import FEWEST_WEEKS
from pyrecover.estimation.stream import Integers, Stream, Weeks, run_starts
from pyrecover.files.keys import key_parts
from pyrecover.files.logs.log import Log
from pyrecover.model.problem import Flags, Floats

#: Products, by position, each with something to say of it.
Findings = Iterator[tuple[np.intp, str]]

# A pattern counts if steady demand would show it less often than this. A log has thousands of
# products, so a laxer level would raise many false alarms.
_CHANCE = 0.001
# A shorter stretch without orders may be a closure over the holidays.
_QUIET_DAYS = 14
# Orders on fewer days than this show no start, end or pattern.
_FEWEST_BUSY_DAYS = 5
# With fewer entries than this, the interval of a rate spans a factor of three or more.
_FEWEST_ENTRIES = 10
# A season is sought among blocks of this many weeks, and a trend or a season in this many blocks.
_BLOCK_WEEKS, _FEWEST_BLOCKS = 4, 3
# A trend matters if it moves demand by this share of its mean over the period.
_TREND_SIZE = 0.3
# An order dominates if it makes half the variance, and is this many times the mean of the others.
_DOMINANT = 10
# A code is odd if it has at most one digit, while this share of all codes has three or more.
_USUAL_CODES = 0.95
NO_PRODUCT = "Its code is unlike the others. It may be postage or a fee, and no product."


def selling_period(orders: Stream, log: Log) -> tuple[Integers, Integers]:
    """Each product's first day and the day after its last: the log's, unless it shows its own."""
    opening, closing = log.selling
    first, end = orders.span(log.days, log.edges)
    has_zeros = log.zeros[:, 1] > log.zeros[:, 0]
    first = np.where(has_zeros, np.minimum(first, log.zeros[:, 0]), first)
    end = np.where(has_zeros, np.maximum(end, log.zeros[:, 1]), end)

    def is_too_long(quiet: Integers) -> Flags:
        chance = np.maximum(1 - quiet / (closing - opening), 0) ** orders.busy_days
        return (quiet >= _QUIET_DAYS) & (orders.busy_days >= _FEWEST_BUSY_DAYS) & (chance < _CHANCE)

    start = np.where(is_too_long(first - opening), first, opening)
    return start, np.where(is_too_long(closing - end), end, closing)


def period_with_sales(orders: Stream, log: Log) -> tuple[Integers, Integers]:
    """As `selling_period`, but lines of no units do not show that a product was on sale."""
    return selling_period(orders, replace(log, zeros=np.zeros_like(log.zeros)))


def starts_and_ends(
    orders: Stream, start: Integers, end: Integers, log: Log, ahead: bool
) -> Findings:
    for product in np.flatnonzero(start > log.selling[0]):
        yield product, f"Sales start on {log.day(start[product])}, and the rates count from then."
    effect = "fade from" if ahead else "count until"
    for product in np.flatnonzero(end < log.selling[1]):
        day = log.day(end[product] - 1)
        yield product, f"Sales end on {day}, and the rates {effect} then. Is it still sold?"
    first, last = period_with_sales(orders, log)
    zeros = "The zeros outside count, and lower the rates if it was not on sale then."
    if ahead:
        zeros = "The rates count from that start."
    for product in np.flatnonzero((first > start) | (last < end)):
        yield (
            product,
            f"It sold only from {log.day(first[product])} to {log.day(last[product] - 1)}. {zeros}",
        )


def scarcity(weeks: Weeks, entry: str) -> Findings:
    entries = weeks.stream.units.astype(int) if weeks.are_totals else weeks.stream.entries
    counted = f"units in {entry}s" if weeks.are_totals else f"{entry}s"
    for product in np.flatnonzero(entries < _FEWEST_ENTRIES):
        if entries[product]:
            yield product, f"Too few {counted} for a sharp rate: {entries[product]}."
        else:
            yield product, f"No {entry}s."


def short_periods(weeks: Weeks) -> Findings:
    batches = "are taken as 1" if weeks.are_totals else "come from the sizes of lines"
    for product in np.flatnonzero(weeks.count < FEWEST_WEEKS):
        yield product, f"With under {FEWEST_WEEKS} {weeks.name}s, batches {batches}."


def unsteadiness(weeks: Weeks, ahead: bool) -> Findings:
    """A trend, by regression on the week, or else a season, by comparing blocks of weeks."""
    from scipy.special import fdtrc

    count = weeks.count.astype(float)
    block = weeks.number // _BLOCK_WEEKS
    starts = run_starts(weeks.product, block)
    owner = weeks.product[starts]
    length = np.minimum(count[owner] - block[starts] * _BLOCK_WEEKS, _BLOCK_WEEKS)
    level = np.add.reduceat(weeks.units, starts) / length
    blocks = np.ceil(count / _BLOCK_WEEKS)
    between = weeks.stream.by_product(owner, level**2 * length) - weeks.total * weeks.mean
    peak = weeks.stream.reduced(np.maximum, owner, level, 0)

    def is_real(explained: Floats, terms: Floats | float) -> Flags:
        rest = count - terms - 1
        ratio = explained / terms / (np.maximum(weeks.squares - explained, 0) / rest)
        enough = (blocks >= _FEWEST_BLOCKS) & (weeks.stream.busy_days >= _FEWEST_BUSY_DAYS)
        real: Flags = enough & (fdtrc(terms, rest, ratio) < _CHANCE)
        return real

    with np.errstate(divide="ignore", invalid="ignore"):  # NaN where there is nothing to test
        moment = weeks.summed(weeks.units * (weeks.number - (count[weeks.product] - 1) / 2))
        slope = moment / (count * (count**2 - 1) / 12)  # the squares of 0 … n − 1 about their mean
        change = slope * count / weeks.mean
        has_season = is_real(between, blocks - 1)
        has_trend = is_real(slope * moment, 1.0) & (np.abs(change) >= _TREND_SIZE)
        has_trend &= ~has_season | (2 * slope * moment > between)
    for_trend, for_season = "A recent part of the log may fit better.", "Fit each season apart."
    if ahead:
        for_trend = for_season = "These rates do not foresee it: give a forecast."
    for product in np.flatnonzero(has_trend):
        way = "rises" if slope[product] > 0 else "falls"
        yield (
            product,
            f"Demand has a trend: it {way}. {for_trend}",
        )
    for product in np.flatnonzero(has_season & ~has_trend):
        yield (
            product,
            f"Demand has a season: its best {_BLOCK_WEEKS} {weeks.name}s run at "
            f"{peak[product] / weeks.mean[product]:.1f} times the mean. {for_season}",
        )


def dominant_entries(stream: Stream, entry: str) -> Findings:
    largest = stream.reduced(np.maximum, stream.products, stream.sizes, 0)
    others = (stream.units - largest) / np.maximum(stream.entries - 1, 1)
    dominates = (2 * largest**2 > stream.squares) & (largest >= _DOMINANT * others)
    for product in np.flatnonzero(dominates & (stream.entries > 1)):
        yield (
            product,
            f"One {entry} of {largest[product]:,.0f} units dominates: it is "
            f"{largest[product] / stream.units[product]:.0%} of all, and sets the batch.",
        )


def stock_outs(weeks: Weeks, since: datetime.date) -> Findings:
    """A stretch without orders that is too long for a product that sells so often."""
    orders = weeks.stream
    products, days = orders.busy_product[:-1], orders.busy_day[:-1]
    # The days that one entry covers.
    step = weeks.days / weeks.count if weeks.are_totals else np.ones(orders.count)
    quiet = np.where(
        np.diff(orders.busy_product) == 0, np.diff(orders.busy_day) - step[products], 0
    )
    longest = orders.reduced(np.maximum, products, quiet, 0)
    began = orders.reduced(np.maximum, products, np.where(quiet == longest[products], days, 0), 0)
    idle = np.maximum(1 - orders.busy_days * step / weeks.days, 0)
    chance = orders.busy_days * idle ** np.maximum(np.rint(longest / step), 0)
    for product in np.flatnonzero((longest >= _QUIET_DAYS) & (chance < _CHANCE)):
        day = since + datetime.timedelta(round(began[product] + step[product]) - 1)
        yield (
            product,
            f"Nothing was sold for {longest[product]:.0f} days after {day}. If that was a "
            "stock-out, demand is higher than sales show.",
        )


def odd_codes(skus: list[str]) -> Findings:
    digits = np.array([sum(map(str.isdecimal, key_parts(sku)[0])) for sku in skus])
    if np.mean(digits >= 3) >= _USUAL_CODES:
        for product in np.flatnonzero(digits <= 1):
            yield product, NO_PRODUCT
