"""The best rule of a plant, in any state and stage."""

import math
from dataclasses import dataclass, field
from functools import cached_property

from pyrecover.errors import InputError
from pyrecover.model.decisions import ACCEPT, ORDER
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.plant.effort import MOST_WORK, Budget
from pyrecover.solver.plant.fluid import Fluid
from pyrecover.solver.plant.goal import Goal
from pyrecover.solver.plant.layers import Layers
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
    shares: Floats
    #: What a wider window is solved to.
    goal: Goal
    #: The boxes that proved too large, so that asking again costs nothing.
    _refused: list[Box] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.holds_curves = self._ends_in_window

    @classmethod
    def of(cls, found: Found, goal: Goal) -> "PlantRule":
        return cls(found.solved.layers.problem, found.actions, found.time_shares, goal)

    def table(self, stage: Stage = FIRST_STAGE) -> Actions:
        table: Actions = self.window[stage]
        return table

    @property
    def time_shares(self) -> Floats:
        return self.shares

    def reach(self, box: Box) -> Box:
        # Where returns and orders end inside the window, only a line's curve can go on moving.
        if self._ends_in_window and not self.problem.control:
            return box
        if not _contains(self.known, box):
            self._widen(box)
        return min(box[0], self.known[0]), min(box[1], self.known[1])

    def accepts(self, x1: int, x2: int, stage: Stage = FIRST_STAGE) -> bool:
        if not _contains(self.known, (x1, x2)):
            if x2 >= self.always_accept_from:
                return True
            if self._ends_in_window or self._surely_disposes(min(x1, _FAR), min(x2, _FAR)):
                return False
        return super().accepts(x1, x2, stage)

    @cached_property
    def always_accept_from(self) -> float:
        fluid, alpha = Fluid(self.problem), self.problem.alpha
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
        return problem.profit_of(found.solved.gain) if found else None

    def _widen(self, box: Box) -> None:
        if any(_contains(box, refused) for refused in self._refused):
            return
        for growth in (_WIDENING, 1):
            n1, n2 = (
                n if x <= n else max(x, int(growth * n))
                for x, n in zip(box, self.known, strict=True)
            )
            found = _searched(self.problem, self.goal.covering((n1, n2)))
            if found and _contains(found.window, box):
                self.window = found.actions
                return
        self._refused.append(box)

    @property
    def _ends_in_window(self) -> bool:
        """Whether the window's border takes no return and no order, and none is wanted far out."""
        fluid = Fluid(self.problem)
        border = self.window[..., -1, :], self.window[..., -1]
        is_quiet = not any((side & (ACCEPT | ORDER)).any() for side in border)
        return is_quiet and fluid.floors.top < fluid.salvage and self._surely_disposes(_FAR, 0)

    def _surely_disposes(self, x1: int, x2: int) -> bool:
        """Whether the return would wait too long, for the line or for a buyer, to beat disposal."""
        problem, fluid = self.problem, Fluid(self.problem)
        p, alpha, demand = problem.params, problem.alpha, fluid.event("demand")
        if fluid.floors.top > fluid.salvage:
            return False
        best = max(demand.reward, fluid.salvage)
        if x2 and Marginals(problem).return_cap(x2 - 1, serviceable=best) <= fluid.salvage:
            return True
        # It is held at the lower of the two costs at least, until x1 other units are sold.
        holding = min(p.serviceable_holding_cost, p.return_holding_cost)
        if not alpha:
            return demand.reward - holding * x1 / demand.rate <= fluid.salvage
        unsold = alpha / (demand.clock_rate + alpha) / demand.batch
        discount = math.exp(x1 * math.log1p(-unsold)) if unsold < 1 else float(x1 == 0)
        return demand.reward * discount - holding * (1 - discount) / alpha <= fluid.salvage


def _searched(problem: Problem, goal: Goal) -> Found | None:
    """The proved answer, if it is within the usual budget."""
    layers = Layers(problem)
    budget = Budget(layers, MOST_WORK)
    if not budget.allows(goal.cover):
        return None
    try:
        found = Search(layers, Monitor(goal.accuracy), goal, budget).run(may_give_up=True)
    except OutOfReachError:
        return None
    return found if found.is_exact else None


def _contains(box: Box, state: Box) -> bool:
    return state[0] <= box[0] and state[1] <= box[1]
