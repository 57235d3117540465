"""The limits to publish: those of the formulas, refined by simulation where that helps.

The formulas are within about 1% of the best limits for a product that relies on its supplier and
seldom runs out. They are then published as they are, since simulation would add only its own noise.
For any other product, the real system is simulated on common random numbers. That chooses between
buying and doing without, and a pattern search then refines the limits.
"""

from pyrecover.model.decisions import CLEARING
from pyrecover.model.problem import Problem
from pyrecover.policies import Policy, best_limits
from pyrecover.simulation.pricing import SimulatedCosts
from pyrecover.solver.purchasing.formulas import Formulas

# The formulas are trusted up to these shares: of demand that is lost, and of demand or of the line's
# capacity that returns take up.
_MOST_LOST, _MOST_LOAD = 0.1, 0.85
# The events of one simulation, the most simulations of a search, and the share of the avoidable
# cost that a move must save.
_EVENTS, _MOST_TRIALS, _LEAST_SAVING = 50_000, 80, 0.003


def best_policy(problem: Problem, rate_error: float = 0.0) -> Policy:
    """The best limits that can be found, with the size of an order."""
    p = problem.params
    buying = Formulas(problem, rate_error, buys=True)
    if not p.demand_rate or _is_plain(problem, buying):
        return buying.policy()
    if not problem.alpha:
        p = p.replace(interest_rate=None, discount_factor=None)
    costs = SimulatedCosts(p, _EVENTS, rate_error=rate_error)
    starts = buying.policy(), Formulas(problem, rate_error, buys=False).policy()
    cost, start = min(((costs(policy), policy) for policy in starts), key=lambda pair: pair[0])
    best, _ = best_limits(
        start,
        lambda policy: -costs(policy),
        p,
        first_move=1 / 4,
        most_trials=_MOST_TRIALS,
        least_gain=_LEAST_SAVING * abs(cost),
        fixed=(CLEARING,),
    )
    return best


def _is_plain(problem: Problem, buying: Formulas) -> bool:
    p = problem.params
    if p.manufacturing_rate or not buying.is_worth_buying:
        return False
    if buying.inflow > _MOST_LOAD * p.demand_rate:
        return False
    return buying.reorder.lost_share <= _MOST_LOST and problem.limits == (None, None)
