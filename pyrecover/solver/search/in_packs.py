"""The search for a product of any size: in single units if that is within reach, or else in packs.

A large product is first solved coarsely, in packs of many units (`model.packs`). That takes a few
milliseconds, and shows how large a box the single units need. Then one of two things happens:

- If that box is within the limit on work, the coarse solution is interpolated onto it as a warm
  start, and the proof is made in single units.
- Otherwise the product is solved again, in the smallest packs that a lower limit allows. That
  answer is an approximation.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyrecover.model import packs
from pyrecover.model.events import all_stages, stage_counts
from pyrecover.model.marginals import Slopes
from pyrecover.model.packs import in_packs, largest_pack, whole_packs
from pyrecover.model.problem import Box, Problem
from pyrecover.solver.engines import Engine
from pyrecover.solver.engines.interface import Start
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.options import Options
from pyrecover.solver.search.goal import BORDER, USUAL_ACCURACY, USUAL_WORK, Goal, tuning_for
from pyrecover.solver.search.result import SearchResult
from pyrecover.solver.search.search import OutOfReachError, Search, sizing_for
from pyrecover.solver.search.sizing import LEAST_GROWTH

#: An answer in packs errs by more than this, so a closer solve would be wasted on it.
FINEST_TOL = 1e-4

# The tolerance of a coarse solution, and the limit on its work.
_COARSE_TOL, _COARSE_WORK = 1e-3, 350_000
# A plant whose first box takes more work than this is first solved coarsely.
_COARSE_FROM = 20_000
# In that solve, the usual stock is this many packs.
_PACKS_IN_STOCK = 18
# It may overrate the work in single units by this factor.
_OVERRATED = 3
# A second coarse solve takes this share of the work that the first expects for single units. It is
# made only if its packs are smaller by the second factor.
_SECOND_SHARE, _FINER = 1 / 24, 1.5
# Single units need at least this share of the rows of the second solve.
_LEAST_ROWS_LEFT = 0.9
# To prove each decision, single units need this many times the columns and the rows of a coarse
# solve, since their decisions are closer. Too small a box costs far more than too large a one.
_MORE_COLUMNS, _MORE_ROWS = 1.1, 1.35
# The limit on the work in single units if `tol` is above `FINEST_TOL`. It takes about a second.
_LOOSE_WORK = 260_000
# The work for an answer in packs: usually, and if `tol` is above `FINEST_TOL`.
_PACKS_WORK, _LOOSE_PACKS_WORK = 90_000, 30_000
# Below this many units of stock, even packs of two make the policy's limits coarse.
_LOW_STOCK = 50
# A lot of this many packs rounds to two.
_LEAST_PACKS_IN_LOT = 1.5


def work_in_units(problem: Problem, options: Options) -> float:
    """The work that a box in single units may take before the search considers packs."""
    if options.thorough or not problem.features:
        return tuning_for(problem).most_work
    return _LOOSE_WORK if options.tol > FINEST_TOL else USUAL_WORK


class CoarseSolution:
    """A solve in packs, for the profit alone."""

    def __init__(
        self, engine: Engine, pack: int, goal: Goal, monitor: Monitor, start: Start | None
    ):
        """`engine` and `start` count in packs, and `goal` in single units."""
        self.pack, self._engine = pack, engine
        self._search = Search(engine, replace(goal, cover=whole_packs(goal.cover, pack)), monitor)
        self.result = self._search.run(start)
        self._boxes: dict[tuple[float, bool], Box] = {}

    def box_for(self, goal: Goal) -> Box:
        """In single units, the box on which `goal` should be met."""
        key = goal.tol, goal.is_for_profit
        if key in self._boxes:
            return self._boxes[key]
        result, search, pack = self.result, self._search, self.pack
        # The least window is a number of units, and not as many packs.
        tuning = goal.tuning._replace(least_window=whole_packs(goal.tuning.least_window, pack))
        cover = whole_packs(goal.cover, pack)
        sizing = sizing_for(self._engine, replace(goal, tuning=tuning, cover=cover))
        if (goal.tol, goal.is_for_profit) == (search.sizing.goal.tol, True):
            sizing.measured = search.sizing.measured
        target = sizing.first_target(result.proof.lower.solver)
        n1, n2 = target.box
        if goal.is_for_profit and goal.tol >= search.sizing.goal.tol and result.is_exact:
            n1, n2 = map(min, target.box, result.solver.box)
            if result.proof.lower.solver is not result.solver:
                # The policy exploited the slopes, which costs more to mend than a wider box.
                n1 = int(LEAST_GROWTH * n1)
        # The border, too, is a few units and not as many packs.
        sides = zip((n1, n2), goal.cover, goal.tuning.least_window, strict=True)
        n1, n2 = (max((n - BORDER + 1) * pack, *least) + BORDER if n else 0 for n, *least in sides)
        self._boxes[key] = n1, n2
        return n1, n2

    def start_for(self, engine: Engine, pack: int, box: Box) -> Start:
        """A warm start on `box` for an `engine` that counts in smaller packs, or in units."""
        own_box = whole_packs((box[0] * pack, box[1] * pack), self.pack)
        self._search.move_to(self._engine.problem.within_limits(own_box))
        solver, problem = self._search.solver, engine.problem
        assert solver.slopes
        # Packs have the same stages of delivery, none on the lines, and perhaps fewer batches.
        stages = [stage.delivery_stage for stage in all_stages(problem.params)]
        pairs = zip(problem.events, solver.problem.events, strict=True)
        kinds = [None, *(own for event, own in pairs if event.batch > 1 and event.rate)]
        values = np.concatenate([solver.values_after(kind)[stages] for kind in kinds])
        values = packs.values_in_units(values, self.pack / pack, (box[1], box[0]))
        actions = solver.best_actions()[: stage_counts(problem.params).delivery_stage]
        x1, x2 = (pack * np.arange(side + 1) for side in box)
        actions = packs.actions_between(problem, actions.swapaxes(1, 2), self.pack, x1, x2)
        actions = np.ascontiguousarray(actions.swapaxes(1, 2))[stages * len(kinds)]
        slopes = Slopes(*(slope * pack / self.pack for slope in solver.slopes))
        return Start(values, actions, slopes, solver.gain)


class SearchOfAnySize:
    """A search that turns to packs if single units take more than the goal's work."""

    def __init__(self, engine: Engine, goal: Goal, monitor: Monitor) -> None:
        self._engine, self._goal, self._monitor = engine, goal, monitor
        self._stock = max(engine.fluid.usual_stock, *goal.cover)
        self._largest = largest_pack(engine.problem, self._stock)
        self._coarse: CoarseSolution | None = None

    def run(self, start: Start | None = None) -> tuple[SearchResult, int]:
        """The answer, and the pack that it counts in."""
        engine, goal, most = self._engine, self._goal, self._goal.tuning.most_work
        planned_stock = engine.fluid.base_stock + engine.problem.params.purchase_lot
        if largest_pack(engine.problem, planned_stock) < 2 and not any(goal.cover):
            goal = replace(goal, work=most)  # packs would blur so low a stock, so wait longer
        if self._largest < 2:
            return Search(engine, goal, self._monitor).run(start), 1
        try:
            return self._in_units(goal.work, start), 1
        except OutOfReachError as error:
            work_wanted = error.args[0]

        coarse_goal = self._coarse_goal(max(goal.tol, FINEST_TOL))
        work = _LOOSE_PACKS_WORK if goal.tol > FINEST_TOL else _PACKS_WORK
        pack = self._pack_for(work, coarse_goal)
        # Any packs drop the stages of the lines, and packs of two blur a low stock to save little.
        # So such a product gets as much more time as a thorough solve does.
        was_close = self._monitor.iterations > 0  # a first box in single units was within reach
        is_blurred = pack == 2 and (planned_stock < _LOW_STOCK or was_close)
        has_line_stages = max(stage_counts(engine.problem.params)[1:]) > 1
        is_poor_bargain = has_line_stages or (is_blurred and goal.tol <= FINEST_TOL)
        more_work = min(goal.work * most / USUAL_WORK, most)
        may_spend_more = goal.work < more_work and work_wanted <= more_work
        if is_poor_bargain and may_spend_more and not any(goal.cover):
            with suppress(OutOfReachError):
                return self._in_units(more_work, None), 1
        self._monitor.tol = coarse_goal.tol
        return self._solve(pack, coarse_goal, self._monitor).result, pack

    def _in_units(self, work: float, start: Start | None) -> SearchResult:
        """The answer in single units. Raises `OutOfReachError` if it takes more than `work`."""
        engine, goal = self._engine, replace(self._goal, work=work, has_fallback=True)
        is_large = self._coarse is not None or engine.work(self._first_box()) > _COARSE_FROM
        if is_large and goal.tol > USUAL_ACCURACY:
            goal = replace(goal, is_for_profit=True)
        if is_large and not start and engine.problem.features:
            start = self._start_in_units(goal)
        return Search(engine, goal, self._monitor).run(start)

    def _start_in_units(self, goal: Goal) -> Start:
        """A warm start in single units, on the box that `goal` needs."""
        engine, (n1, n2) = self._engine, self._box_for(goal)
        first = last = self._last_coarse()
        work, coarse_goal = engine.work((n1, n2)), self._coarse_goal(_COARSE_TOL)
        if work > _OVERRATED * goal.work:
            raise OutOfReachError(work / _OVERRATED)
        pack = self._pack_for(min(_SECOND_SHARE * work, _PACKS_WORK), coarse_goal)
        if pack * _FINER <= first.pack:
            last = self._solve(pack, coarse_goal)
            # Packs add to the variance, and so to the queue, about in proportion to their size.
            # Extrapolate the rows from the two sizes to a size of one.
            first_rows, (n1, n2) = n2, self._box_for(goal)
            saved = max(first_rows - n2, 0) * (pack - 1) / (first.pack - pack)
            n2 = int(max(n2 - saved, _LEAST_ROWS_LEFT * n2, min(n2, goal.tuning.least_window[1])))
        if not goal.is_for_profit:
            n1, n2 = engine.problem.within_limits((int(_MORE_COLUMNS * n1), int(_MORE_ROWS * n2)))
        if engine.work((n1, n2)) > goal.work:
            raise OutOfReachError(engine.work((n1, n2)))
        return last.start_for(engine, 1, (n1, n2))

    def _last_coarse(self) -> CoarseSolution:
        if self._coarse:
            return self._coarse
        params, stock = self._engine.problem.params, self._stock
        pack = max(stock, math.sqrt(math.prod(self._first_box()))) / _PACKS_IN_STOCK
        if params.purchase_lot and stage_counts(params).delivery_stage > 2:
            # A lot of one pack would join all the stages into one costly factorization.
            pack = min(pack, params.purchase_lot / _LEAST_PACKS_IN_LOT)
        return self._solve(max(int(min(pack, self._largest)), 2), self._coarse_goal(_COARSE_TOL))

    def _pack_for(self, work: float, goal: Goal) -> int:
        """The smallest pack in which `goal` takes no more than `work`."""
        box, problem = self._box_for(goal), self._engine.problem

        def work_in(pack: int) -> float:
            packed = in_packs(problem, pack)
            return type(self._engine)(packed).work(packed.within_limits(whole_packs(box, pack)))

        return packs.choose_pack(work_in, work, least=2, largest=self._last_coarse().pack)

    def _solve(self, pack: int, goal: Goal, monitor: Monitor | None = None) -> CoarseSolution:
        """Solve in packs, starting from the last coarse solution if there is one."""
        engine, start = type(self._engine)(in_packs(self._engine.problem, pack)), None
        if self._coarse:
            box = engine.problem.within_limits(whole_packs(self._box_for(goal), pack))
            if engine.work(box) <= _COARSE_WORK:
                start = self._coarse.start_for(engine, pack, box)
        monitor = monitor or Monitor(goal.tol, self._monitor.threads)
        self._coarse = CoarseSolution(engine, pack, goal, monitor, start)
        return self._coarse

    def _first_box(self) -> Box:
        box = sizing_for(self._engine, self._goal).first_box()[0]
        return max(box[0], self._goal.cover[0]), max(box[1], self._goal.cover[1])

    def _coarse_goal(self, tol: float) -> Goal:
        return Goal(tol, self._goal.tuning, _COARSE_WORK, self._goal.cover, is_for_profit=True)

    def _box_for(self, goal: Goal) -> Box:
        return self._engine.problem.within_limits(self._last_coarse().box_for(goal))
