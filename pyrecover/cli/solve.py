"""`pyrecover solve`."""

import textwrap
from pathlib import Path
from typing import Any

from pyrecover.analysis.structure import check_structure
from pyrecover.cli.flags import DEFAULT_SOLVER, NO_PARAMS, ParamFlags, SolveFlags
from pyrecover.cli.output import DONE, FELL_SHORT, print_json, progress_bar, tell
from pyrecover.errors import InputError, PyrecoverError
from pyrecover.evaluation.evaluate import LONG_RUN, Evaluation, evaluate
from pyrecover.files import solution_file
from pyrecover.files.atomic import require_writable
from pyrecover.plots import canvas
from pyrecover.plots.policy import plot_policy
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve as find_rule
from pyrecover.text import formats, tables

_LINE_WIDTH = 80


def solve(
    file: Path | None = None,
    /,
    *,
    product: ParamFlags = NO_PARAMS,
    solver: SolveFlags = DEFAULT_SOLVER,
    structure: bool = False,
    plot: Path | None = None,
    save: Path | None = None,
    json: bool = False,
) -> int:
    """Find the most profitable rule for one product.

    Parameters
    ----------
    file
        A TOML or JSON file of parameters.
    structure
        Also check the structural properties that Kim (2007) claims.
    plot
        Draw the rule into this PNG, SVG or PDF file.
    save
        Store the solution in this file, for pyrecover.load.
    json
        Print one JSON object.
    """
    params = product.params(file)
    if plot:
        canvas.picture_path(plot)
    for output in filter(None, (plot, save)):
        require_writable(output)
        if file and output.exists() and output.samefile(file):
            raise InputError(f"{output} is the parameter file. Choose another name for the output.")

    with progress_bar("Solving") as show:
        solution = find_rule(params, progress=lambda now: show(now.share), **solver.options())
    if save:
        solution_file.save(solution, save)
    service = _service(solution)
    properties = check_structure(solution) if structure else None

    if json:
        result: dict[str, Any] = solution.to_dict()
        result["evaluation"] = service.to_dict() if service else None
        print_json(result | ({"structure": properties.to_dict()} if properties else {}))
    else:
        summary = "\n".join(
            textwrap.fill(line, _LINE_WIDTH) for line in solution.summary.splitlines()
        )
        sections = [summary, *_curve_tables(solution), _service_table(service), properties]
        print("\n\n".join(str(section) for section in sections if section))
    if plot:
        canvas.save(plot_policy(solution), plot)
    return DONE if solution.converged else FELL_SHORT


def _service(solution: Solution) -> Evaluation | None:
    try:
        return evaluate(solution.params, solution)
    except PyrecoverError as error:
        tell(f"warning: The service figures are left out. {error}")
        return None


def _service_table(service: Evaluation | None) -> str | None:
    if service is None or service.reason:
        return service.reason if service else None
    rows = [
        (formats.LABELS[name], formats.figure(name, getattr(service, name))) for name in LONG_RUN
    ]
    return "\n".join(["In the long run", *tables.plain(rows)])


def _curve_tables(solution: Solution) -> list[str]:
    limit = "Dispose from (returns)" if solution.is_threshold_policy else "First disposal (returns)"
    curves = [("Serviceable stock", limit, "threshold")]
    if "manufacturing" in solution.control:
        curves.append(("Returns waiting", "Manufacture below (stock)", "manufacture_below"))
    if "remanufacturing" in solution.control:
        curves.append(("Returns waiting", "Remanufacture below (stock)", "remanufacture_below"))
    return [_wrapped([(across, down), *solution.steps(curve)]) for across, down, curve in curves]


def _wrapped(pairs: list[tuple[str, str]]) -> str:
    """A table of two long rows, cut to the width of a terminal. The first pair names the rows."""
    width = max(map(len, pairs[0]))
    names = [name.ljust(width) for name in pairs[0]]
    blocks = [names]
    for pair in pairs[1:]:
        width = max(2, *map(len, pair)) + 1
        if len(blocks[-1][0]) + width > _LINE_WIDTH:
            blocks.append(names)
        blocks[-1] = [line + cell.rjust(width) for line, cell in zip(blocks[-1], pair, strict=True)]
    return "\n\n".join("\n".join(block) for block in blocks)
