"""The search for a box and for revisions with which the bounds on the profit meet.

Each round solves the restricted model backward, and follows its policy forward. That gives the
policy's profit, which is the lower bound. The gap to the optimum has two causes:

- The policy is fixed between revisions. What that loses in a period, its *regret*, falls as the
  square of the number of revisions, so the next round revises more often where regret is high.
- The box cuts off the stocks. A side is *binding* if the policy spends time at its edge, or if one
  of today's limits lies there. Such a side grows, whatever the tolerance.

Once neither calls for another round, the relaxed model gives the upper bound. If that is still too
far above, the box grows further. A product that is planned in packs gets no upper bound of this
kind.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyrecover.errors import SolverError
from pyrecover.model.events import CLEARED, SCRAPPED
from pyrecover.model.problem import Actions, Floats
from pyrecover.planning import backward, boundary, poisson, sizing
from pyrecover.planning.backward import Span, ValueFunction
from pyrecover.planning.chain import Chain, sale_prices, worth_of_stocks
from pyrecover.planning.fluid import FluidPath, fluid_path
from pyrecover.planning.forward import COUNTED, Expectation, edge_of, follow_period
from pyrecover.planning.limits import limits_near
from pyrecover.planning.scenario import Scenario
from pyrecover.planning.sizing import Boxes, Sizing
from pyrecover.planning.steady import Steady
from pyrecover.planning.today import highest_level, today_of
from pyrecover.policies import Policy, Table
from pyrecover.solver.native import native

#: The default tolerance. A looser one changes neither the box nor the pack.
USUAL_TOLERANCE = 1e-3
# A side is binding if a period spends the first share of its time at that edge. With the second
# share it is so short that it grows twice over, in larger packs if need be.
_BINDING, _FAR_TOO_SHORT = 2e-3, 0.05
# Regret may take the first share of the tolerance. Above that, more revisions aim at the second.
_MOST_REGRET, _AIM = 0.75, 0.55
# The most revisions of a period, and the largest factor by which one round raises them.
_MOST_REVISIONS, _MOST_REFINING = 512, 16
# Later rounds may take this multiple of the work that the first was allowed, or the second multiple
# if the tolerance is finer than usual.
_ROOM_TO_GROW, _ROOM_FOR_A_FINE_TOLERANCE = 2.5, 20
# The rounding of one sweep stays within this share of the money at stake.
_ROUNDING = 4 * float(np.finfo(float).eps)


@dataclass
class Round:
    """The restricted model on one pair of boxes: its policy, and what that earns.

    Attributes:
        spans: For each period, the spans of the policy.
        tables: The actions of each revision, by [*stage, x1, x2]. The steady policy comes last.
        value: The values at time 0.
        expected: After `follow`, the figures of each period, with its profit discounted to time 0.
        regrets: After `follow`, what each period's policy earns less than its values promise.
        profit: After `follow`, what the policy earns.
    """

    scenario: Scenario
    boxes: Boxes
    revisions: list[int]
    steady: Steady | None
    threads: int

    def __post_init__(self) -> None:
        """Sweep backward."""
        scenario, boxes, steady = self.scenario, self.boxes, self.steady
        self._stakes = boundary.money_at_stake(scenario, boxes.forecast)
        self._prices = boundary.overflow_prices(scenario, boxes.forecast)
        self._stage = scenario.delivery_stage * math.prod(scenario.stage_shape[1:])
        self._chains = chains = self._chains_of(is_relaxed=False)
        self.tables = [chains[-1].by_stage(steady.table)] if steady else []
        if steady:
            excess = boundary.excess_prices(scenario, self._stakes)
            value = steady.on(boxes.forecast, steady.low, excess)
        else:
            value = self._sold_off()

        self.spans: list[list[Span]] = []
        self._at_ends: list[ValueFunction] = []
        for n, period in reversed(list(enumerate(scenario.periods))):
            # All but the last values only measure regret, for which single precision will do.
            kept = value.values.astype(np.float32) if self._at_ends else value.values
            self._at_ends.insert(0, value._replace(values=kept))
            closes = backward.needs_closing(scenario, period)
            value, spans = backward.sweep_restricted(
                chains[n], period, value, self._prices[n], self.revisions[n], closes, self.threads
            )
            self.spans.insert(0, spans)
            self.tables[:0] = [chains[n].by_stage(span.table) for span in spans]
        self.value = value

    def _chains_of(self, *, is_relaxed: bool) -> list[Chain]:
        scenario, shape = self.scenario, self.scenario.stage_shape
        boxes = [*[self.boxes.forecast] * len(scenario.periods), self.boxes.steady]
        problems = map(scenario.problem, scenario.all_periods)
        return [Chain(*both, shape, is_relaxed) for both in zip(problems, boxes, strict=False)]

    def _sold_off(self) -> ValueFunction:
        last = self._chains[-1]
        fetched = np.broadcast_to(worth_of_stocks(last.sale_prices, last.box), last.shape)
        return ValueFunction(fetched, 0.0, last.sale_prices)

    def follow(self) -> None:
        """Carry the stocks forward under the policy."""
        scenario = self.scenario
        # A start past the box is first scrapped down to it. Without scrapping, the box holds it.
        x1, x2 = map(min, scenario.start, self.boxes.forecast)
        past = np.subtract(scenario.start, (x1, x2))
        earned, before = float((sale_prices(scenario.all_periods[0].params) * past).sum()), 0.0
        chances = np.zeros(self.value.values.shape)
        chances[self._stage, x2, x1] = 1
        stocks, promised = native.Distribution(chances), earned + self.value.mean(chances)

        self.expected: list[Expectation] = []
        self.regrets: list[float] = []
        for n, period in enumerate(scenario.periods):
            chain, price = self._chains[n], self._prices[n, 0]
            found, chances = follow_period(chain, period, self.spans[n], price, stocks)
            if not n:
                found.units[[COUNTED.index(CLEARED), COUNTED.index(SCRAPPED)]] += past
            earned += scenario.discounts[n] * found.profit
            self.expected.append(found._replace(profit=earned - before))
            still = earned + scenario.discounts[n + 1] * self._at_ends[n].mean(chances)
            self.regrets.append(promised - still)
            promised, before = still, earned
        self._chances, self.profit = chances, promised

    @cached_property
    def scale(self) -> float:
        """What errors are relative to: the profit or, near zero, a share of the turnover."""
        pairs = zip(self.scenario.all_periods, self.scenario.discounts, self._chains, strict=False)
        least = sum(
            d * p.discounted_duration * chain.problem.gain_scale(0.0) for p, d, chain in pairs
        )
        return max(abs(self.profit), least) or math.inf

    @cached_property
    def time_at_edges(self) -> Floats:
        """By box and side, the largest share of a period's time that is spent at that edge."""
        shares, edges = np.zeros((2, 2)), [edge_of(side) for side in self.boxes.forecast]
        kept = np.array(today_of(_limits(self.scenario, self.tables[0]), self.scenario).stocks)
        shares[0] = np.max([kept >= edges, *(x.time_at_edges for x in self.expected)], axis=0)
        if self.steady:
            shares[1] = self.steady.time_at_edges(self._chances)
        return shares

    def bounds(self, path: FluidPath) -> tuple[float, float, Floats]:
        """The bounds on the optimum, and what trading at each side of the steady box adds."""
        scenario, box, chains = self.scenario, self.boxes.forecast, self._chains_of(is_relaxed=True)
        prices, gains = boundary.TradingPrices(scenario, path, box), np.zeros(2)
        if self.steady:
            steady = Steady(chains[-1], prices.steady(), self.steady, self.threads)
            value, gains = steady.on(box, steady.high, steady.slopes), steady.gain_at_sides
        else:
            value = self._sold_off()
        sweeps = 1.0
        for n, period in reversed(list(enumerate(scenario.periods))):
            ticks = backward.mean_ticks(chains[n].rate, period, self.revisions[n])
            value = backward.sweep_relaxed(chains[n], period, value, prices, ticks, self.threads)
            sweeps += poisson.reach(ticks)

        # Allow for probability too small to carry, the tails of the Poisson weights, and rounding.
        left_out = abs(1 - self._chances.sum()) + 4 * poisson.TAIL * len(self.tables)
        allowance = 2 * self._stakes * float(left_out + _ROUNDING * sweeps)
        low, high = self.profit - allowance, value.at(self._stage, scenario.start) + allowance
        if self.profit > high:
            raise SolverError(
                f"The plan's profit ({self.profit:.10g}) exceeds its upper bound ({high:.10g}), so "
                "neither can be trusted. This is a fault in pyrecover: please report it."
            )
        return low, high, gains


class Search:
    """Runs rounds until the bounds meet, or until more work is not allowed.

    Attributes:
        last: The last round. It counts packs.
        pack: The units in a pack.
        bounds: The bounds on the optimal profit. In packs there is only a crude upper one.
    """

    def __init__(self, scenario: Scenario, tol: float, threads: int) -> None:
        self._scenario, self._tol, self._threads = scenario, tol, threads
        self._path = fluid_path(scenario)
        self._sizing, self._useful = Sizing(scenario, self._path), sizing.most_needed(scenario)
        self.pack = self._sizing.pack()
        while not self._run_rounds():
            self.pack = self._sizing.pack(least=self.pack + 1)
        if self.pack > 1:
            self.bounds = -math.inf, boundary.crude_upper_bound(scenario, self._path)

    def _run_rounds(self) -> bool:
        """Returns False if the stocks need so large a box that it takes larger packs."""
        scenario, pack = self._scenario.in_packs(self.pack), self.pack
        tol = self._tol if pack == 1 else USUAL_TOLERANCE
        boxes = self._sizing.boxes(pack)
        revisions = [sizing.FIRST_REVISIONS] * len(scenario.periods)
        usual = sizing.WORK_IN_UNITS if pack == 1 else sizing.WORK_IN_PACKS
        room = _ROOM_TO_GROW if tol >= USUAL_TOLERANCE else _ROOM_FOR_A_FINE_TOLERANCE
        first = sizing.work_of(self._scenario, boxes, revisions, pack)
        most_work = min(room * max(usual, first), sizing.MOST_WORK)

        def is_allowed(boxes: Boxes, revisions: list[int]) -> bool:
            return sizing.work_of(self._scenario, boxes, revisions, pack) <= most_work

        steady, threads = None, self._threads
        later = scenario.after_forecast(self._sizing.at_horizon / pack)
        while True:
            # Stock that grows without end fills any box, so there is a size at which growth stops.
            may_grow = pack * np.array(boxes) < self._useful
            if scenario.steady and not (steady and steady.chain.box == boxes.steady):
                # The steady part costs less than a round, so its box is settled first.
                chain = Chain(scenario.problem(scenario.steady), boxes.steady, scenario.stage_shape)
                slopes = boundary.overflow_prices(scenario, boxes.steady)[-1]
                steady = Steady(chain, slopes, steady or pack * self._path.steady_prices, threads)
                steps = _steps(np.array([[0, 0], steady.time_at_edges(np.ones((1, 1, 1)))]))
                if may_grow[1, 0] and _cuts_a_limit(later, chain.by_stage(steady.table)):
                    steps[1, 0] = 2
                wanted = sizing.grown(scenario, boxes, steps)
                boxes = wanted if is_allowed(wanted, revisions) else boxes
                continue
            self.last = last = Round(scenario, boxes, revisions, steady, threads)
            is_cut = may_grow[0, 0] and _cuts_a_limit(scenario, last.tables[0])
            wider = sizing.grown(scenario, boxes, [[2 * is_cut, 0], [0, 0]])
            if wider != boxes and is_allowed(wider, revisions):
                boxes = wider
                continue

            last.follow()
            steps = _steps(last.time_at_edges)
            wanted = sizing.grown(scenario, boxes, steps)
            if not is_allowed(wanted, revisions):
                if sizing.grown(scenario, boxes, (steps > 1) & may_grow) != boxes:
                    self._sizing.least = pack * np.array(wanted)
                    return False
                wanted = boxes
            finer = _refined(last, tol)
            while finer != revisions and not is_allowed(wanted, finer):
                finer = [(old + new) // 2 for old, new in zip(revisions, finer, strict=True)]
            if (wanted, finer) == (boxes, revisions):
                wanted = boxes if pack > 1 else self._bound()
                if wanted == boxes or not is_allowed(wanted, revisions):
                    return True
            boxes, revisions = wanted, finer

    def _bound(self) -> Boxes:
        """Set the bounds of the last round. Returns the boxes that should bring them closer."""
        last, scenario = self.last, self._scenario
        low, high, steady_gains = last.bounds(self._path)
        self.bounds, allowed = (low, high), self._tol * last.scale
        if high - low <= max(allowed, sum(last.regrets) / _MOST_REGRET, 4 * (last.profit - low)):
            return last.boxes
        is_binding = steady_gains > allowed / 10
        if is_binding.any():
            return sizing.grown(scenario, last.boxes, np.array([[0, 0], is_binding]))
        # The relaxed model gains by staying at a side to trade, and pays to hold the stock that it
        # keeps there. So the likely cause is the side at which that costs least.
        first = scenario.problem(scenario.all_periods[0])
        holding = np.add(first.holding_costs, first.alpha * np.abs(self._path.prices[0]))
        is_free = [
            side != limit for side, limit in zip(last.boxes[0], scenario.limits, strict=True)
        ]
        costs = np.where(
            is_free & (self._useful + scenario.start > 0), holding * last.boxes[0], np.inf
        )
        is_short = (costs <= 2 * costs.min()) | (last.time_at_edges > self._tol / 100)
        return sizing.grown(scenario, last.boxes, is_short)


def _limits(scenario: Scenario, table: Actions) -> Policy:
    problem = scenario.problem(scenario.all_periods[0])
    return limits_near(problem, Table.of(table), scenario.start, scenario.delivery_stage)


def _cuts_a_limit(scenario: Scenario, table: Actions) -> bool:
    """Whether the work on a line at the start, or a limit on supply, reaches the right edge."""
    return highest_level(_limits(scenario, table), scenario) >= edge_of(table.shape[-2] - 1)


def _steps(time_at_edges: Floats) -> Floats:
    """How many times each side grows."""
    return np.digitize(time_at_edges, (_BINDING, _FAR_TOO_SHORT)).astype(float)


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
