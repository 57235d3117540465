"""A rule as one small table: whole where stock goes, and ever coarser further out."""

from typing import NamedTuple

import numpy as np

from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.policies.policy import Stocks
from pyrecover.solver.rule import Rule

# Past the operating range, at most so many of the solved levels of a stock are looked at.
_SOLVED_LEVELS = 256
# Past those come these multiples of the last, unless the rule is known to change no more.
_FAR_MULTIPLES = np.concatenate([1.1 ** np.arange(1, 32), 2.0 ** np.arange(5, 24)])


class Sample(NamedTuple):
    """The last row and the last column stand for all that lies further out."""

    #: Ascending from 0. Each level stands for the stocks up to the next.
    x1: Stocks
    x2: Stocks
    #: At each pair of those, indexed [x1, x2].
    actions: Actions
    #: The shares of time in the first rows and columns of `actions`: the operating range.
    shares: Floats

    @property
    def operating(self) -> "Sample":
        """The part that is on the operating range."""
        n1, n2 = self.shares.shape
        return Sample(self.x1[:n1], self.x2[:n2], self.actions[:n1, :n2], self.shares)

    @property
    def box(self) -> Box:
        return int(self.x1[-1]), int(self.x2[-1])


def sample_of(rule: Rule, stage: Stage = FIRST_STAGE) -> Sample:
    """It solves nothing, so far out it has the rule's estimates."""
    nears, shares = _usual_stocks(rule)
    axes = []
    sides = zip(
        nears, rule.levels(rule.solved_box), rule.repeats(), rule.problem.limits, strict=True
    )
    for near, all_solved, repeats, limit in sides:
        solved = all_solved[all_solved > near[-1]]
        solved = solved[:: -(len(solved) // _SOLVED_LEVELS + 1)]
        far = (solved.max(initial=near[-1]) + 1) * _FAR_MULTIPLES[-1 if repeats else 0 :]
        stocks = np.unique(np.concatenate([near, solved, _rounded_up(far)]))
        axes.append(stocks if limit is None else np.append(stocks[stocks < limit], limit))
    x1, x2 = axes
    return Sample(x1, x2, rule.at(x1, x2, stage), shares[: len(x1), : len(x2)])


def operating_sample(rule: Rule) -> Sample:
    """`sample_of(rule).operating`, without the work for the stocks further out."""
    nears, shares = _usual_stocks(rule)
    x1, x2 = (
        near if limit is None else np.unique(np.minimum(near, limit))
        for near, limit in zip(nears, rule.problem.limits, strict=True)
    )
    return Sample(x1, x2, rule.at(x1, x2), shares[: len(x1), : len(x2)])


def _usual_stocks(rule: Rule) -> tuple[list[Stocks], Floats]:
    """The levels of each stock on the operating range, and the time at each pair of them."""
    *visited, shares = rule.occupancy
    usual = int(visited[0][-1]), int(visited[1][-1])
    nears = list(map(np.union1d, rule.levels(usual), visited))
    for axis, near in enumerate(nears):
        shares = _spread(shares, axis, visited[axis], near)
    return nears, shares


def _rounded_up(stocks: Floats) -> Stocks:
    """To two digits, since a limit that is found at these levels is only an estimate."""
    step = 10.0 ** np.maximum(np.floor(np.log10(stocks)) - 1, 0)
    return np.asarray(np.ceil(stocks / step) * step, np.int64)


def _spread(shares: Floats, axis: int, coarse: Stocks, fine: Stocks) -> Floats:
    """Gives the time of each coarse level to the fine levels that are nearest to it."""
    if len(coarse) == len(fine):
        return shares
    nearest = np.searchsorted((coarse[1:] + coarse[:-1]) / 2, fine, side="right")
    widths = np.diff(fine, append=fine[-1] + 1)
    parts = widths / np.bincount(nearest, widths)[nearest]
    return shares.take(nearest, axis) * np.expand_dims(parts, 1 - axis)
