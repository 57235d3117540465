"""How values are continued past the sides of a box, so that they overrate the states outside.

Any slopes give a valid upper bound once the ring check has added its excess. But one that is too
low fails that check, and one that is too high pays the rule for moving stock to the edge. Either
keeps the bounds apart.
"""

import math

from pyrecover.model.marginals import Marginals, Slopes
from pyrecover.model.problem import Box, Floats
from pyrecover.solver.engines.boxes import box_of

# The worth of a unit is taken to fall over only this share of a distance, to stay on the safe side.
_SURE_SHARE = 0.9


#: Stands for the caps of `Marginals`, which always overrate.
CAPS = Slopes(math.inf, math.inf)


def modest_slopes(marginals: Marginals) -> Slopes:
    """What a unit costs to get, so that no stock is ever moved to the edge for its slope.

    They are high enough on a box that holds the curves.
    """
    return Slopes(marginals.cheapest_unit, marginals.salvage)


def upper_slopes(marginals: Marginals, box: Box, wanted: Slopes | None = None) -> Slopes:
    """The nearest to `wanted` that the proof allows on `box`. The modest ones by default."""
    right, top = wanted or modest_slopes(marginals)
    if right <= marginals.serviceable_floor:
        right = math.inf  # no unit is worth less than the floor, so only the cap will do
    top = min(max(top, marginals.idle_return), marginals.return_cap(box[1]))
    return Slopes(min(right, marginals.serviceable_cap(box[0])), max(top, marginals.salvage))


def highest(first: Slopes, second: Slopes) -> Slopes:
    return Slopes(*map(max, first, second))


def lowest(first: Slopes, second: Slopes) -> Slopes:
    return Slopes(*map(min, first, second))


def inner_worth(values: Floats) -> Slopes:
    """The most that a unit is worth well inside each side. Further out it is usually worth less."""
    x1, x2 = _inner_lines(values)
    top = float((values[x2 + 1] - values[x2]).max()) if len(values) > 1 else -math.inf
    return Slopes(float((values[:, x1 + 1] - values[:, x1]).max()), top)


def outer_worth(marginals: Marginals, values: Floats, box: Box) -> Slopes:
    """The inner worth, less the cost of waiting behind the further stock at the sides of `box`."""
    worth = inner_worth(values)
    ahead1, ahead2 = (
        int(_SURE_SHARE * max(side - line, 0))
        for side, line in zip(box, _inner_lines(values), strict=True)
    )
    return Slopes(
        marginals.serviceable_cap(ahead1, worth=worth.right),
        marginals.return_cap(ahead2, serviceable=marginals.finished(worth.top)),
    )


def _inner_lines(values: Floats) -> Box:
    """Half way across, and three quarters up, since the right side disturbs further in."""
    n1, n2 = box_of(values)
    return n1 // 2, n2 * 3 // 4
