"""`sweep`: one parameter over many values, and what that does to the rule and the profit."""

import html
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from itertools import islice
from typing import TYPE_CHECKING, Any

from pyrecover.errors import InputError
from pyrecover.files.sweep_output import write_curves, write_sweep
from pyrecover.model.checks import one_of
from pyrecover.model.params import (
    DISCOUNT_FIELDS,
    Params,
    ParamsLike,
    as_params,
    checked_value,
    field_name,
    override,
)
from pyrecover.model.problem import Problem
from pyrecover.plots.sweep import CURVES, plot_curves, plot_profit
from pyrecover.solver import words
from pyrecover.solver.family import Family, Peak, caveats
from pyrecover.solver.many import solve_many
from pyrecover.solver.options import Options
from pyrecover.solver.solve import solve
from pyrecover.text import formats, tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A sweep keeps every solution, arrays and all.
MOST_VALUES = 10_000


class Sweep(Family):
    """The solutions, in the order of `values`."""

    def refine_peak(self) -> Peak | None:
        """`peak`, moved to the best value between its neighbours by a dozen more solves."""
        from scipy.optimize import minimize_scalar

        if (peak := self.peak) is None:
            return None
        low, high = peak.between
        found = minimize_scalar(
            lambda x: -solve(self[0].params.replace(**{self.name: x}), **self.options).profit,
            bounds=peak.between,
            method="bounded",
            options={"xatol": 1e-4 * (high - low)},
        )
        refined = Peak(float(found.x), -float(found.fun), peak.between)
        return refined if refined.profit > peak.profit else peak

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the figures must know."""
        return tuple(self._notes())

    def plot(self, ax: "Axes | None" = None, *, kind: str = "profit") -> "Axes":
        """Draw the profit, or as `kind` any of the curves that `plots.plot_curves` takes."""
        if one_of("kind", kind, ("profit", *CURVES)) == "profit":
            return plot_profit(self, ax)
        return plot_curves(self, ax, curve=kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each value as .csv, .tsv, .xlsx or .jsonl, or `to_dict()` as .json."""
        write_sweep(self, path, self.to_dict)

    def save_curves(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each point of each curve, as .csv, .tsv, .xlsx or .jsonl."""
        write_curves(self, path)

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "values": list(self.values),
            "profits": self.profits.tolist(),
            "trend": self.trend,
            "peak": self.peak and self.peak._asdict() | {"between": list(self.peak.between)},
            "notes": list(self.notes),
            "solutions": [solution.to_dict() for solution in self],
        }

    def summary(self) -> str:
        """The table and the trend, without the notes."""
        return "\n".join([*tables.plain(self._rows()), "", self._trend_in_words()])

    def __str__(self) -> str:
        return "\n".join([self.summary(), *self.notes])

    def __repr__(self) -> str:
        return (
            f"Sweep({self.name!r}, {len(self)} values from {min(self.values):.10g} to "
            f"{max(self.values):.10g})"
        )

    def _repr_html_(self) -> str:
        header, *rows = self._rows()
        table = "".join(
            f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in row)}</tr>"
            for tag, row in [("th", header), *(("td", row) for row in rows)]
        )
        text = "".join(f"<p>{html.escape(x)}</p>" for x in (self._trend_in_words(), *self.notes))
        return f"<div><table>{table}</table>{text}</div>"

    def _rows(self) -> list[tuple[str, ...]]:
        columns = {self.name: [f"{value:.10g}" for value in self.values]}
        if self.moves_interest or self.name == "discount_factor":
            columns["interest_rate"] = [f"{s.problem.alpha:.4g}" for s in self]
        columns[self.profit_label] = [formats.number(s.profit) for s in self]
        columns["Threshold when empty"] = [_first(s.threshold) for s in self]
        columns["Zero from stock"] = [_first(words.first_false(s.accept[:, :1].T)) for s in self]
        if "manufacturing" in self[0].control:
            columns["Manufacture below"] = [_first(s.manufacture_below, "always") for s in self]
        if "remanufacturing" in self[0].control:
            columns["Remanufacture below"] = [
                _first(s.remanufacture_below[1:], "always") for s in self
            ]
        remarks = [", ".join(caveats(solution)) for solution in self]
        if any(remarks):
            columns["Remark"] = remarks
        return [tuple(columns), *zip(*columns.values(), strict=True)]

    def _trend_in_words(self) -> str:
        if self.peak:
            value, profit, (low, high) = self.peak
            return (
                f"The profit peaks between {self.name} = {low:.10g} and {high:.10g}. "
                f"The best value tried is {value:.10g}, with {formats.number(profit)}."
            )
        movement = {
            "constant": "does not change",
            "rises": f"rises with {self.name}",
            "falls": f"falls as {self.name} rises",
            "dips": "is highest at one end",
        }[self.trend]
        return f"The profit has no peak in this range: it {movement}."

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


def sweep(
    params: ParamsLike,
    name: str,
    values: Iterable[float],
    *,
    executor: Executor | None = None,
    progress: Callable[[float], object] | None = None,
    **options: Any,
) -> Sweep:
    """Solve for each of `values` of one parameter, with the `options` of `solve`.

    Whichever of discount_factor and interest_rate `params` states stays fixed.

    Args:
        params: The other parameters. A mapping may leave `name` out.
        name: A field name or a symbol.
        values: Any finite iterable of numbers, in any order.
        executor: Where to solve, as in `solve_many`. The local cores by default.
        progress: Called with the share that is done.
    """
    field, checked = field_name(name), Options(**options)
    if field in DISCOUNT_FIELDS and checked.criterion == "average":
        raise InputError(
            f'{field} has no effect under criterion="average". Vary another parameter, or use '
            'criterion="discounted".'
        )
    numbers = _checked_values(field, values)
    base = params if isinstance(params, Mapping) else as_params(params).to_dict()
    products = [Params.from_mapping(override(base, {field: number})) for number in numbers]
    labels = [f"{field} = {number:.10g}" for number in numbers]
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
    try:
        given = [] if isinstance(values, str | bytes) else list(islice(values, MOST_VALUES + 1))
    except TypeError:
        given = []
    if not given:
        raise InputError(f"values is {values!r}. Give one or more numbers for {field}, in a list.")
    if len(given) > MOST_VALUES:
        raise InputError(f"values has more than {MOST_VALUES:,} entries. Give fewer.")
    return tuple(checked_value(field, value) for value in given)


def _first(curve: Any, endless: str = "never") -> str:
    return "".join(endless if x == "never" else str(x) for x in words.with_never(curve[:1]))
