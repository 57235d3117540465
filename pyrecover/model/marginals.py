"""What one more unit can be worth, whatever the rule. docs/model.md derives these bounds."""

import math
from dataclasses import dataclass
from functools import cached_property

from pyrecover.errors import InputError
from pyrecover.model.params import ParamsLike, as_params
from pyrecover.model.problem import Box, Problem


def truncation_bounds(params: ParamsLike) -> Box:
    """The box of the paper's Theorem 2: the largest x1 and x2 that can be worth holding."""
    p = as_params(params)
    sides = []
    for name, worth in (
        ("serviceable_holding_cost", p.price),
        ("return_holding_cost", max(p.price - p.salvage_value, 0)),
    ):
        cost = getattr(p, name)
        if cost == 0:
            raise InputError(
                f"{name} is 0, so the theorem sets no limit on that stock. "
                'Give a positive cost, or use truncation="auto" or a box of your own.'
            )
        # The nudge keeps 1700 from rounding down to 1699.
        sides.append(math.floor(p.total_rate * worth / cost * (1 + 1e-12)))
    return sides[0], sides[1]


@dataclass(frozen=True)
class Marginals:
    """Bounds on J(x1+1, x2) − J(x1, x2), for serviceables, and J(x1, x2+1) − J(x1, x2)."""

    problem: Problem

    @cached_property
    def serviceable_floor(self) -> float:
        """A unit that is never sold."""
        return self._held_for_ever(self.problem.params.serviceable_holding_cost)

    @cached_property
    def idle_return(self) -> float:
        """A return that is never remanufactured."""
        return self._held_for_ever(self.problem.params.return_holding_cost)

    def serviceable_cap(self, x1: int, *, worth: float | None = None) -> float:
        """A unit that earns `worth`, the price by default, as soon as the x1 before it are sold."""
        p, alpha = self.problem.params, self.problem.alpha
        exponent = (x1 + 1) * self.log_sale_discount
        if alpha > 0:
            waiting = -math.expm1(exponent) / alpha
        elif p.serviceable_holding_cost > 0:
            waiting = (x1 + 1) / (p.demand_rate - self.problem.forced_inflow)
        else:
            waiting = 0.0
        worth = p.price if worth is None else worth
        return worth * math.exp(exponent) - p.serviceable_holding_cost * waiting

    def return_cap(self, x2: int, *, serviceable: float | None = None) -> float:
        """A return that becomes a unit worth `serviceable`, the price by default, without delay."""
        p, alpha = self.problem.params, self.problem.alpha
        margin = (p.price if serviceable is None else serviceable) - p.remanufacturing_cost
        if alpha > 0:
            return self.idle_return + max(margin - self.idle_return, 0) * self._queue_discount(x2)
        if p.return_holding_cost == 0:
            return max(margin, 0) if p.remanufacturing_rate else 0.0
        if p.remanufacturing_rate == 0:
            return -math.inf
        return margin - p.return_holding_cost * (x2 + 1) / p.remanufacturing_rate

    def return_floor(self, x2: int) -> float:
        """A return that becomes, without delay, a unit that is never sold."""
        p = self.problem.params
        if "remanufacturing" in self.problem.control or p.remanufacturing_rate == 0:
            return self.idle_return
        if self.idle_return == -math.inf:
            return -math.inf
        loss = min(self.serviceable_floor - p.remanufacturing_cost - self.idle_return, 0)
        return self.idle_return + loss * self._queue_discount(x2)

    def always_accept_from(self) -> float:
        """The x2 from which a return beats disposal whatever happens. Infinite if there is none."""
        p, alpha = self.problem.params, self.problem.alpha
        if self.return_floor(0) > p.salvage_value:
            return 0
        if self.idle_return <= p.salvage_value or alpha == 0:
            return math.inf
        excess = (self.idle_return - self.return_floor(0)) / (self.idle_return - p.salvage_value)
        return math.floor(math.log(excess) / math.log1p(alpha / p.remanufacturing_rate)) + 1

    def settled_from(self) -> float:
        """The x1 from which cap and floor differ by less than a tie, and so no action changes."""
        spread = self.problem.params.price - self.serviceable_floor
        if spread <= self.problem.tie:
            return 0
        if self.log_sale_discount == 0 or spread == math.inf or self.problem.tie == 0:
            return math.inf
        return math.ceil(math.log(self.problem.tie / spread) / self.log_sale_discount)

    @cached_property
    def log_sale_discount(self) -> float:
        """log E[exp(−αT)], for the time T that the stock takes to fall by one."""
        alpha, demand = self.problem.alpha, self.problem.params.demand_rate
        inflow = self.problem.forced_inflow
        if demand == 0:
            return -math.inf
        # The smaller root of inflow·z² − (α + demand + inflow)·z + demand, as 1/z − 1.
        drift, spread = demand - inflow, alpha * (alpha + 2 * (demand + inflow))
        root = math.sqrt(drift**2 + spread)
        surplus = spread / (root + drift) if drift > 0 else root - drift
        return -math.log1p((alpha + surplus) / (2 * demand))

    def _queue_discount(self, x2: int) -> float:
        """E[exp(−αT)], for the time T that x2 + 1 remanufacturings take."""
        rate = self.problem.params.remanufacturing_rate
        return math.exp(-(x2 + 1) * math.log1p(self.problem.alpha / rate)) if rate else 0.0

    def _held_for_ever(self, cost: float) -> float:
        if cost == 0:
            return 0.0
        return -cost / self.problem.alpha if self.problem.alpha else -math.inf
