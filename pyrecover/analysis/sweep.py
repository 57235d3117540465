"""`sweep`: one parameter over many values, and what that does to the rule and the profit."""

import json
import os
from bisect import bisect
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice
from typing import Any, Literal, NamedTuple

import numpy as np

from pyrecover.analysis.sweep_tables import curve_table, figure_table, text_table
from pyrecover.errors import InputError
from pyrecover.files.writers import SUFFIXES, replacing, write_table
from pyrecover.files.writers.atomic import require_suffix
from pyrecover.model.events import stage_counts
from pyrecover.model.params import DISCOUNT_FIELDS, FIELD_TABLE, ParamsLike, as_params, field_name
from pyrecover.model.problem import Floats
from pyrecover.runtime.frames import frame, is_frame
from pyrecover.solver.many import checked_options, solve_many
from pyrecover.solver.options import Options
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve
from pyrecover.text import formats, tables

#: A sweep keeps every solution with its arrays, so it takes at most so many values.
MOST_VALUES = 10_000

# A peak is located to this share of the gap between its neighbours. Profit is flat near a peak,
# so its error is about the square of this share, which is the default tolerance.
_PEAK_PRECISION = 1e-4
# The relative error that is assumed for a profit in packs, or with a fixed lead time.
_ESTIMATE_ERROR = 1e-3

_TRENDS = {
    "constant": "does not change",
    "rises": "rises with {}",
    "falls": "falls as {} rises",
    "dips": "is highest at one end",
}


class Peak(NamedTuple):
    """The value with the highest profit, where that profit is higher than at both ends.

    Attributes:
        value: The parameter's value.
        profit: The profit there.
        between: The swept values on either side, between which the true peak lies.

    Example:
        >>> pr.sweep(pr.Params.example(), "demand_rate", [0.7, 1, 1.5]).peak.between
        (0.7, 1.5)
    """

    value: float
    profit: float
    between: tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Sequence[Solution]):
    """A sequence of solutions, one for each value of a parameter. `sweep` makes one.

    Attributes:
        name: The parameter that varies.
        values: Its values, in the order in which they were given.
        solutions: The solution for each value.
        options: The options of `solve` that all solutions share.

    Example:
        >>> result = pr.sweep(pr.Params.example(), "price", [150, 200])
        >>> result.trend, [int(solution.threshold[0]) for solution in result]
        ('rises', [11, 12])
    """

    name: str
    values: tuple[float, ...]
    solutions: tuple[Solution, ...]
    options: Mapping[str, Any]

    def __len__(self) -> int:
        return len(self.solutions)

    def __getitem__(self, index: Any) -> Any:
        return self.solutions[index]

    @property
    def profits(self) -> Floats:
        """The profits, in the order of `values`."""
        return np.array([solution.profit for solution in self])

    @property
    def moves_interest(self) -> bool:
        """Whether a rate varies under a fixed discount factor, so that the interest rate does."""
        return self.name not in DISCOUNT_FIELDS and len({s.problem.alpha for s in self}) > 1

    def ascending(self) -> tuple[Floats, list[Solution]]:
        """The distinct values in ascending order, and their solutions."""
        values, first = np.unique(self.values, return_index=True)
        return values, [self[index] for index in first]

    @cached_property
    def trend(self) -> Literal["constant", "rises", "falls", "peaks", "dips"]:
        """How the profit moves as the value rises. Changes within its accuracy do not count."""
        profits = np.array([solution.profit for solution in self.ascending()[1]])
        problem, error = self[0].problem, Options(**self.options).tol
        if any(solution.pack > 1 or solution.params.has_fixed_lead_time for solution in self):
            error = max(error, _ESTIMATE_ERROR)
        noise = 2 * error * max(np.abs(profits).max(), problem.profit_of(problem.gain_scale(0)))
        if profits.max() > max(profits[0], profits[-1]) + noise:
            return "peaks"
        rises = (profits - np.minimum.accumulate(profits) > noise).any()
        if (np.maximum.accumulate(profits) - profits > noise).any():
            return "dips" if rises else "falls"
        return "rises" if rises else "constant"

    @property
    def peak(self) -> Peak | None:
        """The best of the swept values, if the profit peaks inside their range."""
        if self.trend != "peaks":
            return None
        values, solutions = self.ascending()
        best = int(np.argmax([solution.profit for solution in solutions]))
        below, value, above = values[best - 1 : best + 2].tolist()
        return Peak(value, solutions[best].profit, (below, above))

    def refine_peak(self) -> Peak | None:
        """`peak`, moved to the best value between its neighbours by about a dozen more solves."""
        from scipy.optimize import minimize_scalar

        if (peak := self.peak) is None:
            return None

        @cache
        def profit_at(value: float) -> float:
            return solve(self[0].params.replace(**{self.name: value}), **self.options).profit

        low, high = peak.between
        if FIELD_TABLE[self.name].is_whole:
            # Bisect for the first whole number after which the profit no longer rises.
            inner = range(int(low) + 1, int(high))
            best = inner[bisect(inner[:-1], False, key=lambda n: profit_at(n + 1) < profit_at(n))]
        else:
            precision = {"xatol": _PEAK_PRECISION * (high - low)}
            found = minimize_scalar(lambda x: -profit_at(x), bounds=(low, high), options=precision)
            best = found.x.item()
        return Peak(best, profit_at(best), peak.between) if profit_at(best) > peak.profit else peak

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the figures must know."""
        notes = []
        if self.moves_interest:
            alphas = [solution.problem.alpha for solution in self]
            notes.append(
                f"discount_factor is fixed and applies per transition, so the interest rate moves "
                f"with {self.name}, from {min(alphas):.4g} to {max(alphas):.4g}. To see the effect "
                f"of {self.name} alone, give interest_rate instead."
            )
        if any(solution.params.has_fixed_lead_time for solution in self):
            notes.append(
                "With a fixed lead time the profits are estimates, and the limit on ordering "
                "counts the shelf plus what is on order."
            )
        elif doubtful := sum(not solution.certified for solution in self):
            notes.append(f"{doubtful} of {len(self)} profits are not certified.")
        if any(max(stage_counts(solution.params)) > 1 for solution in self):
            notes.append("The curves are those with no order outstanding, and no unit under way.")
        return tuple(notes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each value as .csv, .tsv, .xlsx or .jsonl, or `to_dict()` as .json."""
        if require_suffix(path, (*SUFFIXES, ".json")) in SUFFIXES:
            write_table(path, *figure_table(self.name, self))
            return
        with replacing(path) as draft:
            draft.write_text(json.dumps(self.to_dict(), allow_nan=False) + "\n", "utf-8")

    def save_curves(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each point of each curve, as .csv, .tsv, .xlsx or .jsonl."""
        write_table(path, *curve_table(self.name, self))

    def to_frame(self) -> Any:
        """A pandas DataFrame with the rows and columns that `save` writes.

        In the columns of the curves, infinity means never, and NaN means beyond the solved states.
        """
        return frame(*figure_table(self.name, self, np.ndarray.tolist))

    def to_dict(self) -> dict[str, Any]:
        """The values, the profits, the trend and each solution, ready for JSON."""
        return {
            "name": self.name,
            "values": list(self.values),
            "profits": self.profits.tolist(),
            "trend": self.trend,
            "peak": self.peak and self.peak._asdict() | {"between": list(self.peak.between)},
            "notes": list(self.notes),
            "solutions": [solution.to_dict() for solution in self],
        }

    def summary(self, time_unit: str | None = None) -> str:
        """The table and the trend, without the notes. `time_unit` names the parameters' unit."""
        if self.peak:
            value, profit, (low, high) = self.peak
            trend = (
                f"The profit peaks between {self.name} = {low:.10g} and {high:.10g}. "
                f"The best value tried is {value:.10g}, with {formats.number(profit)}."
            )
        else:
            movement = _TRENDS[self.trend].format(self.name)
            trend = f"The profit has no peak in this range: it {movement}."
        return "\n".join([*tables.plain(text_table(self.name, self, time_unit)), "", trend])

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *self.notes])


def sweep(
    params: ParamsLike,
    name: str,
    values: Iterable[float],
    *,
    executor: Executor | None = None,
    progress: Callable[[float], object] | None = None,
    **options: Any,
) -> Sweep:
    """Solve for each of `values` of one parameter.

    Whichever of discount_factor and interest_rate `params` states stays fixed.

    Args:
        params: The product. Its own value of `name` is replaced.
        name: Any field of `Params`, by name or symbol.
        values: Up to 10,000 numbers, in any order. Whole ones for a lot or for stages.
        executor: Where to solve, as in `solve_many`. The local cores by default.
        progress: Called with the share that is done.
        **options: Those of `solve`.

    Returns:
        The solutions, with the trend of the profit and any peak.

    Raises:
        InputError: If a value is not legal or has no answer, or if the parameter has no effect
            on this product.

    Example:
        >>> result = pr.sweep(pr.Params.example(), "salvage_value", [0, 5, 50])
        >>> result.profits.round().tolist()
        [1990.0, 1991.0, 2030.0]
    """
    base, field, options = as_params(params), field_name(name), checked_options(options)
    products = [base.replace(**{field: value}) for value in _listed(values)]
    numbers = tuple(getattr(product, field) for product in products)
    _require_effect(field, any(product.is_bought for product in products), Options(**options))
    labels = [f"{field} = {number:.10g}" for number in numbers]
    solved = solve_many(products, executor=executor, progress=progress, labels=labels, **options)
    return Sweep(field, numbers, tuple(solved), options)


def spaced_values(
    field: str, first: float, last: float, count: int, *, by_ratios: bool
) -> list[float]:
    """`count` values from `first` to `last`. They are rounded if the field takes whole numbers."""
    if not 2 <= count <= MOST_VALUES:
        raise InputError(f"A range takes from 2 to {MOST_VALUES:,} points, and not {count:,}.")
    if by_ratios and min(first, last) <= 0:
        raise InputError("A range that is spaced by equal ratios needs positive ends.")
    spaced = (np.geomspace if by_ratios else np.linspace)(first, last, count)
    spaced[1:-1][np.abs(spaced[1:-1]) < 1e-14 * min(abs(first), abs(last))] = 0  # a zero, rounded
    if FIELD_TABLE[field].is_whole:
        return list(dict.fromkeys(map(round, spaced)))
    return [float(f"{value:.14g}") for value in spaced]  # 0.3, and not 0.30000000000000004


def _listed(values: Iterable[float]) -> list[float]:
    # A DataFrame would give its column labels, and text its characters.
    if is_frame(values) or isinstance(values, str | bytes) or not np.iterable(values):
        raise InputError(f"values must be a list of numbers, not {type(values).__name__}.")
    given = list(islice(values, MOST_VALUES + 1))
    if not 1 <= len(given) <= MOST_VALUES or any(value is None for value in given):
        raise InputError(f"values must hold from 1 to {MOST_VALUES:,} numbers, and no None.")
    return given


def _require_effect(field: str, is_bought: bool, options: Options) -> None:
    """Refuse to vary a parameter that the model ignores."""
    feature, ignored = FIELD_TABLE[field].feature, f"{field} has no effect"
    if field in DISCOUNT_FIELDS and options.criterion == "average":
        raise InputError(f"{ignored} on average profit.", option=("criterion", "discounted"))
    if feature == "scrapping" and "scrapping" not in options.control:
        raise InputError(f"{ignored}, since nothing may be cleared.", option=("control", "all"))
    if feature == "purchase" and not is_bought:
        raise InputError(f"{ignored}, since nothing is bought. Give purchase_cost and lead_time.")
