"""`sweep`: one parameter over many values, and what that does to the rule and the profit."""

import html
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from pyrecover.analysis.sweep_text import table_of, trend_in_words
from pyrecover.errors import InputError
from pyrecover.files.writers.sweep_output import sweep_table, write_curves, write_sweep
from pyrecover.model.checks import one_of
from pyrecover.model.decisions import BY_CURVE
from pyrecover.model.params import (
    DISCOUNT_FIELDS,
    FIELD_TABLE,
    PURCHASE_FIELDS,
    Params,
    ParamsLike,
    as_params,
    checked_value,
    field_name,
    override,
)
from pyrecover.model.problem import Problem
from pyrecover.plots.sweep import plot_curves, plot_profit
from pyrecover.runtime.frames import filled_cells, frame, is_frame, is_series
from pyrecover.solver.family import Family, Peak
from pyrecover.solver.many import checked_options, solve_many
from pyrecover.solver.options import Options
from pyrecover.solver.peak import peak as whole_peak
from pyrecover.solver.solve import solve
from pyrecover.text import tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A sweep keeps every solution, arrays and all.
MOST_VALUES = 10_000

# A peak is located to this share of the gap between its neighbours. Profit is flat near a peak,
# so that leaves it about as exact as the default tolerance, which is this share squared.
_PEAK_PRECISION = 1e-4


class Sweep(Family):
    """A sequence of solutions, one for each value of a parameter. `sweep` makes one.

    Attributes:
        name: The field that varies.
        values: Its values, as they were given.
        solutions: The solution for each.
        options: The options of `solve` that all share.

    Example:
        >>> result = pr.sweep(pr.Params.example(), "price", [150, 200])
        >>> result.trend, [int(solution.threshold[0]) for solution in result]
        ('rises', [11, 12])
    """

    def refine_peak(self) -> Peak | None:
        """`peak`, moved to the best value between its neighbours by a dozen more solves."""
        if (peak := self.peak) is None:
            return None

        @cache
        def profit_at(value: float) -> float:
            return solve(self[0].params.replace(**{self.name: value}), **self.options).profit

        search = _best_whole_number if FIELD_TABLE[self.name].is_whole else _best_number
        value = search(profit_at, *peak.between)
        refined = Peak(value, profit_at(value), peak.between)
        return refined if refined.profit > peak.profit else peak

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the figures must know."""
        return tuple(self._notes())

    def plot(self, ax: "Axes | None" = None, *, kind: str = "profit") -> "Axes":
        """Draw the profit, or as `kind` any of the curves that `plots.plot_curves` takes."""
        if one_of("kind", kind, ("profit", *BY_CURVE)) == "profit":
            return plot_profit(self, ax)
        return plot_curves(self, ax, curve=kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each value as .csv, .tsv, .xlsx or .jsonl, or `to_dict()` as .json."""
        write_sweep(self, path, self.to_dict)

    def save_curves(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each point of each curve, as .csv, .tsv, .xlsx or .jsonl."""
        write_curves(self, path)

    def to_frame(self) -> Any:
        """A pandas DataFrame with the rows and columns that `save` writes.

        The curves' columns are numbers: infinite for never, and NaN for beyond what was solved.

        Raises:
            MissingDependencyError: If pandas is not installed.
        """
        return frame(*sweep_table(self, np.ndarray.tolist))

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
        return "\n".join([*tables.plain(table_of(self, time_unit)), "", trend_in_words(self)])

    def __str__(self) -> str:
        return "\n".join([self.summary(), *self.notes])

    def __repr__(self) -> str:
        return (
            f"Sweep({self.name!r}, {len(self)} values from {min(self.values):.10g} to "
            f"{max(self.values):.10g})"
        )

    def _repr_html_(self) -> str:
        text = "".join(f"<p>{html.escape(x)}</p>" for x in (trend_in_words(self), *self.notes))
        return f"<div>{tables.html(table_of(self))}{text}</div>"

    def _notes(self) -> Iterator[str]:
        if self.moves_interest:
            alphas = [solution.problem.alpha for solution in self]
            yield (
                f"discount_factor is fixed and applies per transition, so the interest rate moves "
                f"with {self.name}, from {min(alphas):.4g} to {max(alphas):.4g}. To see the effect "
                f"of {self.name} alone, give interest_rate instead."
            )
        if doubtful := sum(not solution.certified for solution in self):
            yield f"{doubtful} of {len(self)} profits are not certified, so the trend may be wrong."
        if any(solution.stage_values is not None for solution in self):
            yield "The curves are those with no outside order out, and no unit under way."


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
        params: The other parameters. A mapping may leave `name` out.
        name: Any field of `Params`, by name or symbol.
        values: Up to 10,000 numbers, in any order. Whole ones for a lot or for stages.
        executor: Where to solve, as in `solve_many`. The local cores by default.
        progress: Called with the share that is done.
        **options: Those of `solve`.

    Returns:
        The solutions, with the trend of the profit and any peak.

    Raises:
        InputError: Before any solve, if a value is not legal or has no answer, or if the
            parameter has no effect on this product.

    Example:
        >>> result = pr.sweep(pr.Params.example(), "salvage_value", [0, 5, 50])
        >>> result.profits.round().tolist()
        [1990.0, 1991.0, 2030.0]
    """
    field, options = field_name(name), checked_options(options)
    checked, numbers = Options(**options), _checked_values(field, values)
    if is_series(params):
        params = filled_cells(params)
    base = params if isinstance(params, Mapping) else as_params(params).to_dict()
    labels = [f"{field} = {number:.10g}" for number in numbers]
    products = [Params.from_mapping(override(base, {field: number})) for number in numbers]
    _require_effect(field, products[0], checked)
    # A value that has no answer is refused now, not after the others are solved.
    for label, product in zip(labels, products, strict=True):
        try:
            Problem(product, checked.criterion, checked.control)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
    options |= {"control": checked.control, "truncation": checked.truncation, "tol": checked.tol}
    solved = solve_many(products, executor=executor, progress=progress, labels=labels, **options)
    return Sweep(field, numbers, tuple(solved), options)


def _checked_values(field: str, values: Iterable[float]) -> tuple[float, ...]:
    if is_frame(values):  # which would give its column labels
        raise InputError(f"values is a DataFrame. Give the one column that holds {field}.")
    try:
        given = [] if isinstance(values, str | bytes) else list(islice(values, MOST_VALUES + 1))
    except TypeError:
        given = []
    if not given:
        raise InputError(f"values is {values!r}. Give one or more numbers for {field}, in a list.")
    if len(given) > MOST_VALUES:
        raise InputError(f"values has more than {MOST_VALUES:,} entries. Give fewer.")
    return tuple(checked_value(field, value) for value in given)


def _require_effect(field: str, params: Params, options: Options) -> None:
    if field in DISCOUNT_FIELDS and options.criterion == "average":
        raise InputError(
            f'{field} has no effect under criterion="average". Vary another parameter, or use '
            'criterion="discounted".'
        )
    if FIELD_TABLE[field].feature == "scrapping" and "scrapping" not in options.control:
        raise InputError(
            f'{field} has no effect, since nothing may be cleared. Add "scrapping" to control, or '
            "vary another parameter."
        )
    if field in PURCHASE_FIELDS and FIELD_TABLE[field].kind != "lot" and not params.purchase_lot:
        raise InputError(
            f"{field} has no effect, since purchase_lot is 0. Give a lot with its cost and lead "
            "time, or vary another parameter."
        )


def _best_number(profit_at: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(
        lambda value: -profit_at(value),
        bounds=(low, high),
        method="bounded",
        options={"xatol": _PEAK_PRECISION * (high - low)},
    )
    return float(found.x)


def _best_whole_number(profit_at: Callable[[float], float], low: float, high: float) -> float:
    """The best number strictly between the two."""
    inner = range(int(low) + 1, int(high))
    return inner[
        whole_peak(lambda k: profit_at(inner[k]) if k < len(inner) else -math.inf, len(inner) // 2)
    ]
