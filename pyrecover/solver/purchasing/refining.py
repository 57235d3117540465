"""The limits to publish: those of the formulas, refined by simulation where that helps.

The formulas are within a few percent of the least avoidable cost for a product that relies on its
supplier. They are then published as they are, since simulation would add only its own noise.
For any other product, the real system is simulated on common random numbers. That chooses between
buying and doing without, and a pattern search then refines the limits. For every product, the
limits on keeping returns and on clearing come from `surplus`.
"""

from functools import partial

from pyrecover.model.decisions import ACCEPTING, CLEARING, REMANUFACTURING
from pyrecover.model.problem import Box, Problem
from pyrecover.policies import Policy, best_limits
from pyrecover.simulation.pricing import SimulatedCosts
from pyrecover.simulation.workload import event_rate, event_rate_in_packs, order_cycle
from pyrecover.solver.purchasing.formulas import Formulas
from pyrecover.solver.purchasing.surplus import with_surplus_solved

# The formulas are trusted up to these shares of demand: that is lost, and that returns supply.
_MOST_LOST, _MOST_REBUILT = 0.35, 0.85
# One simulation covers this many order cycles, with its events between these bounds.
_CYCLES, _FEWEST_EVENTS, _MOST_EVENTS = 2_000, 10_000, 50_000
# A search has at most this many simulations, and this many events in all. The simulator covers the
# last figure's order cycles in any case, which can take more events than it was asked for.
_MOST_TRIALS, _BUDGET, _FEWEST_CYCLES = 80, 6_000_000, 100
# The share of the avoidable cost that a move must save.
_LEAST_SAVING = 0.003
# At high volume, one simulated event moves a pack of units. A limit on a line that is lower than
# this many packs cannot be judged then.
_FEWEST_PACKS = 3


def best_policy(problem: Problem, rate_error: float = 0.0, stocks: Box | None = None) -> Policy:
    """The best limits that can be found, with the size of an order.

    With today's position and waiting returns as `stocks`, only the limits near them are stated.
    """
    p = problem.params
    buying = Formulas(problem, rate_error, buys=True)
    highest = buying.reorder.point + buying.reorder.size
    has_room = all(limit is None or limit > highest for limit in problem.limits)
    keeps_all = has_room and buying.inflow <= _MOST_REBUILT * p.demand_rate
    relies_on_supplier = buying.is_worth_buying and not p.manufacturing_rate
    is_ordinary = keeps_all and relies_on_supplier and buying.reorder.lost_share <= _MOST_LOST
    if is_ordinary or not p.demand_rate:
        return with_surplus_solved(buying, problem, stocks)

    if not problem.alpha:  # The simulated costs would include any interest that is given.
        p = p.replace(interest_rate=None, discount_factor=None)
    events = min(max(_CYCLES * order_cycle(p) * event_rate(p), _FEWEST_EVENTS), _MOST_EVENTS)
    costs = SimulatedCosts(p, round(events), rate_error=rate_error)
    events = max(events, _FEWEST_CYCLES * order_cycle(p) * event_rate_in_packs(p, costs.pack))
    trials = min(int(_BUDGET / events), _MOST_TRIALS)
    alone = Formulas(problem, 0.0, buys=False)
    # If clearing fetches more than a unit costs, a search would only learn to buy and clear.
    if trials < 2 or (problem.instants and (p.clearance_value or 0) > (p.purchase_cost or 0)):
        return with_surplus_solved(buying if buying.is_worth_buying else alone, problem, stocks)
    better = min(buying, alone, key=lambda formulas: costs(formulas.policy()))
    start = with_surplus_solved(better, problem, stocks)
    # A simulation says nothing about a limit that it never reaches.
    fixed = [CLEARING, ACCEPTING] if keeps_all else [CLEARING]
    may_pile_up = p.return_limit is None or p.return_limit > highest
    if may_pile_up and p.remanufacturing_yield * p.remanufacturing_rate < p.demand_rate:
        fixed.append(REMANUFACTURING)  # This limit also guards against bunched deliveries.
    too_low = range(1, _FEWEST_PACKS * (costs.pack - 1))
    fixed += [x.decision for x in start.limits if x.decision.line and x.own in too_low]
    search = partial(best_limits, first_move=1 / 4, least_gain=_LEAST_SAVING * abs(costs(start)))
    return search(start, lambda policy: -costs(policy), p, most_trials=trials, fixed=fixed)[0]
