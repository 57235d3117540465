"""`pyrecover solve`."""

from pathlib import Path
from typing import Annotated, Any

from pyrecover.analysis.structure import check_structure
from pyrecover.cli.flags import DEFAULT_SOLVER, NO_PARAMS, NUMBER, ParamFlags, SolveFlags
from pyrecover.cli.output import DONE, FELL_SHORT, print_json, progress_bar, tell
from pyrecover.cli.wording import in_flags
from pyrecover.errors import InputError, PyrecoverError
from pyrecover.evaluation.evaluate import Evaluation, evaluate, long_run
from pyrecover.evaluation.fill_rate import meet_target
from pyrecover.evaluation.lots import best_lot as find_lot
from pyrecover.files import stored
from pyrecover.files.inputs import Inputs, warn_of
from pyrecover.files.writers.atomic import replacing, require_outputs
from pyrecover.plots import canvas
from pyrecover.plots.policy import plot_policy
from pyrecover.reports.old_html import Preface, write_report
from pyrecover.reports.report import DEFAULT_TITLE, UNNAMED, entry_of, report_path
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
    best_lot: bool = False,
    fill_rate: Annotated[float | None, NUMBER] = None,
    structure: bool = False,
    plot: Path | None = None,
    report: Path | None = None,
    save: Path | None = None,
    json: bool = False,
) -> int:
    """Find the most profitable rule for one product.

    Parameters
    ----------
    file
        A TOML or JSON file of parameters, or a table with --sku.
    whole_rule
        Print the tables of the whole rule: also far from the usual stocks, and in every stage.
    best_lot
        Also find the most profitable --purchase-lot. It needs a purchase cost and a lead time.
    fill_rate
        Meet this share of demand, such as 98%, as cheaply as possible, and say what that costs.
    structure
        Also check the structural properties that Kim (2007) claims.
    plot
        Draw the rule into this PNG, SVG or PDF file.
    report
        Write a report to pass on into this HTML file.
    save
        Store the solution in this file, for pyrecover.load.
    json
        Print one JSON object.
    """
    inputs = product.inputs(file, solver, buying=best_lot)
    if best_lot and fill_rate is not None:
        raise InputError(
            "--best-lot and --fill-rate cannot be combined. Find the lot first, and give it as "
            "--purchase-lot."
        )
    if plot:
        canvas.picture_path(plot)
    if report:
        report_path(report)
    require_outputs([plot, report, save], [file])

    if inputs.params.clearance_value is not None and "scrapping" not in solver.controls:
        tell("warning: Nothing is cleared, so clearance_value has no effect. Give --control all.")
    options = solver.options()
    if options["truncation"] == "auto" and not (whole_rule or structure or save or json):
        options["truncation"] = "operating"  # nothing that was asked for shows the far curves
    with progress_bar("Solving") as show:
        options["progress"] = lambda now: show(now.share)
        service = None if fill_rate is None else meet_target(inputs.params, fill_rate, **options)
        search = find_lot if best_lot else find_rule
        solution = service.met.answer if service else search(inputs.params, **options)
    if save:
        stored.save(solution, save)

    if json:
        target = {"fill_rate_target": service.to_dict()} if service else {}
        print_json(_as_json(solution, inputs, structure) | target)
    else:
        lot = f"The most profitable lot is {solution.params.purchase_lot:,} units."
        text = solution_text(
            solution,
            _figures(solution, with_discounted=False),
            name=inputs.name,
            time_unit=inputs.time_unit,
            whole_rule=whole_rule,
            remarks=[str(service)] if service else [lot] * best_lot,
        )
        print(f"{text}\n\n{check_structure(solution)}" if structure else text)
    if plot:
        canvas.save(plot_policy(solution, name=inputs.name), plot)
    if report:
        _write_report(solution, inputs, report)
    return DONE if solution.converged else FELL_SHORT


def _as_json(solution: Solution, inputs: Inputs, structure: bool) -> dict[str, Any]:
    figures = _figures(solution, with_discounted=True)
    return {
        "name": inputs.name,
        "time_unit": inputs.time_unit,
        **solution.to_dict(),
        "evaluation": figures.to_dict() if figures else None,
        **({"structure": check_structure(solution).to_dict()} if structure else {}),
    }


def _figures(solution: Solution, *, with_discounted: bool) -> Evaluation | None:
    try:
        if with_discounted:
            return evaluate(solution.params, solution)
        figures = long_run(solution.params, solution)
    except PyrecoverError as error:
        tell(f"warning: The service figures are left out. {error}")
        return None
    warn_of(figures.notes)
    return figures


def _write_report(solution: Solution, inputs: Inputs, path: Path) -> None:
    with progress_bar("Reporting"):
        entry = entry_of(inputs.name or UNNAMED, solution, notices=inputs.notices)
    entry = entry._replace(concerns=list(map(in_flags, entry.concerns)), origins=inputs.origins)
    with replacing(path) as temporary:
        write_report(temporary, [entry], Preface(DEFAULT_TITLE, inputs.time_unit))
