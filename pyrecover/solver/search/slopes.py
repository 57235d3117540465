"""How values are continued past the sides of a box, so that they overrate the states outside.

Any slopes give a valid upper bound once the ring check has added its excess. But one that is too
low fails that check, and one that is too high pays the rule for moving stock to the edge. Either
keeps the bounds apart.
"""

import math

from pyrecover.model.decisions import RETURNS, SERVICEABLE
from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import Marginals, Slopes, mean_step
from pyrecover.model.problem import Box
from pyrecover.solver.engines.interface import BoxSolver
from pyrecover.solver.proof.ring import last_worth
from pyrecover.solver.search.tuning import Tuning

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
    # A cap that is only an estimate is taken further in, which leaves the ring check some room.
    n1, n2 = (n if holds else n // 2 for n, holds in zip(box, marginals.caps_hold, strict=True))
    least, cap = marginals.least, marginals.serviceable_cap(n1)
    right = min(right, cap if cap > -math.inf else marginals.sale)
    top = min(top, marginals.return_cap(n2))
    return Slopes(max(right, least.right), max(top, least.top))


def lowest(first: Slopes, second: Slopes) -> Slopes:
    return Slopes(*map(min, first, second))


def inner_worth(solver: BoxSolver, box: Box, tuning: Tuning) -> Slopes:
    """The most that a unit is worth well inside each side. Further out it is usually worth less."""
    x1, x2 = _inner_lines(solver, box, tuning)
    right = last_worth(solver.values_after(solver.problem.events.demand), SERVICEABLE, x1 + 1).max()
    top = (
        last_worth(solver.values_after(None), RETURNS, x2 + 1).max() if solver.box[1] else -math.inf
    )
    return Slopes(float(right), float(top))


def outer_worth(marginals: Marginals, solver: BoxSolver, box: Box, tuning: Tuning) -> Slopes:
    """The inner worth, less the cost of waiting behind the further stock at the sides of `box`."""
    worth = inner_worth(solver, box, tuning)
    ahead1, ahead2 = (
        int(_SURE_SHARE * max(side - line, 0))
        for side, line in zip(box, _inner_lines(solver, box, tuning), strict=True)
    )
    right = marginals.serviceable_cap(ahead1, worth=worth.right)
    if not marginals.good_share:
        return Slopes(right, worth.top)
    return Slopes(right, marginals.return_cap(ahead2, serviceable=marginals.finished(worth.top)))


def highest_slopes(fluid: Fluid, box: Box) -> Slopes:
    """The most that an edge can safely pay.

    At twice this much above the fluid model's prices, it pays to hold stock at a side for good,
    and to sell all supply over it.
    """
    slopes = []
    for stock, holding in enumerate(fluid.holding_costs(fluid.prices)):
        supply = sum(event.rate * max(mean_step(event, stock), 0) for event in fluid.problem.events)
        slopes.append(
            fluid.prices[stock] + (holding * box[stock] / supply / 2 if supply else math.inf)
        )
    return Slopes(*slopes)


def own_slopes(fluid: Fluid, searched: BoxSolver, box: Box, ends_accepting: bool) -> Slopes:
    """The edges of a box that the user chose. They need not overrate, as they prove nothing.

    A return is worth less at the far end of the top, behind all the stock on the shelf. So a top
    that is clear of the searched box pays no more than that.
    """
    assert searched.slopes
    m, (right, top) = fluid.marginals, searched.slopes
    if ends_accepting and box != searched.box:
        return upper_slopes(m, box)
    if box[1] > searched.box[1] and m.good_share:
        top = m.unfinished(m.serviceable_cap(box[0], worth=m.finished(top)))
    return upper_slopes(m, box, Slopes(right, top))


def _inner_lines(solver: BoxSolver, box: Box, tuning: Tuning) -> Box:
    n1, n2 = map(min, solver.box, box)
    return int(tuning.clear_share * n1), n2 * 3 // 4
