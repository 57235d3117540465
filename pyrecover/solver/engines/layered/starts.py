"""The values and the policy from which policy iteration starts on a new box.

The first box starts from the fluid model. A later box takes over what was solved on the one before,
apart from the states near a boundary that has moved, since that boundary distorted them.
"""

import numpy as np

from pyrecover.model.decisions import ACCEPT, MANUFACTURE, ORDER, REMANUFACTURE
from pyrecover.model.fluid import Fluid
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.solver.engines.boxes import without_edge_artefacts
from pyrecover.solver.engines.layered.iteration import Iteration

# A boundary is taken to leave this share of each side of the box undistorted.
_UNDISTORTED = 0.75


def first_guess(fluid: Fluid, shape: tuple[int, int, int]) -> tuple[Floats, Actions]:
    """The fluid model's linear values, and a base-stock policy.

    That policy is far nearer the optimum than the one that is greedy for those values.
    """
    x2, x1 = np.ogrid[: shape[1], : shape[2]]
    level = max(fluid.base_stock + fluid.supply_level, 1)
    # Returns that displace no dearer supply are wanted only to top up the usual stock.
    disposal = fluid.base_stock + (max(fluid.accept_corner) or shape[1] / 2)
    actions = (x1 + x2 < level) * (MANUFACTURE + ORDER) + (x1 < level) * REMANUFACTURE
    actions += ACCEPT * (x1 + x2 < disposal)
    values = fluid.prices.right * x1 + fluid.prices.top * x2
    return np.full(shape, values, float), np.full(shape, actions, np.uint8)


def carried_over(
    solved: Iteration, fluid: Fluid, box: Box, trusted: Box = (0, 0)
) -> tuple[Floats, Actions]:
    """The undistorted part of a solved box, continued to another box.

    The states within `trusted` are known to be undistorted.
    """
    kept = [
        min(new, max(int(_UNDISTORTED * old), known) if new > old else old)
        for old, new, known in zip(solved.box, box, trusted, strict=True)
    ]
    part = np.s_[:, : kept[1] + 1, : kept[0] + 1]
    beyond = (0, 0), (0, box[1] - kept[1]), (0, box[0] - kept[0])
    values = np.pad(solved.values[part], beyond, mode="edge")
    events, marginals = fluid.problem.events, fluid.marginals
    slopes = solved.slopes or fluid.prices
    # Each further unit is worth less, by the cost of holding it while one more is used up.
    speeds = events.demand.rate, events.remanufacturing.rate
    floors = marginals.least.right, marginals.held.top
    sides = zip(slopes, fluid.holding_costs(slopes), speeds, floors, strict=True)
    for axis, (slope, holding, speed, floor) in enumerate(sides):
        further = np.arange(box[axis] - kept[axis])
        worth = np.maximum(slope - further * (holding / speed if speed else 0), floor)
        np.moveaxis(values, 2 - axis, -1)[..., kept[axis] + 1 :] += np.cumsum(worth)

    actions = solved.actions[part]
    if box != solved.box:
        actions = without_edge_artefacts(actions, marginals)
    return values, np.pad(actions, beyond, mode="edge")
