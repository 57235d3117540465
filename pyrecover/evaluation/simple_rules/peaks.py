"""The peak of a function of whole numbers, in few calls."""

import math
from collections.abc import Callable
from functools import partial
from itertools import combinations, cycle, product
from typing import TypeAlias

#: The numbers of a rule. None is no limit.
Limits: TypeAlias = tuple[int | None, ...]
Score: TypeAlias = Callable[[Limits], float]
#: Which numbers move, and each by how much.
_Steps: TypeAlias = tuple[tuple[int, int], ...]

_GOLDEN = (3 - math.sqrt(5)) / 2
# A start is taken to be off by about one part in this many.
_FIRST_STEPS_A_LIMIT = 64
# An interaction is measured on one side only, and may be this many times as strong on another.
_BENEFIT_OF_DOUBT = 2


def peak(score: Callable[[int], float], start: int, step: int = 1) -> int:
    """The k ≥ 0 at which `score`, which rises and then falls, is highest.

    `score` may be -inf from some k on. The search begins within `step` of `start`.
    """
    heights = {-1: -math.inf}

    def height(k: int) -> float:
        if k not in heights:
            heights[k] = score(k)
        return heights[k]

    best = start
    while best > 0 and height(best) == -math.inf:
        best //= 2
    if height(best) == -math.inf:
        return 0

    low, high = max(best - step, -1), best + step
    while height(low) > height(best):
        step *= 2
        low, best, high = max(low - step, -1), low, best
    while height(high) > height(best):
        step *= 2
        low, best, high = best, high, high + step

    # Parabolas are stalling if two trials have not halved the bracket.
    widths = [math.inf, math.inf]
    while high - low > 2:
        trial = _next_trial(height, low, best, high, is_stalling=2 * (high - low) > widths[-2])
        widths.append(high - low)
        if height(trial) > height(best):
            best, trial = trial, best
        low, high = (trial, high) if trial < best else (low, trial)
    return best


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
            promised = gain((a, i)) + gain((b, j)) + _BENEFIT_OF_DOUBT * i * j * interaction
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


def _next_trial(
    height: Callable[[int], float], low: int, best: int, high: int, is_stalling: bool
) -> int:
    """The top of the parabola through three points or, failing that, the golden section."""
    left, right = best - low, high - best
    wider_side = right if right > left else -left
    fall_left, fall_right = height(best) - height(low), height(best) - height(high)
    bend = fall_left * right + fall_right * left
    if 0 < bend < math.inf:
        move = round((fall_left * right**2 - fall_right * left**2) / (2 * bend))
        if not is_stalling or abs(move) <= 1:
            trial = best + (move or (1 if wider_side > 0 else -1))
            if low < trial < high and (not is_stalling or min(left, right) > 1):
                return trial
    return best + round(_GOLDEN * wider_side)
