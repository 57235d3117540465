"""Enlarges the box and revises the rule more often, until the bounds meet."""

import math
from dataclasses import dataclass

import numpy as np

from pyrecover.model.problem import Box, Flags, Floats
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.planning import risks, sizing
from pyrecover.solver.planning.attempt import Attempt, attempt
from pyrecover.solver.planning.backward import Store
from pyrecover.solver.planning.chain import Chain, sale_prices
from pyrecover.solver.planning.ending import Steady
from pyrecover.solver.planning.fluid import FluidPath, fluid_path, idle_worth
from pyrecover.solver.planning.scenario import Scenario
from pyrecover.solver.planning.sizing import Boxes
from pyrecover.solver.planning.tuning import TUNING

# The steady rule may take this share of the tolerance.
_STEADY_SHARE = 0.2
# In one round, a period's revisions grow by this factor at most; by the second if a side is short.
_MOST_REFINING, _REFINING_WHILE_SHORT = 16, 2
# Later rounds may take this multiple of the work that the first was allowed.
_ROOM_TO_GROW = 4
# Bounds that are this many tolerances apart, for want of room, are given up for larger packs.
_HOPELESS = 10
# In packs the bounds prove nothing, so they need meet no closer than this.
_TOLERANCE_IN_PACKS = 1e-3


@dataclass(frozen=True)
class Found:
    #: In packs, if `pack` is above one.
    attempt: Attempt
    pack: int
    path: FluidPath
    #: The distance between its bounds, relative to the profit.
    error: float


def search(scenario: Scenario, tol: float, chain_type: type[Chain], threads: int) -> Found:
    path = fluid_path(scenario)
    boxes = sizing.first_boxes(scenario, path)
    pack = sizing.pack_for(scenario, boxes)
    while True:
        goal = tol if pack == 1 else max(tol, _TOLERANCE_IN_PACKS)
        packed, packed_boxes = sizing.in_packs(scenario, boxes, pack)
        rounds = _Rounds(packed, path, pack, Monitor(goal, threads), chain_type)
        result, wanted = rounds.run(packed_boxes)
        found = Found(result, pack, path, rounds.error(result))
        if wanted is None or found.error <= _HOPELESS * max(goal, _TOLERANCE_IN_PACKS):
            return found
        boxes = Boxes(*((pack * n1, pack * n2) for n1, n2 in wanted))
        pack = sizing.pack_for(scenario, boxes, least=pack + 1)


class _Rounds:
    def __init__(
        self, scenario: Scenario, path: FluidPath, pack: int, monitor: Monitor, chain: type[Chain]
    ) -> None:
        self._scenario, self._path, self._pack = scenario, path, pack
        self._monitor, self._chain_type = monitor, chain
        self._steady: Steady | None = None

    def run(self, boxes: Boxes) -> tuple[Attempt, Boxes | None]:
        """The last attempt, and the boxes that it wanted but could not have."""
        scenario = self._scenario
        revisions = [TUNING.first_revisions] * len(scenario.periods)
        usual = TUNING.most_work_in_units if self._pack == 1 else TUNING.work_in_packs
        first = sizing.work_of(scenario, boxes, revisions)
        most_work = min(_ROOM_TO_GROW * max(usual, first), TUNING.most_work)
        for _ in range(TUNING.most_rounds):
            result = self._attempt(boxes, revisions)
            wanted = self._grown(result, boxes)
            finer = self._refined(result, revisions, is_short=wanted.forecast != boxes.forecast)
            if sizing.work_of(scenario, wanted, revisions) > most_work:
                if self.error(result) <= self._monitor.tol:
                    return result, None
                if finer == revisions or sizing.work_of(scenario, boxes, finer) > most_work:
                    return result, wanted
                wanted = boxes
            while finer != revisions and sizing.work_of(scenario, wanted, finer) > most_work:
                finer = [(old + new) // 2 for old, new in zip(revisions, finer, strict=True)]
            if (wanted, finer) == (boxes, revisions):
                break
            boxes, revisions = wanted, finer
        return result, None

    def error(self, result: Attempt) -> float:
        gap = result.high - result.low
        return gap / self._scale(result) if gap > 0 else 0.0

    def _scale(self, result: Attempt) -> float:
        """The profit, or for one near zero a small share of the money that moves."""
        scenario, least, discount = self._scenario, 0.0, 1.0
        for period in scenario.all_periods:
            length = discount * risks.discounted_length(period)
            least += length * scenario.problem(period).gain_scale(0.0)
            discount *= risks.discount(period)
        size = 0.0 if result.low < 0 < result.high else min(abs(result.low), abs(result.high))
        return max(size, least) or math.inf

    def _attempt(self, boxes: Boxes, revisions: list[int]) -> Attempt:
        scenario, path = self._scenario, self._path
        # Units past the box at the start are given up, so that is all that they may be worth.
        is_past = [x > side for x, side in zip(scenario.start, boxes.forecast, strict=True)]
        store = Store(path.ends - path.durations / 2, self._pack * path.prices, is_past)
        if period := scenario.steady:
            slopes = np.where(is_past, sale_prices(period), self._pack * path.steady_prices)
            self._solve_steady(boxes.steady, np.maximum(slopes, idle_worth(scenario, period)))
        threads = self._monitor.threads
        return attempt(
            scenario, boxes.forecast, revisions, store, self._steady, self._chain_type, threads
        )

    def _solve_steady(self, box: Box, slopes: Floats) -> None:
        scenario, before = self._scenario, self._steady
        if before and before.chain.box == box and (before.slopes == slopes).all():
            return
        assert scenario.steady
        problem = scenario.problem(scenario.steady)
        # A step is held up only near the shelf's limit. The units between the box and there cost
        # this much to hold, which the three clocks that can be held up share.
        room = (problem.limits[0] or 0) - box[0] - max(problem.params.purchase_lot, 1)
        waiting = max(room, 0) * max(problem.holding_costs[0] + problem.alpha * slopes[0], 0) / 3
        chain = self._chain_type(scenario, scenario.steady, box, waiting)
        self._steady = Steady(chain, slopes, self._monitor, risks.stakes(scenario, box))
        self._steady.solve(before)

    def _grown(self, result: Attempt, boxes: Boxes) -> Boxes:
        scenario = self._scenario
        allowed = self._monitor.tol * max(self._scale(result), abs(result.profit))
        is_apart = self.error(result) > self._monitor.tol
        is_short = (result.spill_costs > TUNING.spill_share * allowed) | result.is_overfull
        if is_apart and sum(result.regrets) > (1 - _STEADY_SHARE) * allowed:
            marked = [c.marked * r for c, r in zip(result.courses, result.regrets, strict=True)]
            is_short |= np.sum(marked, axis=0) > TUNING.marked_share * sum(result.regrets)
        forecast, steady = self._enlarged(boxes.forecast, is_short), boxes.steady
        if result.steady:
            is_short = np.array(result.is_overfull) & (not scenario.periods)
            spills = result.steady_spill_cost > TUNING.spill_share * allowed
            if spills or (is_apart and result.steady_regret > _STEADY_SHARE * allowed):
                drawn = _STEADY_SHARE * allowed / max(result.discount, 1e-300) / 2
                pressure = result.steady.pressure(result.mass, drawn)
                is_short |= pressure >= pressure.max() / 4
            steady = self._enlarged(steady, is_short)
            forecast = max(forecast[0], steady[0]), max(forecast[1], steady[1])
        return Boxes(forecast if scenario.periods else steady, steady)

    def _enlarged(self, box: Box, is_short: Flags) -> Box:
        n1, n2 = np.where(
            is_short, sizing.fitted(self._scenario, TUNING.growth * np.array(box)), box
        )
        return int(n1), int(n2)

    def _refined(self, result: Attempt, revisions: list[int], *, is_short: bool) -> list[int]:
        """The fewest revisions that should do, if each period's regret falls as their square."""
        allowed = self._monitor.tol * self._scale(result)
        aim = TUNING.aim * allowed - min(max(result.steady_regret, 0), _STEADY_SHARE * allowed)
        if self.error(result) <= self._monitor.tol or sum(result.regrets) <= aim:
            return revisions
        counts = np.array(revisions)
        weights = np.cbrt(np.array(result.regrets) * counts**2)
        wanted = np.ceil(weights * math.sqrt(weights.sum() / aim))
        most = counts * (_REFINING_WHILE_SHORT if is_short else _MOST_REFINING)
        finer = np.clip(wanted, counts, np.minimum(most, TUNING.most_revisions))
        return [int(count) for count in finer]
