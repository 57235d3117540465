from collections.abc import Callable, Sequence
from typing import final

import numpy as np

from pyrecover.model.problem import Floats
from pyrecover.simulation.history import History
from pyrecover.simulation.streams import Stream
from pyrecover.simulation.windows import Window

@final
class Run:
    """One run of the system. Only one thread may use it at a time."""

    def __init__(
        self,
        streams: Sequence[Stream],
        generators: Sequence[np.random.BitGenerator | None],
        worth: Sequence[float],
        start: tuple[int, int],
        window_at: Callable[[int, int], Window],
        lot: int,
        is_paper: bool,
        history: History | None,
    ) -> None:
        """`worth` is the money that a unit of each event brings.

        `window_at` is called when the stocks leave the part of the rule that the run has at hand.
        With a `history`, orders and returns come from it.
        """

    def advance(self, until: float, alpha: float, most_events: int) -> bool:
        """Run for at most `most_events`, and return whether the time `until` was reached.

        It releases the GIL. With `alpha` zero, `present_value` rests.
        """

    def record(self, until: float, rows: Floats) -> tuple[bool, int]:
        """Run until `rows` is full of (time, x1, x2, event, units), or to the time `until`.

        Returns whether that time was reached, and the number of rows filled.
        """

    @property
    def time(self) -> float: ...
    @property
    def x1(self) -> int: ...
    @property
    def x2(self) -> int: ...
    @property
    def most1(self) -> int:
        """The largest x1 so far."""

    @property
    def most2(self) -> int: ...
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
        """The units of each kind of event so far."""

    @property
    def events(self) -> int:
        """The events so far. A batch is one, and so is the end of a stage."""
