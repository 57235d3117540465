"""What needs a planner's attention, as against what is only for the record."""

from typing import NamedTuple, Protocol

from pyrecover.errors import PyrecoverWarning
from pyrecover.model.decisions import LINES, Line
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

# Bounds this close, as a share of the profit, are tighter than anyone knows a demand rate.
_CLOSE_BOUNDS = 0.02
# A year of lumpy but steady orders can fill several points less than the promise by chance alone.
_SHORTFALL = 0.1
# Idling that would add this share to the profit is more likely forgotten than impossible.
_WORTH_IDLING = 0.05
# The gain from idling is read to two or three digits.
_IDLING_TOL = 1e-5


class Answer(Protocol):
    """A `Solution` or a `Plan`."""

    @property
    def profit(self) -> float: ...
    @property
    def profit_bounds(self) -> tuple[float, float]: ...
    @property
    def pack(self) -> int: ...
    @property
    def warnings(self) -> tuple[PyrecoverWarning, ...]: ...


class Idling(NamedTuple):
    #: The lines that never stop.
    lines: list[Line]
    #: What letting them idle would add, by the criterion, and as a steady amount per unit of time.
    adds: float
    adds_rate: float
    is_large: bool


def sorted_warnings(answer: Answer) -> tuple[list[str], list[str]]:
    """Its warnings as concerns, or as footnotes if it is sound and only lacks a tight proof."""
    low, high = answer.profit_bounds
    is_close = low <= answer.profit <= high and high - low <= _CLOSE_BOUNDS * abs(answer.profit)
    is_sound = getattr(answer, "converged", True) and (answer.pack > 1 or is_close)
    concerns, footnotes = list[str](), list[str]()
    for warning in answer.warnings:
        # A plain warning is about the product, and the narrower kinds about the solver's accuracy.
        is_footnote = is_sound and type(warning) is not PyrecoverWarning
        (footnotes if is_footnote else concerns).append(str(warning))
    return concerns, footnotes


def shortfall_on_log(filled: float | None, promised: float | None) -> list[str]:
    """A sentence, if the rule would have served the log far worse than the model promises."""
    if filled is None or promised is None or promised - filled < _SHORTFALL:
        return []
    return [
        f"On its own log the rule would have filled only {filled:.0%} of demand, where steady "
        f"rates promise {promised:.0%}. A season or a few large orders may need a forecast."
    ]


def idling_gain(solution: Solution) -> Idling | None:
    """None if every line that has work may idle already."""
    params = solution.params
    rates = params.manufacturing_rate, params.return_rate and params.remanufacturing_rate
    working = [line for line, rate in zip(LINES, rates, strict=True) if rate]
    if not (lines := [line for line in working if line not in solution.control]):
        return None
    free = solve_quietly(
        params,
        criterion=solution.criterion,
        control=(*solution.control, *lines),
        truncation="operating",
        tol=_IDLING_TOL,
        threads=1,
    )
    adds = free.profit - solution.profit
    adds = adds if adds > _IDLING_TOL * abs(free.profit) else 0.0
    rate = adds * (solution.problem.alpha or 1)
    return Idling(lines, adds, rate, is_worth_idling(adds, solution.profit))


def is_worth_idling(adds: float, profit: float) -> bool:
    return adds > _WORTH_IDLING * abs(profit)
