"""The size of the next box, estimated from the last one that was solved.

A `Target` names the window that is needed and a box around it. The margin between the two must be
so wide that the error of the assumed slopes fades before it reaches the window.

`Sizing` has the parts that both engines share. Its two subclasses estimate the operating range
and the margins: `by_formula` from closed forms, and `by_tails` from the measured tails.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import MANUFACTURE, ORDER
from pyrecover.model.problem import Box
from pyrecover.solver.engines import BoxSolver, Engine
from pyrecover.solver.search.curves import Curves
from pyrecover.solver.search.goal import BORDER, Goal, share_outside
from pyrecover.solver.search.occupancy import Occupation, occupation_of

#: A largest x1 and x2, either of which is infinite if it is not known.
Corner = tuple[float, float]

#: A proof is tried as soon as each side has this share of its margin.
ENOUGH_MARGIN = 0.7
#: A side that has to grow does so by the first factor at least, and by the second if nothing tells
#: how far.
LEAST_GROWTH, BLIND_GROWTH = 1.35, 2.1
#: Chance moves a switching curve this much further out than the fluid model puts it.
FLUID_ROOM = 1.08

# The base stock is solved for if it lies within this multiple of the operating range.
_NEAR_BASE_STOCK = 3


class Target(NamedTuple):
    """What the next box should be.

    Attributes:
        window: The states that the boundary must not disturb.
        least: The least box on which a proof is worth trying.
        box: The box on which it should succeed.
        accepting: If set, no return is expected to be accepted beyond this corner.
        is_exploring: Whether the box serves only to see how far stock goes.
    """

    window: Box
    least: Box
    box: Box
    accepting: Box | None = None
    is_exploring: bool = False


class Sizing(ABC):
    """Estimates targets for one problem and one goal."""

    def __init__(self, engine: Engine, goal: Goal) -> None:
        self.engine, self.problem, self.fluid = engine, engine.problem, engine.fluid
        self.goal, self.curves = goal, Curves(engine.marginals)
        self.least_window, self.outside = goal.tuning.least_window, share_outside(goal.tol)
        #: Every window holds these states. They grow to include each target that has been met.
        self.cover = self.possible(*map(max, goal.cover, self.least_window))
        self._least_row = self.cover[1]
        self._curves_found: tuple[BoxSolver, Corner] | None = None
        self.measured: tuple[BoxSolver, float, Occupation] | None = None
        #: The bits of the decisions that bring new units.
        self._supplying = (MANUFACTURE | ORDER) & sum(
            e.bit for e in self.problem.events if e.rate and e.decision in self.problem.decisions
        )

    @abstractmethod
    def first_box(self) -> tuple[Box, bool]:
        """A box to start on, and whether it is meant to hold the whole curves."""

    @abstractmethod
    def operating_range(self, solver: BoxSolver) -> Target:
        """The target that proves the profit, and each decision where stock spends its time."""

    @abstractmethod
    def margins(self, solver: BoxSolver, window: Box, accepts: bool) -> Corner:
        """The columns and rows that a window needs around it, if it `accepts` at its border."""

    def profit_box(self, solver: BoxSolver) -> Corner:
        """A box that proves the profit, although its boundary may disturb the operating range."""
        n1, n2 = self.operating_range(solver).window
        return n1 + BORDER, n2 + BORDER

    def first_target(self, solver: BoxSolver) -> Target:
        """`operating_range`, or only `profit_box` if the goal is the profit alone."""
        if not self.goal.is_for_profit:
            return self.operating_range(solver)
        n1, n2 = self.profit_box(solver)
        if n1 + n2 == math.inf:
            return self.exploring(solver, (n1, n2))
        n1 = max(n1, self._near_base_stock(solver, n1) + BORDER)
        window = self.cover if any(self.goal.cover) else (0, 0)
        around = self.around(solver, window).box if any(window) else self.cover
        n1, n2 = box = self.possible(max(n1, around[0]), max(n2, around[1]))
        least = self.possible(*map(max, (n1 / LEAST_GROWTH, n2 / LEAST_GROWTH), self.cover))
        return Target(window, least, box)

    def smallest_target(self, solver: BoxSolver) -> Target:
        """The target for the least window, when the operating range is out of reach."""
        return self.around(solver, self.possible(*self.least_window))

    def whole_curves(self, solver: BoxSolver) -> Target:
        """The target that holds the curves: as found, or else as the fluid model puts them."""
        x1, x2 = (
            end if end <= side else min(end, far if side < far < math.inf else BLIND_GROWTH * side)
            for end, far, side in zip(
                self.curve_corner(solver), self.fluid_corner(), solver.box, strict=True
            )
        )
        window = self.covering((x1, x2), solver.box)
        return self.around(solver, window, window if self.curves.is_closed else None)

    def base_stock(self, solver: BoxSolver) -> Target:
        """The target that holds the stock up to which new units are wanted."""
        level = self.base_stock_in(solver)
        if level == math.inf:
            guess = self.fluid.supply_level + self.least_window[0]
            level = max(guess, BLIND_GROWTH * self.cover[0], solver.box[0])
        return self.around(solver, self.covering((level + BORDER, 0), solver.box))

    def exploring(self, solver: BoxSolver, ends: Corner) -> Target:
        """A box that is longer along each stock whose end is not in sight."""
        n1, n2 = (n if end < math.inf else end for end, n in zip(ends, solver.box, strict=True))
        box = self.covering((n1, n2), solver.box)
        return Target(self.cover, box, box, is_exploring=True)

    def around(self, solver: BoxSolver, window: Box, accepting: Box | None = None) -> Target:
        """The target that puts margins around `window`."""
        (x1, x2), (columns, rows) = window, self.margins(solver, window, accepting is None)
        least = self.possible(x1 + ENOUGH_MARGIN * columns, x2 + ENOUGH_MARGIN * rows)
        return Target(window, least, self.possible(x1 + columns, x2 + rows), accepting)

    def with_base_stock(self, solver: BoxSolver, x1: float, x2: float) -> Box:
        """The window for an operating range. It includes the base stock, if that is near."""
        return self.covering((max(x1, self._near_base_stock(solver, x1)), x2), solver.box)

    def covering(self, corner: Corner, box: Box) -> Box:
        """The window for `corner` and `cover`. An unknown end is put some way past `box`."""
        x1, x2 = (
            max(least, end if end < math.inf else BLIND_GROWTH * side)
            for end, least, side in zip(corner, self.cover, box, strict=True)
        )
        return self.possible(x1, x2)

    def possible(self, x1: float, x2: float) -> Box:
        """The box with this corner, cut to the states that exist."""
        return self.problem.within_limits((int(x1), 0 if self.problem.has_one_row else int(x2)))

    def curve_corner(self, solver: BoxSolver) -> Corner:
        """Where the curves of a solved box end. Infinite on a side through which they leave it."""
        if self._curves_found is None or self._curves_found[0] is not solver:
            timed = solver.best_actions()[: len(solver.values_after(None))]
            self._curves_found = solver, self.curves.corner(timed, self._least_row)
        return self._curves_found[1]

    def fluid_corner(self) -> Corner:
        """Where the curves should end: at the fluid model's corner, plus some safety stock."""
        fluid, safety = self.fluid, self.least_window[0]
        reach, height = fluid.accept_corner
        x1 = max(reach, fluid.supply_level)
        if self.problem.instants:
            x1 = max(x1, fluid.stock_worth(fluid.marginals.given_up.right))
        return FLUID_ROOM * x1 + safety, FLUID_ROOM * height + (safety if height else 0)

    def occupation(self, solver: BoxSolver) -> Occupation:
        """The occupation measure of the solver's present policy. The last one is remembered."""
        last = self.measured
        if last is None or last[0] is not solver or last[1] != solver.high:
            # Discounted time seldom reaches further, so the profit alone is not worth its solve.
            discounted = not self.goal.is_for_profit and (last is None or last[2].needs_discounted)
            occupation = occupation_of(solver, self.fluid, self.outside, discounted)
            last = self.measured = solver, solver.high, occupation
        return last[2]

    def base_stock_in(self, solver: BoxSolver) -> float:
        """The first x1 at which no new unit is wanted. Infinite if the box does not show it."""
        if not self._supplying:
            return 0
        idle = np.flatnonzero(solver.actions[0, 0, :-1] & self._supplying == 0)
        return int(idle[0]) if len(idle) else math.inf

    def _near_base_stock(self, solver: BoxSolver, x1: float) -> float:
        """One state past the base stock, or 0 if that lies far beyond a range that ends at `x1`."""
        level = self.base_stock_in(solver)
        if level == math.inf:
            level = max(self.fluid.supply_level + self.fluid.base_stock, solver.box[0])
        return level + 1 if level <= _NEAR_BASE_STOCK * max(x1, self.least_window[0]) else 0
