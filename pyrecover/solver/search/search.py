"""The search itself: solve a box, try the proof, and enlarge the box until the proof succeeds.

1. Solve a first box by policy iteration.
2. Enlarge it until the profit, and the policy on the operating range, are proved. After a failed
   proof, the side that caused the failure grows.
3. If the whole switching curves are wanted, and the fluid model puts them within reach, enlarge it
   until it holds them too. The profit stays that of step 2.

Each box starts from the policy of the one before it.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from pyrecover.model.decisions import RETURNS
from pyrecover.model.marginals import Slopes
from pyrecover.model.problem import Box
from pyrecover.solver import proof as bounds
from pyrecover.solver.engines import BoxSolver, Engine
from pyrecover.solver.engines.boxes import accepting_corner, box_of, contains, shape_of
from pyrecover.solver.engines.interface import Start
from pyrecover.solver.engines.layered.engine import LayeredEngine
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.search import slopes
from pyrecover.solver.search.by_formula import FormulaSizing
from pyrecover.solver.search.by_tails import TailSizing
from pyrecover.solver.search.goal import USUAL_ACCURACY, Goal
from pyrecover.solver.search.result import BoxProof, SearchResult
from pyrecover.solver.search.sizing import BLIND_GROWTH, LEAST_GROWTH, Sizing, Target

# A box of more work than this is solved only as closely as `tol` asks.
_CHEAP_WORK = 25_000
# The limit on work where more stock may be better without end, so that no box need be enough.
_OPEN_ENDED_WORK = 200_000
# The limits on work for curves that are not promised: usually, and if stock may be given up. In
# that case the curves are what the user is after.
_CURVES_WORK, _SCRAPPING_CURVES_WORK = 15_000, 100_000
# If only the profit is proved, the bounds may be this share of `tol` apart. The certificate widens
# them by nearly all the rest.
_GAP_SHARE = 0.79
# A side grows by at most this factor a step, since a small box misjudges how far stock goes.
_MOST_GROWTH = 6
# A slope is raised only if it can rise by this share of what its excess seems to call for.
_LEAST_RISE = 0.25
# A box that only serves to size the next is solved to this share of the cost of holding stock, or
# of a tenth of the profit if that is less.
_ROUGH_SHARE, _MOST_AT_STAKE = 0.3, 0.1


_Sizer = Callable[[BoxSolver], Target]


class OutOfReachError(Exception):
    """The goal takes more work than is allowed, and the caller has another way.

    Its argument is an estimate of the work that the goal would take.
    """


def sizing_for(engine: Engine, goal: Goal) -> Sizing:
    """The estimates of size that suit `engine`."""
    return (TailSizing if isinstance(engine, LayeredEngine) else FormulaSizing)(engine, goal)


class Search:
    """One search. `solver` is the last box that it solved."""

    solver: BoxSolver

    def __init__(self, engine: Engine, goal: Goal, monitor: Monitor) -> None:
        self.sizing, self._engine, self._monitor = sizing_for(engine, goal), engine, monitor
        self._work = min(goal.work, _OPEN_ENDED_WORK) if engine.fluid.is_open_ended else goal.work
        self._is_layered = isinstance(engine, LayeredEngine)
        self._least_high, self._work_wanted, self._is_rough = math.inf, 0.0, False

    def run(self, start: Start | None = None) -> SearchResult:
        """Prove the profit, and the policy on a window, as far as that is within reach.

        Raises:
            OutOfReachError: If the goal cannot be met, and it has a fallback.
        """
        self._solve_first_box(start)
        result = self._prove_operating_range()
        if self.sizing.goal.wants_curves and result.is_exact and not result.holds_curves:
            result = self._extend_to_curves(result)
        result.high = min(result.high, self._least_high)
        if not result.is_exact:
            low, high = self._engine.fluid.crude_bounds()
            result.low, result.high = max(result.low, low), min(result.high, high)
        result.is_stopped = self._monitor.iterations_left <= 0
        return result

    def move_to(self, box: Box, accepting: Box | None = None, *, is_rough: bool = False) -> None:
        """Solve another box, starting from the one in hand."""
        engine, old = self._engine, self.solver
        most = engine.marginals.costs if accepting else engine.fluid.prices
        wanted = slopes.measured_slopes(old, box, most, engine.marginals)
        if self.sizing.goal.is_for_profit and box[1] < old.box[1]:
            # The larger box shows what the boundary check will ask of the new top.
            asked = float(bounds.marginal_values(old.values_after(None), RETURNS, box[1]).max())
            wanted = Slopes(wanted.right, min(asked, slopes.highest_slopes(engine.fluid, box).top))
        edges = slopes.upper_slopes(engine.marginals, box, wanted)
        self._solve(engine.next_solver(old, box, edges, accepting), is_rough)

    def _solve_first_box(self, start: Start | None) -> None:
        engine = self._engine
        if start:
            box, wanted = box_of(start.values), start.slopes
        else:
            box, holds_curves = self.sizing.first_box()
            wanted = engine.marginals.costs if holds_curves else engine.fluid.prices
            box = self._affordable(self.sizing.possible(1, 0), box, None)
        edges = slopes.upper_slopes(engine.marginals, box, wanted)
        self._solve(engine.first_solver(box, edges, start, self._monitor), is_rough=not start)

    def _prove_operating_range(self) -> SearchResult:
        sizing = self.sizing
        # The range of a stock that grows without limit is known, so no box on the way would do.
        gives_up = sizing.goal.has_fallback or (not self._is_layered and any(sizing.fluid.growth))
        if proof := self._grow(sizing.first_target, gives_up=gives_up):
            result = self._result(proof)
            tails = result.occupation.tails if result.occupation else ()
            sides = zip(tails, result.window, result.is_settled, strict=False)
            result.holds_range = all(not t.is_growing or t.end <= n or end for t, n, end in sides)
            return result
        if sizing.goal.has_fallback and self._monitor.iterations_left > 0:
            raise OutOfReachError(self._work_wanted)
        # The operating range is out of reach, but the profit alone may not be.
        proof = self._prove(sizing.smallest_target)
        if not proof.succeeds:
            proof = self._grow(sizing.smallest_target, gives_up=False)
        return self._result(proof or self._prove(sizing.smallest_target))

    def _extend_to_curves(self, proved: SearchResult) -> SearchResult:
        sizing, curves = self.sizing, self.sizing.curves
        if not sizing.goal.tuning.promises_curves:
            self._work = _SCRAPPING_CURVES_WORK if sizing.problem.instants else _CURVES_WORK
        limit = self._work
        if not curves.surely_end:
            # The curves may have no end, so spend little on them. But nothing changes past
            # `settled_from` and `always_accept_from`, so a box that holds those is sure to do.
            rows = max(self.solver.box[1], curves.always_accept_from)
            sure = LEAST_GROWTH**2 * curves.settled_from * rows
            room = _MOST_GROWTH * self.solver.values.size
            self._work = min(max(room, sure if sure <= limit else 0, _OPEN_ENDED_WORK), limit)
        proof = self._grow(sizing.whole_curves)
        if proof is None and sizing.base_stock_in(proved.solver) > proved.window[0]:
            self._work = min(_OPEN_ENDED_WORK, limit)
            proof = self._grow(sizing.base_stock)
        if proof is None or not self.solver.is_finished:
            return proved
        far = SearchResult(proof, None)
        if not contains(far.window, sizing.cover):
            return proved
        # Keep the profit of the smaller box, which has less rounding error.
        far.low, far.high = max(far.low, proved.low), min(far.high, proved.high)
        far.gain, far.span, far.range_solver = proved.gain, proved.span, proved.solver
        far.occupation, far.holds_range = proved.occupation, proved.holds_range
        return far

    def _grow(self, target_for: _Sizer, *, gives_up: bool = True) -> BoxProof | None:
        """Enlarge the box until its proof succeeds. Returns None if that takes too much work.

        With `gives_up` it stops as soon as a target is too large, and otherwise goes as far as the
        work allows.
        """
        failures = 0
        while True:
            target, proof = self._examine(target_for)
            least = target.least
            if proof and proof.succeeds:
                return proof
            if proof:
                least, failures = self._after_failure(proof, least), failures + 1
            growth = min(LEAST_GROWTH ** max(failures, 1), BLIND_GROWTH)
            box = self._next_box(least, target, growth, gives_up)
            if box is None:
                break
            self.move_to(box, target.accepting, is_rough=target.is_exploring)
        if proof or target.is_exploring or not contains(self.solver.box, target.window):
            return None
        # Margins err on the safe side, so the box in hand may do all the same.
        proof = self._prove(target_for)
        return proof if proof.succeeds else None

    def _examine(self, target_for: _Sizer) -> tuple[Target, BoxProof | None]:
        """The target that the box in hand suggests, and its proof if that is worth trying."""
        sizing, goal, box = self.sizing, self.sizing.goal, self.solver.box
        is_profit_enough = goal.is_for_profit and not any(goal.cover)
        if is_profit_enough and target_for == sizing.first_target and not self._is_rough:
            # Sizes for the profit alone are crude, and a proof costs far less than a larger box.
            proof = self._prove_profit()
            target = None if proof.succeeds else target_for(self.solver)
            wanted = target.box if target and not target.is_exploring else box
            return Target((0, 0), box, wanted), proof
        target = target_for(self.solver)
        may_relax = goal.tol > USUAL_ACCURACY and not goal.is_for_profit
        if may_relax and self._work_of(target.box, target) > _CHEAP_WORK:
            sizing.goal = replace(goal, is_for_profit=True)
            return self._examine(target_for)
        if target.is_exploring or not contains(box, target.least):
            return target, None
        if self._is_rough:
            self._solve(self.solver, is_rough=False)
            return self._examine(target_for)
        return target, self._prove(target_for, target)

    def _prove(self, target_for: _Sizer, target: Target | None = None) -> BoxProof:
        """The proof for a window. `target` is that of the solver in hand, if it is known."""
        if self._is_rough:
            self._solve(self.solver, is_rough=False)
        allowed = self.sizing.goal.boundary_gap(self._engine.problem, self.solver.gain)
        upper = self._with_higher_slopes(self._upper_bound(self.solver), allowed / 2)
        if target is None or upper.solver is not self.solver:
            target = target_for(upper.solver)
        lower = bounds.lower_bound(self._engine, upper.solver, upper.high, allowed / 4)
        return BoxProof(self.sizing, upper.solver, (upper, lower), target.window, allowed)

    def _prove_profit(self) -> BoxProof:
        """The proof of the profit alone, for which each bound may use a policy of its own."""
        engine, goal, solver = self._engine, self.sizing.goal, self.solver
        allowed = _GAP_SHARE * goal.tol * engine.problem.gain_scale(solver.gain)
        upper = self._upper_bound(solver)
        lower = bounds.lower_bound(engine, solver, upper.high, allowed / 8)
        upper = self._with_higher_slopes(upper, max(allowed - solver.high + lower.low, allowed / 3))
        if upper.high - solver.gain < allowed < upper.high - lower.low < math.inf:
            # The policy exploits the slopes. One that is chosen for the lower slopes does not.
            careful = solver.with_slopes(lower.slopes)
            careful.run(goal.iteration_accuracy)
            other = bounds.lower_bound(engine, careful, upper.high, allowed / 8)
            if other.low > lower.low:
                lower = other._replace(slopes=lower.slopes, errors=lower.errors)
        return BoxProof(self.sizing, solver, (upper, lower), (0, 0), allowed)

    def _result(self, proof: BoxProof) -> SearchResult:
        sizing = self.sizing
        if proof.succeeds and contains(proof.wanted, sizing.cover):
            sizing.cover = proof.wanted
        # The paper's engine can measure the occupation cheaply later, if anyone asks for it.
        occupation = sizing.occupation(proof.lower.solver) if self._is_layered else None
        return SearchResult(proof, occupation)

    def _after_failure(self, proof: BoxProof, least: Box) -> Box:
        """The least box for the next proof, which is larger on each side that spoilt this one."""
        (n1, n2), (right, top) = self.solver.box, proof.short_sides()
        limit = self._engine.problem.limits[0]
        if right and limit and bounds.excess_at_shelf_limit(self._engine, self.solver) > 0:
            return limit, least[1]  # the limit raises the upper bound until the box reaches it
        return n1 + 1 if right else least[0], n2 + 1 if top else least[1]

    def _next_box(self, least: Box, target: Target, growth: float, gives_up: bool) -> Box | None:
        """The next box, or an affordable step towards it. None if the search should stop."""
        old = self.solver.box
        n1, n2 = box = self.sizing.possible(
            *(
                max(side, wanted) if side >= need else max(wanted, need, growth * side + 1)
                for side, need, wanted in zip(old, least, target.box, strict=True)
            )
        )
        self._work_wanted = self._work_of(box, target)
        if (gives_up and self._work_wanted > self._work) or self._monitor.iterations_left <= 0:
            return None
        if not target.accepting:
            most1, most2 = (_MOST_GROWTH * (side + 1) for side in old)
            n1 = n1 if n1 <= LEAST_GROWTH * most1 else most1
            n2 = n2 if n2 <= LEAST_GROWTH * most2 else most2
        step = self._affordable(old, (n1, n2), target)
        is_worth_it = math.prod(shape_of(step)) >= LEAST_GROWTH * math.prod(shape_of(old))
        return step if step != old and (step == (n1, n2) or is_worth_it) else None

    def _affordable(self, least: Box, box: Box, target: Target | None) -> Box:
        """`box`, or the largest box on the way there from `least` that the work allows."""
        while box != least and self._work_of(box, target) > self._work:
            n1, n2 = (a + (b - a) * 7 // 8 for a, b in zip(least, box, strict=True))
            box = n1, n2
        return box

    def _work_of(self, box: Box, target: Target | None) -> float:
        if target is None or target.accepting:
            return self._engine.work(box, target.accepting if target else None)
        # Along a side that the accepting states nearly fill, they will grow with the box.
        sides = zip(accepting_corner(self.solver.actions), self.solver.box, strict=True)
        x1, x2 = (math.inf if end > side * 4 // 5 else end for end, side in sides)
        return self._engine.work(box, (x1, x2))

    def _solve(self, solver: BoxSolver, is_rough: bool) -> None:
        """Run policy iteration. A rough run only has to show how far stock goes."""
        self.solver, accuracy, rough = solver, self.sizing.goal.iteration_accuracy, 0.0
        if is_rough and self._is_layered:
            # At a high volume any policy earns nearly all the profit, so look at the rest.
            fluid, stock = self._engine.fluid, self.sizing.least_window[0]
            holding = (stock + fluid.usual_stock) * fluid.holding_costs(fluid.prices).right
            share = holding / (solver.problem.gain_scale(fluid.crude_bounds()[1]) or math.inf)
            rough = _ROUGH_SHARE * min(share, _MOST_AT_STAKE)
        self._is_rough = rough > accuracy
        solver.run(max(rough, accuracy))

    def _upper_bound(self, solver: BoxSolver) -> bounds.UpperBound:
        upper = bounds.upper_bound(self._engine, solver)
        self._least_high = min(self._least_high, upper.high)
        return upper

    def _with_higher_slopes(self, upper: bounds.UpperBound, allowed: float) -> bounds.UpperBound:
        """Raise each slope whose excess is above `allowed`, and solve the box again.

        The first attempt raises it by twice what would just remove the excess, since a slope that
        is higher than it needs to be makes the policy push stock over the side. Later attempts go
        up to the marginal value inside the box.
        """
        engine, box, best, p = self._engine, self.solver.box, upper, self._engine.problem.params
        rates = p.demand_rate, p.remanufacturing_rate * p.remanufacturing_stages
        for boldness in (2, math.inf) if self._is_layered else (2, math.inf, math.inf):
            if max(upper.excess) <= allowed or self._monitor.iterations_left <= 0:
                break
            assert upper.solver.slopes
            wanted, most = list(upper.solver.slopes), slopes.highest_slopes(engine.fluid, box)
            for stock, highest in enumerate(slopes.measured_slopes(upper.solver, box, most)):
                needed = upper.excess[stock] / (rates[stock] or math.inf)
                has_room = wanted[stock] + _LEAST_RISE * needed < highest
                if upper.excess[stock] > allowed and has_room:
                    wanted[stock] = min(highest, wanted[stock] + boldness * needed)
            higher = slopes.upper_slopes(engine.marginals, box, Slopes(*wanted))
            if higher != upper.solver.slopes:
                solver = upper.solver.with_slopes(higher)
                solver.run(self.sizing.goal.iteration_accuracy)
                upper = self._upper_bound(solver)
                best = min(best, upper, key=lambda bound: bound.high)
        return best
