"""`pyrecover batch`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pyrecover.catalogue.batch import solve_catalogue
from pyrecover.catalogue.inputs import Inputs
from pyrecover.cli.catalogue_run import PRINT_CSV, RunFlags
from pyrecover.cli.flags import DEFAULT_SOLVER, SolveFlags
from pyrecover.cli.input_flags import NO_LOG_FLAGS, NO_PARAMS, LogFlags, ParamFlags


def batch(
    table: Path,
    /,
    *,
    history: Annotated[tuple[Path, ...], Parameter(show_default=False)] = (),
    fit_until: str | None = None,
    no_simple_rule: bool = False,
    flags: RunFlags = PRINT_CSV,
    log: LogFlags = NO_LOG_FLAGS,
    product: ParamFlags = NO_PARAMS,
    solver: SolveFlags = DEFAULT_SOLVER,
) -> int:
    """Find the steady policy for every product in a spreadsheet.

    A product flag gives all rows one value. --example fills in the columns that the table lacks.
    Without --output, CSV is printed.

    Parameters
    ----------
    table
        A CSV, TSV or Excel file with a header and one product a row.
    history
        A sales log, which gives the demand and the returns. Each policy is replayed on it, and the
        lines may idle unless --control says otherwise. Repeat it for several files.
    fit_until
        Estimate up to this day, or this share such as 50%, and replay on the rest of the log.
    no_simple_rule
        Leave the columns of the simple rule empty.
    """
    options = solver.options() | ({"control": "both"} if history and not solver.control else {})
    with flags.started(table, history, product, log) as (run, costs, sales):
        read = Inputs(costs, sales, options, run, fit_until=fit_until)
        solved = solve_catalogue(read, simple_rule=not no_simple_rule)
    return flags.conclude(solved)
