from collections.abc import Sequence
from typing import final

import numpy as np

from pyrecover.model.problem import Floats
from pyrecover.simulation.history import History
from pyrecover.simulation.streams import RandomStream
from pyrecover.simulation.terms import Terms
from pyrecover.simulation.tiles import Tiles

@final
class Run:
    """One run of the system. Only one thread may use it at a time."""

    def __init__(
        self,
        streams: Sequence[RandomStream],
        generators: Sequence[np.random.BitGenerator | None],
        tiles: Tiles,
        terms: Terms,
        start: tuple[int, int],
        delivery_stage: int,
        history: History | None,
    ) -> None:
        """With a `history`, orders and returns come from it."""

    def change(self, terms: Terms) -> None:
        """Go on under other terms. The run must have reached their start."""

    def sell_off(self) -> None:
        """Clear and scrap all stock."""

    def advance(self, until: float, discounts: bool, most_events: int) -> bool:
        """Run for at most `most_events`, and return whether the time `until` was reached.

        It releases the GIL. Unless it `discounts`, `present_value` rests.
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
    def profit(self) -> float:
        """Revenues less costs so far."""

    @property
    def present_value(self) -> float:
        """The same, discounted to time 0."""

    @property
    def counts(self) -> tuple[int, ...]:
        """The units of each kind of event so far."""

    @property
    def events(self) -> int:
        """The events so far. A batch is one, and so is the end of a stage."""
