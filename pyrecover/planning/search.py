"""The search for a box and for revisions with which the bounds on the profit meet.

Each round solves the restricted model backward, and follows its policy forward. That gives the
policy's profit, which is the lower bound. The gap to the optimum has two causes:

- The policy is fixed between revisions. What that loses, its *regret*, falls as a power of the
  number of revisions in a period, which tells how many the next round needs.
- The box cuts off the stocks. A side is *binding* if the policy spends time at its edge, or if one
  of today's limits lies there. Such a side grows, whatever the tolerance.

Once neither calls for another round, the relaxed model gives the upper bound. If that is still too
far above, the box grows further. A product that is planned in packs gets no upper bound of this
kind.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pyrecover.errors import SolverError
from pyrecover.model.events import CLEARED, SCRAPPED
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.planning import backward, boundary, fluid, forward, poisson, sizing
from pyrecover.planning.chain import Chain, worth_of_stocks
from pyrecover.planning.limits import limits_near
from pyrecover.planning.scenario import Scenario
from pyrecover.planning.steady import Steady
from pyrecover.planning.today import highest_level, today_of
from pyrecover.policies import Policy, Table
from pyrecover.solver.accounts import COUNTED
from pyrecover.solver.native import native

#: The default tolerance. A looser one changes neither the box nor the pack.
USUAL_TOLERANCE = 1e-3
# A side is binding if a period spends the first share of its time at that edge. With the second
# share it is so short that it grows twice over, in larger packs if need be.
_SHARES = 2e-3, 0.05
# Regret may take the first share of the tolerance. Above that, more revisions aim at the second.
_MOST_REGRET, _AIM = 0.75, 0.4
_MOST_REVISIONS = 512
# The upper bound of the steady part is solved to this share of the tolerance.
_STEADY_SHARE = 0.01
# Regret is taken to fall as this power of the revisions. It is 1 while stock is being given up, and
# otherwise 2.
_ORDER = 1.25
# Later rounds may take this multiple of the work that the first was allowed, or the second multiple
# if the tolerance is finer than usual.
_ROOM_TO_GROW, _ROOM_FOR_A_FINE_TOLERANCE = 2.5, 20
# The rounding of one sweep stays within this share of the money at stake.
_ROUNDING = 4 * float(np.finfo(float).eps)


@dataclass
class Round:
    """The restricted model on one box: its policy, and what that earns.

    Attributes:
        chains: The chain of each period, and then that of the steady part.
        spans: For each period, the spans of the policy.
        tables: The actions of each revision, by [*stage, x1, x2]. The steady policy comes last.
        value: The values at time 0.
        expected: After `follow`, the figures of each period, with its profit discounted to time 0.
        profit: After `follow`, what the policy earns.
        regret: After `follow`, how much less that is than the values promise.
        scale: After `follow`, what errors are relative to. That is the profit or, near zero, a
            share of the turnover.
        time_at_edges: After `follow`, by box and side, the largest share of a period's time that
            is spent at that edge.
    """

    scenario: Scenario
    box: Box
    revisions: int
    steady: Steady | None
    threads: int

    def __post_init__(self) -> None:
        """Sweep backward."""
        scenario, box, steady = self.scenario, self.box, self.steady
        problems = map(scenario.problem, scenario.periods)
        self.chains = [Chain(p, box, scenario.stage_shape, self.threads) for p in problems]
        self.chains += [steady.chain] if steady else []
        self._stakes, last = boundary.money_at_stake(scenario, box), self.chains[-1]
        self._prices = boundary.overflow_prices(scenario, box)
        if steady:
            value = steady.on(box, steady.low, boundary.excess_prices(scenario, self._stakes))
        else:
            fetched = np.broadcast_to(worth_of_stocks(last.sale_prices, box), last.shape)
            value = backward.ValueFunction(fetched, 0.0, last.sale_prices)
        self._at_horizon = value
        self.tables = [last.by_stage(steady.table)] if steady else []
        self.spans: list[list[backward.Span]] = []
        for n, period in reversed(list(enumerate(scenario.periods))):
            terms = self._prices[n], self.revisions, backward.needs_closing(scenario, period)
            value, spans = backward.sweep_restricted(self.chains[n], period, value, *terms)
            self.spans.insert(0, spans)
            self.tables[:0] = [last.by_stage(span.table) for span in spans]
        self.value = value

    def follow(self) -> None:
        """Carry the stocks forward under the policy."""
        scenario, discounts = self.scenario, self.scenario.discounts
        # A start past the box is first scrapped down to it. Without scrapping, the box holds it.
        x1, x2 = map(min, scenario.start, self.box)
        self._past = np.subtract(scenario.start, (x1, x2))
        fetched = float((self.chains[0].sale_prices * self._past).sum())
        self._start = chances = np.zeros(self.value.values.shape)
        chances[scenario.delivery_stage * math.prod(scenario.stage_shape[1:]), x2, x1] = 1
        stocks, self.profit = native.Distribution(chances), fetched
        self.expected: list[forward.Expectation] = []
        for n, period in enumerate(scenario.periods):
            chain, price = self.chains[n], self._prices[n, 0]
            found, chances = forward.follow_period(chain, period, self.spans[n], price, stocks)
            found = found._replace(profit=discounts[n] * found.profit)
            self.profit += found.profit
            if not n:
                found.units[[*map(COUNTED.index, (CLEARED, SCRAPPED))]] += self._past
            self.expected.append(found if n else found._replace(profit=self.profit))
        self.profit += discounts[len(scenario.periods)] * self._at_horizon.mean(chances)
        self.regret = fetched + self.value.mean(self._start) - self.profit
        self._lost_chance = abs(1 - chances.sum())

        parts = zip(scenario.all_periods, discounts, self.chains, strict=False)
        least = sum(d * p.discounted_duration * c.problem.gain_scale(0.0) for p, d, c in parts)
        self.scale = max(abs(self.profit), least) or math.inf
        kept = today_of(_limits(scenario, self.tables[0]), scenario).stocks
        shares = [np.greater_equal(kept, [*map(forward.edge_of, self.box)])]
        shares += [found.time_at_edges for found in self.expected]
        later = self.steady.time_at_edges(chances) if self.steady else np.zeros(2)
        self.time_at_edges = np.array([np.max(shares, axis=0), later])

    def bounds(self, path: fluid.FluidPath, tol: float) -> tuple[float, float]:
        """The policy's profit and the relaxed model's optimum, each with an allowance for error."""
        scenario, value, sweeps = self.scenario, self._at_horizon, 1.0
        relaxed = (replace(chain, is_relaxed=True) for chain in reversed(self.chains))
        prices = boundary.TradingPrices(scenario, path, self.box)
        if self.steady:
            slopes, accuracy = prices.steady(scenario.all_periods[-1]), _STEADY_SHARE * tol
            steady = Steady(next(relaxed), slopes, self.steady, accuracy)
            # Where the steady box alone keeps the bounds apart, a larger one needs no new round.
            allowed = _MOST_REGRET * tol * self.scale
            while steady.high - self.steady.low > allowed and steady.chain.box != self.box:
                n1, n2 = (min(2 * a, b) for a, b in zip(steady.chain.box, self.box, strict=True))
                steady = Steady(replace(steady.chain, box=(n1, n2)), slopes, steady, accuracy)
            value = steady.on(self.box, steady.high, slopes)
        for chain, period in zip(relaxed, reversed(scenario.periods), strict=True):
            ticks = backward.mean_ticks(chain.rate, period, self.revisions)
            value = backward.sweep_relaxed(chain, period, value, prices, ticks)
            sweeps += poisson.reach(ticks)

        # Allow for probability too small to carry, the tails of the Poisson weights, and rounding.
        left_out = self._lost_chance + 4 * poisson.TAIL * len(self.tables) + _ROUNDING * sweeps
        allowance = 2 * self._stakes * float(left_out)
        high = value.mean(self._start) + float((value.slopes * self._past).sum()) + allowance
        if self.profit > high:
            raise SolverError(
                f"The profit {self.profit} exceeds its bound {high}. Please report this."
            )
        return self.profit - allowance, high


class Search:
    """Runs rounds until the bounds meet, or until more work is not allowed.

    Attributes:
        last: The last round. It counts packs.
        pack: The units in a pack.
        bounds: The bounds on the optimal profit. In packs there are none.
    """

    def __init__(self, scenario: Scenario, tol: float, threads: int) -> None:
        self._scenario, self._tol, self._threads = scenario, tol, threads
        self._path, self._useful = fluid.fluid_path(scenario), sizing.most_needed(scenario)
        self._sizing = sizing.Sizing(scenario, self._path)
        self.pack, self.bounds = self._sizing.pack(), (-math.inf, math.inf)
        while not self._run_rounds(self._scenario.in_packs(self.pack), self.pack):
            self.pack = self._sizing.pack(least=self.pack + 1)

    def _run_rounds(self, scenario: Scenario, pack: int) -> bool:
        """Returns False if the stocks need so large a box that it takes larger packs."""
        tol = self._tol if pack == 1 else USUAL_TOLERANCE
        boxes, revisions, steady = self._sizing.boxes(pack), self._sizing.revisions, None
        usual = sizing.WORK_IN_UNITS if pack == 1 else sizing.WORK_IN_PACKS
        room = _ROOM_TO_GROW if tol >= USUAL_TOLERANCE else _ROOM_FOR_A_FINE_TOLERANCE
        first = self._sizing.work(boxes, revisions, pack)
        most_work = min(room * max(usual, first), sizing.MOST_WORK)

        def is_allowed(boxes: sizing.Boxes, work: float = most_work) -> bool:
            return self._sizing.work(boxes, revisions, pack) <= work

        def grown(steps: Floats) -> sizing.Boxes:
            """The boxes after that many steps of growth on each side, if the work allows it."""
            wanted = sizing.grown(scenario, boxes, steps)
            return wanted if is_allowed(wanted) else boxes

        is_first = pack == 1
        while True:
            # Stock that grows without end fills any box, so there is a size at which growth stops.
            may_grow = pack * np.array(boxes) < self._useful
            if scenario.steady and not (steady and steady.chain.box == boxes.steady):
                # The steady part costs less than a round, so its box is settled first.
                steady, steps = self._solve_steady(scenario, boxes.steady, steady)
                boxes = grown(np.array([[0, 0], steps * may_grow[1]]))
                if is_first and not is_allowed(boxes, most_work / _ROOM_TO_GROW):
                    self._sizing.least = np.array(boxes)  # the first guess was far too small
                    return False
                continue
            is_first = False
            self.last = last = Round(scenario, boxes.forecast, revisions, steady, self._threads)
            wanted = grown(may_grow * [[_steps_for_limits(scenario, last.tables[0]), 0], [0, 0]])
            if wanted == boxes:
                last.follow()
                steps = np.digitize(last.time_at_edges, _SHARES).astype(float)
                wanted = grown(steps)
                if wanted == boxes != sizing.grown(scenario, boxes, (steps > 1) & may_grow):
                    self._sizing.least = pack * np.array(sizing.grown(scenario, boxes, steps))
                    return False
                if last.regret > _MOST_REGRET * tol * last.scale:
                    factor = (last.regret / (_AIM * tol * last.scale)) ** (1 / _ORDER)
                    revisions = min(math.ceil(factor * revisions), _MOST_REVISIONS)
                while revisions > last.revisions and not is_allowed(wanted):
                    revisions = (revisions + last.revisions) // 2
            if (wanted, revisions) == (boxes, last.revisions):
                wanted = boxes if pack > 1 else grown(self._bound(last))
                if wanted == boxes:
                    return True
            boxes = wanted

    def _solve_steady(
        self, scenario: Scenario, box: Box, near: Steady | None
    ) -> tuple[Steady, Floats]:
        """The restricted model's steady part, and the steps by which each side should grow."""
        problem = scenario.problem(scenario.all_periods[-1])
        chain = Chain(problem, box, scenario.stage_shape, self._threads)
        slopes = boundary.overflow_prices(scenario, box)[-1]
        steady = Steady(chain, slopes, near or self.pack * self._path.steady_prices)
        steps = np.digitize(steady.time_at_edges(np.ones((1, 1, 1))), _SHARES).astype(float)
        x1, x2 = (int(stock / self.pack) for stock in self._sizing.at_horizon)
        later = Scenario(problem.params, (), "continue", scenario.control, (x1, x2))
        steps[0] = max(steps[0], _steps_for_limits(later, chain.by_stage(steady.table)))
        return steady, steps

    def _bound(self, last: Round) -> Floats:
        """Set the bounds. Returns the steps of growth that should bring them closer, if need be."""
        self.bounds = low, high = last.bounds(self._path, self._tol)
        unavoidable = max(last.regret / _MOST_REGRET, 4 * (last.profit - low))
        if high - low <= max(self._tol * last.scale, unavoidable):
            return np.zeros((2, 2))
        # The relaxed model gains by staying at a side to trade, and pays to hold the stock that it
        # keeps there. So the likely cause is the side at which that costs least.
        first = self._scenario.first
        holding = np.add(first.holding_costs, first.alpha * np.abs(self._path.prices[0]))
        is_free = [side != limit for side, limit in zip(last.box, first.limits, strict=True)]
        is_reached = self._useful + self._scenario.start > 0
        costs = np.where(is_free & is_reached, holding * last.box, np.inf)
        is_short = (costs <= 2 * costs.min()) | (last.time_at_edges > self._tol / 100)
        return np.asarray(is_short, float)


def _limits(scenario: Scenario, table: Actions) -> Policy:
    return limits_near(scenario.first, Table.of(table), scenario.start, scenario.delivery_stage)


def _steps_for_limits(scenario: Scenario, table: Actions) -> int:
    """The steps of growth that the right side needs, to hold the limits on supply and today's work.

    It takes one if a limit or its delivery reaches the edge, and two if no limit is in sight.
    """
    level = highest_level(_limits(scenario, table), scenario)
    return (level >= forward.edge_of(table.shape[-2] - 1)) + math.isinf(level)
