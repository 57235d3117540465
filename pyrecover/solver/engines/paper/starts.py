"""What policy iteration starts from on a new box. Arrays are indexed [x2, x1]."""

import math

import numpy as np

from pyrecover.model.decisions import ACCEPT, REMANUFACTURE
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.solver.engines.boxes import padded, shape_of
from pyrecover.solver.engines.paper.truncated import Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native

# A round of this many passes over these states costs about a step of policy iteration, and counts
# as an iteration. Two rounds usually save three steps.
_PASSES, _NEAR, _ROUNDS = 12, (20, 16), 2
# Of the rows below the first in which the line runs right up to the side, this share is trusted.
_SOUND_SHARE = 0.75
_BITS_SET = np.array([bin(bits).count("1") for bits in range(8)], np.uint8)


def first_values(model: Truncated, box: Box, monitor: Monitor) -> Floats:
    """Rough values near the origin. From zero, the first policies would swing between extremes."""
    values, gain = np.zeros(shape_of((min(box[0], _NEAR[0]), min(box[1], _NEAR[1])))), 0.0
    for _ in range(min(_ROUNDS, monitor.iterations_left)):
        *_, gain = native.line_gauss_seidel(model.compiled, values, gain, _PASSES, 1)
        monitor.advance(1, math.inf)
    return values


def first_policy(actions: Actions, box: Box, accepting: Box | None, holds_back: bool) -> Actions:
    """`actions` carried out to `box`, with no return accepted beyond the corner `accepting`.

    A slope that overrates makes the policy near it too eager. So each side that grows repeats the
    most passive line of its outer half. If the remanufacturing line `holds_back`, a row in which it
    never idles is only exploiting the slope, and takes the lines' decisions of a row below it.
    """
    rows, columns = shape_of(box)
    known = actions[:rows, :columns]
    if holds_back:
        never_idles = (known & REMANUFACTURE).all(axis=1)
        if (sound := int(_SOUND_SHARE * never_idles.argmax())) > 0:
            known = known.copy()
            known[sound:] = known[sound:] & ACCEPT | known[sound] & ~np.uint8(ACCEPT)
    if columns > known.shape[1]:
        known = known[:, : _most_passive(_BITS_SET[known].sum(axis=0)) + 1]
    if rows > len(known):
        known = known[: _most_passive((known & ACCEPT).sum(axis=1)) + 1]
    policy = padded(known, box)
    if accepting:
        x2, x1 = np.ogrid[:rows, :columns]
        beyond = (x1 >= accepting[0]) | (x2 >= accepting[1]) | (x1 + x2 >= max(accepting))
        policy[beyond] &= ~np.uint8(ACCEPT)
    return policy


def _most_passive(activity: np.ndarray) -> int:
    """The last line in the outer half that has the least activity, leaving out the edge itself."""
    inner = activity[len(activity) // 2 : -1]
    return len(activity) - 2 - int(inner[::-1].argmin()) if len(inner) else len(activity) - 1
