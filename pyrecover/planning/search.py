"""Enlarges the box and revises the rule more often, until the bounds meet."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyrecover.model.problem import Actions, Box, Flags
from pyrecover.planning import risks, sizing
from pyrecover.planning.attempt import Attempt, attempt
from pyrecover.planning.chain import Chain
from pyrecover.planning.ending import Steady
from pyrecover.planning.fluid import FluidPath, fluid_path, idle_worth
from pyrecover.planning.scenario import Scenario
from pyrecover.planning.sizing import Boxes
from pyrecover.planning.store import Store
from pyrecover.planning.tuning import TUNING
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

# The steady rule may take this share of the tolerance.
_STEADY_SHARE = 0.2
# So may a start past the box, before the box grows towards it.
_SIDE_SHARE = 0.2
# A forecast's box gets this multiple of a side that the steady rule turns out to need.
_SEASON_ROOM = 1.2
# A side grows twice over if its mark is on this share of the time.
_FAR_TOO_SHORT = 0.05
# In one round, a period's revisions grow by this factor at most; by the second if a side is short.
_MOST_REFINING, _REFINING_WHILE_SHORT = 16, 2
# Later rounds may take this multiple of the work that the first was allowed, or the second figure
# for a tolerance that is finer than usual.
_ROOM_TO_GROW, _ROOM_FOR_A_FINER_ONE = 2.5, 20
# Bounds that are this many tolerances apart, for want of room, are given up for larger packs,
# but no more than so many sizes are tried.
_HOPELESS, _MOST_PACK_SIZES = 10, 4
# In packs the bounds prove nothing, so they need meet no closer than this.
_USUAL_TOLERANCE = 1e-3


@dataclass(frozen=True)
class FoundPlan:
    #: In packs, if `pack` is above one.
    attempt: Attempt
    pack: int
    path: FluidPath
    #: The distance between its bounds, relative to the profit.
    error: float
    steady: Solution | None


class _Pilot(NamedTuple):
    """The steady solution, perhaps in packs. It sizes the boxes, and is a warm start."""

    solution: Solution
    pack: int


def search(
    scenario: Scenario,
    tol: float,
    chain_type: type[Chain],
    threads: int,
    steady: Solution | None = None,
) -> FoundPlan:
    """`steady` is the solution for what follows the forecast, if it is at hand already."""
    path = fluid_path(scenario)
    guess = sizing.Guess(scenario, path)
    pilot = None
    if scenario.steady:
        # This also refuses too much work before any is done.
        pack = 1 if steady else sizing.pack_for(guess)
        pilot = _Pilot(steady or steady_solution(scenario.in_packs(pack), tol, threads), pack)
        steady = pilot.solution if pack == 1 else None
        guess.learn_from(*pilot)
    pack = sizing.pack_for(guess)
    for tries_left in reversed(range(_MOST_PACK_SIZES)):
        goal = tol if pack == 1 else max(tol, _USUAL_TOLERANCE)
        packed, boxes = guess.boxes(pack)
        rounds = _Rounds(packed, path, pack, Monitor(goal, threads), chain_type, pilot)
        result, wanted = rounds.run(boxes, may_give_up=tries_left > 0)
        error = rounds.error(result) if result else math.inf
        is_hopeless = wanted and error > _HOPELESS * max(goal, _USUAL_TOLERANCE)
        if result and not (is_hopeless and tries_left):
            return FoundPlan(result, pack, path, error, steady)
        assert wanted
        guess.widen_to(wanted, pack)
        pack = sizing.pack_for(guess, least=pack + 1)
    raise AssertionError("The last try may not give up.")


def steady_solution(scenario: Scenario, tol: float, threads: int | None = None) -> Solution:
    assert scenario.steady
    params, control = scenario.steady.params, scenario.control
    return solve_quietly(params, control=control, tol=tol, truncation="operating", threads=threads)


class _Rounds:
    def __init__(
        self,
        scenario: Scenario,
        path: FluidPath,
        pack: int,
        monitor: Monitor,
        chain: type[Chain],
        pilot: _Pilot | None,
    ) -> None:
        self._scenario, self._path, self._pack = scenario, path, pack
        self._monitor, self._chain_type = monitor, chain
        self._steady: Steady | None = None
        self._pilot = pilot

    def run(self, boxes: Boxes, *, may_give_up: bool) -> tuple[Attempt | None, Boxes | None]:
        """The last attempt, and the boxes that it wanted but could not have."""
        scenario = self._scenario
        revisions = [TUNING.first_revisions] * len(scenario.periods)
        usual = TUNING.most_work_in_units if self._pack == 1 else TUNING.work_in_packs
        first = sizing.work_of(scenario, boxes, revisions)
        room = _ROOM_TO_GROW if self._monitor.tol >= _USUAL_TOLERANCE else _ROOM_FOR_A_FINER_ONE
        most_work = min(room * max(usual, first), TUNING.most_work)
        if scenario.periods and scenario.steady:
            boxes, wanted = self._sized_by_steady_rule(boxes, revisions, most_work)
            if wanted != boxes and may_give_up:
                return None, wanted
        result = self._attempt(boxes, revisions)
        for _ in range(TUNING.most_rounds):
            wanted = self._grown(result, boxes, sizing.work_of(scenario, boxes, revisions))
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
            is_swept_well = scenario.periods and (wanted.forecast, finer) == (
                boxes.forecast,
                revisions,
            )
            boxes, revisions = wanted, finer
            if is_swept_well and result.steady_regret <= _STEADY_SHARE * self._allowed(result):
                # Only the steady rule spills, and the upper bound stands.
                result.steady = self._solved_steady(boxes)
                result.worth = result.steady.worth(result.mass)
            else:
                result = self._attempt(boxes, revisions)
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

    def _allowed(self, result: Attempt) -> float:
        return self._monitor.tol * max(self._scale(result), abs(result.profit))

    def _sized_by_steady_rule(
        self, boxes: Boxes, revisions: list[int], most_work: float
    ) -> tuple[Boxes, Boxes]:
        """Steady solves cost less than a round, and also tell how much room the forecast needs.

        Returns the boxes that are within reach, and those that are wanted.
        """
        scenario, path = self._scenario, self._path
        last = path.stocks[np.searchsorted(path.ends, scenario.horizon * (1 - 1e-9))] // self._pack
        while True:
            steady = self._solved_steady(boxes)
            x1, x2 = (int(min(x, side)) for x, side in zip(last, boxes.steady, strict=True))
            mass = np.zeros(steady.chain.shape)
            mass[0, x2, x1] = 1
            earned, low = steady.worth(mass)
            problem = steady.chain.problem
            allowed = self._monitor.tol * problem.gain_scale(earned * problem.alpha) / problem.alpha
            regret = steady.ceiling(boxes.steady).mean(mass) - earned
            spill_share = self._spill_share(sizing.work_of(scenario, boxes, revisions))
            if regret <= _STEADY_SHARE * allowed / 2 and earned - low <= spill_share * allowed / 2:
                return boxes, boxes
            larger = self._enlarged(
                boxes.steady, steady.short_sides(mass, _STEADY_SHARE * allowed / 4)
            )
            sides = np.maximum(
                boxes.forecast, _SEASON_ROOM * np.array(larger) * np.not_equal(larger, boxes.steady)
            )
            n1, n2 = np.maximum(sizing.fitted(scenario, sides), larger).tolist()
            wanted = Boxes((n1, n2), larger)
            if larger == boxes.steady or sizing.work_of(scenario, wanted, revisions) > most_work:
                return boxes, wanted
            boxes = wanted

    @staticmethod
    def _spill_share(work: float) -> float:
        return TUNING.spill_share if work > TUNING.little_work else TUNING.spill_share_if_cheap

    def _is_past(self, boxes: Boxes) -> list[bool]:
        return [x > side for x, side in zip(self._scenario.start, boxes.forecast, strict=True)]

    def _store(self, boxes: Boxes) -> Store:
        return Store(self._scenario, self._path, self._pack, self._is_past(boxes))

    def _attempt(self, boxes: Boxes, revisions: list[int]) -> Attempt:
        scenario, store, threads = self._scenario, self._store(boxes), self._monitor.threads
        steady = self._solved_steady(boxes) if scenario.steady else None
        return attempt(
            scenario, boxes.forecast, revisions, store, steady, self._chain_type, threads
        )

    def _solved_steady(self, boxes: Boxes) -> Steady:
        scenario, before, box = self._scenario, self._steady, boxes.steady
        assert scenario.steady
        slopes = np.maximum(
            self._store(boxes).steady_prices(), idle_worth(scenario, scenario.steady)
        )
        if before and before.chain.box == box and (before.slopes == slopes).all():
            return before
        problem = scenario.problem(scenario.steady)
        # A step is held up only near the shelf's limit. The units between the box and there cost
        # this much to hold, which the three clocks that can be held up share.
        room = (problem.limits[0] or 0) - box[0] - max(problem.params.purchase_lot, 1)
        waiting = max(room, 0) * max(problem.holding_costs[0] + problem.alpha * slopes[0], 0) / 3
        chain = self._chain_type(scenario, scenario.steady, box, waiting)
        self._steady = Steady(chain, slopes, self._monitor, risks.stakes(scenario, box))
        self._steady.solve(before or self._first_table(chain))
        return self._steady

    def _first_table(self, chain: Chain) -> Actions:
        assert self._pilot
        solution, its_pack = self._pilot
        x1, x2 = (self._pack * np.arange(side + 1) // its_pack for side in chain.box)
        return np.stack([solution.unbounded_rule.at(x1, x2, stage).T for stage in chain.all_stages])

    def _grown(self, result: Attempt, boxes: Boxes, work: float) -> Boxes:
        scenario, allowed = self._scenario, self._allowed(result)
        may_spill = self._spill_share(work) * allowed
        is_apart = self.error(result) > self._monitor.tol
        is_overfull = np.array(result.is_overfull)
        if is_apart and result.side_gain > _SIDE_SHARE * allowed:
            is_overfull |= self._is_past(boxes)
        is_short = (result.spill_costs > may_spill) | is_overfull
        if is_apart and sum(result.regrets) > (1 - _STEADY_SHARE) * allowed:
            marked = [c.marked * r for c, r in zip(result.courses, result.regrets, strict=True)]
            is_short |= np.sum(marked, axis=0) > TUNING.marked_share * sum(result.regrets)
        forecast, steady = self._enlarged(boxes.forecast, is_short), boxes.steady
        if result.courses:
            marked_time = np.mean([course.marked for course in result.courses], axis=0)
            forecast = self._enlarged(forecast, is_short & (marked_time > _FAR_TOO_SHORT))
        if result.steady:
            is_short = is_overfull & (not scenario.periods)
            spills = result.steady_spill_cost > may_spill
            if spills or (is_apart and result.steady_regret > _STEADY_SHARE * allowed):
                drawn = _STEADY_SHARE * allowed / max(result.discount, 1e-300) / 2
                is_short |= result.steady.short_sides(result.mass, drawn)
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
        weights = np.cbrt(np.maximum(result.regrets, 0) * counts**2)
        wanted = np.ceil(weights * math.sqrt(weights.sum() / aim))
        most = counts * (_REFINING_WHILE_SHORT if is_short else _MOST_REFINING)
        finer = np.clip(wanted, counts, np.minimum(most, TUNING.most_revisions))
        return [int(count) for count in finer]
