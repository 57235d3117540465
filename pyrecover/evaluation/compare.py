"""The simple rules beside the optimum."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

from pyrecover.errors import InputError, SolverError, TooLargeError
from pyrecover.evaluation.comparison import Comparison, Rival
from pyrecover.evaluation.families import FamilySearch
from pyrecover.evaluation.unbounded import EXACT, Effort, Outcome, outcome_of
from pyrecover.model.checks import one_of
from pyrecover.model.events import FIRST_STAGE
from pyrecover.model.params import Params, ParamsLike, as_params
from pyrecover.model.problem import CRITERIA, Problem, as_control
from pyrecover.policies import Policy, ReturnCap, TotalCap
from pyrecover.simulation.simulate import simulate
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve

__all__ = ["Comparison", "Rival", "compare"]

# Profits that differ by less than this share count as equal.
_RESOLUTION = 1e-9
# With bounds on the optimum this close, relative, a rule that reaches them is called optimal.
_TIGHT = 1e-7
# The effort for the final profits of a product whose search was made in packs.
_FOR_MANY_STATES = Effort(1e-6, 4e6)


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
        criterion = "discounted" if criterion is None else criterion
        solution = solve(
            params, criterion=criterion, control=as_control(control), truncation="operating"
        )
    else:
        _check_match(solution, params, criterion, control)
    solution = solution.at(*FIRST_STAGE)
    search = FamilySearch(solution)
    policies = search.best_rules()
    if solution.problem.instants and not params.has_fixed_lead_time:
        policies.append(solution.worded_rule)

    notes: list[str] = []
    remarks = []
    if params.has_fixed_lead_time:
        optimum, rules = _simulated(solution, policies)
        remarks.append(
            "The lead time is fixed, so all profits are simulated, on common random numbers. What "
            "a rule gives up has its 95% confidence interval. The optimum is the best rule found."
        )
    else:
        optimum, rules, notes = _exact(solution, policies, search.step)
    rules = [_or_an_extreme_cap(rule, rules) for rule in rules]
    if params.is_bought and len(rules) > 1:
        remarks.append("Of the families, only ReorderPoint places outside orders.")
    if search.step > 1:
        remarks.append(f"Stock ranges widely, so limits moved in steps of {search.step:,} units.")

    best = _first_of_the_best(rules)
    criterion, control = solution.criterion, solution.control
    return Comparison(criterion, control, optimum, tuple(rules), best, tuple(notes), tuple(remarks))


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


def _exact(
    solution: Solution, policies: list[Policy], step: int
) -> tuple[float, list[Rival], list[str]]:
    """The optimal profit, the rules with their exact profits, and any notes on the optimum."""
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
        is_optimal = not notes and profit is not None and profit >= low - _RESOLUTION * scale
        rules.append(
            _rival(policy, profit, optimum, "; ".join(outcome.caveats) or None, is_optimal)
        )
    return optimum, rules, notes


def _outcome(problem: Problem, policy: Policy, effort: Effort, step: int) -> Outcome:
    """A rule that has too many states for `effort` is counted in the packs of the search."""
    try:
        return outcome_of(problem.params, policy, problem.alpha, effort)
    except (TooLargeError, SolverError) as error:
        if step <= effort.pack:
            return Outcome(None, None, (str(error),))
    outcome = _outcome(problem, policy, effort._replace(pack=step), step)
    return outcome._replace(caveats=(*outcome.caveats, f"stock is counted in packs of {step:,}"))


def _simulated(solution: Solution, policies: list[Policy]) -> tuple[float, list[Rival]]:
    """The solution's simulated profit, and the rules with theirs, from the same runs."""
    figure = "profit" if solution.criterion == "discounted" else "profit_rate"
    with warnings.catch_warnings(action="ignore"):
        first = simulate(solution.params, solution)
        lengths = {name: getattr(first, name) for name in ("horizon", "warmup", "replications")}
        runs = [simulate(solution.params, policy, **lengths) for policy in policies]
    optimum, rules = getattr(first, figure), []
    for policy, run in zip(policies, runs, strict=True):
        if optimum and (profit := getattr(run, figure)):
            rule = _rival(policy.applied_to(solution.params), profit.mean, optimum.mean, None)
            rules.append(replace(rule, gives_up_interval=(optimum - profit).interval))
        else:
            rules.append(Rival(policy, None, None, None, False, run.reason))
    return optimum.mean if optimum else solution.profit, rules


def _rival(
    policy: Policy, profit: float | None, optimum: float, note: str | None, is_optimal: bool = False
) -> Rival:
    if profit is None:
        return Rival(policy, None, None, None, False, note)
    loss = 0.0 if is_optimal else max(optimum - profit, 0.0)
    percent = 100 * loss / abs(optimum) if optimum else None
    return Rival(policy, profit, loss, percent, is_optimal, note)


def _check_match(
    solution: object, params: Params, criterion: str | None, control: str | Iterable[str] | None
) -> None:
    if not isinstance(solution, Solution):
        raise InputError(f"solution is {solution!r}. Give what solve returns, or leave it out.")
    asked = {
        "params": params,
        "criterion": None if criterion is None else one_of("criterion", criterion, CRITERIA),
        "control": None if control is None else as_control(control),
    }
    for name, value in asked.items():
        if value is not None and value != getattr(solution, name):
            raise InputError(
                f"solution was found for {name} {getattr(solution, name)!r}, not {value!r}. "
                "Leave solution out, to solve afresh."
            )
