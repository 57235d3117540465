"""`pyrecover batch`."""

import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from pyrecover import __version__
from pyrecover.batch.assessment import FAILED, NOT_CONVERGED, OK, STATUSES, Wanted
from pyrecover.batch.journal import open_journal
from pyrecover.batch.output import Output
from pyrecover.batch.run import BatchRun, Job
from pyrecover.batch.tables import nested_table, policy_table
from pyrecover.cli.flags import DEFAULT_SOLVER, NO_PARAMS, ParamFlags, SolveFlags
from pyrecover.cli.log_flags import NO_HISTORY, HistoryFlags
from pyrecover.cli.output import DONE, FELL_SHORT, print_json, progress_bar, tell
from pyrecover.cli.wording import in_flags
from pyrecover.errors import InputError, PyrecoverError
from pyrecover.files.atomic import require_outputs
from pyrecover.files.catalogue import Catalogue
from pyrecover.files.table_writer import json_object, write_delimited
from pyrecover.runtime.cluster import cluster_executor
from pyrecover.solver.many import checked_options

# More than this many rows or products of one kind are counted, and not listed, on the terminal.
_MOST_LISTED = 20


def batch(
    table: Path,
    /,
    *,
    output: Annotated[Path | None, Parameter(alias="-o")] = None,
    resume: bool = False,
    scheduler: str | None = None,
    no_simple_rule: bool = False,
    json: bool = False,
    log: HistoryFlags = NO_HISTORY,
    product: ParamFlags = NO_PARAMS,
    solver: SolveFlags = DEFAULT_SOLVER,
) -> int:
    """Find the rule for every product in a spreadsheet.

    A product flag gives all rows one value. --example fills in the columns that the table lacks.
    With --history, demand and returns come from a sales log, and each rule is replayed on it.

    Parameters
    ----------
    table
        A CSV, TSV or Excel file with a header and one product a row.
    output
        The .xlsx, .html, .csv, .tsv or .jsonl file to write. Without it, CSV is printed.
    resume
        Keep the results of an unfinished run, and solve only the rows that are left or changed.
    scheduler
        The address of a Dask scheduler to run on, in place of the local cores.
    no_simple_rule
        Skip the search for the best simple rule.
    json
        Print one JSON object: the counts, and the rows too if there is no output file.
    """
    options = checked_options(solver.options())
    # With --sku, the user has left the other products out on purpose.
    lists_log = bool(log.history) and product.sku is None
    target = Output(output, lists_log=lists_log) if output else None
    if target:
        require_outputs([*target.files, target.journal], [table, *log.files])
    elif resume:
        raise InputError("--resume needs the --output of the run that it continues. Add it.")

    records = log.records(product, table)
    catalogue = product.catalogue(table, solver, supplied=records.supplied if records else None)
    for line in catalogue.provenance:
        print(line, file=sys.stderr)  # as it is, since it names parameters and not flags
    if solver.criterion == "discounted":
        _require_interest(catalogue)
    if target:
        target.require_room(catalogue)
    wanted = target.wanted(not no_simple_rule) if target else Wanted(not no_simple_rule, json)
    job = Job(catalogue, options, wanted, records, in_flags)
    summary = _match_with_log(job) if lists_log else {}

    journal_path = target.journal if target else None
    with cluster_executor(scheduler) as executor, open_journal(journal_path) as journal:
        run = BatchRun(job, journal, resume)
        _report_journal(run, journal_path, resume)
        try:
            with progress_bar("Solving") as progress:
                run.solve(executor, progress)
            if target:
                with progress_bar("Writing") as progress:
                    target.write(run, progress, f"Rules for {table.name}", _about(job, table))
        except (KeyboardInterrupt, PyrecoverError, MemoryError):
            if journal_path and (kept := run.results_by_version()[__version__]):
                tell(f"{kept:,} results are kept in {journal_path}. Go on with --resume.")
            raise
        counts = _report_rows(run)
        _print_results(run, counts, target, summary if json else None)
        may_resume = counts[FAILED] and run.has_answers()

    if journal_path and may_resume:
        tell("Mend the failed rows, and add --resume to solve only those.")
    elif journal_path:
        journal_path.unlink(missing_ok=True)
    return FELL_SHORT if counts[FAILED] or counts[NOT_CONVERGED] else DONE


def _require_interest(catalogue: Catalogue) -> None:
    discounted = {p.params.is_discounted for p in catalogue.products if p.params}
    if discounted == {False}:
        raise InputError(
            "No row has an interest_rate or a discount_factor. Add a column, give all rows one "
            "with --interest-rate, or use --criterion average."
        )


def _match_with_log(job: Job) -> dict[str, Any]:
    """Tell which products are in only one of the two files. Returns them, for JSON."""
    assert job.records is not None
    products = job.catalogue.products
    for doubt in job.records.doubts(product.log_key for product in products):
        tell(f"warning: {doubt}")
    match = job.records.supplied.match
    unmatched = {
        "log": job.records.only_in_log(product.log_key for product in products),
        "table": [p.log_key or p.name for p in products if match(p.log_key) is None],
    }
    for file, skus in unmatched.items():
        if skus:
            more = f" and {len(skus) - _MOST_LISTED:,} more" * (len(skus) > _MOST_LISTED)
            tell(f"only in the {file}: {', '.join(skus[:_MOST_LISTED])}{more}")
    return {f"only_in_{file}": skus for file, skus in unmatched.items()}


def _about(job: Job, table: Path) -> list[str]:
    """What someone who is handed the results needs to know of the run."""
    lines, log = " and ".join(job.options["control"]), job.records.log if job.records else None
    return [
        f"pyrecover {__version__} solved {table.name} for {job.options['criterion']} profit.",
        f"{lines.capitalize()} may idle." if lines else "No line idles while it has work.",
        *([*log.summary(), *log.warnings] if log is not None else ()),
        *job.catalogue.provenance,
        *(f"Warning: {in_flags(notice)}" for notice in job.catalogue.notices),
    ]


def _report_journal(run: BatchRun, path: Path | None, resume: bool) -> None:
    found = run.results_by_version()
    for version in sorted(found.keys() - {__version__}):
        tell(
            f"{path} holds {found[version]:,} results of pyrecover {version}. Results are not "
            f"reused across versions, so {__version__} solves those rows again."
        )
    if resume:
        tell(
            f"resuming: {run.reused:,} of {len(run.job.catalogue.products):,} rows are already done"
        )
    elif found[__version__]:
        tell(f"starting afresh; --resume would use the results in {path}")


def _report_rows(run: BatchRun) -> Counter[str]:
    """Tell what went wrong in which row, and count the rows of each status."""
    counts: Counter[str] = Counter()
    misfits = 0
    for product, result in run:
        counts[result.status] += 1
        misfits += bool(result.figures.get("log_notes"))
        if result.status != OK and counts[result.status] <= _MOST_LISTED:
            key = f" ({product.key})" if product.key else ""
            tell(f"row {product.row}: {result.status}: {result.message}{key}")
    for status, count in counts.items():
        if status != OK and count > _MOST_LISTED:
            tell(f"{count - _MOST_LISTED:,} more rows have the status {status!r} in the results")
    if misfits:
        tell(
            f"note: For {misfits:,} of {counts.total():,} products, the column log_notes says "
            "where the model does not fit the log."
        )
    return counts


def _print_results(
    run: BatchRun, counts: Counter[str], target: Output | None, json: dict[str, Any] | None
) -> None:
    """`json` is None for text, or else what the JSON object holds beside the usual."""
    files = [str(path) for path in target.files] if target else []
    catalogue = run.job.catalogue
    if json is not None:
        summary: dict[str, Any] = {"products": counts.total(), "reused": run.reused}
        summary |= {status.replace(" ", "_"): counts[status] for status in STATUSES}
        summary |= {"time_unit": catalogue.time_unit, "notices": catalogue.notices, **json}
        if target:
            print_json(summary | {"files": files})
        else:
            header, rows = nested_table(run)
            print_json(summary | {"rows": [json_object(header, row) for row in rows]})
    elif target:
        tally = ", ".join(f"{counts[status]:,} {status}" for status in STATUSES if counts[status])
        names = " and ".join(filter(None, [", ".join(files[:-1]), files[-1]]))
        print(f"Wrote {names}: {tally}.")
    else:
        if hasattr(sys.stdout, "reconfigure"):  # the locale may lack a product's letters
            sys.stdout.reconfigure(encoding="utf-8")
        write_delimited(sys.stdout, policy_table(run))
