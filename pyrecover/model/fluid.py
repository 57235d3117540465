"""The fluid model: the deterministic approximation in which stocks move at their mean rates.

Far from empty stocks, chance matters little and the real model is close to the fluid one. So it
tells, before anything is solved, about what a unit is worth, how much stock is usual, and where the
switching curves end. Near empty stocks it adds safety stock from the formulas in `queues`.

The search for a box uses these figures as guesses, which its proof then checks. Only
`crude_bounds` is itself a bound.
"""

import math
from functools import cached_property

from pyrecover.model.decisions import MANUFACTURING, REMANUFACTURING, RETURNS, SERVICEABLE
from pyrecover.model.marginals import Marginals, Slopes, mean_step
from pyrecover.model.problem import Problem
from pyrecover.model.queues import best_limit, mean_excursion

# A reorder point covers the demand of a lead time, and this many standard deviations of it.
_SAFETY_FACTOR = 2
# A shelf that chance alone fills seldom holds more than this many times its mean stock.
_EXCURSIONS = 4


class Fluid:
    """The fluid approximation of one problem. "The line" is the remanufacturing line."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.marginals = problem, Marginals(problem)
        events = problem.events
        self._demand, self._returns = events.demand, events.returns
        self._making, self._line = events.manufacturing, events.remanufacturing
        good = self.marginals.good_share
        self.line_may_idle = REMANUFACTURING in problem.decisions
        #: The good units per unit of time that the line can give, and that the returns can.
        self.capacity = good * self._line.rate
        self.rebuilt = good * min(self._line.rate, self._returns.rate)
        #: The rate of demand that a line which never stops leaves to the other sources.
        self.open_demand = self._demand.rate - problem.forced_inflow
        #: Whether returns are needed, and more can be remanufactured than demand takes.
        self.has_spare_returns = 0 < self.open_demand < self.rebuilt
        may_wait = self.line_may_idle and self.marginals.waiting_share < 1
        #: Whether the line could outrun demand, and lets returns wait instead.
        self.holds_back = may_wait and self.capacity > self.open_demand > 0
        # What a unit made from a return costs, counting the disposal that is forgone.
        self._rebuilt_cost = self.marginals.finished(self.marginals.salvage)
        # Whether a return can be held for ever. A line that never stops has to be overrun.
        self._can_hoard = self.line_may_idle or self._returns.rate >= self._line.rate
        #: The cost of a unit and the most per unit of time, for each source of new ones that
        #: the policy can turn on.
        self._optional: list[tuple[float, float]] = []
        if MANUFACTURING in problem.decisions:
            self._optional.append((-self._making.reward, self._making.rate))
        if (delivery := events.delivery) and delivery.started:
            lot, cost = mean_step(delivery), -delivery.reward - delivery.started.reward
            self._optional.append((cost / lot, delivery.rate * lot))

    @cached_property
    def prices(self) -> Slopes:
        """What a unit displaces: the dearest supply that demand needs, or else a lost sale.

        Selling spare units at these prices would add no steady profit. So a boundary that pays
        them changes the policy only near itself.
        """
        m = self.marginals
        sources = [(-math.inf, self.problem.forced_inflow), *self._optional]
        if self.rebuilt:
            other_use = m.least.top if self._can_hoard else m.salvage
            sources.append((m.finished(other_use), self.rebuilt))
        price, supply = m.sale if self._demand.rate else -math.inf, 0.0
        for cost, most in sorted(sources):
            supply += most
            if supply > self._demand.rate:
                price = min(price, cost)
                break
        price = max(price, m.least.right)
        if price == -math.inf and (limit := self.problem.limits[SERVICEABLE]):
            # A line that outruns demand fills the shelf, where one more unit only adds its holding.
            price = -self.problem.holding_costs[SERVICEABLE] * limit / self._demand.rate
        as_return = m.unfinished(price) if self._line.rate > self._returns.rate else -math.inf
        return Slopes(price, max(m.least.top, as_return))

    def holding_costs(self, worth: Slopes) -> Slopes:
        """The cost per unit of time of holding a unit of that worth, interest included."""
        (h1, h2), alpha = self.problem.holding_costs, self.problem.alpha
        return Slopes(h1 + alpha * worth.right, h2 + alpha * worth.top)

    def crude_bounds(self) -> tuple[float, float]:
        """Bounds on the optimal gain that need no solve.

        From below: dispose of everything, and sell nothing. From above: any event may be skipped,
        and stock can always be traded at `prices`.
        """
        low = high = 0.0
        right, top = self.prices
        for event in self.problem.events:
            worth = event.reward + (event.started.reward if event.started else 0)
            worth += mean_step(event) * right + mean_step(event, RETURNS) * top
            high += event.rate * max(worth, event.declined.reward)
            low += event.rate * event.declined.reward
        if inflow := self.problem.forced_inflow:
            m, limit = self.marginals, self.problem.limits[0]
            kept = m.least.right * inflow
            if limit is not None:
                kept = -limit * self.problem.holding_costs[0]
            low += inflow * self._making.reward + min(kept, 0)
        return low, high

    @cached_property
    def growth(self) -> tuple[float | None, float | None]:
        """The rate at which each stock grows under the best policy. None if it stays bounded."""
        m, (shelf_limit, return_limit) = self.marginals, self.problem.limits
        returns, line = self._returns.rate, self._line.rate
        keeps_all = self._can_hoard and m.held.top > m.salvage and returns > 0
        keeps_all &= return_limit is None
        serviceable, worked_off = None, min(line, returns)
        is_unwanted = self.prices.right == m.held.right and shelf_limit is None
        if is_unwanted and self.rebuilt >= self.open_demand:
            is_worth_rebuilding = keeps_all or self.prices.top > m.salvage
            serviceable = max(self.rebuilt * is_worth_rebuilding - self.open_demand, 0)
        if (self.line_may_idle or shelf_limit is not None) and m.good_share:
            worked_off = min(worked_off, max(self.open_demand, 0) / m.good_share)
        is_overrun = keeps_all and (worked_off < returns or returns == line)
        return serviceable, returns - worked_off if is_overrun else None

    @property
    def is_open_ended(self) -> bool:
        """With free storage and no interest or a surplus, more stock can be better without end."""
        sides = zip(self.marginals.held, self.problem.limits, strict=True)
        is_free = any(worth == 0 and limit is None for worth, limit in sides)
        return is_free and (self.problem.alpha == 0 or self.growth != (None, None))

    def reach_of_growth(self, stock: int, outside: float) -> float:
        """How far a growing stock gets, in all but the share `outside` of discounted time."""
        growth, alpha = self.growth[stock] or 0.0, self.problem.alpha
        variance = sum(e.variance * mean_step(e, stock) ** 2 for e in self.problem.events)
        # The tail falls as exp(−θ·x), where variance·θ²/2 + growth·θ = α.
        length = (growth + math.sqrt(growth**2 + 2 * alpha * variance)) / (2 * alpha)
        return -length * math.log(outside)

    @cached_property
    def base_stock(self) -> int:
        """About the stock that is kept against chance: a level, or a reorder point."""
        demand, price = self._demand, self.prices.right
        holding = self.holding_costs(Slopes(max(price, 0), 0)).right
        margin, steady = self.marginals.sale - price, self._making.rate + self.rebuilt
        if margin <= 0 or not holding or not demand.rate:
            return 0
        variance = demand.variance + self._returns.variance
        if (delivery := self.problem.events.delivery) and steady < demand.rate:
            shortfall = (demand.rate - steady) / delivery.rate
            spread = math.sqrt(variance / delivery.rate + shortfall**2 / delivery.stages)
            return round(shortfall + _SAFETY_FACTOR * spread)
        # Holding a level L costs h·L, and loses margin·spare·exp(−L/depth) in sales. With no spare
        # capacity it loses margin·variance/(2·L).
        level = math.sqrt(margin * variance / holding)
        if steady > demand.rate:
            depth = mean_excursion(demand.rate, demand.batch, steady, 1)
            lost = margin * (steady - demand.rate)
            level = min(level, depth * math.log(math.e + lost / depth / holding))
        return round(level)

    @property
    def usual_stock(self) -> int:
        """About the most that the shelf usually holds: the base stock, and one lot on top.

        A line that cannot keep up has no base stock. Chance then decides how full the shelf gets.
        """
        stock, demand = self.base_stock + self.problem.params.purchase_lot, self._demand
        if stock or not self.supply_level:
            return stock
        height = mean_excursion(self._making.rate + self.rebuilt, 1, demand.rate, demand.batch)
        return round(min(_EXCURSIONS * height, self.supply_level))

    def stock_worth(self, cost: float) -> float:
        """The x1 up to which a unit is worth more than `cost`, leaving aside stock against chance.

        Further out it would wait so long for a buyer that holding and interest use up the rest.
        """
        time = self.problem.time_to_fall(self.prices.right, cost, self.problem.holding_costs[0])
        return max(self._drained(time), 0.0) if time else 0.0

    @cached_property
    def supply_level(self) -> float:
        """`stock_worth` for the cheapest source of new units. It is 0 unless that falls short."""
        return max((self.stock_worth(cost) for cost, rate in self._optional if rate), default=0.0)

    @cached_property
    def accept_corner(self) -> tuple[float, float]:
        """The largest x1 and x2 at which a return is accepted.

        One more return is of use once the present stock has drained. So it is accepted if that
        takes less than the time in which holding and interest use up its worth. A side is zero
        where only chance makes it worth keeping one, and infinite where there is no such time.
        """
        m, worth, (h1, h2) = self.marginals, self.prices.right, self.problem.holding_costs
        if worth <= self._rebuilt_cost or self.capacity == 0:
            return 0.0, 0.0
        as_finished = self.problem.time_to_fall(worth, self._rebuilt_cost, h1)
        as_return = self.problem.time_to_fall(m.unfinished(worth), m.salvage, h2)
        may_wait = self.line_may_idle and as_return > as_finished
        if math.inf in (as_finished, as_return):
            return math.inf, math.inf

        if not may_wait:
            reach = self._drained(as_finished)
        elif self.capacity >= self.open_demand:
            reach = self._drained(as_return)
        else:
            # The line cannot keep up with demand, so it has to start while there is still stock.
            load = self.rebuilt / self.capacity
            idle, busy = (1 - load) * as_return, load * as_finished
            reach = self._drained(idle + busy) + self.rebuilt * (idle + busy) - self.capacity * busy

        spare = self.capacity - self.rebuilt
        if spare == 0 or not as_return:
            return reach, 0.0
        # A line that never stops keeps a return queuing for this share of the time to drain.
        queuing = 1.0 if may_wait else min((self.open_demand - self.rebuilt) / spare, 1.0)
        time = 1 / (queuing / as_return + (1 - queuing) / as_finished)
        return reach, min(spare * as_return, self._drained(time)) / m.good_share

    @cached_property
    def most_returns(self) -> float:
        """About the highest x2 at which a return is accepted, allowing for chance.

        Returns queue for the line, and all stock queues for demand. Each has a limit at which one
        more costs as much in waiting as it earns (Naor's rule), and the lower one binds.
        """
        m = self.marginals
        usual = m.unfinished(self.prices.right) - m.salvage
        gain = usual if self.prices.right > self._rebuilt_cost else m.unfinished(m.sale) - m.salvage
        h2 = self.problem.holding_costs[RETURNS]
        return min(best_limit(self._returns.rate, self._line.rate, h2, gain), self.most_in_all)

    @cached_property
    def most_in_all(self) -> float:
        """The limit of the queue for demand: about the most stock that accepts a return."""
        supply = self.problem.forced_inflow + self.rebuilt
        gain = self.marginals.sale - self._rebuilt_cost
        return best_limit(supply, self._demand.rate, min(self.problem.holding_costs), gain)

    def _drained(self, time: float) -> float:
        """The stock that lasts for `time`, while all returns that can be used are accepted."""
        if time == math.inf:
            return math.inf
        price, h1 = self.prices.right, self.problem.holding_costs[0]
        supplied = sum(
            rate * min(time, self.problem.time_to_fall(price, cost, h1))
            for cost, rate in self._optional
        )
        return (self.open_demand - self.rebuilt) * time - supplied
