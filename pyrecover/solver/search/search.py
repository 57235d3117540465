"""The search for a box on which the unbounded problem is proved. docs/model.md describes it.

1. Solve a first box.
2. Grow it until the profit, and the rule on the operating range, are proved.
3. If the whole curves are wanted, and the fluid model puts them within reach, grow it until
   it holds them too. Whatever step 2 has proved is kept.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from pyrecover.model.decisions import RETURNS
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Box
from pyrecover.solver.engines.boxes import accepting_corner, box_of, contains, shape_of
from pyrecover.solver.engines.interface import BoxSolver, Engine, Start
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.proof.bounds import UpperBound, upper_bound
from pyrecover.solver.proof.ring import excess_at_shelf_limit, last_worth
from pyrecover.solver.search import slopes
from pyrecover.solver.search.goal import Goal
from pyrecover.solver.search.sizing import Aim, Sizing
from pyrecover.solver.search.tuning import Tuning
from pyrecover.solver.search.window import BoxProof, SolvedWindow

# No more than this share of the profit is taken to depend on the rule.
_MOST_AT_STAKE = 0.1

_Aiming = Callable[[BoxSolver], Aim]


class Setup(NamedTuple):
    """An engine, with the sizing and the tuning that suit it."""

    engine: type[Engine]
    sizing: type[Sizing]
    tuning: Tuning

    def goal(self, tol: float, cover: Box = (0, 0), *, wants_curves: bool = False) -> Goal:
        n1, n2 = map(max, cover, self.tuning.least_window)
        return Goal(tol, self.tuning, (n1, n2), self.tuning.unaided_work, wants_curves)

    def search(
        self, engine: Engine, goal: Goal, monitor: Monitor, start: Start | None = None
    ) -> "Search":
        return Search(self.sizing(engine, goal), monitor, start or Start())


class OutOfReachError(Exception):
    """The goal takes more work than is allowed, and the caller has another way."""


class Search:
    def __init__(self, sizing: Sizing, monitor: Monitor, start: Start) -> None:
        self.sizing, self._monitor, self._start = sizing, monitor, start
        self._engine, self._tuning = sizing.engine, sizing.tuning
        self._work = sizing.goal.work
        if sizing.fluid.is_open_ended:
            self._work = min(self._work, self._tuning.open_ended_work)
        self._best_high = math.inf
        self._is_rough = False
        self.solver: BoxSolver

    def run(self) -> SolvedWindow:
        """Prove the profit, and the rule on a window, as far as that is within reach."""
        found = self._prove_operating_range()
        if self.sizing.goal.wants_curves and found.is_exact and not found.holds_curves:
            found = self._extend_to_curves(found)
        low, high = found.low, min(found.high, self._best_high)
        if not found.is_exact:
            crude_low, crude_high = self._engine.fluid.crude_bounds()
            low, high = max(low, crude_low), min(high, crude_high)
        return replace(found, low=low, high=high, is_stopped=self._monitor.iterations_left <= 0)

    def _prove_operating_range(self) -> SolvedWindow:
        sizing = self.sizing
        self._solve_first_box()
        may_pile_up = sizing.curves.always_accept_from < math.inf
        trusted = (
            0 if sizing.goal.gives_up else self._tuning.trusted_states if may_pile_up else math.inf
        )
        if found := self._grow_towards(sizing.proof, trusted):
            usage, (n1, n2) = found.usage, found.window
            reaches = zip(usage.tails if usage else (), (n1, n2), found.is_settled, strict=False)
            is_short = any(t.is_growing and t.end > n and not settled for t, n, settled in reaches)
            return replace(found, holds_range=not is_short)
        if sizing.goal.gives_up and self._monitor.iterations_left > 0:
            raise OutOfReachError
        self._finish()
        attempt = self._attempt(sizing.profit)
        if attempt.succeeds:
            return self._found(attempt)
        return self._grow_towards(sizing.profit, math.inf) or self._best_unproved()

    def _extend_to_curves(self, proved: SolvedWindow) -> SolvedWindow:
        sizing, tuning = self.sizing, self._tuning
        if not tuning.promises_curves:
            self._work = max(
                tuning.curves_work, tuning.scrap_curves_work * bool(sizing.problem.instants)
            )
        if not sizing.curves.surely_end:
            # A range that is tall already must not leave the curves without columns. And past these
            # two stocks nothing changes, so a box that holds them is sure to do.
            rows = max(self.solver.box[1], sizing.curves.always_accept_from)
            sure = tuning.least_growth**2 * sizing.curves.settled_from * rows
            room = max(
                tuning.most_growth * self.solver.values.size, sure * (sure <= self._work) or 0
            )
            self._work = min(max(room, tuning.open_ended_work), self._work)
        far = self._grow_towards(sizing.whole_curves, 0, keeps_usage=False)
        if far is None and sizing.lacks_base_stock(proved.solver, proved.window):
            self._work = min(tuning.open_ended_work, tuning.curves_work)
            far = self._grow_towards(sizing.base_stock, 0, keeps_usage=False)
        if far is None or not self.solver.is_finished or not contains(far.window, sizing.cover):
            return proved
        return far.with_profit_of(proved)  # the rounding of a large box would blur it

    def _solve_first_box(self) -> None:
        start, sizing = self._start, self.sizing
        if start.slopes and start.values is not None:
            box, wanted = box_of(start.values), start.slopes
        else:
            box, holds_curves = sizing.first_box()
            wanted = (
                slopes.modest_slopes(self._engine.marginals)
                if holds_curves
                else sizing.fluid.prices
            )
            box = self._affordable(sizing.possible((1, 0)), box, None)
        if start.actions is not None and not start.slopes:
            sizing.accepting = accepting_corner(start.actions)
        edges = self._edges(box, wanted)
        self._solve(self._engine.first_solver(box, edges, start, self._monitor), not start.slopes)

    def _grow_towards(
        self, aiming: _Aiming, trusted_states: float, *, keeps_usage: bool = True
    ) -> SolvedWindow | None:
        """Grow the box until it meets its aim. None if that turns out to be too far."""
        sizing, tuning, failures = self.sizing, self._tuning, 0
        while True:
            solver, attempt = self.solver, None
            # At a loose `tol` sizes are rough, and a proof costs far less than a larger box.
            if aiming == sizing.proof and sizing.is_for_profit_alone and not self._is_rough:
                attempt = BoxProof(sizing, self._with_sound_slopes(), (0, 0))
                aim = Aim((0, 0), solver.box, solver.box)
                if not attempt.succeeds and not (sized := aiming(solver)).is_rough:
                    aim = sized._replace(least=solver.box)
            else:
                aim = aiming(solver)
                if sizing.goal.may_loosen and self._work_of(aim.box, aim) > tuning.cheap_work:
                    sizing.goal = sizing.goal.loosened()
                    continue
                if contains(solver.box, aim.least) and not aim.is_rough:
                    if self._is_rough:
                        self._finish()
                        continue
                    attempt = self._attempt(aiming, aim)
            least = aim.least
            if attempt:
                if attempt.succeeds:
                    return self._found(attempt, keeps_usage=keeps_usage)
                least, failures = self._after_failure(attempt, least), failures + 1
            growth = min(tuning.least_growth ** max(failures, 1), tuning.blind_growth)
            box = self._next_box(least, aim, growth, solver.values.size >= trusted_states)
            if box is not None:
                self.move_to(box, aim)
                continue
            # Margins err on the safe side, so the box in hand may do all the same.
            if attempt or aim.is_rough or not contains(solver.box, aim.corner):
                return None
            self._finish()
            attempt = self._attempt(aiming)
            return self._found(attempt, keeps_usage=keeps_usage) if attempt.succeeds else None

    def _attempt(self, aiming: _Aiming, aim: Aim | None = None) -> BoxProof:
        """The proof on the box in hand. `aim` is that for its solver as it stands."""
        upper = self._with_sound_slopes()
        if aim is None or upper.solver is not self.solver:
            aim = aiming(upper.solver)
        return BoxProof(self.sizing, upper, aim.corner)

    def _found(self, attempt: BoxProof, *, keeps_usage: bool = True) -> SolvedWindow:
        if attempt.succeeds and contains(attempt.wanted, self.sizing.cover):
            self.sizing.cover = attempt.wanted
        return attempt.found(self.sizing.usage_to_keep(attempt.ruling) if keeps_usage else None)

    def _after_failure(self, attempt: BoxProof, least: Box) -> Box:
        """The least box for the next proof: larger on each side that spoilt this one."""
        (n1, n2), (right, top) = self.solver.box, attempt.sides_at_fault()
        limit = self._engine.problem.limits[0]
        if right and limit and excess_at_shelf_limit(self._engine, self.solver):
            return limit, least[1]
        # Trouble on top spills over to the right side, so a flat box gets its rows first.
        right = right and not (
            top and 0 < 2 * n2 < n1 and self.sizing.possible((0, n2 + 1))[1] > n2
        )
        return n1 + 1 if right else least[0], n2 + 1 if top else least[1]

    def _next_box(self, least: Box, aim: Aim, growth: float, is_trusted: bool) -> Box | None:
        """The next box, or an affordable step towards it. None if the search should stop."""
        tuning, old = self._tuning, self.solver.box
        n1, n2 = (
            max(side, wanted) if side >= need else max(wanted, need, growth * side + 1)
            for side, need, wanted in zip(old, least, aim.box, strict=True)
        )
        box = self.sizing.possible((n1, n2))
        if self._monitor.iterations_left <= 0 or (
            is_trusted and self._work_of(box, aim) > self._work
        ):
            return None
        if not aim.accepting:
            furthest = (tuning.most_growth * (side + 1) for side in old)
            n1, n2 = (
                side if side <= tuning.least_growth * most else int(most)
                for side, most in zip(box, furthest, strict=True)
            )
            box = n1, n2
        step = self._affordable(old, box, aim)
        gained = math.prod(shape_of(step)) / math.prod(shape_of(old))
        return step if step != old and (step == box or gained >= tuning.least_growth) else None

    def _affordable(self, least: Box, box: Box, aim: Aim | None) -> Box:
        """`box`, or the largest on the way there from `least` that the work allows."""
        while box != least and self._work_of(box, aim) > self._work:
            n1, n2 = (a + (b - a) * 7 // 8 for a, b in zip(least, box, strict=True))
            box = n1, n2
        return box

    def _work_of(self, box: Box, aim: Aim | None) -> float:
        if aim is None:
            return self._engine.work(box)
        return self._engine.work(box, aim.accepting or _accepting_after_growth(self.solver))

    def move_to(self, box: Box, aim: Aim) -> None:
        """Solve another box, starting from the one in hand."""
        engine, old = self._engine, self.solver
        most = slopes.modest_slopes(engine.marginals) if aim.accepting else engine.fluid.prices
        worth = slopes.outer_worth(engine.marginals, old, box, self._tuning)
        wanted = slopes.lowest(most, worth)
        if self.sizing.goal.is_loose and box[1] < old.box[1]:
            # The last box shows what the ring check will ask of this top.
            asked = float(last_worth(old.values_after(None), RETURNS, box[1]).max())
            wanted = Slopes(wanted.right, min(asked, slopes.highest_slopes(engine.fluid, box).top))
        edges = self._edges(box, wanted)
        self._solve(engine.next_solver(old, box, edges, aim.accepting, self._start), aim.is_rough)

    def _edges(self, box: Box, wanted: Slopes) -> Slopes:
        marginals = self._engine.marginals
        if wanted.right <= marginals.held.right and self._tuning.small_states:
            wanted = Slopes(
                math.inf, wanted.top
            )  # no unit is worth that little, but the cap nearly
        return slopes.upper_slopes(marginals, box, wanted)

    def _solve(self, solver: BoxSolver, is_rough: bool) -> None:
        self.solver = solver
        accuracy = self.sizing.goal.step_accuracy
        self._is_rough = is_rough and self._rough_accuracy > accuracy
        solver.run(self._rough_accuracy if self._is_rough else accuracy)

    @cached_property
    def _rough_accuracy(self) -> float:
        """At high volume any rule earns nearly all the profit, so this is a share of the rest."""
        if not self._tuning.rough_accuracy:
            return 0.0
        fluid, problem = self._engine.fluid, self._engine.problem
        stock = fluid.base_stock + problem.params.purchase_lot + self._tuning.least_window[0]
        at_stake = stock * fluid.holding_costs(fluid.prices).right
        share = at_stake / (problem.gain_scale(fluid.crude_bounds()[1]) or math.inf)
        return self._tuning.rough_accuracy * min(share, _MOST_AT_STAKE)

    def _finish(self) -> None:
        if self._is_rough:
            self._solve(self.solver, is_rough=False)

    def _bounded(self, solver: BoxSolver) -> UpperBound:
        upper = upper_bound(self._engine, solver)
        self._best_high = min(self._best_high, upper.high)
        return upper

    def _with_sound_slopes(self) -> UpperBound:
        """Raise a slope that fails the ring check: to a unit's worth inside, then to the cap."""
        engine, goal, box = self._engine, self.sizing.goal, self.solver.box
        best = upper = self._bounded(self.solver)
        allowed = goal.edge_gap(engine.problem, self.solver.gain) / 2
        # Raising one slope raises the worth inside, so each remedy is tried twice.
        is_small = self.solver.values.size <= self._tuning.small_states
        for to_caps in (False, False, *[True, True] * is_small):
            if max(upper.excess) <= allowed or self._monitor.iterations_left <= 0:
                break
            old, raised = upper.solver.slopes, slopes.CAPS
            assert old
            if not to_caps:
                worth = slopes.inner_worth(upper.solver, box, self._tuning)
                raised = slopes.lowest(worth, slopes.highest_slopes(engine.fluid, box))
            # A rise that is too small to remove the excess is not worth a solve.
            rate = sum(event.rate * event.stages for event in engine.problem.events)
            sides = zip(old, raised, upper.excess, strict=True)
            wanted = Slopes(
                *(new if allowed < over < rate * (new - x) else x for x, new, over in sides)
            )
            if (edges := slopes.upper_slopes(engine.marginals, box, wanted)) != old:
                solver = upper.solver.with_slopes(edges)
                solver.run(goal.step_accuracy)
                upper = self._bounded(solver)
                best = min(best, upper, key=lambda tried: tried.high)
        return best

    def _best_unproved(self) -> SolvedWindow:
        """The last box's answer. A raised slope may have led its rule astray, so both are tried."""
        self._finish()
        uppers = [self._with_sound_slopes()]
        if uppers[0].solver is not self.solver:
            uppers.append(self._bounded(self.solver))
        attempts = (BoxProof(self.sizing, x, self.sizing.profit(x.solver).corner) for x in uppers)
        return max(map(self._found, attempts), key=lambda found: (found.is_exact, found.low))


def _accepting_after_growth(solver: BoxSolver) -> tuple[float, float]:
    """The corner of the accept region in a larger box. Along a side that it nearly fills, it will
    grow with the box."""
    sides = zip(accepting_corner(solver.actions), solver.box, strict=True)
    x1, x2 = (math.inf if end > side * 4 // 5 else end for end, side in sides)
    return x1, x2
