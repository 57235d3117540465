"""The best member of each family of simple rules."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from pyrecover.errors import SolverError, TooLargeError
from pyrecover.evaluation.exact.chain import queue_length
from pyrecover.evaluation.exact.stability import Growth
from pyrecover.evaluation.exact.unbounded import settle
from pyrecover.evaluation.money import Breakdown
from pyrecover.evaluation.policies import BaseStock, Policy, ReturnCap, TotalCap
from pyrecover.evaluation.simple_rules.search import peak, peak_of_two
from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE
from pyrecover.model.problem import Actions, Flags, Problem

# A search evaluates many rules, so it allows each fewer states than `evaluate` does.
_MOST_STATES = 400_000
# And it ends once it has solved this many in all.
_MOST_WORK = 1_500_000
# A higher limit must gain this share of the turnover. That is above the rounding error, and it
# gives a search a way down from limits that stock never reaches.
_WORTH_A_UNIT = 1e-12
# With a longer queue of returns, the optimum's limit on x2 says more than its limit on x1.
_LONG_QUEUE = 4


class Earned(NamedTuple):
    policy: Policy
    profit: float | None
    #: Why there is no profit, or why it may be off.
    note: str | None = None


class _OutOfReach(Exception):
    """A search has come to rules that are too large."""


class Tuner:
    """Searches the families. `optimum`, a table of actions, only suggests where to begin."""

    def __init__(self, problem: Problem, optimum: Actions) -> None:
        self._problem = problem
        self._optimum = optimum
        self._earned: dict[Policy, Earned] = {}
        self._out_of_reach: set[Policy] = set()
        self._work = 0.0
        self.resolution = problem.profit_of(_WORTH_A_UNIT * problem.flow_scale)

    def earned(self, policy: Policy) -> Earned:
        # Rules that act alike are evaluated once.
        same = policy
        if isinstance(policy, ReturnCap | TotalCap) and not policy.k:
            same = ReturnCap(policy.k)
        if same not in self._earned:
            self._earned[same] = self._evaluate(same)
        if same in self._out_of_reach:
            self._out_of_reach.add(policy)
        return self._earned[same]._replace(policy=policy)

    def best_return_cap(self) -> Earned:
        return self._best(lambda score: peak(lambda k: score(ReturnCap(k), k), 0))

    def best_total_cap(self) -> Earned:
        accepts = self._optimum & ACCEPT > 0
        limits = [*_ends(accepts[:, 0]), *self._idling_levels()]
        if queue_length(self._problem.params, self._problem.alpha) > _LONG_QUEUE:
            limits += _ends(accepts[0])
        start = min(limits, default=0)
        return self._best(
            lambda score: peak(lambda k: score(TotalCap(k), k), start, 1 + start // 64)
        )

    def best_base_stock(self) -> Earned:
        control, level = self._problem.control, next(iter(self._idling_levels()), 0)
        cap = min([*_ends(self._optimum[0] & ACCEPT > 0), level + 32])
        best = self._best_base_stock(BaseStock(level, cap, control=control))
        if len(control) == 2:
            # Idling remanufacturing is a loss where returns are the dearer stock to hold.
            assert isinstance(best.policy, BaseStock)
            simpler = replace(best.policy, control=("manufacturing",))
            if _height(self.earned(simpler)) > _height(best):
                best = self._best_base_stock(replace(simpler, cap=simpler.cap or cap))
        return best

    def _best_base_stock(self, start: BaseStock) -> Earned:
        if (self._optimum & ACCEPT).all():
            # A cap would likely climb without end, through ever costlier rules.
            uncapped = replace(start, cap=None)
            best = self._best(
                lambda score: peak(lambda k: score(replace(uncapped, level=k), k), start.level)
            )
            if _height(best) > _height(self.earned(start)) - self.resolution:
                return best

        def search(score: Callable[[Policy, int], float]) -> object:
            return peak_of_two(
                lambda level, cap: score(replace(start, level=level, cap=cap), level + cap),
                (start.level, start.cap or 0),
                1 + start.level // 64,
            )

        return self._best(search)

    def _best(self, search: Callable[[Callable[[Policy, int], float]], object]) -> Earned:
        """The best rule that `search` tries, or the same without its cap if that is as good."""
        scores: dict[Policy, float] = {}
        last_work = self._work + _MOST_WORK

        def score(policy: Policy, size: int) -> float:
            scores[policy] = _height(self.earned(policy)) - self.resolution * size
            if policy in self._out_of_reach or self._work > last_work:
                raise _OutOfReach(policy)
            return scores[policy]

        cut_short = None
        try:
            search(score)
        except _OutOfReach as stop:
            cut_short = f"the search stopped at {stop}, as the rules grew too large to evaluate"
        # Reversed, so that a family with no profit is shown by its last and lowest limit.
        best = self.earned(max(reversed(scores), key=scores.__getitem__))
        if not self._cap_clearly_pays(best):
            uncapped = self.earned(_without_cap(best.policy))
            if uncapped.profit is not None and uncapped.profit >= _height(best) - self.resolution:
                best = uncapped
        return best._replace(note=cut_short or best.note)

    def _evaluate(self, policy: Policy) -> Earned:
        params, alpha = self._problem.params, self._problem.alpha
        try:
            settled = settle(params, policy, alpha, _MOST_STATES)
        except (TooLargeError, SolverError) as error:
            self._out_of_reach.add(policy)
            return Earned(policy, None, str(error))
        if isinstance(settled, Growth):
            return Earned(policy, None, settled.reason)
        self._work += settled.work
        profit = self._problem.profit_of(Breakdown.of(params, settled.flows).profit)
        return Earned(policy, profit, "; ".join(settled.caveats) or None)

    def _idling_levels(self) -> list[int]:
        """The x1 at which the optimum stops a line when few returns wait, if it does."""
        if "manufacturing" in self._problem.control:
            return _ends(self._optimum[:, 0] & MANUFACTURE > 0)
        return _ends(self._optimum[:, 1] & REMANUFACTURE > 0) if self._problem.control else []

    def _cap_clearly_pays(self, best: Earned) -> bool:
        """Whether a base-stock rule loses by a higher cap. Having none is costly to evaluate."""
        rule = best.policy
        if not isinstance(rule, BaseStock) or rule.cap is None:
            return False
        higher = self.earned(replace(rule, cap=rule.cap + 1))
        return _height(higher) < _height(best) - self.resolution


def _height(earned: Earned) -> float:
    return -math.inf if earned.profit is None else earned.profit


def _ends(flags: Flags) -> list[int]:
    """The index of the first false flag, in a list that is empty if there is none."""
    return [] if flags.all() else [int(flags.argmin())]


def _without_cap(policy: Policy) -> Policy:
    if isinstance(policy, BaseStock):
        return replace(policy, cap=None)
    return TotalCap(None) if isinstance(policy, TotalCap) else ReturnCap(None)
