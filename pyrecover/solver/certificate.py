"""What is certain about an answer, and the warning that names the cause of anything that is not.

An answer is *certified* if its iteration converged, the bounds on the unbounded problem hold its
profit and are within `tol` of each other, and no boundary has changed its policy. Usually the
answer is the search's own last box. If the user chose the box, the method or the boundary, the
answer comes from a separate solve, and is compared with what the search has proved.
"""

import sys
from typing import NamedTuple

import numpy as np

from pyrecover.errors import ConvergenceWarning, PyrecoverWarning, SolverError, TruncationWarning
from pyrecover.model.decisions import RETURNS
from pyrecover.model.fluid import Fluid
from pyrecover.model.problem import Problem
from pyrecover.solver.engines.boxes import box_of, relative_error
from pyrecover.solver.engines.interface import BoxSolution
from pyrecover.solver.options import Options
from pyrecover.solver.search.goal import USUAL_ACCURACY
from pyrecover.solver.search.result import SearchResult

# The bounds are widened by this share of the tolerance, so that they also hold figures that were
# rounded, or were found by another solver, to far better than the tolerance.
_PADDING = 0.1
# Rounding does not explain a relative error above this.
_BEYOND_ROUNDING = 1e-6
# Two sound solves can differ on a decision that is won by no more than this many times a tie.
_NEAR_TIE = 1000
# A policy that spends more of its time than this on the boundary is an effect of that boundary.
_MOST_TIME_AT_BOUNDARY = 0.05
# A policy in packs is trusted if the shelf holds this many packs on average.
_FINE_ENOUGH = 5

_FREE_STORAGE = (
    "Stock costs nothing to hold, so more of it may be better without end, and no box is large "
    "enough. Give both holding costs, however small."
)


class Certificate(NamedTuple):
    """The fields of a `Solution` that say how good it is."""

    profit: float
    profit_bounds: tuple[float, float]
    converged: bool
    certified: bool
    warnings: tuple[PyrecoverWarning, ...]


def certify(
    result: SearchResult, own: BoxSolution | None, options: Options, iterations: int
) -> Certificate:
    """Check the search's answer or, if there is one, the separately solved box `own`."""
    problem, tol = result.engine.problem, result.goal.tol
    gain, span = (own.gain, (own.low, own.high)) if own else (result.gain, result.span)
    error, scale = relative_error(problem, *span), problem.gain_scale(result.gain)
    # A run that is stopped may have the profit, and still be wrong where stock seldom goes.
    is_cut_short = not own and result.is_stopped and not result.solver.is_finished
    converged = sys.float_info.epsilon <= tol and error <= tol and not is_cut_short
    low, high = result.low - _PADDING * tol * scale, result.high + _PADDING * tol * scale
    warnings: list[PyrecoverWarning] = []
    if not converged:
        warnings.append(_not_converged(result, options, error, iterations))

    effect = None
    if not own and not result.is_exact:
        if converged:
            _require_sound(result)
        gain = min(max(gain, low), high)
    elif own and moves_the_profit(result, own):
        ours, best = problem.profit_of(gain), problem.profit_of(result.gain)
        effect = f"gives a profit of {ours:,.10g}, where the unbounded problem has {best:,.10g}"
    else:
        low, high = min(low, gain), max(high, gain)
        if own and converged and changes_the_policy(result, own):
            effect = "changes the rule"
        elif own and converged and _cuts_a_curve(result, own):
            effect = "cuts off a curve"

    is_proved = high - low <= tol * scale
    if own and effect:
        n1, n2 = map(max, box_of(own.values), result.solver.box)
        boundary = "" if options.boundary == "auto" else " with the default boundary"
        text = f"The edge of the box {effect}. Use {{option}}{boundary}, or the default truncation."
        warnings.append(TruncationWarning(text, option=("truncation", (n1, n2)), topic="own box"))
    elif converged and not is_proved:
        warnings.append(_not_proved(result, relative_error(problem, low, high)))
    elif converged and (warning := _policy_falls_short(result)):
        warnings.append(warning)
    bounds = problem.profit_of(low), problem.profit_of(high)
    certified = bool(converged and is_proved and not effect)
    return Certificate(problem.profit_of(gain), bounds, bool(converged), certified, tuple(warnings))


def as_estimate(
    packed: Certificate, result: SearchResult, problem: Problem, pack: int
) -> Certificate:
    """What was proved in packs says nothing certain about `problem`, which counts single units."""
    assert result.occupation
    low, high = map(problem.profit_of, Fluid(problem).crude_bounds())
    shelf = result.occupation.shares.sum(axis=0)
    quality = "is close to the best"
    if shelf @ np.arange(len(shelf)) < _FINE_ENOUGH:
        quality = "may be far from the best, since the packs are coarse beside its stock"
    elif not result.is_exact:
        quality = "may be far from the best, since stock ranges too widely even for those"
    text = (
        f"This product is too large to solve unit by unit, so it was solved in packs of {pack:,} "
        f"units. The rule is given in units, and {quality}. The profit is an estimate."
    )
    topic = "packs" if quality == "is close to the best" else "coarse packs"
    others = () if packed.converged else packed.warnings[:1]
    warnings = TruncationWarning(text, topic=topic), *others
    profit = min(max(packed.profit, low), high)
    return Certificate(profit, (low, high), packed.converged, False, warnings)


def moves_the_profit(result: SearchResult, own: BoxSolution) -> bool:
    """Whether the optimal gain of the box `own` is off by more than half of `tol`."""
    allowed = result.goal.tol / 2 * result.engine.problem.gain_scale(result.gain)
    return own.high < result.low - allowed or own.low > result.high + allowed


def changes_the_policy(result: SearchResult, own: BoxSolution) -> bool:
    """Whether a decision of `own` that matters is clearly not the best."""
    solver, problem = result.solver, result.engine.problem
    if not result.is_exact or relative_error(problem, own.low, own.high) > USUAL_ACCURACY:
        return False  # a loose solve cannot tell
    matters = result.occupation.corner if result.occupation else result.curve_corner
    n1, n2 = map(min, box_of(own.values), result.window, matters)
    near = np.s_[: len(solver.values_after(None)), : n2 + 1, : n1 + 1]
    changed = np.bitwise_or.reduce(own.actions[near] ^ result.actions[near])
    margin = _NEAR_TIE * problem.tie + 2 * result.proof.harmless
    return bool(changed.any() and (changed & ~solver.close_calls(margin)[near[1:]]).any())


def _cuts_a_curve(result: SearchResult, own: BoxSolution) -> bool:
    """Whether `own` says yes all along a line of states on which the best policy turns to no."""
    if not (result.is_exact and result.goal.wants_curves):
        return False
    n1, n2 = map(min, box_of(own.values), result.window)
    for decision in result.engine.problem.decisions:
        is_column = decision.stock == RETURNS
        lines, axis = (np.s_[0, :, : n1 + 1], 0) if is_column else (np.s_[0, : n2 + 1], 1)
        turns = np.bitwise_and.reduce(result.actions[lines], axis) & decision.bit == 0
        # Only a line that still says yes at its end can say yes throughout.
        is_open = turns & (own.actions[lines].take(-1, axis) & decision.bit > 0)
        ours = own.actions[lines].compress(is_open, 1 - axis) if is_open.any() else None
        if decision.yes_below and ours is not None and (ours & decision.bit).all(axis).any():
            return True
    return False


def _require_sound(result: SearchResult) -> None:
    """An answer that is not proved must at least not rest on the boundary of its box."""
    solver, fluid = result.solver, result.engine.fluid
    if fluid.is_open_ended or result.is_stopped:
        return  # the warning names the cause
    shares = solver.time_shares(solver.problem.alpha, _MOST_TIME_AT_BOUNDARY / 10)
    at_boundary = 0.0
    for stock, side in enumerate(solver.box):
        if side not in (0, solver.problem.limits[stock]) and fluid.growth[stock] is None:
            at_boundary += shares.sum(stock)[-1]
    if at_boundary > _MOST_TIME_AT_BOUNDARY:
        raise SolverError(
            f"No sound rule was found: on the largest box, stock spends {at_boundary:.0%} of its "
            "time at the edge. Check the rates and the holding costs, or count in larger units."
        )


def _policy_falls_short(result: SearchResult) -> TruncationWarning | None:
    """The warning for a proved profit whose policy is known on fewer states than were asked for."""
    goal, (n1, n2) = result.goal, result.window
    needs_curves = goal.wants_curves and goal.tuning.promises_curves
    if result.holds_curves if needs_curves else result.holds_range:
        return None
    text = f"The profit is proved, but the rule only up to x1 = {n1:,} and x2 = {n2:,}. "
    if result.is_stopped:
        text += "The search reached {option}: raise that, or leave it out."
        return TruncationWarning(text, option=("max_iterations", None))
    if not result.holds_range:
        return TruncationWarning(text + "Stock goes further than that, and too far to solve for.")
    text += "That is wherever stock spends its time, but the curves reach too far to solve for."
    return TruncationWarning(text, option=("truncation", "operating"), topic="far curves")


def _not_converged(
    result: SearchResult, options: Options, error: float, iterations: int
) -> ConvergenceWarning:
    tol = result.goal.tol
    option: tuple[str, object] | None = "tol", None
    cause = "Rounding error allows no better for these parameters and this box: raise {option}."
    if iterations == options.max_iterations:
        cause = f"It reached {{option}} ({iterations:,}): raise that, or leave it out."
        option = "max_iterations", None
    elif options.boundary == "linear" and error > _BEYOND_ROUNDING:
        cause, option = "The linear edge rule is unstable here: use {option}.", ("boundary", "auto")
    elif result.engine.fluid.is_open_ended and error > _BEYOND_ROUNDING:
        cause, option = _FREE_STORAGE, None
    when = "before its rule had settled"
    if error > tol:
        when = f"at a relative error of {error:.1e}, short of the tolerance ({tol:g})"
    text = f"The solve stopped {when}. {cause}"
    return ConvergenceWarning(text, option=option, topic="not converged")


def _not_proved(result: SearchResult, error: float) -> PyrecoverWarning:
    text, (n1, n2) = f"The profit is proved only to a relative error of {error:.1e}.", result.window
    if result.engine.fluid.is_open_ended and error > _BEYOND_ROUNDING:
        return TruncationWarning(f"{text} {_FREE_STORAGE}")
    if result.is_exact:
        text += " Rounding error allows no better: raise {option}."
        return ConvergenceWarning(text, option=("tol", None))
    text += (
        f" The search reached its limit on {'iterations' if result.is_stopped else 'work'} at a "
        f"box of {n1:,} × {n2:,}, and the edge may have moved the rule. Raise {{option}}, or count "
        "the product in larger units."
    )
    return TruncationWarning(text, option=("max_iterations" if result.is_stopped else "tol", None))
