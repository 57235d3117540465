"""The rule of a `Solution`."""

from collections.abc import Iterable

import numpy as np

from pyrecover.model.events import FIRST_STAGE, Stage, all_stages, stage_counts
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box
from pyrecover.policies.policy import Policy, Stocks, in_stage
from pyrecover.solver.engines.boxes import contains
from pyrecover.solver.solution import Solution


class SolvedPolicy(Policy):
    """A solution's `Rule`, or its own arrays where they belong to a box of the user's.

    It can run a product with other `params`, and so with other stages.
    """

    def __init__(self, solution: Solution, params: Params | None = None) -> None:
        self.solution = solution
        self.rule = solution.unbounded_rule
        self._params = params or solution.params
        self._own_stages, self._stages = map(stage_counts, (solution.params, self._params))
        self._tables: dict[Stage, tuple[Box, tuple[Stocks, Stocks], Actions]] = {}

    def __repr__(self) -> str:
        return f"the solved rule ({self.solution.criterion} profit)"

    def at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        own_stage = self._own_stage(stage)
        actions = self._of_rule(x1, x2, own_stage)
        if self.solution.has_own_box:
            own = self.solution.at(*own_stage).action_bits
            in1, in2 = x1 < own.shape[0], x2 < own.shape[1]
            actions[np.ix_(in1, in2)] = own[np.ix_(x1[in1], x2[in2])]
        return in_stage(actions, stage)

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        self.reach((int(np.max(x1, initial=0)), int(np.max(x2, initial=0))))
        return pointwise(self, x1, x2, stage)

    def levels(self, box: Box) -> tuple[Stocks, Stocks]:
        x1, x2 = self.rule.levels(box)
        if not self.solution.has_own_box:
            return x1, x2
        own1, own2 = (np.arange(side + 1) for side in map(min, box, self.solution.box))
        return np.union1d(x1, own1), np.union1d(x2, own2)

    @property
    def extent(self) -> Box | None:
        return self.solved_box if all(self.rule.repeats()) else None

    @property
    def solved_box(self) -> Box:
        (own1, own2), (n1, n2) = self.solution.box, self.rule.solved_box
        return max(own1, n1), max(own2, n2)

    known = solved_box

    @property
    def decides_orders(self) -> bool:
        return self.solution.params.purchase_lot > 0

    def applied_to(self, params: Params) -> Policy:
        super().applied_to(params)
        return SolvedPolicy(self.solution, params)

    def describe(self) -> str:
        return "follow the solution"

    def reach(self, box: Box) -> Box:
        return box if contains(self.solved_box, box) else self.rule.reach(box)

    def guess_beyond(self, box: Box) -> str | None:
        sides = zip(box, self.solved_box, self.rule.repeats(), strict=True)
        n1, n2 = (side if repeats else min(side, solved) for side, solved, repeats in sides)
        if (n1, n2) == box:
            return None
        return f"{solved_in_words((n1, n2), box)}, and is an estimate beyond"

    def as_known(self) -> Policy:
        """The rule as it is solved now, with its border repeated. The caller must check that."""
        return _Frozen(self, all_stages(self._params))

    def _of_rule(self, x1: Stocks, x2: Stocks, stage: Stage) -> Actions:
        """A simulation asks thousands of times, so the solved part is looked up in one table."""
        box = self.rule.solved_box
        if not contains(box, (int(x1.max(initial=0)), int(x2.max(initial=0)))):
            return self.rule.at(x1, x2, stage)
        if stage not in self._tables or self._tables[stage][0] != box:
            levels = self.rule.levels(box)
            self._tables[stage] = box, levels, self.rule.at(*levels, stage)
        _, (levels1, levels2), table = self._tables[stage]
        first, second = levels1.searchsorted(x1, "right") - 1, levels2.searchsorted(x2, "right") - 1
        return table.take(first, 0).take(second, 1)

    def _own_stage(self, stage: Stage) -> Stage:
        """The solution's stage in which the same share of each time has passed."""
        lines = zip(stage[1:], self._own_stages[1:], self._stages[1:], strict=True)
        # Delivery stage 0 is no order out, so the lead time begins with stage 1.
        own, theirs = self._own_stages.delivery_stage - 1, self._stages.delivery_stage - 1
        is_out = stage.delivery_stage > 0 and own > 0
        delivery = 1 + (stage.delivery_stage - 1) * own // theirs if is_out else 0
        return Stage(delivery, *(step * own // theirs for step, own, theirs in lines))


class _Frozen(Policy):
    """A policy that solves no further, and repeats the border of what it has solved."""

    def __init__(self, policy: SolvedPolicy, stages: Iterable[Stage]) -> None:
        self._policy = policy
        levels = policy.levels(policy.solved_box)
        tables = [policy.at(*levels, stage) for stage in stages]
        n1, n2 = (
            int(levels[axis][max(_last_change(table, axis) for table in tables)]) for axis in (0, 1)
        )
        self._extent = n1, n2

    def at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        n1, n2 = self._extent
        return self._policy.at(np.minimum(x1, n1), np.minimum(x2, n2), stage)

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        return pointwise(self, x1, x2, stage)

    @property
    def extent(self) -> Box:
        return self._extent

    def describe(self) -> str:
        return self._policy.describe()


def solved_in_words(known: Box, box: Box) -> str:
    limits = [f"x{axis + 1} = {known[axis]:,}" for axis in (0, 1) if known[axis] < box[axis]]
    return f"the rule is solved only up to {' and '.join(limits)}"


def pointwise(policy: Policy, x1: Stocks, x2: Stocks, stage: Stage) -> Actions:
    """`actions_at`, by way of `at`."""
    (levels1, index1), (levels2, index2) = (np.unique(x, return_inverse=True) for x in (x1, x2))
    table = policy.at(levels1, levels2, stage)
    return table[index1.reshape(np.shape(x1)), index2.reshape(np.shape(x2))]


def _last_change(table: Actions, axis: int) -> int:
    """The index along `axis` from which the table only repeats itself."""
    differs = np.flatnonzero((table != table.take([-1], axis)).any(axis=1 - axis))
    return int(differs[-1]) + 1 if len(differs) else 0
