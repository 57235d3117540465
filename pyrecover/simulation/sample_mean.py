"""A figure with its confidence interval."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.problem import Floats


@dataclass(frozen=True)
class SampleMean:
    """A figure's mean over the runs. Subtract two for their difference, paired run by run.

    Attributes:
        mean: The mean over the runs.
        interval: Student's interval around it.
        standard_error: The standard deviation of the mean.
        confidence: The level of the interval.
        samples: One value for each run.

    Example:
        >>> caps = (pr.simulate(pr.Params.example(), pr.TotalCap(k)) for k in (12, 6))
        >>> gain = next(caps).profit_rate - next(caps).profit_rate
        >>> gain.interval[0] > 0
        True
    """

    mean: float
    interval: tuple[float, float]
    standard_error: float
    confidence: float
    samples: Floats = field(repr=False, compare=False)

    @classmethod
    def of(cls, samples: Floats, confidence: float) -> Self:
        """The mean of independent `samples`."""
        from scipy.special import stdtrit

        mean, error = float(samples.mean()), float(samples.std(ddof=1)) / math.sqrt(len(samples))
        margin = -float(stdtrit(len(samples) - 1, (1 - confidence) / 2)) * error
        return cls(mean, (mean - margin, mean + margin), error, confidence, samples)

    @classmethod
    def of_ratio(cls, part: Floats, whole: Floats | float, confidence: float) -> Self:
        """The ratio of the sums, by the delta method. A mean of ratios would be biased."""
        ratio = part.mean() / np.mean(whole)
        return cls.of(ratio + (part - ratio * whole) / np.mean(whole), confidence)

    @property
    def margin(self) -> float:
        """Half the width of the interval."""
        return (self.interval[1] - self.interval[0]) / 2

    def widened(self, allowance: float) -> Self:
        """The same mean, with an interval that also allows for a bias of this size."""
        return replace(self, interval=(self.interval[0] - allowance, self.interval[1] + allowance))

    def __sub__(self, other: Self) -> Self:
        if len(self.samples) != len(other.samples):
            raise InputError(
                f"The figures have {len(self.samples)} and {len(other.samples)} replications. "
                "Simulate both with the same number."
            )
        return self.of(self.samples - other.samples, self.confidence)

    def to_dict(self) -> dict[str, Any]:
        """The mean, the interval and the standard error, ready for JSON."""
        interval, error = list(self.interval), self.standard_error
        return {"mean": self.mean, "interval": interval, "standard_error": error}

    def __str__(self) -> str:
        return f"{self.mean:.6g} ± {self.margin:.2g}"
