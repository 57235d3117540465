"""What the search and the proof ask of an engine.

Arrays are indexed [layer, x2, x1]. The layers in which time passes come first, one for each
combination of stages. Values are relative to the first state: J = gain / α + values. At the
optimum the residual of the Bellman equation is then the gain in every state, and its least and
greatest values always enclose the optimal gain. Average profit is the case α = 0.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.events import Event
from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.engines.boxes import box_of
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.options import Options

Scalar = TypeVar("Scalar", bound=np.generic)


class Start(NamedTuple):
    """What is known before a search begins. An array of one layer stands for every layer."""

    values: Floats | None = None
    actions: Actions | None = None
    #: If set, the arrays estimate the answer on a box that should do, with these edges.
    slopes: Slopes | None = None
    gain: float = 0.0


@dataclass
class BoxSolution:
    """A box's own answer, by whichever method."""

    values: Floats
    actions: Actions
    gain: float
    #: The span of the residual.
    low: float
    high: float

    @property
    def box(self) -> Box:
        return box_of(self.values)


class Revalued(NamedTuple):
    """A rule's values under other slopes."""

    values: Floats
    gain: float
    #: What it surely earns with those slopes, allowing for rounding.
    low: float
    #: By [x2, x1]: the most by which the slopes have moved a value.
    errors: Floats


class BoxSolver(ABC):
    """Policy iteration on one box: a rule and its values, which it improves in place."""

    problem: Problem
    #: The worth of a unit that passes each side. None if the edges block.
    slopes: Slopes | None
    values: Floats
    actions: Actions
    gain: float
    #: What the rule surely earns on this box, and what no rule can beat there.
    low: float
    high: float
    #: Whether the last `run` came to its end, and was not stopped by `max_iterations`.
    is_finished: bool = False

    @property
    def box(self) -> Box:
        return box_of(self.values)

    @abstractmethod
    def run(self, accuracy: float, enough: float = math.inf) -> None:
        """Improve until the relative error is below `accuracy`, or stops falling.

        It may stop sooner, at a rule of thresholds that has a gain of `enough`.
        """

    @abstractmethod
    def with_slopes(self, slopes: Slopes) -> Self:
        """A copy with other edges, which has yet to be run."""

    @abstractmethod
    def revalued(self, slopes: Slopes, allowed: float) -> Revalued:
        """Solve the rule's equations with other slopes, until `low` is within `allowed`."""

    @abstractmethod
    def time_shares(self, alpha: float, accuracy: float) -> Floats:
        """By [x2, x1]: the rule's share of time from empty stocks, discounted at `alpha`."""

    @abstractmethod
    def best_actions(self) -> Actions:
        """The best actions for the values in hand, with every tie settled for less stock."""

    @abstractmethod
    def close_calls(self, margin: float | Floats) -> Actions:
        """By [x2, x1]: the bits of the decisions that may be won by less than `margin`."""

    @abstractmethod
    def values_after(self, event: Event | None) -> Floats:
        """The layers that `event` ends in. For None, those in which time passes."""

    def rounding(self) -> float:
        """How far rounding may have lowered `high`, unless that allows for it already."""
        return 0.0


class Engine(ABC):
    """Makes the solvers of one problem's boxes, and tells what they cost."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.fluid = problem, Fluid(problem)
        self.marginals = self.fluid.marginals

    @abstractmethod
    def solver(
        self, slopes: Slopes | None, values: Floats, actions: Actions | None, monitor: Monitor
    ) -> BoxSolver:
        """A solver of the box of `values`. Without `actions`, they are chosen from the values."""

    @abstractmethod
    def first_solver(self, box: Box, slopes: Slopes, start: Start, monitor: Monitor) -> BoxSolver:
        """A solver that begins from `start`, or else from a guess."""

    @abstractmethod
    def next_solver(
        self, solved: BoxSolver, box: Box, slopes: Slopes, accepting: Box | None
    ) -> BoxSolver:
        """A solver of a larger box, warm-started from `solved`, which gives up its factors.

        No return is expected to be accepted beyond the corner `accepting`, if that is given.
        """

    @abstractmethod
    def work(self, box: Box, accepting: tuple[float, float] | None = None) -> float:
        """The cost of solving `box`, counted in unknowns. Infinite if it does not fit in memory."""

    @abstractmethod
    def require_applicable(self, options: Options) -> None:
        """Refuse, before any work, options that this engine does not have."""

    @abstractmethod
    def require_room(self, box: Box, options: Options) -> None:
        """Refuse a box that does not fit in memory."""

    @abstractmethod
    def solve_box(
        self,
        box: Box,
        slopes: Slopes,
        options: Options,
        start: Start,
        searched: "Searched",
        monitor: Monitor,
    ) -> BoxSolution:
        """Run the method and edge rule of `options`. Its values are J if profit is discounted."""

    @abstractmethod
    def by_stage(self, array: NDArray[Scalar]) -> NDArray[Scalar]:
        """The layers in which time passes, as users see them: [*stage, x1, x2]."""

    def actions_by_stage(self, actions: Actions) -> NDArray[Any]:
        return self.by_stage(actions)


class Searched(NamedTuple):
    """What a search has found, as the warm start of a box of the user's."""

    solver: BoxSolver
    #: The states that no edge has disturbed, and the rows in which returns may be accepted.
    window: Box
    accepting_rows: int
