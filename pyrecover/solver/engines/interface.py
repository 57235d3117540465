"""What the engines take and give: starts, solvers of one box, and their answers.

Arrays here are indexed [layer, x2, x1]. A *layer* is one copy of the grid of stocks. There is one
for each combination of stages, and these *timed* layers come first. An event that comes in batches
adds layers for the moment between two units of a batch, in which no time passes.

Values are relative to the first state, so that J = gain / α + values. At the optimum, the residual
of the Bellman equation then equals the gain in every state. Before that, the least and the
greatest residual, which are called the *span*, enclose the optimal gain of the box. Average profit
is the case α = 0.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

from pyrecover.model.events import Event
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.engines.boxes import box_of


class Start(NamedTuple):
    """An estimate of the answer on a box that should be large enough, in packs of `pack`."""

    values: Floats
    actions: Actions
    slopes: Slopes
    gain: float
    pack: int = 1


@dataclass
class BoxSolution:
    """The answer on one box, by whichever method. `low` and `high` are the span."""

    values: Floats
    actions: Actions
    gain: float
    low: float
    high: float

    @property
    def box(self) -> Box:
        """The largest x1 and x2."""
        return box_of(self.values)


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


class BoxSolver(Protocol):
    """Policy iteration on one box: a policy and its values, which it improves in place.

    Attributes:
        slopes: The value of a unit that passes each side. None if the boundary blocks.
        low: What the policy surely gains on this box.
        high: What no policy can beat there.
        is_finished: Whether the last `run` came to its end, and was not stopped by a limit.
    """

    problem: Problem
    slopes: Slopes | None
    values: Floats
    actions: Actions
    gain: float
    low: float
    high: float
    is_finished: bool = False

    @property
    def box(self) -> Box:
        """The largest x1 and x2."""
        return box_of(self.values)

    def as_start(self, pack: int) -> Start:
        """Its arrays, which count in packs of `pack`, without its factorization."""
        assert self.slopes
        return Start(self.values, self.actions, self.slopes, self.gain, pack)

    def run(self, accuracy: float) -> None:
        """Improve the policy until the relative error is below `accuracy`, or stops falling."""

    def with_slopes(self, slopes: Slopes) -> Self:
        """A copy with other slopes, which has yet to be run."""

    def revalued(self, slopes: Slopes, allowed: float) -> Revalued:
        """Evaluate the policy with other slopes, until `low` is within `allowed` of the gain."""

    def time_shares(self, alpha: float, accuracy: float) -> Floats:
        """By [x2, x1], the policy's share of time from empty stocks, discounted at `alpha`."""

    def best_actions(self) -> Actions:
        """The best actions for the present values, with every tie settled for less stock."""

    def close_calls(self, margin: float | Floats) -> Actions:
        """By [x2, x1], the bits of the decisions that may be won by less than `margin`."""

    def values_after(self, event: Event | None) -> Floats:
        """The layers that `event` ends in, or for None, the timed layers."""

    def rounding(self) -> float:
        """How far rounding may have lowered `high`, unless `high` allows for that already."""
        return 0.0


class Searched(NamedTuple):
    """What a search has found, as the warm start of a box that the user chose.

    Attributes:
        solver: The search's last box.
        window: The states in it that the boundary has not disturbed.
        accepting_rows: The number of rows in which returns may be accepted.
    """

    solver: BoxSolver
    window: Box
    accepting_rows: int
