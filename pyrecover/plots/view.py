"""What a picture of a rule shows: which states, and how much time stock spends in them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.problem import Actions, Box, Flags, Floats
from pyrecover.policies.choices import Choice, choices
from pyrecover.policies.policy import Stocks
from pyrecover.policies.sample import sample_of
from pyrecover.solver.rule import Occupancy
from pyrecover.solver.solution import Solution

#: The states that hold these shares of the time are shaded, from the lightest to the darkest.
SHADED_SHARES = (0.99, 0.9, 0.5)

# Each stock is in view for all but this share of the time.
_TIME_OUT_OF_VIEW = 1e-3
# A curve that enters the operating range is followed to this multiple of the range's longer side.
_FOLLOWED = 2
# Stock never stays where it is given up, so those curves are shown up to this multiple.
_FOLLOWED_OUTSIDE = 5
# A picture goes on past the last thing of interest, by some states and by a share of its size.
_MARGIN_STATES, _MARGIN_SHARE, _LEAST_SIDE = 3, 1 / 8, 8
# More cells a side than this could not be seen.
_MOST_CELLS = 600


class Cells(NamedTuple):
    """A rule on a grid of equal cells. Each is one state, or shows the middle one of several."""

    x1: Stocks
    x2: Stocks
    #: The states that a cell spans along each stock.
    steps: tuple[int, int]
    actions: Actions

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The left, right, bottom and top edges."""
        return -0.5, len(self.x1) * self.steps[0] - 0.5, -0.5, len(self.x2) * self.steps[1] - 0.5

    def says_yes(self, choice: Choice) -> Flags:
        return _says_yes(choice, self.x1, self.x2, self.actions)

    def shades(self, occupancy: Occupancy) -> NDArray[np.uint8]:
        """`shades` of the level that is nearest to each cell, and 0 past the last level."""
        *levels, shares = occupancy
        edges = [_edges(stocks) for stocks in levels]
        found = np.pad(shades(shares, np.outer(*map(np.diff, edges))), (0, 1))
        nearest = (
            np.searchsorted(ends[1:], x) for ends, x in zip(edges, (self.x1, self.x2), strict=True)
        )
        return found[np.ix_(*nearest)]


def cells_of(solution: Solution, box: Box) -> Cells:
    """The rule on `box`. It solves nothing."""
    first, second = (side // _MOST_CELLS + 1 for side in box)
    x1, x2 = (
        np.minimum(np.arange(0, side + 1, step) + step // 2, side)
        for side, step in zip(box, (first, second), strict=True)
    )
    actions = solution.unbounded_rule.at(x1, x2, solution.stage)
    if solution.has_own_box:
        inside = x1[x1 <= solution.box[0]], x2[x2 <= solution.box[1]]
        actions[: len(inside[0]), : len(inside[1])] = solution.action_bits[np.ix_(*inside)]
    return Cells(x1, x2, (first, second), actions)


def view_of(solution: Solution, *, settles: bool = True) -> Box:
    """The largest x1 and x2 to show: where stock spends its time, and the curves near it.

    Unless stock `settles`, only the curves count.
    """
    rule = solution.unbounded_rule
    sample = sample_of(rule, solution.stage)
    levels, operating = (sample.x1, sample.x2), sample.operating
    busy = [
        int((sample.shares.sum(axis=other)[::-1].cumsum() > _TIME_OUT_OF_VIEW).sum() * settles) or 1
        for other in (1, 0)
    ]
    of_interest = [[stocks[count - 1]] for stocks, count in zip(levels, busy, strict=True)]
    edge = np.minimum(solution.box, rule.solved_box) if solution.has_own_box else rule.solved_box
    for choice in choices(solution.problem, solution.stage):
        decision, yes = choice.decision, _says_yes(choice, *levels, sample.actions)
        own, other = decision.stock, 1 - decision.stock
        usual = yes[: len(operating.x1), : len(operating.x2)]
        if decision.yes_below and (usual.all() or not usual.any()):
            continue
        far = max(rule.operating_range) * (_FOLLOWED if decision.yes_below else _FOLLOWED_OUTSIDE)
        near = [x <= min(side, far) for x, side in zip(levels, edge, strict=True)]
        below = np.moveaxis(yes[np.ix_(*near)] == decision.yes_below, own, 1)
        # Where the answer turns on each busy line, and where the curve comes down to the axis.
        of_interest[own] += levels[own][below[: busy[other]].argmin(axis=1)].tolist()
        of_interest[other] += levels[other][np.diff(below[:, 0]).nonzero()[0][:1]].tolist()
    n1, n2 = np.minimum(edge, [side_showing(np.array(stocks)) for stocks in of_interest])
    return solution.problem.within_limits((int(n1), int(n2)))


def side_showing(changes: NDArray[np.intp]) -> int:
    """A little more than the last of the stocks at which a rule changes."""
    last = int(changes.max(initial=0))
    return max(last + _MARGIN_STATES + int(last * _MARGIN_SHARE), _LEAST_SIDE)


def shades(time_shares: Floats, areas: Floats | float = 1.0) -> NDArray[np.uint8]:
    """By cell, how many of `SHADED_SHARES` it is needed for, taking the busiest states first.

    `areas` are the states in each cell.
    """
    density = time_shares / areas
    busiest_first = np.argsort(density, axis=None)[::-1]
    held = time_shares.ravel()[busiest_first].cumsum()
    last_needed = busiest_first[np.searchsorted(held, np.multiply(SHADED_SHARES, held[-1]))]
    return np.asarray((density[..., None] >= density.ravel()[last_needed]).sum(axis=-1), np.uint8)


def _says_yes(choice: Choice, x1: Stocks, x2: Stocks, actions: Actions) -> Flags:
    """A row in which a line has nothing to work on copies the next, so as to draw no border."""
    yes = choice.says_yes(x1, x2, actions)
    if choice.decision.yes_below:
        first = min(int(np.searchsorted(x2, choice.needs[1])), len(x2) - 1)
        yes[:, :first] = yes[:, first : first + 1]
    return yes


def _edges(levels: Stocks) -> Floats:
    """The ends of the stretches of stock that ascending levels stand for."""
    last_gap = levels[-1] - levels[-2] if len(levels) > 1 else 1
    return np.concatenate([[-0.5], (levels[1:] + levels[:-1]) / 2, [levels[-1] + last_gap / 2]])
