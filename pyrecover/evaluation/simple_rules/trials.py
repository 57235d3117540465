"""Evaluating the rules that a search tries: each once, and within a budget."""

import math
from operator import mul
from typing import NamedTuple

from pyrecover.errors import SolverError, TooLargeError
from pyrecover.evaluation.exact.occupancy import FINE
from pyrecover.evaluation.exact.stability import Growth
from pyrecover.evaluation.exact.unbounded import Settled, settle
from pyrecover.evaluation.money import worth_of_flows
from pyrecover.evaluation.simple_rules import effort
from pyrecover.model.problem import Box, Problem
from pyrecover.policies.convert import Policy
from pyrecover.policies.caps import ReturnCap, TotalCap
from pyrecover.solver.pricing import Priced, Pricer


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
        self._pricers: dict[int, Pricer] = {}
        self._priced: dict[tuple[Policy, int, tuple[int, ...]], Priced] = {}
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
        most_states: int | None = None,
    ) -> Earned:
        """`like` is the box of a similar rule."""
        same = policy
        if isinstance(policy, ReturnCap | TotalCap) and not policy.k:
            same = ReturnCap(policy.k)  # these act alike
        key = same, precision
        if key not in self._earned:
            self._earned[key] = self._evaluate(*key, like, most_states=most_states)
        return self._earned[key]._replace(policy=policy)

    def on_box(self, policy: Policy, precision: Precision, box: Box) -> Earned:
        """The profit on `box` alone, which is kept as final if it is accurate enough."""
        if (policy, precision) in self._earned:
            return self._earned[policy, precision]
        earned = self._evaluate(policy, precision, box, may_grow=False)
        if earned.settled and earned.settled.error <= precision.accuracy:
            self._earned[policy, precision] = earned
        return earned

    def pricer(self, pack: int) -> Pricer:
        if pack not in self._pricers:
            self._pricers[pack] = Pricer(self._problem, pack)
        return self._pricers[pack]

    def priced(self, policy: Policy, pack: int, box: Box, work: float) -> Priced | None:
        """A figure to guide the search. None if an evaluation, of this `work`, is as quick."""
        pricer = self.pricer(pack)
        key = policy, pack, pricer.shape(box)
        if key not in self._priced:
            own_work = effort.WORK_TO_PRICE_A_STATE * math.prod(key[-1])
            if own_work > work + effort.FIXED_WORK or not pricer.fits(box, effort.MOST_STATES):
                return None
            self.work += own_work
            self._priced[key] = pricer.price(policy, box)
        return self._priced[key]

    def _evaluate(
        self,
        policy: Policy,
        precision: Precision,
        like: Box | None,
        may_grow: bool = True,
        most_states: int | None = None,
    ) -> Earned:
        params, alpha = self._problem.params, self._problem.alpha
        pack, accuracy = precision
        try:
            settled = settle(
                params,
                policy,
                alpha,
                most_states or effort.MOST_STATES,
                pack=pack,
                accuracy=accuracy,
                like=like,
                may_grow=may_grow,
            )
        except (TooLargeError, SolverError) as error:
            self.work += effort.MOST_STATES / 2  # about what the smaller boxes before it took
            return Earned(policy, None, str(error), is_out_of_reach=True)
        if isinstance(settled, Growth):
            return Earned(policy, None, settled.reason)
        self.work += settled.work
        profit = self._problem.profit_of(math.fsum(map(mul, self._worth, settled.flows)))
        return Earned(policy, profit, "; ".join(settled.caveats) or None, settled)
