"""A solve in packs. It tells what box a finer one needs, and gives it a warm start."""

from dataclasses import replace

import numpy as np

from pyrecover.model.events import all_stages, stage_counts
from pyrecover.model.marginals import Slopes
from pyrecover.model.packs import in_packs
from pyrecover.model.problem import Box
from pyrecover.solver.engines.interface import BoxSolver, Engine, Start
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.packs.refining import actions_between, values_between, whole_packs
from pyrecover.solver.search.goal import Goal
from pyrecover.solver.search.search import Setup
from pyrecover.solver.search.sizing import Aim


def engine_in_packs(engine: Engine, pack: int) -> Engine:
    return type(engine)(in_packs(engine.problem, pack)) if pack > 1 else engine


def box_in_packs(engine: Engine, box: Box, pack: int) -> Box:
    """For the `engine` of those packs."""
    return engine.problem.within_limits(whole_packs(box, pack))


class Sketch:
    def __init__(
        self,
        setup: Setup,
        engine: Engine,
        pack: int,
        goal: Goal,
        monitor: Monitor,
        coarser: "Sketch | None" = None,
    ) -> None:
        """`engine` is that of the units."""
        self._setup, self.pack, self._engine = setup, pack, engine_in_packs(engine, pack)
        start = Start()
        if coarser:
            box = box_in_packs(self._engine, coarser.box_for(goal), pack)
            if self._engine.work(box) <= goal.work:
                start = coarser.start_for(self._engine, pack, box)
        self._search = setup.search(self._engine, goal, monitor, start)
        self.found = self._search.run()

    def box_for(self, goal: Goal) -> Box:
        """In units: the box on which `goal` should be met."""
        # The states that every window holds are so many units, and not as many packs.
        least, cover = (whole_packs(x, self.pack) for x in (goal.tuning.least_window, goal.cover))
        packed = replace(goal, tuning=replace(goal.tuning, least_window=least), cover=cover)
        sizing = self._setup.sizing(self._engine, packed)
        aim = sizing.proof(self.found.ruling)
        if goal.is_loose and goal.tol >= self.found.tol and self.found.is_exact:
            box = min(aim.box[0], self.found.box[0]), min(aim.box[1], self.found.box[1])
            if self.found.ruling is not self.found.solver:
                # The edges led the first rule astray, which costs more to mend than a wider box.
                box = int(goal.tuning.least_growth * box[0]), box[1]
        else:
            while aim.is_rough and self._engine.work(aim.box) <= self._search.sizing.goal.work:
                self._search.move_to(aim.box, aim)
                aim = sizing.proof(self._search.solver)
                if aim.box == self._search.solver.box:
                    break
            box = aim.box
        # The border of a box is a few units, and not as many packs.
        border, least = goal.tuning.border, self._engine.problem.within_limits(goal.cover)
        sides = zip(box, least, strict=True)
        n1, n2 = (max((n - border + 1) * self.pack, x) + border if n else 0 for n, x in sides)
        return n1, n2

    def start_for(self, engine: Engine, pack: int, box: Box) -> Start:
        """For `box` of the `engine` of smaller packs, or of units."""
        own = box_in_packs(self._engine, (box[0] * pack, box[1] * pack), self.pack)
        self._search.move_to(own, Aim(own, own, own))
        return _refined(self._search.solver, self.pack, engine, pack, box)


def _refined(solver: BoxSolver, coarse: int, engine: Engine, fine: int, box: Box) -> Start:
    assert solver.slopes
    problem, x1, x2 = engine.problem, fine * np.arange(box[0] + 1), fine * np.arange(box[1] + 1)
    # Packs have the same stages of delivery, none for the lines, and perhaps fewer batches.
    stages = [stage.delivery_stage for stage in all_stages(problem.params)]
    pairs = zip(problem.events, solver.problem.events, strict=True)
    kinds = [None, *(own for event, own in pairs if event.batch > 1 and event.rate)]
    values = np.concatenate([solver.values_after(kind)[stages] for kind in kinds])
    values = values_between(values_between(values, -2, x2 / coarse), -1, x1 / coarse)
    rule = [
        actions_between(
            lambda a, b, table=table.T: table.take(a, 0, mode="clip").take(b, 1, mode="clip"),  # type: ignore[misc]
            problem,
            x1,
            x2,
            coarse,
        ).T
        for table in solver.best_actions()[: stage_counts(problem.params).delivery_stage]
    ]
    actions = np.array([rule[stage] for stage in stages * len(kinds)], order="C")
    slopes = Slopes(*(slope * fine / coarse for slope in solver.slopes))
    return Start(values, actions, slopes, solver.gain)
