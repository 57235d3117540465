"""`best_for_fill_rate`: meeting a service target by putting a cost on lost sales.

This is a Lagrangian relaxation. A policy that is best at some cost of a lost sale earns at least as
much as any policy that loses no more sales. The fill rate rises with that cost, so a search finds
the least cost that meets the target. Each trial is a warm start for the next, and only the last is
proved.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

from pyrecover.errors import InputError
from pyrecover.evaluation.evaluate import Evaluation, evaluate, long_run
from pyrecover.model.checks import finite_number
from pyrecover.model.packs import in_packs
from pyrecover.model.params import Params, ParamsLike, as_params
from pyrecover.model.valuation import stock_values
from pyrecover.policies import PolicyLike, as_policy
from pyrecover.simulation.pricing import Figures, SimulatedCosts
from pyrecover.solver.options import Options
from pyrecover.solver.purchasing.refining import best_policy
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import Trials, announced, solve_quietly
from pyrecover.text import formats

#: The cost is found to this share of itself, where the fill rate is exact.
PRECISION = 0.01
#: The same where the fill rate is an estimate: in packs, and with a fixed lead time.
ROUGH_PRECISION = 0.1
# A cost below this share of the price is as good as none, and is not narrowed further.
_NEGLIGIBLE = 0.01
# The search takes the margin of a sale to be at least this share of the price.
_LEAST_MARGIN = 0.1
# A target is out of reach if a lost sale may cost this many times the price and it is not met.
_DEAREST = 10_000
# Until the target is passed, each trial multiplies the worth of a sale by at most the first figure.
# The least factor is raised to the second power at each trial, so that a far target is soon passed.
_MOST_RISE, _HASTE = 30, 3
# A simulation is long enough to see this many lost sales at the target, within a limit on events.
_LOSSES_SEEN, _MOST_EVENTS = 3_000, 2_000_000


def least_cost(
    fill_at: Callable[[float], float],
    target: float,
    params: Params,
    precision: float = PRECISION,
    confirm: Callable[[float], float] | None = None,
) -> tuple[float, float]:
    """The least cost of a lost sale that meets `target`, and the fill rate at that cost.

    If `fill_at` only estimates the fill rate at a cost, `confirm` checks the answer. Should that
    fall short, the search goes on with `confirm` alone. If no cost meets the target, the result is
    the dearest that was tried.
    """
    price = params.price or max(params.serviceable_holding_cost, params.manufacturing_cost) or 1.0
    margin = max(price - stock_values(params).serviceable, _LEAST_MARGIN * price)

    def excess(filled: float) -> float:
        """The losses over those allowed. They fall about as one over the worth of a sale."""
        return max(1 - filled, math.ulp(1.0)) / (1 - target)

    low = high = params.lost_sale_cost
    fills, least, has_moved = {high: fill_at(high)}, 1 + precision, True
    while True:
        close = precision * max(high, _NEGLIGIBLE * price)
        if fills[high] < target:
            if high >= _DEAREST * price:
                return high, fills[high]
            # A trial that did not help shows that supply, and not money, is what is lacking.
            is_stuck = high > low and fills[high] <= fills[low]
            rise = _MOST_RISE if is_stuck else max(excess(fills[high]) / (1 - precision / 2), least)
            worth, least = (margin + high) * min(rise, _MOST_RISE), least**_HASTE
            low, high = high, min(worth - margin, _DEAREST * price)
            fills[high] = fill_at(high)
        elif high - low > close:
            # The fill rate moves in steps. Where it has not moved, interpolation tells nothing.
            above, below = math.log(excess(fills[low])), math.log(excess(fills[high]))
            share = above / (above - below) if has_moved and above > below else 0.5
            cost = (margin + low) * ((margin + high) / (margin + low)) ** share - margin
            # A trial this near to an end closes the bracket, if the estimate is right.
            gap = min(close * (1 - precision), (high - low) / 2)
            cost = min(max(cost, low + gap), high - gap)
            fills[cost] = fill_at(cost)
            has_moved = fills[low] < fills[cost] < fills[high]
            low, high = (cost, high) if fills[cost] < target else (low, cost)
        elif confirm and fill_at is not confirm:
            fill_at, low, least, fills = confirm, high, 1 + precision, {high: confirm(high)}
        else:
            return high, fills[high]


def figures_of(
    params: Params, policy: PolicyLike, pack: int, rate_error: float, events: int, goal: float = 0.0
) -> Evaluation | Figures:
    """A policy's long-run figures: exact for a product that is solved in units, or else simulated.

    The simulation has about `events`, but ends once it is sure to miss the fill rate `goal`.
    """
    if pack == 1 and not params.has_fixed_lead_time:
        figures = long_run(params, policy, rough=True)
        if figures.profit_rate is not None:
            return figures
    return SimulatedCosts(params, events, rate_error=rate_error).figures(as_policy(policy), goal)


def solved_fill_rate(solution: Solution) -> float:
    """The fill rate from a solution's shares of time. In packs it is that of the coarse model."""
    # A unit that is demanded is lost if x1 or more came before it in the same order.
    x1, _, shares = solution.occupancy
    demand = in_packs(solution.problem, solution.pack).events.demand
    is_lost = demand.follow_chance ** (x1 // solution.pack)
    return float(1 - shares.sum(axis=1) @ is_lost / shares.sum())


@dataclass(frozen=True)
class ServiceTarget:
    """The most profitable policy, and the one that meets a target for the fill rate."""

    target: float
    own: Solution
    own_fill_rate: float
    #: The solution for the cost of a lost sale that meets the target.
    solution: Solution
    fill_rate: float

    @cached_property
    def profit(self) -> float:
        """What the policy earns by its criterion, without the cost that the search has added."""
        params, solution = self.own.params, self.solution
        added = solution.params.lost_sale_cost - params.lost_sale_cost
        if added and solution.criterion == "discounted":
            return evaluate(params, solution).profit or 0.0
        return solution.profit + added * params.demand_rate * (1 - self.fill_rate)

    @property
    def gives_up(self) -> float:
        """The profit that the target costs."""
        return max(self.own.profit - self.profit, 0.0)

    def to_dict(self) -> dict[str, float]:
        figures = {x: getattr(self, x) for x in ("target", "fill_rate", "profit", "gives_up")}
        return figures | {"lost_sale_cost": self.solution.params.lost_sale_cost}

    def __str__(self) -> str:
        target, met = _percent(self.target), f"{self.fill_rate:.2%}"
        cost = formats.number(self.solution.params.lost_sale_cost)
        if self.solution.params == self.own.params:
            text = f"The target of {target} costs nothing: the most profitable rule fills {met}."
        else:
            text = (
                f"The target of {target} costs {formats.number(self.gives_up)} of profit. This "
                f"rule fills {met}, and the most profitable one {self.own_fill_rate:.2%}. It is "
                f"the best if each lost sale costs {cost} beyond its price, and the other figures "
                f"count that cost. At your own costs it earns {formats.number(self.profit)}."
            )
        return " ".join([text, *words_fall_short(self.solution, self.target)])


def best_for_fill_rate(params: ParamsLike, target: float, **options: Any) -> Solution:
    """Solve with the least `lost_sale_cost` at which the long-run fill rate reaches `target`.

    That cost is never below the product's own. It is found to 1%, or to about 10% in packs and with
    a fixed lead time, where the fill rate is an estimate. The solution's profit counts that cost:
    `evaluate(params, solution)` gives what the rule earns without it.

    Args:
        params: The product.
        target: The share of the units demanded that must be sold, such as 0.98.
        **options: Those of `solve`.

    Returns:
        The solution for that cost, which is `solution.params.lost_sale_cost`.

    Raises:
        InputError: If no rule reaches the target, or for any reason that `solve` has.

    Example:
        >>> params = pr.Params.example().replace(manufacturing_rate=1, serviceable_holding_cost=9)
        >>> solution = pr.best_for_fill_rate(params, 0.98, control="manufacturing")
        >>> pr.evaluate(params, solution).fill_rate >= 0.98
        True
    """
    return meet_target(params, target, **options).solution


def meet_target(params: ParamsLike, target: float, **options: Any) -> ServiceTarget:
    """`best_for_fill_rate`, with what the target costs."""
    params, checked, target = as_params(params), Options(**options), checked_target(target)
    require_supply(params, target)
    options |= {"control": checked.control, "truncation": checked.truncation}
    # The fill rate does not depend on the curves far from the usual stocks.
    first = solve_quietly(params, **options | {"truncation": "operating"})
    trials, is_fixed = Trials(first, "lost_sale_cost"), params.has_fixed_lead_time
    events = min(round(_LOSSES_SEEN / (1 - target)), _MOST_EVENTS)

    @cache
    def fill_at(cost: float) -> float:
        if not is_fixed:
            return solved_fill_rate(trials[cost])
        problem = replace(first.problem, params=params.replace(lost_sale_cost=cost))
        policy = best_policy(problem, checked.rate_error, stocks=(0, 0))
        return figures_of(params, policy, 1, checked.rate_error, events, target).fill_rate or 0.0

    @cache
    def final(cost: float) -> Solution:
        # Nothing is proved in packs or with a fixed lead time, so a solution in hand serves.
        if first.pack > 1 or (is_fixed and cost in trials and checked.is_automatic):
            return trials[cost]
        dearer = params.replace(lost_sale_cost=cost)
        return solve_quietly(dearer, **options | {"initial": trials.get(cost)})

    def confirm(cost: float) -> float:
        if final(cost).pack == 1:
            return solved_fill_rate(final(cost))
        return figures_of(params, final(cost), 1, 0.0, events).fill_rate or 0.0

    precision = ROUGH_PRECISION if is_fixed or first.pack > 1 else PRECISION
    cost, filled = least_cost(fill_at, target, params, precision, None if is_fixed else confirm)
    if filled < target:
        raise InputError(
            f"No rule reaches a fill rate of {_percent(target)}: the most is {filled:.2%}, "
            f"whatever a lost sale costs. {_remedy(params)}"
        )
    met = announced(final(cost), depth=2)
    return ServiceTarget(target, first, fill_at(params.lost_sale_cost), met, filled)


def words_fall_short(solution: Solution, target: float) -> list[str]:
    """A sentence, if the limits that people will follow miss a target that the exact rule meets."""
    if solution.policy.limits:
        return []
    filled = long_run(solution.params, solution.worded_rule).fill_rate
    if filled is None or filled >= target:
        return []
    shown = math.floor(1e4 * filled) / 1e4  # Rounding up could show the target itself.
    return [f"The limits in words fill only {shown:.2%}: follow the exact rule, or aim higher."]


def checked_target(target: object) -> float:
    share = finite_number("The target fill rate", target)
    if not 0 < share < 1:
        raise InputError(
            f"The target fill rate is {share:g}. Give a share above 0 and below 1, such as 0.98 "
            "for 98%. Random demand can never all be met."
        )
    return share


def require_supply(params: Params, target: float) -> None:
    """Refuse at once a target that all sources together cannot keep up with."""
    if not params.demand_rate:
        raise InputError("demand_rate is 0, so there is no fill rate. Leave the target out.")
    if (most := params.most_supply / params.demand_rate) <= target:
        raise InputError(
            f"Supply cannot reach a fill rate of {_percent(target)}: all sources together cover "
            f"{most:.2%} of demand at most. {_remedy(params)}"
        )


def _remedy(params: Params) -> str:
    levers = ["purchase_lot" if params.is_bought else "manufacturing_rate"]
    if params.shelf_limit:
        levers.append("shelf_limit")
    return f"Lower the target, or raise {' or '.join(levers)}."


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"
