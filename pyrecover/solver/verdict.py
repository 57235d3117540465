"""Judges an answer against the proof: its bounds, and what to warn of."""

from typing import NamedTuple

import numpy as np

from pyrecover.errors import ConvergenceWarning, PyrecoverWarning, TruncationWarning
from pyrecover.model.problem import Actions
from pyrecover.solver.box.truncated import BoxSolution, Truncated, relative_error
from pyrecover.solver.native import native
from pyrecover.solver.options import Options
from pyrecover.solver.unbounded.search import Unbounded

# The bounds are widened by this share of the tolerance, so that they also hold figures that were
# rounded, or found by another solver, to far better than the tolerance.
_PADDING = 0.1


class Verdict(NamedTuple):
    profit_bounds: tuple[float, float]
    converged: bool
    certified: bool
    warnings: tuple[PyrecoverWarning, ...]


def judge(
    estimate: BoxSolution, reference: Unbounded, options: Options, iterations: int
) -> Verdict:
    problem, tol = reference.problem, options.tol
    error = relative_error(problem, estimate.low, estimate.high)
    converged = error <= tol and tol >= np.finfo(float).eps
    scale = problem.gain_scale(reference.gain)
    low, high = reference.low - _PADDING * tol * scale, reference.high + _PADDING * tol * scale
    warnings: list[PyrecoverWarning] = []
    if not converged:
        warnings.append(_not_converged(error, options, iterations))

    agrees = not moves_the_profit(estimate, reference, tol)
    if agrees:
        low, high = min(low, estimate.gain), max(high, estimate.gain)
    proved = high - low <= tol * scale
    if not agrees or (converged and moves_the_curves(estimate, reference)):
        agrees = False
        warnings.append(_spoiled(estimate, reference, options))
    elif converged and not proved:
        warnings.append(_unproved(reference, relative_error(problem, low, high)))
    elif converged and not reference.holds_curves:
        n1, n2 = reference.corner
        warnings.append(
            TruncationWarning(
                f"The profit is proved, but the rule only up to x1 = {n1:,} and x2 = {n2:,}: its "
                'curves reach too far to solve for. "never" means not within the arrays.'
            )
        )
    bounds = problem.profit_of(low), problem.profit_of(high)
    return Verdict(bounds, bool(converged), bool(converged and agrees and proved), tuple(warnings))


def moves_the_profit(estimate: BoxSolution, reference: Unbounded, tol: float) -> bool:
    """Whether the box's own optimum, wherever in its span, is off by more than half of `tol`."""
    allowed = tol / 2 * reference.problem.gain_scale(reference.gain)
    return estimate.high < reference.low - allowed or estimate.low > reference.high + allowed


def moves_the_curves(estimate: BoxSolution, reference: Unbounded) -> bool:
    """Whether the box changes a decision near the curves. A loose solve cannot tell."""
    if (
        not reference.is_exact
        or relative_error(reference.problem, estimate.low, estimate.high) > 1e-8
    ):
        return False
    corners = zip(estimate.box, reference.corner, reference.curve_corner, strict=True)
    columns, rows = (min(sides) + 1 for sides in corners)
    near = np.s_[:rows, :columns]
    changed = estimate.actions[near] ^ reference.actions[near]
    return bool(changed.any() and (changed & ~_near_ties(reference)[near]).any())


def _near_ties(reference: Unbounded) -> Actions:
    """The bits of the decisions that are too close to call."""
    model = Truncated(reference.problem, "linear", "linear")
    margin = 1000 * reference.problem.tie + reference.value_error
    bold, timid = np.empty_like(reference.actions), np.empty_like(reference.actions)
    native.improve(model.compiled_with(-margin), reference.values, 0.0, bold, None, 1)
    native.improve(model.compiled_with(margin), reference.values, 0.0, timid, None, 1)
    return bold ^ timid


def _not_converged(error: float, options: Options, iterations: int) -> ConvergenceWarning:
    if iterations == options.max_iterations:
        cause = f"It reached max_iterations ({iterations:,}): raise that, or leave it out."
    elif options.boundary == "linear" and error > 1e-6:
        cause = 'The linear edge rule is unstable here: use boundary="auto".'
    else:
        cause = "Rounding error allows no better for these parameters and this box: raise tol."
    return ConvergenceWarning(
        f"The solve stopped at a relative error of {error:.1e}, short of tol ({options.tol:g}). "
        f"{cause}"
    )


def _spoiled(estimate: BoxSolution, reference: Unbounded, options: Options) -> TruncationWarning:
    problem = reference.problem
    if moves_the_profit(estimate, reference, options.tol):
        effect = (
            f"gives a profit of {problem.profit_of(estimate.gain):,.10g}, where the unbounded "
            f"problem has {problem.profit_of(reference.gain):,.10g}"
        )
    else:
        effect = "changes the rule near its curves"
    n1, n2 = (max(sides) for sides in zip(estimate.box, reference.box, strict=True))
    edge = "" if options.boundary == "auto" else ' with boundary="auto"'
    return TruncationWarning(
        f"The edge of the box {effect}. Use truncation=({n1}, {n2}){edge}, or leave both "
        "options out."
    )


def _unproved(reference: Unbounded, error: float) -> PyrecoverWarning:
    found = f"The profit is proved only to a relative error of {error:.1e}."
    if reference.is_exact:
        return ConvergenceWarning(f"{found} Rounding error allows no better: raise tol.")
    n1, n2 = reference.box
    return TruncationWarning(
        f"{found} The search for a box stopped at ({n1}, {n2}), and the edge may have moved the "
        "rule. Give a larger box as truncation=(n1, n2), or count the product in lots."
    )
