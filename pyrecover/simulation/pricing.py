"""Quick simulations without intervals, for searches and for plans.

Each uses common random numbers, so the difference between two policies is far more precise than
the figure of either.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import MANUFACTURING
from pyrecover.model.events import FLOWS, ORDERS, REMANUFACTURED, STOCKS, Flow
from pyrecover.model.params import Params
from pyrecover.model.problem import Floats
from pyrecover.model.valuation import AvoidableCost, avoidable_cost, sale_margin, stock_values
from pyrecover.policies import DisposeAll, Policy
from pyrecover.simulation.replicate import replicate
from pyrecover.simulation.schedule import Schedule
from pyrecover.simulation.system import System
from pyrecover.simulation.terms import TOTALS
from pyrecover.simulation.workload import event_rate, event_rate_in_packs, order_cycle, pack_for

# In order cycles: what a pricing run should cover for each 1,000 of its events, the least that it
# covers in all, and its warm-up.
_CYCLES_WANTED, _FEWEST_CYCLES, _WARMUP_CYCLES = 12, 100, 3
# An uncertain demand rate is drawn afresh after this many lead times, at most this often in a run.
_LEAD_TIMES_OF_A_RATE, _MOST_RATES = 2, 2_000
_MOST_OPEN_ORDERS = 200
# A run with a goal is checked against it this many times.
_PARTS = 16
# A plan's runs are aggregated down to about this many events each.
_EVENTS_OF_A_COURSE = 10_000


class Figures(NamedTuple):
    """A policy's long-run figures, per unit of time."""

    avoidable_cost: float
    profit_rate: float
    fill_rate: float
    mean_serviceable: float
    mean_returns: float


def cost_of(p: Params, totals: Mapping[str, float]) -> AvoidableCost:
    """The avoidable cost of a run with these TOTALS."""
    same = ("serviceable", "returns", "sold", "lost", "manufactured", "bought", "cleared")
    return avoidable_cost(
        p,
        **{name: totals[name] for name in same},
        orders=totals["ordered"],
        disposed=totals["disposed"] + totals["scrapped"],
        attempts=totals["remanufactured"] + totals["failed"],
    )


class SimulatedCosts:
    """The avoidable cost per unit of time of policies of limits, from one run of about `events`.

    `rate_error` is the coefficient of variation of the true demand rate over a lead time. Only one
    thread may use an instance at a time.
    """

    def __init__(
        self, params: Params, events: int = 50_000, seed: int = 0, rate_error: float = 0.0
    ) -> None:
        self._params, self._system = params, System(params, DisposeAll(), seed=seed)
        cycle = order_cycle(params)
        wanted = event_rate(params) * cycle * _CYCLES_WANTED * events / 1000
        #: The units that one event of demand moves. A limit below a few packs cannot be judged.
        self.pack = pack_for(params, wanted, events)
        self._system.count_in_packs(self.pack)
        duration = max(events / event_rate_in_packs(params, self.pack), _FEWEST_CYCLES * cycle)
        self._warmup = max(_WARMUP_CYCLES * cycle, duration / 50)
        self._horizon = self._warmup + duration
        if rate_error and params.lead_time:
            self._vary_demand(rate_error, _LEAD_TIMES_OF_A_RATE * params.lead_time, seed)

    def __call__(self, policy: Policy) -> float:
        return self.figures(policy).avoidable_cost

    def figures(self, policy: Policy, goal: float = 0.0) -> Figures:
        """The run ends early once it has lost more than the fill rate `goal` allows in all."""
        p, system = self._params, self._system
        system.follow([policy.applied_to(p)])
        position = usual_stock(p, system.policies[0])
        system.on_order = _even_orders(p, system.policies[0].usual_order, position)
        system.start = position - sum(units for _, units in system.on_order), 0
        run, duration = system.new_run(0), self._horizon - self._warmup
        run.advance(self._warmup, most_events=2**62)
        before = np.array(run.totals())
        for done in duration * np.arange(1, _PARTS + 1) / _PARTS if goal else [duration]:
            run.advance(self._warmup + done, most_events=2**62)
            per_time = (run.totals() - before) / done
            if (
                goal
                and per_time[TOTALS.index("lost")] * done > (1 - goal) * p.demand_rate * duration
            ):
                break
        rates = dict(zip(TOTALS, per_time.tolist(), strict=True))
        cost = sum(cost_of(p, rates))

        # The ideal profit on the expected demand and returns has no noise. Profit is that, less
        # the avoidable cost without its interest.
        values, interest = stock_values(p), p.alpha if p.is_discounted else 0.0
        ideal = (max(sale_margin(p), 0) - p.lost_sale_cost) * p.demand_rate
        ideal += values.returned * p.return_rate
        tied_up = values.serviceable * rates["serviceable"]
        tied_up += max(values.returned, 0) * rates["returns"]
        demand = rates["sold"] + rates["lost"]
        return Figures(
            avoidable_cost=cost,
            profit_rate=ideal - cost + interest * tied_up,
            fill_rate=rates["sold"] / demand if demand else 1.0,
            mean_serviceable=rates["serviceable"],
            mean_returns=rates["returns"],
        )

    def _vary_demand(self, error: float, length: float, seed: int) -> None:
        """Cut the run into spans whose demand rates are gamma variables around the estimate."""
        # A lead time that straddles two spans averages their rates, which lowers its variance.
        variance = error**2 / (1 - 1 / (3 * _LEAD_TIMES_OF_A_RATE))
        count = min(math.ceil(self._horizon / length), _MOST_RATES)
        factors = np.random.default_rng(seed).gamma(1 / variance, variance, count) + 1e-9
        self._system.timeline.vary_demand(self._horizon, factors / factors.mean())


def _even_orders(p: Params, size: int, position: int) -> list[tuple[float, int]]:
    """Open orders for the net demand of one lead time, due at even intervals.

    At a high volume, the spacing of orders repeats itself for hundreds of lead times. A run that
    began with none open would measure that start, and not the long run.
    """
    lead_time = p.lead_time if p.has_fixed_lead_time and p.lead_time else 0.0
    rebuilt = p.remanufacturing_yield * min(p.return_rate, p.remanufacturing_rate)
    supplied = rebuilt + p.manufacturing_rate * (p.manufacturing_cost <= (p.purchase_cost or 0))
    units = min(max(p.demand_rate - supplied, 0) * lead_time, position)
    count = min(int(units // size), _MOST_OPEN_ORDERS) if size else 0
    return [(lead_time * (i + 0.5) / count, int(units / count)) for i in range(count)]


def usual_stock(p: Params, policy: Policy) -> int:
    """The shelf that a policy builds up to while no returns wait, or 0 if it has no such level.

    A run that starts there is not charged for the sales that an empty shelf would lose. For a
    product that is bought, it is the reorder point and half an order.
    """
    if policy.extent is None:
        return 0
    no_returns, levels = np.zeros(1, np.int64), [0]
    if p.manufacturing_rate and np.isfinite(level := policy.curve(MANUFACTURING, no_returns)[0]):
        levels.append(int(level))
    if p.is_bought and (point := int(policy.reorder_point(no_returns)[0])):
        levels.append(point - 1 + math.ceil(policy.usual_order / 2))
    return min(max(levels), p.shelf_limit or max(levels))


class Course(NamedTuple):
    """What a schedule is expected to have done by each of several times."""

    #: The units of each flow so far, and the integral of each stock over time.
    units: dict[Flow, Floats]
    #: Indexed [time, (shelf, waiting returns, on order)].
    stocks: Floats
    #: Discounted to time 0. If the schedule stops, its horizon includes selling off the stock.
    profit: Floats


def schedule_course(
    schedule: Schedule, times: Sequence[float], runs: int = 200, seed: int = 0, pack: int = 1
) -> Course:
    """Means over `runs` at the ascending `times`. A made product may move `pack` units at once."""
    params = schedule.params or schedule.spans[0].params
    assert params is not None
    system = System(params, schedule, seed=seed)
    events = event_rate(system.busiest) * times[-1]
    # The last period of a plan that continues earns most of its profit, so packs must suit it.
    last = system.products[-1]
    deciding = last if last.demand_rate and not schedule.stops else system.busiest
    system.count_in_packs(pack_for(deciding, events, _EVENTS_OF_A_COURSE, pack))
    totals = replicate(system, np.outer(times, np.ones(runs)), math.inf, threads=1).totals
    mean = {name: total.mean(axis=1) for name, total in totals.items()}
    mean[ORDERS.name] = mean["ordered"]
    mean[REMANUFACTURED.name] += mean["failed"]
    units = {flow: mean[flow.name] for flow in (*FLOWS, *STOCKS)}
    stocks = np.column_stack([mean["x1"], mean["x2"], mean["on_order"]])
    return Course(units, stocks, mean["present_value"])
