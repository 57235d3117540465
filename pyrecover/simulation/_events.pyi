from collections.abc import Mapping, Sequence
from typing import Any, final

import numpy as np

from pyrecover.model.problem import Floats
from pyrecover.simulation.system import System

@final
class Timeline:
    """What all runs of a system share. Assigning `terms` or `rules` copies them into C."""

    #: From `terms_of` and `rule_of` in terms.py.
    terms: Sequence[Mapping[str, Any]]
    rules: Sequence[Mapping[str, Any]]
    #: The time at which all stock is sold off and the run ends, or infinity.
    end: float
    #: Whether the quicker loop for the paper's model will do.
    is_paper: bool
    has_fixed_lead_time: bool

    def vary_demand(self, horizon: float, factors: Floats) -> None:
        """Cut the first span into equal ones, whose demand rates are `factors` times its own."""

@final
class Run:
    """One run of the system. Only one thread may use it at a time."""

    time: float
    x1: int
    x2: int
    #: The largest x1 and x2 so far.
    most1: int
    most2: int
    #: A batch is one event, and so is the end of a stage.
    events: int

    def __init__(
        self,
        system: System,
        generators: Sequence[np.random.BitGenerator | None],
        discount_until: float,
        is_recording: bool,
    ) -> None:
        """Money that comes after `discount_until` adds nothing to the present value."""

    def advance(self, until: float, most_events: int) -> bool:
        """Run for at most `most_events`, without the GIL. Return whether `until` was reached."""

    def totals(self) -> tuple[float, ...]:
        """The figures that TOTALS in terms.py names."""

    def path(self) -> Floats:
        """If the run is recording, a row of (time, x1, x2, event, units) for each event."""
