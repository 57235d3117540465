"""Solving many products at once."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from difflib import get_close_matches
from functools import partial
from typing import Any, TypeVar

from pyrecover.errors import InputError, PyrecoverError, PyrecoverWarning
from pyrecover.model.params import (
    FIELDS,
    PURCHASE_FIELDS,
    Params,
    ParamsLike,
    as_params,
    field_name,
)
from pyrecover.runtime.frames import filled_cells, is_frame, is_series
from pyrecover.runtime.machine import usable_cores
from pyrecover.runtime.parallel import map_unordered
from pyrecover.solver.options import Options
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly

# How alike a column's name and a parameter's must be, from 0 to 1, to suspect a slip in typing.
_ALIKE = 0.85

_Cause = TypeVar("_Cause", PyrecoverError, PyrecoverWarning)


class Solutions(list[Solution]):
    """A list of solutions that can become a DataFrame. `solve_many` returns one.

    Example:
        >>> solutions = pr.solve_many([pr.Params.example()])
        >>> solutions.to_frame()[["price", "profit", "certified"]].round(2)
           price   profit  certified
        0  200.0  1991.37       True
    """

    #: If the products were a DataFrame, the label of each solution's row.
    _labels: Mapping[Solution, object] = {}

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each solution: its parameters, profit and rule.

        If the products were a DataFrame, the rows keep its index.
        """
        import pandas

        index = [self._labels.get(solution, place) for place, solution in enumerate(self)]
        return pandas.DataFrame([_row(solution) for solution in self], pandas.Index(index))


def solve_many(
    many_params: Iterable[ParamsLike],
    *,
    executor: Executor | None = None,
    progress: Callable[[float], object] | None = None,
    labels: Sequence[str] | None = None,
    **options: Any,
) -> Solutions:
    """Solve each product, on all cores or on a cluster.

    Warnings are raised again here, wherever they arose, and the first error stops the run.

    Args:
        many_params: The products, or a DataFrame with one a row. Its columns are named by field
            or symbol, and others are ignored. An empty cell is a parameter left out.
        executor: A `concurrent.futures.Executor` or a Dask `Client`, which is left open. By
            default the work goes to the local cores.
        progress: Called with the share that is done.
        labels: How warnings and errors name the products. By default, by position or index.
        **options: Those of `solve`. Each solve uses one thread unless `threads` says otherwise.

    Returns:
        A list of the solutions, in order.

    Raises:
        InputError: If a product or an option is not legal.
        SolverError: If a solve breaks down, or the workers stop.
        MissingDependencyError: If a Dask worker lacks this version of pyrecover.

    Example:
        >>> products = [pr.Params.example().replace(price=price) for price in (150, 200)]
        >>> [round(solution.profit) for solution in pr.solve_many(products)]
        [1182, 1991]
    """
    given, usual_labels = _listed(many_params)
    labels = usual_labels if labels is None else list(labels)
    if len(labels) != len(given):
        raise InputError(f"labels has {len(labels)} entries. Give {len(given)}, one a product.")
    products = [(label, _checked(label, p)) for label, p in zip(labels, given, strict=True)]
    options, workers = share_cores(checked_options(options), len(products))

    solved: dict[int, Solution] = {}
    with closing(map_unordered(partial(_solve, options), products, executor, workers)) as results:
        for index, solution in results:
            solved[index] = solution
            if progress:
                progress(len(solved) / len(products))
    solutions = Solutions(solved[index] for index in range(len(products)))
    for label, solution in zip(labels, solutions, strict=True):
        for warning in solution.warnings:
            warnings.warn(_labelled(label, warning), stacklevel=2)
    if is_frame(many_params):
        solutions._labels = dict(zip(solutions, many_params.index, strict=True))  # type: ignore[attr-defined]
    return solutions


def checked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options of `solve` as checked, to use in their place: checking uses up a generator."""
    checked = Options(**options)
    return {name: getattr(checked, name) for name in options}


def share_cores(options: Mapping[str, Any], solves: int) -> tuple[dict[str, Any], int]:
    """Solver options and a number of workers that together fill the cores and no more."""
    threads = options.get("threads") or (1 if solves > 1 else None)
    return {**options, "threads": threads}, max(usable_cores() // int(threads or 1), 1)


def _listed(many: Any) -> tuple[list[ParamsLike], list[str]]:
    """The products, and a name for each."""
    if is_frame(many):
        labels = [f"many_params.loc[{label!r}]" for label in many.index.tolist()]
        table = many.iloc[:, _parameter_columns(list(many.columns))]
        return [filled_cells(row) for _, row in table.iterrows()], labels
    is_one = isinstance(many, Mapping | str) or (is_series(many) and many.dtype != object)
    if is_one or not isinstance(many, Iterable):
        raise InputError(f"many_params is {many!r}. Give a list of products, or use solve for one.")
    given = list(many)
    return given, [f"many_params[{index}]" for index in range(len(given))]


def _parameter_columns(names: list[Any]) -> list[int]:
    places: dict[str, int] = {}
    for place, name in enumerate(names):
        try:
            field = field_name(name)
        except InputError:
            continue
        if places.setdefault(field, place) != place:
            raise InputError(f"Two columns give {field}. Remove one.")
    others = {str(n).lower(): n for place, n in enumerate(names) if place not in places.values()}
    for field in FIELDS:
        if field not in places and (near := get_close_matches(field, others, 1, _ALIKE)):
            message = f"The column {others[near[0]]!r} is not used. If it is {field}, rename it."
            warnings.warn(message, PyrecoverWarning, stacklevel=4)
    # A column such as lead_time is the user's own, unless another one shows a supplier.
    own = () if places.keys() & {"purchase_cost", "purchase_lot"} else PURCHASE_FIELDS
    return [place for field, place in places.items() if field not in own]


def _checked(label: str, params: ParamsLike) -> Params:
    try:
        return as_params(params)
    except InputError as error:
        raise _labelled(label, error) from None


def _solve(options: Mapping[str, Any], product: tuple[str, Params]) -> Solution:
    label, params = product
    try:
        return solve_quietly(params, **options)
    except PyrecoverError as error:
        raise _labelled(label, error) from None


def _labelled(label: str, cause: _Cause) -> _Cause:
    """The same error or warning, with the name of its product in front."""
    message = cause.message
    return type(cause)(f"{label}: {message.text}", option=message.option, topic=message.topic)


def _row(solution: Solution) -> dict[str, Any]:
    return solution.params.to_dict() | {
        "criterion": solution.criterion,
        "control": ", ".join(solution.control),
        "profit": solution.profit,
        "profit_low": solution.profit_bounds[0],
        "profit_high": solution.profit_bounds[1],
        "certified": solution.certified,
        "converged": solution.converged,
        "rule": solution.rule,
        "warnings": " ".join(map(str, solution.warnings)),
    }
