"""`solve` for a product with a fixed lead time."""

from pyrecover.model.problem import Problem
from pyrecover.solver.options import Options
from pyrecover.solver.purchasing.profit import simulated_profit
from pyrecover.solver.purchasing.refining import best_policy
from pyrecover.solver.solution import Solution


def solve_fixed_lead_time(problem: Problem, options: Options) -> Solution:
    """The best limits that can be found, and their simulated profit. It is never certified."""
    policy = best_policy(problem, options.rate_error)
    profit = simulated_profit(problem, policy)
    # The solution's curves show the states in which orders and lines are decided.
    supply = [x.numbers for x in policy.limits if x.decision.yes_below and not x.needs_both]
    highest = max(map(max, filter(None, supply)), default=0)
    box = highest + policy.usual_order, highest if problem.params.return_rate else 0
    return Solution.from_policy(problem, options, policy, profit=profit, box=box)
