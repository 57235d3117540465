"""What a solution is worth: against plainer rules, and if its rates are off."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyrecover.errors import InputError, SolverError, TooLargeError
from pyrecover.evaluation.exact.stability import Growth
from pyrecover.evaluation.exact.unbounded import Settled, settle
from pyrecover.evaluation.money import Breakdown
from pyrecover.model.decisions import ACCEPT, SCRAP
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.packs import in_packs
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box, Problem
from pyrecover.policies.convert import AcceptAll, DisposeAll, Policy, Stocks
from pyrecover.policies.sample import operating_sample
from pyrecover.policies.solved import SolvedPolicy
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

# These figures are read to a few digits, and there are a dozen for each product. So each gets
# this accuracy, and this much work in states. A solve is much closer than the tolerance it proves.
_ACCURACY, _MOST_STATES, _TOL = 1e-5, 150_000, 1e-3
# A stand-in has about this many states on its operating range, if its packs may be that large.
_STATES_OF_A_STAND_IN = 1500


class Alternative(NamedTuple):
    """A figure that does not exist is None, and `note` says why."""

    name: str
    words: str
    #: By the solution's criterion.
    profit: float | None
    gives_up: float | None
    fill_rate: float | None
    note: str | None


class Misestimate(NamedTuple):
    """What the solution's rule earns if `field` is really `factor` times what was given."""

    field: str
    factor: float
    profit: float | None
    #: What the best rule for the true rate would earn.
    best_profit: float | None
    gives_up: float | None
    gives_up_percent: float | None
    fill_rate: float | None
    note: str | None


class _Figures(NamedTuple):
    profit: float | None
    fill_rate: float | None
    note: str | None


class WhatIf:
    """Sets a solution beside other rules and other rates.

    That takes six more solves. So for a large product the differences are worked out on a coarser
    stand-in, and added to the solution's own profit and `fill_rate`. No rule can then seem to beat
    the best one by being priced in another way.
    """

    def __init__(self, solution: Solution, fill_rate: float | None = None) -> None:
        self._solution, problem = solution, solution.problem
        box = operating_sample(solution.unbounded_rule).box
        # Packs make the lines more erratic. Up to half an order, that is small beside demand.
        largest = problem.params.demand_batch / 2
        pack = coarser_pack(problem, box, solution.pack, _STATES_OF_A_STAND_IN, largest)
        #: Whether the differences are estimates.
        self.is_rough = pack > 1
        self._stand_in = solution
        if self.is_rough:
            self._stand_in = _solved(in_packs(problem, pack))
        stand_in = self._stand_in
        is_proved = stand_in.certified and not stand_in.has_own_box
        self._best = _figures(
            stand_in.problem, SolvedPolicy(stand_in), stand_in.profit if is_proved else None
        )
        if fill_rate is None and self.is_rough:
            fill_rate = _figures(problem, SolvedPolicy(solution), solution.profit).fill_rate
        self._fill_rate = self._best.fill_rate if fill_rate is None else fill_rate

    def alternatives(self, *, simple_rule: bool = True) -> list[Alternative]:
        """The best rule, then keeping every return, disposing of every one, and the rule in words.

        The two extremes still run the lines and order sensibly, so that they differ from the best
        rule in their returns only.
        """
        solution, words = self._solution, self._solution.worded_rule
        otherwise = "; otherwise do what is best" * (len(solution.problem.decisions) > 1)
        rows = [
            ("Best rule", "", self._moved(self._best)),
            ("Keep everything", AcceptAll().describe() + otherwise, self._moved(self._keeping())),
            (
                "Dispose of everything",
                DisposeAll().describe() + otherwise,
                self._moved(self._disposing()),
            ),
        ]
        best = rows[0][2]
        if simple_rule:
            known = best.profit and words.gives_up is not None and best.profit - words.gives_up
            figures = best if words.is_exact else _figures(solution.problem, words, known or None)
            rows.append(("The rule in words", "", figures))
        found = []
        for name, text, (profit, fill_rate, note) in rows:
            loss = None
            if profit is not None and best.profit is not None:
                loss = _loss(best.profit, profit)
                profit = best.profit - loss
            found.append(Alternative(name, text, profit, loss, fill_rate, note))
        return found

    def misestimates(self, share: float = 0.2) -> list[Misestimate]:
        """The solution's rule when demand, and then returns, are lower and higher by `share`."""
        return [
            self._misestimate(field, factor)
            for field in ("demand_rate", "return_rate")
            if getattr(self._solution.params, field)
            for factor in (1 - share, 1 + share)
        ]

    def _misestimate(self, field: str, factor: float) -> Misestimate:
        try:
            best = self._solved_with(field, factor)
        except (InputError, SolverError) as error:
            return Misestimate(field, factor, None, None, None, None, None, str(error))
        kept = _figures(best.problem, SolvedPolicy(self._stand_in, best.params))
        profit, fill_rate, note = self._moved(kept)
        if kept.profit is None or profit is None:
            return Misestimate(field, factor, None, None, None, None, fill_rate, note)
        loss = _loss(best.profit, kept.profit)
        percent = 100 * loss / abs(profit + loss) if profit + loss else None
        return Misestimate(field, factor, profit, profit + loss, loss, percent, fill_rate, note)

    def _moved(self, figures: _Figures) -> _Figures:
        """The stand-in's figures, moved by as much as its best rule's are off."""
        (profit, fill_rate, note), (own_profit, own_fill_rate, _) = figures, self._best
        if self.is_rough and profit is not None and own_profit is not None:
            profit = self._solution.profit + (profit - own_profit)
        if fill_rate is not None and own_fill_rate is not None and self._fill_rate is not None:
            fill_rate = min(max(self._fill_rate + (fill_rate - own_fill_rate), 0.0), 1.0)
        return _Figures(profit, fill_rate, note)

    def _keeping(self) -> _Figures:
        best = self._stand_in
        if (operating_sample(best.unbounded_rule).actions & (ACCEPT | SCRAP) == ACCEPT).all():
            return self._best
        if len(best.problem.decisions) == 1:
            return _figures(best.problem, AcceptAll())
        return _figures(best.problem, _KeepingAll(SolvedPolicy(best).as_known()))

    def _disposing(self) -> _Figures:
        """Disposing of every return is having none, with their salvage value on top."""
        problem = self._stand_in.problem
        if len(problem.decisions) == 1:
            return _figures(problem, DisposeAll())
        try:
            alone = self._solved_with("return_rate", 0)
        except (InputError, SolverError) as error:
            return _Figures(None, None, str(error))
        salvage = problem.events.returns.rate * problem.events.returns.declined.reward
        return _figures(
            alone.problem, SolvedPolicy(alone), alone.profit + problem.profit_of(salvage)
        )

    def _solved_with(self, field: str, factor: float) -> Solution:
        """The best rule if that rate is `factor` times what was given."""
        problem, given = self._stand_in.problem, self._stand_in.params
        # A discount factor is per event, so it would move the interest rate with the other rates.
        interest = given.alpha if given.is_discounted else None
        params = given.replace(interest_rate=interest, **{field: factor * getattr(given, field)})
        return _solved(replace(problem, params=params), self._stand_in if factor else None)


def _solved(problem: Problem, like: Solution | None = None) -> Solution:
    return solve_quietly(
        problem.params,
        criterion=problem.criterion,
        control=problem.control,
        truncation="operating",
        tol=_TOL,
        initial=like if like and like.pack == 1 else None,
        threads=1,
    )


def _figures(problem: Problem, rule: Policy, profit: float | None = None) -> _Figures:
    """The rule's profit, unless that is given, and its long-run fill rate."""
    params = problem.params
    outcomes = [_settled(params, rule, 0.0)]
    if profit is None:
        if problem.alpha:
            outcomes.append(_settled(params, rule, problem.alpha))
        if isinstance(outcomes[-1], Settled):
            profit = problem.profit_of(Breakdown.of(params, outcomes[-1].flows).profit)
    long_run = outcomes[0]
    fill_rate = None
    if isinstance(long_run, Settled):
        fill_rate = min(1.0, long_run.flows.sold / params.demand_rate)
    clauses = dict.fromkeys(
        clause for o in outcomes for clause in (o.caveats if isinstance(o, Settled) else (o,))
    )
    note = " ".join(f"{clause[0].upper()}{clause[1:]}." for clause in clauses)
    return _Figures(profit, fill_rate, note or None)


def _settled(params: Params, rule: Policy, alpha: float) -> Settled | str:
    """The flows, or why there are none."""
    try:
        outcome = settle(params, rule, alpha, _MOST_STATES, accuracy=_ACCURACY, may_solve=False)
    except (TooLargeError, SolverError) as error:
        return f"not computed: {error}"
    return outcome.reason if isinstance(outcome, Growth) else outcome


def _loss(best: float, profit: float) -> float:
    """A difference within the accuracy of the two figures is none."""
    return best - profit if best - profit > _ACCURACY * abs(best) else 0.0


class _KeepingAll(Policy):
    """Another rule, but for accepting every return and scrapping none."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        return self._policy.actions_at(x1, x2, stage) & ~np.uint8(SCRAP) | np.uint8(ACCEPT)

    @property
    def extent(self) -> Box | None:
        return self._policy.extent

    def describe(self) -> str:
        return AcceptAll().describe()


def coarser_pack(problem, box, pack, states, largest):
    return pack
