"""The best rule of the unbounded problem, as far as it is known."""

import math
from abc import ABC, abstractmethod
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import SolverError
from pyrecover.model.decisions import ACCEPT, Decision
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.packs import Occupancy as Occupancy
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.switching import Curve, curve_of

#: Levels of one stock.
Stocks: TypeAlias = NDArray[np.int64]


class Rule(ABC):
    """What `decide`, `actions`, the lookup table, `evaluate` and `simulate` all ask.

    A rule knows a box of states, and solves a larger one when asked about others. Its arrays
    are indexed [x1, x2] and count single units. It can be pickled.
    """

    problem: Problem
    #: Whether the known states hold the switching curves, out to where they end.
    holds_curves: bool

    @abstractmethod
    def table(self, stage: Stage = FIRST_STAGE) -> Actions:
        """The actions in the states solved so far. It solves nothing, and is not a copy."""

    @abstractmethod
    def reach(self, box: Box) -> Box:
        """Solve on if that is needed and quick. Returns the part of `box` that is known.

        That part can be larger than `solved_box`, where the rule is shown to change no more.
        """

    def reach_fully(self, box: Box) -> Box:
        """The same with all the work that a solve may take, for states that a user asks about."""
        return self.reach(box)

    @property
    @abstractmethod
    def time_shares(self) -> Floats:
        """The share of time in each state of the operating range, all stages together."""

    @abstractmethod
    def profit_without_control(self) -> float | None:
        """The best profit of lines that never stop. None if there is no finite, proved one."""

    @property
    def known(self) -> Box:
        """The largest x1 and x2 solved so far."""
        columns, rows = self.table().shape
        return columns - 1, rows - 1

    @property
    def operating_range(self) -> Box:
        """The largest x1 and x2 of the box in which stock spends all but a sliver of its time."""
        columns, rows = self.time_shares.shape
        return columns - 1, rows - 1

    @property
    def always_accept_from(self) -> float:
        """The x2 from which every return is known to be accepted. Infinite if there is none."""
        return math.inf

    def repeats(self, decision: Decision | None = None) -> tuple[bool, bool]:
        """Whether the border of `known` goes on for ever along x1, and along x2.

        That is for one decision, or by default for all of them.
        """
        return False, False

    def complete(self) -> None:  # noqa: B027
        """Solve on to the whole curves, and to where the rule stops changing, if within reach."""

    def goes_on(self, decision: Decision, box: Box) -> bool:
        """Whether a yes that holds all across `box`, along the decision's stock, holds for ever.

        If so, its curve is "never" there. If not, the curve lies somewhere beyond the box.
        """
        if decision.bit == ACCEPT:
            return self.always_accept_from <= box[1] + 1
        return decision not in self.problem.decisions

    @property
    def occupancy(self) -> Occupancy:
        """The time on the whole operating range, on a grid that is as fine as the rule."""
        shares = self.time_shares
        return Occupancy(np.arange(shares.shape[0]), np.arange(shares.shape[1]), shares)

    def levels(self, box: Box) -> tuple[Stocks, Stocks]:
        """Along x1 and x2: the stocks in `box`, from 0, at which the rule can change."""
        x1, x2 = (np.arange(min(sides) + 1) for sides in zip(box, self.known, strict=True))
        return x1, x2

    def at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        """A new array of the actions at each pair of these stocks. It solves nothing.

        Outside `reach` they are an estimate, and callers must say so.
        """
        return self.table(stage).take(x1, 0, mode="clip").take(x2, 1, mode="clip")

    def actions(self, box: Box, stage: Stage = FIRST_STAGE) -> Actions:
        """`at` on the whole of `box`, which is solved for if need be."""
        self.reach_fully(box)
        return self.at(np.arange(box[0] + 1), np.arange(box[1] + 1), stage)

    def curve(self, decision: Decision, by: Stocks, stage: Stage = FIRST_STAGE) -> Curve:
        """The decision's curve at these levels of the other stock, as far as it is solved."""
        own = self.levels(self.solved_box)[decision.stock]
        stocks = (np.append(0, by), own) if decision.stock else (own, np.append(0, by))
        goes_on = self.goes_on(decision, self.solved_box)
        return curve_of(decision, self.at(*stocks, stage), own, goes_on)[1:]

    @property
    def solved_box(self) -> Box:
        """The largest x1 and x2 for which the rule has been solved."""
        return self.known

    def action(self, x1: int, x2: int, stage: Stage = FIRST_STAGE) -> int:
        """The bits of one state. Raises `SolverError` if it is out of reach."""
        if self.reach_fully((x1, x2)) != (x1, x2):
            raise out_of_reach(x1, x2)
        x1, x2 = map(min, (x1, x2), self.solved_box)
        return int(self.at(np.array([x1]), np.array([x2]), stage)[0, 0])

    def accepts(self, x1: int, x2: int, stage: Stage = FIRST_STAGE) -> bool:
        """Whether a return is accepted. This may be known where the lines' decisions are not."""
        return bool(self.action(x1, x2, stage) & ACCEPT)


def out_of_reach(x1: int, x2: int) -> SolverError:
    return SolverError(
        f"The best action in state ({x1}, {x2}) is not known. No bound on the worth of a unit "
        "settles it, and it lies too far out to solve for."
    )


class OfSolution(Rule):
    """A solution behind the old interface, until nothing reads `unbounded_rule`."""

    def __init__(self, solution):
        self._s, self.problem, self._p = solution, solution.problem, solution.unbounded_policy
        self.holds_curves = solution.known.holds_curves and solution.pack == 1

    def table(self, stage=FIRST_STAGE):
        return self._p.actions(*self.known, stage)

    known = property(lambda self: self._s.box if self._s.pack > 1 else self._s.solved_box)
    solved_box = property(
        lambda self: self._p.table.solved_box if self._p.table else self._p.extent
    )
    time_shares = property(lambda self: self._s.time_shares)
    occupancy = property(lambda self: self._s.occupancy)
    operating_range = property(lambda self: self._s.operating_range)
    always_accept_from = property(lambda self: self._s.always_accept_from)

    def reach(self, box):
        if not self._p.covers(box):
            self._p = self._s.policy_for(box)
        return tuple(map(min, box, self._p.known))

    def profit_without_control(self):
        return None

    def repeats(self, decision=None):
        known = self._p.table.known(decision.bit) if decision and self._p.table else self._p.known
        return known[0] > 10**15, known[1] > 10**15

    def goes_on(self, decision, box):
        return not self._p.table or self._s.known.never_turns(decision, box)

    def levels(self, box):
        return self._p.levels(box)

    def at(self, x1, x2, stage=FIRST_STAGE):
        return self._p.at(x1, x2, stage)

    def curve(self, decision, by, stage=FIRST_STAGE):
        return self._s.at(*stage).curve(decision, np.append(0, by))[1:]
