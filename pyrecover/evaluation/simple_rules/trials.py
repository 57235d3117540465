"""Evaluating the rules that a search tries: each once, and within a budget."""

import math
from operator import mul
from typing import NamedTuple

from pyrecover.errors import SolverError, TooLargeError
from pyrecover.evaluation.exact.occupancy import FINE
from pyrecover.evaluation.exact.stability import Growth
from pyrecover.evaluation.exact.unbounded import Settled, settle
from pyrecover.evaluation.money import worth_of_flows
from pyrecover.evaluation.policies import Policy, ReturnCap, TotalCap
from pyrecover.model.problem import Box, Problem
from pyrecover.runtime.machine import fits_in_memory
from pyrecover.solver.pricing import Priced, Pricer

# A search evaluates many rules, so it allows each less work, in states, than `evaluate` does.
_MOST_STATES = 600_000
# The sieve reaches rules that take this many times as much to evaluate, and they may win.
_ROOM_FOR_A_WINNER = 5
# In states, the fixed cost of an evaluation and what one costs the sieve. Then its memory.
_FIXED_WORK, _WORK_A_STATE, _BYTES_A_STATE = 200, 0.2, 1000


class Earned(NamedTuple):
    policy: Policy
    profit: float | None
    #: Why there is no profit, or why it may be off.
    note: str | None = None
    #: None if the rule has no profit.
    settled: Settled | None = None
    #: Whether the profit may exist, but could not be found.
    is_out_of_reach: bool = False

    @property
    def height(self) -> float:
        return -math.inf if self.profit is None else self.profit


class Precision(NamedTuple):
    """The arguments of `settle` that say how closely to evaluate."""

    pack: int | None = None
    accuracy: float = FINE


EXACTLY = Precision()


class Trials:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._worth = worth_of_flows(problem.params)
        self._earned: dict[tuple[Policy, Precision], Earned] = {}
        self._sieves: dict[int, Pricer] = {}
        self._sifted: dict[tuple[Policy, int, tuple[int, ...]], Priced] = {}
        #: The work done so far, in states.
        self.work = 0.0
        #: The size of the money that moves, in the criterion's unit.
        self.turnover = problem.profit_of(problem.flow_scale)

    def earned(
        self,
        policy: Policy,
        precision: Precision = EXACTLY,
        like: Box | None = None,
        *,
        has_won: bool = False,
    ) -> Earned:
        """`like` is the box of a similar rule. One that `has_won` may take more work."""
        same = policy
        if isinstance(policy, ReturnCap | TotalCap) and not policy.k:
            same = ReturnCap(policy.k)  # these act alike
        key = same, precision
        if key not in self._earned:
            self._earned[key] = self._evaluate(*key, like, has_won=has_won)
        return self._earned[key]._replace(policy=policy)

    def glance(self, policy: Policy, precision: Precision, box: Box) -> Earned:
        """The profit on `box` alone, which is kept as final if it is accurate enough."""
        if (policy, precision) in self._earned:
            return self._earned[policy, precision]
        earned = self._evaluate(policy, precision, box, may_grow=False)
        if earned.settled and earned.settled.error <= precision.accuracy:
            self._earned[policy, precision] = earned
        return earned

    def sifted(self, policy: Policy, pack: int, box: Box, work: float) -> Priced | None:
        """The sieve's figure. None if that is no quicker than an evaluation with this `work`."""
        if pack not in self._sieves:
            self._sieves[pack] = Pricer(self._problem, pack)
        sieve = self._sieves[pack]
        key = policy, pack, sieve.shape(box)
        if key not in self._sifted:
            states = math.prod(key[-1])
            is_dearer = _WORK_A_STATE * states > work + _FIXED_WORK
            if is_dearer or states > _MOST_STATES or not fits_in_memory(_BYTES_A_STATE * states):
                return None
            self.work += _WORK_A_STATE * states
            self._sifted[key] = sieve.price(policy, box)
        return self._sifted[key]

    def _evaluate(
        self,
        policy: Policy,
        precision: Precision,
        like: Box | None,
        may_grow: bool = True,
        has_won: bool = False,
    ) -> Earned:
        params, alpha = self._problem.params, self._problem.alpha
        pack, accuracy = precision
        try:
            settled = settle(
                params,
                policy,
                alpha,
                _ROOM_FOR_A_WINNER * _MOST_STATES if has_won else _MOST_STATES,
                pack=pack,
                accuracy=accuracy,
                like=like,
                may_grow=may_grow,
            )
        except (TooLargeError, SolverError) as error:
            self.work += _MOST_STATES / 2  # about what the smaller boxes before it took
            return Earned(policy, None, str(error), is_out_of_reach=True)
        if isinstance(settled, Growth):
            return Earned(policy, None, settled.reason)
        self.work += settled.work
        profit = self._problem.profit_of(math.fsum(map(mul, self._worth, settled.flows)))
        return Earned(policy, profit, "; ".join(settled.caveats) or None, settled)
