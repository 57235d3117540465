"""`pyrecover backtest`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pyrecover.catalogue.backtest.result import output_format
from pyrecover.catalogue.backtest.reviews import review_days
from pyrecover.catalogue.backtest.run import run_backtest
from pyrecover.cli.catalogue_run import MOST_LISTED, tell_provenance
from pyrecover.cli.flags import NO_PARAMS, ParamFlags, ProblemFlags
from pyrecover.cli.log_flags import DayFlag, LogBesideTable
from pyrecover.cli.output import DONE, FELL_SHORT, print_json, progress_bar, tell
from pyrecover.errors import InputError
from pyrecover.estimation.estimates import ESTIMATED
from pyrecover.estimation.records import Records
from pyrecover.files.inputs import flag_of
from pyrecover.files.writers.atomic import require_outputs
from pyrecover.runtime.cluster import cluster_executor

# How the table is judged: as for average profit, since a backtest can do without interest.
_PROBLEM = ProblemFlags(criterion="average", control=("both",))


@Parameter(name="*")
@dataclass(kw_only=True)
class _TestedLog(LogBesideTable):
    since: DayFlag = None
    """The first day to test on, as in 2025-04-01. By default, a year before the log ends."""
    until: DayFlag = None
    """The last day to test on."""


_NO_LOG = _TestedLog()


def backtest(
    table: Path,
    /,
    *,
    output: Annotated[tuple[Path, ...], Parameter(alias="-o", show_default=False)] = (),
    scheduler: str | None = None,
    json: bool = False,
    log: _TestedLog = _NO_LOG,
    product: ParamFlags = NO_PARAMS,
) -> int:
    """Set the solved rule beside weeks of cover and your own, on sales that none has seen.

    Every four weeks, each rule is fitted on all that went before, and run on what came next. Your
    own rule is in the table's columns current_min and current_max.

    Parameters
    ----------
    table
        A CSV, TSV or Excel file of costs, with a header and one product a row.
    output
        The .html page to write, or an .xlsx, .csv, .tsv or .jsonl file with a row for each product
        and rule. Repeat it for several.
    scheduler
        The address of a Dask scheduler to run on, in place of the local cores.
    json
        Print one JSON object: the totals, and the rows too if there is no output file.
    """
    if not log.history:
        raise InputError("A backtest needs a sales log. Name one with --history.")
    if fixed := [name for name in ESTIMATED if name in product.given()]:
        raise InputError(f"A backtest takes {flag_of(fixed[0])} from the log. Leave it out.")
    for path in output:
        output_format(path)
    require_outputs(output, [table, *log.files])

    sales = replace(log, since=None).read(product, table)
    days = review_days(sales, log.since)
    records = Records(sales, time_unit=product.time_unit, calendar=product.calendar)
    catalogue = product.catalogue(table, _PROBLEM, supplied=records.supplied)
    tell_provenance(catalogue)
    for doubt in records.doubts(row.log_key for row in catalogue.products):
        tell(f"warning: {doubt}")
    with cluster_executor(scheduler) as executor, progress_bar("Testing") as progress:
        result = run_backtest(catalogue, records, days, product.calendar, executor, progress)

    for status in "failed", "warning":
        rows = [row for row in result.products if row.status == status]
        for row in rows[:MOST_LISTED]:
            tell(f"{row.name}: {status}: {row.message}")
        if len(rows) > MOST_LISTED:
            tell(f"{len(rows) - MOST_LISTED:,} more products have the status {status!r}")
    names = list(map(str, output))
    if json:
        printed = result.to_dict() | {"files": names}
        del printed["rows" if output else "files"]
    else:
        print(result)  # first, so that a file that cannot be written does not cost the answer
    for path in output:
        result.write(path)
    if json:
        print_json(printed)
    elif output:
        print(f"\nWrote {', '.join(names)}.")
    else:
        tell("\nAdd -o results.xlsx for every product's figures, or -o results.html for a page.")
    return FELL_SHORT if any(row.status == "failed" for row in result.products) else DONE
