"""What a search aims at: given a solved box, the window that is needed and the box around it."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import SERVICEABLE
from pyrecover.model.problem import Box
from pyrecover.solver.engines.interface import BoxSolver, Engine
from pyrecover.solver.search.curves import Curves
from pyrecover.solver.search.goal import Goal
from pyrecover.solver.search.occupancy import Usage, usage_of

Corner = tuple[float, float]


class Aim(NamedTuple):
    #: The corner of the states that the window should hold.
    corner: Box
    #: The least box on which to try a proof, and the one on which it should succeed.
    least: Box
    box: Box
    #: If set, no return is expected to be accepted beyond this corner.
    accepting: Box | None = None
    #: Whether `box` serves only to see how far stock goes.
    is_rough: bool = False


class Sizing(ABC):
    """A subclass estimates the operating range and the margins, by what its engine does cheaply."""

    def __init__(self, engine: Engine, goal: Goal) -> None:
        self.engine, self.problem, self.fluid = engine, engine.problem, engine.fluid
        self.goal, self.tuning = goal, goal.tuning
        self.curves = Curves(engine.marginals, goal.tuning)
        #: Every window holds these states, and those of the aims that were met before.
        self.cover = self.possible(goal.cover)
        #: The corner of the accepting states, if an earlier solve has found it.
        self.accepting: Box | None = None
        self._least_row = self.cover[1]
        self._curves_found: tuple[BoxSolver, Corner] | None = None
        self._measured: tuple[BoxSolver, float, Usage] | None = None
        # The decisions that bring new units.
        events = (event for event in self.problem.events if event.rate and not any(event.needs))
        self._supplying = [
            e.bit
            for e in events
            if e.decision in self.problem.decisions and e.decision.stock == SERVICEABLE
        ]

    @abstractmethod
    def first_box(self) -> tuple[Box, bool]:
        """A box to start on, and whether it is meant to hold the curves."""

    @abstractmethod
    def operating_range(self, solver: BoxSolver) -> Aim:
        """The states in which stock spends its time, out to where the rule stops changing."""

    @abstractmethod
    def margins(self, solver: BoxSolver, corner: Box, accepts: bool) -> Corner:
        """The columns and rows around a window, over which the error of the edges fades."""

    def profit_box(self, solver: BoxSolver) -> Corner:
        """A box that proves the profit, though the edges may disturb the rim of the range."""
        n1, n2 = self.operating_range(solver).corner
        return n1 + self.tuning.border, n2 + self.tuning.border

    def usage_to_keep(self, solver: BoxSolver) -> Usage | None:
        """Where the rule spends its time, if that would be dear to measure again."""
        return None

    def proof(self, solver: BoxSolver) -> Aim:
        """The operating range, or at a loose `tol` as much of it as the profit depends on."""
        if not self.goal.is_loose:
            return self.operating_range(solver)
        n1, n2 = self.profit_box(solver)
        if n1 + n2 == math.inf:
            return self.looking_further(solver, (n1, n2))
        n1 = max(n1, self._near_base_stock(solver, n1) + self.tuning.border)
        corner = self._asked
        around = self.aim_at(solver, corner).box if any(corner) else self.cover
        box = self.possible((max(n1, around[0]), max(n2, around[1])))
        sides = zip(box, self.cover, strict=True)
        n1, n2 = (max(int(side / self.tuning.least_growth), least) for side, least in sides)
        return Aim(corner, (n1, n2), box)

    def profit(self, solver: BoxSolver) -> Aim:
        """No more than the least window."""
        n1, n2 = map(min, self.cover, self.tuning.least_window)
        return self.aim_at(solver, (n1, n2))

    def whole_curves(self, solver: BoxSolver) -> Aim:
        """The states that the curves take up: as found, or else as the fluid model has them."""
        blind, sides = self.tuning.blind_growth, (self.curve_corner(solver), self.fluid_corner())
        x1, x2 = (
            end if end <= side else min(end, far if side < far < math.inf else blind * side)
            for end, far, side in zip(*sides, solver.box, strict=True)
        )
        corner = self.covering((x1, x2), solver.box)
        return self.aim_at(solver, corner, corner if self.curves.is_closed else None)

    def base_stock(self, solver: BoxSolver) -> Aim:
        """The stock up to which new units are wanted while no return waits."""
        level = self._base_stock_in(solver)
        if level == math.inf:
            guess = self.fluid.supply_level + self.tuning.least_window[0]
            level = max(guess, self.tuning.blind_growth * self.cover[0], solver.box[0])
        return self.aim_at(solver, self.covering((level + self.tuning.border, 0), solver.box))

    def looking_further(self, solver: BoxSolver, ends: Corner) -> Aim:
        """A longer box along each stock whose end is not in sight."""
        sides = zip(ends, solver.box, strict=True)
        n1, n2 = (side if end < math.inf else math.inf for end, side in sides)
        box = self.covering((n1, n2), solver.box)
        return Aim(self._asked, box, box, is_rough=True)

    @property
    def is_for_profit_alone(self) -> bool:
        """Whether no state has to be undisturbed."""
        return self.goal.is_loose and not any(self._asked)

    def lacks_base_stock(self, solver: BoxSolver, window: Box) -> bool:
        return self._base_stock_in(solver) > window[0]

    def aim_at(self, solver: BoxSolver, corner: Box, accepting: Box | None = None) -> Aim:
        columns, rows = self.margins(solver, corner, accepting is None)
        least, box = (
            self.possible((corner[0] + share * columns, corner[1] + share * rows))
            for share in (self.tuning.enough_margin, 1)
        )
        return Aim(corner, least, box, accepting)

    def with_base_stock(self, solver: BoxSolver, corner: Corner) -> Box:
        """`covering` for an operating range. A planner needs the base stock too, if it is near."""
        x1, x2 = corner
        return self.covering((max(x1, self._near_base_stock(solver, x1)), x2), solver.box)

    def covering(self, corner: Corner, box: Box) -> Box:
        """A window for `corner` and the cover. An end that is unknown lies some way past `box`."""
        x1, x2 = (
            max(least, end if end < math.inf else self.tuning.blind_growth * side)
            for end, least, side in zip(corner, self.cover, box, strict=True)
        )
        return self.possible((x1, x2))

    def possible(self, corner: Corner) -> Box:
        """`corner`, cut to the states that exist."""
        x1, x2 = corner
        return self.problem.within_limits((int(x1), 0 if self.problem.has_one_row else int(x2)))

    def curve_corner(self, solver: BoxSolver) -> Corner:
        """Where the curves of a solved box end. Infinite on a side through which they leave it."""
        if self._curves_found is None or self._curves_found[0] is not solver:
            timed = solver.actions[: len(solver.values_after(None))]
            self._curves_found = solver, self.curves.corner(timed, self._least_row)
        return self._curves_found[1]

    def fluid_corner(self) -> Corner:
        """Where the curves should end: the fluid model's corner, and some stock against chance."""
        fluid, room, safety = self.fluid, self.tuning.fluid_room, self.tuning.least_window[0]
        reach, height = fluid.accept_corner
        x1 = max(reach, fluid.supply_level, *map(fluid.stock_worth, self._clearing))
        return room * x1 + safety, room * height + (safety if height else 0)

    def usage(self, solver: BoxSolver) -> Usage:
        before = self._measured
        if before is None or before[0] is not solver or before[1] != solver.high:
            # A loose `tol` is not worth a second solve for the rare case that this reaches further.
            is_needed = not self.goal.is_loose and (before is None or before[2].needs_discounted)
            usage = usage_of(solver, self.fluid, self.goal.outside, is_needed)
            before = self._measured = solver, solver.high, usage
        return before[2]

    def last_usage(self, solver: BoxSolver) -> Usage:
        """That of any earlier solver will do, since a larger box has the same tails."""
        return self._measured[2] if self._measured else self.usage(solver)

    @property
    def _asked(self) -> Box:
        """The states that were asked for, beyond those that every window has."""
        return (0, 0) if self.cover == self.possible(self.tuning.least_window) else self.cover

    @property
    def _clearing(self) -> list[float]:
        """What a serviceable unit fetches at once, if it may be given up."""
        worth = self.engine.marginals.given_up.right
        return [worth] if worth > -math.inf else []

    def _base_stock_in(self, solver: BoxSolver) -> float:
        """The first x1 at which no new unit is wanted. Infinite if the box does not show it."""
        if not self._supplying:
            return 0
        idle = np.flatnonzero(solver.actions[0, 0, :-1] & sum(self._supplying) == 0)
        return int(idle[0]) if len(idle) else math.inf

    def _near_base_stock(self, solver: BoxSolver, x1: float) -> float:
        """One state past the base stock, or 0 if that lies far beyond a range that is `x1` wide."""
        level = self._base_stock_in(solver)
        if level == math.inf:
            level = max(self.fluid.supply_level + self.fluid.base_stock, solver.box[0])
        near = self.tuning.near_base_stock * max(x1, self.tuning.least_window[0])
        return level + 1 if level <= near else 0
