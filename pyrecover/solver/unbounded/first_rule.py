"""The rule with which policy iteration starts on a larger box. Arrays are indexed [x2, x1]."""

import numpy as np

from pyrecover.model.decisions import ACCEPT
from pyrecover.model.problem import Actions, Box
from pyrecover.solver.box.truncated import padded, shape_of

_BITS_SET = np.array([bin(bits).count("1") for bits in range(8)], np.uint8)


def first_rule(actions: Actions, box: Box, accepting: Box | None = None) -> Actions:
    """`actions` carried out to `box`, with no return accepted beyond the corner `accepting`.

    An edge that overrates makes the rule beside it too eager. So each side that grows repeats the
    most passive line of its outer half.
    """
    rows, columns = shape_of(box)
    known = actions[:rows, :columns]
    if columns > known.shape[1]:
        known = known[:, : _most_passive(_BITS_SET[known].sum(axis=0)) + 1]
    if rows > len(known):
        known = known[: _most_passive((known & ACCEPT).sum(axis=1)) + 1]
    rule = padded(known, box)
    if accepting:
        x2, x1 = np.ogrid[:rows, :columns]
        beyond = (x1 >= accepting[0]) | (x2 >= accepting[1]) | (x1 + x2 >= max(accepting))
        rule[beyond] &= ~np.uint8(ACCEPT)
    return rule


def _most_passive(activity: np.ndarray) -> int:
    """The last line in the outer half that has the least activity, leaving out the edge itself."""
    inner = activity[len(activity) // 2 : -1]
    return len(activity) - 2 - int(inner[::-1].argmin()) if len(inner) else len(activity) - 1
