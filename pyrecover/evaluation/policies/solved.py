"""The rule of a `Solution`."""

import numpy as np

from pyrecover.evaluation.policies.base import Policy, Stocks, in_stage
from pyrecover.model.events import FIRST_STAGE, Stage, stage_counts
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box
from pyrecover.solver.solution import Solution


class SolvedPolicy(Policy):
    """Asks the solution. `stages` counts those of the product that it runs, which may differ."""

    def __init__(self, solution: Solution, stages: Stage | None = None) -> None:
        self._solution = solution
        self._own_stages = stage_counts(solution.params)
        self._stages = stages or self._own_stages
        self._tables: dict[Stage, Actions] = {}
        rows, columns = solution.unbounded_rule.window.shape
        self._extent = max(solution.box[0], columns - 1), max(solution.box[1], rows - 1)

    def __repr__(self) -> str:
        return f"the solved rule ({self._solution.criterion} profit)"

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        n1, n2 = self.extent
        own = self._own_stage(stage)
        if own not in self._tables:
            view = self._solution if own == FIRST_STAGE else self._solution.at(*own)
            self._tables[own] = view.actions(n1, n2)
        return in_stage(self._tables[own][np.minimum(x1, n1), np.minimum(x2, n2)], stage)

    @property
    def extent(self) -> Box:
        return self._extent

    @property
    def decides_orders(self) -> bool:
        return self._solution.params.purchase_lot > 0

    def applied_to(self, params: Params) -> Policy:
        super().applied_to(params)
        return SolvedPolicy(self._solution, stage_counts(params))

    def describe(self) -> str:
        return "follow the solution"

    def _own_stage(self, stage: Stage) -> Stage:
        """The solution's stage in which the same share of each time has passed."""
        lines = zip(stage[1:], self._own_stages[1:], self._stages[1:], strict=True)
        # Delivery stage 0 is no order out, so the lead time begins with stage 1.
        own, theirs = self._own_stages.delivery_stage - 1, self._stages.delivery_stage - 1
        is_out = stage.delivery_stage > 0 and own > 0
        delivery = 1 + (stage.delivery_stage - 1) * own // theirs if is_out else 0
        return Stage(delivery, *(step * own // theirs for step, own, theirs in lines))
