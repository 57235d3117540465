"""What mean rates and variances tell of a plant before anything is solved.

All of it is a guess that the proof then checks, except `crude_bounds`.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from pyrecover.model.events import Event
from pyrecover.model.marginals import Marginals, Slopes
from pyrecover.model.problem import Box, Problem

# The first box reaches this many mean excursions past the usual stock, and so holds about 99.8% of
# the time. That is enough to find the rule, and to see how fast the rest falls off.
_BULK_EXCURSIONS = 6
# A proof needs 21 for all but a billionth of the time, and a margin of 10 or more.
_PROOF_EXCURSIONS = 31
# It is no smaller than this, and no excursion is taken to be longer than so many batches: a queue
# that would be is cut short by disposal, at a level that only a solve can find.
_LEAST_SIDE = 16
_MOST_BATCHES = 6
# A reorder point covers the demand of a lead time, and this many standard deviations of it.
_SAFETY_FACTOR = 2


@dataclass(frozen=True)
class Fluid:
    problem: Problem

    def event(self, name: str) -> Event:
        return self._events[name]

    @cached_property
    def _events(self) -> dict[str, Event]:
        return {event.name: event for event in self.problem.events}

    @property
    def delivery(self) -> Event | None:
        return self._events.get("delivery")

    @cached_property
    def floors(self) -> Slopes:
        """The worth of a unit that is held for ever."""
        marginals = Marginals(self.problem)
        return Slopes(marginals.serviceable_floor, marginals.idle_return)

    @property
    def salvage(self) -> float:
        return self.event("return").declined.reward

    @cached_property
    def rebuilt(self) -> float:
        """The most good units per unit of time that returns can give."""
        line = self.event("remanufacturing")
        return units_of(line) * min(line.rate, self.event("return").rate)

    @cached_property
    def prices(self) -> Slopes:
        """What a unit displaces: the dearest supply that demand needs, or else a lost sale.

        Selling spare units at these prices would add no steady profit, so an edge that pays them
        lures the rule no further than a few states.
        """
        demand, made = self.event("demand"), self.event("manufacturing")
        line = self.event("remanufacturing")
        unwanted = max(self.salvage, self.floors.top)
        sources = [(-math.inf if self.problem.forced_inflow else -made.reward, made.rate)]
        if self.rebuilt:
            # A line that never stops gives no way to hold a return for ever, unless it is overrun.
            otherwise = unwanted if self._can_hoard else self.salvage
            sources.append(((otherwise - line.reward) / units_of(line), self.rebuilt))
        if delivery := self.delivery:
            sources.append((_unit_cost(delivery), delivery.rate * units_of(delivery)))
        price, supply = demand.reward if demand.rate else -math.inf, 0.0
        for cost, capacity in sorted(sources):
            supply += capacity
            if supply > demand.rate:
                price = min(price, cost)
                break
        price = max(price, self.floors.right)
        has_spare_capacity = line.rate > self.event("return").rate
        finished = units_of(line) * price + line.reward if has_spare_capacity else unwanted
        return Slopes(price, max(unwanted, finished))

    def holding_costs(self, worth: Slopes) -> Slopes:
        """The cost per unit of time of holding a unit of that worth, interest included."""
        sides = zip(self.problem.holding_costs, worth, strict=True)
        return Slopes(*(cost + self.problem.alpha * x for cost, x in sides))

    @cached_property
    def growth(self) -> tuple[float | None, float | None]:
        """The rate at which each stock grows under the best rule. None if it stays bounded."""
        demand, returns = self.event("demand").rate, self.event("return").rate
        line, inflow = self.event("remanufacturing"), self.problem.forced_inflow
        keeps_all = self._can_hoard and self.floors.top > self.salvage and returns > 0
        worked_off, serviceable = min(line.rate, returns), None
        if self.prices.right == self.floors.right and inflow + self.rebuilt >= demand:
            is_worth_rebuilding = keeps_all or self.prices.top > self.salvage
            serviceable = max(inflow + self.rebuilt * is_worth_rebuilding - demand, 0)
        if line.decision in self.problem.decisions and units_of(line):
            worked_off = min(worked_off, max(demand - inflow, 0) / units_of(line))
        is_overrun = keeps_all and (worked_off < returns or returns == line.rate)
        return serviceable, returns - worked_off if is_overrun else None

    @property
    def has_long_run(self) -> bool:
        """Whether stock is known to stay bounded under the best rule."""
        return self.growth == (None, None) and not self.is_open_ended

    @property
    def is_open_ended(self) -> bool:
        """With free storage and no interest or a surplus, more stock can be better without end."""
        return 0 in self.floors and (self.problem.alpha == 0 or self.growth != (None, None))

    def reach_of_growth(self, axis: int, outside: float) -> float:
        """How far a growing stock gets, in all but the share `outside` of discounted time."""
        growth, alpha = self.growth[axis] or 0.0, self.problem.alpha
        variance = sum(
            _variance(event) * units_of(event, axis) ** 2 for event in self.problem.events
        )
        # The tail falls as exp(−θ·x), where variance·θ²/2 + growth·θ = α.
        length = (growth + math.sqrt(growth**2 + 2 * alpha * variance)) / (2 * alpha)
        return -length * math.log(outside)

    @property
    def _can_hoard(self) -> bool:
        line = self.event("remanufacturing")
        return line.decision in self.problem.decisions or self.event("return").rate >= line.rate

    @cached_property
    def base_stock(self) -> int:
        """About the stock up to which supply is wanted: a level, or a reorder point."""
        demand, holding = self.event("demand"), self.problem.holding_costs[0]
        holding += self.problem.alpha * max(self.prices.right, 0)
        margin = demand.reward - self.prices.right
        steady = self.event("manufacturing").rate + self.rebuilt
        if margin <= 0 or not holding or not demand.rate:
            return 0
        variance = _variance(demand) + _variance(self.event("return"))
        if (delivery := self.delivery) and steady < demand.rate:
            shortfall = (demand.rate - steady) / delivery.rate
            spread = math.sqrt(variance / delivery.rate + shortfall**2 / delivery.stages)
            return round(shortfall + _SAFETY_FACTOR * spread)
        # Holding a level L costs h·L, and loses margin·spare·exp(−L/depth) in sales. With no spare
        # capacity it loses margin·variance/(2·L).
        level = math.sqrt(margin * variance / holding)
        if steady > demand.rate:
            depth = _excursion(demand.rate, demand.batch, steady, 1)
            level = min(
                level, depth * math.log(math.e + margin * (steady - demand.rate) / depth / holding)
            )
        return round(level)

    @cached_property
    def disposal_level(self) -> float:
        """About the total stock from which a return waits too long to be worth keeping."""
        if self.prices.top <= self.salvage:
            # Returns displace no dearer supply, so they are wanted only to top up the usual stock.
            return self.base_stock + self.first_box[1] / 2
        alpha, (serviceable, returned) = self.problem.alpha, self.holding_costs(self.prices)
        holding = min(serviceable, returned) if self._can_hoard else serviceable
        draining = self.event("demand").rate - self.problem.forced_inflow
        if holding <= alpha * (self.prices.top - self.salvage) or draining <= 0:
            return math.inf
        wait = (self.prices.top - self.salvage) / holding
        wait = -math.log1p(-alpha * wait) / alpha if alpha else wait
        return self.base_stock + draining * wait

    @cached_property
    def excursions(self) -> tuple[float, float]:
        """The mean height to which each stock strays above its usual level, if all is accepted."""
        demand, parcel = self.event("demand"), self.event("return")
        inflow = self.problem.forced_inflow + self.rebuilt
        surplus = _excursion(inflow, self._parcel, demand.rate, demand.batch)
        queue = _excursion(parcel.rate, parcel.batch, self.event("remanufacturing").rate, 1)
        if "remanufacturing" in self.problem.control and parcel.rate:
            queue = max(queue, surplus)  # it is held as returns
        return surplus, queue

    @property
    def forced_excursion(self) -> float:
        """The same for serviceable stock if all is disposed of. It is one batch at least."""
        demand = self.event("demand")
        return max(
            _excursion(self.problem.forced_inflow, 1, demand.rate, demand.batch), demand.batch
        )

    @property
    def busy_excursion(self) -> float:
        """The same for serviceable stock, while the remanufacturing line never runs out of work."""
        line, demand = self.event("remanufacturing"), self.event("demand")
        inflow = self.problem.forced_inflow + units_of(line) * line.rate
        return _excursion(inflow, 1, demand.rate, demand.batch)

    @cached_property
    def first_box(self) -> Box:
        """A box that holds the bulk of the time."""
        return self._box(_BULK_EXCURSIONS)

    @property
    def last_box(self) -> Box:
        """About the box that a proof will need."""
        return self._box(_PROOF_EXCURSIONS)

    def _box(self, excursions: int) -> Box:
        problem, orders = self.problem, self.event("demand").batch
        batch = max(self._parcel, orders)
        # Stock that would stray without end is held near its level by disposal.
        surplus, queue = (
            excursions * (min(height, _MOST_BATCHES * batch) if height < math.inf else batch)
            for height in self.excursions
        )
        if not problem.forced_inflow and "remanufacturing" in problem.control:
            surplus = orders  # the rule ends x1, and the edge keeps clear of it
        n1 = max(_LEAST_SIDE, self.base_stock + problem.params.purchase_lot + surplus)
        return math.ceil(n1), 0 if problem.has_one_row else math.ceil(max(_LEAST_SIDE, queue))

    @property
    def _parcel(self) -> float:
        return self.event("return").batch if self.rebuilt else 1.0

    def crude_bounds(self) -> tuple[float, float]:
        """Bounds on the optimal gain that need no solve.

        From below: dispose of everything, and sell nothing. From above: any event may be skipped,
        and stock can always be traded at `prices`.
        """
        low, high = 0.0, 0.0
        for event in self.problem.events:
            worth = event.reward + (event.started.reward if event.started else 0)
            worth += units_of(event) * self.prices.right + units_of(event, 1) * self.prices.top
            high += event.rate * max(worth, event.declined.reward)
            low += event.rate * event.declined.reward
        if inflow := self.problem.forced_inflow:
            low += inflow * (self.event("manufacturing").reward + self.floors.right)
        return low, high


def units_of(event: Event, axis: int = 0) -> float:
    """The mean change that one event makes to a stock."""
    return sum(outcome.chance * outcome.step[axis] for outcome in event.outcomes)


def _unit_cost(delivery: Event) -> float:
    assert delivery.started
    return -(delivery.reward + delivery.started.reward) / units_of(delivery)


def _variance(event: Event) -> float:
    """Of the units in a unit of time."""
    return event.rate * (2 * event.batch - 1)


def _excursion(up: float, up_batch: float, down: float, down_batch: float) -> float:
    """The mean height of a stock that rises and falls by these rates of units, in such batches."""
    if not up or up >= down:
        return math.inf if up else 0.0
    rises, falls = up / up_batch, down / down_batch
    ratio = (falls + rises * (1 - 1 / down_batch)) / (rises + falls * (1 - 1 / up_batch))
    return 1 / math.log(ratio) if ratio > 1 else math.inf
