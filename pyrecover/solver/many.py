"""Solving many products at once."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any

from pyrecover.errors import InputError, PyrecoverError
from pyrecover.model.params import Params, ParamsLike, as_params
from pyrecover.runtime.machine import usable_cores
from pyrecover.runtime.parallel import map_unordered
from pyrecover.solver.options import Options
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly


def solve_many(
    many_params: Iterable[ParamsLike],
    *,
    executor: Executor | None = None,
    progress: Callable[[float], object] | None = None,
    labels: Sequence[str] | None = None,
    **options: Any,
) -> list[Solution]:
    """Solve each product with the `options` of `solve`, and return the solutions in order.

    The work goes to `executor`, which is left open, or else to the local cores. Each solve uses
    one thread unless `threads` says otherwise. `progress` is called with the share that is done.

    Warnings are raised again here, wherever they arose, and the first error stops the run.
    Both name their product, by its entry in `labels` or else by its position.
    """
    if isinstance(many_params, Mapping | str) or not isinstance(many_params, Iterable):
        raise InputError(
            f"many_params is {many_params!r}. Give a list of products, or use solve for one."
        )
    given = list(many_params)
    if labels is None:
        labels = [f"many_params[{index}]" for index in range(len(given))]
    if len(labels) != len(given):
        raise InputError(f"labels has {len(labels)} entries. Give {len(given)}, one a product.")
    products = [(label, _checked(label, p)) for label, p in zip(labels, given, strict=True)]
    Options(**options)
    options, workers = share_cores(options, len(products))

    solved: dict[int, Solution] = {}
    with closing(map_unordered(partial(_solve, options), products, executor, workers)) as results:
        for index, solution in results:
            solved[index] = solution
            if progress:
                progress(len(solved) / len(products))
    for index, label in enumerate(labels):
        for warning in solved[index].warnings:
            warnings.warn(f"{label}: {warning}", type(warning), stacklevel=2)
    return [solved[index] for index in range(len(products))]


def share_cores(options: Mapping[str, Any], solves: int) -> tuple[dict[str, Any], int]:
    """Solver options and a number of workers that together fill the cores and no more."""
    threads = options.get("threads") or (1 if solves > 1 else None)
    return {**options, "threads": threads}, max(usable_cores() // int(threads or 1), 1)


def _checked(label: str, params: ParamsLike) -> Params:
    try:
        return as_params(params)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _solve(options: Mapping[str, Any], product: tuple[str, Params]) -> Solution:
    label, params = product
    try:
        return solve_quietly(params, **options)
    except PyrecoverError as error:
        raise type(error)(f"{label}: {error}") from None
