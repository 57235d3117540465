"""`best_lot`: the size of outside order that earns most."""

import math
import warnings
from collections.abc import Callable
from typing import Any

from pyrecover.errors import InputError, TruncationWarning
from pyrecover.model.fluid import Fluid
from pyrecover.model.params import NEEDED_WITH_A_LOT, Params, ParamsLike, as_params
from pyrecover.model.problem import Problem
from pyrecover.solver.options import Options
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

# Lots up to this many times the first guess are tried before buying is taken never to pay.
_WIDEST_LOOK = 8
# A lot is the best once this many on either side of it earn no more.
_NEIGHBOURS = 2
# Golden-section search places each trial this far into the wider side of its bracket.
_GOLDEN = (3 - math.sqrt(5)) / 2
# Solutions in packs are estimates, which cannot tell lots apart by less than this share.
_FINEST_IN_PACKS = 0.05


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
    search = _LotSearch(params, options, checked.tol)
    problem = Problem(params.replace(purchase_lot=1), checked.criterion, checked.control)
    solution = search.run(params.purchase_lot or _first_guess(problem))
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
        self._profits: dict[int, float] = {}
        self._uncertified: list[int] = []
        self._best: Solution | None = None

    def run(self, guess: int) -> Solution:
        self._try(0)
        self._try(guess)
        # Lots that are never ordered all earn the same, so they show no way to the peak.
        for power in range((_WIDEST_LOOK * guess).bit_length()):
            if self._lot:
                break
            self._try(2**power)
        if self._lot:
            self._climb(lambda lot: 2 * lot)
            self._climb(lambda lot: max(lot // 2, 1))
            self._narrow()
        assert self._best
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

    @property
    def _lot(self) -> int:
        assert self._best
        return self._best.params.purchase_lot

    def _climb(self, step: Callable[[int], int]) -> None:
        before = 0
        while before != self._lot:
            before = self._lot
            self._try(step(before))

    def _narrow(self) -> None:
        """Close in between the nearest lots on either side that are known to earn less."""
        while True:
            assert self._best
            lot = self._lot
            below = lot - max(tried for tried in self._profits if tried < lot)
            above = min(tried for tried in self._profits if tried > lot) - lot
            if self._best.pack > 1 and max(below, above) <= max(_FINEST_IN_PACKS * lot, 1):
                return
            if max(below, above) > 1:
                step = max(round(_GOLDEN * max(below, above)), 1)
                self._try(lot + step if above >= below else lot - step)
                continue
            for neighbour in range(max(lot - _NEIGHBOURS, 1), lot + _NEIGHBOURS + 1):
                self._try(neighbour)
            if self._lot == lot:
                return
            self._try(self._lot + 1)

    def _try(self, lot: int) -> None:
        """Solve for `lot`. It becomes the best only if it wins by more than the tolerance."""
        if lot in self._profits:
            return
        solution = solve_quietly(self._params.replace(purchase_lot=lot), **self._options)
        self._profits[lot] = solution.profit
        self._uncertified += [lot] * (not solution.certified)
        best = self._best
        if best is None or solution.profit > best.profit + self._tol * abs(best.profit):
            self._best = solution
