"""`solve` for a product with a fixed lead time."""

from pyrecover.model.problem import Box, Problem
from pyrecover.policies import Policy
from pyrecover.solver.options import Options
from pyrecover.solver.purchasing.profit import simulated_profit
from pyrecover.solver.purchasing.refining import best_policy
from pyrecover.solver.solution import Solution


def solve_fixed_lead_time(problem: Problem, options: Options) -> Solution:
    """The best limits that can be found, and their simulated profit. It is never certified."""
    policy = best_policy(problem, options.rate_error)
    profit = simulated_profit(problem, policy)
    return Solution.from_policy(problem, options, policy, profit=profit, box=_box(problem, policy))


def _box(problem: Problem, policy: Policy) -> Box:
    """The states that the solution's curves show: those in which orders and lines are decided."""
    supply = [item for item in policy.limits if item.decision.yes_below and not item.needs_both]
    highest = max((number for item in supply for number in item.numbers), default=0)
    rows = highest if problem.params.return_rate else 0
    return highest + policy.usual_order, rows
