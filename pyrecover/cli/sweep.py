"""`pyrecover sweep`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from pyrecover import plots
from pyrecover.analysis.sweep import spaced_values
from pyrecover.analysis.sweep import sweep as solve_sweep
from pyrecover.cli.flags import DEFAULT_SOLVER, NUMBER, SolveFlags
from pyrecover.cli.input_flags import NO_PARAMS, ParamFlags
from pyrecover.cli.output import DONE, FELL_SHORT, as_flag, print_json, progress_bar, tell
from pyrecover.errors import InputError, Message
from pyrecover.files.writers import SUFFIXES, require_outputs
from pyrecover.model.params import field_name
from pyrecover.plots.canvas import FORMATS


def sweep(
    file: Path | None = None,
    /,
    *,
    vary: str,
    values: Annotated[tuple[str, ...], Parameter(consume_multiple=True, show_default=False)] = (),
    range: tuple[str, str] | None = None,
    points: Annotated[int, NUMBER] = 11,
    log: bool = False,
    output: Annotated[Path | None, Parameter(alias="-o")] = None,
    plot: Path | None = None,
    json: bool = False,
    whole_rule: bool = False,
    product: ParamFlags = NO_PARAMS,
    solver: SolveFlags = DEFAULT_SOLVER,
) -> int:
    """Vary one parameter, and see what that does to the rule and the profit.

    Whichever of the discount factor and the interest rate is given stays fixed.

    Example: pyrecover sweep --example --vary price --range 100 300 --plot price.png

    Parameters
    ----------
    file
        A TOML or JSON file of parameters, or a table with --sku.
    vary
        The parameter, by name or symbol, such as demand-rate or lambda1.
    values
        Its values, as in --values -8 0 5 or --values "3 days" "2 weeks".
    range
        Its first and last value, in place of a list.
    points
        How many values the range has.
    log
        Space the range by equal ratios.
    output
        Write a row for each value to this .csv, .tsv, .xlsx, .jsonl or .json file.
    plot
        Save the profit and the curves as a .png, .svg or .pdf picture.
    json
        Print one JSON object.
    whole_rule
        Also solve for curves that lie far from the usual stocks, as files, plots and JSON do.
    """
    field, typed = field_name(vary.replace("-", "_")), range or values
    if bool(values) == bool(range):
        raise InputError("Give either --values, as in --values 0.5 0.7, or --range 0.3 5.")
    if any("," in text for text in typed):
        raise InputError("Give each value without a comma, and separate the values by spaces.")
    if field in product.given():
        raise InputError(f"{as_flag(field, None)} is both varied and fixed. Leave that flag out.")
    require_outputs([output], suffixes=(*SUFFIXES, ".json"))
    require_outputs([plot], suffixes=FORMATS)
    require_outputs([output, plot], [file])

    # Each value is read as the parameter's own flag would be, in the first one's unit of time.
    changes: list[dict[str, Any]] = [{field: text} for text in typed]
    inputs = replace(product, **changes[0]).inputs(file, solver, buying=field == "purchase_lot")
    unit, options = inputs.time_unit, solver.options()
    products = (replace(product, time_unit=unit, **change).product(file) for change in changes)
    numbers = [getattr(one.params(), field) for one in products]
    if range:
        numbers = spaced_values(field, numbers[0], numbers[1], points, by_ratios=log)
    if options["truncation"] == "auto" and not (whole_rule or output or plot or json):
        options["truncation"] = "operating"
    with progress_bar("Solving") as progress:
        result = solve_sweep(inputs.params, field, numbers, progress=progress, **options)

    if output:
        result.save(output)
    if plot:
        plots.save(plots.sweep_figure(result, name=inputs.name, time_unit=unit), plot)
    if json:
        print_json(result.to_dict() | {"time_unit": unit})
    else:
        print(*filter(None, [inputs.name, result.summary(unit)]), sep="\n")
    for note in result.notes:
        tell(Message(note, "note"))
    return DONE if all(solution.converged for solution in result) else FELL_SHORT
