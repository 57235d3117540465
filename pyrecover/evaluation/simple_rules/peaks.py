"""The peak of a function of several whole numbers, in few calls."""

import math
from collections.abc import Callable
from functools import partial
from itertools import combinations, cycle, product
from typing import TypeAlias

from pyrecover.solver.peak import peak

#: The numbers of a rule. None is no limit.
Limits: TypeAlias = tuple[int | None, ...]
Score: TypeAlias = Callable[[Limits], float]
#: Which numbers move, and each by how much.
_Steps: TypeAlias = tuple[tuple[int, int], ...]

# A start is taken to be off by about one part in this many.
_FIRST_STEPS_A_LIMIT = 64
# An interaction is measured on one side only, and may be this many times as strong on another.
_INTERACTION_MARGIN = 2


def climb(score: Score, start: Limits) -> Limits:
    """Limits that no change of one number improves on. A None stays as it is."""
    limits, numbers = start, [axis for axis, limit in enumerate(start) if limit is not None]
    unchanged = 0
    for turn, axis in enumerate(cycle(numbers)):
        if unchanged == len(numbers):
            break
        now = limits[axis] or 0
        step = 1 + now // _FIRST_STEPS_A_LIMIT if turn < len(numbers) else 1
        best = peak(partial(_score_with, score, limits, axis), now, step)
        unchanged = unchanged + 1 if best == now else 1
        limits = with_limit(limits, axis, best)
    return limits


def along_a_ridge(score: Score, limits: Limits, axes: list[int], *, try_all: bool) -> Limits:
    """Better limits, if moving two of `axes` together finds any.

    Unless `try_all`, one diagonal of each pair shows how the two interact, and the other three are
    tried only if that promises a gain.
    """
    here = score(limits)

    def gain(*steps: tuple[int, int]) -> float:
        moved = _moved(limits, steps, 1)
        return -math.inf if moved is None else score(moved) - here

    for a, b in combinations(axes, 2):
        interaction = gain((a, 1), (b, 1)) - gain((a, 1)) - gain((b, 1))
        for i, j in product((1, -1), repeat=2):
            steps = (a, i), (b, j)
            promised = gain((a, i)) + gain((b, j)) + _INTERACTION_MARGIN * i * j * interaction
            if (try_all or not promised <= 0) and gain(*steps) > 0:
                far = peak(partial(_score_along, score, limits, steps), 1)
                return _moved(limits, steps, far) or limits
    return limits


def with_limit(limits: Limits, axis: int, limit: int | None) -> Limits:
    return (*limits[:axis], limit, *limits[axis + 1 :])


def _score_with(score: Score, limits: Limits, axis: int, limit: int) -> float:
    return score(with_limit(limits, axis, limit))


def _score_along(score: Score, limits: Limits, steps: _Steps, count: int) -> float:
    moved = _moved(limits, steps, count)
    return -math.inf if moved is None else score(moved)


def _moved(limits: Limits, steps: _Steps, count: int) -> Limits | None:
    """The limits after `count` such steps, unless one would be negative."""
    for axis, step in steps:
        limit = (limits[axis] or 0) + count * step
        if limit < 0:
            return None
        limits = with_limit(limits, axis, limit)
    return limits
