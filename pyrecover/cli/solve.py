"""`pyrecover solve`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pyrecover import plots
from pyrecover.analysis.structure import check_structure, require_exact_model
from pyrecover.cli.flags import DEFAULT_SOLVER, NUMBER, SolveFlags
from pyrecover.cli.input_flags import NO_PARAMS, ParamFlags
from pyrecover.cli.output import DONE, FELL_SHORT, in_flags, print_json, progress_bar, tell
from pyrecover.errors import InputError, Message
from pyrecover.evaluation.evaluate import evaluate, long_run
from pyrecover.evaluation.fill_rate import meet_target
from pyrecover.evaluation.lots import best_lot as find_lot
from pyrecover.files import stored
from pyrecover.files.writers import replacing, require_outputs
from pyrecover.plots.canvas import FORMATS
from pyrecover.reports.html import PAGE_SUFFIXES, write_page
from pyrecover.reports.report import DEFAULT_TITLE, UNNAMED, entry_of
from pyrecover.reports.results import Results
from pyrecover.reports.text import solution_text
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
    params, name, unit, options = inputs.params, inputs.name, inputs.time_unit, solver.options()
    if best_lot and fill_rate is not None:
        raise InputError("Give either --best-lot or --fill-rate. Find the lot first.")
    if structure:
        require_exact_model(params)
    require_outputs([report], suffixes=PAGE_SUFFIXES)
    require_outputs([plot], suffixes=FORMATS)
    require_outputs([plot, report, save], [file])
    if params.clearance_value is not None and "scrapping" not in options["control"]:
        unused = "Nothing is cleared, so clearance_value has no effect."
        tell(Message(unused, option=("control", "all")))
    if options["truncation"] == "auto" and not (whole_rule or structure or save or json):
        options["truncation"] = "operating"  # nothing that was asked for shows the far curves

    with progress_bar("Solving") as show:
        options["progress"] = lambda now: show(now.share)
        service = None if fill_rate is None else meet_target(params, fill_rate, **options)
        search = find_lot if best_lot else find_rule
        solution = service.solution if service else search(params, **options)
    if save:
        stored.save(solution, save)
    figures = (evaluate if json else long_run)(solution.params, solution)
    checked = check_structure(solution) if structure else None

    if json:
        parts = {"evaluation": figures, "structure": checked, "fill_rate_target": service}
        more = {key: part.to_dict() for key, part in parts.items() if part}
        print_json({"name": name, "time_unit": unit, **solution.to_dict(), **more})
    else:
        remarks = [str(service)] if service else []
        if best_lot:
            remarks.append(f"The most profitable lot is {solution.policy.usual_order:,} units.")
        print(solution_text(solution, figures, name, unit, whole_rule=whole_rule, remarks=remarks))
        print(f"\n{checked}\n" if checked else "", end="")
    if plot:
        plots.save(plots.plot_policy(solution, name=name), plot)
    if report:
        warnings = [*inputs.warnings, *(warning.message for warning in solution.warnings)]
        entry = entry_of(name or UNNAMED, solution, figures, unit, list(map(in_flags, warnings)))
        with replacing(report) as draft:
            entries = [replace(entry, origins=inputs.origins)]
            write_page(draft, Results(DEFAULT_TITLE, entries, time_unit=unit))
    return DONE if solution.converged else FELL_SHORT
