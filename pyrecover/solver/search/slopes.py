"""The choice of slopes: the values assumed for units that pass the sides of a box.

The upper bound needs slopes that overrate the states outside the box. Any slopes give a valid
bound once the boundary check (`solver.proof`) has added its excess. But a slope that is too low
has a large excess, and one that is too high rewards the policy for pushing stock over the side.
Either keeps the bounds apart, so the best slope is about the true marginal value at that side.
"""

import math

from pyrecover.model.decisions import RETURNS, SERVICEABLE
from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import Marginals, Slopes, mean_step
from pyrecover.model.problem import Box
from pyrecover.solver.engines import BoxSolver
from pyrecover.solver.proof import marginal_values

# To stay on the high side, a marginal value is taken to fall over only this share of a distance.
_SURE_SHARE = 0.9


def upper_slopes(marginals: Marginals, box: Box, wanted: Slopes | None = None) -> Slopes:
    """The slopes nearest to `wanted`, by default the costs, that the proof allows on `box`."""
    right, top = wanted or marginals.costs
    # A cap that is only an estimate is taken further in, which leaves the check some room.
    n1 = box[0] if marginals.caps_hold[0] else box[0] // 2
    n2 = box[1] if marginals.caps_hold[1] else box[1] // 2
    cap = marginals.serviceable_cap(n1)
    right = min(right, cap if cap > -math.inf else marginals.sale)
    top = min(top, marginals.return_cap(n2))
    return Slopes(max(right, marginals.least.right), max(top, marginals.least.top))


def measured_slopes(
    solver: BoxSolver, box: Box, most: Slopes, m: Marginals | None = None
) -> Slopes:
    """The highest marginal values well inside each side of `box`, but no more than `most`.

    They are read three quarters of the way out, where the boundary has little effect. Given the
    bounds `m`, they are lowered by the cost of waiting behind the stock from there to the side.
    """
    x1, x2 = (min(sides) * 3 // 4 for sides in zip(solver.box, box, strict=True))
    after_sale = solver.values_after(solver.problem.events.demand)
    right = float(marginal_values(after_sale, SERVICEABLE, min(x1 + 1, solver.box[0])).max())
    top = -math.inf
    if solver.box[1]:
        top = float(marginal_values(solver.values_after(None), RETURNS, x2 + 1).max())
    if m:
        right = m.serviceable_cap(int(_SURE_SHARE * (box[0] - x1)), worth=right)
    if m and m.good_share:
        top = m.return_cap(int(_SURE_SHARE * (box[1] - x2)), serviceable=m.finished(top))
    return Slopes(min(right, most.right), min(top, most.top))


def highest_slopes(fluid: Fluid, box: Box) -> Slopes:
    """The highest slopes that a policy cannot exploit.

    At twice this much above the fluid model's prices, it would pay to hold a stock at its side of
    the box for ever, and to send all supply over it.
    """
    slopes = []
    for stock, holding in enumerate(fluid.holding_costs(fluid.prices)):
        supply = sum(event.rate * max(mean_step(event, stock), 0) for event in fluid.problem.events)
        premium = holding * box[stock] / supply / 2 if supply else math.inf
        slopes.append(fluid.prices[stock] + premium)
    return Slopes(*slopes)


def own_slopes(fluid: Fluid, searched: BoxSolver, box: Box, ends_accepting: bool) -> Slopes:
    """The slopes for a box that the user chose, given the last box of the search.

    They need not overrate, since they prove nothing. A return at the far end of the top waits
    behind all the stock on the shelf, so a top above the searched box pays no more than that.
    """
    assert searched.slopes
    m, (right, top) = fluid.marginals, searched.slopes
    if ends_accepting and box != searched.box:
        return upper_slopes(m, box)
    if box[1] > searched.box[1] and m.good_share:
        top = m.unfinished(m.serviceable_cap(box[0], worth=m.finished(top)))
    return upper_slopes(m, box, Slopes(right, top))
