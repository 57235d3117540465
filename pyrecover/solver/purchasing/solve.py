"""`solve` for a fixed lead time: the best limits, and their profit by a short simulation.

Most of the noise in a simulated profit comes from how many units happened to be demanded and
returned. Their expected numbers are known, so they serve as control variates: the surplus of each
is valued at its margin and taken off again. Stock is counted at cost, so the result does not
depend on whether a run happens to end just before a delivery or just after one.
"""

import math
from dataclasses import replace

import numpy as np

from pyrecover.model.events import DISPOSED, LOST, REMANUFACTURED, SCRAPPED, SOLD
from pyrecover.model.problem import Problem
from pyrecover.model.valuation import sale_margin, stock_values
from pyrecover.policies import Policy
from pyrecover.simulation.pricing import SimulatedCosts, schedule_course
from pyrecover.simulation.schedule import Schedule, Span
from pyrecover.simulation.workload import event_rate, event_rate_in_packs, order_cycle, pack_for
from pyrecover.solver.options import Options
from pyrecover.solver.purchasing.refining import best_policy
from pyrecover.solver.solution import Solution
from pyrecover.solver.window import GivenPolicy, policy_name

# About this many events are simulated in all, in no more than this many runs.
_EVENTS, _MOST_RUNS = 100_000, 24
# A run covers at least this many order cycles, or else stops once money has lost all but exp(−4)
# of its worth. From then on, the profit rate of its second half is taken to last.
_FEWEST_CYCLES, _DISCOUNTED_AWAY = 10, 4
# The surplus is discounted in this many steps of time.
_STEPS = 16


def solve_fixed_lead_time(problem: Problem, options: Options) -> Solution:
    """The best limits that can be found, and their simulated profit. It is never certified."""
    policy = best_policy(problem, options.rate_error)
    profit = _simulated_profit(problem, policy)
    # The solution's curves show the states in which orders and lines are decided.
    supply = [x.numbers for x in policy.limits if x.decision.yes_below and not x.needs_both]
    highest = max(map(max, filter(None, supply)), default=0)
    box = highest + policy.usual_order, highest if problem.params.return_rate else 0
    known = GivenPolicy(replace(policy, name=policy_name(problem)), box)
    return Solution(problem=problem, options=options.recorded(), profit=profit, known=known)


def _simulated_profit(problem: Problem, policy: Policy) -> float:
    """The discounted profit from empty stocks with nothing on order, or the average profit."""
    p, alpha = problem.params, problem.alpha
    if not alpha:
        return SimulatedCosts(p, _EVENTS).figures(policy).profit_rate
    pace = event_rate_in_packs(p, pack_for(p, event_rate(p) / alpha, _EVENTS)) or alpha
    horizon = max(_FEWEST_CYCLES * order_cycle(p), _EVENTS / pace / 2)
    horizon = min(horizon, _DISCOUNTED_AWAY / alpha)
    runs = min(max(round(_EVENTS / pace / horizon), 2), _MOST_RUNS)
    times = np.linspace(0, horizon, _STEPS + 1)
    course = schedule_course(Schedule([Span(0.0, policy, p)]), times[1:].tolist(), runs)

    units, (shelf, waiting, _), values = course.units, course.stocks.T, stock_values(p)
    demanded = units[SOLD] + units[LOST]
    returned = units[DISPOSED] + units[SCRAPPED] + units[REMANUFACTURED] + waiting
    fill_rate = units[SOLD][-1] / (demanded[-1] or 1)
    margin = fill_rate * sale_margin(p) - p.lost_sale_cost
    luck = margin * (demanded - p.demand_rate * times[1:])
    luck += values.returned * (returned - p.return_rate * times[1:])
    discounted_time = -np.diff(np.exp(-alpha * times)) / alpha
    in_stock = (values.serviceable * shelf + values.returned * waiting) * np.exp(-alpha * times[1:])
    earned = np.diff(course.profit + in_stock, prepend=0)
    earned -= np.diff(luck, prepend=0) * discounted_time / np.diff(times)
    late = slice(_STEPS // 2, None)
    lasting = earned[late].sum() / discounted_time[late].sum()
    return float(earned.sum() + lasting * math.exp(-alpha * horizon) / alpha)
