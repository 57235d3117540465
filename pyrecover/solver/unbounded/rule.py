"""The best rule of the paper's model, in any state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.decisions import ACCEPT, REMANUFACTURING, Decision
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.box.truncated import box_of
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.rule import Rule, out_of_reach
from pyrecover.solver.unbounded.curves import Curves
from pyrecover.solver.unbounded.search import solve_unbounded
from pyrecover.solver.unbounded.sizing import is_within_reach


@dataclass(eq=False)
class PaperRule(Rule):
    """Looks a state up in a solved window, or in a wider one that it solves when first needed."""

    problem: Problem
    #: Indexed [x2, x1].
    window: Actions
    holds_curves: bool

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

    def reach(self, box: Box) -> Box:
        if self.is_complete and not self.problem.control:
            return box
        last = self.curves.settled_from, self.always_accept_from
        if self.problem.control:
            last = last[0], np.inf
        self._cover((int(min(box[0], last[0])), int(min(box[1], last[1]))))
        n1, n2 = (
            side if known >= end else min(side, known)
            for side, known, end in zip(box, self.known, last, strict=True)
        )
        return n1, n2

    def accepts(self, x1: int, x2: int, stage: Stage = FIRST_STAGE) -> bool:
        if not _contains(self.window, (x1, x2)) and not self.is_complete:
            far = min(x2, 10**100)
            if far >= self.curves.always_accept_from:
                return True
            if self.curves.marginals.return_cap(far) <= self.problem.params.salvage_value:
                return False
            needed = int(min(x1, self.curves.settled_from)), x2
            self._cover(needed)
            if not _contains(self.window, needed):
                raise out_of_reach(x1, x2)
        n1, n2 = self.known
        return bool(self.window[min(x2, n2), min(x1, n1)] & ACCEPT)

    def goes_on(self, decision: Decision, box: Box) -> bool:
        if super().goes_on(decision, box):
            return True
        if decision.bit == ACCEPT:
            return False
        p = self.problem.params
        if decision == REMANUFACTURING and self.problem.early_cost <= p.return_holding_cost:
            return True
        is_free = self.problem.alpha == 0 and p.serviceable_holding_cost == 0
        return box[0] >= self.curves.settled_from or (is_free and self.holds_curves)

    @cached_property
    def time_shares(self) -> Floats:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        problem, actions = self.problem, self.table()[:300, :200]
        state = np.arange(actions.size).reshape(actions.shape)
        x1, x2 = np.indices(actions.shape)
        flows = sparse.csr_matrix((actions.size, actions.size))
        for event in problem.events:
            to = x1 + event.outcomes[0].step[0], x2 + event.outcomes[0].step[1]
            moves = actions & event.bit == event.bit
            for stock, length in zip(to, actions.shape, strict=True):
                moves &= (stock >= 0) & (stock < length)
            ends = state[moves], state[to[0][moves], to[1][moves]]
            flows += sparse.csr_matrix((np.full(len(ends[0]), event.rate), ends), flows.shape)
        is_stable = problem.forced_inflow < problem.params.demand_rate
        leak = 1e-12 * problem.params.total_rate if is_stable else problem.alpha
        matrix = sparse.diags(np.asarray(flows.sum(axis=1)).ravel() + leak) - flows
        shares = splu(matrix.T.tocsc()).solve(np.eye(1, actions.size)[0]).reshape(actions.shape)
        shares /= shares.sum()
        columns, rows = (int((shares.sum(axis)[::-1].cumsum() > 5e-10).sum()) for axis in (1, 0))
        return np.array(shares[:columns, :rows])

    def profit_without_control(self) -> float | None:
        try:
            problem = Problem(self.problem.params, self.problem.criterion)
            without = solve_unbounded(problem, Monitor(tol=1e-8))
        except InputError:
            return None
        return problem.profit_of(without.gain) if without.is_exact else None

    def _cover(self, state: Box) -> None:
        if _contains(self.window, state):
            return
        # Half as much again, so that a walk outward does not solve at every step.
        for growth in (1.5, 1):
            n1, n2 = (
                n if x <= n else max(x, int(growth * n))
                for x, n in zip(state, self.known, strict=True)
            )
            if is_within_reach((n1, n2)):
                wider = solve_unbounded(self.problem, Monitor(tol=1e-8), cover=(n1, n2))
                if wider.is_exact and _contains(wider.actions, state):
                    self.window = wider.actions
                return


def _contains(window: Actions, state: Box) -> bool:
    n1, n2 = box_of(window)
    return state[0] <= n1 and state[1] <= n2
