"""What a rule does on a box, and whether it changes beyond."""

import numpy as np

from pyrecover.evaluation.policies import Policy
from pyrecover.model.events import Stage
from pyrecover.model.problem import Actions, Box

#: Up to this x1, and x2, solving a larger box is cheaper than calling a function far out.
WORTH_A_LOOK = (1024, 64)
# A function is called on this many states before it is taken to go on unchanged.
_STATES_TO_LOOK_AT = 2**19


class Outlook:
    def __init__(self, policy: Policy, stages: list[Stage]) -> None:
        self._policy = policy
        self._stages = stages
        self._is_function = policy.extent is None
        #: For each stock, the level past which it changes no action. None if that is not known.
        self.steady_from: list[int | None] = list(policy.extent or (None, None))
        # How far a function was looked at, by stock, where it is taken to go on unchanged.
        self._trusted: dict[int, int] = {}

    def actions(self, box: Box) -> Actions:
        """Indexed [stage, x1, x2]."""
        actions = np.empty((len(self._stages), box[0] + 1, box[1] + 1), np.uint8)
        for table, stage in zip(actions, self._stages, strict=True):
            table[:] = self._policy.actions(*box, stage)
        return actions

    def is_steady(self, box: Box, stock: int) -> bool:
        """Whether it is known that the rule goes on unchanged past this side of the box."""
        level = self.steady_from[stock]
        return level is not None and level <= box[stock]

    def look_beyond(self, box: Box, stock: int) -> bool:
        """`is_steady`, after calling a function far out if that is worth it."""
        if self._is_function and box[stock] >= WORTH_A_LOOK[stock]:
            breadth = (box[1 - stock] + 1) * len(self._stages)
            far = max(2 * box[stock], _STATES_TO_LOOK_AT // breadth)
            along, across = np.arange(box[stock], far + 1)[:, None], np.arange(box[1 - stock] + 1)
            x1, x2 = (across, along) if stock else (along, across)
            strips = (self._policy.actions_at(x1, x2, stage) for stage in self._stages)
            if all((strip == strip[0]).all() for strip in strips):
                self._trusted[stock], self.steady_from[stock] = far, box[stock]
            else:
                self._trusted.pop(stock, None)
                self.steady_from[stock] = None
        return self.is_steady(box, stock)

    def caveats(self) -> tuple[str, ...]:
        return tuple(
            f"the function is taken to go on unchanged beyond x{stock + 1} = {far:,}"
            for stock, far in sorted(self._trusted.items())
        )
