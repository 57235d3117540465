"""What the stocks are worth at the end of the forecast: sold off, or under the steady rule."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Box, Flags, Floats
from pyrecover.planning import edges
from pyrecover.planning.backward import Ceiling
from pyrecover.planning.chain import Chain, sale_prices, worth_of_stocks
from pyrecover.planning.risks import excess_floors, spill_floors
from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.monitor import Monitor

# The steady rule is solved to this share of the plan's tolerance.
_ACCURACY_SHARE = 3e-3
# Each correction of a fixed rule's values leaves this share of the residual, and a few are enough.
_CORRECTION, _MOST_CORRECTIONS = 1e-4, 4
# Shares of time only weigh the states for the words, and tell which side is short.
_ROUGH = 1e-2
# Those of the long run give figures.
_FINE = 1e-10
# A side grows with the worst one if it has this share of its say.
_SHARE_OF_WORST = 0.1


class Worth(NamedTuple):
    """Of a distribution of the stocks."""

    #: What the published rule earns, and what some rule surely does.
    earned: float
    low: float


class SellOff:
    def __init__(self, chain: Chain) -> None:
        """`chain` is that of the last period."""
        prices = sale_prices(chain.period)
        values = np.broadcast_to(worth_of_stocks(prices, chain.box), chain.shape).copy()
        self._ceiling = Ceiling(values, 0.0, prices)

    def ceiling(self, box: Box) -> Ceiling:
        return self._ceiling

    def worth(self, mass: Floats) -> Worth:
        fetched = self._ceiling.mean(mass)
        return Worth(fetched, fetched)


@dataclass
class Steady:
    """The steady problem on a box of its own, which need only hold the stocks from then on."""

    chain: Chain
    slopes: Floats
    monitor: Monitor
    #: A bound on what all the future can gain or lose.
    stakes: float

    def solve(self, before: "Steady | Actions") -> None:
        """Policy iteration gives the values, and one sweep of the plan's own proves them."""
        chain, alpha = self.chain, self.chain.period.alpha
        self._layers = Layers(chain.problem)
        self._best = best = self._started(before)
        best.run(self._accuracy)
        rate = chain.rate + alpha
        prices = np.array([self.slopes, self.slopes])
        values = self._in_plan_stages(best.values)
        closed, _ = chain.sweep_back(values, rate, np.ones(1), prices[:1], [], 1)
        swept, tables = chain.sweep_back(closed, rate, np.array([0.0, 1.0]), prices, [1], 1)
        # If a sweep adds no more than δ to any value, no rule earns over δ·rate/α more than they.
        excess = (swept - closed) * rate - best.gain
        for stage, layer in zip(chain.all_stages, excess, strict=True):
            if stage.remanufacturing_stage:  # no unit is under way while there is no return
                layer[0] = 0
        rounding = 16 * np.finfo(float).eps * rate * float(np.abs(closed).max())
        self._excess = float(excess.max()) + rounding
        self._highest = Ceiling(closed, (best.gain + self._excess) / alpha, self.slopes)
        self._is_drawn_on = excess[:, :, -1].max(), excess[:, -1].max()
        edges.mend(chain, tables)
        self.table: Actions = tables[0]
        self._evaluate()

    def ceiling(self, box: Box) -> Ceiling:
        """On a box that holds this one."""
        return self._highest._replace(
            values=self._continued(self._highest.values, box, self.slopes)
        )

    def worth(self, mass: Floats) -> Worth:
        box = mass.shape[2] - 1, mass.shape[1] - 1
        earned = float((mass * self._continued(self._earned, box, self.slopes)).sum())
        low = self._continued(self._low, box, excess_floors(self.chain.scenario, self.stakes))
        return Worth(earned, float((mass * low).sum()))

    def short_sides(self, mass: Floats, allowed: float) -> Flags:
        """The sides that have most say in the rule, from `mass` on.

        A side has all the say if drawing on the store there adds more than `allowed`.
        """
        alpha, (n1, n2) = self.chain.period.alpha, self.chain.box
        inside = mass[:, : n2 + 1, : n1 + 1]
        shares = np.array([mass[:, :, n1 + 1 :].sum(), mass[:, n2 + 1 :].sum()])
        for axis in 0, 1:
            table = self._in_engine_layers(self.table, batches=0)
            waits = table & (edges.DECIDED ^ (ACCEPT | MANUFACTURE | REMANUFACTURE)) == 0
            time = ((table & edges.EDGE_MARK << axis > 0) & waits).astype(float)
            gain = self._rule.respond(time, _ROUGH) if time.any() else 0.0
            shares[axis] += gain + alpha * float((inside * self._in_plan_stages(time)).sum())
            is_worst = self._is_drawn_on[axis] >= max(self._is_drawn_on) / 2
            shares[axis] += is_worst and self._is_drawn_on[axis] > allowed * alpha
        is_short: Flags = shares >= _SHARE_OF_WORST * shares.max()
        return is_short

    @cached_property
    def shares(self) -> Floats:
        """By [x2, x1]: of discounted time from empty stocks."""
        return self._rule.time_shares(self.chain.period.alpha, _ROUGH)

    def long_run_shares(self) -> Floats:
        """By state of the chain."""
        shares = np.empty_like(self._rule.values)
        self._rule.factorized().time_shares(shares, 0.0, _FINE)
        timed = np.maximum(shares[: self._layers.stages], 0)
        return np.asarray(timed / timed.sum())

    @property
    def _accuracy(self) -> float:
        return _ACCURACY_SHARE * self.monitor.tol

    def _started(self, before: "Steady | Actions") -> Iteration:
        """From the rule of a smaller box, or from a table."""
        layers, box = self._layers, self.chain.box
        x1, x2 = (np.arange(side + 1) for side in box)
        values = np.broadcast_to(worth_of_stocks(self.slopes, box), layers.shape(box)).copy()
        if isinstance(before, Steady):
            values = self._continued(before._best.values, box, self.slopes)
            rule = before._rule.actions.take(x2, 1, mode="clip").take(x1, 2, mode="clip")
        else:
            rule = self._in_engine_layers(before, batches=ACCEPT)
        actions = np.ascontiguousarray(rule)
        started = Iteration(layers, Slopes(*self.slopes), values, actions, self.monitor)
        if isinstance(before, Steady):
            started.take_factors_of(before._rule)
        return started

    def _evaluate(self) -> None:
        """The values of the published rule, with spilled units at their price and at the least."""
        best, chain = self._best, self.chain
        actions = self._in_engine_layers(self.table & np.uint8(edges.DECIDED), batches=ACCEPT)
        slopes = Slopes(*self.slopes)
        self._rule = Iteration(self._layers, slopes, best.values, actions, self.monitor, best.gain)
        self._rule.take_factors_of(best)
        floors = spill_floors(chain.scenario, self.stakes)[-1]
        values, gain, _ = self._corrected(slopes, best.values, best.gain)
        self._earned = self._in_plan_stages(values, frozen=True) + gain / chain.period.alpha
        values, _, low = self._corrected(Slopes(*floors), values, gain)
        self._low = self._in_plan_stages(values, frozen=True) + low / chain.period.alpha

    def _corrected(self, slopes: Slopes, start: Floats, gain: float) -> tuple[Floats, float, float]:
        """The rule's values and gain with these slopes, and what it surely gains."""
        values, residuals = start.copy(), np.empty_like(start)
        allowed = self._accuracy * self.chain.problem.gain_scale(gain)
        low = self._rule.measure(slopes, values, gain, residuals)
        for _ in range(_MOST_CORRECTIONS):
            if np.abs(residuals).max() <= allowed:
                break
            gain += self._rule.respond(residuals, _CORRECTION)
            values += residuals
            low = self._rule.measure(slopes, values, gain, residuals)
        return values, gain, low

    def _in_plan_stages(self, layered: Floats, *, frozen: bool = False) -> Floats:
        """A line that has lost its rate has one stage in the engine, but may have more in the plan.

        With `frozen`, a return that is stuck on that line is charged for being held for ever.
        """
        own, grid = self._layers.stage_shape, layered.shape[1:]
        staged = layered[: self._layers.stages].reshape(*own, *grid)
        staged = np.broadcast_to(staged, (*self.chain.scenario.stage_shape, *grid)).copy()
        if frozen and own.remanufacturing_stage == 1:
            held = self.chain.problem.holding_costs[1] / self.chain.period.alpha
            staged[:, :, 1:, 1:] = staged[:, :, 1:, :-1] - held
        return staged.reshape(-1, *grid)

    def _in_engine_layers(self, table: Actions, batches: int) -> Actions:
        """The layers within a batch get those bits of the rule."""
        staged = table.reshape(*self.chain.scenario.stage_shape, *table.shape[1:])
        timed = staged[tuple(map(slice, self._layers.stage_shape))].reshape(-1, *table.shape[1:])
        return np.concatenate([timed, *[timed & np.uint8(batches)] * len(self._layers.batched)])

    @staticmethod
    def _continued(values: NDArray[np.floating[Any]], box: Box, slopes: Floats) -> Floats:
        x2, x1 = np.ogrid[: box[1] + 1, : box[0] + 1]
        known = values.take(x2[:, 0], 1, mode="clip").take(x1[0], 2, mode="clip")
        past1, past2 = (
            np.maximum(x1 + 1 - values.shape[2], 0),
            np.maximum(x2 + 1 - values.shape[1], 0),
        )
        continued: Floats = known + (slopes[0] * past1 + slopes[1] * past2)
        return continued
