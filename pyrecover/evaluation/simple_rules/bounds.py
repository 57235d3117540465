"""What the rates and prices alone say of rules whose lines never idle and that never order."""

import math

from pyrecover.model.events import STOCKS
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Problem


def disposal_never_pays(problem: Problem) -> bool:
    """Whether the fee is above the most that a kept return can cost, so that no cap can gain."""
    if problem.alpha == 0 or problem.features:
        return False
    return Marginals(Problem(problem.params)).always_accept_from() == 0


def most_without_control(problem: Problem) -> float:
    """An upper bound on their profit: that of steady flows, in which no demand is missed."""
    events = {event.name: event for event in problem.events}
    demand, making, remaking, returns = (
        events[name] for name in ("demand", "manufacturing", "remanufacturing", "return")
    )
    good = problem.params.remanufacturing_yield

    def held_for_ever(worth_a_time: float) -> float:
        return worth_a_time / problem.alpha if problem.alpha else -math.inf if worth_a_time else 0

    unsold, unworked = (held_for_ever(stock.worth(problem.params)) for stock in STOCKS)

    def gain(remade: float) -> float:
        supply = making.rate + good * remade
        # Rounding must not turn a supply that just meets demand into an endless surplus.
        surplus = 0.0 if math.isclose(supply, demand.rate) else max(supply - demand.rate, 0.0)
        return (
            demand.reward * (supply - surplus)
            + making.reward * making.rate
            + remaking.reward * remade
            + max(returns.declined.reward, unworked) * (returns.rate - remade)
            + (unsold * surplus if surplus else 0.0)
        )

    # The gain is a straight line on each side of the rate at which supply meets demand.
    most = min(returns.rate, remaking.rate)
    meets_demand = (demand.rate - making.rate) / good if good else 0.0
    return problem.profit_of(max(map(gain, (0.0, min(max(meets_demand, 0.0), most), most))))
