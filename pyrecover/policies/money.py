"""Sentences on what a solution earns, and on how sure that is."""

import math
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
    # The bounds have one digit more than the profit, so that they can be seen to hold it.
    last_digit = 1.0 if whole_digits >= digits else 10.0 ** (whole_digits - digits - 1)

    def bound(value: float, outward: int) -> str:
        # Rounding may have carried the profit past a bound, and that figure is then a bound too.
        rounded = math.ceil(outward * value / last_digit) * last_digit
        furthest = outward * max(rounded, outward * float(shown.replace(",", "")))
        return f"{furthest:z,.{max(digits, whole_digits) + 1}g}"

    figure = f"{profit_name(solution.problem.criterion, time_unit)}: {shown}"
    if math.isinf(high):
        return f"{figure}, not certified."
    if not solution.certified and high - low > _WIDEST_USEFUL * abs(solution.profit):
        return f"{figure}, not certified. No rule earns more than {bound(high, +1)}."
    between = f"between {bound(low, -1)} and {bound(high, +1)}"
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
