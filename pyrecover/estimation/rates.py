"""A stream's rate and mean batch, with their intervals.

With geometric batches of mean m, the units in any period have a variance of 2m − 1 times their
mean. That ratio is the dispersion. It is measured over weeks, so that it also holds what makes
orders bunch, and it gives both the batch and the width of the rate's interval.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyrecover.estimation.stream import Weeks
from pyrecover.model.problem import Floats

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2

#: Fewer whole weeks say too little of the variance, and the sizes of the entries stand in.
FEWEST_WEEKS = 4
# Below this, the chi-square quantiles give intervals of many orders of magnitude.
_FEWEST_DEGREES = 2.0


class Interval(NamedTuple):
    value: Floats
    low: Floats
    high: Floats


def rate_and_batch(weeks: Weeks, usual_size: Floats) -> tuple[Interval, Interval]:
    """The rate is per day. `usual_size` stands in for the batch where nothing was seen."""
    from scipy.special import chdtri, gammaincinv, ndtr, stdtrit

    stream = weeks.stream
    is_seen = stream.entries > 0
    is_weekly = (weeks.count >= FEWEST_WEEKS) & (weeks.total > 0)
    of_weeks = ratio(weeks.squares, (weeks.count - 1) * weeks.mean)
    of_sizes = 1 if weeks.are_totals else ratio(stream.squares, stream.units)
    dispersion = np.maximum(np.where(is_weekly, of_weeks, of_sizes), 1)

    # The measured dispersion is nearly a chi-square, with the degrees that give its variance.
    variance = np.where(is_weekly, ratio(2, weeks.count - 1), 0) + _from_sizes(weeks, dispersion)
    degrees = np.maximum(2 / np.maximum(variance, np.finfo(float).eps), _FEWEST_DEGREES)
    low, high = (dispersion * degrees / chdtri(degrees, tail) for tail in (_TAIL, 1 - _TAIL))
    # Single units that bunch no more than chance allows are the paper's model.
    dispersion[(stream.units == stream.entries) & (low <= 1)] = 1
    is_known = is_weekly if weeks.are_totals else is_seen
    batch = Interval(_batch(dispersion), _batch(low), np.where(is_known, _batch(high), np.inf))

    # Units over the dispersion are nearly a Poisson count. The tail is Student's, because the
    # dispersion was measured. A half added to the count centres the interval for few entries.
    scale = np.where(is_seen, dispersion, usual_size)
    tail = np.where(is_seen, ndtr(stdtrit(degrees, _TAIL)), _TAIL)
    shape = stream.units / scale + np.where(is_seen, 0.5, 1)
    least, most = (scale * gammaincinv(shape, share) for share in (tail, 1 - tail))
    units = (stream.units, np.minimum(least, stream.units), most)
    return Interval(*(amount / weeks.days for amount in units)), batch


def _batch(dispersion: Floats) -> Floats:
    batch: Floats = (np.maximum(dispersion, 1) + 1) / 2
    return batch


def ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """Zero where `bottom` is not positive."""
    quotient = np.zeros(np.broadcast(top, bottom).shape)
    np.divide(top, bottom, out=quotient, where=np.greater(bottom, 0))
    return quotient


def _from_sizes(weeks: Weeks, dispersion: Floats) -> Floats:
    """What the spread of the batches' sizes adds to the relative variance of the dispersion.

    By the delta method it is S4/S2² − 2·S3/(S1·S2) + S2/S1², with Sk the sum of the sizes to the
    power k. Few entries show too little of the tail, so its value for n geometric sizes is a
    floor: 4q / (1 + q) / n, where q = 1 − 1/m. Totals show no sizes, and have only that.
    """
    s1, s2, s3, s4 = weeks.stream.power_sums
    seen = ratio(s4, s2**2) - 2 * ratio(s3, s1 * s2) + ratio(s2, s1**2)
    entries = weeks.stream.entries.astype(float)
    if weeks.are_totals:
        seen, entries = np.zeros(len(s1)), s1 / _batch(dispersion)
    # Among n entries, a larger one with a chance of −ln(tail)/n may well not have shown.
    q = 1 - 1 / _batch(dispersion + ratio(-np.log(_TAIL), entries))
    return np.maximum(seen, ratio(4 * q / (1 + q), entries))
