"""`best_lot`: the size of an order that earns most.

With `lead_time_stages`, every order has the same size, so each lot is a problem of its own. The
search starts at the economic order quantity, brackets the peak of the profit, and closes in on it
by parabolic interpolation. Each trial is a warm start for the next, and only the winner is proved,
unless it is in packs.
"""

import math
from typing import Any

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.params import Params, ParamsLike, as_params
from pyrecover.model.valuation import carrying_costs
from pyrecover.solver.many import checked_options
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import Trials, announced, solve, solve_quietly

# Until the peak is bracketed, each trial is this factor beyond the last.
_STEP = 1.35
# The profit is a little uneven in lots below this size, so more neighbours are tried.
_SMALL_LOT = 30
# Solutions in packs are estimates, which cannot rank lots that differ by less than this share.
_FINEST_IN_PACKS = 0.1


def best_lot(params: ParamsLike, **options: Any) -> Solution:
    """Solve with the most profitable `purchase_lot`. It is 0 if buying never pays.

    The search assumes that the profit has one peak in the lot, which is observed and not proved.
    With a fixed lead time, `solve` already chooses the size of an order, and that becomes the lot.

    Args:
        params: A product with a `purchase_cost` and a `lead_time`. A lot that it has is ignored.
        **options: Those of `solve`.

    Returns:
        The solution for that lot, which is `solution.params.purchase_lot`.

    Raises:
        InputError: If the cost or the lead time is missing, or for any reason that `solve` has.

    Example:
        >>> supplier = dict(purchase_cost=90, purchase_fixed_cost=40, lead_time=3)
        >>> params = pr.Params.example().replace(manufacturing_rate=0, **supplier)
        >>> pr.best_lot(params.replace(lead_time_stages=1)).params.purchase_lot
        5
    """
    params = as_params(params)
    if params.lead_time is None:
        raise InputError(
            "There is no supplier. The best lot needs a purchase_cost and a lead_time."
        )
    options = checked_options(options)
    if params.has_fixed_lead_time:
        policy = solve_quietly(params.replace(purchase_lot=0), **options).policy
        orders = policy.order_quantity(0, 0)
        return solve(params.replace(purchase_lot=policy.usual_order if orders else 0), **options)

    guess = params.replace(purchase_lot=_legal(params, _first_guess(params)))
    first = solve_quietly(guess, **options | {"truncation": "operating"})
    trials, scores = Trials(first, "purchase_lot"), {guess.purchase_lot: _score(first)}
    while lot := _next_lot(params, scores, first.pack):
        scores[lot] = _score(trials[lot])
    best = max(trials.values(), key=_score)
    if not best.order.any():
        return solve(params.replace(purchase_lot=0, minimum_order=0), **options)
    if best.pack > 1 and not isinstance(options.get("truncation"), tuple):
        return announced(best)  # Nothing is proved in packs, so the trial serves.
    options["initial"] = best
    return solve(best.params, **options)


def _first_guess(p: Params) -> int:
    """The economic order quantity, or what must be bought in a lead time if that is more."""
    assert p.lead_time
    bought = max(p.demand_rate - p.without_purchase().most_supply, p.demand_rate / 10)
    holding = carrying_costs(p.replace(purchase_lot=p.minimum_order or 1)).serviceable
    economic = math.sqrt(2 * p.purchase_fixed_cost * bought / holding) if holding > 0 else 0
    # Only one order is out at a time, so a lot must also cover the chance variation of that wait.
    return math.ceil(math.hypot(economic, 2 * bought * p.lead_time))


def _legal(p: Params, lot: float) -> int:
    return int(min(max(round(lot), p.minimum_order, 1), p.shelf_limit or math.inf))


def _score(trial: Solution) -> float:
    """The profit of a lot or, if it is never ordered, of one order that is forced at the start.

    Lots that are never ordered all earn the same, which would show no way to those that pay.
    """
    if trial.order.any():
        return trial.profit
    forced = trial.at(delivery_stage=1).value[0, 0] - trial.params.purchase_fixed_cost
    return float(trial.profit + forced - trial.value[0, 0])


def _next_lot(p: Params, scores: dict[int, float], pack: int) -> int | None:
    """The next lot to try, or None if the best of `scores` is the peak."""
    best = max(scores, key=scores.__getitem__)
    below = max((lot for lot in scores if lot < best), default=None)
    above = min((lot for lot in scores if lot > best), default=None)
    wanted: list[float] = []
    if above is None:
        wanted.append(best * _STEP + 1)
    if below is None:
        wanted.append(best / _STEP - 1)
    if below and above:
        # The cost of ordering and holding is nearly a parabola in the logarithm of the lot.
        lots = np.array([below, best, above])
        bend, slope, _ = np.polyfit(
            np.log(lots / best), [scores[n] - scores[best] for n in lots], 2
        )
        wanted += [best * math.exp(-slope / bend / 2)] if bend < 0 else []
    if pack == 1:
        wanted += [best + 1, best - 1, best + 2, best - 2][: 4 if best < _SMALL_LOT else 2]
    finest = _FINEST_IN_PACKS * best if pack > 1 else 0
    legal = (_legal(p, lot) for lot in wanted)
    return next((lot for lot in legal if min(abs(lot - n) for n in scores) > finest), None)
