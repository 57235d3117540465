"""The rule of a `Solution`."""

import numpy as np

from pyrecover.evaluation.policies.base import Policy, Stocks, in_stage
from pyrecover.model.events import FIRST_STAGE, Stage, all_stages, stage_counts
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box
from pyrecover.solver.solution import Solution


class SolvedPolicy(Policy):
    """A solution's own arrays where they reach, and its `Rule` beyond, which solves on if asked.

    It can run a product with other `params`, and so with other stages.
    """

    def __init__(self, solution: Solution, params: Params | None = None) -> None:
        self.solution = solution
        self.rule = solution.unbounded_rule
        self._params = params or solution.params
        self._own_stages, self._stages = map(stage_counts, (solution.params, self._params))
        self._tables: dict[Stage, Actions] = {}
        self._tabulated = self.rule.known

    def __repr__(self) -> str:
        return f"the solved rule ({self.solution.criterion} profit)"

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        self.reach((int(np.max(x1, initial=0)), int(np.max(x2, initial=0))))
        return _look_up(self._table(stage), x1, x2, stage)

    @property
    def extent(self) -> Box | None:
        return self.known if all(self.rule.repeats()) else None

    @property
    def known(self) -> Box:
        """The largest x1 and x2 of the states that need no more solving."""
        (own1, own2), (n1, n2) = self.solution.box, self.rule.known
        return max(own1, n1), max(own2, n2)

    @property
    def decides_orders(self) -> bool:
        return self.solution.params.purchase_lot > 0

    def applied_to(self, params: Params) -> Policy:
        super().applied_to(params)
        return SolvedPolicy(self.solution, params)

    def describe(self) -> str:
        return "follow the solution"

    def reach(self, box: Box) -> Box:
        """Solves on if need be. Returns the part of `box` in which no action is a guess."""
        own = self.solution.box
        return box if box[0] <= own[0] and box[1] <= own[1] else self.rule.reach(box)

    def guess_beyond(self, box: Box) -> str | None:
        known = self.reach(box)
        return None if known == box else guess_in_words(known, box)

    def as_known(self) -> Policy:
        """The rule as it is solved now, with its border repeated. The caller must check that."""
        return _Tabulated({stage: self._table(stage) for stage in all_stages(self._params)})

    def _table(self, stage: Stage) -> Actions:
        if self._tabulated != self.rule.known:
            self._tables, self._tabulated = {}, self.rule.known
        stage = self._own_stage(stage)
        if stage not in self._tables:
            solved, own = self.rule.table(stage), self.solution.at(*stage).action_bits
            table = _padded(solved, self.known)
            table[: own.shape[0], : own.shape[1]] = own
            self._tables[stage] = table
        return self._tables[stage]

    def _own_stage(self, stage: Stage) -> Stage:
        """The solution's stage in which the same share of each time has passed."""
        lines = zip(stage[1:], self._own_stages[1:], self._stages[1:], strict=True)
        # Delivery stage 0 is no order out, so the lead time begins with stage 1.
        own, theirs = self._own_stages.delivery_stage - 1, self._stages.delivery_stage - 1
        is_out = stage.delivery_stage > 0 and own > 0
        delivery = 1 + (stage.delivery_stage - 1) * own // theirs if is_out else 0
        return Stage(delivery, *(step * own // theirs for step, own, theirs in lines))


class _Tabulated(Policy):
    """A table for each stage, whose border repeats."""

    def __init__(self, tables: dict[Stage, Actions]) -> None:
        self._tables = tables
        n1, n2 = (max(_last_change(table, axis) for table in tables.values()) for axis in (0, 1))
        self._extent = n1, n2

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        return _look_up(self._tables[stage], x1, x2, stage)

    def actions(self, n1: int, n2: int, stage: Stage = FIRST_STAGE) -> Actions:
        return in_stage(_padded(self._tables[stage], (n1, n2)), stage)

    @property
    def extent(self) -> Box:
        return self._extent

    def describe(self) -> str:
        return "follow the table"


def guess_in_words(known: Box, box: Box) -> str:
    limits = [f"x{axis + 1} = {known[axis]:,}" for axis in (0, 1) if known[axis] < box[axis]]
    return f"the rule is solved only up to {' and '.join(limits)}, and is taken to go on unchanged"


def _look_up(table: Actions, x1: Stocks, x2: Stocks, stage: Stage) -> Actions:
    columns, rows = table.shape
    return in_stage(table[np.minimum(x1, columns - 1), np.minimum(x2, rows - 1)], stage)


def _padded(table: Actions, box: Box) -> Actions:
    """A new array on `box`, in which the last row and column of `table` repeat."""
    taller = table[: box[0] + 1].take(np.arange(box[1] + 1), axis=1, mode="clip")
    return taller.take(np.arange(box[0] + 1), axis=0, mode="clip")


def _last_change(table: Actions, axis: int) -> int:
    """The index along `axis` from which the table only repeats itself."""
    differs = np.flatnonzero((table != table.take([-1], axis)).any(axis=1 - axis))
    return int(differs[-1]) + 1 if len(differs) else 0
