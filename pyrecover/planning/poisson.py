"""The Poisson weights of uniformization: the chances of each number of ticks in a stretch of time.

csrc/plan/poisson.h computes them.
"""

import math
from functools import partial

from pyrecover.solver.native import native

#: What each tail may leave out. The bounds allow for it.
TAIL = 1e-11

#: For a mean, the chances of 0, 1, 2, … ticks, until the rest is negligible. They add up to one.
chances = partial(native.poisson_chances, tail=TAIL)
#: For a rate of ticks, an interest rate and a duration, the weights that the forward pass takes.
span_weights = partial(native.span_weights, tail=TAIL)


def reach(mean: float) -> float:
    """About the number of terms that `chances` gives."""
    return mean + 7 * math.sqrt(mean) + 6
