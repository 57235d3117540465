"""Judges a plant's answer against the proof: its bounds, and what to warn of."""

import numpy as np

from pyrecover.errors import ConvergenceWarning, PyrecoverWarning, TruncationWarning
from pyrecover.solver.options import Options
from pyrecover.solver.plant.iteration import Iteration
from pyrecover.solver.plant.window import Found
from pyrecover.solver.verdict import _PADDING, Verdict, _not_converged


def judge(
    solved: Iteration, found: Found, goal: "Goal", options: Options, iterations: int
) -> Verdict:
    problem, tol = solved.layers.problem, options.tol
    converged = solved.error <= tol and tol >= np.finfo(float).eps
    scale = problem.gain_scale(found.solved.gain)
    low, high = found.low - _PADDING * tol * scale, found.high + _PADDING * tol * scale
    warnings: list[PyrecoverWarning] = []
    if not converged:
        warnings.append(_not_converged(solved.error, options, iterations))
    allowed = tol / 2 * scale
    agrees = solved.high >= found.low - allowed and solved.low <= found.high + allowed
    if agrees:
        low, high = min(low, solved.gain), max(high, solved.gain)
    proved = high - low <= tol * scale
    n1, n2 = found.solved.box
    if solved is not found.solved and (
        not agrees or (converged and _moves_the_rule(solved, found, goal))
    ):
        effect = (
            "changes the rule on the operating range"
            if agrees
            else f"gives a profit of {problem.profit_of(solved.gain):,.10g}, where the unbounded problem has {problem.profit_of(found.solved.gain):,.10g}"
        )
        agrees = False
        warnings.append(
            TruncationWarning(
                f"The edge of the box {effect}. Use truncation=({n1}, {n2}), or leave both options out."
            )
        )
    elif converged and not proved:
        kind = ConvergenceWarning if found.is_exact else TruncationWarning
        warnings.append(
            kind(
                f"The profit is proved only to a relative error of {(high - low) / scale:.1e}. box ({n1}, {n2})"
            )
        )
    elif converged and not found.holds_range:
        warnings.append(
            TruncationWarning(f"The profit is proved, but the rule only up to {found.window}")
        )
    bounds = problem.profit_of(low), problem.profit_of(high)
    return Verdict(bounds, bool(converged), bool(converged and agrees and proved), tuple(warnings))


def _moves_the_rule(solved: Iteration, found: Found, goal: "Goal") -> bool:
    """Whether the box takes a decision on the operating range that is clearly not the best."""
    reference, layers = found.solved, solved.layers
    if not found.is_exact or solved.error > goal.accuracy:
        return False
    columns, rows = (
        min(a + 1, b) for a, b in zip(solved.box, found.time_shares.shape, strict=True)
    )
    near = np.s_[: layers.stages, :rows, :columns]
    actions = reference.actions.copy()
    actions[near] = solved.actions[near]
    tried = Iteration(
        layers, reference.slopes, reference.values, actions, Monitor(goal.accuracy), reference.gain
    )
    fastest = sum(event.clock_rate for event in layers.problem.events)
    return bool(
        -tried._residuals[near].min() > fastest * goal.disturbance * layers.problem.unit_scale
    )


from pyrecover.solver.monitor import Monitor
from pyrecover.solver.plant.goal import Goal
