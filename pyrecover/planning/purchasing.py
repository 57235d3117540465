"""The plan of a product with a fixed lead time L, from the inventory-position model.

Definitions:
    `model.position` defines the *inventory position*, the *net demand* N over a lead time, and the
    reward that charges now what will happen one lead time later. Here x1 is the position. An order
    raises it at once, by any size that the supplier accepts.

Method:
    Time is cut into short steps, and the usual backward sweeps run through them. The reward of a
    step uses the forecast for the lead time that follows it. Waiting returns count towards the
    position in that reward, as far as the line can remanufacture them within the lead time. In the
    last lead time before a product stops, nothing is ordered and there is no such reward.

    The policy of each step is a set of limits, read off the model's table at the stocks that the
    mean flows lead to. The model does not see the shelf, so three things are settled outside it:

    - The limits on the two lines, which watch the shelf.
    - All limits of the last lead time. No order matters then, so the ordinary model gives them.
    - Sales that are lost before the first delivery. The model takes them from the position, so a
      last buy is made smaller by as much.

    The model is an approximation. The plan is never certified, and its figures are simulated.
"""

import math
from dataclasses import replace
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import MANUFACTURING, ORDER, ORDERING, REMANUFACTURING
from pyrecover.model.events import Stage
from pyrecover.model.packs import choose_pack, in_packs
from pyrecover.model.params import Params
from pyrecover.model.position import position_reward, rebuilt_supply
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.model.valuation import carrying_costs, rebuilding_gain, stock_values
from pyrecover.planning import poisson
from pyrecover.planning.backward import ticks_left
from pyrecover.planning.chain import Chain, Purchasing, sale_prices, tick_rate, worth_of_stocks
from pyrecover.planning.fluid import idle_worth
from pyrecover.planning.forward import edge_of
from pyrecover.planning.limits import limits_near
from pyrecover.planning.scenario import Period, Scenario
from pyrecover.planning.sizing import LEAST_SIDE
from pyrecover.policies import Limits, OrderSize, Policy, Table
from pyrecover.solver.purchasing import limits_by_formula

# The forecast is cut into about this many steps, and what follows it into this many.
_STEPS, _LATER_STEPS = 96, 16
# The first step gives today's actions, and the step before a change of price gives the last
# chance to act on the old one. Each takes this share of a usual step.
_SHORT_SHARE = 0.05
# The sweeps go on after the forecast for as long as stock takes to run down, and this many more
# cycles of ordering. The policy at the horizon then no longer feels their end.
_LATER_CYCLES = 5
# A stock that covers the net demand and this many standard deviations of it is ample.
_DEVIATIONS = 3
# The pack is the smallest with which the sweeps update no more states than this.
_MOST_WORK = 4e7
_ONE_STAGE = Stage(1, 1, 1)


class Step(NamedTuple):
    """What the sweeps found for one step. All but the table count single units."""

    table: Actions
    #: The reorder point, and the position that an order raises it to.
    point: int
    up_to: int


class PositionPlan:
    """Solves the model, and gives a policy of limits for each step."""

    def __init__(self, scenario: Scenario, threads: int) -> None:
        self._scenario, self._threads = scenario, threads
        self._lead_time = scenario.params.lead_time or 0.0
        self._start = scenario.start[0] + scenario.units_on_order, scenario.start[1]
        self._edges = edges = self._cut_into_steps()
        middles = (edges[1:] + edges[:-1]) / 2
        #: By step: the time for which its policy is made, its period, and that of its delivery.
        self._times = np.append(0.0, middles[1:])
        self._now = [scenario.period_at(time) for time in middles]
        self._then = [scenario.period_at(time + self._lead_time) for time in middles]
        self._is_too_late = (middles + self._lead_time > scenario.horizon) & (not scenario.steady)

        ahead = self._flows_until(self._times + self._lead_time) - self._flows_until(self._times)
        self._demand, self._supply, self._spare, variance = ahead
        variance = variance + (scenario.rate_error * self._demand) ** 2
        #: By step: an ample position, and the position and the returns that the mean flows leave.
        self._ample = self._demand - self._supply + _DEVIATIONS * np.sqrt(variance)
        self._left = self._stocks_left()

        sides, useful = self._first_sides()
        while not self._sweep_backward(sides) and sides[0] < useful:
            sides[0] *= 2

    def _flows_until(self, times: Floats) -> Floats:
        """From time 0: demand, the supply that needs no order, spare rebuilding, and a variance."""
        periods = self._scenario.all_periods
        ends = [*(period.start for period in periods), max(times.max(), periods[-1].start) + 1]
        totals = np.cumsum(np.vstack([np.zeros(4), self._rates * np.diff(ends)[:, None]]), axis=0)
        return np.array([np.interp(times, ends, column) for column in totals.T])

    @cached_property
    def _rates(self) -> Floats:
        return np.array([_rates(self._scenario.problem(p)) for p in self._scenario.all_periods])

    def _cut_into_steps(self) -> Floats:
        """No step straddles the end of a period, nor the time one lead time before such an end."""
        scenario, horizon = self._scenario, self._scenario.horizon
        length = horizon / _STEPS
        cuts = [0.0, _SHORT_SHARE * min(length, scenario.periods[0].duration), horizon]
        for period in scenario.periods:
            ends = np.array([period.end, period.end - self._lead_time])
            prices = [
                (p.purchase_cost, p.purchase_fixed_cost, *sale_prices(p))
                for p in (period.params, scenario.period_at(period.end).params)
            ]
            cuts += [*ends, *(ends - _SHORT_SHARE * length if prices[0] != prices[1] else ())]
        points = np.unique(np.maximum(cuts, 0))
        points = points[np.append(np.diff(points) > 1e-9 * length, True)]
        edges = [
            np.linspace(start, end, math.ceil((end - start) / length - 1e-6) or 1, endpoint=False)
            for start, end in pairwise(points)
        ]
        later = np.linspace(0, self._time_after(), _LATER_STEPS + 1) if scenario.steady else [0]
        return np.concatenate([*edges, horizon + np.array(later)])

    def _time_after(self) -> float:
        """How long the sweeps go on after the forecast."""
        p = self._scenario.all_periods[-1].params
        demand, supply, *_ = self._rates[-1]
        if not demand:
            return self._lead_time
        # A stock that does not fall is held near its limit, and settles about as fast as this.
        falling = max(demand - supply, demand / 10)
        returned = sum(q.params.return_rate * q.duration for q in self._scenario.periods)
        demanded = self._flows_until(np.array([self._scenario.horizon]))[0, 0]
        left = max(sum(self._start) + returned - demanded, 0)
        cycles = _LATER_CYCLES * _usual_order(p) / falling + self._lead_time
        return float(min(min(left / falling, _longest_wait(p)) + cycles, _LATER_CYCLES / p.alpha))

    def _stocks_left(self) -> Floats:
        """By step, what is left of today's stocks and of the returns, if nothing is ordered."""
        (x1, x2), path = map(float, self._start), []
        for period, length in zip(self._now, np.diff(self._edges), strict=True):
            p, before = period.params, (x1, x2)
            unmet = max(p.demand_rate * length - x1, 0)
            x1, x2 = max(x1 - p.demand_rate * length, 0), x2 + p.return_rate * length
            used = min(p.remanufacturing_rate * length, unmet / (p.remanufacturing_yield or 1))
            x2 = min(max(x2 - used, 0), math.inf if p.return_limit is None else p.return_limit)
            path.append(np.add(before, (x1, x2)) / 2)
        return np.array([self._start, *path[1:]])

    def _first_sides(self) -> tuple[Floats, float]:
        """The sides of the box in units, and the highest position that could ever be of use."""
        products = {period.params for period in self._scenario.all_periods}
        p, busiest = self._scenario.params, max(q.demand_rate for q in products)
        demand, _, _, variance = self._flows_until(self._edges[-1:] + self._lead_time)[:, 0]
        useful = min(demand, busiest * max(map(_longest_wait, products))) + self._ample.max()
        useful += _DEVIATIONS * math.sqrt(variance)
        order = max(min(2 * max(map(_usual_order, products)), useful), p.smallest_order)
        x1, x2 = np.minimum(
            self._left.max(axis=0), (useful, useful / (p.remanufacturing_yield or 1))
        )
        n1 = max(self._ample.max() + order + p.order_multiple + 2 * p.demand_batch, x1)
        if returning := max(q.return_rate for q in products):
            x2 += min(returning, busiest) * self._lead_time / 2 + 2 * _DEVIATIONS * p.return_batch
            x2 += math.sqrt(variance * min(returning / (busiest or 1), 1))
        return 1.15 * np.array([n1, x2]), useful

    def _box(self, sides: Floats, pack: int) -> Box:
        n1, n2 = (max(math.ceil(side / pack), LEAST_SIDE) if side else 0 for side in sides)
        limit = self._scenario.limits[1]
        return n1, n2 if limit is None else min(n2, max(round(limit / pack), min(limit, 1)))

    def _work(self, sides: Floats, pack: int) -> float:
        busiest = max(self._now, key=lambda period: period.params.total_rate)
        rate = tick_rate(in_packs(self._model(busiest, None), pack)) / (
            busiest.params.total_rate or 1
        )
        rates = rate * np.array([period.params.total_rate for period in self._now])
        n1, n2 = self._box(sides, pack)
        return sum(map(poisson.reach, rates * np.diff(self._edges))) * (n1 + 32) * (n2 + 1)

    def _model(self, period: Period, unit_cost: float | None) -> Problem:
        """The events of a period without the supplier. With `unit_cost`, x1 is the position."""
        params = self._scenario.problem(period).params.without_purchase()
        changes = dict.fromkeys(("manufacturing_stages", "remanufacturing_stages", "shelf_limit"))
        if unit_cost is not None:
            changes |= {"price": unit_cost, "lost_sale_cost": 0, "serviceable_holding_cost": 0}
        return Problem(params.replace(**changes), "discounted", self._scenario.control)

    def _sweep_backward(self, sides: Floats) -> bool:
        """Returns False if the box is too narrow for some order."""
        scenario, largest = self._scenario, int(sides[0] // (2 * LEAST_SIDE))
        self.pack = pack = choose_pack(lambda k: self._work(sides, k), _MOST_WORK, largest=largest)
        box, last = self._box(sides, pack), scenario.all_periods[-1]

        @cache
        def chain(period: Period, unit_cost: float | None) -> Chain:
            return Chain(in_packs(self._model(period, unit_cost), pack), box, _ONE_STAGE)

        final = idle_worth(scenario, last) if scenario.steady else sale_prices(last.params)
        values = ordinary = worth_of_stocks(pack * final, box)[None]
        self._steps: list[Step] = []
        for index in reversed(range(len(self._now))):
            now, then = self._now[index], self._then[index]
            unit_cost = math.exp(-then.alpha * self._lead_time) * (then.params.purchase_cost or 0.0)
            terms = None if self._is_too_late[index] else self._terms(index, unit_cost, box)
            later = values
            values, table = self._sweep(chain(now, unit_cost), index, values, terms)
            if terms:
                row = min(round(self._left[index, 1] / pack), box[1])
                in_step = (values[0, row] + later[0, row]) / 2
                self._steps.append(Step(table, *_order_levels(table[:, row], in_step, terms, pack)))
            else:
                ordinary, table = self._sweep(chain(now, None), index, ordinary, None)
                self._steps.append(Step(table, 0, 0))
        self._steps.reverse()
        #: The values at time 0, by [x2, x1] in packs.
        self.values = (ordinary if self._is_too_late[0] else values)[0]
        return max(step.up_to for step in self._steps) < pack * edge_of(box[0])

    def _sweep(
        self, chain: Chain, index: int, values: Floats, terms: Purchasing | None
    ) -> tuple[Floats, Actions]:
        """The values at the start of a step, and its actions by [x1, x2]."""
        length = self._edges[index + 1] - self._edges[index]
        ticks = max((chain.rate + chain.problem.alpha) * length, 1.0)
        recorded, weights = [ticks_left(ticks, 0.5 if index else 1)], poisson.chances(ticks)
        # A unit past the box is worth what the last one inside it is, and no more than it fetches.
        prices = np.minimum(chain.sale_prices, values[0, 0, -1] - values[0, 0, -2])
        values, actions = chain.sweep_back(
            values - values.flat[0], ticks / length, weights, prices, recorded, self._threads, terms
        )
        return values, actions[0, 0].T

    def _terms(self, index: int, unit_cost: float, box: Box) -> Purchasing:
        p, pack, demand = self._then[index].params, self.pack, self._demand[index]
        # A pack stands for the positions that demand passes through while the pack is being sold.
        positions = np.maximum(pack * np.arange(box[0] + 1) - (pack - 1) / 2, 0)
        usable, good = min(self._spare[index], self._ample[index]), pack * p.remanufacturing_yield
        rows = min(math.ceil(usable / (good or 1)), box[1]) + 1
        rebuilt = np.minimum(good * np.arange(rows), usable)[:, None]
        supply, rate_error = self._supply[index], self._scenario.rate_error
        rewards = position_reward(
            p, positions + rebuilt, demand=demand, supply=supply, rate_error=rate_error
        )
        # A delivery should find room on the shelf.
        most = round((p.shelf_limit + demand - supply) / pack) if p.shelf_limit else box[0]
        smallest, multiple = (max(round(n / pack), 1) for n in (p.smallest_order, p.order_multiple))
        fixed_cost = self._now[index].params.purchase_fixed_cost
        return Purchasing(rewards, fixed_cost, pack * unit_cost, smallest, multiple, most)

    def revisions(self) -> dict[float, Policy]:
        """The policy from each time on. The last one lasts."""
        found: dict[float, Policy] = {}
        last = None
        for index, (time, excess) in enumerate(zip(self._edges, self._overbought(), strict=False)):
            policy = self._policy(index, int(excess))
            if policy != last or self._now[index] is not self._now[index - 1]:
                found[max(float(time), self._now[index].start)] = last = policy
            is_settled = self._left[index:, 1].min() >= self._left[index, 1]
            if self._now[index] is self._scenario.steady and is_settled:
                break
        return found

    def _overbought(self) -> Floats:
        """By step, the units of an order that only replace sales that an empty shelf will lose.

        Such units do no harm if a later order would have bought them anyway.
        """
        scenario, times = self._scenario, np.minimum(self._times, self._lead_time)
        demand, supply, spare, _ = self._flows_until(times)
        at_hand = scenario.start[0] + sum(
            units * (due <= times) for due, units in scenario.on_order
        )
        rebuilt = np.minimum(spare, scenario.params.remanufacturing_yield * scenario.start[1])
        lost = np.maximum.accumulate(np.maximum(demand - supply - rebuilt - at_hand, 0))
        demand, supply, *_ = self._flows_until(self._times)
        up_to = np.array([step.up_to for step in self._steps])
        bought_by = np.where(up_to, up_to + demand - supply, 0)
        still_to_buy = np.maximum.accumulate(bought_by[::-1])[::-1] - bought_by
        excess: Floats = np.clip(lost[-1] - lost - still_to_buy, 0, up_to)
        return excess

    def _policy(self, index: int, excess: int) -> Policy:
        table, point, up_to = self._steps[index]
        problem, (x1, x2) = self._scenario.problem(self._now[index]), self._left[index]
        stocks = round(max(x1, (point + up_to) / 2) if index else x1), round(x2)
        policy = limits_near(problem, Table.of(table, self.pack), stocks)

        # A limit of n packs orders at n − 1 of them, which stands for that many packs in units.
        _, *numbers = policy.limits_of(ORDERING) or Limits(ORDERING)
        lowering = self.pack - 1 + excess
        total, floor = (max((limit or 0) - lowering, 0) for limit in numbers)
        ordering = Limits(ORDERING, total, floor or None) if total else Limits(ORDERING, own=floor)
        p = problem.params
        size = OrderSize(max(total, floor) + up_to - point, p.smallest_order, p.order_multiple)
        policy = replace(policy.with_limits(ordering), order_size=size)
        for decision in MANUFACTURING, REMANUFACTURING:
            if limits := policy.limits_of(decision):
                policy = policy.with_limits(self._on_the_shelf(index, problem, limits))
        return policy

    def _on_the_shelf(self, index: int, problem: Problem, limits: Limits) -> Limits:
        """A line's limits for the real system, from the model's limits on the position."""
        p, decision, ample = problem.params, limits.decision, math.ceil(self._ample[index])
        level = max(limits.numbers, default=self.pack * len(self._steps[index].table))
        event = problem.events.of(decision)
        if not (event and event.rate and level + ample):
            return Limits(decision, own=0)
        if self._is_too_late[index]:
            return limits if limits.numbers else Limits(decision, own=level)
        if decision == REMANUFACTURING and not self._left[index, 1]:
            # Returns are worked off as they come, so that few wait when an order is due.
            return Limits(decision, own=ample)
        steady = _steady_limits(problem, self._scenario.rate_error).limits_of(decision)
        shelf = min(steady.own or 0 if steady and steady.numbers else ample, ample)
        if decision == MANUFACTURING:
            return (
                Limits(decision, level, shelf or None)
                if level > shelf
                else Limits(decision, own=shelf)
            )
        is_slow = p.remanufacturing_yield * event.rate < max(
            p.demand_rate, self._then[index].params.demand_rate
        )
        return Limits(decision, own=max(ample, level) if is_slow else shelf)


_steady_limits = cache(limits_by_formula)


def _rates(problem: Problem) -> tuple[float, float, float, float]:
    """Per unit of time: demand, the supply that needs no order, spare rebuilding, and a variance."""
    p, events = problem.params, problem.events
    rebuilt = spare = 0.0
    if rebuilding_gain(p) > 0:
        rebuilt = rebuilt_supply(p)
        spare = p.remanufacturing_yield * p.remanufacturing_rate - rebuilt
    is_cheaper = p.manufacturing_cost <= (p.purchase_cost or 0.0)
    made = p.manufacturing_rate if is_cheaper else problem.forced_inflow
    variance = events.demand.variance + events.returns.variance * rebuilt / (p.return_rate or 1)
    return p.demand_rate, min(rebuilt + made, p.demand_rate), spare, variance


def _usual_order(p: Params) -> float:
    """The economic order quantity, or the smallest order if that is larger."""
    holding = carrying_costs(p).serviceable
    economic = (
        math.sqrt(2 * p.purchase_fixed_cost * p.demand_rate / holding) if holding else math.inf
    )
    return max(economic, p.smallest_order)


def _longest_wait(p: Params) -> float:
    """About the longest time for which a unit of either stock is worth holding until it is needed."""
    values, fetched = np.array(stock_values(p)), sale_prices(p)
    interest = (p.interest_rate or 0.0) * (values + fetched) / 2
    costs = np.array([p.serviceable_holding_cost, p.return_holding_cost]) + interest
    return (
        max(
            gain / cost if cost > 0 else math.inf
            for gain, cost in zip(values - fetched, costs, strict=True)
            if gain > 0
        )
        if (values > fetched).any()
        else 0.0
    )


def _order_levels(
    actions: Actions, values: Floats, terms: Purchasing, pack: int
) -> tuple[int, int]:
    """In units, the reorder point and the order-up-to level of one row of the model."""
    point = int(np.argmin(actions & ORDER))
    if not point:
        return 0, 0
    net = (values - terms.unit_cost * np.arange(len(values)))[: terms.most + 1]
    # An order is rounded up to whole lots. So it aims at the first level that one more lot, or
    # several, would not improve on.
    best_above = np.maximum.accumulate(net[::-1])[::-1]
    beyond = np.append(best_above, np.full(terms.multiple, -np.inf))[terms.multiple :]
    up_to = point + int(np.argmax((net >= beyond)[point:]))
    return pack * (point - 1) + 1, pack * up_to
