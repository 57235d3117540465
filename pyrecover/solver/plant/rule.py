"""The best rule of a plant, in any state and stage."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from pyrecover.errors import InputError
from pyrecover.model.decisions import ACCEPT, ACCEPTING, ORDER, Decision
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.fluid import Fluid
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.engines.boxes import contains
from pyrecover.solver.engines.layered.effort import Budget
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.plant.goal import Goal
from pyrecover.solver.plant.proof import return_floor
from pyrecover.solver.plant.search import OutOfReachError, Search
from pyrecover.solver.plant.window import Found
from pyrecover.solver.rule import Rule

# A window that is widened grows by this much at least, so that a walk outward seldom solves.
_WIDENING = 1.5
# Stocks are cut to this before they meet floating point.
_FAR = 10**100


@dataclass(eq=False)
class PlantRule(Rule):
    """Looks a state up in a solved window, or in a wider one that it solves when first needed."""

    problem: Problem
    #: Indexed [*stage, x1, x2].
    window: Actions
    #: `time_shares`, and the operating range, which is larger only if stock grows without limit.
    shares: Floats
    range: Box
    #: Along x1 and x2: whether a unit at the window's border is worth all that it ever will be.
    is_settled: tuple[bool, bool]
    #: That of the solve, and what a wider window is solved to.
    tol: float
    goal: Goal
    #: The boxes that proved too large, so that asking again costs nothing.
    _refused: list[Box] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.holds_curves = self._ends_in_window and self.repeats()[0]

    @classmethod
    def of(cls, found: Found, tol: float, goal: Goal) -> Self:
        parts = found.actions, found.time_shares, found.operating_range, found.is_settled
        return cls(found.problem, *parts, tol, goal)

    def table(self, stage: Stage = FIRST_STAGE) -> Actions:
        table: Actions = self.window[stage]
        return table

    @property
    def time_shares(self) -> Floats:
        return self.shares

    @property
    def operating_range(self) -> Box:
        return self.range

    def repeats(self, decision: Decision | None = None) -> tuple[bool, bool]:
        if decision is None:
            along_x1, along_x2 = zip(*map(self.repeats, self.problem.decisions), strict=True)
            return all(along_x1), all(along_x2)
        if decision not in self.problem.decisions:
            return True, True
        if decision == ACCEPTING:
            is_same = self._ends_in_window or self.always_accept_from == 0
            has_ended = is_same, is_same or self.known[1] >= self.always_accept_from
        else:
            # A no stays a no at higher x1, but a curve keeps moving with x2 until it has ended.
            border = self.window[..., -1, :], self.window[..., -1]
            at_right, on_top = ((side & decision.bit).any() for side in border)
            has_ended = not at_right, not on_top and decision.bit == ORDER
        return has_ended[0] or self.is_settled[0], has_ended[1] or self.is_settled[1]

    def reach(self, box: Box) -> Box:
        sides = zip(box, self.known, self.repeats(), strict=True)
        n1, n2 = (min(side, known) if repeats else side for side, known, repeats in sides)
        if not contains(self.known, (n1, n2)):
            self._widen((n1, n2))
        sides = zip(box, self.known, self.repeats(), strict=True)
        n1, n2 = (side if repeats else min(side, known) for side, known, repeats in sides)
        return n1, n2

    def accepts(self, x1: int, x2: int, stage: Stage = FIRST_STAGE) -> bool:
        if not contains(self.known, (x1, x2)):
            if x2 >= self.always_accept_from:
                return True
            if self._surely_disposes(min(x1, _FAR), min(x2, _FAR)):
                return False
        sides = zip((x1, x2), self.known, self.repeats(ACCEPTING), strict=True)
        x1, x2 = (min(x, known) if repeats else x for x, known, repeats in sides)
        return super().accepts(x1, x2, stage)

    @cached_property
    def always_accept_from(self) -> float:
        fluid, alpha = self._fluid, self.problem.alpha
        least, most = return_floor(fluid, 0), fluid.floors.top
        if least > fluid.salvage:
            return 0
        if most <= fluid.salvage or not alpha:
            return math.inf
        excess = (most - least) / (most - fluid.salvage)
        rate = self.problem.params.remanufacturing_rate
        # One more than the formula, since the return in work may be nearly done.
        return math.floor(math.log(excess) / math.log1p(alpha / rate)) + 2

    def profit_without_control(self) -> float | None:
        try:
            problem = Problem(self.problem.params, self.problem.criterion)
        except InputError:
            return None
        found = _searched(problem, self.goal.of_profit_alone())
        return problem.profit_of(found.gain) if found else None

    def _widen(self, box: Box) -> None:
        if any(contains(box, refused) for refused in self._refused):
            return
        for growth in (_WIDENING, 1):
            n1, n2 = (
                n if x <= n else max(x, int(growth * n))
                for x, n in zip(box, self.known, strict=True)
            )
            found = _searched(self.problem, self.goal.covering((n1, n2)))
            if found and contains(found.window, box):
                self.window, self.is_settled = found.actions, found.is_settled
                return
        self._refused.append(box)

    @cached_property
    def _fluid(self) -> Fluid:
        return Fluid(self.problem)

    @property
    def _ends_in_window(self) -> bool:
        """Whether the window's border takes no return, and none is wanted far out."""
        fluid = self._fluid
        border = self.window[..., -1, :], self.window[..., -1]
        is_quiet = not any((side & ACCEPT).any() for side in border)
        return is_quiet and fluid.floors.top < fluid.salvage and self._surely_disposes(_FAR, 0)

    def _surely_disposes(self, x1: int, x2: int) -> bool:
        """Whether the return would wait too long, for the line or for a buyer, to beat disposal."""
        problem, fluid = self.problem, self._fluid
        alpha, demand = problem.alpha, fluid.event("demand")
        if fluid.floors.top > fluid.salvage:
            return False
        best = max(demand.reward, fluid.salvage)
        if x2 and Marginals(problem).return_cap(x2 - 1, serviceable=best) <= fluid.salvage:
            return True
        # It is held at the lower of the two costs at least, until x1 other units are sold.
        holding = min(problem.holding_costs)
        if not alpha:
            return demand.reward - holding * x1 / demand.rate <= fluid.salvage
        unsold = alpha / (demand.clock_rate + alpha) / demand.batch
        discount = math.exp(x1 * math.log1p(-unsold)) if unsold < 1 else float(x1 == 0)
        return demand.reward * discount - holding * (1 - discount) / alpha <= fluid.salvage


def _searched(problem: Problem, goal: Goal) -> Found | None:
    """The proved answer, if it is within the usual budget."""
    layers = Layers(problem)
    budget = Budget.usual(layers)
    if not budget.allows(goal.cover):
        return None
    try:
        found = Search(layers, Monitor(goal.accuracy), goal, budget).run(may_give_up=True)
    except OutOfReachError:
        return None
    return found if found.is_exact else None
