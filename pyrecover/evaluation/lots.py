"""`best_lot`: the size of outside order that earns most."""

import math
import warnings
from typing import Any

from pyrecover.errors import InputError, TruncationWarning
from pyrecover.model.fluid import Fluid
from pyrecover.model.params import NEEDED_WITH_A_LOT, Params, ParamsLike, as_params
from pyrecover.model.problem import Problem
from pyrecover.solver.options import Options
from pyrecover.solver.peak import peak
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

# Whole lots make the profit a little uneven, so this many on either side of its peak are tried too.
_NEIGHBOURS = 2
# Solutions in packs are estimates, which cannot tell lots apart by less than this share.
_FINEST_IN_PACKS = 0.05
# The first guess is taken to be off by about this share.
_FIRST_STEP = 0.3


def best_lot(params: ParamsLike, **options: Any) -> Solution:
    """Solve with the most profitable `purchase_lot`. It is 0 if buying never pays.

    The search takes the profit to have one peak in the lot, which is observed and not proved.

    Args:
        params: A product with a `purchase_cost` and a `lead_time`. A lot that it has is only the
            first guess.
        **options: Those of `solve`.

    Returns:
        The solution for that lot, which is `solution.params.purchase_lot`.

    Raises:
        InputError: If the cost or the lead time is missing, or for any reason that `solve` has.

    Example:
        >>> supplier = {"purchase_cost": 90, "purchase_fixed_cost": 40, "lead_time": 3}
        >>> params = pr.Params.example().replace(manufacturing_rate=0, **supplier)
        >>> pr.best_lot(params).params.purchase_lot
        5
    """
    params, checked = as_params(params), Options(**options)
    if missing := [name for name in NEEDED_WITH_A_LOT if getattr(params, name) is None]:
        raise InputError(f"There is no {' and no '.join(missing)}. The best lot needs both.")
    options |= {"control": checked.control}
    # The profit does not depend on the curves far from the usual stocks.
    truncation = "operating" if checked.truncation == "auto" else checked.truncation
    search = _LotSearch(params, options | {"truncation": truncation}, checked.tol)
    problem = Problem(params.replace(purchase_lot=1), checked.criterion, checked.control)
    solution = search.run(params.purchase_lot or _first_guess(problem))
    if truncation != checked.truncation:
        solution = solve_quietly(solution.params, **options)
    for warning in (*solution.warnings, *search.doubts(solution)):
        warnings.warn(warning, stacklevel=2)
    return solution


def _first_guess(problem: Problem) -> int:
    """The economic order quantity, or the demand of a lead time if that is more."""
    fluid, p = Fluid(problem), problem.params
    assert p.lead_time
    shortfall = max(p.demand_rate - problem.forced_inflow - fluid.rebuilt, p.demand_rate / 10)
    holding = fluid.holding_costs(fluid.prices).right
    economic = math.sqrt(2 * p.purchase_fixed_cost * shortfall / holding) if holding > 0 else 0
    return math.ceil(max(economic, shortfall * p.lead_time, 1))


class _LotSearch:
    def __init__(self, params: Params, options: dict[str, Any], tol: float) -> None:
        self._params, self._options, self._tol = params, options, tol
        self._largest = params.shelf_limit or math.inf
        self._scores: dict[int, float] = {}
        self._uncertified: list[int] = []
        self._best = self._solve(0)
        self._without = self._best.profit

    def run(self, guess: int) -> Solution:
        guess = int(min(guess, self._largest))
        first = self._solve(guess)
        self._note(first)
        spacing = max(round(_FINEST_IN_PACKS * guess), 1) if first.pack > 1 else 1
        smallest = 1 + (guess - 1) % spacing
        start = (guess - smallest) // spacing
        peak(lambda k: self._score(smallest + k * spacing), start, 1 + int(_FIRST_STEP * start))
        centre = 0
        while spacing == 1 and centre != (centre := self._best.params.purchase_lot):
            for lot in range(max(centre - _NEIGHBOURS, 1), centre + _NEIGHBOURS + 1):
                self._score(lot)
        return self._best

    def doubts(self, solution: Solution) -> list[TruncationWarning]:
        if not (solution.certified and self._uncertified):
            return []
        lots = ", ".join(map(str, sorted(self._uncertified)))
        return [
            TruncationWarning(
                f"The profit is not certified for lots of {lots}, so one may be better."
            )
        ]

    def _score(self, lot: int) -> float:
        if lot > self._largest:
            return -math.inf
        if lot not in self._scores:
            self._note(self._solve(lot))
        return self._scores[lot]

    def _solve(self, lot: int) -> Solution:
        solution = solve_quietly(self._params.replace(purchase_lot=lot), **self._options)
        self._uncertified += [lot] * (not solution.certified)
        return solution

    def _note(self, solution: Solution) -> None:
        """Score a lot. It becomes the best only if it wins by more than the tolerance."""
        lot, best = solution.params.purchase_lot, self._best
        if not solution.order.any():
            # Lots that are never ordered all earn the same, which shows no way to a narrow band
            # of lots that pay. What one order would lose at empty stocks does.
            ordered = solution.at(delivery_stage=1).value[0, 0] - self._params.purchase_fixed_cost
            self._scores[lot] = float(ordered - solution.value[0, 0])
            return
        change = solution.profit - best.profit
        is_tie = abs(change) <= self._tol * abs(best.profit)
        self._scores[lot] = (best if is_tie else solution).profit - self._without
        if change > 0 and not is_tie:
            self._best = solution
