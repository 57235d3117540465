"""The simple rules beside the optimum."""

from collections.abc import Iterable, Sequence

from pyrecover.errors import InputError
from pyrecover.evaluation.comparison import Comparison, Rival
from pyrecover.evaluation.simple_rules.families import (
    RETURN_CAP,
    TOTAL_CAP,
    RuleFamily,
    families_of,
)
from pyrecover.evaluation.simple_rules.trials import Earned
from pyrecover.evaluation.simple_rules.tuning import Tuner
from pyrecover.model.checks import one_of
from pyrecover.model.events import FIRST_STAGE
from pyrecover.model.marginals import Marginals
from pyrecover.model.params import Params, ParamsLike, as_params
from pyrecover.model.problem import CRITERIA, Problem, as_control
from pyrecover.policies.caps import AcceptAll, DisposeAll
from pyrecover.policies.money import has_useful_bounds
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve

__all__ = ["Comparison", "Rival", "compare"]

# With bounds on the optimum this close, relative, a rule that reaches them is called optimal.
_TIGHT = 1e-7
# For an optimum near zero, they may instead be this many times a search's resolution apart.
_NEAR_ZERO = 1e4


def compare(
    params: ParamsLike,
    *,
    criterion: str | None = None,
    control: str | Iterable[str] | None = None,
    solution: Solution | None = None,
) -> Comparison:
    """The best rule of each simple family, and what it gives up against the optimum.

    With `control`, the families include `BaseStock`, and with a `purchase_lot`, `ReorderPoint`.
    In the others the lines never idle, and nothing is ordered. None of them scraps, so with
    scrapping the solution's `worded_rule` is added.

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
    tuner = Tuner(solution)
    earned = [tuner.earned(DisposeAll()), tuner.earned(AcceptAll())]
    earned += [_best_of(family, tuner, solution) for family in families_of(solution.problem)]
    if solution.problem.instants:
        earned.append(tuner.earned(solution.at(*FIRST_STAGE).worded_rule))
    return _comparison(solution, tuner, earned)


def _best_of(family: RuleFamily, tuner: Tuner, solution: Solution) -> Earned:
    if family in (RETURN_CAP, TOTAL_CAP):
        # A search for a cap that is not there would climb through ever costlier rules.
        optimum = _Optimum(solution, tuner.resolution)
        uncapped = family.rule((None,))
        if _disposal_never_pays(solution.problem) or (
            tuner.starts.keeps_all and optimum.is_reached(tuner.earned(uncapped).profit)
        ):
            return tuner.earned(uncapped)
    return tuner.best(family)


def _disposal_never_pays(problem: Problem) -> bool:
    """Whether the fee is above the most that a kept return can cost, so that no cap can gain."""
    if problem.alpha == 0 or problem.params.features:
        return False
    return Marginals(Problem(problem.params)).always_accept_from() == 0


def _comparison(solution: Solution, tuner: Tuner, earned: Sequence[Earned]) -> Comparison:
    optimum = _Optimum(solution, tuner.resolution)
    rules = tuple(map(optimum.rival, earned))
    winner = optimum.best_of(earned)
    remarks = []
    if solution.params.purchase_lot and any(not r.policy.decides_orders for r in rules):
        names = " and ".join(rule.family for rule in rules if rule.policy.decides_orders)
        remarks.append(f"Only {names} place{'s' * (' and ' not in names)} outside orders.")
    if tuner.step > 1:
        remarks.append(
            f"Stock ranges widely, so limits were tried in steps of {tuner.step:,} units."
        )
    return Comparison(
        solution.criterion,
        solution.control,
        optimum.profit,
        rules,
        winner and optimum.rival(winner),
        optimum.notes(),
        tuple(remarks),
    )


class _Optimum:
    """The optimal profit of the unbounded problem, as far as a solution pins it down."""

    def __init__(self, solution: Solution, resolution: float) -> None:
        self._low, self._high = solution.profit_bounds
        self._resolution, self._has_useful_bounds = resolution, has_useful_bounds(solution)
        self.profit = min(max(solution.profit, self._low), self._high)
        self._is_known = (
            self._high - self._low <= _TIGHT * abs(self.profit) + _NEAR_ZERO * resolution
        )

    def is_reached(self, profit: float | None) -> bool:
        return profit is not None and self._is_known and profit >= self._low - self._resolution

    def best_of(self, earned: Sequence[Earned]) -> Earned | None:
        """The first of the rules that earn most. All that reach the optimum are equals."""
        enough = max((rule.height for rule in earned), default=0.0) - self._resolution
        with_profit = (rule for rule in earned if rule.profit is not None)
        return next(
            (r for r in with_profit if r.height >= enough or self.is_reached(r.profit)), None
        )

    def rival(self, earned: Earned) -> Rival:
        if earned.profit is None:
            return Rival(earned.policy, None, None, None, False, earned.note)
        is_optimal = self.is_reached(earned.profit)
        loss = 0.0 if is_optimal else max(self.profit - earned.profit, 0.0)
        percent = 100 * loss / abs(self.profit) if self.profit else None
        return Rival(earned.policy, earned.profit, loss, percent, is_optimal, earned.note)

    def notes(self) -> tuple[str, ...]:
        if self._is_known:
            return ()
        if not self._has_useful_bounds:
            return ("The optimal profit is not certified, so all profits are approximate.",)
        return (
            f"The optimal profit is only known to lie between {self._low:,.10g} and "
            f"{self._high:,.10g}, so what each rule gives up is as uncertain.",
        )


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
