"""Judges an answer against the proof: its bounds, and what to warn of."""

from typing import NamedTuple

import numpy as np

from pyrecover.errors import ConvergenceWarning, PyrecoverWarning, TruncationWarning
from pyrecover.model.decisions import RETURNS
from pyrecover.model.problem import Actions
from pyrecover.solver.box.truncated import BoxSolution, Truncated, relative_error
from pyrecover.solver.native import native
from pyrecover.solver.options import Options
from pyrecover.solver.unbounded.window import Stop, Unbounded

# The bounds are widened by this share of the tolerance, so that they also hold figures that were
# rounded, or found by another solver, to far better than the tolerance.
_PADDING = 0.1
_TELLS_DECISIONS = 1e-8  # a solve with a larger relative error may get close decisions wrong
_NEAR_TIE = 1000  # ties: decisions this close can differ between two sound solves
_BEYOND_ROUNDING = 1e-6  # a relative error that rounding does not explain


class Verdict(NamedTuple):
    profit_bounds: tuple[float, float]
    converged: bool
    certified: bool
    warnings: tuple[PyrecoverWarning, ...]


def judge(solved: BoxSolution, reference: Unbounded, options: Options, iterations: int) -> Verdict:
    problem, tol = reference.problem, options.tol
    error = relative_error(problem, solved.low, solved.high)
    converged = error <= tol and tol >= np.finfo(float).eps
    scale = problem.gain_scale(reference.gain)
    low, high = reference.low - _PADDING * tol * scale, reference.high + _PADDING * tol * scale
    warnings: list[PyrecoverWarning] = []
    if not converged:
        warnings.append(_not_converged(error, options, iterations))

    is_operating = options.truncation == "operating"
    agrees = not moves_the_profit(solved, reference, tol)
    if agrees:
        low, high = min(low, solved.gain), max(high, solved.gain)
    proved = high - low <= tol * scale
    changes_the_rule = moves_the_curves(solved, reference) or _cuts_a_curve(solved, reference)
    if not agrees or (converged and changes_the_rule):
        agrees = False
        warnings.append(_spoiled(solved, reference, options))
    elif converged and not proved:
        warnings.append(_unproved(reference, relative_error(problem, low, high)))
    elif converged and not (reference.holds_range if is_operating else reference.holds_curves):
        warnings.append(_cut_short(reference, is_operating))
    bounds = problem.profit_of(low), problem.profit_of(high)
    return Verdict(bounds, bool(converged), bool(converged and agrees and proved), tuple(warnings))


def moves_the_profit(solved: BoxSolution, reference: Unbounded, tol: float) -> bool:
    """Whether the box's own optimum, wherever in its span, is off by more than half of `tol`."""
    allowed = tol / 2 * reference.problem.gain_scale(reference.gain)
    return solved.high < reference.low - allowed or solved.low > reference.high + allowed


def moves_the_curves(solved: BoxSolution, reference: Unbounded) -> bool:
    """Whether the box changes a decision near the curves. A loose solve cannot tell."""
    if (
        solved.actions is reference.actions
        or not reference.is_exact
        or relative_error(reference.problem, solved.low, solved.high) > _TELLS_DECISIONS
    ):
        return False
    corners = zip(solved.box, reference.corner, reference.curve_corner, strict=True)
    columns, rows = (min(sides) + 1 for sides in corners)
    near = np.s_[:rows, :columns]
    changed = solved.actions[near] ^ reference.actions[near]
    return bool(changed.any() and (changed & ~_near_ties(reference)[near]).any())


def _cuts_a_curve(solved: BoxSolution, reference: Unbounded) -> bool:
    """Whether the box says yes all along a line of states on which the best rule ends in a no."""
    if not reference.is_exact or solved.actions is reference.actions:
        return False
    n1, n2 = map(min, solved.box, reference.corner)
    for decision in reference.problem.decisions:
        lines, axis = (np.s_[:, : n1 + 1], 0) if decision.stock == RETURNS else (np.s_[: n2 + 1], 1)
        own, best = (
            np.bitwise_and.reduce(actions[lines], axis) & decision.bit
            for actions in (solved.actions, reference.actions)
        )
        if (own > best).any():
            return True
    return False


def _near_ties(reference: Unbounded) -> Actions:
    """The bits of the decisions that are too close to call."""
    model = Truncated(reference.problem, "linear", "linear")
    margin = _NEAR_TIE * reference.problem.tie + reference.value_error
    bold, timid = np.empty_like(reference.actions), np.empty_like(reference.actions)
    native.improve(model.compiled_with(-margin), reference.values, 0.0, bold, None, 1)
    native.improve(model.compiled_with(margin), reference.values, 0.0, timid, None, 1)
    return bold ^ timid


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


def _spoiled(solved: BoxSolution, reference: Unbounded, options: Options) -> TruncationWarning:
    problem = reference.problem
    if moves_the_profit(solved, reference, options.tol):
        effect = (
            f"gives a profit of {problem.profit_of(solved.gain):,.10g}, where the unbounded "
            f"problem has {problem.profit_of(reference.gain):,.10g}"
        )
    elif moves_the_curves(solved, reference):
        effect = "changes the rule near its curves"
    else:
        effect = "cuts off a curve"
    n1, n2 = (max(sides) for sides in zip(solved.box, reference.box, strict=True))
    edge = "" if options.boundary == "auto" else ' with boundary="auto"'
    return TruncationWarning(
        f"The edge of the box {effect}. Use truncation=({n1}, {n2}){edge}, or leave both "
        "options out."
    )


def _cut_short(reference: Unbounded, is_operating: bool) -> TruncationWarning:
    n1, n2 = reference.corner
    if reference.stop is Stop.MAX_ITERATIONS:
        cause = "The search reached max_iterations: raise that, or leave it out."
    elif is_operating or not reference.holds_range:
        cause = "Stock goes further than that, and too far to solve for. Count the product in lots."
    else:
        cause = (
            "That is wherever stock spends its time, but the curves reach too far to solve for. "
            'With truncation="operating" they are not looked for.'
        )
    return TruncationWarning(
        f"The profit is proved, but the rule only up to x1 = {n1:,} and x2 = {n2:,}. {cause}"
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
