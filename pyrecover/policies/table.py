"""A policy's actions as a table."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyrecover.model.events import Stage
from pyrecover.model.problem import Actions, Box
from pyrecover.policies.actions import ALL_DECISIONS, LARGEST_STOCK, Stocks


@dataclass(frozen=True, eq=False)
class Table:
    """Actions on a grid of stocks, in every stage.

    A level stands for all stocks up to the next level, and the last for all stocks beyond it.

    Attributes:
        x1: The levels of the serviceable stock, in units, ascending from 0.
        x2: The same for the returns.
        actions: Indexed by the three fields of `Stage`, and then by the levels of x1 and x2. A
            stage axis of length one serves every stage, and a two-dimensional array is one stage.
        solved: The largest x1 and x2 that were solved for. Actions further out are estimates.
            By default these are the last levels.
        settled: Along x1 and along x2, the bits of the decisions that are known not to change
            past `solved`.
    """

    x1: Stocks
    x2: Stocks
    actions: Actions
    solved: Box | None = None
    settled: tuple[int, int] = (0, 0)

    def __post_init__(self) -> None:
        actions = self.actions[None, None, None] if self.actions.ndim == 2 else self.actions.view()
        actions.flags.writeable = False
        object.__setattr__(self, "actions", actions)

    @classmethod
    def of(cls, actions: Actions, pack: int = 1, settled: tuple[int, int] = (0, 0)) -> Self:
        """The table whose levels are 0, `pack`, 2·`pack`, and so on."""
        x1, x2 = (np.arange(size) * pack for size in actions.shape[-2:])
        return cls(x1, x2, actions, settled=settled)

    @property
    def extent(self) -> Box:
        """The last levels."""
        return int(self.x1[-1]), int(self.x2[-1])

    @property
    def solved_box(self) -> Box:
        """`solved`, or its default."""
        return self.solved or self.extent

    def known(self, bits: int = ALL_DECISIONS) -> Box:
        """The largest x1 and x2 up to which the decisions with these bits are not estimates."""
        n1, n2 = (
            LARGEST_STOCK if settled & bits == bits else side
            for side, settled in zip(self.solved_box, self.settled, strict=True)
        )
        return n1, n2

    def at(self, x1: Stocks, x2: Stocks, stage: Stage) -> Actions:
        """The actions at each pair of these stocks."""
        last_stages = np.array(self.actions.shape[:3]) - 1
        table: Actions = self.actions[tuple(np.minimum(stage, last_stages))]
        rows, columns = self.x1.searchsorted(x1, "right") - 1, self.x2.searchsorted(x2, "right") - 1
        return table.take(rows, axis=0).take(columns, axis=1)

    def in_stages(self, counts: Stage) -> Self:
        """The table for a product with other numbers of stages.

        Each stage gets the actions of the stage in which the same share of the time has passed.
        """
        actions = self.actions
        for axis, (own, wanted) in enumerate(zip(actions.shape[:3], counts, strict=True)):
            if own in (1, wanted):
                continue
            if axis == 0:  # Delivery stage 0 means that no order is out.
                stages = [0, *(1 + step * (own - 1) // (wanted - 1) for step in range(wanted - 1))]
            else:
                stages = [step * own // wanted for step in range(wanted)]
            actions = actions.take(stages, axis)
        return self if actions is self.actions else replace(self, actions=actions)
