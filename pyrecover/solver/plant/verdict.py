"""Sets the rule of a box beside the proved one, for a plant."""

import numpy as np

from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.options import Options
from pyrecover.solver.plant.goal import Goal
from pyrecover.solver.plant.window import Found
from pyrecover.solver.verdict import STOPPED, TOO_FAR, RuleFindings, Verdict, verdict_on


def judge(
    solved: Iteration, found: Found, goal: Goal, options: Options, iterations: int
) -> Verdict:
    spoilt = (
        "changes the rule on the operating range" if _moves_the_rule(solved, found, goal) else None
    )
    is_stopped = solved is found.solved and iterations == options.max_iterations
    short = None if found.holds_range else STOPPED if is_stopped else TOO_FAR
    return verdict_on(solved, found, RuleFindings(spoilt, found.window, short), options, iterations)


def _moves_the_rule(solved: Iteration, found: Found, goal: Goal) -> bool:
    """Whether the box takes a decision on the operating range that is clearly not the best."""
    reference, problem = found.solved, found.problem
    if solved is reference or not found.is_exact or solved.error > goal.accuracy:
        return False  # a loose solve cannot tell
    columns, rows = map(min, np.add(solved.box, 1), found.time_shares.shape)
    near = np.s_[: solved.layers.stages, :rows, :columns]
    actions, residuals = reference.actions.copy(), np.empty_like(reference.values)
    actions[near] = solved.actions[near]
    reference.measure(reference.slopes, reference.values, reference.gain, residuals, actions)
    # A decision that loses this much at every tick of every clock is no near tie.
    clearly = sum(event.clock_rate for event in problem.events) * goal.disturbances(problem)[0]
    return bool(-residuals[near].min() > clearly)
