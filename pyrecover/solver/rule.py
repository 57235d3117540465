"""The optimal rule of the unbounded problem, in any state."""

from dataclasses import dataclass, field

import numpy as np

from pyrecover.errors import SolverError
from pyrecover.model.decisions import ACCEPT
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions, Box, Problem
from pyrecover.solver.box.truncated import box_of, shape_of
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.unbounded.curves import Curves
from pyrecover.solver.unbounded.search import solve_unbounded
from pyrecover.solver.unbounded.sizing import is_within_reach


@dataclass(eq=False)
class Rule:
    """Looks a state up in a solved window, or in a wider one that it solves when first needed."""

    problem: Problem
    #: Indexed [x2, x1].
    window: Actions
    #: Whether the window holds the curves. If so, and they are closed, its border goes on for ever.
    holds_curves: bool
    curves: Curves = field(init=False)

    def __post_init__(self) -> None:
        self.curves = Curves(Marginals(self.problem))

    def accepts(self, x1: int, x2: int) -> bool:
        window = self.window
        if not _contains(window, (x1, x2)) and not self.is_complete:
            far = min(x2, 10**100)
            if far >= self.curves.always_accept_from:
                return True
            if self.curves.marginals.return_cap(far) <= self.problem.params.salvage_value:
                return False
            needed = int(min(x1, self.curves.settled_from)), x2
            window = self._covering(needed)
            if not _contains(window, needed):
                raise SolverError(
                    f"The best action in state ({x1}, {x2}) is not known. The marginal bounds do "
                    "not settle it, and it lies too far out to solve for."
                )
        n1, n2 = box_of(window)
        return bool(window[min(x2, n2), min(x1, n1)] & ACCEPT)

    def actions(self, box: Box) -> Actions:
        """The actions on `box`. A state that is out of reach acts as the nearest solved one."""
        window, curves = self.window, self.curves
        if not self.is_complete and (curves.always_accept_from > 0 or self.problem.control):
            needed = min(box[0], curves.settled_from), min(box[1], curves.always_accept_from)
            window = self._covering((int(needed[0]), int(needed[1])))
        rows, columns = shape_of(box)
        known = window[:rows, :columns]
        beyond = (0, rows - known.shape[0]), (0, columns - known.shape[1])
        return np.pad(known, beyond, mode="edge")

    @property
    def is_complete(self) -> bool:
        return self.holds_curves and self.curves.is_closed

    def _covering(self, state: Box) -> Actions:
        window = self.window
        if _contains(window, state):
            return window
        # Half as much again, so that a walk outward does not solve at every step.
        for growth in (1.5, 1):
            n1, n2 = (
                n if x <= n else max(x, int(growth * n))
                for x, n in zip(state, box_of(window), strict=True)
            )
            if is_within_reach((n1, n2)):
                wider = solve_unbounded(self.problem, Monitor(tol=1e-8), cover=(n1, n2))
                if wider.is_exact and _contains(wider.actions, state):
                    self.window = wider.actions
                    return wider.actions
                break
        return window


def _contains(window: Actions, state: Box) -> bool:
    n1, n2 = box_of(window)
    return state[0] <= n1 and state[1] <= n2
