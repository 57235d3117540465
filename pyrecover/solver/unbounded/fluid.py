"""The model without chance, in which stocks move at their mean rates.

Far from the origin the real model is close to it. So it tells, before any box is solved, what a
unit is worth and where the curves end. These are guesses, which the proof then checks.
"""

import math
from functools import cached_property

from pyrecover.model.problem import Problem

# A queue's limit is found to within this factor. Two ends have closed forms: a load so light that
# the limit is this many mean queues long, and one so near 1 that its powers differ by this share.
_STEP, _CLEARLY_LIGHT, _NEARLY_FULL = 1.05, 100.0, 0.01


class Fluid:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        events = {event.name: event for event in problem.events}
        self._demand, self._returns = events["demand"], events["return"]
        self._making, self._rebuilding = events["manufacturing"], events["remanufacturing"]
        self._salvage = self._returns.declined.reward
        #: What a unit made from a return costs, counting the disposal that is forgone.
        self._rebuilt_cost = self._salvage - self._rebuilding.reward
        self._rebuilt = min(self._returns.rate, self._rebuilding.rate)
        self._optional_making = self._making.rate - problem.forced_inflow
        #: The rate of demand that a line which never stops leaves to the other sources.
        self._open_demand = self._demand.rate - problem.forced_inflow

    @cached_property
    def serviceable_worth(self) -> float:
        """The cost of the dearest source that demand needs, or the price if all fall short."""
        sources = (self._rebuilt_cost, self._rebuilt), (-self._making.reward, self._optional_making)
        supply = 0.0
        for cost, rate in sorted(sources):
            supply += rate
            if supply > self._open_demand:
                return min(cost, self._demand.reward)
        return self._demand.reward

    @cached_property
    def return_worth(self) -> float:
        """What a return becomes, if there is time to remanufacture it. Else what it fetches."""
        if self._returns.rate >= self._rebuilding.rate:
            return self._salvage
        return max(self.serviceable_worth + self._rebuilding.reward, self._salvage)

    @cached_property
    def accept_corner(self) -> tuple[float, float]:
        """The largest x1 and x2 at which a return is accepted.

        One more return is of use once the present stock has drained. So it is accepted if that
        takes less than the time in which holding and interest use up its worth. A side is zero
        where only chance makes it worth keeping one, and infinite where there is no such time.
        """
        worth, (h1, h2) = self.serviceable_worth, self._problem.holding_costs
        if worth <= self._rebuilt_cost or self._rebuilding.rate == 0:
            return 0.0, 0.0
        as_finished = self._time_to_fall(worth, self._rebuilt_cost, h1)
        as_return = self._time_to_fall(worth + self._rebuilding.reward, self._salvage, h2)
        may_wait = "remanufacturing" in self._problem.control and as_return > as_finished
        if math.inf in (as_finished, as_return):
            return math.inf, math.inf

        capacity = self._rebuilding.rate
        if not may_wait:
            reach = self._drained(as_finished)
        elif capacity >= self._open_demand:
            reach = self._drained(as_return)
        else:
            # The line cannot keep up with demand, so it has to start while there is still stock.
            load = self._rebuilt / capacity
            idle, busy = (1 - load) * as_return, load * as_finished
            reach = self._drained(idle + busy) + self._rebuilt * (idle + busy) - capacity * busy

        spare = capacity - self._rebuilt
        if spare == 0:
            return reach, 0.0
        # A line that never stops keeps a return queuing for this share of the time to drain.
        queuing = 1.0 if may_wait else min((self._open_demand - self._rebuilt) / spare, 1.0)
        time = 1 / (queuing / as_return + (1 - queuing) / as_finished)
        return reach, min(spare * as_return, self._drained(time))

    @cached_property
    def most_returns(self) -> float:
        """About the highest x2 at which a return is accepted, allowing for chance.

        Returns queue for the line, and all stock queues for demand. Each has a limit at which one
        more costs as much in waiting as it earns (Naor's rule), and the lower one binds.
        """
        usual = self.serviceable_worth - self._rebuilt_cost
        gain = usual if usual > 0 else self._demand.reward - self._rebuilt_cost
        h2 = self._problem.holding_costs[1]
        for_line = _queue_limit(self._returns.rate, self._rebuilding.rate, h2, gain)
        return min(for_line, self.most_in_all)

    @cached_property
    def most_in_all(self) -> float:
        """The limit of the queue for demand: about the most stock that accepts a return."""
        supply = self._problem.forced_inflow + self._rebuilt
        gain = self._demand.reward - self._rebuilt_cost
        return _queue_limit(supply, self._demand.rate, min(self._problem.holding_costs), gain)

    @property
    def has_spare_returns(self) -> bool:
        """Whether returns are needed, and more can be remanufactured than demand takes."""
        return 0 < self._open_demand < self._rebuilt

    @cached_property
    def base_stock(self) -> float:
        """The x1 up to which a line that may idle runs, leaving aside stock against chance."""
        return max(self._drained(self._making_time), 0.0) if self._making_time else 0.0

    @cached_property
    def _making_time(self) -> float:
        """How long before stock runs out a new unit is worth making."""
        if not self._optional_making:
            return 0.0
        h1 = self._problem.holding_costs[0]
        return self._time_to_fall(self.serviceable_worth, -self._making.reward, h1)

    def _drained(self, time: float) -> float:
        """The stock that lasts for `time`, while all returns that can be used are accepted."""
        if time == math.inf:
            return math.inf
        made = self._optional_making * min(time, self._making_time)
        return (self._open_demand - self._rebuilt) * time - made

    def _time_to_fall(self, worth: float, to: float, holding_cost: float) -> float:
        """The wait after which `worth`, less interest and holding, is only as good as `to` now."""
        alpha = self._problem.alpha
        if worth <= to:
            return 0.0
        # What it costs per unit of time to put off getting `to`.
        delay = holding_cost + alpha * to
        if delay <= 0:
            return math.inf
        return math.log1p(alpha * (worth - to) / delay) / alpha if alpha else (worth - to) / delay


def _queue_limit(arriving: float, leaving: float, holding_cost: float, gain: float) -> float:
    """The best limit on a queue, to the next power of `_STEP`, if each that is let in earns `gain`.

    With load ρ, it is the n at which Σ (n − k)·ρᵏ over k < n reaches gain · leaving / holding_cost.
    """
    if min(arriving, leaving, holding_cost, gain) <= 0:
        return math.inf
    target, load = gain * leaving / holding_cost, arriving / leaving
    if load < 1 and target * (1 - load) ** 2 > _CLEARLY_LIGHT:
        return target * (1 - load)
    n = 1.0
    while True:
        if abs(1 - load) * n < _NEARLY_FULL:
            total = n * (n + 1) / 2
        else:
            total = (n * (1 - load) - load * (1 - load**n)) / (1 - load) ** 2
        if total >= target:
            return n
        n *= _STEP
