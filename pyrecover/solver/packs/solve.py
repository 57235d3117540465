"""The search for a product of any size: unit by unit if that is within reach, or else in packs."""

import math
from dataclasses import replace

from pyrecover.model.problem import Box
from pyrecover.solver.engines.interface import Engine, Start
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.packs.sketch import Sketch, box_in_packs, engine_in_packs
from pyrecover.solver.search.goal import Goal
from pyrecover.solver.search.search import OutOfReachError, Setup
from pyrecover.solver.search.window import SolvedWindow

# A sketch is solved to the first tolerance. An answer in packs errs by more than the second, so a
# closer solve would be wasted on it.
_SKETCH_TOL, _FINEST_TOL = 1e-3, 1e-4
# Packs must be this many times smaller than the last to be worth another solve.
_FINER = 1.5
# The first sketch may overrate the work in units by this factor. At least this share of the
# second's rows is needed.
_OVERRATED, _LEAST_LEFT = 3, 0.9
_LEAST_PACKS_IN_LOT = 1.5  # which rounds to two


def search_any_size(
    setup: Setup, engine: Engine, goal: Goal, monitor: Monitor, start: Start, *, thorough: bool
) -> tuple[SolvedWindow, int]:
    """The answer, and the pack that it counts in."""
    tuning = setup.tuning
    if tuning.sketch_from == math.inf or (packs := _Packs(setup, engine, monitor)).largest < 2:
        return setup.search(engine, goal, monitor, start).run(), 1
    work = tuning.unaided_work if thorough else tuning.units_work[goal.tol > _FINEST_TOL]
    goal = replace(goal, work=work, gives_up=True)
    try:
        if engine.work(packs.first_box) > tuning.sketch_from:
            goal = goal.loosened() if goal.may_loosen else goal
            start = packs.start_for(goal)
        return setup.search(engine, goal, monitor, start).run(), 1
    except OutOfReachError:
        return packs.answer(goal.tol)


class _Packs:
    """One product in ever smaller packs."""

    def __init__(self, setup: Setup, engine: Engine, monitor: Monitor) -> None:
        self._setup, self._engine, self._monitor = setup, engine, monitor
        problem = engine.problem
        stock: float = engine.fluid.base_stock + problem.params.purchase_lot
        stock = min(max(stock, problem.events.demand.batch), problem.limits[0] or math.inf)
        usual, fewest = setup.tuning.packs_in_stock
        self.first_box = setup.sizing(engine, self._goal(_SKETCH_TOL)).first_box()[0]
        self.largest = int(stock / fewest)
        first = min(max(stock, math.sqrt(math.prod(self.first_box))) / usual, self.largest)
        if (problem.params.lead_time_stages or 1) > 1:
            # A lot of one pack would join all the stages into one costly factorization.
            first = min(first, problem.params.purchase_lot / _LEAST_PACKS_IN_LOT or first)
        self._first = int(first)
        self._sketch: Sketch | None = None

    def start_for(self, goal: Goal) -> Start:
        """A warm start in units, on the box that `goal` needs."""
        engine, tuning = self._engine, goal.tuning
        coarse, box = self._sketched(), self._box_for(goal)
        if (work := engine.work(box)) > _OVERRATED * goal.work:
            raise OutOfReachError
        fine = self._refine(min(tuning.second_sketch * work, tuning.packs_work[0]), _SKETCH_TOL)
        if fine is not coarse:
            # Packs add to the variance, and so to the queue, about in proportion to their size.
            further, (n1, n2) = (fine.pack - 1) / (coarse.pack - fine.pack), self._box_for(goal)
            rows = int(max(n2 - further * max(box[1] - n2, 0), _LEAST_LEFT * n2))
            box = n1, max(rows, min(n2, goal.cover[1]))
        if not goal.is_loose:
            n1, n2 = (int(more * side) for more, side in zip(tuning.more_room, box, strict=True))
            box = engine.problem.within_limits((n1, n2))
        if engine.work(box) > goal.work:
            raise OutOfReachError
        return fine.start_for(engine, 1, box)

    def answer(self, tol: float) -> tuple[SolvedWindow, int]:
        """In the smallest packs that the work for `tol` allows."""
        work = self._setup.tuning.packs_work[tol > _FINEST_TOL]
        sketch = self._refine(work, max(tol, _FINEST_TOL), self._monitor)
        return sketch.found, sketch.pack

    def _sketched(self) -> Sketch:
        if self._sketch is None:
            self._sketch = self._solved(max(self._first, 2), _SKETCH_TOL)
        return self._sketch

    def _refine(self, work: float, tol: float, monitor: Monitor | None = None) -> Sketch:
        """Solve in packs that take about `work`: if they are much smaller, or for a `monitor`."""
        last, box = self._sketched(), self._box_for(self._goal(tol))
        pack = max(int(last.pack * math.sqrt(self._work_in(box, last.pack) / work)), 2)
        while pack < self.largest and self._work_in(box, pack) > work:
            pack += pack // 16 + 1
        if monitor or pack * _FINER <= last.pack:
            self._sketch = self._solved(min(pack, last.pack), tol, monitor)
        return self._sketched()

    def _solved(self, pack: int, tol: float, monitor: Monitor | None = None) -> Sketch:
        monitor = monitor or Monitor(tol, self._monitor.threads)
        monitor.tol = tol
        return Sketch(self._setup, self._engine, pack, self._goal(tol), monitor, self._sketch)

    def _goal(self, tol: float) -> Goal:
        return replace(self._setup.goal(tol).loosened(), work=self._setup.tuning.most_work / 4)

    def _box_for(self, goal: Goal) -> Box:
        return self._engine.problem.within_limits(self._sketched().box_for(goal))

    def _work_in(self, box: Box, pack: int) -> float:
        packed = engine_in_packs(self._engine, pack)
        return min(packed.work(box_in_packs(packed, box, pack)), 1e30)
