"""The search for a box and for revisions with which the bounds on the profit meet.

Each round solves the restricted model backward, and follows its policy forward. That gives the
policy's profit, which is the lower bound. The gap to the optimum has two causes, and each has a cure:

- The policy is fixed between revisions. What that loses in a period, its *regret*, falls as the
  square of the number of revisions, so the next round revises more often where regret is high.
- The box cuts off the stocks. A side is *binding* if the policy spends time at its edge, or if one
  of today's limits lies there. Such a side grows, whatever the tolerance.

Once neither calls for another round, the relaxed model gives the upper bound. If that is still too
far above, the box grows further. A product that is planned in packs gets no upper bound of this kind.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyrecover.errors import SolverError
from pyrecover.model.decisions import MANUFACTURING, ORDERING, REMANUFACTURING
from pyrecover.model.events import CLEARED, SCRAPPED
from pyrecover.model.fluid import Fluid
from pyrecover.model.problem import Actions, Box, Flags, Floats
from pyrecover.planning import boundary, poisson, sizing
from pyrecover.planning.backward import (
    Span,
    ValueFunction,
    needs_closing,
    sweep_relaxed,
    sweep_restricted,
)
from pyrecover.planning.chain import Chain, sale_prices, worth_of_stocks
from pyrecover.planning.fluid import FluidPath, fluid_path
from pyrecover.planning.forward import COUNTED, Expectation, edge_of, follow_period
from pyrecover.planning.limits import limits_near
from pyrecover.planning.scenario import Period, Scenario
from pyrecover.planning.sizing import Boxes, Sizing
from pyrecover.planning.steady import Steady
from pyrecover.planning.today import today_of
from pyrecover.policies import Table, as_policy
from pyrecover.solver.native import native
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

#: The default tolerance. A looser one changes neither the box nor the pack.
USUAL_TOLERANCE = 1e-3
# A side is binding if a period spends the first share of its time at that edge. With the second
# share it is so short that it grows twice over, in larger packs if need be.
_BINDING, _FAR_TOO_SHORT = 2e-3, 0.05
# Regret may take the first share of the tolerance. Above that, more revisions aim at the second.
_MOST_REGRET, _AIM = 0.75, 0.55
# The most revisions of a period, and the largest factor by which one round raises them.
_MOST_REVISIONS, _MOST_REFINING = 512, 16
_MOST_ROUNDS = 16
# Later rounds may take this multiple of the work that the first was allowed, or the second multiple
# if the tolerance is finer than usual.
_ROOM_TO_GROW, _ROOM_FOR_A_FINE_TOLERANCE = 2.5, 20
# The rounding of one sweep stays within this share of the money at stake.
_ROUNDING = 4 * float(np.finfo(float).eps)


@dataclass
class Round:
    """The restricted model on one pair of boxes: its policy, and what that earns."""

    scenario: Scenario
    boxes: Boxes
    revisions: list[int]
    steady: Steady | None
    threads: int

    def __post_init__(self) -> None:
        scenario, box = self.scenario, self.boxes.forecast
        self._stakes = boundary.money_at_stake(scenario, box)
        self._prices = boundary.overflow_prices(scenario, box, self._stakes)
        self._stage = scenario.delivery_stage * math.prod(scenario.stage_shape[1:])
        self.chains = [self._chain(period, box) for period in scenario.periods]
        self._sweep_backward()
        self._follow_forward()

    def _chain(self, period: Period, box: Box, *, is_relaxed: bool = False) -> Chain:
        return Chain(self.scenario.problem(period), box, self.scenario.stage_shape, is_relaxed)

    def _sold_off(self) -> ValueFunction:
        last = self.chains[-1]
        fetched = np.broadcast_to(worth_of_stocks(last.sale_prices, last.box), last.shape)
        return ValueFunction(fetched, 0.0, last.sale_prices)

    def _sweep_backward(self) -> None:
        scenario, steady = self.scenario, self.steady
        if steady:
            excess = boundary.excess_prices(scenario, self._stakes)
            value = steady.on(self.boxes.forecast, steady.low, excess)
        else:
            value = self._sold_off()
        #: By period, its spans, and the values at its end.
        self.spans: list[list[Span]] = []
        self._later: list[ValueFunction] = []
        for index, period in reversed(list(enumerate(scenario.periods))):
            # All but the last values only measure regret, for which single precision will do.
            kept = value.values.astype(np.float32) if self._later else value.values
            self._later.insert(0, value._replace(values=kept))
            chain, prices, count = self.chains[index], self._prices[index], self.revisions[index]
            closes = needs_closing(scenario, period)
            value, spans = sweep_restricted(
                chain, period, value, prices, count, closes, self.threads
            )
            self.spans.insert(0, spans)
        #: The values at time 0.
        self.value = value

    def _follow_forward(self) -> None:
        scenario, start = self.scenario, self.scenario.start
        # A start past the box is first scrapped down to it. The box is that small only if it may be.
        x1, x2 = map(min, start, self.boxes.forecast)
        given_up = np.zeros(len(COUNTED))
        given_up[[COUNTED.index(CLEARED), COUNTED.index(SCRAPPED)]] = start[0] - x1, start[1] - x2
        fetched = sale_prices(scenario.all_periods[0].params) * (start[0] - x1, start[1] - x2)
        earned, before = float(fetched.sum()), 0.0
        chances = np.zeros(self.value.values.shape)
        chances[self._stage, x2, x1] = 1
        stocks, promised = native.Distribution(chances), earned + self.value.mean(chances)

        #: By period: what is expected, with the profit discounted to time 0, and the regret.
        self.expected: list[Expectation] = []
        self.regrets: list[float] = []
        for index, period in enumerate(scenario.periods):
            chain, spans, price = self.chains[index], self.spans[index], self._prices[index, 0]
            found, chances = follow_period(chain, period, spans, price, stocks)
            earned += scenario.discounts[index] * found.profit
            units = found.units if index else found.units + given_up
            self.expected.append(found._replace(units=units, profit=earned - before))
            still = earned + scenario.discounts[index + 1] * self._later[index].mean(chances)
            self.regrets.append(promised - still)
            promised, before = still, earned
        self._chances = chances
        #: What the policy earns.
        self.profit = promised

        # The bounds allow for probability that was too small to carry, for the tails of the Poisson
        # weights, and for rounding.
        spans_in_all = sum(map(len, self.spans))
        ticks = sum(c.rate * p.duration for c, p in zip(self.chains, scenario.periods, strict=True))
        sweeps = 1 + ticks + sum(count**2 + 100 for count in self.revisions)
        left_out = abs(1 - chances.sum()) + 4 * poisson.TAIL * spans_in_all + _ROUNDING * sweeps
        self.allowance = 2 * self._stakes * float(left_out)

    @cached_property
    def tables(self) -> list[Actions]:
        """The actions of each revision, by [*stage, x1, x2]."""
        pairs = zip(self.chains, self.spans, strict=True)
        tables = [chain.by_stage(span.table) for chain, spans in pairs for span in spans]
        return [*tables, self.steady.chain.by_stage(self.steady.table)] if self.steady else tables

    @cached_property
    def scale(self) -> float:
        """What errors are relative to: the profit or, if that is near 0, a share of the turnover."""
        scenario = self.scenario
        least = sum(
            discount * period.discounted_duration * scenario.problem(period).gain_scale(0.0)
            for period, discount in zip(scenario.all_periods, scenario.discounts, strict=False)
        )
        return max(abs(self.profit), least) or math.inf

    def time_at_edges(self) -> Floats:
        """By box and side, the largest share of a period's time that is spent at that edge."""
        shares = np.zeros((2, 2))
        shares[0] = np.max([shares[0], *(found.time_at_edges for found in self.expected)], axis=0)
        if self.steady:
            shares[1] = self.steady.time_at_edges(self._chances)
            shares[1] *= [rate is None for rate in Fluid(self.steady.chain.problem).growth]
        return shares

    def binding_today(self) -> tuple[Flags, bool]:
        """Whether today's stocks reach the edge of each side, and whether a limit on supply does."""
        scenario, first = self.scenario, self.scenario.all_periods[0]
        table, stage = Table.of(self.tables[0]), scenario.delivery_stage
        limits = limits_near(scenario.problem(first), table, scenario.start, stage)
        today, (n1, n2) = today_of(limits, scenario), map(edge_of, self.boxes.forecast)
        highest = [today.stocks[0] + today.rebuild * first.params.remanufacturing_yield]
        for decision, lot in (MANUFACTURING, 0), (ORDERING, first.params.purchase_lot):
            found = limits.limits_of(decision)
            if found and not found.is_never:
                level = max((found.total or 0) - today.stocks[1], found.own or 0)
                highest.append(math.inf if found.is_always else level + lot)
        may_wait = REMANUFACTURING in scenario.problem(first).decisions
        return np.greater_equal(today.stocks, (n1, n2)), may_wait and max(highest) >= n1

    def upper_bound(self, prices: boundary.TradingPrices, steady: Steady | None) -> float:
        """The optimum of the relaxed model, whose steady part is `steady`."""
        scenario, box = self.scenario, self.boxes.forecast
        value = steady.on(box, steady.high, steady.slopes) if steady else self._sold_off()
        for period, count in zip(scenario.periods[::-1], self.revisions[::-1], strict=True):
            chain = self._chain(period, box, is_relaxed=True)
            value = sweep_relaxed(chain, period, value, prices, count, self.threads)
        high = value.at(self._stage, scenario.start) + self.allowance
        if self.profit - self.allowance > high:
            raise SolverError(
                f"The plan's profit ({self.profit:.10g}) exceeds its upper bound ({high:.10g}), so "
                "neither can be trusted. This is a fault in pyrecover: please report it."
            )
        return max(high, self.profit)


class Search:
    """Runs rounds until the bounds meet, or until more work is not allowed.

    Attributes:
        last: The last round. It counts packs.
        pack: The units in a pack.
        bounds: The bounds on the optimal profit. In packs they are crude.
        steady: The solution for what follows the forecast, if it was solved in units.
    """

    def __init__(
        self, scenario: Scenario, tol: float, threads: int, steady: Solution | None = None
    ) -> None:
        self._scenario, self._tol, self._threads = scenario, tol, threads
        self.path: FluidPath = fluid_path(scenario)
        self._sizing = Sizing(scenario, self.path)
        self.steady, self._pilot = steady, (steady, 1)
        if scenario.steady:
            # The steady solution sizes the boxes, and is where policy iteration starts.
            pack = 1 if steady else self._sizing.pack()
            pilot = steady or steady_solution(scenario.in_packs(pack), tol, threads)
            self.steady, self._pilot = pilot if pack == 1 else None, (pilot, pack)
            self._sizing.learn_from(pilot, pack)
        self.pack = self._sizing.pack()
        while not self._run_rounds():
            self.pack = self._sizing.pack(least=self.pack + 1)

    @property
    def error(self) -> float:
        """The distance between the bounds, relative to the profit."""
        return (self.bounds[1] - self.bounds[0]) / self.last.scale

    def _run_rounds(self) -> bool:
        """Returns False if the stocks need so large a box that it takes larger packs."""
        scenario, pack = self._scenario.in_packs(self.pack), self.pack
        tol = self._tol if pack == 1 else USUAL_TOLERANCE
        boxes, revisions = (
            self._sizing.boxes(pack),
            [sizing.FIRST_REVISIONS] * len(scenario.periods),
        )
        self._steady: dict[bool, Steady] = {}

        def work(boxes: Boxes, revisions: list[int]) -> float:
            return sizing.work_of(self._scenario, boxes, revisions, pack)

        usual = sizing.WORK_IN_UNITS if pack == 1 else sizing.WORK_IN_PACKS
        room = _ROOM_TO_GROW if tol >= USUAL_TOLERANCE else _ROOM_FOR_A_FINE_TOLERANCE
        most_work = min(room * max(usual, work(boxes, revisions)), sizing.MOST_WORK)
        useful = sizing.most_needed(scenario)[0]
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            steady = self._solved_steady(scenario, boxes.steady, None)
            self.last = last = Round(scenario, boxes, revisions, steady, self._threads)

            shares, (holds_today, is_limit_cut) = last.time_at_edges(), last.binding_today()
            shares[0] = np.maximum(shares[0], holds_today)
            steps = (shares > _BINDING).astype(int) + (shares > _FAR_TOO_SHORT)
            wanted = _grown(scenario, boxes, steps)
            if work(wanted, revisions) > most_work:
                if wanted != _grown(scenario, boxes, steps == 1) and self._may_repack(boxes):
                    self._sizing.least = pack * np.array(wanted)
                    return False
                wanted = boxes
            if is_limit_cut and wanted.forecast[0] == boxes.forecast[0] < useful:
                wider = _grown(scenario, wanted, np.array([[2, 0], [0, 0]]))
                wanted = wider if work(wider, revisions) <= most_work else wanted

            finer = _refined(last, tol)
            while finer != revisions and work(wanted, finer) > most_work:
                finer = [(old + new) // 2 for old, new in zip(revisions, finer, strict=True)]
            if (wanted, finer) == (boxes, revisions) or not rounds_left:
                if pack > 1:
                    self.bounds = boundary.crude_bounds(self._scenario, self.path)
                    break
                wanted = self._bound_from_above()
                if wanted == boxes or work(wanted, revisions) > most_work:
                    break
            boxes, revisions = wanted, finer
        return True

    def _may_repack(self, boxes: Boxes) -> bool:
        """Stock that grows without end fills every box, so packs stop growing at some point."""
        return bool(
            (self.pack * np.array(boxes.forecast) < sizing.most_needed(self._scenario)).any()
        )

    def _bound_from_above(self) -> Boxes:
        """Set the bounds of the last round. Returns the boxes that should bring them closer."""
        last, scenario = self.last, self.last.scenario
        prices = boundary.TradingPrices(scenario, self.path, last.boxes.forecast)
        steady = self._solved_steady(scenario, last.boxes.steady, prices)
        self.bounds = last.profit - last.allowance, last.upper_bound(prices, steady)
        allowed, gap = self._tol * last.scale, self.bounds[1] - self.bounds[0]
        if gap <= allowed or sum(last.regrets) > _MOST_REGRET * gap:
            return last.boxes
        # The relaxed model gains by staying at a side to trade, and pays for holding the stock that
        # it keeps there. So the side at which that costs least is the likely cause.
        first = scenario.problem(scenario.all_periods[0])
        holding = np.add(first.holding_costs, first.alpha * np.abs(self.path.prices[0]))
        costs = np.where(self._can_reach(), holding * last.boxes.forecast, math.inf)
        steps = np.tile(costs <= 2 * costs.min(), (2, 1)) | (last.time_at_edges() > self._tol / 100)
        if steady and (steady.gain_at_sides > allowed / 10).any():
            steps = np.array([[False, False], steady.gain_at_sides > allowed / 10])
        return _grown(scenario, last.boxes, steps)

    def _can_reach(self) -> list[bool]:
        """For each side, whether stock can get there and whether the side can grow."""
        scenario, box = self.last.scenario, self.last.boxes.forecast
        has_returns = scenario.start[1] or any(p.params.return_rate for p in scenario.all_periods)
        return [box[0] != scenario.limits[0], bool(has_returns) and box[1] != scenario.limits[1]]

    def _solved_steady(
        self, scenario: Scenario, box: Box, prices: boundary.TradingPrices | None
    ) -> Steady | None:
        """The restricted model's steady part or, with `prices`, the relaxed model's."""
        if not scenario.steady:
            return None
        problem, is_relaxed = scenario.problem(scenario.steady), prices is not None
        if prices:
            slopes = prices.steady()
        else:
            stakes = boundary.money_at_stake(scenario, box)
            slopes = boundary.overflow_prices(scenario, box, stakes)[-1]
        known = self._steady.get(is_relaxed)
        if known and known.chain.box == box and (known.slopes == slopes).all():
            return known
        # A step is held up only near the shelf limit. The units between the box and there cost this
        # much to hold, which is shared among the three clocks that can be held up.
        room = (problem.limits[0] or 0) - box[0] - max(problem.params.purchase_lot, 1)
        waiting = max(room, 0) * max(problem.holding_costs[0] + problem.alpha * slopes[0], 0) / 3
        chain = Chain(problem, box, scenario.stage_shape, is_relaxed, waiting)
        self._steady[is_relaxed] = Steady(chain, slopes, self._first_actions(chain), self._threads)
        return self._steady[is_relaxed]

    def _first_actions(self, chain: Chain) -> Actions:
        """A guess at the steady policy, without the border at which a restricted one must stop."""
        if False in self._steady:
            table = self._steady[False].table
            return table[:, : max(table.shape[1] - 1, 1), : max(table.shape[2] - 1, 1)]
        solution, its_pack = self._pilot
        assert solution
        x1, x2 = (self.pack * np.arange(side + 1) // its_pack for side in chain.box)
        policy = as_policy(solution)
        return np.stack([policy.at(x1, x2, stage).T for stage in chain.all_stages])


def steady_solution(
    scenario: Scenario, tol: float, threads: int | None, initial: Solution | None = None
) -> Solution:
    """What `solve` gives for the values that hold after the forecast."""
    assert scenario.steady
    params = scenario.steady.params
    options = {"tol": min(tol, USUAL_TOLERANCE), "truncation": "operating"}
    return solve_quietly(
        params,
        control=scenario.control,
        threads=threads,
        initial=initial,
        **({"rate_error": scenario.rate_error} if params.has_fixed_lead_time else options),
    )


def _grown(scenario: Scenario, boxes: Boxes, steps: np.ndarray) -> Boxes:
    """`boxes`, with each side of each enlarged that many times."""
    forecast, steady = np.array(boxes) * sizing.GROWTH ** steps.astype(int)
    if not scenario.periods:
        steady = np.maximum(forecast, steady)
    return Boxes(
        sizing.fitted(np.maximum(forecast, steady), scenario.limits),
        sizing.fitted(steady, scenario.limits) if scenario.steady else (0, 0),
    )


def _refined(last: Round, tol: float) -> list[int]:
    """The fewest revisions that should bring the regret within its share of the tolerance."""
    allowed = tol * last.scale
    if sum(last.regrets) <= _MOST_REGRET * allowed:
        return last.revisions
    counts = np.array(last.revisions)
    weights = np.cbrt(np.maximum(last.regrets, 0) * counts**2)
    wanted = np.ceil(weights * math.sqrt(weights.sum() / (_AIM * allowed)))
    finer = np.clip(wanted, counts, np.minimum(counts * _MOST_REFINING, _MOST_REVISIONS))
    return [int(count) for count in finer]
