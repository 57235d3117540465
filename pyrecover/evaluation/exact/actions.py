"""What a rule does on a box, and whether it changes beyond."""

import numpy as np

from pyrecover.evaluation.exact.moves import NO_ROOM_FOR_A_LOT, NO_ROOM_FOR_A_UNIT, Walk
from pyrecover.model.decisions import ACCEPT, CLEAR, RETURNS, SCRAP
from pyrecover.model.problem import Actions, Box
from pyrecover.policies.convert import Policy

#: Up to this x1, and x2, solving a larger box is cheaper than calling a function far out.
FUNCTION_BOX = (1024, 64)
# A function is called on this many states before it is taken to go on unchanged.
_STATES_TO_LOOK_AT = 2**19


class RuleTables:
    """A rule as the chain reads it: with what cannot be done taken out, and the limits put in."""

    def __init__(self, policy: Policy, walk: Walk) -> None:
        self._policy, self._walk, self._stages = policy, walk, walk.stages
        self._limits = walk.params.shelf_limit, walk.params.return_limit
        self._is_function = policy.extent is None
        self._noun = "rule" if policy.solved_box else "function"
        #: For each stock, the level past which it changes no action. None if that is not known.
        self.steady_from: list[int | None] = [
            level if limit is None else limit
            for level, limit in zip(policy.extent or (None, None), self._limits, strict=True)
        ]
        # How far a function was looked at, by stock, where it is taken to go on unchanged.
        self._trusted: dict[int, int] = {}

    def actions(self, box: Box) -> Actions:
        """Indexed [stage, x1, x2]."""
        actions = np.empty((len(self._stages), box[0] + 1, box[1] + 1), np.uint8)
        x1, x2 = np.arange(box[0] + 1), np.arange(box[1] + 1)
        for table, stage in zip(actions, self._stages, strict=True):
            table[:] = self._policy.at(x1, x2, stage)
            table[:, : self._walk.events.under_way(stage)[RETURNS] + 1] &= ~np.uint8(SCRAP)
        actions[:, 0] &= ~np.uint8(CLEAR)
        shelf, store = self._limits
        if shelf is not None:
            actions[:, shelf:] |= NO_ROOM_FOR_A_UNIT
            actions[:, max(shelf - self._walk.params.purchase_lot + 1, 0) :] |= NO_ROOM_FOR_A_LOT
        if store is not None:
            actions[:, :, store:] &= ~np.uint8(ACCEPT)
        return actions

    def is_steady(self, box: Box, stock: int) -> bool:
        """Whether it is known that the rule goes on unchanged past this side of the box."""
        level = self.steady_from[stock]
        return level is not None and level <= box[stock]

    def look_beyond(self, box: Box, stock: int) -> bool:
        """`is_steady`, after calling a function far out if that is worth it."""
        if self._is_function and self._limits[stock] is None and box[stock] >= FUNCTION_BOX[stock]:
            breadth = (box[1 - stock] + 1) * len(self._stages)
            far = max(2 * box[stock], _STATES_TO_LOOK_AT // breadth)
            along, across = np.arange(box[stock], far + 1), np.arange(box[1 - stock] + 1)
            x1, x2 = (across, along) if stock else (along, across)
            strips = (self._policy.at(x1, x2, stage) for stage in self._stages)
            if all((strip == strip.take([0], stock)).all() for strip in strips):
                self._trusted[stock], self.steady_from[stock] = far, box[stock]
            else:
                self._trusted.pop(stock, None)
                self.steady_from[stock] = None
        return self.is_steady(box, stock)

    def caveats(self) -> tuple[str, ...]:
        return tuple(
            f"the {self._noun} is taken to go on unchanged beyond x{stock + 1} = {far:,}"
            for stock, far in sorted(self._trusted.items())
        )
