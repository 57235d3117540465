"""`pyrecover batch`."""

import io
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

from pyrecover.batch.assessment import FAILED, NOT_CONVERGED, OK, STATUSES
from pyrecover.batch.journal import open_journal
from pyrecover.batch.output import nested_table, output_files, policy_table, write_results
from pyrecover.batch.run import BatchRun
from pyrecover.cli.flags import DEFAULT_SOLVER, NO_PARAMS, ParamFlags, SolveFlags
from pyrecover.cli.output import DONE, FELL_SHORT, print_json, progress_bar, tell
from pyrecover.errors import InputError, PyrecoverError
from pyrecover.files.atomic import require_writable
from pyrecover.files.catalogue import Catalogue, read_catalogue
from pyrecover.files.numerals import Mark
from pyrecover.files.table_writer import json_object, write_delimited
from pyrecover.model.params import Params
from pyrecover.runtime.cluster import cluster_executor
from pyrecover.solver.options import Options

_ROWS_LISTED = 20


@Parameter(name="*", group=Group("Reading the table", sort_key=0))
@dataclass(kw_only=True)
class TableFlags:
    sheet: str | None = None
    """The sheet to read, if a workbook has several with products."""
    decimal: Mark | None = None
    """The decimal mark, if the table does not show it."""
    encoding: str | None = None
    """The code page of a text file that is not Unicode, such as cp1252."""


_DETECT_ALL = TableFlags()


def batch(
    table: Path,
    /,
    *,
    output: Annotated[Path | None, Parameter(alias="-o")] = None,
    resume: bool = False,
    scheduler: str | None = None,
    no_simple_rule: bool = False,
    json: bool = False,
    reading: TableFlags = _DETECT_ALL,
    product: ParamFlags = NO_PARAMS,
    solver: SolveFlags = DEFAULT_SOLVER,
) -> int:
    """Find the rule for every product in a spreadsheet.

    A product flag gives all rows one value. --example fills in the columns that the table lacks.

    Parameters
    ----------
    table
        A CSV, TSV or Excel file with a header and one product a row.
    output
        The .xlsx, .csv, .tsv or .jsonl file to write. Without it, CSV is printed.
    resume
        Keep the results of an unfinished run, and solve only the rows that are left or changed.
    scheduler
        The address of a Dask scheduler to run on, in place of the local cores.
    no_simple_rule
        Skip the search for the best simple rule, which takes most of the time on small products.
    json
        Print one JSON object: the counts, and the rows too if there is no output file.
    """
    options = solver.options()
    Options(**options)
    journal_path = _journal_path(table, output, resume)
    catalogue = read_catalogue(
        table,
        shared=product.given(),
        defaults=Params.example().to_dict() if product.example else None,
        **vars(reading),
    )
    if solver.criterion == "discounted":
        _require_interest(catalogue)

    with cluster_executor(scheduler) as executor, open_journal(journal_path) as journal:
        run = BatchRun(catalogue, options | {"simple_rule": not no_simple_rule}, journal, resume)
        if resume:
            tell(f"resuming: {run.reused:,} of {len(catalogue.products):,} rows are already done")
        elif len(journal):
            tell(f"starting afresh; --resume would use the results in {journal_path}")
        try:
            with progress_bar("Solving") as progress:
                run.solve(executor, progress)
            if output:
                with progress_bar("Writing") as progress:
                    write_results(run, output, progress)
        except (KeyboardInterrupt, PyrecoverError):
            if journal_path and len(journal):
                tell(f"{len(journal):,} results are kept in {journal_path}. Go on with --resume.")
            raise
        counts = _report_rows(run)
        _print_results(run, counts, output, json)

    if journal_path and counts[FAILED] and counts[FAILED] < counts.total():
        tell("Mend the failed rows, and add --resume to solve only those.")
    elif journal_path:
        journal_path.unlink(missing_ok=True)
    return FELL_SHORT if counts[FAILED] or counts[NOT_CONVERGED] else DONE


def _journal_path(table: Path, output: Path | None, resume: bool) -> Path | None:
    """Where the journal goes, once it is clear that all files can be written."""
    if output is None:
        if resume:
            raise InputError("--resume needs the --output of the run that it continues. Add it.")
        return None
    files = output_files(output)
    journal = output.with_name(f"{output.name}.resume")
    for path in (*files, journal):
        require_writable(path)
        if path.exists() and table.exists() and path.samefile(table):
            raise InputError(f"Writing {path} would overwrite the input. Choose another --output.")
    return journal


def _require_interest(catalogue: Catalogue) -> None:
    discounted = {p.params.is_discounted for p in catalogue.products if p.params}
    if discounted == {False}:
        raise InputError(
            "No row has an interest_rate or a discount_factor. Add a column, give all rows one "
            "with --interest-rate, or use --criterion average."
        )


def _report_rows(run: BatchRun) -> Counter[str]:
    """Tell what went wrong in which row, and count the rows of each status."""
    counts: Counter[str] = Counter()
    for product, result in run:
        counts[result.status] += 1
        if result.status != OK and counts[result.status] <= _ROWS_LISTED:
            tell(f"row {product.row}: {result.status}: {result.message}")
    for status, count in counts.items():
        if status != OK and count > _ROWS_LISTED:
            tell(f"{count - _ROWS_LISTED:,} more rows have the status {status!r} in the results")
    return counts


def _print_results(run: BatchRun, counts: Counter[str], output: Path | None, json: bool) -> None:
    files = [str(path) for path in output_files(output)] if output else []
    if json:
        summary: dict[str, Any] = {"products": counts.total(), "reused": run.reused}
        summary |= {status.replace(" ", "_"): counts[status] for status in STATUSES}
        if output:
            print_json(summary | {"files": files})
        else:
            header, rows = nested_table(run)
            print_json(summary | {"rows": [json_object(header, row) for row in rows]})
    elif output:
        tally = ", ".join(f"{counts[status]:,} {status}" for status in STATUSES if counts[status])
        print(f"Wrote {' and '.join(files)}: {tally}.")
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):  # the locale may lack a product's letters
            sys.stdout.reconfigure(encoding="utf-8")
        write_delimited(sys.stdout, policy_table(run))
