"""The limits on keeping returns and on clearing the shelf, from a dynamic programme.

Definitions:
    The *surplus* is the inventory position above the safety stock. In the *surplus model*, x1 is
    the surplus, and a lot of the usual size arrives almost as soon as it is ordered. Demand that
    finds no surplus is met from the safety stock, at about what a bought unit costs with its share
    of ordering and holding. Returns, both lines and all other costs are as they really are.

Method:
    Stock is given up only when no order will be needed for a long time, so the lead time matters
    only through the safety stock. Policy iteration solves the surplus model exactly. A limit lies
    where one more unit adds no more to the value function than it would fetch.

    A surplus can be years of demand. Each stock is then counted in packs of its own size, so that
    the box stays small. Packs make the flows more variable, which moves a limit about in proportion
    to their size. So the model is solved with two sizes, and the limits are extrapolated to single
    units (Richardson's method). That overstates a limit where supply is close to demand. There the
    formulas' guess is the better figure, so no limit is raised above it.
"""

import math
from functools import cache, reduce

import numpy as np

from pyrecover.model.decisions import ACCEPTING, CLEARING
from pyrecover.model.events import CLEARED
from pyrecover.model.packs import in_packs
from pyrecover.model.problem import Box, Floats, Problem
from pyrecover.model.queues import mean_excursion
from pyrecover.policies import Limits, Policy, scrapping_as_keeping
from pyrecover.solver.engines.layered.iteration import Iteration
from pyrecover.solver.engines.layered.layers import Layers
from pyrecover.solver.monitor import Monitor
from pyrecover.solver.purchasing.formulas import Formulas
from pyrecover.solver.switching import worth_keeping

# The finer packs cut the guess of each limit into this many.
_PACKS = 32
# A box holds this multiple of the guess, and so many packs more.
_ROOM, _SPARE_PACKS = 1.2, 10
_ACCURACY = 1e-8
# The surplus model's lead time, as a share of the time in which its lot is sold.
_BRIEF = 1e-3
# A limit is out of reach if stock stays below the first figure times its guess. By chance, a queue
# is taken to reach the second figure times its mean.
_FAR, _QUEUES = 0.3, 5


def with_surplus_solved(formulas: Formulas, problem: Problem, stocks: Box | None) -> Policy:
    """The policy of the formulas, with solved limits in place of their guesses at giving up stock.

    `stocks` are today's position and waiting returns. If they are given, the limits are read there,
    and those that are out of reach are left out, which saves the solve.
    """
    p, policy, (position, waiting) = problem.params, formulas.policy(), stocks or (0, 0)
    keeping, clearing = (policy.limits_of(x) or Limits(x) for x in (ACCEPTING, CLEARING))
    top = max(policy.min_max or [0]) + p.order_multiple * formulas.buys
    most_total = keeping.total or math.inf
    guess = np.array([clearing.own or keeping.total or 0, min(keeping.numbers, default=0)])
    queue = mean_excursion(p.return_rate, p.return_batch, p.remanufacturing_rate, 1)
    lift = mean_excursion(formulas.inflow, p.return_batch, p.demand_rate, p.demand_batch)
    is_near = max(position, top + _QUEUES * lift) + waiting > _FAR * min(guess[0], most_total)
    is_near |= waiting + _QUEUES * queue > _FAR * guess[1] > 0
    solved = [Limits(CLEARING), Limits(ACCEPTING) if guess.all() else keeping]
    if guess[0] and (is_near or not stocks):
        model, safety = _surplus_model(problem, formulas)
        levels = np.linspace(0, guess[0], 4 * _PACKS + 1).round()
        found = _solve(model, guess, levels, waiting)
        shelf = int(min(safety + found[-1], guess[0]) if clearing.own else guess[0])
        solved[0] = Limits(CLEARING, own=clearing.own and max(shelf, top) + 1)
        positions = np.minimum(np.append(safety + levels, position), shelf)
        kept = np.interp(positions, safety + levels, found[:-1].clip(0, guess[1]))
        kept = np.minimum(kept, most_total - positions).clip(0).astype(int)
        solved[1] = _keeping(positions, kept, waiting, top) if guess[1] else keeping
    return scrapping_as_keeping(reduce(Policy.with_limits, solved, policy), p)


def _keeping(positions: Floats, kept: Floats, waiting: int, top: int) -> Limits:
    """Limits that keep no fewer returns than `kept` at any position, and as many at the last one.

    The last position is today's. It counts only if the `waiting` returns have reached the limit.
    """
    total, own = (positions + kept)[kept > 0].max(initial=0), kept.max()
    if waiting >= kept[-1] > own / 2:
        own = kept[-1]
    elif waiting >= kept[-1]:
        total = min(total, positions[-1] + kept[-1])
    total = max(int(total), top)
    return Limits(ACCEPTING, total, int(own) if own < total else None)


def _surplus_model(problem: Problem, formulas: Formulas) -> tuple[Problem, float]:
    """Also returns the safety stock. Without orders, the model is the product itself."""
    p, (point, size, cost, *_) = problem.params, formulas.reorder
    changes: dict[str, float | None] = {"manufacturing_stages": 1, "remanufacturing_stages": 1}
    if not formulas.buys:
        params = p.without_purchase().replace(**changes)
        return Problem(params, problem.criterion, problem.control), 0.0
    sale = p.price + p.lost_sale_cost
    price = min((p.purchase_cost or 0) + max(cost, 0) / formulas.needed, sale)
    changes |= {"price": price, "lost_sale_cost": 0, "shelf_limit": None, "purchase_lot": size}
    changes |= {"minimum_order": None, "lead_time": _BRIEF * size / p.demand_rate}
    params = p.replace(**changes, lead_time_stages=1)
    safety = max(point - formulas.needed * (p.lead_time or 0), 0)
    return Problem(params, problem.criterion, problem.control), safety


def _solve(problem: Problem, guess: Floats, levels: Floats, waiting: int) -> Floats:
    """The most returns to hold at these `levels` of x1, and last the most x1 beside `waiting`.

    `guess` is about the most of each stock that is held.
    """
    p = problem.params

    @cache
    def solved(shelf_pack: float, return_pack: float) -> Floats:
        model = _in_two_packs(problem, shelf_pack, return_pack)
        n1, n2 = (_ROOM * guess / (shelf_pack, return_pack) + _SPARE_PACKS).astype(int).tolist()
        (n1, n2), layers = model.within_limits((n1, n2)), Layers(model)
        start = np.zeros((layers.count, n2 + 1, n1 + 1))
        best = Iteration(layers, None, start, None, Monitor(_ACCURACY, 1))
        best.run(_ACCURACY)
        returns = return_pack * worth_keeping(best.values[0], return_pack * p.salvage_value)
        shelf = shelf_pack * worth_keeping(best.values[0].T, shelf_pack * CLEARED.worth(p))
        by_level = np.interp(levels / shelf_pack, np.arange(n1 + 1), returns)
        return np.append(by_level, np.interp(waiting / return_pack, np.arange(n2 + 1), shelf))

    packs = np.maximum(guess / _PACKS, 1)
    packs[0] = max(packs[0], p.remanufacturing_yield * packs[1])
    return 2 * solved(*packs) - solved(*(2 * packs - 1))


def _in_two_packs(problem: Problem, shelf_pack: float, return_pack: float) -> Problem:
    """A pack of returns is rebuilt into a pack of the shelf's with a chance that keeps the yield.

    Each batch is such that the variance of its stream grows in proportion to the pack.
    """
    p, for_returns = problem.params, in_packs(problem, return_pack).params
    names = "return_rate", "remanufacturing_rate", "return_holding_cost", "salvage_value"
    changes = {name: getattr(for_returns, name) for name in (*names, "return_limit")}
    good = min(p.remanufacturing_yield * return_pack / shelf_pack, 1)
    # A failure fetches the salvage value, which those that are only this chance must not.
    cost = p.remanufacturing_cost + (p.remanufacturing_yield - good) * p.salvage_value
    params = in_packs(problem, shelf_pack).params.replace(
        **changes,
        remanufacturing_yield=good,
        remanufacturing_cost=return_pack * max(cost, 0),
        clearance_value=shelf_pack * CLEARED.worth(p),
        demand_batch=1 + (p.demand_batch - 1) / shelf_pack,
        return_batch=1 + (p.return_batch - 1) / return_pack,
    )
    return Problem(params, problem.criterion, problem.control)
