"""The peak of a function of one whole number, in few calls."""

import math
from collections.abc import Callable

# Golden-section search places each trial this far into the wider side of its bracket.
_GOLDEN = (3 - math.sqrt(5)) / 2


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
