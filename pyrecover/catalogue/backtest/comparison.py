"""The solved rule against one rival, over the products that have both."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from pyrecover.estimation.rates import CONFIDENCE

# Costs that agree to this share are the same, but for rounding.
_SAME = 1e-9


@dataclass(frozen=True)
class Saving:
    """How much less the solved rule cost than a rival. It is negative if the rival won."""

    rival: str
    products: int
    #: The `avoidable_cost` of the solved rule, and of the rival, over those products.
    ours: float
    theirs: float
    #: The 95% interval of `amount`, had the products been others like them. None for one product.
    interval: tuple[float, float] | None
    #: The shares of the products that cost less under the solved rule, and that cost more.
    share_gaining: float
    share_losing: float

    @classmethod
    def of(cls, rival: str, pairs: Sequence[tuple[float, float]]) -> Self:
        """`pairs` are each product's cost under the solved rule and under the rival."""
        from scipy.special import stdtrit

        count = len(pairs)
        ours, theirs = map(math.fsum, zip(*pairs, strict=True))
        saved = [0.0 if math.isclose(a, b, rel_tol=_SAME) else b - a for a, b in pairs]
        interval = None
        if count > 1:
            t = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
            margin = t * statistics.stdev(saved) * math.sqrt(count)
            interval = theirs - ours - margin, theirs - ours + margin
        gaining, losing = sum(x > 0 for x in saved), sum(x < 0 for x in saved)
        return cls(rival, count, ours, theirs, interval, gaining / count, losing / count)

    @property
    def amount(self) -> float:
        return (
            0.0 if math.isclose(self.ours, self.theirs, rel_tol=_SAME) else self.theirs - self.ours
        )

    @property
    def ratio(self) -> float | None:
        """Our cost over the rival's. None if the rival cost nothing."""
        return self.ours / self.theirs if self.theirs else None

    @property
    def is_clear(self) -> bool:
        """Whether the interval lies to one side of zero."""
        return self.interval is not None and (self.interval[0] > 0 or self.interval[1] < 0)
