"""`best_for_fill_rate`: meeting a service target by putting a cost on lost sales.

This is a Lagrangian relaxation. A policy that is best at some cost of a lost sale earns at least as
much as any policy that loses no more sales. The fill rate rises with that cost, so a search finds
the least cost that meets the target. Each trial is a warm start for the next, and only the last is
proved.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from pyrecover.errors import InputError
from pyrecover.evaluation.evaluate import evaluate, long_run
from pyrecover.evaluation.lots import trial_options
from pyrecover.model.checks import finite_number
from pyrecover.model.packs import in_packs
from pyrecover.model.params import Params, ParamsLike, as_params
from pyrecover.model.valuation import stock_values
from pyrecover.simulation.pricing import SimulatedCosts
from pyrecover.solver.options import Options
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly, solve_trial
from pyrecover.text import formats

Answer = TypeVar("Answer")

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
# Until the target is passed, each trial multiplies the worth of a sale by a factor in this range.
# The least factor is squared at each trial, so that a far target is soon passed.
_LEAST_RISE, _MOST_RISE = 1.2, 30
# Those trials aim at this share of the losses that are allowed, so as to pass the target.
_AIM = 0.8
# A simulation is long enough to see this many lost sales at the target, within a limit on events.
_LOSSES_SEEN, _MOST_EVENTS = 3_000, 2_000_000
# The final solve is repeated at most this often, at a rising cost.
_MOST_ATTEMPTS = 12


class CostTried(NamedTuple, Generic[Answer]):
    lost_sale_cost: float
    answer: Answer
    fill_rate: float


def least_cost(
    solve_at: Callable[[float], tuple[Answer, float]],
    target: float,
    params: Params,
    precision: float = PRECISION,
) -> tuple[CostTried[Answer], CostTried[Answer]]:
    """The trial at the product's own cost of a lost sale, and the cheapest that meets `target`.

    `solve_at` gives an answer and its fill rate for a cost. If no cost meets the target, the
    second trial is the dearest, and its fill rate falls short.
    """
    price = params.price or max(params.serviceable_holding_cost, params.manufacturing_cost) or 1.0
    margin = max(price - stock_values(params).serviceable, _LEAST_MARGIN * price)

    def trial(cost: float) -> CostTried[Answer]:
        return CostTried(cost, *solve_at(cost))

    def excess(tried: CostTried[Answer]) -> float:
        """The losses over those allowed. They fall about as one over the worth of a sale."""
        return max(1 - tried.fill_rate, math.ulp(1.0)) / (1 - target)

    own = low = high = trial(params.lost_sale_cost)
    least = _LEAST_RISE
    while high.fill_rate < target:
        if high.lost_sale_cost >= _DEAREST * price:
            return own, high
        # A trial that did not help shows that supply, and not money, is what is lacking.
        is_stuck = high is not own and high.fill_rate <= low.fill_rate
        rise = _MOST_RISE if is_stuck else min(max(excess(high) / _AIM, least), _MOST_RISE)
        low, high = (
            high,
            trial(min((margin + high.lost_sale_cost) * rise - margin, _DEAREST * price)),
        )
        least *= least

    has_moved = True
    while True:
        first, last = low.lost_sale_cost, high.lost_sale_cost
        close = precision * max(last, _NEGLIGIBLE * price)
        if last - first <= close:
            return own, high
        # The fill rate moves in steps. Where it has not moved, interpolation tells nothing.
        above, below = math.log(excess(low)), math.log(excess(high))
        share = above / (above - below) if has_moved and above > below else 0.5
        cost = (margin + first) * ((margin + last) / (margin + first)) ** share - margin
        # A trial this near to an end closes the bracket, if the estimate is right.
        gap = min(close * (1 - precision), (last - first) / 2)
        tried = trial(min(max(cost, first + gap), last - gap))
        has_moved = low.fill_rate < tried.fill_rate < high.fill_rate
        low, high = (tried, high) if tried.fill_rate < target else (low, tried)


def fill_rate_of(solution: Solution, target: float) -> float:
    """The long-run fill rate of a solution, precisely enough to compare it with `target`."""
    filled = long_run(solution.params, solution).fill_rate if solution.pack > 1 else None
    return filled or estimated_fill_rate(solution, target)


def estimated_fill_rate(solution: Solution, target: float = 0.99) -> float:
    """The same, except that a solution in packs gives the fill rate of its own coarse model."""
    params = solution.params
    if params.has_fixed_lead_time:
        events = min(round(_LOSSES_SEEN / (1 - target)), _MOST_EVENTS)
        costs = SimulatedCosts(params, events, rate_error=solution.options.rate_error)
        return costs.figures(solution.policy).fill_rate
    # A unit that is demanded is lost if x1 or more came before it in the same order.
    x1, _, shares = solution.occupancy
    demand = in_packs(solution.problem, solution.pack).events.demand
    is_lost = demand.follow_chance ** (x1 // solution.pack)
    return float(1 - shares.sum(axis=1) @ is_lost / shares.sum())


@dataclass(frozen=True)
class ServiceTarget:
    """The most profitable policy, and the one that meets a target for the fill rate."""

    target: float
    own: CostTried[Solution]
    met: CostTried[Solution]

    @cached_property
    def profit(self) -> float:
        """What the policy earns by its criterion, without the cost that the search has added."""
        params, solution = self.own.answer.params, self.met.answer
        added = solution.params.lost_sale_cost - params.lost_sale_cost
        if added and solution.criterion == "discounted":
            return evaluate(params, solution).profit or 0.0
        return solution.profit + added * params.demand_rate * (1 - self.met.fill_rate)

    @property
    def gives_up(self) -> float:
        """The profit that the target costs."""
        return max(self.own.answer.profit - self.profit, 0.0)

    def to_dict(self) -> dict[str, float]:
        return {
            "target": self.target,
            "fill_rate": self.met.fill_rate,
            "lost_sale_cost": self.met.lost_sale_cost,
            "profit": self.profit,
            "gives_up": self.gives_up,
        }

    def __str__(self) -> str:
        target, met = _percent(self.target), f"{self.met.fill_rate:.2%}"
        if self.met.lost_sale_cost == self.own.lost_sale_cost:
            text = f"The target of {target} costs nothing: the most profitable rule fills {met}."
        else:
            text = (
                f"The target of {target} costs {formats.number(self.gives_up)} of profit. This "
                f"rule fills {met}, and the most profitable one {self.own.fill_rate:.2%}. It is "
                f"the best if each lost sale costs {formats.number(self.met.lost_sale_cost)} "
                "beyond its price, and the other figures count that cost. At your own costs it "
                f"earns {formats.number(self.profit)}."
            )
        return " ".join([text, *words_fall_short(self.met.answer, self.target)])


def best_for_fill_rate(params: ParamsLike, target: float, **options: Any) -> Solution:
    """Solve with the least `lost_sale_cost` at which the long-run fill rate reaches `target`.

    That cost is found to 1%, and is never below the product's own. The solution's profit counts
    it: `evaluate(params, solution)` gives what the rule earns without it.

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
    return meet_target(params, target, **options).met.answer


def meet_target(params: ParamsLike, target: float, **options: Any) -> ServiceTarget:
    """`best_for_fill_rate`, with what the target costs."""
    params, checked, target = as_params(params), Options(**options), checked_target(target)
    require_supply(params, target)
    options |= {"control": checked.control, "truncation": checked.truncation}
    # The fill rate does not depend on the curves far from the usual stocks.
    first = solve_quietly(params, **options | {"truncation": "operating"})
    trials, shared = {params.lost_sale_cost: first}, trial_options(first, checked)

    def solve_at(cost: float) -> tuple[Solution, float]:
        if cost not in trials:
            near = trials[min(trials, key=lambda tried: abs(tried - cost))]
            trials[cost] = solve_trial(params.replace(lost_sale_cost=cost), near, **shared)
        return trials[cost], estimated_fill_rate(trials[cost], target)

    is_exact = first.pack == 1 and not params.has_fixed_lead_time
    precision = PRECISION if is_exact else ROUGH_PRECISION
    own, met = least_cost(solve_at, target, params, precision)
    if met.fill_rate >= target and not params.has_fixed_lead_time:
        # The final policy can fill a little less than its trial did, and then needs a higher cost.
        cost, solution = met.lost_sale_cost, met.answer
        for attempt in range(_MOST_ATTEMPTS):
            if is_exact:
                dearer = params.replace(lost_sale_cost=cost)
                solution = solve_quietly(dearer, **options | {"initial": solution})
            else:  # Nothing is proved in packs, so a trial serves, with the warning that says so.
                solution = replace(solve_at(cost)[0], warnings=first.warnings)
            met = CostTried(cost, solution, fill_rate_of(solution, target))
            if met.fill_rate >= target:
                break
            cost += 2**attempt * precision * (cost + _LEAST_MARGIN * params.price)
    if met.fill_rate < target:
        raise InputError(
            f"No rule reaches a fill rate of {_percent(target)}: the most is {met.fill_rate:.2%}, "
            f"whatever a lost sale costs. {_remedy(params)}"
        )
    for warning in met.answer.warnings:
        warnings.warn(warning, stacklevel=3)
    return ServiceTarget(target, own, met)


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
