"""The best rule in any state: from a solved window, a wider one, or bounds on a unit's worth."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.decisions import ACCEPT, ACCEPTING, REMANUFACTURING, SERVICEABLE, Decision
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.fluid import Fluid
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.policies.policy import Stocks
from pyrecover.solver.engines.boxes import contains
from pyrecover.solver.engines.interface import Engine, Start
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.rule import Rule, out_of_reach
from pyrecover.solver.search.beyond import Beyond, far_levels, on_levels
from pyrecover.solver.search.curves import Curves
from pyrecover.solver.search.goal import Goal, share_outside
from pyrecover.solver.search.occupancy import usage_of_rule
from pyrecover.solver.search.search import OutOfReachError, Setup
from pyrecover.solver.search.window import SolvedWindow

# A window grows by this factor at least, so that a walk outward does not solve at every step.
_GROWTH = 1.5
# A window with this share of the curves' states costs about as much as the whole curves do.
_NEARLY_CURVES = 0.25
# Beyond this, solving on to where the rule stops changing would dwarf the rest of the work.
_MOST_STATES_TO_COMPLETE = 250_000
_FURTHEST = 10**100  # stocks are cut to this, so that they fit a float


@dataclass(eq=False)
class WindowRule(Rule):
    """Looks a state up in a solved window, or in a wider one that it solves when first needed."""

    problem: Problem
    setup: Setup
    #: Indexed [*stage, x1, x2].
    window: Actions
    holds_curves: bool
    #: That of the solve. It sets the operating range.
    tol: float
    #: `time_shares` and `operating_range`, if the search has measured them.
    measured: tuple[Floats, Box] | None = None
    #: Along x1 and x2: whether a unit at the window's border is worth all that it ever will be.
    is_settled: tuple[bool, bool] = (False, False)
    #: What was tried, with how much work, and turned out to be out of reach. None is the curves.
    _refused: list[tuple[Box | None, float]] = field(default_factory=list, init=False)
    _repeats: dict[Decision, tuple[bool, bool]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, found: SolvedWindow, setup: Setup, engine: Engine) -> Self:
        usage, window = found.usage, engine.actions_by_stage(found.actions)
        measured = (usage.within(found.window), usage.corner) if usage else None
        return cls(
            found.problem, setup, window, found.holds_curves, found.tol, measured, found.is_settled
        )

    def table(self, stage: Stage = FIRST_STAGE) -> Actions:
        table: Actions = self.window[stage]
        return table

    @property
    def time_shares(self) -> Floats:
        return self._measured[0]

    @property
    def operating_range(self) -> Box:
        return self._measured[1]

    @property
    def always_accept_from(self) -> float:
        return self._curves.always_accept_from

    def levels(self, box: Box) -> tuple[Stocks, Stocks]:
        sides = zip(super().levels(box), self.known, box, self.repeats(), strict=True)
        x1, x2 = (
            near if repeats else np.append(near, far_levels(side, end))
            for near, side, end, repeats in sides
        )
        return x1, x2

    def at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        actions, (n1, n2) = super().at(x1, x2, stage), self.known
        if x1.max(initial=0) <= n1 and x2.max(initial=0) <= n2:
            return actions
        far1, far2 = on_levels(x1, n1)[:, None], on_levels(x2, n2)
        for decision in self.problem.decisions:
            event, (along_x1, along_x2) = self.problem.events.of(decision), self.repeats(decision)
            if (along_x1 and along_x2) or (
                event and event.stage_name and getattr(stage, event.stage_name)
            ):
                continue
            a, b = (
                np.minimum(far1, n1) if along_x1 else far1,
                np.minimum(far2, n2) if along_x2 else far2,
            )
            border = actions & decision.bit > 0
            yes = self._beyond.says_yes(decision, self.table(stage), border, a, b)
            actions ^= ((yes != border) & ((a > n1) | (b > n2))) * np.uint8(decision.bit)
        return actions

    def repeats(self, decision: Decision | None = None) -> tuple[bool, bool]:
        if decision is None:
            along_x1, along_x2 = zip(*map(self.repeats, self.problem.decisions), strict=True)
            return all(along_x1), all(along_x2)
        if decision not in self._repeats:
            along_x1, along_x2 = zip(self._has_ended(decision), self._is_final, strict=True)
            self._repeats[decision] = any(along_x1), any(along_x2)
        return self._repeats[decision]

    def reach(self, box: Box) -> Box:
        return self._reach(box, self.setup.tuning.wider_work)

    def reach_fully(self, box: Box) -> Box:
        return self._reach(box, self.setup.tuning.most_work)

    def accepts(self, x1: int, x2: int, stage: Stage = FIRST_STAGE) -> bool:
        if not contains(self.known, self._needed((x1, x2), self.repeats(ACCEPTING))):
            if x2 >= self.always_accept_from:
                return True
            if self._surely_disposes(min(x1, _FURTHEST), min(x2, _FURTHEST)):
                return False
            self._widen(
                self._needed((x1, x2), self.repeats(ACCEPTING)), self.setup.tuning.most_work
            )
            if not contains(self.known, self._needed((x1, x2), self.repeats(ACCEPTING))):
                raise out_of_reach(x1, x2)
        n1, n2 = self.known
        return bool(self.table(stage)[min(x1, n1), min(x2, n2)] & ACCEPT)

    def complete(self) -> None:
        work = self.setup.tuning.curves_work
        self._solve_curves(work)
        n1, n2 = self._curves.settled_from, self.always_accept_from
        if not self._is_complete and n2 > 0 and (n1 + 1) * n2 <= _MOST_STATES_TO_COMPLETE:
            self._widen((int(n1), int(n2)), work)

    def goes_on(self, decision: Decision, box: Box) -> bool:
        if super().goes_on(decision, box):
            return True
        marginals = self._curves.marginals
        if decision.stock != SERVICEABLE:
            return self.always_accept_from <= box[1] or box[1] == self.problem.limits[1]
        is_final = box[0] >= min(self._curves.settled_from, self.problem.limits[0] or math.inf)
        is_free = marginals.has_free_shelf and self.holds_curves
        return self._always_runs(decision) or is_final or is_free

    def profit_without_control(self) -> float | None:
        try:
            others = tuple(name for name in self.problem.control if name not in self.problem.lines)
            problem = replace(self.problem, control=others)
        except InputError:
            return None
        tuning = self.setup.tuning
        goal = self.setup.goal(self.tol).loosened()
        found = self._search(problem, replace(goal, work=tuning.most_work, gives_up=False))
        return problem.profit_of(found.gain) if found else None

    def __getstate__(self) -> dict[str, Any]:
        """What is derived is left out, since it holds far more than the rule does."""
        return {name: x for name, x in vars(self).items() if name not in ("_curves", "_beyond")}

    @cached_property
    def _beyond(self) -> Beyond:
        return Beyond(Fluid(self.problem))

    @cached_property
    def _curves(self) -> Curves:
        return Curves(Fluid(self.problem).marginals, self.setup.tuning)

    @cached_property
    def _measured(self) -> tuple[Floats, Box]:
        if self.measured:
            return self.measured
        engine = self.setup.engine(self.problem)
        usage = usage_of_rule(engine, self.table().T, share_outside(self.tol))
        return usage.within(usage.corner), usage.corner

    @property
    def _borders(self) -> tuple[Actions, Actions]:
        """The window's last column and its top row, in every stage."""
        return self.window[..., -1, :], self.window[..., -1]

    @property
    def _is_complete(self) -> bool:
        """Whether every return outside the window is disposed of."""
        if self.holds_curves or not self._curves.surely_end:
            return self.holds_curves and self._curves.is_closed
        return not any((side & ACCEPT).any() for side in self._borders)

    @property
    def _is_final(self) -> list[bool]:
        """Along x1 and x2: whether no decision at all can change past the window.

        That holds at a limit, where a unit's worth has settled, and where all further stock is
        given up at once.
        """
        final = [side == limit for side, limit in zip(self.known, self.problem.limits, strict=True)]
        final[SERVICEABLE] |= self.known[0] >= self._curves.settled_from
        for decision, _ in self.problem.instants:
            final[decision.stock] |= bool((self._borders[decision.stock] & decision.bit).all())
        return [a or b for a, b in zip(final, self.is_settled, strict=True)]

    def _has_ended(self, decision: Decision) -> tuple[bool, bool]:
        """Along x1 and x2: whether this decision's curve has ended in the window."""
        curves, n2, event = self._curves, self.known[1], self.problem.events.of(decision)
        if decision not in self.problem.decisions or self._always_runs(decision):
            return True, True
        if decision.stock != SERVICEABLE:
            is_same = self._is_complete or curves.never_accepts or self.always_accept_from == 0
            is_past = n2 >= self.always_accept_from or self._surely_disposes(0, n2)
            if decision == ACCEPTING:
                return is_same, is_same or is_past
            return self._is_complete or self.always_accept_from == 0, n2 >= self.always_accept_from
        if not event:
            return False, False
        # A no stays a no at higher x1. New units are not wanted more for more returns either, but
        # the curve of the line that works on those keeps moving.
        at_right, on_top = ((side & decision.bit).any() for side in self._borders)
        is_fixed = self.problem.events.remanufacturing.rate == 0
        return not at_right, is_fixed or not (on_top or any(event.needs))

    def _surely_disposes(self, x1: int, x2: int) -> bool:
        """Whether a return would wait too long, for the line or for a buyer, to beat disposal."""
        m, ahead = (
            self._curves.marginals,
            max(x2 + 1 - self.problem.events.remanufacturing.stages, 0),
        )
        if m.held.top > m.salvage:
            return False
        waits_for_sale = not self.problem.instants and m.queued_return_cap(x1, x2) <= m.salvage
        return waits_for_sale or m.return_cap(ahead) <= m.salvage

    def _always_runs(self, decision: Decision) -> bool:
        is_plain = decision == REMANUFACTURING and all(self._curves.marginals.caps_hold)
        return is_plain and self._curves.always_rebuilds and self._curves.marginals.good_share == 1

    def _needed(self, box: Box, repeats: tuple[bool, bool]) -> Box:
        """The least window that tells the rule on `box`."""
        last_row = self.always_accept_from if len(self.problem.decisions) == 1 else math.inf
        sides = zip(box, (self._curves.settled_from, last_row), repeats, strict=True)
        n1, n2 = (0 if is_known else int(min(side, end)) for side, end, is_known in sides)
        return self.problem.within_limits((n1, n2))

    def _reach(self, box: Box, work: float) -> Box:
        # New rows can show a line running at the right border, which then calls for columns.
        for _ in range(2):
            self._widen(self._needed(box, self.repeats()), work)
        sides = zip(box, self.known, self.repeats(), strict=True)
        n1, n2 = (side if repeats else min(side, known) for side, known, repeats in sides)
        return n1, n2

    def _widen(self, needed: Box, work: float) -> None:
        """Make the window hold `needed`, or the whole curves if that is no more work."""
        if contains(self.known, needed) or self._was_refused(needed, work):
            return
        sides = zip(needed, self.known, strict=True)
        states = math.prod(min(max(*side), _FURTHEST) for side in sides)
        corner = Fluid(self.problem).accept_corner
        if states >= _NEARLY_CURVES * math.prod(map(max, corner, self.setup.tuning.least_window)):
            self._solve_curves(work)
            if self._is_complete and len(self.problem.decisions) == 1:
                return
        if not self._solve_covering(needed, work):
            self._refused.append((needed, work))
            self._solve_curves(work)

    def _solve_curves(self, work: float) -> None:
        if self.holds_curves or self._was_refused(None, work):
            return
        corner = Fluid(self.problem).accept_corner
        n1, n2 = (
            int(max(n, x if x < math.inf else 0)) for n, x in zip(self.known, corner, strict=True)
        )
        found = self._search_covering(self.known, work, (n1, n2), wants_curves=True)
        if found and found.holds_curves:
            self._take(found)
        else:
            self._refused.append((None, work))

    def _solve_covering(self, needed: Box, work: float) -> bool:
        for growth in (_GROWTH, 1):
            sides = zip(needed, self.known, strict=True)
            n1, n2 = (n if x <= n else max(x, int(growth * n)) for x, n in sides)
            cover = self.problem.within_limits((min(n1, _FURTHEST), min(n2, _FURTHEST)))
            if cover == self.known:
                return True
            if found := self._search_covering(cover, work, cover):
                self._take(found)
                return True
        return False

    def _search_covering(
        self, cover: Box, work: float, expected: Box, *, wants_curves: bool = False
    ) -> SolvedWindow | None:
        """The answer on a window that holds `cover`, unless the `expected` one is too much work."""
        # Each return may become a unit. Rows in which none is accepted cost less.
        box = self.problem.within_limits((expected[0] + expected[1], expected[1]))
        accepting = self.known if self._is_complete else None
        if self.setup.engine(self.problem).work(box, accepting) > work:
            return None
        tuning = replace(self.setup.tuning, curves_work=work)
        goal = Goal(self.tol, tuning, cover, work, wants_curves, gives_up=True)
        known = Start(actions=self.table().T[None]) if self._is_complete else Start()
        found = self._search(self.problem, goal, known)
        return found if found and contains(found.window, cover) else None

    def _search(
        self, problem: Problem, goal: Goal, start: Start | None = None
    ) -> SolvedWindow | None:
        engine = self.setup.engine(problem)
        try:
            found = self.setup.search(engine, goal, Monitor(goal.tol), start).run()
        except OutOfReachError:
            return None
        return found if found.is_exact else None

    def _take(self, found: SolvedWindow) -> None:
        self.window = self.setup.engine(self.problem).actions_by_stage(found.actions)
        self.holds_curves |= found.holds_curves
        self.is_settled, self._repeats = found.is_settled, {}

    def _was_refused(self, box: Box | None, work: float) -> bool:
        return any(
            work <= spent and (box == tried or bool(box and tried and contains(box, tried)))
            for tried, spent in self._refused
        )
