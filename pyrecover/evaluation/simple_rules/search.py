"""The peak of a function of whole numbers, in few calls."""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import product

_GOLDEN = (3 - math.sqrt(5)) / 2


def peak(score: Callable[[int], float], start: int, step: int = 1) -> int:
    """The k ≥ 0 at which `score`, which rises and then falls, is highest.

    `score` may be -inf from some k on. The search begins within `step` of `start`.
    """
    height = cache(lambda k: score(k) if k >= 0 else -math.inf)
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

    widths = [math.inf, math.inf]
    while high - low > 2:
        trial = _next_trial(height, low, best, high, is_stalling=2 * (high - low) > widths[-2])
        widths.append(high - low)
        if height(trial) > height(best):
            best, trial = trial, best
        low, high = (trial, high) if trial < best else (low, trial)
    return best


def peak_of_two(
    score: Callable[[int, int], float], start: tuple[int, int], step: int = 1
) -> tuple[int, int]:
    """A pair that no change of one number, and none of its eight neighbours, improves on."""
    score = cache(score)
    a, b = start
    while True:
        a = peak(partial(lambda b, a: score(a, b), b), a, step)
        b = peak(partial(score, a), b, step)
        around = product((a, a + 1, max(a - 1, 0)), (b, b + 1, max(b - 1, 0)))
        better = next((pair for pair in around if score(*pair) > score(a, b)), None)
        if better is None:
            return a, b
        (a, b), step = better, 1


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
