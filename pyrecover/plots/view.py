"""What a picture of a policy shows: which states, and how much time stock spends in them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.decisions import RETURNS
from pyrecover.model.events import Stage
from pyrecover.model.packs import Occupancy
from pyrecover.model.problem import Actions, Box, Flags
from pyrecover.policies import Policy, Stocks
from pyrecover.policies.choices import Choice, choices
from pyrecover.solver.solution import Solution

#: The states that hold these shares of the time are shaded, from the lightest to the darkest.
SHADED_SHARES = (0.99, 0.9, 0.5)

# Each stock is in view for all but this share of the time.
_TIME_OUT_OF_VIEW = 1e-3
# A switching curve is shown if it lies within this multiple of the usual stocks. Stock never stays
# where it is scrapped or cleared, so those two curves get the second multiple.
_NEAR, _NEAR_FOR_GIVING_UP = 2, 5
# A picture goes on past the last thing of interest, by some states and by a share of its size.
_MARGIN_STATES, _MARGIN_SHARE, _LEAST_SIDE = 3, 1 / 8, 8
# More cells a side than this could not be seen.
_MOST_CELLS = 600


class Cells(NamedTuple):
    """A policy on a grid of equal cells. Each is one state, or shows the middle one of several."""

    x1: Stocks
    x2: Stocks
    #: The number of states that a cell spans along each stock.
    steps: tuple[int, int]
    actions: Actions

    @classmethod
    def of(cls, policy: Policy, box: Box, stage: Stage) -> "Cells":
        first, second = (side // _MOST_CELLS + 1 for side in box)
        x1, x2 = (
            np.minimum(np.arange(0, side + 1, step) + step // 2, side)
            for side, step in zip(box, (first, second), strict=True)
        )
        return cls(x1, x2, (first, second), policy.at(x1, x2, stage))

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The left, right, bottom and top edges."""
        return -0.5, len(self.x1) * self.steps[0] - 0.5, -0.5, len(self.x2) * self.steps[1] - 0.5

    def says_yes(self, choice: Choice) -> Flags:
        """Where the decision is yes.

        A row in which a line has nothing to work on copies the next, so that it gets no border.
        """
        yes = choice.says_yes(self.x1, self.x2, self.actions)
        if choice.decision.yes_below:
            first = min(int(np.searchsorted(self.x2, choice.needs[RETURNS])), len(self.x2) - 1)
            yes[:, :first] = yes[:, first : first + 1]
        return yes

    def shades(self, occupancy: Occupancy) -> NDArray[np.intp]:
        """For each cell, how many of `SHADED_SHARES` it is needed for, taking the busiest first."""
        *levels, shares = occupancy
        busiest_first = np.sort(shares, axis=None)[::-1]
        held = busiest_first.cumsum()
        least = busiest_first[np.searchsorted(held, np.multiply(SHADED_SHARES, held[-1]))]
        # The added row and column serve the cells beyond the last level.
        counts = np.pad((shares[..., None] >= least).sum(axis=-1), (0, 1))
        nearest = []
        for stocks, cells in zip(levels, (self.x1, self.x2), strict=True):
            pack = stocks[1] if len(stocks) > 1 else 1
            nearest.append(np.searchsorted(stocks + pack / 2, cells))
        return np.asarray(counts[np.ix_(*nearest)])


def view_of(solution: Solution, *, settles: bool = True) -> Box:
    """The largest x1 and x2 to show: where stock spends its time, and the curves near there.

    If stock never `settles`, only the curves count.
    """
    policy, problem = solution.policy, solution.problem
    if problem.params.has_fixed_lead_time:
        highest = side_showing(policy.order_up_to(np.array([0])))
        return problem.within_limits((highest, highest // 2 if problem.params.return_rate else 0))

    *levels, shares = solution.occupancy
    busy = [
        stocks[shares.sum(axis=other)[::-1].cumsum()[::-1] > _TIME_OUT_OF_VIEW]
        for stocks, other in zip(levels, (1, 0), strict=True)
    ]
    of_interest = [[stocks[-1] if settles else 0] for stocks in busy]
    usual = Cells.of(policy, solution.operating_range, solution.stage)
    edge = solution.box if solution.has_own_box else solution.solved_box
    for choice in choices(problem, solution.stage):
        decision, yes = choice.decision, usual.says_yes(choice)
        if decision.yes_below and (yes.all() or not yes.any()):
            continue
        own, other = decision.stock, 1 - decision.stock
        far = max(solution.operating_range) * (_NEAR if decision.yes_below else _NEAR_FOR_GIVING_UP)
        by = policy.levels((far, far))[other]
        by = by[by >= choice.needs[other]]
        curve = policy.curve(decision, by, solution.stage)
        # Show the curve beside the busy states, and the place where it comes down to the axis.
        of_interest[own] += curve[(by <= busy[other][-1]) & (curve <= far)].tolist()
        of_interest[other] += by[curve == 0][:1].tolist()
    n1, n2 = np.minimum(edge, [side_showing(np.array(stocks)) for stocks in of_interest])
    return problem.within_limits((int(n1), int(n2)))


def side_showing(changes: NDArray[np.integer]) -> int:
    """A little more than the highest of the stocks at which a policy changes."""
    last = int(changes.max(initial=0))
    return max(last + _MARGIN_STATES + int(last * _MARGIN_SHARE), _LEAST_SIDE)
