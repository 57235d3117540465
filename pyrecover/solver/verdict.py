"""Judges an answer against the proof: its bounds, and what to warn of."""

import sys
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from pyrecover.errors import ConvergenceWarning, PyrecoverWarning, TruncationWarning
from pyrecover.model.problem import Box, Problem
from pyrecover.solver.engines.boxes import relative_error
from pyrecover.solver.options import Options

# The bounds are widened by this share of the tolerance, so that they also hold figures that were
# rounded, or found by another solver, to far better than the tolerance.
_PADDING = 0.1
_BEYOND_ROUNDING = 1e-6  # a relative error that rounding does not explain

TOO_FAR = "Stock goes further than that, and too far to solve for. Count the product in lots."
STOPPED = "The search reached max_iterations: raise that, or leave it out."


class Bounded(Protocol):
    """A gain that was found on a box, and bounds on it."""

    @property
    def gain(self) -> float: ...
    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...
    @property
    def box(self) -> Box: ...


class Proved(Bounded, Protocol):
    """The same for the problem without limits."""

    @property
    def problem(self) -> Problem: ...
    @property
    def is_exact(self) -> bool: ...


@dataclass(frozen=True)
class RuleFindings:
    """What a comparison of the two rules has shown."""

    #: What the edge of the box does to the rule, as a clause. None if it does nothing.
    spoilt: str | None
    #: The states up to which the rule is proved, and why that is less than was asked, if it is.
    window: Box
    short: str | None


class Verdict(NamedTuple):
    profit_bounds: tuple[float, float]
    converged: bool
    certified: bool
    warnings: tuple[PyrecoverWarning, ...]


def verdict_on(
    solved: Bounded, reference: Proved, rule: RuleFindings, options: Options, iterations: int
) -> Verdict:
    problem, tol = reference.problem, options.tol
    error = relative_error(problem, solved.low, solved.high)
    converged = error <= tol and tol >= sys.float_info.epsilon
    scale = problem.gain_scale(reference.gain)
    low, high = reference.low - _PADDING * tol * scale, reference.high + _PADDING * tol * scale
    warnings: list[PyrecoverWarning] = []
    if not converged:
        warnings.append(_not_converged(error, options, iterations))

    if moves_the_profit(solved, reference, tol):
        effect: str | None = (
            f"gives a profit of {problem.profit_of(solved.gain):,.10g}, where the unbounded "
            f"problem has {problem.profit_of(reference.gain):,.10g}"
        )
    else:
        effect = rule.spoilt if converged else None
        low, high = min(low, solved.gain), max(high, solved.gain)
    proved = high - low <= tol * scale
    if effect:
        warnings.append(_spoiled(effect, solved, reference, options))
    elif converged and not proved:
        warnings.append(_unproved(reference, relative_error(problem, low, high)))
    elif converged and rule.short:
        n1, n2 = rule.window
        found = f"The profit is proved, but the rule only up to x1 = {n1:,} and x2 = {n2:,}."
        warnings.append(TruncationWarning(f"{found} {rule.short}"))
    bounds = problem.profit_of(low), problem.profit_of(high)
    return Verdict(
        bounds, bool(converged), bool(converged and proved and not effect), tuple(warnings)
    )


def moves_the_profit(solved: Bounded, reference: Proved, tol: float) -> bool:
    """Whether the box's own optimum, wherever in its span, is off by more than half of `tol`."""
    allowed = tol / 2 * reference.problem.gain_scale(reference.gain)
    return solved.high < reference.low - allowed or solved.low > reference.high + allowed


def _not_converged(error: float, options: Options, iterations: int) -> ConvergenceWarning:
    if iterations == options.max_iterations:
        cause = f"It reached max_iterations ({iterations:,}): raise that, or leave it out."
    elif options.boundary == "linear" and error > _BEYOND_ROUNDING:
        cause = 'The linear edge rule is unstable here: use boundary="auto".'
    else:
        cause = "Rounding error allows no better for these parameters and this box: raise tol."
    return ConvergenceWarning(
        f"The solve stopped at a relative error of {error:.1e}, short of tol ({options.tol:g}). "
        f"{cause}"
    )


def _spoiled(
    effect: str, solved: Bounded, reference: Proved, options: Options
) -> TruncationWarning:
    n1, n2 = (max(sides) for sides in zip(solved.box, reference.box, strict=True))
    edge = "" if options.boundary == "auto" else ' with boundary="auto"'
    return TruncationWarning(
        f"The edge of the box {effect}. Use truncation=({n1}, {n2}){edge}, or leave both "
        "options out."
    )


def _unproved(reference: Proved, error: float) -> PyrecoverWarning:
    found = f"The profit is proved only to a relative error of {error:.1e}."
    if reference.is_exact:
        return ConvergenceWarning(f"{found} Rounding error allows no better: raise tol.")
    n1, n2 = reference.box
    return TruncationWarning(
        f"{found} The search for a box stopped at ({n1}, {n2}), and the edge may have moved the "
        "rule. Give a larger box as truncation=(n1, n2), or count the product in lots."
    )
