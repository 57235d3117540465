"""What policy iteration starts from on a new box. Arrays are indexed [x2, x1]."""

import math

import numpy as np

from pyrecover.model.decisions import ACCEPT
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.solver.engines.boxes import box_of, padded, shape_of
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native

# A round of this many passes over these states costs about a step of policy iteration, and counts
# as an iteration. Two rounds usually save three steps.
_PASSES, _NEAR, _ROUNDS = 9, (20, 16), 2
# The boundary is taken to leave this share of a side undisturbed.
_TRUSTED_SHARE = 0.75


def first_values(model: Truncated, box: Box, monitor: Monitor) -> Floats:
    """Rough values near the origin. From zero, the first policies would swing between extremes."""
    values, gain = np.zeros(shape_of((min(box[0], _NEAR[0]), min(box[1], _NEAR[1])))), 0.0
    for _ in range(min(_ROUNDS, monitor.iterations_left)):
        *_, gain = native.line_gauss_seidel(model.compiled, values, gain, _PASSES, 1)
        monitor.advance(1, math.inf)
    return values


def first_policy(actions: Actions, box: Box, accepting: Box | None) -> Actions:
    """`actions` carried out to `box`, with no return accepted beyond the corner `accepting`.

    A slope that overrates makes the policy near it too eager. So a side that grows repeats a line
    of states that lies some way inside the old box.
    """
    sides = zip(box, box_of(actions), strict=True)
    n1, n2 = (new if new <= old else int(_TRUSTED_SHARE * (old + 1)) for new, old in sides)
    policy = padded(actions[: n2 + 1, : n1 + 1], box)
    if accepting:
        x2, x1 = np.ogrid[: box[1] + 1, : box[0] + 1]
        beyond = (x1 >= accepting[0]) | (x2 >= accepting[1]) | (x1 + x2 >= max(accepting))
        policy[beyond] &= ~np.uint8(ACCEPT)
    return policy
