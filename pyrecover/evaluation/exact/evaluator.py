"""One evaluation, in units or in packs of one size."""

import math
from dataclasses import dataclass, replace

from pyrecover.errors import SolverError
from pyrecover.evaluation.exact import packs, sizing
from pyrecover.evaluation.exact.budget import Budget
from pyrecover.evaluation.exact.growing import GrowingBox
from pyrecover.evaluation.exact.moves import walk_of
from pyrecover.evaluation.exact.occupancy import Flows, TooMuchWork, too_much_work
from pyrecover.evaluation.exact.stability import Growth
from pyrecover.model.decisions import RETURNS
from pyrecover.model.params import Params
from pyrecover.model.problem import Box
from pyrecover.policies.convert import Policy
from pyrecover.policies.solved import SolvedPolicy, solved_in_words

#: Figures with a smaller relative error are called exact, and none is given with a larger one.
EXACT, _USELESS = 1e-9, 1e-2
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
    pack: float = 1
    #: The part of `work` that the last box took.
    last_work: float = 0.0
    #: If `flows` are extrapolated from packs of two sizes, those in the smaller packs.
    in_packs: Flows | None = None


@dataclass(frozen=True)
class Evaluator:
    """Holds the arguments of `unbounded.settle`."""

    params: Params
    policy: Policy
    alpha: float
    budget: Budget
    accuracy: float
    may_grow: bool
    may_solve: bool

    def settle(self, pack: float, like: Box | None) -> Settled | Growth:
        policy = self.policy
        if not isinstance(policy, SolvedPolicy):
            return self._settle_known(policy, pack, like)
        if pack > 1:  # solving further out would not make these figures exact
            outcome = self._settle_known(policy, pack, like)
            if isinstance(outcome, Settled):
                guess = policy.guess_beyond(outcome.in_use)
                return replace(outcome, caveats=(*outcome.caveats, guess)) if guess else outcome
            return replace(outcome, from_means=self._is_forced(policy, outcome))
        # Evaluate what is solved, with its border repeated, and solve on if stock goes further.
        outcome = self._settle_known(policy.as_known(), pack, like)
        while True:
            known = policy.solved_box
            needed, most = self._needed(policy, outcome)
            if needed[0] <= known[0] and needed[1] <= known[1]:
                return outcome
            is_affordable = math.prod(needed) <= most
            reached = policy.reach(needed) if is_affordable and self.may_solve else known
            if policy.solved_box == known:
                return outcome if reached == needed else _as_guess(outcome, reached, needed)
            try:
                outcome = self._settle_known(policy.as_known(), pack, like)
            except TooMuchWork:
                return _as_guess(outcome, known, needed)

    def _needed(self, policy: SolvedPolicy, outcome: Settled | Growth) -> tuple[Box, float]:
        """The box on which `outcome` needs the true rule, and the states worth solving for that."""
        known = policy.solved_box
        if isinstance(outcome, Settled):
            needed, most = list(outcome.in_use), self.budget.left / walk_of(self.params).layers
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
        if "scrapping" in policy.solution.control:
            return False
        if not is_free and self.params.manufacturing_rate >= self.params.demand_rate:
            return True
        keeps_all = policy.rule.always_accept_from <= policy.solved_box[RETURNS]
        return growth.from_means and growth.stock == RETURNS and keeps_all

    def _settle_known(self, policy: Policy, pack: float, like: Box | None) -> Settled | Growth:
        params, accuracy = self.params, self.accuracy
        if pack > 1:
            params, policy = packs.packed_params(params, pack), packs.PackedPolicy(policy, pack)
        walk = walk_of(params)
        if like:
            first = packs.box_in_packs(like, pack)
        else:
            first = sizing.first_box(walk, policy.extent, self.alpha, accuracy)
        growing = GrowingBox(walk, policy, self.alpha, accuracy, self.budget)
        try:
            grown = growing.run(first, self.may_grow)
        except TooMuchWork as error:
            raise too_much_work(packs.box_in_units(error.box, pack)) from None
        if isinstance(grown, Growth):
            note = f" (rates in packs of {_in_words(pack)})" if pack > 1 else ""
            return replace(grown, reason=grown.reason + note)

        if grown.error > _USELESS and self.may_grow:
            raise SolverError("the figures cannot be had to even two digits")
        flows, caveats = grown.occupancy.flows, grown.caveats
        if pack > 1:
            flows = packs.flows_in_units(flows, self.params, pack)
            caveats += (
                f"stock is counted in packs of {_in_words(pack)}, so the figures are approximate",
            )
        elif grown.error > max(EXACT, accuracy):
            caveats += (f"stocks and flows may be off by about {grown.error:.0e}, relative",)
        in_use = sizing.range_in_use(grown.occupancy, grown.box, max(EXACT, accuracy))
        rows = min(grown.box[1], sizing.side_in_use(grown.occupancy, grown.box, RETURNS, accuracy))
        box, in_use = (packs.box_in_units(own, pack) for own in ((grown.wanted[0], rows), in_use))
        return Settled(
            flows, caveats, self.budget.spent, box, in_use, grown.error, pack, grown.occupancy.work
        )


def _in_words(pack: float) -> str:
    return f"{round(pack, 1):,g}"


def _as_guess(outcome: Settled | Growth, known: Box, needed: Box) -> Settled | Growth:
    guess = f"{solved_in_words(known, needed)}, and is taken to go on unchanged"
    if isinstance(outcome, Growth):
        raise SolverError(f"{guess}; if it does, {outcome.reason}")
    return replace(outcome, caveats=(*outcome.caveats, guess))
