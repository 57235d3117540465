"""The best rule of the paper's model, in any state."""

import math
from dataclasses import dataclass, field
from functools import cached_property

from pyrecover.errors import InputError
from pyrecover.model.decisions import ACCEPT, ACCEPTING, REMANUFACTURING, Decision
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.engines.boxes import box_of, contains
from pyrecover.solver.engines.paper.occupancy import Occupancy, occupancy_beyond
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.rule import Rule, out_of_reach
from pyrecover.solver.unbounded import sizing
from pyrecover.solver.unbounded.curves import Curves
from pyrecover.solver.unbounded.fluid import Fluid
from pyrecover.solver.unbounded.search import LEAST_WINDOW, solve_unbounded

_TOL = 1e-8  # of the solves that widen the window
# A window grows by this factor at least, so that a walk outward does not solve at every step.
_GROWTH = 1.5
# A window with this share of the curves' states costs about as much as the whole curves do.
_NEARLY_CURVES = 0.25
# Beyond this, solving on to where the rule stops changing would dwarf the rest of the work.
_MOST_STATES_TO_COMPLETE = 250_000
_FURTHEST = 10**100  # stocks are cut to this, so that they fit a float


@dataclass(eq=False)
class PaperRule(Rule):
    """Looks a state up in a solved window, or in a wider one that it solves when first needed."""

    problem: Problem
    #: Indexed [x2, x1].
    window: Actions
    holds_curves: bool
    #: That of the solve. It sets the operating range.
    tol: float = _TOL
    #: What was tried and turned out to be out of reach.
    _curves_failed: bool = field(default=False, init=False)
    _failed: list[Box] = field(default_factory=list, init=False)

    @cached_property
    def curves(self) -> Curves:
        return Curves(Marginals(self.problem))

    @property
    def is_complete(self) -> bool:
        """Whether every return outside the window is disposed of."""
        return self.holds_curves and self.curves.is_closed

    @property
    def always_accept_from(self) -> float:
        return self.curves.always_accept_from

    def table(self, stage: Stage = FIRST_STAGE) -> Actions:
        return self.window.T

    def repeats(self, decision: Decision | None = None) -> tuple[bool, bool]:
        if decision is None:
            along_x1, along_x2 = zip(*map(self.repeats, self.problem.decisions), strict=True)
            return all(along_x1), all(along_x2)
        curves, (n1, n2) = self.curves, self.known
        is_settled = n1 >= curves.settled_from
        if decision == ACCEPTING:
            is_same = self.is_complete or curves.never_accepts or self.always_accept_from == 0
            too_many = curves.marginals.return_cap(n2) <= curves.marginals.salvage
            return is_same or is_settled, is_same or too_many or n2 >= self.always_accept_from
        if decision not in self.problem.decisions or self._always_runs(decision):
            return True, True
        # A line that idles goes on idling at higher x1, but its curve keeps moving with x2.
        idles = not (self.window[:, -1] & decision.bit).any()
        return is_settled or idles, self.problem.params.remanufacturing_rate == 0

    def reach(self, box: Box) -> Box:
        # New rows can show a line running at the right border, which then calls for columns.
        for _ in range(2):
            self._widen(self._needed(box, self.repeats()))
        n1, n2 = (
            side if repeats else min(side, known)
            for side, known, repeats in zip(box, self.known, self.repeats(), strict=True)
        )
        return n1, n2

    def accepts(self, x1: int, x2: int, stage: Stage = FIRST_STAGE) -> bool:
        if not contains(self.known, self._needed((x1, x2), self.repeats(ACCEPTING))):
            m = self.curves.marginals
            if x2 >= self.always_accept_from:
                return True
            most = m.return_cap(min(x2, _FURTHEST)), m.queued_return_cap(min(x1 + x2, _FURTHEST))
            if min(most) <= m.salvage:
                return False
            self._widen(self._needed((x1, x2), self.repeats(ACCEPTING)))
            if not contains(self.known, self._needed((x1, x2), self.repeats(ACCEPTING))):
                raise out_of_reach(x1, x2)
        n1, n2 = self.known
        return bool(self.window[min(x2, n2), min(x1, n1)] & ACCEPT)

    def complete(self) -> None:
        self._solve_curves()
        n1, n2 = self.curves.settled_from, self.always_accept_from
        if not self.is_complete and n2 > 0 and (n1 + 1) * n2 <= _MOST_STATES_TO_COMPLETE:
            self._widen((int(n1), int(n2)))

    def goes_on(self, decision: Decision, box: Box) -> bool:
        if super().goes_on(decision, box):
            return True
        if decision == ACCEPTING:
            return False
        is_free = self.problem.alpha == 0 and self.curves.marginals.serviceable_floor == 0
        is_settled = box[0] >= self.curves.settled_from
        return self._always_runs(decision) or is_settled or (is_free and self.holds_curves)

    @property
    def time_shares(self) -> Floats:
        return self._occupancy.shares.T

    @property
    def operating_range(self) -> Box:
        x1, x2 = self._occupancy.corner
        return int(x1), int(x2)

    def profit_without_control(self) -> float | None:
        try:
            problem = Problem(self.problem.params, self.problem.criterion)
            without = solve_unbounded(problem, Monitor(_TOL), whole_curves=False)
        except InputError:
            return None
        return problem.profit_of(without.gain) if without.is_exact else None

    @cached_property
    def _occupancy(self) -> Occupancy:
        return occupancy_beyond(self.problem, self.window, self.tol)

    def _always_runs(self, line: Decision) -> bool:
        """Whether waiting saves nothing, since a return costs as much to hold as a unit."""
        return line == REMANUFACTURING and self.curves.marginals.waiting_share == 1

    def _needed(self, box: Box, repeats: tuple[bool, bool]) -> Box:
        """The least window that tells the rule on `box`."""
        last_row = math.inf if self.problem.control else self.always_accept_from
        n1, n2 = (
            0 if is_known else int(min(side, end))
            for side, end, is_known in zip(
                box, (self.curves.settled_from, last_row), repeats, strict=True
            )
        )
        return n1, n2

    def _widen(self, needed: Box) -> None:
        """Make the window hold `needed`, or the whole curves if that is no more work."""
        if contains(self.known, needed) or any(contains(needed, box) for box in self._failed):
            return
        states = math.prod(
            min(max(*sides), _FURTHEST) for sides in zip(needed, self.known, strict=True)
        )
        curves = math.prod(map(max, Fluid(self.problem).accept_corner, LEAST_WINDOW))
        if not self.holds_curves and states >= _NEARLY_CURVES * curves:
            self._solve_curves()
            if self.is_complete and not self.problem.control:
                return
        if not self._solve_covering(needed):
            self._failed.append(needed)
            self._solve_curves()

    def _solve_curves(self) -> None:
        if not (self.holds_curves or self._curves_failed):
            found = solve_unbounded(self.problem, Monitor(_TOL), self.known)
            self._curves_failed = not found.holds_curves
            if found.holds_curves and contains(found.corner, self.known):
                self.window, self.holds_curves = found.actions, True

    def _solve_covering(self, needed: Box) -> bool:
        for growth in (_GROWTH, 1):
            n1, n2 = (
                n if x <= n else max(x, int(growth * n))
                for x, n in zip(needed, self.known, strict=True)
            )
            if (n1, n2) == self.known:
                return True
            if sizing.is_within_reach((n1, n2), self.is_complete):
                known = self.window if self.is_complete else None
                found = solve_unbounded(
                    self.problem, Monitor(_TOL), (n1, n2), whole_curves=False, whole_rule=known
                )
                if not (found.is_exact and contains(box_of(found.actions), (n1, n2))):
                    return False
                self.window = found.actions
                self.holds_curves = self.holds_curves or found.holds_curves
                return True
        return False
