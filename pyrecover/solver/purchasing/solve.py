"""`solve` for a fixed lead time: the best limits, and their profit by a short simulation."""

from dataclasses import replace

from pyrecover.model.problem import Problem
from pyrecover.simulation.pricing import SimulatedCosts
from pyrecover.simulation.schedule import Schedule, Span
from pyrecover.solver.accounts import lasting_profit
from pyrecover.solver.options import Options
from pyrecover.solver.purchasing.refining import best_policy
from pyrecover.solver.solution import Solution
from pyrecover.solver.window import GivenPolicy, policy_name

# The events that are simulated for an average profit.
_EVENTS = 100_000


def solve_fixed_lead_time(problem: Problem, options: Options) -> Solution:
    """The best limits that can be found, and their simulated profit. It is never certified."""
    p, policy = problem.params, best_policy(problem, options.rate_error)
    if problem.alpha:
        profit = lasting_profit(problem, Schedule([Span(0.0, policy, p)]), (), (0, 0))
    else:
        profit = SimulatedCosts(p, _EVENTS).figures(policy).profit_rate
    # The solution's curves show the states in which orders and lines are decided.
    supply = [x.numbers for x in policy.limits if x.decision.yes_below and not x.needs_both]
    highest = max(map(max, filter(None, supply)), default=0)
    box = highest + policy.usual_order, highest if p.return_rate else 0
    known = GivenPolicy(replace(policy, name=policy_name(problem)), box)
    return Solution(problem=problem, options=options.recorded(), profit=profit, known=known)
