"""A bought product's limits by formula, without simulation.

Definitions:
    The *worth* of a serviceable unit is the cost of what it displaces: a bought unit, a made one,
    or else a lost sale. The *patience* from one amount to a lower one is the time in which holding
    and interest use up the difference.

Method:
    `reorder` gives the reorder point and the size of an order, and `rebuilding` the limit on
    remanufacturing. Every other limit caps a stock that is fed and drained at steady rates. That is
    a queue, and its best cap is given by Naor's rule: admit one more unit while the waiting that it
    adds is within the patience from its worth to its cost. The limits on keeping returns and on
    clearing are only first guesses, which tend to be too high. `surplus` solves for them.

    There are two sets of limits: one that relies on the supplier, and one that never orders.
"""

import math
from functools import cached_property
from itertools import compress

from pyrecover.model import decisions
from pyrecover.model.decisions import ACCEPTING, MANUFACTURING, ORDERING, REMANUFACTURING
from pyrecover.model.events import CLEARED
from pyrecover.model.marginals import Marginals
from pyrecover.model.position import good_parcel
from pyrecover.model.problem import Problem
from pyrecover.model.queues import best_limit, mean_excursion
from pyrecover.policies import LARGEST_STOCK, Limits, OrderSize, Policy, scrapping_as_keeping
from pyrecover.solver.purchasing.rebuilding import rebuild_level
from pyrecover.solver.purchasing.reorder import Reorder, ReorderModel, net_variance

# The supplier is taken to deliver at least this share of demand, if it is relied on at all.
_LEAST_BOUGHT = 0.02
# The shelf runs short when few returns have come, and their queue is then shorter than usual. So
# only this share of the mean queue is added to the reorder point.
_QUEUE_COUNTED = 0.5
# One more unit of stock is partly held as a return that waits. That part is about this much of the
# share of demand that returns supply.
_SHARE_WAITING = 0.6


def limits_by_formula(problem: Problem, rate_error: float = 0.0) -> Policy:
    """Good limits for a fixed lead time. They are quick to find, and change smoothly with rates."""
    buying = Formulas(problem, rate_error, buys=True)
    return (buying if buying.is_worth_buying else Formulas(problem, 0.0, buys=False)).policy()


class Formulas:
    """The limits of a product that `buys` from its supplier, or that does without."""

    def __init__(self, problem: Problem, rate_error: float, *, buys: bool) -> None:
        self._problem, self._rate_error = problem, rate_error
        self._params = p = problem.params
        marginals, self._patience = Marginals(problem), problem.time_to_fall
        self._sale, self._purchase = marginals.sale, p.purchase_cost or 0.0
        # What a return yields if a good unit has a given worth, and what a good unit from returns
        # costs, counting the disposal that is forgone.
        self._as_return = marginals.unfinished
        self._rebuilt_cost = marginals.finished(p.salvage_value)
        self.buys = buys and p.demand_rate > 0 and self._purchase < self._sale
        self._may_wait = REMANUFACTURING in problem.decisions
        self._capacity = p.remanufacturing_yield * p.remanufacturing_rate
        rebuilt = min(p.remanufacturing_yield * p.return_rate, self._capacity)

        has_line = p.manufacturing_rate > 0 and p.manufacturing_cost < self._sale
        if self.buys:
            self._worth = self._purchase + self._fixed_cost_of_a_unit()
        elif has_line and p.manufacturing_rate + rebuilt > p.demand_rate > rebuilt:
            self._worth = p.manufacturing_cost
        else:
            self._worth = self._sale
        self._keeps = self._capacity > 0 and self._as_return(self._worth) > p.salvage_value
        self._keeps &= p.return_limit != 0
        self._rebuilt = rebuilt if self._keeps else 0.0
        self._line_is_cheaper = has_line and p.manufacturing_cost <= self._worth
        self._line = p.manufacturing_rate if self._line_is_cheaper else problem.forced_inflow
        #: The supply per unit of time that comes without an order, as long as there is room.
        self.inflow = self._rebuilt + self._line
        self._used_inflow = min(self.inflow, (1 - _LEAST_BOUGHT) * p.demand_rate)
        #: The demand per unit of time that is left to the supplier.
        self.needed = p.demand_rate - self._used_inflow

    @cached_property
    def reorder(self) -> Reorder:
        """The reorder point and the order size. Its mean shelf includes the returns that wait."""
        if not self.buys:
            return Reorder(0, 0, 0.0, 0.0, 0.0)
        waiting = _SHARE_WAITING * min(self._rebuilt / self._params.demand_rate, 1)
        holding = self._holding(self._purchase) - waiting * self._saving_by_waiting
        return ReorderModel(self._params, self._used_inflow, holding, self._rate_error).best()

    @property
    def is_worth_buying(self) -> bool:
        """Whether orders cost less than the sales that would be lost without them."""
        shortfall = self._params.demand_rate - self.inflow
        return self.buys and self.reorder.cost < (self._sale - self._purchase) * shortfall

    def policy(self) -> Policy:
        """The limits of every decision that `control` leaves open."""
        p, rebuilding = self._params, self._rebuilding_level()
        ordering = self._ordering(rebuilding)
        top = max(ordering.numbers) + self.reorder.size
        making = self._making(top, rebuilding)
        limits = [
            self._keeping(top),
            making,
            Limits(REMANUFACTURING, own=_whole(rebuilding, p.shelf_limit)),
            ordering,
            Limits(decisions.SCRAPPING),
            self._clearing(max([top, *making.numbers])),
        ]
        # A decision needs no limits if `control` does not leave it open, or it never arises.
        has_returns = p.return_rate or p.remanufacturing_rate
        arises = has_returns, p.manufacturing_rate, p.remanufacturing_rate, True, has_returns, True
        used = (x for x in compress(limits, arises) if x.decision in self._problem.decisions)
        up_to = top - p.order_multiple if self.buys else None
        size = OrderSize(up_to, p.minimum_order or 1, p.order_multiple)
        return scrapping_as_keeping(Policy(tuple(used), order_size=size), p)

    def _ordering(self, rebuilding: float) -> Limits:
        """The reorder point as a limit on the total, with a floor on the position alone."""
        p, point = self._params, self.reorder.point
        if not (self.buys and self._keeps):
            return Limits(ORDERING, own=point)
        # The total counts returns that queue for the line, although they are not on the shelf.
        # Over one lead time, the queue can hold back no more than its own chance variation.
        lead_time, load = p.lead_time or 0.0, p.return_rate / p.remanufacturing_rate
        queue = math.sqrt(p.return_rate * p.return_batch * lead_time)
        if load < 1:
            queue = min(queue, p.return_batch * load / (1 - load))
        # Returns that are held back can be had in time, but some of them will fail.
        failures = (1 - p.remanufacturing_yield) * self._held_back(rebuilding)
        total = round(point + _QUEUE_COUNTED * queue + failures)
        # However many returns wait, the line can add only its spare capacity over a lead time.
        floor = point - (self._capacity - self._rebuilt) * lead_time
        # Under the floor alone, the shelf must be below the line's limit for more than the share
        # `load` of the time. Otherwise orders take the place of returns, which then pile up.
        high_shelf = self.reorder.mean_shelf + 2 * min(load, 1) * self._shelf_deviation
        floor = min(floor, point + rebuilding - high_shelf)
        if round(floor) >= total:
            return Limits(ORDERING, own=round(floor))
        return Limits(ORDERING, total, max(round(floor), 0) or None)

    @property
    def _shelf_deviation(self) -> float:
        """The standard deviation of the shelf, if returns went straight to it."""
        variance = net_variance(self._params, self._used_inflow) * (self._params.lead_time or 0.0)
        return math.sqrt(variance + self.reorder.size**2 / 12)

    def _held_back(self, rebuilding: float) -> float:
        """The mean number of returns that wait because a normal shelf is above its limit."""
        z = min((rebuilding - self.reorder.mean_shelf) / self._shelf_deviation, 10)
        excess = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * math.erfc(z / math.sqrt(2)) / 2
        return self._shelf_deviation * excess / self._params.remanufacturing_yield

    def _rebuilding_level(self) -> float:
        """Infinite if a return should be remanufactured at once."""
        p, margin = self._params, self._sale - self._worth or self._sale
        if self._may_wait and self._as_return(self._sale) < min(p.salvage_value, 0):
            return 0.0
        if not (saving := self._saving_by_waiting):
            return math.inf
        capacity = self._capacity + self._line
        if not self.buys:
            return self._queue_limit(capacity, margin / saving)
        level = rebuild_level(p, self._used_inflow, capacity, self.reorder.size, margin / saving)
        has_room = p.return_limit is None or 2 * self._held_back(level) < p.return_limit
        return max(level, 1) if has_room else math.inf

    def _keeping(self, top: int) -> Limits:
        """Returns queue for the line, and stock above the `top` position queues for demand."""
        p = self._params
        if not self._keeps:
            return Limits(ACCEPTING, own=0)
        used = self._as_return(self._worth)
        as_return = self._patience(used, p.salvage_value, p.return_holding_cost)
        as_unit = self._patience(self._worth, self._rebuilt_cost, p.serviceable_holding_cost)
        supply = self._rebuilt + self._problem.forced_inflow
        surplus = self._queue_limit(supply, as_unit)
        if self._may_wait:
            surplus = max(surplus, self._queue_limit(supply, as_return) / p.remanufacturing_yield)
        own = _naor_limit(p.return_rate, p.return_batch, p.remanufacturing_rate, 1, as_return)
        own = own if own < top + surplus else math.inf
        return Limits(ACCEPTING, _whole(top + surplus), _whole(own, p.return_limit))

    def _making(self, top: int, rebuilding: float) -> Limits:
        """The cheaper source builds up stock. The dearer one only guards against an empty shelf."""
        p, line = self._params, self._params.manufacturing_rate
        if not line or p.manufacturing_cost >= self._sale:
            return Limits(MANUFACTURING, own=0)
        for_a_sale = self._patience(self._sale, p.manufacturing_cost, p.serviceable_holding_cost)
        guard = self._queue_limit(line + self._capacity * self._keeps, for_a_sale)
        total = self._queue_limit(line + self._rebuilt, for_a_sale)
        if self.buys:
            # Above the limit on rebuilding, new units would take the place of returns.
            guard = min(guard, self.reorder.mean_shelf / 2, (rebuilding or math.inf) / 2)
            if not self._line_is_cheaper:
                return Limits(MANUFACTURING, own=_whole(guard, p.shelf_limit))
            patience = self._patience(self._worth, p.manufacturing_cost, p.serviceable_holding_cost)
            total = top + self._queue_limit(self.inflow, patience)
        if total == math.inf or guard >= total:
            return Limits(MANUFACTURING, own=_whole(total, p.shelf_limit))
        return Limits(MANUFACTURING, _whole(total), _whole(guard, p.shelf_limit))

    def _clearing(self, top: int) -> Limits:
        """The shelf at which the last unit, less its holding until it is needed, fetches as much.

        A pile drains in two phases. At first no return is kept, so it falls at the rate of demand.
        Once a unit is worth more than a rebuilt one costs, returns slow the fall.
        """
        p, forced, fetched = self._params, self._problem.forced_inflow, CLEARED.worth(self._params)
        turn = min(max(self._rebuilt_cost, fetched), self._worth) if self._rebuilt else self._worth
        first = self._patience(turn, fetched, p.serviceable_holding_cost)
        # In the second phase, the extra unit spends part of its time as a return that waits.
        saving = self._saving_by_waiting * min(self._rebuilt / (p.demand_rate or 1), 1)
        second = self._patience(self._worth, turn, p.serviceable_holding_cost - saving)
        pile = self._queue_limit(forced, first) + self._queue_limit(forced + self._rebuilt, second)
        return Limits(decisions.CLEARING, own=_whole(max(self.reorder.mean_shelf + pile, top) + 1))

    @property
    def _saving_by_waiting(self) -> float:
        """By how much a good unit is cheaper to hold as a return, per unit of time."""
        p = self._params
        if not (self._may_wait and self._capacity):
            return 0.0
        waiting = p.return_holding_cost + self._problem.alpha * self._as_return(self._worth)
        return max(self._holding(self._worth) - waiting / p.remanufacturing_yield, 0.0)

    def _holding(self, worth: float) -> float:
        """The holding cost of a serviceable unit, with the interest on this worth."""
        return self._params.serviceable_holding_cost + self._problem.alpha * worth

    def _fixed_cost_of_a_unit(self) -> float:
        """At the economic order quantity, or at the smallest order if that is larger."""
        p = self._params
        economic = p.purchase_fixed_cost * self._holding(self._purchase) / (2 * p.demand_rate)
        fixed = min(math.sqrt(economic), p.purchase_fixed_cost / p.smallest_order)
        return min(fixed, (self._sale - self._purchase) / 2)

    def _queue_limit(self, supply: float, patience: float) -> float:
        """Naor's limit on a stock that this supply feeds, and that demand drains."""
        p = self._params
        return _naor_limit(supply, good_parcel(p), p.demand_rate, p.demand_batch, patience)


def _naor_limit(up: float, up_batch: float, down: float, down_batch: float, time: float) -> float:
    """The best cap on a queue with these rates and mean batches, for a patience of `time`.

    Naor's rule is for single units. So the queue is counted in steps of several units, whose size
    gives it the same exponential tail as the batches do.
    """
    if not (time and down):
        return 0.0
    if not up or time == math.inf:
        return down * time
    slower, faster = sorted([(up, up_batch), (down, down_batch)])
    step = up_batch + down_batch - 1  # This is the limit of the next formula at equal rates.
    if not math.isclose(up, down, rel_tol=1e-6):
        step = math.log(faster[0] / slower[0]) * mean_excursion(*slower, *faster)
    return step * best_limit(up / step, down / step, 1.0, time)


def _whole(level: float, most: int | None = None) -> int | None:
    """A limit in whole units, or None if it is infinite or no lower than the `most` that fits."""
    return None if level >= (LARGEST_STOCK if most is None else most) else math.ceil(level)
