"""Sets the rule of a box beside the proved one, for the paper's model."""

import numpy as np

from pyrecover.model.decisions import RETURNS
from pyrecover.model.problem import Actions
from pyrecover.solver.engines.boxes import relative_error
from pyrecover.solver.engines.paper.truncated import BoxSolution, Truncated
from pyrecover.solver.native import native
from pyrecover.solver.options import Options
from pyrecover.solver.unbounded.window import Stop, Unbounded
from pyrecover.solver.verdict import STOPPED, TOO_FAR, RuleFindings, Verdict, verdict_on

_TELLS_DECISIONS = 1e-8  # a solve with a larger relative error may get close decisions wrong
_NEAR_TIE = 1000  # ties: decisions this close can differ between two sound solves


def judge(solved: BoxSolution, reference: Unbounded, options: Options, iterations: int) -> Verdict:
    spoilt = None
    if moves_the_curves(solved, reference):
        spoilt = "changes the rule near its curves"
    elif _cuts_a_curve(solved, reference):
        spoilt = "cuts off a curve"
    short = _why_short(reference, options.truncation == "operating")
    rule = RuleFindings(spoilt, reference.corner, short)
    return verdict_on(solved, reference, rule, options, iterations)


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


def _why_short(reference: Unbounded, is_operating: bool) -> str | None:
    if reference.holds_range if is_operating else reference.holds_curves:
        return None
    if reference.stop is Stop.MAX_ITERATIONS:
        return STOPPED
    if is_operating or not reference.holds_range:
        return TOO_FAR
    return (
        "That is wherever stock spends its time, but the curves reach too far to solve for. "
        'With truncation="operating" they are not looked for.'
    )
