"""What a picture of a rule shows: which states, and how much time stock spends in them."""

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.problem import Actions, Box, Flags, Floats
from pyrecover.solver.solution import Solution
from pyrecover.solver.words.choices import Choice, choices
from pyrecover.solver.words.sample import sample_of

#: The states that hold these shares of the time are shaded, from the lightest to the darkest.
SHADED_SHARES = (0.99, 0.9, 0.5)

# Each stock is in view for all but this share of the time.
_TIME_OUT_OF_VIEW = 1e-3
# A curve that enters the operating range is followed to this multiple of the range's longer side.
_FOLLOWED = 2
# A picture goes on past the last thing of interest, by some states and by a share of its size.
_MARGIN_STATES, _MARGIN_SHARE, _LEAST_SIDE = 3, 1 / 8, 8


def view_of(solution: Solution) -> Box:
    """The largest x1 and x2 to show: where stock spends its time, and the curves near it."""
    time = solution.time_shares
    busy = [
        int((time.sum(axis=other)[::-1].cumsum() > _TIME_OUT_OF_VIEW).sum()) for other in (1, 0)
    ]
    edge = np.minimum(solution.box, solution.unbounded_rule.known)
    n1, n2 = np.minimum(edge, _FOLLOWED * max(solution.operating_range))
    near = solution.action_bits[: n1 + 1, : n2 + 1]
    operating = sample_of(solution.unbounded_rule, solution.stage).operating.actions
    of_interest = [[max(length - 1, 0)] for length in busy]
    for choice in choices(solution.problem, solution.stage):
        if np.unique(says_yes(operating, choice)).size > 1:
            own, other = choice.decision.stock, 1 - choice.decision.stock
            lines = np.moveaxis(says_yes(near, choice), own, 1)
            # The first no on each busy line, and where the curve comes down to the axis.
            of_interest[own] += lines[: busy[other]].argmin(axis=1).tolist()
            of_interest[other] += np.diff(lines[:, 0]).nonzero()[0][:1].tolist()
    n1, n2 = np.minimum(edge, [side_showing(np.array(stocks)) for stocks in of_interest])
    return int(n1), int(n2)


def side_showing(changes: NDArray[np.intp]) -> int:
    """A little more than the last of the stocks at which a rule changes."""
    last = int(changes.max(initial=0))
    return max(last + _MARGIN_STATES + int(last * _MARGIN_SHARE), _LEAST_SIDE)


def says_yes(actions: Actions, choice: Choice) -> Flags:
    """Where the rule says yes. A row with nothing to decide copies the next, to draw no border."""
    yes: Flags = actions & choice.decision.bit > 0
    first = min(choice.needs[1], yes.shape[1] - 1)
    yes[:, :first] = yes[:, first : first + 1]
    return yes


def shades(time_shares: Floats) -> NDArray[np.uint8]:
    """By state, how many of `SHADED_SHARES` it is needed for, taking the busiest states first."""
    busiest_first = np.sort(time_shares, axis=None)[::-1]
    held = busiest_first.cumsum()
    least_needed = busiest_first[np.searchsorted(held, np.multiply(SHADED_SHARES, held[-1]))]
    return np.asarray((time_shares[..., None] >= least_needed).sum(axis=-1), np.uint8)
