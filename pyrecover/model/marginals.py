"""What one more unit can be worth, whatever the rule. docs/model.md derives these bounds."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pyrecover.errors import InputError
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
        sides.append(math.floor(p.total_rate * worth / cost * _NUDGE))
    return sides[0], sides[1]


@dataclass(frozen=True)
class Marginals:
    """Bounds on J(x1+1, x2) − J(x1, x2), for serviceables, and J(x1, x2+1) − J(x1, x2)."""

    problem: Problem

    @property
    def salvage(self) -> float:
        """What a return has to be worth to be accepted."""
        return self.problem.params.salvage_value

    @property
    def cheapest_unit(self) -> float:
        """The least that a serviceable unit costs, from a source that the rule can turn on."""
        p = self.problem.params
        made = p.manufacturing_cost if "manufacturing" in self.problem.control else math.inf
        return min(p.salvage_value + p.remanufacturing_cost, made)

    @property
    def has_free_stock(self) -> bool:
        """Whether some stock costs neither holding nor interest, so that more is never worse."""
        return self.problem.alpha == 0 and 0 in (self.serviceable_floor, self.idle_return)

    @property
    def waiting_share(self) -> float:
        """What a return costs to hold, as a share of holding it finished. At 1 it never waits."""
        waiting, finished = self.problem.params.return_holding_cost, self.problem.early_cost
        return waiting / finished if waiting < finished else 1.0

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
        p = self.problem.params
        return self._sold_after(x1, p.price if worth is None else worth, p.serviceable_holding_cost)

    def finished(self, return_worth: float) -> float:
        """What a serviceable unit is worth, if a return that becomes one is worth this."""
        return return_worth + self.problem.params.remanufacturing_cost

    def queued_return_cap(self, total: int) -> float:
        """A return that is held the cheaper way, and sold as soon as `total` units before it."""
        p = self.problem.params
        return self._sold_after(
            total, p.price, min(p.serviceable_holding_cost, p.return_holding_cost)
        )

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

    def rebuilding_ends_by(self) -> float:
        """An x1 from which a return is worth more held for ever than it is finished."""
        floor = self.serviceable_floor
        lead = self.finished(self.idle_return) - floor
        if self.problem.alpha == 0 or lead <= 0:
            return math.inf
        return max(
            math.log(lead / max(self.problem.params.price - floor, lead)) / self.log_sale_discount,
            0,
        )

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

    def _sold_after(self, ahead: int, worth: float, holding_cost: float) -> float:
        problem = self.problem
        exponent = (ahead + 1) * self.log_sale_discount
        if problem.alpha > 0:
            waiting = -math.expm1(exponent) / problem.alpha
        elif holding_cost > 0:
            waiting = (ahead + 1) / (problem.params.demand_rate - problem.forced_inflow)
        else:
            waiting = 0.0
        return worth * math.exp(exponent) - holding_cost * waiting

    def _queue_discount(self, x2: int) -> float:
        """E[exp(−αT)], for the time T that x2 + 1 remanufacturings take."""
        rate = self.problem.params.remanufacturing_rate
        return math.exp(-(x2 + 1) * math.log1p(self.problem.alpha / rate)) if rate else 0.0

    def _held_for_ever(self, cost: float) -> float:
        if cost == 0:
            return 0.0
        return -cost / self.problem.alpha if self.problem.alpha else -math.inf
