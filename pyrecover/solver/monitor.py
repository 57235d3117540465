"""The limits of one run, and its count of iterations."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from pyrecover.runtime.machine import usable_cores


class Progress(NamedTuple):
    """What the `progress` callback of `solve` is told.

    Example:
        >>> seen = []
        >>> solution = pr.solve(pr.Params.example(), progress=seen.append)
        >>> seen[-1].share
        1.0
    """

    iterations: int
    #: The present bound on the relative error of the profit, within the present box.
    error: float
    #: An estimate, from 0 to 1, of how much of the work is done.
    share: float


@dataclass
class Monitor:
    """Counts the iterations of a run against its limit, and reports its progress."""

    tol: float
    threads: int = field(default_factory=usable_cores)
    max_iterations: int | None = None
    callback: Callable[[Progress], object] | None = None
    iterations: int = 0
    _worst_error: float = 0.0

    @property
    def iterations_left(self) -> int:
        """How many more iterations are allowed."""
        return sys.maxsize if self.max_iterations is None else self.max_iterations - self.iterations

    def advance(self, iterations: int, error: float) -> None:
        """Count more iterations. The share done is that of the digits of accuracy gained."""
        self.iterations += iterations
        if self.callback is None:
            return
        share = float(error <= self.tol)
        if self.tol < error < math.inf:
            self._worst_error = max(self._worst_error, error)
            share = math.log(self._worst_error / error) / math.log(self._worst_error / self.tol)
        self.callback(Progress(self.iterations, error, share))
