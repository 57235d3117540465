"""The Poisson weights of uniformization: the chances of each number of ticks in a stretch of time.

They are computed with +, × and ÷ alone, so that every processor gives the same bits.
"""

import math
from functools import lru_cache

import numpy as np

from pyrecover.model.problem import Floats

#: What each tail may leave out. The bounds allow for it.
TAIL = 1e-11


def reach(mean: float) -> float:
    """About the number of terms that `chances` gives."""
    return mean + 7 * math.sqrt(mean) + 6


@lru_cache(maxsize=4)
def chances(mean: float, tail: float = TAIL) -> Floats:
    """The chances of 0, 1, 2, … ticks, until the rest is negligible. They add up to one."""
    mode, spread = int(mean), int(9 * math.sqrt(mean)) + 16
    falling = np.cumprod(np.arange(mode, max(mode - spread, 0), -1) / mean)
    rising = np.cumprod(mean / np.arange(mode + 1, mode + spread))
    terms = np.concatenate([falling[::-1], [1.0], rising])
    terms /= terms.sum()
    terms[np.cumsum(terms) < tail] = 0
    terms = terms[np.cumsum(terms[::-1])[::-1] >= tail]
    return np.concatenate([np.zeros(mode - len(falling)), terms / terms.sum()])


@lru_cache(maxsize=4)  # the spans of a period are mostly of one length
def span_weights(rate: float, alpha: float, duration: float) -> Floats:
    """Three columns, by k: the chance of exactly k ticks, and the chance that tick k + 1 comes.

    The third column is the second, with that tick discounted to the start of the span.
    """
    exactly = chances(rate * duration)
    weights = np.zeros((len(exactly), 3))
    weights[:, 0] = exactly
    weights[:-1, 1] = _more_than(exactly)
    # With interest as one more clock, the tick counts only if that clock has not yet rung.
    ticks = _more_than(chances((rate + alpha) * duration) if alpha else exactly)[: len(exactly)]
    weights[: len(ticks), 2] = ticks * np.cumprod(np.full(len(ticks), rate / (rate + alpha)))
    return weights


def _more_than(exactly: Floats) -> Floats:
    """By k, the chance of more than k ticks."""
    return np.cumsum(exactly[:0:-1])[::-1]
