"""The flows of a rule in the unbounded system, with whatever makes them less than exact."""

import math
from contextlib import suppress
from dataclasses import replace

from pyrecover.errors import SolverError
from pyrecover.evaluation.exact import packs
from pyrecover.evaluation.exact.budget import Budget
from pyrecover.evaluation.exact.evaluator import Evaluator, Settled
from pyrecover.evaluation.exact.occupancy import FINE, ROUGH, TooMuchWork
from pyrecover.evaluation.exact.stability import Growth
from pyrecover.model.params import Params
from pyrecover.model.problem import Box
from pyrecover.policies.convert import Policy

__all__ = ["MOST_STATES", "Settled", "settle"]

#: The work allowed for one box, in states: a few seconds, and up to 3 GB.
MOST_STATES = 3_000_000
# A product that can be counted in packs gets this much for all its boxes: about a second.
_STATES_WITH_PACKS = 420_000
# A product is first tried in units if its shelf is expected to range over no more than this.
_FEW_COLUMNS = 300
# Otherwise the first packs make that range about so many.
_FIRST_COLUMNS = 40
# Work falls with about this power of the pack, as both sides of the box shrink.
_POWER_OF_THE_PACK = 2.3
# Packs then shrink by a factor between these two, aiming at this share of the work that is left.
_LEAST_REFINEMENT, _MOST_REFINEMENT, _AIM = 1.4, 4, 0.7
# Two sizes of pack must be this far apart for the trend between them to outweigh rounding.
_RATIO_TO_EXTRAPOLATE = 2.5


def settle(
    params: Params,
    policy: Policy,
    alpha: float,
    most_states: float | None = None,
    *,
    pack: int | None = None,
    accuracy: float = FINE,
    like: Box | None = None,
    may_grow: bool = True,
    may_solve: bool = True,
) -> Settled | Growth:
    """The discounted flows from empty stocks or, for α = 0, the long-run flows.

    Args:
        params: The product.
        policy: The rule, as applied to that product.
        alpha: The interest rate.
        most_states: The work allowed for one box. If it is not given, packs keep the work short.
        pack: The units to count as one. By default 1, or more if a plant is too large for that.
        accuracy: The relative error to aim for.
        like: The `box` of a similar rule, to begin with.
        may_grow: If not, only that box is solved, and `error` says how well it did.
        may_solve: If not, a solved rule is not solved further out, and a caveat may say so.

    Raises:
        TooLargeError, SolverError: With a clause that says why, if the flows are out of reach.
    """
    if alpha == 0 and params.demand_rate == 0:
        return Growth("demand_rate is 0, so stock never leaves")
    largest = 1 if pack else packs.largest_pack(params, policy)
    budget = Budget(most_states or MOST_STATES)
    if largest > 1 and not most_states:
        budget.in_all = _STATES_WITH_PACKS
    evaluator = Evaluator(params, policy, alpha, budget, accuracy, may_grow, may_solve)
    if largest == 1:
        return evaluator.settle(pack or 1, like)
    return _in_the_finest_packs(evaluator, largest, like)


def _in_the_finest_packs(evaluator: Evaluator, largest: int, like: Box | None) -> Settled | Growth:
    """In units if that is quick. Otherwise in large packs, and then in ever smaller ones.

    Each result shows where stock goes, and so what the next would cost.
    """
    p, policy = evaluator.params, evaluator.policy
    columns = (like or policy.extent or policy.solved_box or (0, 0))[0] + p.purchase_lot
    if like or columns <= _FEW_COLUMNS:
        with suppress(TooMuchWork):
            return evaluator.settle(1, like)

    rough = replace(evaluator, accuracy=max(evaluator.accuracy, ROUGH))
    spent = evaluator.budget.spent
    pack, outcome = _in_large_packs(rough, min(max(columns // _FIRST_COLUMNS, 2), largest), largest)
    coarser: list[Settled] = []
    while pack > 1:
        work = outcome.last_work if isinstance(outcome, Settled) else evaluator.budget.spent - spent
        room = _AIM * evaluator.budget.left / max(work, 1)
        finer = math.ceil(pack / min(room ** (1 / _POWER_OF_THE_PACK), _MOST_REFINEMENT))
        if finer * _LEAST_REFINEMENT > pack:
            break
        spent, last = evaluator.budget.spent, outcome
        try:
            outcome = (rough if finer > 1 else evaluator).settle(
                packs.fitting_the_lot(p, finer), last.box if isinstance(last, Settled) else None
            )
        except (TooMuchWork, SolverError):
            break
        pack, coarser = finer, [last, *coarser] if isinstance(last, Settled) else []

    if isinstance(outcome, Growth) and pack > 1 and not outcome.from_means:
        raise SolverError(f"by a rough count, {outcome.reason}")  # packs alone may cause that
    if isinstance(outcome, Growth) or pack == 1:
        return outcome
    return _extrapolated(rough, outcome, coarser)


def _extrapolated(evaluator: Evaluator, fine: Settled, coarser: list[Settled]) -> Settled:
    """`fine` less the error of its packs, as far as a result in larger packs shows it."""
    least = _RATIO_TO_EXTRAPOLATE * fine.pack
    coarse: Settled | Growth | None = next((x for x in coarser if x.pack >= least), None)
    if coarse is None:
        size = packs.fitting_the_lot(evaluator.params, math.ceil(least))
        with suppress(TooMuchWork, SolverError):
            coarse = replace(evaluator, budget=Budget(fine.last_work)).settle(size, fine.box)
    if not isinstance(coarse, Settled):
        return fine
    flows = packs.extrapolated(fine.flows, fine.pack, coarse.flows, coarse.pack)
    return replace(fine, flows=flows, in_packs=fine.flows)


def _in_large_packs(evaluator: Evaluator, pack: int, largest: int) -> tuple[int, Settled | Growth]:
    """The first result, with its pack. It may overspend, as there is no other to fall back on."""
    budget = evaluator.budget
    while True:
        most = (
            budget.a_box if pack == largest else min(budget.a_box, budget.in_all / _MOST_REFINEMENT)
        )
        own = Budget(most, spent=budget.spent)
        try:
            size = packs.fitting_the_lot(evaluator.params, pack)
            return pack, replace(evaluator, budget=own).settle(size, None)
        except TooMuchWork:
            if pack == largest:
                raise
            pack = min(_MOST_REFINEMENT * pack, largest)
        finally:
            budget.spent = own.spent
