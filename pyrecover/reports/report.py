"""`report`: solutions as one HTML file to pass on."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyrecover.errors import InputError, unknown_name
from pyrecover.estimation.trial import replay_cells, replay_from_usual_stock
from pyrecover.evaluation.evaluate import Evaluation, long_run
from pyrecover.files.writers import replacing, require_outputs
from pyrecover.model.decisions import LINES
from pyrecover.model.events import FIRST_STAGE
from pyrecover.policies.money import profit_sentence
from pyrecover.policies.sentences import describe
from pyrecover.reports.html import PAGE_SUFFIXES, write_page
from pyrecover.reports.results import Entry, Results
from pyrecover.simulation.history import History
from pyrecover.simulation.system import require_history
from pyrecover.solver.solution import Solution
from pyrecover.text import formats

DEFAULT_TITLE, UNNAMED = "Rules for returns", "The product"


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
        history: The log to replay the rule on, starting from the rule's usual stock.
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
    require_outputs([path], suffixes=PAGE_SUFFIXES)
    named = _named(solutions)
    logs = _logs(history, [name for name, _ in named])
    units = {time_unit, *(log.time_unit for log in logs if log is not None)} - {None}
    if len(units) > 1:
        raise InputError(
            f"The units of time differ: {' and '.join(sorted(map(str, units)))}. Give the "
            "parameters and every log in one."
        )
    unit = next(iter(units), None)
    entries = []
    for (name, solution), log in zip(named, logs, strict=True):
        entry = entry_of(name, solution, long_run(solution.params, solution), unit)
        if log is not None:
            replayed = replay_from_usual_stock(
                solution.params, solution, replace(log, time_unit=unit)
            )
            entry = replace(entry, figures={**entry.figures, **replay_cells(replayed)})
        entries.append(entry)
    with replacing(path) as draft:
        write_page(draft, Results(title, entries, time_unit=unit))
    return Path(path)


def entry_of(
    name: str,
    solution: Solution,
    evaluation: Evaluation,
    time_unit: str | None,
    warnings: Sequence[str] | None = None,
) -> Entry:
    """What the page shows of a solution. The `warnings` are by default the solution's own."""
    solution = solution.at(*FIRST_STAGE)
    params, limits = solution.params, solution.worded_rule
    warnings = [str(warning) for warning in solution.warnings] if warnings is None else warnings
    status = "warning" if warnings else "ok"
    figures = {name: getattr(evaluation, name) for name in formats.ALL_LABELS}
    figures |= {"status": status if solution.converged else "not converged"}
    figures |= {"message": " ".join(warnings), "order_quantity": limits.usual_order or None}
    figures |= dict(zip(("min", "max"), limits.min_max or (), strict=False))
    rule, caveats = describe(solution, "pyrecover solve --whole-rule", time_unit)
    for line in LINES:
        if getattr(params, f"{line}_rate") and line not in solution.control:
            rule.append(f"The {line} line never stops while it has work.")
    notes = [*caveats, profit_sentence(solution, time_unit), evaluation.reason, *evaluation.remarks]
    return Entry(
        name,
        figures,
        rule=rule,
        limits=limits.to_dict(),
        inputs=params.to_dict(),
        notes=[note for note in notes if note],
    )


def _named(solutions: object) -> list[tuple[str, Solution]]:
    if isinstance(solutions, Mapping):
        named = [(str(name), solution) for name, solution in solutions.items()]
    elif isinstance(solutions, Iterable) and not isinstance(solutions, str):
        named = [(f"Product {n}", solution) for n, solution in enumerate(solutions, 1)]
    else:
        named = [(UNNAMED, solutions)]
    if not named:
        raise InputError("There are no solutions to report. Give at least one.")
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
