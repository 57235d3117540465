"""The simple rules beside the optimum."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from pyrecover.errors import InputError, unknown_name
from pyrecover.evaluation.policies import (
    AcceptAll,
    DisposeAll,
    Policy,
    ReturnCap,
    TotalCap,
    as_policy,
)
from pyrecover.evaluation.simple_rules.tuning import Earned, Tuner
from pyrecover.model.checks import one_of
from pyrecover.model.decisions import Line
from pyrecover.model.marginals import Marginals
from pyrecover.model.params import Params, ParamsLike, as_params
from pyrecover.model.problem import CRITERIA, Criterion, Problem, as_control
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve
from pyrecover.text import formats, tables

# With bounds on the optimum this close, relative, a rule that reaches them is called optimal.
_TIGHT = 1e-7


@dataclass(frozen=True)
class Rival:
    """The best rule of one family. Its figures are None if it has no profit; `note` says why."""

    policy: Policy
    profit: float | None
    #: The optimal profit less this rule's.
    gives_up: float | None
    #: The same, as a percentage of the size of the optimal profit. None if that is zero.
    gives_up_percent: float | None
    is_optimal: bool
    note: str | None

    @property
    def family(self) -> str:
        return type(self.policy).__name__

    @property
    def label(self) -> str:
        """The family and its limits, as in BaseStock(17, 30)."""
        return re.sub(r", control=.*", ")", repr(self.policy))

    def to_dict(self) -> dict[str, Any]:
        settings = {k: list(v) if k == "control" else v for k, v in vars(self.policy).items()}
        return vars(self) | {
            "policy": repr(self.policy),
            "family": self.family,
            "settings": settings,
            "rule": self.policy.describe(),
        }


@dataclass(frozen=True)
class Comparison:
    """Iterate over it for the rules, or index it by family: `comparison["TotalCap"]`."""

    criterion: Criterion
    control: tuple[Line, ...]
    optimal_profit: float
    #: From the simplest family to the richest.
    rules: tuple[Rival, ...]
    #: The rule that earns most, and the simplest among equals. None if no rule has a profit.
    best: Rival | None
    notes: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[Rival]:
        return iter(self.rules)

    def __getitem__(self, family: str) -> Rival:
        by_family = {rule.family: rule for rule in self.rules}
        if family not in by_family:
            raise unknown_name("family", family, by_family)
        return by_family[family]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "control": list(self.control),
            "rules": [rule.to_dict() for rule in self.rules],
            "best": self.best and self.best.to_dict(),
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        heading = formats.LABELS["profit" if self.criterion == "discounted" else "profit_rate"]
        rows = [("Rule", heading, "Gives up", "Share")]
        rows.append(("Optimal", formats.number(self.optimal_profit), "", ""))
        rows += [
            (
                rule.label,
                "none" if rule.profit is None else formats.number(rule.profit),
                "" if rule.gives_up is None else formats.number(rule.gives_up),
                _percent(rule.gives_up_percent),
            )
            for rule in self.rules
        ]
        notes = [f"{rule.label}: {rule.note}." for rule in self.rules if rule.note]
        return "\n".join([*tables.plain(rows), "", *self._verdict(), *notes, *self.notes])

    def _verdict(self) -> list[str]:
        if self.best is None or self.best.gives_up is None:
            return ["No simple rule has a profit to compare."]
        label, words = self.best.label, self.best.policy.describe()
        share = _percent(self.best.gives_up_percent)
        if self.best.is_optimal:
            return [f"{label} is optimal here: {words}."]
        return [
            f"The best simple rule is {label}: {words}.",
            f"It gives up {formats.number(self.best.gives_up)}{f', or {share}' if share else ''}.",
        ]


def compare(
    params: ParamsLike,
    *,
    criterion: str | None = None,
    control: str | Iterable[str] | None = None,
    solution: Solution | None = None,
) -> Comparison:
    """The best rule of each simple family, and what it gives up against the optimum.

    `criterion` and `control` are those of `solve`. A ready `solution` saves solving, and supplies
    both. With `control`, the families include `BaseStock`; in the others the lines never idle.
    """
    params = as_params(params)
    if solution is None:
        criterion = "discounted" if criterion is None else criterion
        solution = solve(params, criterion=criterion, control=as_control(control))
    else:
        _check_match(solution, params, criterion, control)

    problem = solution.problem
    tuner = Tuner(problem, as_policy(solution).actions(*(n + 1 for n in solution.box)))
    optimum = _Optimum(solution, tuner.resolution)
    earned = [tuner.earned(DisposeAll()), tuner.earned(AcceptAll())]
    if optimum.is_reached(earned[-1].profit) or _disposal_never_pays(problem):
        earned += [tuner.earned(ReturnCap(None)), tuner.earned(TotalCap(None))]
    else:
        earned += [tuner.best_return_cap(), tuner.best_total_cap()]
    if problem.control:
        earned.append(tuner.best_base_stock())

    rules = tuple(map(optimum.rival, earned))
    losses = [(rule, rule.gives_up) for rule in rules if rule.gives_up is not None]
    least = min((loss for _, loss in losses), default=0.0)
    best = next((rule for rule, loss in losses if loss <= least + tuner.resolution), None)
    return Comparison(
        problem.criterion, problem.control, optimum.profit, rules, best, optimum.notes()
    )


class _Optimum:
    """The optimal profit of the unbounded problem, as far as a solution pins it down."""

    def __init__(self, solution: Solution, resolution: float) -> None:
        self._low, self._high = solution.profit_bounds
        self._resolution = resolution
        self.profit = min(max(solution.profit, self._low), self._high)
        self._is_known = self._high - self._low <= _TIGHT * abs(self.profit) + 1e4 * resolution

    def is_reached(self, profit: float | None) -> bool:
        return profit is not None and self._is_known and profit >= self._low - self._resolution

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
        return (
            f"The optimal profit is only known to lie between {self._low:,.10g} and "
            f"{self._high:,.10g}, so what each rule gives up is as uncertain.",
        )


def _disposal_never_pays(problem: Problem) -> bool:
    """Whether the fee is above the most that a kept return can cost, so that no cap can gain."""
    return problem.alpha > 0 and Marginals(Problem(problem.params)).always_accept_from() == 0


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


def _percent(percent: float | None) -> str:
    if percent is None:
        return ""
    return "<0.001%" if 0 < percent < 0.001 else f"{percent:.3f}%"
