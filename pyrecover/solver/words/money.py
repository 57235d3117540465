"""What a rule earns, and how sure that is."""

import math

from pyrecover.solver.words.limits import Solved

# The bounds get one digit more than the profit, so that they can be seen to hold it.
_PROFIT_DIGITS, _BOUND_DIGITS = 10, 11


def profit_name(criterion: str, time_unit: str | None = None) -> str:
    """What the figure that was maximised is called."""
    if criterion == "discounted":
        return "Discounted profit"
    return f"Profit per {time_unit or 'unit of time'}"


def profit_sentence(solution: Solved, time_unit: str | None = None) -> str:
    """The profit with its bounds. These are rounded outward, so that they still hold."""
    low, high = solution.profit_bounds
    size = max(abs(low), abs(high))
    if 0 < size < math.inf:
        last_digit = 10.0 ** (math.floor(math.log10(size)) + 1 - _BOUND_DIGITS)
        low = math.floor(low / last_digit) * last_digit
        high = math.ceil(high / last_digit) * last_digit
    name = profit_name(solution.problem.criterion, time_unit)
    figure = f"{name}: {solution.profit:,.{_PROFIT_DIGITS}g}"
    between = f"between {low:,.{_BOUND_DIGITS}g} and {high:,.{_BOUND_DIGITS}g}"
    if solution.certified:
        return f"{figure}, proved to lie {between}."
    if math.isinf(low) and math.isinf(high):
        return f"{figure}, not certified."
    return f"{figure}, not certified. The true optimum lies {between}."


def control_sentence(added: float | None) -> str:
    """What it is worth that lines may idle."""
    if added is None:
        return "Lines that never stop have no finite or certain profit to compare this with."
    return f"Letting the lines idle adds {added:,.7g} to that of lines that never stop."
