"""Closed forms for a single stock that rises and falls at steady rates, like a simple queue.

The search for a box uses them to guess how far each stock strays.
"""

import math

# A queue's limit is found to within this factor.
_STEP = 1.05
# Two extreme loads have simpler formulas. One is so light that the limit is this many mean queues
# long. The other is so near 1 that its powers differ by no more than this share.
_CLEARLY_LIGHT, _NEARLY_FULL = 100.0, 0.01


def best_limit(arriving: float, leaving: float, holding_cost: float, gain: float) -> float:
    """The best limit on a queue, to the next power of `_STEP`, if each that is let in earns `gain`.

    This is Naor's threshold. With load ρ, it is the n at which Σ (n − k)·ρᵏ over k < n reaches
    gain · leaving / holding_cost.
    """
    if min(arriving, leaving, holding_cost, gain) <= 0:
        return math.inf
    target, load = gain * leaving / holding_cost, arriving / leaving
    if load < 1 and target * (1 - load) ** 2 > _CLEARLY_LIGHT:
        return target * (1 - load)
    n = 1.0
    while True:
        if abs(1 - load) * n < _NEARLY_FULL:
            total = n * (n + 1) / 2
        else:
            total = (n * (1 - load) - load * (1 - load**n)) / (1 - load) ** 2
        if total >= target:
            return n
        n *= _STEP


def mean_excursion(up: float, up_batch: float, down: float, down_batch: float) -> float:
    """The mean height of a stock that rises and falls by these rates of units, in such batches."""
    if not up or up >= down:
        return math.inf if up else 0.0
    rises, falls = up / up_batch, down / down_batch
    ratio = (falls + rises * (1 - 1 / down_batch)) / (rises + falls * (1 - 1 / up_batch))
    return 1 / math.log(ratio) if ratio > 1 else math.inf


def climb_decay(up: float, down: float, alpha: float) -> float:
    """−log of the discounted chance that a walk in single steps ever gets one step higher."""
    if up == 0:
        return math.inf
    root = math.sqrt((up - down) ** 2 + alpha * (alpha + 2 * (up + down)))
    return math.log((alpha + up + down + root) / (2 * up))
