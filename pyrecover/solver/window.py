"""The optimal policy as far as it is known: on a window of states, and past its border.

A decision is *settled* along a stock if it stays as it is at the window's border, however large
that stock becomes. That is known in these cases:

- The stock is at its limit, or all further stock is given up at once.
- The bounds on marginal values (`model.marginals`) leave no room for a change.
- The decision's switching curve has ended inside the window. docs/proof.md says which parts of
  this are proved, and which are only observed.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from pyrecover.model.decisions import ACCEPT, ACCEPTING, REMANUFACTURING, SERVICEABLE, Decision
from pyrecover.model.events import FIRST_STAGE
from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import Marginals
from pyrecover.model.packs import actions_in_units, in_packs
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.policies import ALL_DECISIONS, Policy, Table
from pyrecover.solver.search.curves import Curves
from pyrecover.solver.search.goal import share_outside
from pyrecover.solver.search.occupancy import occupation_of_policy
from pyrecover.solver.search.result import SearchResult


def policy_name(problem: Problem) -> str:
    """What results call the policy of a solution."""
    return f"the solved rule ({problem.criterion} profit)"


@dataclass(frozen=True, eq=False)
class Window:
    """The optimal actions in the states that no boundary has disturbed.

    Attributes:
        problem: The problem, in single units.
        pack: The units that count as one in `actions` and in `measured`.
        tol: The tolerance of the solve, which sets the operating range.
        actions: Indexed [*stage, x1, x2].
        holds_curves: Whether the window holds the whole switching curves.
        is_settled: Along x1 and x2, whether one more unit at the border is only ever held.
        measured: The shares of time and the operating range, if the search has measured them.
    """

    problem: Problem
    pack: int
    tol: float
    actions: Actions
    holds_curves: bool = False
    is_settled: tuple[bool, bool] = (False, False)
    measured: tuple[Floats, Box] | None = None

    @classmethod
    def of(cls, problem: Problem, pack: int, result: SearchResult) -> Self:
        """The window that a search in packs of `pack` has found."""
        occupation = result.occupation
        measured = (occupation.within(result.window), occupation.corner) if occupation else None
        actions, tol = result.engine.actions_by_stage(result.actions), result.goal.tol
        return cls(problem, pack, tol, actions, result.holds_curves, result.is_settled, measured)

    @cached_property
    def policy(self) -> Policy:
        """The policy in single units. Past the window it repeats its border."""
        settled = [ALL_DECISIONS, ALL_DECISIONS]
        for decision in self.problem.decisions:
            for stock, has_ended in enumerate(self._has_ended(decision)):
                if not (has_ended or self._is_final(stock)):
                    settled[stock] &= ~decision.bit
        x1, x2, actions = actions_in_units(self.problem, self.actions, self.pack)
        table = Table(x1, x2, actions, self._in_units(self.box), (settled[0], settled[1]))
        return Policy(table, policy_name(self.problem), self.problem.params.purchase_lot)

    @property
    def box(self) -> Box:
        """The largest x1 and x2, in packs."""
        return self.actions.shape[-2] - 1, self.actions.shape[-1] - 1

    @property
    def operating_range(self) -> Box:
        """In single units, the box that holds all but a tenth of `tol` of the time."""
        return self._in_units(self.time_and_range[1])

    @cached_property
    def time_and_range(self) -> tuple[Floats, Box]:
        """`measured`, or else the same from the linear equations of this policy."""
        if self.measured:
            return self.measured
        fluid, actions = Fluid(self._packed), self.actions[FIRST_STAGE].T
        occupation = occupation_of_policy(fluid, actions, share_outside(self.tol))
        return occupation.within(occupation.corner), occupation.corner

    @cached_property
    def curves(self) -> Curves:
        """What the bounds on marginal values say about the problem in packs."""
        return Curves(Marginals(self._packed))

    @property
    def ends_accepting(self) -> bool:
        """Whether every return outside the window is disposed of."""
        if self.holds_curves or not self.curves.surely_end:
            return self.holds_curves and self.curves.is_closed
        return not any((self._border(stock) & ACCEPT).any() for stock in (0, 1))

    def never_turns(self, decision: Decision, box: Box) -> bool:
        """Whether a decision that is the same all across `box`, along its stock, stays so."""
        curves, limit = self.curves, self.problem.limits[decision.stock]
        if decision not in self.problem.decisions or box[decision.stock] == limit:
            return True
        if decision.stock != SERVICEABLE:
            return self.pack * curves.always_accept_from <= box[1] + (decision == ACCEPTING)
        is_free = curves.marginals.has_free_shelf and self.holds_curves
        return is_free or self._always_runs(decision) or box[0] >= self.pack * curves.settled_from

    @cached_property
    def _packed(self) -> Problem:
        return in_packs(self.problem, self.pack)

    def _in_units(self, box: Box) -> Box:
        return self.problem.within_limits((self.pack * box[0], self.pack * box[1]))

    def _border(self, stock: int) -> Actions:
        """The actions at the highest level of `stock`, in every stage."""
        return self.actions[..., -1] if stock else self.actions[..., -1, :]

    def _is_final(self, stock: int) -> bool:
        """Whether no decision at all can change past the window along `stock`."""
        if self.is_settled[stock] or self.box[stock] == self._packed.limits[stock]:
            return True
        if stock == SERVICEABLE and self.box[0] >= self.curves.settled_from:
            return True
        giving_up = (step.decision for step in self.problem.instants)
        return any((self._border(stock) & d.bit).all() for d in giving_up if d.stock == stock)

    def _has_ended(self, decision: Decision) -> tuple[bool, bool]:
        """Along x1 and x2, whether the curve of this decision has ended inside the window."""
        curves, n2, event = self.curves, self.box[1], self.problem.events.of(decision)
        if self._always_runs(decision):
            return True, True
        if decision.stock != SERVICEABLE:
            along_x1 = self.ends_accepting or curves.always_accept_from == 0
            along_x2 = n2 >= curves.always_accept_from
            if decision != ACCEPTING:
                return along_x1, along_x2
            along_x1 |= curves.never_accepts
            return along_x1, along_x1 or along_x2 or curves.marginals.surely_disposes(0, n2)
        if event is None:
            return False, False
        # A no stays a no at a higher x1. More returns do not make new units more wanted either,
        # but they do keep moving the curve of the line that works on them.
        on_right, on_top = ((self._border(stock) & decision.bit).any() for stock in (0, 1))
        returns_are_idle = self.problem.params.remanufacturing_rate == 0
        return not on_right, returns_are_idle or not (on_top or any(event.needs))

    def _always_runs(self, decision: Decision) -> bool:
        m = self.curves.marginals
        is_plain = all(m.caps_hold) and m.good_share == 1
        return decision == REMANUFACTURING and is_plain and self.curves.always_rebuilds


class GivenPolicy(NamedTuple):
    """Takes the place of a `Window` for a policy of limits, which is known in every state."""

    policy: Policy
    #: The box that the solution's arrays and curves cover.
    operating_range: Box
    pack: int = 1
    holds_curves: bool = True
