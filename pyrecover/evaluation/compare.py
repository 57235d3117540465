"""The simple rules beside the optimum."""

import math
from collections.abc import Iterable, Sequence

from pyrecover.errors import InputError
from pyrecover.evaluation.comparison import Comparison, Rival
from pyrecover.evaluation.policies import AcceptAll, DisposeAll, Policy, ReorderPoint
from pyrecover.evaluation.simple_rules.bounds import disposal_never_pays, most_without_control
from pyrecover.evaluation.simple_rules.families import RETURN_CAP, TOTAL_CAP, Family, families_of
from pyrecover.evaluation.simple_rules.trials import Earned
from pyrecover.evaluation.simple_rules.tuning import Tuner
from pyrecover.model.checks import one_of
from pyrecover.model.params import Params, ParamsLike, as_params
from pyrecover.model.problem import CRITERIA, as_control
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve

__all__ = ["Comparison", "Rival", "best_simple_rule", "compare", "winner_only"]

# With bounds on the optimum this close, relative, a rule that reaches them is called optimal.
_TIGHT = 1e-7
# For an optimum near zero, they may instead be this many times a search's resolution apart.
_NEAR_ZERO = 1e4
# A line that runs for less than this share of the time idles for a reason.
_BUSY = 0.99

# The caps that have a name of their own.
_PLAINLY: dict[Policy, Policy] = {
    family.rule((cap,)): plain
    for family in (RETURN_CAP, TOTAL_CAP)
    for cap, plain in ((0, DisposeAll()), (None, AcceptAll()))
}


def compare(
    params: ParamsLike,
    *,
    criterion: str | None = None,
    control: str | Iterable[str] | None = None,
    solution: Solution | None = None,
) -> Comparison:
    """The best rule of each simple family, and what it gives up against the optimum.

    With `control`, the families include `BaseStock`, and with a `purchase_lot`, `ReorderPoint`.
    In the others the lines never idle, and nothing is ordered.

    Args:
        params: The product.
        criterion: "discounted", the default, or "average".
        control: The lines that may idle, as for `solve`.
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
    return _comparison(solution, tuner, earned)


def winner_only(solution: Solution) -> Comparison:
    """`compare` with only the best rule in it, for much less work."""
    tuner, problem = Tuner(solution), solution.problem
    earned: list[Earned] = []
    for family in reversed(families_of(problem)):
        to_beat = max((rule.height for rule in earned), default=-math.inf)
        # But for the cap on returns alone, each family is a richer one that uses fewer choices.
        uses_more = _idles_or_orders if family is TOTAL_CAP else _places_orders
        is_beaten = family is not RETURN_CAP and any(uses_more(r, problem.params) for r in earned)
        if family in (RETURN_CAP, TOTAL_CAP):
            is_beaten = is_beaten or most_without_control(problem) < to_beat - tuner.resolution
        if not is_beaten:
            earned.insert(0, _best_of(family, tuner, solution, to_beat))
    earned = [rule._replace(policy=_PLAINLY.get(rule.policy, rule.policy)) for rule in earned]
    best = _Optimum(solution, tuner.resolution).best_of(earned)
    return _comparison(solution, tuner, [best] if best else [])


def best_simple_rule(solution: Solution) -> Rival | None:
    """The `best` of `compare`, for much less work."""
    return winner_only(solution).best


def _best_of(
    family: Family, tuner: Tuner, solution: Solution, to_beat: float = -math.inf
) -> Earned:
    if family in (RETURN_CAP, TOTAL_CAP):
        # A search for a cap that is not there would climb through ever costlier rules.
        optimum = _Optimum(solution, tuner.resolution)
        uncapped = family.rule((None,))
        if disposal_never_pays(solution.problem) or (
            tuner.starts.keeps_all and optimum.is_reached(tuner.earned(uncapped).profit)
        ):
            return tuner.earned(uncapped)
    return tuner.best(family, to_beat)


def _places_orders(earned: Earned, params: Params) -> bool:
    return bool(earned.settled and earned.settled.flows.orders)


def _idles_or_orders(earned: Earned, params: Params) -> bool:
    made = earned.settled.flows.manufactured if earned.settled else math.inf
    return made < _BUSY * params.manufacturing_rate or _places_orders(earned, params)


def _comparison(solution: Solution, tuner: Tuner, earned: Sequence[Earned]) -> Comparison:
    optimum = _Optimum(solution, tuner.resolution)
    rules = tuple(map(optimum.rival, earned))
    winner = optimum.best_of(earned)
    remarks = []
    if solution.params.purchase_lot and any(not isinstance(r.policy, ReorderPoint) for r in rules):
        remarks.append("Only ReorderPoint places outside orders.")
    if pack := max((tuner.packs.get(rule.family, 0) for rule in rules), default=0):
        remarks.append(f"Stock ranges widely, so limits were tried in steps of {pack:,} units.")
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
        self._resolution, self._pack = resolution, solution.pack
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
        if self._pack > 1:
            return (
                f"All profits are approximate, as stock is counted in packs of {self._pack:,}.",
            )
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
