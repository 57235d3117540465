"""`report`: solutions as one HTML file to pass on."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pyrecover.errors import InputError
from pyrecover.evaluation.evaluate import Evaluation, long_run
from pyrecover.files.writers import replacing, require_outputs
from pyrecover.model.decisions import LINES
from pyrecover.model.events import FIRST_STAGE
from pyrecover.policies.money import profit_sentence
from pyrecover.policies.sentences import describe
from pyrecover.reports.html import PAGE_SUFFIXES, write_page
from pyrecover.reports.results import Entry, Results
from pyrecover.solver.solution import Solution
from pyrecover.text import formats

DEFAULT_TITLE, UNNAMED = "Rules for returns", "The product"


def report(
    solutions: Solution | Mapping[Any, Solution],
    path: str | os.PathLike[str],
    *,
    title: str = DEFAULT_TITLE,
    time_unit: str | None = None,
) -> Path:
    """Write one HTML file that works offline, with the rule for each product and what it earns.

    Args:
        solutions: One solution, or a mapping from each product's name to its solution.
        path: A name that ends in .html. An old file is replaced only by a complete new one.
        title: The heading of the report.
        time_unit: The parameters' unit of time, such as "week". It is only named, not converted.

    Returns:
        The path.

    Raises:
        InputError: If there is no solution, something else is among them, or the file cannot
            be written.

    Example:
        >>> solution = pr.solve(pr.Params.example())
        >>> pr.report({"Drill": solution}, "plan.html", time_unit="week").name
        'plan.html'
    """
    require_outputs([path], suffixes=PAGE_SUFFIXES)
    named = solutions if isinstance(solutions, Mapping) else {UNNAMED: solutions}
    if not named:
        raise InputError("There are no solutions to report. Give at least one.")
    entries = []
    for name, solution in named.items():
        if not isinstance(solution, Solution):
            wrong = f"{name} is a {type(solution).__name__}, not a solution."
            raise InputError(f"{wrong} Give what solve returns, or a dict of those by name.")
        figures = long_run(solution.params, solution)
        entries.append(entry_of(str(name), solution, figures, time_unit))
    with replacing(path) as draft:
        write_page(draft, Results(title, entries, time_unit=time_unit))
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
    told, inputs = [note for note in notes if note], params.to_dict()
    return Entry(name, figures, rule=rule, limits=limits.to_dict(), inputs=inputs, notes=told)
