"""What policy iteration starts from on a new box."""

import numpy as np

from pyrecover.model.decisions import ACCEPT, MANUFACTURE, ORDER, REMANUFACTURE
from pyrecover.model.fluid import Fluid
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.solver.engines.boxes import without_edge_artefacts
from pyrecover.solver.engines.interface import BoxSolver

# An edge is taken to leave this share of its side undisturbed.
_CLEAR = 0.75
# The fall in a return's worth is measured over one part in this many of those rows.
_FALL_MEASURED_OVER = 4


def first_guess(fluid: Fluid, shape: tuple[int, int, int]) -> tuple[Floats, Actions]:
    """The fluid model's values, and a base-stock rule, which is far nearer the best than theirs."""
    x2, x1 = np.ogrid[: shape[1], : shape[2]]
    level = max(fluid.base_stock + fluid.supply_level, 1)
    # Returns that displace no dearer supply are wanted only to top up the usual stock.
    disposal = fluid.base_stock + (max(fluid.accept_corner) or shape[1] / 2)
    rule = (x1 + x2 < level) * (MANUFACTURE + ORDER) + (x1 < level) * REMANUFACTURE
    rule += ACCEPT * (x1 + x2 < disposal)
    values = fluid.prices.right * x1 + fluid.prices.top * x2
    return (
        np.broadcast_to(values, shape).astype(float, "C"),
        np.broadcast_to(rule, shape).astype(np.uint8, "C"),
    )


def stretched(values: Floats, shape: tuple[int, ...]) -> Floats:
    """One layer of values in every layer, cut off or continued as at its border."""
    rows, columns = (np.arange(side) for side in shape[1:])
    plane = values[0].take(rows, 0, mode="clip").take(columns, 1, mode="clip")
    return np.broadcast_to(plane, shape).copy()


def carried_over(
    solved: BoxSolver, fluid: Fluid, box: Box, calm: Box = (0, 0), accepting: Box | None = None
) -> tuple[Floats, Actions]:
    """The undisturbed part of a solved box, continued to another. `calm` is known to be so."""
    kept = [
        min(new, max(int(_CLEAR * old), known) if new > old else old)
        for old, new, known in zip(solved.box, box, calm, strict=True)
    ]
    part = np.s_[:, : kept[1] + 1, : kept[0] + 1]
    beyond = (0, 0), (0, box[1] - kept[1]), (0, box[0] - kept[0])
    values = np.pad(solved.values[part], beyond, mode="edge")
    events, marginals = fluid.problem.events, fluid.marginals
    slopes = solved.slopes or fluid.prices
    # Each further unit is worth less by the cost of holding it while one more is used up.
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
    actions = np.pad(actions, beyond, mode="edge")
    # Rows in which no return is accepted are far cheaper to solve, so end the accept region early.
    if accepting:
        x2, x1 = np.ogrid[: box[1] + 1, : box[0] + 1]
        actions[:, x1 * accepting[1] + x2 * accepting[0] >= np.prod(accepting)] &= 0xFF ^ ACCEPT
    elif marginals.held.top <= marginals.salvage and (back := kept[1] // _FALL_MEASURED_OVER):
        row = kept[1]
        before, last = (values[:, [x2]] - values[:, [x2 - 1]] for x2 in (row - back, row))
        further = np.arange(1, box[1] - row + 1)[:, None]
        worth = last - np.maximum(before - last, 0) / back * further
        actions[:, row + 1 :][worth <= marginals.salvage] &= 0xFF ^ ACCEPT
    return values, actions
