"""What a solution is worth: against plainer rules, and if its rates are off."""

from typing import NamedTuple

import numpy as np

from pyrecover.errors import InputError, SolverError, TooLargeError
from pyrecover.evaluation.compare import best_simple_rule
from pyrecover.evaluation.comparison import Comparison
from pyrecover.evaluation.exact.stability import Growth
from pyrecover.evaluation.exact.unbounded import Settled, settle
from pyrecover.evaluation.money import Breakdown
from pyrecover.evaluation.policies import AcceptAll, DisposeAll, Policy, Stocks
from pyrecover.evaluation.policies.solved import SolvedPolicy
from pyrecover.evaluation.simple_rules.families import families_of, without_returns
from pyrecover.evaluation.simple_rules.tuning import Tuner
from pyrecover.model.decisions import ACCEPT, ACCEPTING
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box, Problem
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

# These figures are read to a few digits, and there are a dozen for each product. So each gets
# this accuracy, and this much work in states.
_ACCURACY, _MOST_STATES = 1e-5, 150_000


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


def alternatives(
    solution: Solution, comparison: Comparison | None = None, *, simple_rule: bool = True
) -> list[Alternative]:
    """The best rule, then keeping every return, disposing of every one, and the best simple rule.

    Where lines may idle or orders be placed, the two extremes do that sensibly as well, so that
    they differ from the best rule in their returns only. A ready `comparison` saves the search.
    """
    problem, solved = solution.problem, SolvedPolicy(solution)
    rules: list[tuple[str, str, Policy, float | None]] = [
        ("Best rule", "", solved, solution.profit)
    ]
    if problem.decisions == (ACCEPTING,):
        keeping: Policy = AcceptAll()
        keep_words = keeping.describe()
    else:
        keeping = _KeepingAll(solved.as_known())
        keep_words = f"{AcceptAll().describe()}; otherwise follow the best rule"
    disposing = _best_without_returns(solution)
    rules.append(("Keep everything", keep_words, keeping, None))
    rules.append(("Dispose of everything", disposing.describe(), disposing, None))
    best = comparison.best if comparison else best_simple_rule(solution) if simple_rule else None
    if best:
        rules.append(("Best simple rule", best.policy.describe(), best.policy, best.profit))

    found = []
    for name, words, rule, known_profit in rules:
        profit, fill_rate, note = _figures(problem, rule, solution.pack, known_profit)
        gives_up = None if profit is None else _loss(solution.profit, profit)
        found.append(Alternative(name, words, profit, gives_up, fill_rate, note))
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
    given = solution.params
    # A discount factor applies per event, so it would move the interest rate with the other rates.
    interest = given.alpha if given.is_discounted else None
    params = given.replace(interest_rate=interest, **{field: factor * getattr(given, field)})
    try:
        best = solve_quietly(
            params,
            criterion=solution.criterion,
            control=solution.control,
            truncation="operating",
            tol=_ACCURACY,
            initial=solution if solution.pack == 1 else None,
            threads=1,
        )
    except (InputError, SolverError) as error:
        return Misestimate(field, factor, None, None, None, None, None, str(error))

    profit, fill_rate, note = _figures(best.problem, SolvedPolicy(solution, params), best.pack)
    if profit is None:
        return Misestimate(field, factor, None, best.profit, None, None, fill_rate, note)
    if not best.certified:
        note = note or "The best profit for that rate is approximate."
    loss = _loss(best.profit, profit)
    percent = 100 * loss / abs(best.profit) if best.profit else None
    return Misestimate(field, factor, profit, best.profit, loss, percent, fill_rate, note)


def _best_without_returns(solution: Solution) -> Policy:
    family = without_returns(families_of(solution.problem)[-1])
    return Tuner(solution).best(family).policy if family.limits else DisposeAll()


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
    """Another rule, but for accepting every return."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        return self._policy.actions_at(x1, x2, stage) | np.uint8(ACCEPT)

    @property
    def extent(self) -> Box | None:
        return self._policy.extent

    def describe(self) -> str:
        return AcceptAll().describe()
