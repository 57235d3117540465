"""How long and how often `simulate` runs.

Without a horizon, a short pilot shows how precise the figures are. An interval narrows as the
square root of the horizon, so the pilot also shows how long the runs must be. They are repeated at
that length, and again if need be, within a budget of events.

Each run is read six times. The first three readings are the start, the middle and the end of the
window of the long-run figures. The last three are the same for the tail: the window whose profit
rate stands for all later time in the discounted profit.
"""

import math

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.checks import finite_number, whole_number
from pyrecover.model.decisions import ACCEPTING, MANUFACTURE
from pyrecover.policies import LARGEST_STOCK
from pyrecover.simulation.figures import shortfall, tail_is_unsettled
from pyrecover.simulation.pricing import usual_stock
from pyrecover.simulation.replicate import Progress, Runs, replicate
from pyrecover.simulation.system import System, positive_time
from pyrecover.simulation.workload import event_rate, event_rate_in_packs, order_cycle, pack_for

# The events of all runs together: in the pilot, by default, and at most, which takes about an hour.
_PILOT, _BUDGET, _MOST_EVENTS = 4e5, 1e7, 1e11
# After this many times 1/α, what is left of the discounted profit is one part in ten million.
_DISCOUNT_SPANS = 16
# The default number of runs if they are short, if they are long, and if a forecast is very long.
_MANY_RUNS, _FEW_RUNS, _FEWEST_RUNS = 200, 20, 5
_MOST_RUNS = 1_000_000
# Runs that end before a pile of stock is used up are made this many times as long.
_FURTHER = 3
# At first they last this many times as long as the stock at the start should.
_PAST_A_PILE = 1.5
# The default horizon of a bought product is at least this many order cycles.
_FEWEST_CYCLES = 30
# The start, the middle and the end of a window, as shares of the run. The rest is warm-up.
_WINDOW = np.array([0.2, 0.6, 1.0])
# At a high volume, all runs order at nearly the same moments. Windows that ended together would
# cut the cycle at the same point, so each is shortened by a random share up to this one.
_STAGGER = 0.25


class Experiment:
    """Checks the lengths that are given to `simulate`, and chooses the others."""

    def __init__(
        self, system: System, horizon: float | None, warmup: float | None, replications: int | None
    ) -> None:
        self._system, p, forecast = system, system.busiest, system.schedule.horizon or 0.0
        last, self._tail_start = system.products[-1], max(system.schedule.spans[-1].start, forecast)
        #: The time after which nothing adds to the discounted profit. 0 if there is no such profit.
        self._discount_until = system.end if system.end < math.inf else 0.0
        if last.is_discounted and not self._discount_until:
            self._discount_until = self._tail_start + _DISCOUNT_SPANS / last.alpha

        self._given_warmup = None if warmup is None else finite_number("warmup", warmup)
        if forecast and warmup is None:
            self._given_warmup = 0.0
        self._is_adaptive = horizon is None and not forecast
        # The least length of a run is the forecast, and as long again if the product goes on.
        # Without one it is some order cycles. It also outlasts the stock at the start.
        least = self._tail_start if system.end < math.inf else 2 * self._tail_start
        least = least or _FEWEST_CYCLES * order_cycle(p)
        if horizon is None and system.end == math.inf:
            self._tail_start = max(self._tail_start, self._time_to_sell())
            least = max(least, _PAST_A_PILE * self._tail_start + (0 if forecast else least))
        self._least, pack = least, 1 if horizon is not None else self._pack(least)
        system.count_in_packs(pack)
        #: The events of one run per unit of time.
        self._pace = event_rate_in_packs(p, pack)
        self.replications = self._replications(replications, least)
        # A line that never idles makes more than is sold, and each unit is an event.
        if system.policies[0].extent and system.policies[0].action(LARGEST_STOCK, 0) & MANUFACTURE:
            self._pace += max(p.manufacturing_rate - p.demand_rate, 0) * p.manufacturing_stages
        #: The length of the runs that uses up the budget.
        self._affordable = _BUDGET / (self.replications * self._pace or 1)

        if self._is_adaptive:
            pilot = max(self._affordable * _PILOT / _BUDGET, least)
            self.horizon = _round(pilot) + max(self._given_warmup or 0, 0)
        else:
            given = forecast if horizon is None else positive_time("horizon", horizon)
            self.horizon = min(given, system.end)
        self._check_lengths()

    @property
    def warmup(self) -> float:
        settling = self._tail_start if self._is_adaptive else 0.0
        usual = settling + (self.horizon - settling) / 5
        return usual if self._given_warmup is None else self._given_warmup

    def run(self, threads: int, progress: Progress, has_long_run: bool) -> Runs:
        self._is_adaptive &= has_long_run  # Otherwise only the discounted profit is wanted.
        spent = 0
        while True:
            times = self._readings()
            runs = replicate(self._system, times, self._discount_until, threads, progress)
            spent += runs.events
            is_outdated = self._system.solve_further(runs.reached)
            # How many times as long the next runs may be, and how many times as long they need be.
            room = (_BUDGET - spent) / max(runs.events, _PILOT / 10)
            wanted = shortfall(self._system.busiest, runs) if self._is_adaptive else 0.0
            if wanted > 1 and room > 2:
                # Take all of the budget if what was left would be too little for another round.
                self.horizon = _round(self.horizon * (2 * wanted if 6 * wanted < room else room))
            elif self._may_follow_further(spent) and tail_is_unsettled(runs):
                self._affordable = _round(_FURTHER * times[-1].max())
                self.horizon = self._affordable if self._is_adaptive else self.horizon
            elif not is_outdated:
                return runs

    def _may_follow_further(self, spent: int) -> bool:
        """Stock that is there at the start, or that a forecast leaves, may take years to use up."""
        has_pile = bool(self._tail_start or any(self._system.start))
        continues = 0 < self._discount_until != self._system.end
        return has_pile and continues and spent < _FURTHER**2 * _BUDGET

    def _time_to_sell(self) -> float:
        """About how long the stock at the start lasts, as far as a few runs can follow it."""
        p, (shelf, queue) = self._system.products[-1], self._system.start
        # Returns may go on being kept, and wait until the shelf is sold.
        selling = (shelf + queue) / (max(p.demand_rate - p.return_rate, p.demand_rate / 4) or 1)
        spare = p.remanufacturing_rate - p.return_rate
        if 0 < spare < p.demand_rate - p.return_rate:
            selling = shelf / p.demand_rate * (1 + p.return_rate / spare) + queue / spare
        pace = _FEWEST_RUNS * event_rate_in_packs(p, round(p.demand_batch))
        return min(selling, 2 * _BUDGET / (pace or math.inf))

    def _readings(self) -> np.ndarray:
        """The six times at which each run is read, indexed [reading, run]."""
        shares = np.ones(self.replications)
        if self._system.busiest.is_bought:
            shares -= np.random.default_rng(self._system.seed).uniform(0, _STAGGER, len(shares))
        window = [self.warmup, (self.warmup + self.horizon) / 2, self.horizon]
        figures = np.outer(window, shares if self._given_warmup is None else np.ones_like(shares))
        if self._is_adaptive and self._given_warmup is None:  # The stagger spares the first stock.
            figures += self._tail_start * (1 - shares)
        if self._is_adaptive or not self._discount_until:
            return np.vstack([figures, figures])
        start = self._tail_start
        end = min(max(self._affordable, self.horizon, self._least), self._discount_until)
        return np.vstack([figures, start + np.outer((end - start) * _WINDOW, shares)])

    def _pack(self, length: float) -> int:
        p, policies = self._system.busiest, self._system.policies
        # A line may finish as much at once as a customer orders, as demand is that uneven anyway.
        pack = pack_for(p, _FEW_RUNS * length * event_rate(p), _BUDGET / 2, p.demand_batch)
        if pack == 1:
            return 1
        # A pack must be small beside the policy's stock, and beside its orders if each has a cost.
        sizes: list[float] = [
            max(x.usual_order if p.purchase_fixed_cost else usual_stock(p, x) for x in policies)
        ]
        if p.return_rate and not p.has_fixed_lead_time:  # So it must beside the room for returns.
            for policy in filter(lambda policy: policy.extent, policies):
                most, usual = policy.curve(ACCEPTING, np.array([0, usual_stock(p, policy)]))
                sizes += [min(usual, p.return_limit or math.inf)] if most else []
        return max(int(min(pack, min(sizes) / 10)), 1)

    def _replications(self, given: int | None, least_length: float) -> int:
        """The default does not depend on the policy, so that the runs of two policies pair up."""
        if given is not None:
            if (count := whole_number("replications", given, minimum=2)) > _MOST_RUNS:
                raise InputError(f"replications is {count:,}. Give at most {_MOST_RUNS:,}.")
            return count
        # Only more runs can sharpen the discounted profit, for which half of its time is enough.
        lengths = least_length, max(self._discount_until / 2 or math.inf, least_length)
        few, many = (_BUDGET / (self._pace * length or 1) for length in lengths)
        return int(min(max(_FEWEST_RUNS, min(few, _FEW_RUNS), many), _MANY_RUNS))

    def _check_lengths(self) -> None:
        if not 0 <= self.warmup < self.horizon:
            raise InputError(f"warmup is {self.warmup:g}. Give 0 or more, below {self.horizon:g}.")
        if (events := self.horizon * self._pace * self.replications) > _MOST_EVENTS:
            raise InputError(
                f"The horizon and the replications take about {events:.0e} events. "
                f"Lower them to {_MOST_EVENTS:.0e} events or fewer."
            )


def _round(time: float) -> float:
    """To two digits."""
    return float(f"{time:.1e}")
