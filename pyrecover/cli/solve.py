"""`pyrecover solve`."""

from pathlib import Path
from typing import Any

from pyrecover.analysis.structure import check_structure
from pyrecover.cli.flags import DEFAULT_SOLVER, NO_PARAMS, ParamFlags, SolveFlags
from pyrecover.cli.output import DONE, FELL_SHORT, print_json, progress_bar, tell
from pyrecover.errors import PyrecoverError
from pyrecover.evaluation.evaluate import Evaluation, evaluate
from pyrecover.files import solution_file
from pyrecover.files.atomic import require_outputs
from pyrecover.plots import canvas
from pyrecover.plots.policy import plot_policy
from pyrecover.reports.text import solution_text
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve as find_rule


def solve(
    file: Path | None = None,
    /,
    *,
    product: ParamFlags = NO_PARAMS,
    solver: SolveFlags = DEFAULT_SOLVER,
    whole_rule: bool = False,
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
    whole_rule
        Print the tables of the whole rule, also far from the usual stocks and in every stage.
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
    require_outputs([plot, save], [file])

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
        print(solution_text(solution, service, whole_rule=whole_rule))
        if properties:
            print(f"\n{properties}")
    if plot:
        canvas.save(plot_policy(solution), plot)
    return DONE if solution.converged else FELL_SHORT


def _service(solution: Solution) -> Evaluation | None:
    try:
        return evaluate(solution.params, solution)
    except PyrecoverError as error:
        tell(f"warning: The service figures are left out. {error}")
        return None
