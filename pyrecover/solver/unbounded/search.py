"""The search for a box on which the unbounded problem is proved. docs/model.md describes it.

1. Solve a small first box.
2. Grow it until the profit, and the rule on the operating range, are proved.
3. If the whole curves are wanted, and the fluid model puts them within reach, grow it until
   it holds them too. Whatever step 2 has proved is kept.
"""

import dataclasses
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from pyrecover.model.decisions import ACCEPT, MANUFACTURE
from pyrecover.model.marginals import Marginals, Slopes
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.engines.boxes import contains, resized, shape_of
from pyrecover.solver.engines.paper.truncated import BoxSolution, Truncated
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.native import native
from pyrecover.solver.unbounded import sizing
from pyrecover.solver.unbounded.curves import BORDER, Curves
from pyrecover.solver.unbounded.fluid import Fluid
from pyrecover.solver.unbounded.goals import LEAST_WINDOW, Aim, Goals, bits_on_sides
from pyrecover.solver.unbounded.proof import UpperModel
from pyrecover.solver.unbounded.slopes import (
    CAPS,
    highest,
    inner_worth,
    lowest,
    modest_slopes,
    outer_worth,
    upper_slopes,
)
from pyrecover.solver.unbounded.starts import first_rule, first_values, rule_of
from pyrecover.solver.unbounded.window import Stop, Unbounded, Window, accuracy_for, allowed_gap

__all__ = ["LEAST_WINDOW", "Unbounded", "solve_unbounded"]

# A proof is tried once each side has this share of its margin. Margins err on the safe side.
_ENOUGH_MARGIN = 0.75
# A side grows at least by the first factor, so that few boxes are solved. While a small box is all
# there is to go by, it grows at most by the second.
_LEAST_GROWTH, _MOST_GROWTH = 1.4, 6.0
_QUEUE_ROOM = 1.1  # the threshold may lie this much above the limit of a simple queue
_TRUSTED_STATES = 60_000  # a box this large is trusted when it says that a goal is out of reach
_SMALL_BOX = 30_000  # states: only here are the caps tried as slopes, since they cost many steps

_Goal = Callable[[BoxSolution], Aim]


def solve_unbounded(
    problem: Problem,
    monitor: Monitor,
    cover: Box = LEAST_WINDOW,
    start: Floats | None = None,
    *,
    whole_curves: bool = True,
    least_budget: int = 0,
    whole_rule: Actions | None = None,
) -> Unbounded:
    """Prove the profit, and the rule on a window, as far as that is within reach.

    Args:
        problem: The problem.
        monitor: The tolerance and the limits of the run.
        cover: States that the window should hold, beside the operating range.
        start: Relative values to start from, on any box.
        whole_curves: Whether the window should hold the curves too.
        least_budget: A number of states that may be solved for, whatever the usual limits.
        whole_rule: The actions of an earlier window, outside which all returns are disposed of.
    """
    search = _Search(problem, monitor, cover, start, least_budget, whole_rule)
    answer = search.prove_operating_range()
    if whole_curves and answer.is_exact and not answer.holds_curves:
        answer = search.extend_to_curves(answer)
    if search.best_high < answer.high:
        answer = dataclasses.replace(answer, high=search.best_high)
    return answer


class _Search:
    def __init__(
        self,
        problem: Problem,
        monitor: Monitor,
        cover: Box,
        start: Floats | None,
        least_budget: int,
        whole_rule: Actions | None,
    ) -> None:
        self.problem, self.monitor = problem, monitor
        self.start, self.whole_rule = start, whole_rule
        self.marginals, self.fluid = Marginals(problem), Fluid(problem)
        self.curves = Curves(self.marginals)
        self.margins = sizing.Margins(self.curves, accuracy_for(monitor.tol), monitor.tol)
        cover = (cover[0], 0) if self.problem.has_one_row else cover
        self.goals = Goals(self.curves, self.fluid, self.margins, cover, monitor.tol)
        if whole_rule is not None:
            self.goals.accepting = native.coupled_size(np.ascontiguousarray(whole_rule))
        self.least_budget = least_budget
        self.budget = sizing.budget(self.marginals.has_free_stock, least_budget)
        #: The slopes to use, unless a solved box shows that lower ones will do.
        self.worth = Slopes(self.fluid.serviceable_worth, self.fluid.return_worth)
        self.best_high = math.inf
        self.upper: UpperModel

    def prove_operating_range(self) -> Unbounded:
        self._solve_first_box()
        may_pile_up = self.curves.always_accept_from < math.inf
        trusted_states = _TRUSTED_STATES if may_pile_up else math.inf
        if answer := self._grow_towards(self.goals.operating_range, trusted_states):
            answer.holds_range = True
            return answer
        goal = self.goals.profit
        answer = (
            self._attempt(goal, goal(self.upper.solved))[1]
            or self._grow_towards(goal, math.inf)
            or self._best_unproved()
        )
        return dataclasses.replace(answer, stop=self._reason())

    def extend_to_curves(self, proved: Unbounded) -> Unbounded:
        if not self.curves.surely_end:
            # A range that is tall already must not leave the curves without columns.
            room = _MOST_GROWTH * self.upper.solved.values.size
            # Past these two stocks nothing changes, so a box that holds them is sure to do.
            rows = max(self.upper.solved.box[1], self.curves.always_accept_from)
            if (
                sure := _LEAST_GROWTH**2 * self.curves.settled_from * rows
            ) <= sizing.MOST_COUPLED_STATES:
                room = max(room, sure)
            room = min(room, sizing.MOST_COUPLED_STATES)
            self.budget = sizing.budget(True, max(self.least_budget, int(room)))
        far = self._grow_towards(self.goals.whole_curves, 0)
        never_idles = (proved.actions[0] & MANUFACTURE).all()
        if far is None and never_idles and "manufacturing" in self.problem.control:
            self.budget = sizing.budget(True, self.least_budget)
            far = self._grow_towards(self.goals.base_stock, 0)
        if far is None or not self.upper.is_solved:
            return dataclasses.replace(proved, stop=self._reason())
        stop = Stop.DONE if far.holds_curves else Stop.OUT_OF_REACH
        far = dataclasses.replace(far, holds_range=proved.holds_range, stop=stop)
        return far.with_profit_of(proved)  # the rounding of a large box would blur it

    def _solve_first_box(self) -> None:
        box, holds_curves = self.goals.first_box()
        slopes = modest_slopes(self.marginals) if holds_curves else self.worth
        model = self._model(box, slopes)
        start = first_values(model, box, self.monitor) if self.start is None else self.start
        self.upper = self._solve(resized(start, box), model)

    def _grow_towards(self, goal: _Goal, trusted_states: float) -> Unbounded | None:
        """Grow the box until it meets `goal`. None if that turns out to be too far."""
        while True:
            solved = self.upper.solved
            aim = goal(solved)
            enough, box = self._boxes_for(aim)
            if is_tried := contains(solved.box, enough):
                window, answer = self._attempt(goal, aim)
                if answer:
                    return answer
                enough = self._after_failure(window, enough)
            n1, n2 = (
                side if side >= least else max(full, int(_LEAST_GROWTH * side) + 1)
                for side, least, full in zip(solved.box, enough, box, strict=True)
            )
            box = max(n1, box[0]), max(n2, box[1])
            if (
                not aim.accepting
                and max(solved.box[1], self.goals.cover[1]) < self.last_row < box[1]
            ):
                box = self._box_under_threshold(aim, box)
            step = self._next_box(box, aim, solved.values.size >= trusted_states)
            if step is None:
                # Margins err on the safe side, so the box in hand may do all the same.
                may_do = not is_tried and contains(solved.box, aim.corner)
                return self._attempt(goal, aim)[1] if may_do else None
            self._solve_larger(step, aim.accepting)

    def _attempt(self, goal: _Goal, aim: Aim) -> tuple[Window, Unbounded | None]:
        """The proof on the box in hand, and its answer if that meets `goal`."""
        upper = self._with_sound_slopes()
        corner = aim.corner if upper is self.upper else goal(upper.solved).corner
        window = Window(upper, corner, self.monitor.tol)
        if window.needs_columns or window.needs_rows:
            return window, None
        self.goals.cover = corner
        return window, window.answer(self.curves, self.goals.curve_corner(upper.solved))

    def _boxes_for(self, aim: Aim) -> tuple[Box, Box]:
        """The least box on which to try a proof, and the one on which it should succeed."""
        right, top = bits_on_sides(self.upper.solved.actions, aim.corner)
        if aim.accepting:
            right, top = right & ~ACCEPT, top & ~ACCEPT
        margins = self.margins.around(aim.corner, right, top)
        if self.problem.has_one_row:
            margins = margins[0], 0
        enough, full = (
            (aim.corner[0] + int(share * margins[0]), aim.corner[1] + int(share * margins[1]))
            for share in (_ENOUGH_MARGIN, 1)
        )
        return enough, full

    def _box_under_threshold(self, aim: Aim, box: Box) -> Box:
        """No rows are needed above the threshold, and fewer returns need fewer columns."""
        rows = int(self.last_row)
        columns = self._boxes_for(Aim((aim.corner[0], min(aim.corner[1], rows))))[1][0]
        return min(box[0], max(columns, self.upper.solved.box[0])), rows

    @cached_property
    def last_row(self) -> float:
        """A row in which every return should be disposed of."""
        limit = self.fluid.most_returns if self.curves.surely_end else math.inf
        return math.ceil(_QUEUE_ROOM * limit) + BORDER if limit < math.inf else limit

    def _after_failure(self, window: Window, enough: Box) -> Box:
        """The least box for the next proof: larger on each side that disturbed this one."""
        n1, n2 = self.upper.solved.box
        # Trouble on top spills over to the right side, so a flat box gets its rows first.
        needs_columns = window.needs_columns and not (window.needs_rows and 0 < 2 * n2 < n1)
        return (n1 + 1 if needs_columns else enough[0], n2 + 1 if window.needs_rows else enough[1])

    def _next_box(self, box: Box, aim: Aim, is_trusted: bool) -> Box | None:
        """`box`, or an affordable step towards it. None if the search should stop."""
        solved = self.upper.solved
        coupled = aim.accepting or sizing.coupled_after_growth(solved.actions)
        if self.monitor.iterations_left <= 0:
            return None
        if is_trusted and not sizing.is_affordable(box, coupled, self.budget):
            return None
        for growth in (math.inf,) if aim.accepting else (_MOST_GROWTH, _LEAST_GROWTH):
            n1, n2 = (
                side if side <= _LEAST_GROWTH * growth * (old + 1) else int(growth * (old + 1))
                for side, old in zip(box, solved.box, strict=True)
            )
            if sizing.is_affordable((n1, n2), coupled, self.budget):
                return n1, n2
        return None

    def _solve_larger(self, box: Box, accepting: Box | None) -> None:
        solved = self.upper.solved
        slopes = modest_slopes(self.marginals) if accepting else self.worth
        model = self._model(box, lowest(slopes, outer_worth(self.marginals, solved.values, box)))
        rule = solved.actions
        if self.start is not None and self.start.size > rule.size:
            rule = rule_of(self.problem, self.start, box)
        if self.whole_rule is not None and self.whole_rule.size > rule.size:
            rule = self.whole_rule
        del self.upper  # and its factorization, before the next is made
        rule = first_rule(rule, box, accepting, self.margins.holds_back)
        self.upper = self._solve(np.zeros(shape_of(box)), model, rule)

    def _model(self, box: Box, wanted: Slopes) -> Truncated:
        return Truncated(self.problem, *upper_slopes(self.marginals, box, wanted))

    def _solve(self, values: Floats, model: Truncated, rule: Actions | None = None) -> UpperModel:
        upper = UpperModel(self.marginals, values, model, self.monitor, rule)
        if max(upper.ring_excess) < self.best_high - upper.solved.high:
            self.best_high = min(self.best_high, upper.high)
        return upper

    def _with_sound_slopes(self) -> UpperModel:
        """Raise a slope that fails the ring check: to a unit's worth inside, then to the cap."""
        best = upper = self.upper
        allowed = allowed_gap(upper, self.monitor.tol)
        # Raising one slope raises the worth inside, so each remedy is tried twice.
        remedies = [None, None] + [CAPS, CAPS] * (upper.solved.values.size <= _SMALL_BOX)
        for remedy in remedies:
            if max(upper.ring_excess) <= allowed or self.monitor.iterations_left <= 0:
                break
            raised = highest(upper.slopes, remedy or inner_worth(upper.solved.values))
            sides = zip(upper.slopes, raised, upper.ring_excess, strict=True)
            slopes = Slopes(*(new if excess > allowed else old for old, new, excess in sides))
            if (model := self._model(upper.solved.box, slopes)) != upper.model:
                upper = self._solve(upper.solved.values.copy(), model)
                best = min(best, upper, key=lambda tried: tried.high)
        return best

    def _best_unproved(self) -> Unbounded:
        """The last box's answer. A raised slope may have led its rule astray, so both are tried."""
        answers = [
            Window(upper, self.goals.profit(upper.solved).corner, self.monitor.tol).answer(
                self.curves, self.goals.curve_corner(upper.solved)
            )
            for upper in dict.fromkeys([self._with_sound_slopes(), self.upper])
        ]
        return max(answers, key=lambda answer: (answer.is_exact, answer.low))

    def _reason(self) -> Stop:
        return Stop.OUT_OF_REACH if self.monitor.iterations_left > 0 else Stop.MAX_ITERATIONS
