"""What a solution is worth: against plainer rules, and if its rates are off."""

from typing import NamedTuple

import numpy as np

from pyrecover.errors import InputError, SolverError, TooLargeError
from pyrecover.evaluation.exact.stability import Growth
from pyrecover.evaluation.exact.unbounded import Settled, settle
from pyrecover.evaluation.money import Breakdown
from pyrecover.evaluation.policies import AcceptAll, DisposeAll, Policy, Stocks
from pyrecover.evaluation.policies.solved import SolvedPolicy
from pyrecover.model.decisions import ACCEPT, SCRAP
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box, Problem
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly
from pyrecover.solver.words.sample import sample_of

# These figures are read to a few digits, and there are a dozen for each product. So each gets
# this accuracy, and this much work in states. A solve is much closer than the tolerance it proves.
_ACCURACY, _MOST_STATES, _TOL = 1e-5, 150_000, 1e-3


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


def alternatives(solution: Solution, *, simple_rule: bool = True) -> list[Alternative]:
    """The best rule, then keeping every return, disposing of every one, and the rule in words.

    The two extremes still run the lines and order sensibly, so that they differ from the best rule
    in their returns only. What each gives up is measured against the best rule, priced in its way.
    """
    problem, rule, words = solution.problem, SolvedPolicy(solution), solution.worded_rule
    best = _of_solution(solution)
    # A box of the user's has a profit of its own.
    optimum = best.profit if solution.has_own_box and best.profit is not None else solution.profit

    def row(name: str, text: str, figures: _Figures) -> Alternative:
        if figures.profit is None or best.profit is None:
            return Alternative(name, text, None, None, figures.fill_rate, figures.note)
        loss = _loss(best.profit, figures.profit)
        return Alternative(name, text, optimum - loss, loss, figures.fill_rate, figures.note)

    keeps_all = best
    if (sample_of(solution.unbounded_rule).operating.actions & (ACCEPT | SCRAP) != ACCEPT).any():
        keeping = _KeepingAll(rule.as_known()) if len(problem.decisions) > 1 else AcceptAll()
        keeps_all = _figures(problem, keeping, solution.pack)
    otherwise = "; otherwise follow the best rule" * (len(problem.decisions) > 1)
    found = [
        Alternative("Best rule", "", optimum, 0.0, best.fill_rate, best.note),
        row("Keep everything", AcceptAll().describe() + otherwise, keeps_all),
        row("Dispose of everything", *_without_returns(solution)),
    ]
    if simple_rule:
        figures = best
        if words.gives_up is None or best.profit is None:
            figures = _figures(problem, words, solution.pack)
        elif not words.is_exact:
            figures = _figures(problem, words, solution.pack, best.profit - words.gives_up)
        found.append(row("The rule in words", "", figures))
    return found


def misestimates(solution: Solution, share: float = 0.2) -> list[Misestimate]:
    """The solution's rule when demand, and then returns, are lower and higher by `share`."""
    return [
        _misestimate(solution, field, factor)
        for field in ("demand_rate", "return_rate")
        if getattr(solution.params, field)
        for factor in (1 - share, 1 + share)
    ]


def _misestimate(solution: Solution, field: str, factor: float) -> Misestimate:
    try:
        best = _solved_with(solution, field, factor)
    except (InputError, SolverError) as error:
        return Misestimate(field, factor, None, None, None, None, None, str(error))
    profit, fill_rate, note = _figures(best.problem, SolvedPolicy(solution, best.params), best.pack)
    if profit is None:
        return Misestimate(field, factor, None, best.profit, None, None, fill_rate, note)
    loss = _loss(best.profit, profit)
    percent = 100 * loss / abs(best.profit) if best.profit else None
    return Misestimate(
        field, factor, profit, max(best.profit, profit), loss, percent, fill_rate, note
    )


def _solved_with(solution: Solution, field: str, factor: float) -> Solution:
    """The best rule if that rate is `factor` times what was given."""
    given = solution.params
    # A discount factor applies per event, so it would move the interest rate with the other rates.
    interest = given.alpha if given.is_discounted else None
    return solve_quietly(
        given.replace(interest_rate=interest, **{field: factor * getattr(given, field)}),
        criterion=solution.criterion,
        control=solution.control,
        truncation="operating",
        tol=_TOL,
        initial=solution if factor and solution.pack == 1 else None,
        threads=1,
    )


def _of_solution(solution: Solution) -> _Figures:
    """A profit that is proved needs no evaluation."""
    is_proved = solution.certified and not solution.has_own_box
    profit = solution.profit if is_proved else None
    return _figures(solution.problem, SolvedPolicy(solution), solution.pack, profit)


def _without_returns(solution: Solution) -> tuple[str, _Figures]:
    """Disposing of every return is having none, and their salvage value on top."""
    problem = solution.problem
    if len(problem.decisions) == 1:
        return DisposeAll().describe(), _figures(problem, DisposeAll(), solution.pack)
    try:
        alone = _solved_with(solution, "return_rate", 0)
    except (InputError, SolverError) as error:
        return DisposeAll().describe(), _Figures(None, None, str(error))
    returns = problem.events.returns
    profit = alone.profit + problem.profit_of(returns.rate * returns.declined.reward)
    text = f"{DisposeAll().describe()}; otherwise follow the best rule for that"
    return text, _figures(alone.problem, SolvedPolicy(alone), alone.pack, profit)


def _figures(problem: Problem, rule: Policy, pack: int, profit: float | None = None) -> _Figures:
    """The rule's profit, unless that is given, and its long-run fill rate."""
    params = problem.params
    outcomes = [_settled(params, rule, 0.0, pack)]
    if profit is None:
        if problem.alpha:
            outcomes.append(_settled(params, rule, problem.alpha, pack))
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


def _settled(params: Params, rule: Policy, alpha: float, pack: int) -> Settled | str:
    """The flows, or why there are none. They are counted in the optimum's packs, if it has any."""
    try:
        outcome = settle(
            params,
            rule,
            alpha,
            _MOST_STATES,
            pack=pack if pack > 1 else None,
            accuracy=_ACCURACY,
            may_solve=False,
        )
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
