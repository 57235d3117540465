"""How much work an evaluation may take. It is counted in states solved, or the equivalent."""

import math
from dataclasses import dataclass


@dataclass
class Budget:
    #: For one box, which bounds the memory, and for all of them.
    a_box: float
    in_all: float = math.inf
    spent: float = 0.0

    @property
    def left(self) -> float:
        """What the next box may take."""
        return max(min(self.a_box, self.in_all - self.spent), 1)
