"""Sentences on what a solution earns, and on how sure that is."""

import math
from collections.abc import Callable
from typing import Protocol

from pyrecover.model.problem import Problem
from pyrecover.text import formats

# A profit is shown to this many digits past those that its bounds share, and to so many at most.
_UNSURE_DIGITS, _MOST_DIGITS = 2, 10
# Bounds that are further apart than this share of the profit tell a planner nothing.
_WIDEST_USEFUL = 0.02
# The smallest share of the profit that is written out.
_LEAST_SHARE = 1e-5


class Earning(Protocol):
    """What these sentences need of a `Solution` or a `Plan`."""

    @property
    def problem(self) -> Problem: ...
    @property
    def profit(self) -> float: ...
    @property
    def profit_bounds(self) -> tuple[float, float]: ...
    @property
    def certified(self) -> bool: ...


def profit_name(criterion: str, time_unit: str | None = None) -> str:
    """What the figure that was maximised is called."""
    if criterion == "discounted":
        return "Discounted profit"
    return f"Profit per {time_unit or 'unit of time'}"


def profit_sentence(solution: Earning, time_unit: str | None = None) -> str:
    """The profit with its bounds. These are rounded outward, so that they still hold."""
    low, high = solution.profit_bounds
    size = max(abs(x) for x in (low, high, solution.profit) if math.isfinite(x)) or 1.0
    whole_digits = math.floor(math.log10(size)) + 1
    spread = min(max((high - low) / size, 10.0**-_MOST_DIGITS), _WIDEST_USEFUL)
    digits = min(max(math.ceil(-math.log10(spread)) + _UNSURE_DIGITS, whole_digits), _MOST_DIGITS)

    shown = f"{solution.profit:,.{max(digits, whole_digits)}g}"
    as_shown = float(shown.replace(",", ""))

    def bound(value: float, rounded: Callable[[float], int]) -> str:
        # Rounding may have carried the profit past a bound, and that figure is then a bound too.
        outward = 1 if rounded is math.ceil else -1
        if outward * solution.profit <= outward * value < outward * as_shown:
            return shown
        # One digit more than the profit, so that the bounds can be seen to hold it.
        last_digit = 10.0 ** (whole_digits - digits - 1)
        if whole_digits >= digits:
            return f"{rounded(value):,}"
        return f"{rounded(value / last_digit) * last_digit:,.{digits + 1}g}"

    name = profit_name(solution.problem.criterion, time_unit)
    figure = f"{name}: {shown}"
    if math.isinf(high):
        return f"{figure}, not certified."
    if not solution.certified and high - low > _WIDEST_USEFUL * abs(solution.profit):
        return f"{figure}, not certified. No rule earns more than {bound(high, math.ceil)}."
    between = f"between {bound(low, math.floor)} and {bound(high, math.ceil)}"
    if solution.certified:
        return f"{figure}, proved to lie {between}."
    return f"{figure}, not certified. The true optimum lies {between}."


def loss_in_words(loss: float, solution: Earning, time_unit: str | None = None) -> str:
    """As in "49.39 of the discounted profit (0.011%)"."""
    name = profit_name(solution.problem.criterion, time_unit).lower()
    share = loss / abs(solution.profit) if solution.profit else math.inf
    if share < _LEAST_SHARE:
        return f"less than {_LEAST_SHARE:.3%} of the {name}"
    percent = f" ({100 * share:,.{2 if share < 0.1 else 4}g}%)" if share < math.inf else ""
    return f"about {formats.rough(loss)} of the {name}{percent}"


def control_sentences(solution: Earning, added: float | None) -> list[str]:
    """What it is worth that lines may idle and stock may be given up, if that is known."""
    problem, (low, high) = solution.problem, solution.profit_bounds
    if added is None or not problem.control:
        return []
    amount = f"{added:,.7g}" if added < 1e6 else f"{added:,.0f}"
    if added <= min(high - low, _LEAST_SHARE * abs(solution.profit)):
        amount = "practically nothing"
    if not problem.instants:
        return [f"Letting the lines idle adds {amount} to that of lines that never stop."]
    choices = "Letting the lines idle and scrapping stock" if problem.lines else "Scrapping stock"
    return [f"{choices} adds {amount} to that."]
