"""What both engines take and give: starts, and the answers on one box.

Arrays here are indexed [layer, x2, x1]. A *layer* is one copy of the grid of stocks. There is one
for each combination of stages, and these *timed* layers come first. An event that comes in batches
adds layers for the moment between two units of a batch, in which no time passes.

Values are relative to the first state, so that J = gain / α + values. At the optimum, the residual
of the Bellman equation then equals the gain in every state. Before that, the least and the
greatest residual, which are called the *span*, enclose the optimal gain of the box. Average profit
is the case α = 0.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Box, Floats


class Start(NamedTuple):
    """An estimate of the answer on a box that should be large enough."""

    values: Floats
    actions: Actions
    slopes: Slopes
    gain: float


@dataclass
class BoxSolution:
    """The answer on one box, by whichever method. `low` and `high` are the span."""

    values: Floats
    actions: Actions
    gain: float
    low: float
    high: float


class Revalued(NamedTuple):
    """A policy's values under other slopes.

    Attributes:
        values: The new values.
        gain: The new gain.
        low: What the policy surely gains with those slopes, allowing for rounding.
        errors: By [x2, x1], the most by which the change of slopes has moved a value.
    """

    values: Floats
    gain: float
    low: float
    errors: Floats


class Searched(NamedTuple):
    """What a search has found, as the warm start of a box that the user chose.

    Attributes:
        solver: The search's last box, as the same engine solved it.
        window: The states in it that the boundary has not disturbed.
        accepting_rows: The number of rows in which returns may be accepted.
    """

    solver: Any
    window: Box
    accepting_rows: int
