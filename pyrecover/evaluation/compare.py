"""The simple rules beside the optimum."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

from pyrecover.errors import InputError, SolverError, TooLargeError
from pyrecover.evaluation.comparison import Comparison, Rival
from pyrecover.evaluation.families import FamilySearch
from pyrecover.evaluation.unbounded import EXACT, Effort, Outcome, outcome_of
from pyrecover.model.events import FIRST_STAGE
from pyrecover.model.params import ParamsLike, as_params
from pyrecover.model.problem import Problem, as_control
from pyrecover.policies import Policy, ReturnCap, TotalCap
from pyrecover.simulation.simulate import simulate
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve

# Profits that differ by less than this share count as equal.
_RESOLUTION = 1e-9
# With bounds on the optimum this close, relative, a rule that reaches them is called optimal.
_TIGHT = 1e-7
# The effort for the final profits of a product whose search was made in packs.
_FOR_MANY_STATES = Effort(1e-6, 4e6)

#: The optimal profit, the rules with their profits, and any notes on these.
_Priced: TypeAlias = tuple[float, list[Rival], list[str]]


def compare(
    params: ParamsLike,
    *,
    criterion: str | None = None,
    control: str | Iterable[str] | None = None,
    solution: Solution | None = None,
) -> Comparison:
    """The best rule of each simple family, and what it gives up against the optimum.

    With `control`, the families include `BaseStock`, and with a supplier, `ReorderPoint`.
    In the others the lines never idle, and nothing is ordered. None of them scraps, so with
    scrapping the solution's `worded_rule` is added. With a fixed lead time the profits are
    simulated, and only those two families are compared.

    Args:
        params: The product.
        criterion: "discounted", the default, or "average".
        control: As for `solve`.
        solution: A ready solution. It saves solving, and supplies the criterion and the control.

    Returns:
        Each family's best rule with its profit, and the best of them all.

    Raises:
        InputError: If `solve` refuses the problem, or `solution` is that of another one.

    Example:
        >>> pr.compare(pr.Params.example()).best.policy
        TotalCap(12)
    """
    params = as_params(params)
    if solution is None:
        criterion, control = criterion or "discounted", as_control(control)
        solution = solve(params, criterion=criterion, control=control, truncation="operating")
    if not isinstance(solution, Solution):
        raise InputError(f"solution is {solution!r}. Give what solve returns, or leave it out.")
    control = solution.control if control is None else as_control(control)
    asked = {"params": params, "criterion": criterion or solution.criterion, "control": control}
    if others := [name for name, value in asked.items() if value != getattr(solution, name)]:
        raise InputError(f"solution differs in its {others[0]}. Leave it out, to solve afresh.")
    solution = solution.at(*FIRST_STAGE)
    search = FamilySearch(solution)
    policies = [rule.applied_to(params) for rule in search.best_rules()]
    if solution.problem.instants and not params.has_fixed_lead_time:
        policies.append(solution.worded_rule)

    if params.has_fixed_lead_time:
        optimum, rules, notes = _simulated(solution, policies)
    else:
        optimum, rules, notes = _exact(solution, policies, search.step)
    rules = [_or_an_extreme_cap(rule, rules) for rule in rules]
    if params.is_bought and len(rules) > 1:
        notes.append("Of the families, only ReorderPoint places outside orders.")
    if search.step > 1:
        notes.append(f"Stock ranges widely, so limits moved in steps of {search.step:,} units.")
    best = _first_of_the_best(rules)
    return Comparison(solution.criterion, control, optimum, tuple(rules), best, tuple(notes))


def _or_an_extreme_cap(rule: Rival, rules: list[Rival]) -> Rival:
    """The best of a cap, no cap at all, and a cap of zero. The search tries only positive caps."""
    family = {"ReturnCap": ReturnCap, "TotalCap": TotalCap}.get(rule.family)
    if family is None:
        return rule
    dispose_all, accept_all = rules[:2]
    options = replace(dispose_all, policy=family(0)), replace(accept_all, policy=family(None)), rule
    return _first_of_the_best(options) or options[0]


def _first_of_the_best(rules: Sequence[Rival]) -> Rival | None:
    """The first, and so the simplest, of the rules that earn most. None if none has a profit."""
    profits = [(rule, rule.profit) for rule in rules if rule.profit is not None]
    most = max((profit for _, profit in profits), default=0.0)
    enough = most - _RESOLUTION * abs(most)
    return next((rule for rule, profit in profits if rule.is_optimal or profit >= enough), None)


def _exact(solution: Solution, policies: list[Policy], step: int) -> _Priced:
    """The rules with their exact profits."""
    problem, (low, high) = solution.problem, solution.profit_bounds
    optimum = min(max(solution.profit, low), high)
    scale = problem.profit_of(problem.gain_scale(optimum * (problem.alpha or 1)))
    notes = []
    if solution.pack > 1:
        notes = ["The optimum was solved in packs, so all profits are approximate."]
    elif high - low > _TIGHT * scale:
        notes = [f"The optimal profit is only known to lie between {low:,.10g} and {high:,.10g}."]
    # The rules are counted in the optimum's packs, so that the errors of those mostly cancel.
    effort = EXACT if step == 1 else _FOR_MANY_STATES._replace(pack=solution.pack)
    rules = []
    for policy in policies:
        outcome = _outcome(problem, policy, effort, step)
        profit = outcome.gain and problem.profit_of(outcome.gain)
        rule = Rival(policy, profit, note="; ".join(outcome.caveats) or None)
        is_optimal = not notes and profit is not None and profit >= low - _RESOLUTION * scale
        rules.append(_beside(optimum, replace(rule, is_optimal=is_optimal)))
    return optimum, rules, notes


def _outcome(problem: Problem, policy: Policy, effort: Effort, step: int) -> Outcome:
    """A rule that has too many states for `effort` is counted in the packs of the search."""
    try:
        return outcome_of(problem.params, policy, problem.alpha, effort)
    except (TooLargeError, SolverError) as error:
        if step <= effort.pack:
            return Outcome(None, (str(error),))
    outcome = _outcome(problem, policy, effort._replace(pack=step), step)
    return outcome._replace(caveats=(*outcome.caveats, f"stock is counted in packs of {step:,}"))


def _simulated(solution: Solution, policies: list[Policy]) -> _Priced:
    """The solution's simulated profit, and the rules with theirs, from the same runs."""
    figure = "profit" if solution.criterion == "discounted" else "profit_rate"
    with warnings.catch_warnings(action="ignore"):
        first = simulate(solution.params, solution)
        lengths = {name: getattr(first, name) for name in ("horizon", "warmup", "replications")}
        runs = [simulate(solution.params, policy, **lengths) for policy in policies]
    optimum, rules = getattr(first, figure), []
    for policy, run in zip(policies, runs, strict=True):
        if optimum and (profit := getattr(run, figure)):
            rule = Rival(policy, profit.mean, gives_up_interval=(optimum - profit).interval)
            rules.append(_beside(optimum.mean, rule))
        else:
            rules.append(Rival(policy, note=run.reason))
    note = (
        "The lead time is fixed, so all profits are simulated, on common random numbers. What a "
        "rule gives up has its 95% confidence interval, and is negative if it beats the solution."
    )
    return optimum.mean if optimum else solution.profit, rules, [note]


def _beside(optimum: float, rule: Rival) -> Rival:
    """The rule with what it gives up."""
    if rule.profit is None:
        return rule
    # A simulated solution is not proved to be optimal, so a rule may earn more.
    least = -math.inf if rule.gives_up_interval else 0.0
    loss = 0.0 if rule.is_optimal else max(optimum - rule.profit, least)
    percent = 100 * loss / abs(optimum) if optimum else None
    return replace(rule, gives_up=loss, gives_up_percent=percent)
