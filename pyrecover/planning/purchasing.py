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
    - All limits once no more orders are placed. The ordinary model gives those.
    - Sales that are lost before the first delivery. The model takes them from the position, so
      where demand is falling, the orders of that time are made smaller by as much.

    The model is an approximation. The plan is never certified, and its figures are simulated.
"""

import math
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import MANUFACTURING, ORDER, ORDERING, REMANUFACTURING, Decision
from pyrecover.model.events import Stage
from pyrecover.model.packs import choose_pack, in_packs
from pyrecover.model.params import Params
from pyrecover.model.position import position_reward, rebuilt_supply
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.model.valuation import carrying_costs, rebuilding_gain, stock_values
from pyrecover.planning import poisson
from pyrecover.planning.chain import Chain, Purchasing, sale_prices, tick_rate, worth_of_stocks
from pyrecover.planning.fluid import idle_worth
from pyrecover.planning.forward import edge_of
from pyrecover.planning.limits import limits_near
from pyrecover.planning.scenario import Period, Scenario
from pyrecover.planning.sizing import LEAST_SIDE
from pyrecover.policies import Limits, OrderSize, Policy, Table
from pyrecover.simulation.workload import usual_order
from pyrecover.solver.purchasing import limits_by_formula
from pyrecover.solver.purchasing.refining import best_policy

# The forecast is cut into about this many steps, and what follows it into this many.
_STEPS, _LATER_STEPS = 64, 12
# The sweeps go on after the forecast for as long as stock takes to run down, and this many more
# cycles of ordering. The policy at the horizon then no longer feels their end.
_LATER_CYCLES = 5
# A position that covers the net demand and this many standard deviations of it is ample.
_DEVIATIONS = 3
# The pack is the smallest with which the sweeps update no more states than this, or in proportion
# for a forecast of very many periods.
_MOST_WORK = 4e7
# A step has at least this many ticks, so that one of them falls at its middle.
_FEWEST_TICKS = 4.0
# Nothing is proved here, so this much of each tail of the Poisson weights is left out.
_TAIL = 1e-4

_steady_limits = lru_cache(maxsize=64)(limits_by_formula)


class Step(NamedTuple):
    """What the sweeps found for one step."""

    #: By [x1, x2] in packs.
    table: Actions
    #: In units: the reorder point, and the position to which an order raises it.
    point: int = 0
    up_to: int = 0
    #: Whether the table is the ordinary model's, because no more orders are placed.
    sees_shelf: bool = False


class PositionPlan:
    """Solves the model, and gives a policy of limits for each step.

    Attributes:
        pack: The units that were planned as one.
        values: The values at time 0, by [x1, x2] in packs.
    """

    def __init__(self, scenario: Scenario, threads: int) -> None:
        self._scenario, self._threads = scenario, threads
        self._lead_time = scenario.params.lead_time or 0.0
        self._rates = np.array([_rates(scenario.problem(p)) for p in scenario.all_periods])
        self._flows_until = partial(scenario.totals, self._rates)
        self._edges = edges = self._cut_into_steps()
        middles = (edges[1:] + edges[:-1]) / 2
        # By step: the time for which its policy is made, its period, and that of its delivery.
        self._times = np.append(0.0, middles[1:])
        self._now = [scenario.period_at(time) for time in middles]
        self._then = [scenario.period_at(time + self._lead_time) for time in middles]
        self._is_too_late = (middles + self._lead_time > scenario.horizon) & (not scenario.steady)
        # By step: the flows over the next lead time, an ample position, and the stocks left.
        ahead = self._flows_until(middles + self._lead_time) - self._flows_until(middles)
        self._demand, self._supply, self._spare, variance = ahead
        deviation = np.sqrt(np.maximum(variance, 0) + (scenario.rate_error * self._demand) ** 2)
        self._ample = np.maximum(self._demand - self._supply, 0) + _DEVIATIONS * deviation
        self._left = self._stocks_left()

        sides, useful = self._first_sides()
        while not self._sweep_backward(sides) and sides[0] < useful:
            sides[0] *= 2

    def _cut_into_steps(self) -> Floats:
        """No step straddles the end of a period, nor the time one lead time before such an end."""
        scenario, length = self._scenario, self._scenario.horizon / _STEPS
        ends = np.array([period.end for period in scenario.periods])
        cuts = [0.0, *ends, *(ends - self._lead_time)]
        points = np.unique(np.maximum(cuts, 0))
        points = points[np.append(np.diff(points) > 1e-9 * length, True)]
        counts = np.ceil(np.diff(points) / length).astype(int)
        edges = map(np.linspace, points, points[1:], counts + 1)
        later = np.linspace(0, self._time_after(), _LATER_STEPS + 1) if scenario.steady else [0]
        return np.concatenate([*(x[:-1] for x in edges), scenario.horizon + np.array(later)])

    def _time_after(self) -> float:
        """How long the sweeps go on after the forecast."""
        p, (demand, supply, *_) = self._scenario.all_periods[-1].params, self._rates[-1]
        if not demand:
            return self._lead_time
        # A stock that does not fall is held near its limit, and settles about this fast.
        falling, periods = max(demand - supply, demand / 10), self._scenario.periods
        gains = [(q.params.return_rate - q.params.demand_rate) * q.duration for q in periods]
        left = max(sum(self._scenario.position) + sum(gains), *np.cumsum(gains[::-1]), 0)
        for_line = self._scenario.position[1] / max(p.remanufacturing_rate - p.return_rate, 1e-50)
        orders = _LATER_CYCLES * usual_order(p)
        longest = min(max(_longest_wait(p), orders / demand), _LATER_CYCLES / p.alpha)
        return min(max(left / falling, for_line) + orders / falling, longest) + self._lead_time

    def _stocks_left(self) -> Floats:
        """By step, what is left of today's stocks and of the returns, if nothing is ordered."""
        path = [np.array(self._scenario.position, float)]
        for period, length in zip(self._now, np.diff(self._edges), strict=True):
            p, (x1, x2) = period.params, path[-1]
            unmet = p.demand_rate * length - x1
            needed = max(unmet, 0) / (p.remanufacturing_yield or 1)
            used = min(p.remanufacturing_rate * length, needed)
            most = math.inf if p.return_limit is None else p.return_limit
            if period is self._scenario.steady and unmet >= 0:
                most = x2  # a surplus that lasts is disposed of
            path.append(np.clip([-unmet, x2 + p.return_rate * length - used], 0, [math.inf, most]))
        return np.array([path[0], *np.add(path[1:-1], path[2:]) / 2])

    def _first_sides(self) -> tuple[Floats, float]:
        """The sides of the box in units, and the highest position that could ever be of use."""
        p, products = self._scenario.params, {period.params for period in self._now}
        rates = [(q.demand_rate, q.return_rate, q.remanufacturing_rate) for q in products]
        demand, returns, line = np.max(rates, axis=0)
        wait = min(max(map(_longest_wait, products)), self._edges[-1])
        until = np.array([self._edges[-1], self._scenario.horizon + self._lead_time])
        (total, _), *_, (_, variance) = self._flows_until(until)
        chance = _DEVIATIONS * (math.sqrt(variance) + p.return_batch)
        useful = min(total, demand * wait) + self._ample.max() + chance
        orders = [2 * usual_order(q) if carrying_costs(q)[0] else useful for q in products]
        order = max(min(max(orders), useful), p.smallest_order)
        sale, cleared = max(q.price + q.lost_sale_cost for q in products), sale_prices(p)[0]
        if order * ((p.purchase_cost or 0) - cleared) > useful * (sale - cleared):
            order = 0  # even the smallest order cannot pay, so it needs no room
        most_returns = min(useful / (p.remanufacturing_yield or 1), line * wait + chance)
        x1, x2 = np.minimum(self._left.max(axis=0), (useful, most_returns))
        n1 = max(self._ample.max() + order + min(p.order_multiple, order) + 2 * p.demand_batch, x1)
        if returns:
            x2 += min(returns, demand) * self._lead_time / 2 + chance / _DEVIATIONS
        return 1.15 * np.array([n1, x2]), useful

    def _model(self, period: Period, unit_cost: float | None, pack: int) -> Problem:
        """The events of a period without the supplier. With `unit_cost`, x1 is the position."""
        params = self._scenario.problem(period).params.without_purchase()
        changes = dict.fromkeys(("manufacturing_stages", "remanufacturing_stages", "shelf_limit"))
        if unit_cost is not None:
            changes |= {"price": unit_cost, "lost_sale_cost": 0, "serviceable_holding_cost": 0}
        return in_packs(Problem(params.replace(**changes), control=self._scenario.control), pack)

    def _choose_box(self, sides: Floats) -> Box:
        busiest = max(self._now, key=lambda period: period.params.total_rate)
        rates = np.array([period.params.total_rate for period in self._now])
        shares = np.diff(self._edges) * rates / (rates.max() or 1)

        def box(pack: int) -> Box:
            n1, n2 = (max(math.ceil(side / pack), LEAST_SIDE) if side else 0 for side in sides)
            return self._model(busiest, None, pack).within_limits((n1, n2))

        def work(pack: int) -> float:
            ticks = shares * tick_rate(self._model(busiest, None, pack))
            n1, n2 = box(pack)
            return float((ticks + 4 * np.sqrt(ticks) + 3).sum()) * (n1 + 32) * (n2 + 1)

        most_work = _MOST_WORK * max(len(rates) / (2 * _STEPS), 1)
        self.pack = choose_pack(work, most_work, largest=int(sides[0] // (2 * LEAST_SIDE)))
        return box(self.pack)

    def _sweep_backward(self, sides: Floats) -> bool:
        """Returns False if the box is too narrow for some order."""
        scenario, box, last = self._scenario, self._choose_box(sides), self._now[-1]

        @cache
        def chain(period: Period, unit_cost: float | None) -> Chain:
            model = self._model(period, unit_cost, self.pack)
            return Chain(model, box, Stage(1, 1, 1), self._threads)

        final = idle_worth(scenario, last) if scenario.steady else sale_prices(last.params)
        values = ordinary = worth_of_stocks(self.pack * final, box)[None]
        self._steps: list[Step] = []
        sees_shelf = not scenario.steady or not last.params.demand_rate
        for index in reversed(range(len(self._now))):
            now, then = self._now[index], self._then[index]
            unit_cost = math.exp(-then.alpha * self._lead_time) * (then.params.purchase_cost or 0.0)
            terms, later = self._terms(index, unit_cost, box), values
            values, table = self._sweep(chain(now, unit_cost), index, later, terms)
            sees_shelf = sees_shelf and not (table & ORDER).any()
            if sees_shelf:
                ordinary, table = self._sweep(chain(now, None), index, ordinary, None)
                self._steps.insert(0, Step(table, sees_shelf=True))
            elif terms:
                row = min(round(self._left[index, 1] / self.pack), box[1])
                in_step = (values[0, row] + (later if index else values)[0, row]) / 2
                levels = _order_levels(table[:, row], in_step, terms, self.pack)
                self._steps.insert(0, Step(table, *levels))
        self.values = (ordinary if sees_shelf else values)[0].T
        return max(step.up_to for step in self._steps) < self.pack * edge_of(box[0])

    def _sweep(
        self, chain: Chain, index: int, values: Floats, terms: Purchasing | None
    ) -> tuple[Floats, Actions]:
        """The values at the start of a step, and its actions by [x1, x2]."""
        length = self._edges[index + 1] - self._edges[index]
        ticks = max((chain.rate + chain.problem.alpha) * length, _FEWEST_TICKS)
        recorded = [round(ticks / 2 if index else ticks), 0]
        weights = poisson.chances(ticks, tail=_TAIL)
        # A unit past the box is worth what the last one inside it is, and no more than it fetches.
        prices = np.minimum(chain.sale_prices, values[0, 0, -1] - values[0, 0, -2])
        later, rate = values - values.flat[0], ticks / length
        values, actions = chain.sweep_back(later, rate, weights, prices, recorded, terms)
        # Sweep 0 shows an order at the very end of the step, as before the cost rises.
        table = (actions[0, 0] | actions[1, 0] & np.uint8(ORDER)).T
        # The model may wait for a few sales so that whole lots fit better. A reorder point cannot.
        if terms and terms.multiple > 1:
            placed = np.cumsum(table[::-1] & ORDER, axis=0)[::-1]
            within_a_lot = placed[: -terms.multiple] > placed[terms.multiple :]
            table[: -terms.multiple] |= np.uint8(ORDER) * within_a_lot
        return values, table

    def _terms(self, index: int, unit_cost: float, box: Box) -> Purchasing | None:
        if self._is_too_late[index]:
            return None
        p, pack = self._then[index].params, self.pack
        demand, supply = self._demand[index], self._supply[index]
        # A pack stands for the positions that demand passes through while the pack is being sold.
        positions = np.maximum(pack * np.arange(box[0] + 1) - (pack - 1) / 2, 0)
        usable, good = min(self._spare[index], self._ample[index]), pack * p.remanufacturing_yield
        rows = min(math.ceil(usable / (good or 1)), box[1]) + 1
        positions = positions + np.minimum(good * np.arange(rows), usable)[:, None]
        error = self._scenario.rate_error
        rewards = position_reward(p, positions, demand=demand, supply=supply, rate_error=error)
        # A delivery should find room on the shelf.
        most = round((p.shelf_limit + demand - supply) / pack) if p.shelf_limit else box[0]
        smallest, multiple = (max(round(n / pack), 1) for n in (p.smallest_order, p.order_multiple))
        fixed_cost = self._now[index].params.purchase_fixed_cost
        return Purchasing(rewards, fixed_cost, pack * unit_cost, smallest, multiple, most)

    def revisions(self) -> dict[float, Policy]:
        """The policy from each time on. The last one lasts."""
        scenario, found, last = self._scenario, dict[float, Policy](), None
        # The reorder point is lowered only to what it will be once stock is back.
        excess, points = self._overbought(), np.array([step.point for step in self._steps])
        later = np.interp(self._times + self._lead_time, self._times, points)
        lowered = np.clip(points - later, 0, excess)
        for index, period in enumerate(self._now):
            if period is scenario.steady:
                # The later steps only value what is left at the horizon, and they feel their end.
                x1, x2 = self._left[index].round().astype(int).tolist()
                problem = scenario.problem(period)
                found[period.start] = best_policy(problem, scenario.rate_error, (x1, x2))
                break
            policy = self._policy(index, int(excess[index]), int(lowered[index]))
            if (policy, period) != last:
                found[max(float(self._edges[index]), period.start)] = policy
            last = policy, period
        return found

    def _overbought(self) -> Floats:
        """By step, the units of an order that only replace sales that an empty shelf will lose.

        Such units do little harm if an order within the next lead time would have bought them
        anyway.
        """
        scenario, times = self._scenario, np.minimum(self._times, self._lead_time)
        demand, supply, spare, _ = self._flows_until(times)
        at_hand = scenario.start[0] + sum(n * (due <= times) for due, n in scenario.on_order)
        rebuilt = np.minimum(spare, scenario.params.remanufacturing_yield * scenario.start[1])
        lost = np.maximum.accumulate(np.maximum(demand - supply - rebuilt - at_hand, 0))
        demand, supply, *_ = self._flows_until(self._times)
        up_to = np.array([step.up_to for step in self._steps])
        bought_by = np.where(up_to, up_to + demand - supply, 0)
        is_soon = np.triu(self._times <= self._times[:, None] + self._lead_time)
        still_to_buy = (is_soon * bought_by).max(axis=1) - bought_by
        excess: Floats = np.clip(lost[-1] - lost - still_to_buy, 0, up_to)
        return excess

    def _policy(self, index: int, excess: int, lowered: int) -> Policy:
        """With an order smaller by `excess`, and the reorder point `lowered` by part of that."""
        table, point, up_to, _ = self._steps[index]
        problem, (x1, x2) = self._scenario.problem(self._now[index]), self._left[index]
        stocks = round(max(x1, (point + up_to) / 2) if index else x1), round(x2)
        policy, p = limits_near(problem, Table.of(table, self.pack), stocks), problem.params

        # A limit of n packs orders at n − 1 of them, which stands for that many packs in units.
        _, *numbers = policy.limits_of(ORDERING) or Limits(ORDERING)
        total, floor = (max((limit or 0) - (self.pack - 1) - lowered, 0) for limit in numbers)
        ordering = Limits(ORDERING, total, floor or None) if total else Limits(ORDERING, own=floor)
        margin = max(up_to - point - (excess - lowered), 0)
        size = OrderSize(max(total, floor) + margin, p.smallest_order, p.order_multiple)
        policy = replace(policy.with_limits(ordering), order_size=size)
        for decision in MANUFACTURING, REMANUFACTURING:
            if limits := policy.limits_of(decision):
                level = max(limits.numbers, default=self.pack * len(table))
                policy = policy.with_limits(self._on_shelf(index, decision, level))
        return policy

    def _on_shelf(self, index: int, decision: Decision, level: int) -> Limits:
        """A line's limits for the real system, from the model's highest limit on the position."""
        problem, ample = self._scenario.problem(self._now[index]), math.ceil(self._ample[index])
        p, (_, point, up_to, sees_shelf) = problem.params, self._steps[index]
        if decision == REMANUFACTURING:
            demand = max(p.demand_rate, self._then[index].params.demand_rate)
            if sees_shelf:
                return Limits(decision, own=level)
            if p.remanufacturing_yield * p.remanufacturing_rate < demand:
                # A line that is slower than demand must not wait for the shelf to run down.
                order = max(up_to - point, p.smallest_order)
                return Limits(decision, own=max(ample + order, level))
            if index and not self._left[index, 1]:
                return Limits(decision, own=ample)  # so that few returns wait when an order is due
        steady = _steady_limits(problem, self._scenario.rate_error).limits_of(decision)
        shelf = ample if not steady or steady.own is None else min(steady.own, ample)
        if decision == REMANUFACTURING:
            return Limits(decision, own=shelf)
        if p.manufacturing_cost > (p.purchase_cost or 0):
            shelf = min(shelf, math.ceil(p.demand_batch))  # a dearer line only helps an empty shelf
        shelf = min(shelf, level) if sees_shelf else shelf
        if level > shelf:
            return Limits(decision, total=level, own=shelf or None)
        return Limits(decision, own=shelf)


def _rates(problem: Problem) -> tuple[float, float, float, float]:
    """The rates of demand, of supply without an order and of spare rebuilding, and a variance."""
    p, events = problem.params, problem.events
    rebuilt = spare = 0.0
    if rebuilding_gain(p) > 0:
        rebuilt = rebuilt_supply(p)
        spare = p.remanufacturing_yield * p.remanufacturing_rate - rebuilt
    is_cheaper = p.manufacturing_cost <= (p.purchase_cost or 0.0)
    made = p.manufacturing_rate if is_cheaper else problem.forced_inflow
    variance = events.demand.variance + events.returns.variance * rebuilt / (p.return_rate or 1)
    return p.demand_rate, min(rebuilt + made, p.demand_rate), spare, variance


def _longest_wait(p: Params) -> float:
    """About the longest that a unit of either stock is worth holding until it is needed."""
    values, fetched = np.array(stock_values(p)), sale_prices(p)
    costs = (p.interest_rate or 0.0) * (values + fetched) / 2
    costs += p.serviceable_holding_cost, p.return_holding_cost
    return float((np.maximum(values - fetched, 0) / np.maximum(costs, 1e-50)).max())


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
