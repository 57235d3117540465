"""Bounds on the marginal value of stock: what one more unit adds to the optimal profit.

A *cap* is an upper bound, from the best that could become of the unit: it is sold at the first
chance. A *floor* is a lower bound, from the worst: it is held for ever. Both come from comparing
two systems that see the same events, one of them with an extra unit. docs/proof.md has the argument
(Lemma 2). Where the two bounds decide between the actions, a state need not be solved.
"""

import math
from functools import cached_property
from typing import NamedTuple

from pyrecover.errors import InputError
from pyrecover.model.decisions import MANUFACTURING, REMANUFACTURING, RETURNS, SERVICEABLE
from pyrecover.model.events import Event
from pyrecover.model.params import ParamsLike, as_params
from pyrecover.model.problem import Box, Problem

_NUDGE = 1 + 1e-12  # keeps rounding from turning a bound of 1700 into 1699


class Slopes(NamedTuple):
    """The worth of one more serviceable unit past the right side, and of a return past the top."""

    right: float
    top: float


def truncation_bounds(params: ParamsLike) -> Box:
    """The box of the paper's Theorem 2.

    Args:
        params: A `Params`, or a mapping keyed by field name or symbol.

    Returns:
        The largest x1 and x2 that can be worth holding.

    Raises:
        InputError: If a holding cost is zero, so that the theorem sets no limit.

    Example:
        >>> pr.truncation_bounds(pr.Params.example())
        (1700, 3315)
    """
    p = as_params(params)
    h1, h2 = p.serviceable_holding_cost, p.return_holding_cost
    if not (h1 and h2):
        raise InputError(
            f"{'return' if h1 else 'serviceable'}_holding_cost is 0, so the theorem sets no limit "
            'on that stock. Give a positive cost, or use truncation="auto" or a box of your own.'
        )
    n1, n2 = p.total_rate * p.price / h1, p.total_rate * max(p.price - p.salvage_value, 0) / h2
    return math.floor(n1 * _NUDGE), math.floor(n2 * _NUDGE)


def mean_step(event: Event, stock: int = SERVICEABLE) -> float:
    """The mean change that one event makes to a stock."""
    return sum(outcome.chance * outcome.step[stock] for outcome in event.outcomes)


class Marginals:
    """Bounds on J(x1+1, x2) − J(x1, x2), for serviceables, and J(x1, x2+1) − J(x1, x2)."""

    def __init__(self, problem: Problem) -> None:
        self.problem, events, alpha = problem, problem.events, problem.alpha
        self._demand, self._line = events.demand, events.remanufacturing
        self._line_may_idle = REMANUFACTURING in problem.decisions
        #: What a return has to be worth to be accepted, and what a sale gains over a lost one.
        self.salvage = events.returns.declined.reward
        self.sale = self._demand.reward - self._demand.declined.reward
        #: The good units that one return gives.
        self.good_share = mean_step(self._line)

        #: What a unit fetches if it is given up at once.
        at_once = [-math.inf, self.salvage]
        for _, outcome in problem.instants:
            stock = outcome.step.index(-1)
            at_once[stock] = max(at_once[stock], outcome.reward)
        self.given_up = Slopes(*at_once)
        #: The worth of a unit that is held for ever.
        self.held = Slopes(
            *(0.0 if not h else -h / alpha if alpha else -math.inf for h in problem.holding_costs)
        )
        #: The better of the two. No slope of an upper bound is less.
        self.least = Slopes(*map(max, self.given_up, self.held))
        #: Whether the cap of each stock is proved. Otherwise it is only an estimate.
        is_plain = not problem.instants and problem.limits == (None, None)
        self.caps_hold = is_plain, is_plain and self._line.stages == 1

        making = -events.manufacturing.reward if MANUFACTURING in problem.decisions else math.inf
        #: The least that a unit costs, from a source that the policy can turn on. No policy moves
        #: stock to the boundary for so little, so these slopes suit a box that holds the curves.
        self.costs = Slopes(min(self.finished(self.salvage), making), self.salvage)
        #: Whether the serviceable stock, and whether either stock, costs neither holding nor
        #: interest, so that more of it is never worse.
        self.has_free_shelf = alpha == 0 and self.held.right == 0
        self.has_free_stock = alpha == 0 and 0 in self.held
        h1, h2 = problem.holding_costs
        as_finished = self.good_share * h1 - alpha * self._line.reward
        #: What a return costs to hold, as a share of holding it finished. At 1 it never waits.
        self.waiting_share = h2 / as_finished if h2 < as_finished else 1.0
        # The rate of new units that surely come, at exponential times.
        self._steady_inflow = problem.forced_inflow if events.manufacturing.stages == 1 else 0.0

    def finished(self, return_worth: float) -> float:
        """What a serviceable unit is worth, if a return that is remanufactured is worth this."""
        cost = return_worth - self._line.reward
        return cost / self.good_share if self.good_share else math.inf

    def unfinished(self, unit_worth: float) -> float:
        """What a return is worth as it is remanufactured, if a good unit is worth this."""
        return self._line.reward + (self.good_share * unit_worth if self.good_share else 0.0)

    def serviceable_cap(self, x1: int, *, worth: float | None = None) -> float:
        """The cap of a unit that earns `worth`, by default a sale, after the x1 before it."""
        sold = self._sold_after(x1, self.sale if worth is None else worth, SERVICEABLE)
        return max(sold, self.given_up.right)

    def return_cap(self, x2: int, *, serviceable: float | None = None) -> float:
        """The cap of a return that in its turn becomes a unit worth `serviceable`, or a sale."""
        best = max(self.sale, self.given_up.right) if serviceable is None else serviceable
        margin, idle, rate = self.unfinished(best), self.held.top, self._line.rate
        if self.problem.alpha > 0:
            return idle + max(margin - idle, 0) * self._queue_discount(x2 + 1)
        if idle == 0:
            return max(margin, 0) if rate else 0.0
        return margin - self.problem.holding_costs[RETURNS] * (x2 + 1) / rate if rate else -math.inf

    def return_floor(self, x2: int) -> float:
        """The floor of a return, which in its turn becomes a unit that is never sold."""
        shelf_limit, return_limit = self.problem.limits
        can_wait = self._line_may_idle or self._line.rate == 0
        if return_limit is not None or (shelf_limit is not None and not can_wait):
            return -math.inf  # it takes the place of a later one
        idle = self.held.top
        if can_wait or idle == -math.inf:
            return idle
        loss = min(self.unfinished(self.least.right) - idle, 0)
        # With stages, the first return in the queue may need less than a whole turn on the line.
        return idle + loss * self._queue_discount(x2 if self._line.stages > 1 else x2 + 1)

    def always_accept_from(self) -> float:
        """The x2 from which a return beats disposal whatever happens. Infinite if there is none."""
        first, idle, alpha = self.return_floor(0), self.held.top, self.problem.alpha
        if first > self.salvage:
            return 0
        if idle <= self.salvage or alpha == 0 or first == -math.inf:
            return math.inf
        excess = (idle - first) / (idle - self.salvage)
        return math.floor(math.log(excess) / math.log1p(alpha / self._line.rate)) + 1

    def surely_disposes(self, x1: int, x2: int) -> bool:
        """Whether a return would wait too long, for the line or for a buyer, to beat disposal."""
        if self.held.top > self.salvage:
            return False
        # At best it is held the cheaper way, and sold after all the stock before it.
        h1, h2 = self.problem.holding_costs
        ahead = x1 + x2 if self.good_share == 1 else x1  # the returns before it may all fail
        cap = self._sold_after(ahead, self.sale, SERVICEABLE if h1 < h2 else RETURNS)
        if not self.problem.instants and cap <= self.salvage:
            return True
        return self.return_cap(max(x2 + 1 - self._line.stages, 0)) <= self.salvage

    def settled_from(self) -> float:
        """The x1 from which cap and floor differ by less than a tie, and so no action changes."""
        spread, tie = self.sale - self.held.right, self.problem.tie
        if not self.caps_hold[SERVICEABLE]:
            return math.inf
        if spread <= tie:
            return 0
        if self._log_sale_discount == 0 or spread == math.inf or tie == 0:
            return math.inf
        return math.ceil(math.log(tie / spread) / self._log_sale_discount)

    def rebuilding_ends_by(self) -> float:
        """An x1 from which a return is worth more held for ever than it is finished."""
        floor = self.held.right
        lead = self.finished(self.held.top) - floor
        if self.problem.alpha == 0 or not 0 < lead < math.inf:
            return math.inf
        return max(math.log(lead / max(self.sale - floor, lead)) / self._log_sale_discount, 0)

    @cached_property
    def _log_sale_discount(self) -> float:
        """log z, where z bounds the discount over the time that the stock takes to fall by one."""
        alpha, inflow, demand = self.problem.alpha, self._steady_inflow, self._demand
        if demand.rate == 0:
            return -math.inf
        # 1 − z is the positive root of inflow·u² + b·u − α/batch. Neither form cancels digits.
        b = alpha + (demand.rate - inflow) / demand.batch
        root = math.sqrt(b * b + 4 * inflow * alpha / demand.batch)
        fall = 2 * alpha / demand.batch / (root + b) if b > 0 else (root - b) / (2 * inflow or 1)
        return math.log1p(-fall) if fall < 1 else -math.inf

    def _sold_after(self, ahead: int, worth: float, stock: int) -> float:
        """`worth` once `ahead` units are sold, less the cost of holding `stock` so long."""
        alpha, holding_cost = self.problem.alpha, self.problem.holding_costs[stock]
        exponent = (ahead + 1) * self._log_sale_discount
        if alpha > 0:
            waiting = -math.expm1(exponent) / alpha
        elif holding_cost > 0:
            drift = self._demand.rate - self._steady_inflow
            waiting = (ahead + 1) / drift if drift > 0 else math.inf
        else:
            waiting = 0.0
        return worth * math.exp(exponent) - holding_cost * waiting

    def _queue_discount(self, turns: int) -> float:
        """At least E[exp(−αT)], for the time T that so many remanufacturings take."""
        rate = self._line.rate
        return math.exp(-turns * math.log1p(self.problem.alpha / rate)) if rate else 0.0
