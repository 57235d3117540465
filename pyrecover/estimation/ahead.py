"""Rates and batches to plan on. They extend no trend and no season.

A rate is a blend of the product's mean over its whole past and its mean over recent weeks, as
far as that would have foretold each next four weeks better, for it and for the other products.

A batch gives the variance of that blend's weekly errors, so it holds both the bunching of orders
and the drift of their level. A short history measures it badly, so it is pulled towards what
products of the same volume show (Taylor's power law).

An order must last a whole lead time, over which an error in the rate does not average out as chance
does. So the blend's past errors are also measured over longer horizons, for all products together.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product as pairs
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from pyrecover.estimation.rates import CONFIDENCE, FEWEST_WEEKS, Interval, ratio
from pyrecover.estimation.stream import Stream
from pyrecover.files.readers.log import WEEK, Integers, Log
from pyrecover.model.problem import Flags, Floats

#: A rule is expected to stand for this many days, until it is fitted again.
REVIEW_DAYS = 4 * WEEK

# The blends on offer: the days in which a recent week's weight halves, and the recent mean's share.
_HALF_LIVES = tuple(WEEK * weeks for weeks in (1, 2, 4, 8, 16))
_SHARES = (0.25, 0.5, 0.75, 1.0)
_WHOLE_PAST = np.inf
# The horizons over which the rate's error is measured, in days.
_HORIZONS = tuple(WEEK * weeks for weeks in (2, 4, 8, 13, 26))
# It is judged on the last year, at about the quantile of demand that a reorder point has to cover.
_DAYS_JUDGED, _QUANTILE = 52 * WEEK, 0.9
_ERRORS = [step / 20 for step in range(17)]
_Z = NormalDist().inv_cdf(_QUANTILE)
# Three years of weeks. What is older says little of the next month, and costs memory.
_MOST_PERIODS = 157
# In choosing a product's blend, all the others together count as at most this many products.
_CATALOGUE_COUNTS_AS = 20
# In judging a blend, no rate counts as less than this share of the product's mean. Else one sale
# after a long silence would outweigh all else.
_LEAST_RATE = 0.01
# A power law and its scatter need this many products.
_FEWEST_PRODUCTS = 10
# Single units whose dispersion is within this many standard errors of 1 are the paper's model.
_STANDARD_ERRORS = 2


@dataclass(frozen=True)
class _Sales:
    """Indexed by period and product. A period is a week, or a longer one of a log's totals."""

    units: Floats
    #: The days of the period on which the product was on sale.
    days: Floats
    #: The mean length of a period.
    length: float

    def means(self, half_life: float) -> Floats:
        """The weighted mean rate, as it was known at the end of each period."""
        fading = 0.5 ** (self.length / half_life)
        units, days = self.units.copy(), self.days.copy()
        for period in range(1, len(units)):
            units[period] += fading * units[period - 1]
            days[period] += fading * days[period - 1]
        return ratio(units, days)

    def weights(self, half_life: float) -> Floats:
        """The weight of each period in the last of `means`."""
        age = self.length * np.arange(len(self.days))[::-1, None]
        weights = self.days * 0.5 ** (age / half_life)
        return ratio(weights, weights.sum(axis=0))

    @cached_property
    def so_far(self) -> tuple[Floats, Floats]:
        """The units and the days up to the end of each period."""
        return np.cumsum(self.units, axis=0), np.cumsum(self.days, axis=0)

    def periods_in(self, days: float) -> int:
        return max(round(days / self.length), 1)

    def coming(self, ahead: int) -> tuple[Floats, Flags]:
        """The rate in the `ahead` periods after each period, and where a past came before that."""
        units, days = self.so_far
        rates = ratio(units[ahead:] - units[:-ahead], days[ahead:] - days[:-ahead])
        return rates, (days[:-ahead] >= REVIEW_DAYS) & (units[:-ahead] > 0)


def outlook(
    stream: Stream, start: Integers, log: Log, past_batch: Interval
) -> tuple[Interval, Interval, Iterator[tuple[float, float]]]:
    """Each product's rate per day, its batch, and the rates' relative error by horizon in days.

    `start` is its first day on sale, and `past_batch` the batch that describes its past. The
    errors are worked out only as they are read.
    """
    sales = _by_period(stream, start, log)
    past_dispersion = 2 * past_batch.value - 1
    means = {half_life: sales.means(half_life) for half_life in (_WHOLE_PAST, *_HALF_LIVES)}
    rates, weights = np.zeros_like(sales.units), np.zeros_like(sales.units)
    for half_life, share in _blend(sales, means, past_dispersion).items():
        rates += share * means[half_life]
        weights += share * sales.weights(half_life)

    # Each period's squared error, against the rate that was known before it.
    squares = (sales.units[1:] - rates[:-1] * sales.days[1:]) ** 2 * (sales.days[:-1] > 0)
    is_single = stream.units == stream.entries
    dispersion = _dispersion(sales, rates[-1], squares, past_dispersion, is_single)
    batch = (dispersion + 1) / 2
    # The days of plain observation that would give a mean as sharp as the weighted one.
    days = 1 / np.maximum(ratio(weights**2, sales.days).sum(axis=0), 1 / sales.days.sum(0).max())
    # The batch already holds the error of one period. A horizon needs a log twice as long.
    errors = (
        (n * sales.length, _rate_error(sales, rates, squares, n) if n > 1 else 0.0)
        for n in sorted({1, *map(sales.periods_in, _HORIZONS)})
        if n <= max(len(rates) / 2, 1)
    )
    return (
        _with_interval(rates[-1], dispersion / days + _drift(sales, rates) * rates[-1]),
        Interval(batch, np.minimum(past_batch.low, batch), np.maximum(past_batch.high, batch)),
        errors,
    )


def _by_period(stream: Stream, start: Integers, log: Log) -> _Sales:
    """Weeks are counted back from the last day of sales, so that the latest is whole."""
    opening, closing = log.selling
    if log.edges is None or np.diff(log.edges).max() == 1:
        edges = np.arange(closing, opening - WEEK, -WEEK)[::-1]
    else:
        edges = log.edges[(log.edges >= opening) & (log.edges <= closing)]
    edges = edges[-_MOST_PERIODS - 1 :]
    inside = (stream.day >= np.maximum(edges[0], start[stream.products])) & (stream.day < closing)
    period = np.searchsorted(edges, stream.day[inside], "right") - 1
    shape = len(edges) - 1, stream.count
    cell = period * stream.count + stream.products[inside]
    units = np.bincount(cell, stream.sizes[inside], shape[0] * shape[1]).reshape(shape)
    days = np.maximum(edges[1:, None] - np.maximum(edges[:-1, None], np.maximum(start, opening)), 0)
    return _Sales(np.where(days > 0, units, 0.0), days.astype(float), float(np.diff(edges).mean()))


def _blend(sales: _Sales, means: dict[float, Floats], dispersion: Floats) -> dict[float, Floats]:
    """Each product's share of each of the `means`, which are by half-life.

    A blend on offer counts by its quasi-Poisson likelihood on the past: the product's own, and
    that of the catalogue. So only clear evidence, such as sales that stop, sets a product apart.
    """
    coming, counts = sales.coming(sales.periods_in(REVIEW_DAYS))
    least = _LEAST_RATE * means[_WHOLE_PAST][-1] + np.finfo(float).tiny
    # Horizons overlap, so each stands for one period only.
    evidence = counts * sales.length / dispersion

    def log_likelihood(half_life: float, share: float) -> Floats:
        rate = (share * means[half_life] + (1 - share) * means[_WHOLE_PAST])[: len(coming)] + least
        own: Floats = (evidence * (coming * np.log(rate) - rate)).sum(axis=0)
        others = max(counts.any(axis=0).sum() - 1, 1)
        own += (own.sum() - own) * min(_CATALOGUE_COUNTS_AS / others, 1)
        return own

    offers = [(_WHOLE_PAST, 1.0), *pairs(_HALF_LIVES, _SHARES)]
    fits = np.array([log_likelihood(*offer) for offer in offers])
    chances = np.exp(fits - fits.max(axis=0))
    chances[0] *= len(offers) - 1  # beforehand, steady demand is as likely as all the rest
    blend = {half_life: np.zeros(len(dispersion)) for half_life in means}
    for (half_life, share), chance in zip(offers, chances / chances.sum(axis=0), strict=True):
        blend[half_life] += chance * share
        blend[_WHOLE_PAST] += chance * (1 - share)
    return blend


class _Spread(NamedTuple):
    """What some periods show of each product."""

    #: The variance of a period's units over their mean.
    dispersion: Floats
    mean: Floats
    #: The number of those periods, or 0 if nothing was sold in them.
    periods: Integers

    def on_power_law(self, sample: Flags) -> tuple[float, Floats]:
        """The power of the mean that fits the `sample`, and each product's log distance from it."""
        weights = self.periods * sample
        x, y = np.log(np.where(self.mean > 0, self.mean, 1)), np.log(self.dispersion)
        x, y = x - np.average(x, weights=weights), y - np.average(y, weights=weights)
        # From 0, where volume comes from more orders, to 1, where it comes from larger ones.
        power = float(np.clip(ratio(weights * x @ y, weights * x @ x), 0, 1))
        return power, y - power * x


def _dispersion(
    sales: _Sales, rate: Floats, squares: Floats, past: Floats, is_single: Flags
) -> Floats:
    """The dispersion to expect at the demand `rate`."""
    is_foretold = sales.days[:-1] > 0
    units, days = sales.units[1:], sales.days[1:]

    def spread(periods: Flags) -> _Spread:
        total = (units * periods).sum(axis=0)
        dispersion = np.maximum(ratio((squares * periods).sum(axis=0), total), 1)
        return _Spread(
            dispersion, ratio(total, (days * periods).sum(0)), periods.sum(0) * (total > 0)
        )

    whole = spread(is_foretold)
    is_early = np.cumsum(is_foretold, axis=0) <= whole.periods // 2
    early, late = spread(is_foretold & is_early), spread(is_foretold & ~is_early)
    mean = ratio(sales.units.sum(axis=0), sales.days.sum(axis=0))
    dispersion = np.where(
        whole.periods >= FEWEST_WEEKS, whole.dispersion * ratio(whole.mean, mean), past
    )
    own = _Spread(np.maximum(dispersion, 1), mean, whole.periods)
    dispersion = _pooled(own, early, late, rate)
    by_chance = 1 + _STANDARD_ERRORS * np.sqrt(2 / np.maximum(whole.periods, 1))
    return np.where((mean == 0) | (is_single & (dispersion <= by_chance)), 1.0, dispersion)


def _pooled(own: _Spread, early: _Spread, late: _Spread, rate: Floats) -> Floats:
    """Each dispersion, pulled towards the power law of all, and moved along it to `rate`.

    A product keeps as much of its distance from the law as such distances have lasted, from the
    first half of each history to the second. This is Bühlmann's credibility, in logarithms.
    """
    is_measured = own.periods >= FEWEST_WEEKS
    has_halves = is_measured & (early.periods > 0) & (late.periods > 0)
    if has_halves.sum() < _FEWEST_PRODUCTS:
        return own.dispersion
    power, distance = own.on_power_law(is_measured)
    first, second = (half.on_power_law(has_halves)[1][has_halves] for half in (early, late))
    lasting = max(float(np.mean(first * second)), 0)
    noise = np.mean((first - second) ** 2 * own.periods[has_halves]) / 4
    credibility = ratio(lasting * own.periods, lasting * own.periods + noise)
    # The law runs through the mean of the logarithms, but stock must cover the mean itself.
    to_mean = np.log(np.average(np.exp(distance), weights=own.periods * is_measured))
    pull = np.exp((1 - credibility) * (to_mean - distance))
    pooled: Floats = np.maximum(own.dispersion * pull * ratio(rate, own.mean) ** power, 1)
    return pooled


def _with_interval(rate: Floats, scale: Floats) -> Interval:
    """A gamma interval for a rate whose variance is `scale` times itself."""
    from scipy.special import gammaincinv

    tail = (1 - CONFIDENCE) / 2
    # A half added to the count centres the interval for few entries.
    low, high = (scale * gammaincinv(rate / scale + 0.5, share) for share in (tail, 1 - tail))
    return Interval(rate, np.minimum(low, rate), high)


def _rate_error(sales: _Sales, rates: Floats, squares: Floats, ahead: int) -> float:
    """The coefficient of variation of the true rate around its estimate, over `ahead` periods.

    It is the one with which a gamma distribution would best have foretold a high quantile of the
    last year's demand, by the quantile loss summed over all products.
    """
    coming, counts = sales.coming(ahead)
    # Stretches that overlap by more than half add little, so only every few of them are judged.
    recent = slice(-1, -sales.periods_in(_DAYS_JUDGED) - 1, -max(ahead // 2, 1))
    counts, days = counts[recent], ahead * sales.length
    demand, mean = (days * x[recent][counts] + 1e-9 for x in (coming, rates[: len(coming)]))
    dispersion = np.maximum(ratio(squares.sum(axis=0), sales.units.sum(axis=0)), 1)
    by_chance = np.broadcast_to(dispersion, counts.shape)[counts] / mean

    def loss(error: float) -> float:
        v = (by_chance + error**2) / 9  # Wilson and Hilferty's approximation of a gamma quantile.
        miss = demand - mean * np.maximum(1 - v + _Z * np.sqrt(v), 0) ** 3
        return float(np.maximum(_QUANTILE * miss, (_QUANTILE - 1) * miss).sum())

    return min(_ERRORS, key=loss)


def _drift(sales: _Sales, rates: Floats) -> float:
    """The relative variance by which rates missed the next weeks, beyond what chance explains."""
    ahead = sales.periods_in(REVIEW_DAYS)
    coming, counts = sales.coming(ahead)
    mean = ratio(sales.units.sum(axis=0), sales.days.sum(axis=0))
    # Steps from one period to the next show chance, and hardly any drift.
    is_step = sales.days[:-1] > 0
    steps = np.diff(ratio(sales.units, sales.days), axis=0) * is_step
    chance = ratio((steps**2).sum(axis=0), 2 * is_step.sum(axis=0))
    seen = sales.so_far[1][: len(coming)] / sales.length
    by_chance = chance * (1 / ahead + ratio(1.0, seen))
    excess = (coming - rates[: len(coming)]) ** 2 - by_chance
    weights = ratio(counts, mean**2 + chance)
    return max(float(ratio((weights * excess).sum(), (weights * mean**2).sum())), 0)
