"""`report`: solutions as one HTML file to pass on."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyrecover.errors import InputError, unknown_name
from pyrecover.estimation.trial import own_stock
from pyrecover.files.writers.atomic import replacing, require_outputs
from pyrecover.reports.old_html import Entry, Preface, require_reportable, write_report
from pyrecover.reports.page import product_page
from pyrecover.simulation.history import History
from pyrecover.simulation.replay import replay
from pyrecover.simulation.spans import require_history
from pyrecover.solver.solution import Solution

DEFAULT_TITLE, UNNAMED = "Rules for returns", "The product"

_SUFFIXES = (".html", ".htm")


def report(
    solutions: Solution | Iterable[Solution] | Mapping[Any, Solution],
    path: str | os.PathLike[str],
    *,
    title: str = DEFAULT_TITLE,
    time_unit: str | None = None,
    history: History | Mapping[str, History] | None = None,
) -> Path:
    """Write one HTML file that works offline, with the rule for each product and what it earns.

    Args:
        solutions: One solution, several, or a mapping from each product's name to its solution.
        path: A name that ends in .html. An old file is replaced only by a complete new one.
        title: The heading of the report.
        time_unit: The parameters' unit of time, such as "week". It is only named, not converted.
        history: The log to replay the rule on, starting at the stock that the rule builds up to.
            For several products, a mapping by name, such as what `read_log` returns.

    Returns:
        The path.

    Raises:
        InputError: If there is no solution, something else is among them, a name has no log, or
            the file cannot be written.

    Example:
        >>> solution = pr.solve(pr.Params.example())
        >>> pr.report({"Drill": solution}, "plan.html", time_unit="week").name
        'plan.html'
    """
    file = report_path(path)
    named = _named(solutions)
    logs = _logs(history, [name for name, _ in named])
    units = {time_unit, *(log.time_unit for log in logs if log is not None)} - {None}
    if len(units) > 1:
        raise InputError(
            f"The units of time differ: {' and '.join(sorted(map(str, units)))}. Give the "
            "parameters and every log in one."
        )
    unit = next(iter(units), None)
    entries = (
        entry_of(name, solution, history=None if log is None else replace(log, time_unit=unit))
        for (name, solution), log in zip(named, logs, strict=True)
    )
    with replacing(file) as temporary:
        write_report(temporary, entries, Preface(title, unit))
    return file


def report_path(path: str | os.PathLike[str]) -> Path:
    """`path`, if a report can go there. Call this before long work, to fail early."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"Cannot write a report to {path}. End the name in .html.")
    require_outputs([path])
    return Path(path)


def entry_of(
    name: str, solution: Solution, *, history: History | None = None, notices: Sequence[str] = ()
) -> Entry:
    """The entry of a solution. `notices` are warnings about its inputs."""
    params, replayed = solution.params, None
    if history is not None:
        replayed = replay(params, solution, history, start=(own_stock(params, solution), 0))
    page = product_page(solution, replay=replayed)
    status = "ok" if solution.converged else "not converged"
    return Entry(name, page, status, [*notices, *page["concerns"]])


def _named(solutions: object) -> list[tuple[str, Solution]]:
    if isinstance(solutions, Mapping):
        named = [(str(name), solution) for name, solution in solutions.items()]
    elif isinstance(solutions, Iterable) and not isinstance(solutions, str):
        named = [(f"Product {n}", solution) for n, solution in enumerate(solutions, 1)]
    else:
        named = [(UNNAMED, solutions)]
    if not named:
        raise InputError("There are no solutions to report. Give at least one.")
    require_reportable(len(named))
    for name, solution in named:
        if not isinstance(solution, Solution):
            raise InputError(
                f"{name} is a {type(solution).__name__}, not a solution. Give what solve returns."
            )
    return named


def _logs(history: Any, names: list[str]) -> list[History | None]:
    """Each product's log."""
    if history is None:
        return [None] * len(names)
    if isinstance(history, Mapping):
        for name in names:
            if name not in history:
                raise unknown_name("product of the log", name, map(str, history))
        logs = [history[name] for name in names]
    elif len(names) > 1:
        raise InputError("There are several products. Give history as a mapping by their names.")
    else:
        logs = [history]
    for log in logs:
        require_history(log)
    return logs
