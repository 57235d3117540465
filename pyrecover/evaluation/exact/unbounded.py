"""The flows of a rule in the unbounded system, with whatever makes them less than exact."""

import math
from dataclasses import dataclass, replace

from pyrecover.errors import SolverError
from pyrecover.evaluation.exact import packs, sizing
from pyrecover.evaluation.exact.growing import GrowingBox
from pyrecover.evaluation.exact.moves import walk_of
from pyrecover.evaluation.exact.occupancy import FINE, ROUGH, Flows, TooMuchWork, too_much_work
from pyrecover.evaluation.exact.stability import Growth
from pyrecover.evaluation.policies import Policy
from pyrecover.evaluation.policies.solved import SolvedPolicy, guess_in_words
from pyrecover.model.decisions import RETURNS
from pyrecover.model.params import Params
from pyrecover.model.problem import Box

#: Figures with a smaller relative error are called exact, and none is given with a larger one.
EXACT, _USELESS = 1e-9, 1e-2

#: The work allowed for one box, in states: a few seconds.
MOST_STATES = 3_000_000
# Figures in packs are approximate anyway, so they get less.
_STATES_IN_PACKS = 200_000
# Work falls with about this power of the pack, as both sides of the box shrink.
_POWER_OF_THE_PACK = 2.5
# A lot must still be this many packs.
_PACKS_IN_A_LOT = 5
# Each try with larger packs at least doubles them. After so many, the size is not the stock's.
_PACK_TRIES = 5
# To see whether a solved rule ends a growth of stock, it is solved this many times as far out,
# while that takes no more than so many states.
_FURTHER, _STATES_TO_CHECK_GROWTH = 3, 100_000


@dataclass(frozen=True)
class Settled:
    flows: Flows
    #: Why the flows may not be exact.
    caveats: tuple[str, ...]
    #: The effort that they took, in states solved or the equivalent.
    work: float
    #: A box that was large enough, and the one that holds all but a negligible share of the time.
    box: Box
    in_use: Box
    #: An estimate of the relative error that the box's edges cause.
    error: float
    #: The units that were counted as one.
    pack: int = 1


def settle(
    params: Params,
    policy: Policy,
    alpha: float,
    most_states: float = MOST_STATES,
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
        most_states: The work allowed for one box.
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
    task = _Task(params, alpha, most_states, pack or 1, accuracy, may_grow)
    for _ in range(_PACK_TRIES if pack is None else 0):
        try:
            return task.settle(policy, like, may_solve)
        except TooMuchWork as error:
            allowed = min(most_states, _STATES_IN_PACKS)
            shrink = (error.excess * task.most_states / allowed) ** (1 / _POWER_OF_THE_PACK)
            larger = math.ceil(task.pack * max(shrink, 2))
            limit = max(_largest_pack(params), _own_pack(policy))
            if task.pack + 1 > limit:
                raise
            larger = int(min(larger, limit))
            task = _Task(params, alpha, allowed, larger, ROUGH, may_grow)
    return task.settle(policy, like, may_solve)


def _own_pack(policy: Policy) -> int:
    return policy.solution.pack if isinstance(policy, SolvedPolicy) else 1


def _largest_pack(params: Params) -> float:
    """Beyond this, packs would double the variance of demand, or leave too little of a lot."""
    return max(2 * (2 * params.demand_batch - 1) - 1, params.purchase_lot / _PACKS_IN_A_LOT)


@dataclass(frozen=True)
class _Task:
    params: Params
    alpha: float
    most_states: float
    pack: int
    accuracy: float
    may_grow: bool

    def settle(self, policy: Policy, like: Box | None, may_solve: bool) -> Settled | Growth:
        if not isinstance(policy, SolvedPolicy):
            return self._settle_known(policy, like)
        # Evaluate what is solved, and solve on only if stock turns out to go further.
        while True:
            known = policy.known
            outcome = self._settle_known(policy.as_known(), like)
            needed, most = self._needed(policy, outcome)
            if needed[0] <= known[0] and needed[1] <= known[1]:
                return outcome
            # Solving further out would not make a rule in packs exact.
            is_affordable = math.prod(needed) <= most and policy.solution.pack == 1
            reached = policy.reach(needed) if is_affordable and may_solve else known
            if policy.known == known:
                return outcome if reached == needed else _as_guess(outcome, reached, needed)

    def _needed(self, policy: SolvedPolicy, outcome: Settled | Growth) -> tuple[Box, float]:
        """The box on which `outcome` needs the true rule, and the states worth solving for that."""
        known = policy.known
        if isinstance(outcome, Settled):
            needed, most = list(outcome.in_use), self.most_states / walk_of(self.params).layers
        else:
            needed, most = list(known), _STATES_TO_CHECK_GROWTH
            if not self._is_forced(policy, outcome):
                needed[outcome.stock] = _FURTHER * (known[outcome.stock] + 1)
        n1, n2 = (
            min(side, end) if repeats else side
            for side, end, repeats in zip(needed, known, policy.rule.repeats(), strict=True)
        )
        return (n1, n2), most

    def _is_forced(self, policy: SolvedPolicy, growth: Growth) -> bool:
        """Whether stock grows whatever the part of the rule that is not yet solved may say."""
        is_free = "manufacturing" in policy.solution.control
        if not is_free and self.params.manufacturing_rate >= self.params.demand_rate:
            return True
        keeps_all = policy.rule.always_accept_from <= policy.known[RETURNS]
        return growth.from_means and growth.stock == RETURNS and keeps_all

    def _settle_known(self, policy: Policy, like: Box | None) -> Settled | Growth:
        params, pack = self.params, self.pack
        if pack > 1:
            params, policy = packs.packed_params(params, pack), packs.PackedPolicy(policy, pack)
        walk = walk_of(params)
        if like:
            first = packs.box_in_packs(like, pack)
        else:
            first = sizing.first_box(walk, policy.extent, self.alpha, self.accuracy)
        growing = GrowingBox(walk, policy, self.alpha, self.accuracy, self.most_states)
        try:
            grown = growing.run(first, self.may_grow)
        except TooMuchWork as error:
            raise too_much_work((error.box[0] * pack, error.box[1] * pack), error.excess) from None
        if isinstance(grown, Growth):
            note = f" (rates in packs of {pack:,})" if pack > 1 else ""
            return replace(grown, reason=grown.reason + note)

        if grown.error > _USELESS and self.may_grow:
            raise SolverError("the figures cannot be had to even two digits")
        flows, caveats = grown.occupancy.flows, grown.caveats
        if pack > 1:
            flows = packs.flows_in_units(flows, self.params, pack)
            caveats += (f"stock is counted in packs of {pack:,}, so the figures are approximate",)
        elif grown.error > max(EXACT, self.accuracy):
            caveats += (f"stocks and flows may be off by about {grown.error:.0e}, relative",)
        accuracy = self.accuracy
        in_use = sizing.range_in_use(grown.occupancy, grown.box, max(EXACT, accuracy))
        rows = min(grown.box[1], sizing.side_in_use(grown.occupancy, grown.box, RETURNS, accuracy))
        box, in_use = ((n1 * pack, n2 * pack) for n1, n2 in ((grown.wanted[0], rows), in_use))
        return Settled(flows, caveats, growing.work, box, in_use, grown.error, pack)


def _as_guess(outcome: Settled | Growth, known: Box, needed: Box) -> Settled | Growth:
    guess = guess_in_words(known, needed)
    if isinstance(outcome, Growth):
        raise SolverError(f"{guess}; if it does, {outcome.reason}")
    return replace(outcome, caveats=(*outcome.caveats, guess))
