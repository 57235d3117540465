from collections.abc import Sequence
from typing import final

import numpy as np

from pyrecover.model.problem import Actions, Floats

@final
class Run:
    """One run of the system. Only one thread may use it at a time."""

    def __init__(
        self,
        processes: Sequence[tuple[np.random.BitGenerator, int, float, float, Floats]],
        worth: Sequence[float],
        x1: int,
        x2: int,
    ) -> None:
        """Each process is (generator, kind, mean, cv, observations with a mean of one).

        The observations are never empty. `worth` is the money that each kind of event brings.
        """

    def advance(
        self,
        window: Actions,
        first1: int,
        first2: int,
        until: float,
        alpha: float,
        most_events: int,
    ) -> bool:
        """Run without the GIL, and return whether the time `until` was reached.

        It stops sooner after `most_events`, or when the state leaves `window`, which holds the
        actions from the state (`first1`, `first2`) on. With `alpha` zero, `present_value` rests.
        """

    @property
    def time(self) -> float: ...
    @property
    def x1(self) -> int: ...
    @property
    def x2(self) -> int: ...
    @property
    def area1(self) -> float:
        """The integral of x1 over time."""

    @property
    def area2(self) -> float: ...
    @property
    def present_value(self) -> float:
        """The discounted worth of the events so far."""

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of events of each kind so far."""
