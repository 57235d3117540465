"""`pyrecover compare`."""

from pathlib import Path

from pyrecover.cli.flags import DEFAULT_PROBLEM, ProblemFlags
from pyrecover.cli.input_flags import NO_PARAMS, ParamFlags
from pyrecover.cli.output import DONE, FELL_SHORT, print_json, progress_bar
from pyrecover.evaluation.compare import compare as compare_rules
from pyrecover.solver.solve import solve


def compare(
    file: Path | None = None,
    /,
    *,
    product: ParamFlags = NO_PARAMS,
    problem: ProblemFlags = DEFAULT_PROBLEM,
    json: bool = False,
) -> int:
    """Set the best simple rules beside the optimum, with what each gives up.

    Parameters
    ----------
    file
        A TOML or JSON file of parameters, or a table with --sku.
    json
        Print one JSON object.
    """
    inputs = product.inputs(file, problem)
    params, unit = inputs.params, inputs.time_unit
    with progress_bar("Comparing"):
        solution = solve(params, truncation="operating", **problem.options())
        comparison = compare_rules(params, solution=solution)
    if json:
        print_json(comparison.to_dict() | ({"time_unit": unit} if unit else {}))
    else:
        print(*filter(None, [inputs.name, comparison.summary(unit)]), sep="\n")
    return DONE if solution.converged else FELL_SHORT
