"""Judges an answer against the proof: its bounds, and what to warn of."""

import sys
from typing import NamedTuple

import numpy as np

from pyrecover.errors import ConvergenceWarning, PyrecoverWarning, SolverError, TruncationWarning
from pyrecover.model.decisions import RETURNS
from pyrecover.solver.engines.boxes import relative_error
from pyrecover.solver.engines.interface import BoxSolution, Engine
from pyrecover.solver.options import Options
from pyrecover.solver.search.goal import Goal
from pyrecover.solver.search.window import SolvedWindow

# The bounds are widened by this share of the tolerance, so that they also hold figures that were
# rounded, or found by another solver, to far better than the tolerance.
_PADDING = 0.1
_BEYOND_ROUNDING = 1e-6  # a relative error that rounding does not explain
_TELLS_DECISIONS = 1e-8  # a solve with a larger relative error may get close decisions wrong
_NEAR_TIE = 1000  # ties: decisions this close can differ between two sound solves
# A rule that spends more of its time than this on the edge of its box is that edge's doing.
_MOST_TIME_AT_EDGE = 0.05

_FREE_STORAGE = (
    "Stock costs nothing to hold, so more of it may be better without end, and no box is large "
    "enough. Give both holding costs, however small."
)


class Verdict(NamedTuple):
    profit: float
    profit_bounds: tuple[float, float]
    converged: bool
    certified: bool
    warnings: tuple[PyrecoverWarning, ...]


class Judge:
    """Sets a box's own answer beside what the search has proved. They may be one and the same."""

    def __init__(self, engine: Engine, found: SolvedWindow, goal: Goal, options: Options) -> None:
        self._engine, self._found, self._goal, self._options = engine, found, goal, options
        self._problem, self._scale = found.problem, found.problem.gain_scale(found.gain)

    def verdict(self, solved: BoxSolution, iterations: int) -> Verdict:
        found, problem, tol = self._found, self._problem, self._goal.tol
        is_searched, gain = solved.actions is found.actions, solved.gain
        error = relative_error(problem, solved.low, solved.high)
        # A run that is stopped may have the profit, and still be wrong where stock seldom goes.
        is_cut_short = is_searched and found.is_stopped and not found.solver.is_finished
        converged = sys.float_info.epsilon <= tol and error <= tol and not is_cut_short
        padding = _PADDING * tol * self._scale
        low, high = found.low - padding, found.high + padding
        warnings: list[PyrecoverWarning] = []
        if not converged:
            warnings.append(self._not_converged(error, iterations))

        effect = None
        if is_searched and not found.is_exact:
            self._require_sound(converged)
            gain = min(max(gain, low), high)
        elif self.moves_the_profit(solved):
            own, best = map(problem.profit_of, (solved.gain, found.gain))
            effect = f"gives a profit of {own:,.10g}, where the unbounded problem has {best:,.10g}"
        else:
            effect = self.effect_on_rule(solved) if converged else None
            low, high = min(low, gain), max(high, gain)
        proved = high - low <= tol * self._scale
        if effect:
            warnings.append(self._spoiled(effect, solved))
        elif converged and not proved:
            warnings.append(self._unproved(relative_error(problem, low, high)))
        elif converged and (short := self._why_short()):
            n1, n2 = found.window
            extent = f"The profit is proved, but the rule only up to x1 = {n1:,} and x2 = {n2:,}."
            warnings.append(TruncationWarning(f"{extent} {short}"))
        bounds = problem.profit_of(low), problem.profit_of(high)
        certified = bool(converged and proved and not effect)
        return Verdict(problem.profit_of(gain), bounds, bool(converged), certified, tuple(warnings))

    def moves_the_profit(self, solved: BoxSolution) -> bool:
        """Whether the box's own optimum, wherever in its span, is off by over half of `tol`."""
        allowed = self._goal.tol / 2 * self._scale
        return solved.high < self._found.low - allowed or solved.low > self._found.high + allowed

    def effect_on_rule(self, solved: BoxSolution) -> str | None:
        """What the edge of the box does to the rule, as a clause."""
        if solved.actions is self._found.actions or not self._found.is_exact:
            return None
        if self.changes_the_rule(solved):
            return "changes the rule"
        return (
            "cuts off a curve" if self._goal.wants_curves and self._cuts_a_curve(solved) else None
        )

    def changes_the_rule(self, solved: BoxSolution) -> bool:
        """Whether a decision that matters is clearly not the best. A loose solve cannot tell."""
        found, problem = self._found, self._problem
        if (
            not found.is_exact
            or relative_error(problem, solved.low, solved.high) > _TELLS_DECISIONS
        ):
            return False
        matters = found.usage.corner if found.usage else found.curve_corner
        n1, n2 = map(min, solved.box, found.window, matters)
        near = np.s_[: len(found.solver.values_after(None)), : n2 + 1, : n1 + 1]
        changed = np.bitwise_or.reduce(solved.actions[near] ^ found.actions[near])
        if not changed.any():
            return False
        margin = _NEAR_TIE * problem.tie + 2 * found.harmless_error
        return bool((changed & ~found.solver.close_calls(margin)[near[1:]]).any())

    def _cuts_a_curve(self, solved: BoxSolution) -> bool:
        """Whether the box says yes all along a line of states where the best rule ends in a no."""
        n1, n2 = map(min, solved.box, self._found.window)
        for decision in self._problem.decisions:
            is_column = decision.stock == RETURNS
            lines, axis = (np.s_[0, :, : n1 + 1], 0) if is_column else (np.s_[0, : n2 + 1], 1)
            own, best = (
                np.bitwise_and.reduce(actions[lines], axis) & decision.bit
                for actions in (solved.actions, self._found.actions)
            )
            if decision.yes_below and (own > best).any():
                return True
        return False

    def _require_sound(self, converged: bool) -> None:
        """An answer that is not proved must at least not rest on the edge of its box."""
        found, fluid = self._found, self._engine.fluid
        if not converged or fluid.is_open_ended or found.is_stopped:
            return  # the warning names the cause
        shares = found.solver.time_shares(self._problem.alpha, _MOST_TIME_AT_EDGE / 10)
        sides = zip(
            (shares[:, -1], shares[-1]), found.box, self._problem.limits, fluid.growth, strict=True
        )
        at_edge = sum(
            line.sum() for line, n, limit, growth in sides if n not in (0, limit) and growth is None
        )
        if at_edge > _MOST_TIME_AT_EDGE:
            raise SolverError(
                "No sound rule was found: stock ranges further than any box that the limit on work "
                f"allows, and the best rule there spends {at_edge:.0%} of its time at the edge. "
                "Check the rates and the holding costs, or count the product in larger units."
            )

    def _why_short(self) -> str | None:
        found, needs_curves = (
            self._found,
            self._goal.wants_curves and self._goal.tuning.promises_curves,
        )
        needs_curves &= self._options.truncation != "operating"
        if found.holds_curves if needs_curves else found.holds_range:
            return None
        if found.is_stopped:
            return "The search reached max_iterations: raise that, or leave it out."
        if not found.holds_range:
            return (
                "Stock goes further than that, and too far to solve for. Count the product in lots."
            )
        return (
            "That is wherever stock spends its time, but the curves reach too far to solve for. "
            'With truncation="operating" they are not looked for.'
        )

    def _not_converged(self, error: float, iterations: int) -> ConvergenceWarning:
        options, tol = self._options, self._goal.tol
        if iterations == options.max_iterations:
            cause = f"It reached max_iterations ({iterations:,}): raise that, or leave it out."
        elif options.boundary == "linear" and error > _BEYOND_ROUNDING:
            cause = 'The linear edge rule is unstable here: use boundary="auto".'
        elif self._engine.fluid.is_open_ended and error > _BEYOND_ROUNDING:
            cause = _FREE_STORAGE
        else:
            cause = "Rounding error allows no better for these parameters and this box: raise tol."
        stop = f"at a relative error of {error:.1e}, short of tol ({tol:g})"
        return ConvergenceWarning(
            f"The solve stopped {stop if error > tol else 'before its rule had settled'}. {cause}"
        )

    def _spoiled(self, effect: str, solved: BoxSolution) -> TruncationWarning:
        n1, n2 = map(max, solved.box, self._found.box)
        edge = "" if self._options.boundary == "auto" else ' with boundary="auto"'
        return TruncationWarning(
            f"The edge of the box {effect}. Use truncation=({n1}, {n2}){edge}, or leave both "
            "options out."
        )

    def _unproved(self, error: float) -> PyrecoverWarning:
        found, proved = (
            self._found,
            f"The profit is proved only to a relative error of {error:.1e}.",
        )
        if self._engine.fluid.is_open_ended and error > _BEYOND_ROUNDING:
            return TruncationWarning(f"{proved} {_FREE_STORAGE}")
        if found.is_exact:
            return ConvergenceWarning(f"{proved} Rounding error allows no better: raise tol.")
        limit = "max_iterations" if found.is_stopped else "its limit on work"
        return TruncationWarning(
            f"{proved} The search reached {limit} at a box of {found.box[0]:,} × {found.box[1]:,}, "
            "and the edge may have moved the rule. Raise tol, or count the product in larger units."
        )
