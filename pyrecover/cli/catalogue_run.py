"""What `batch` and `plan` share: running a job, resuming it, and telling how it went."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from pyrecover import __version__
from pyrecover.catalogue.findings import FAILED, NOT_CONVERGED, OK, STATUSES
from pyrecover.catalogue.job import Job
from pyrecover.catalogue.old_journal import open_journal
from pyrecover.catalogue.output import Output
from pyrecover.catalogue.results import Results
from pyrecover.catalogue.run import BatchRun
from pyrecover.catalogue.runner import Run
from pyrecover.catalogue.tables import nested_table, policy_table
from pyrecover.cli.output import DONE, FELL_SHORT, in_flags, print_json, progress_bar, tell
from pyrecover.errors import InputError, PyrecoverError
from pyrecover.files.catalogue import Catalogue
from pyrecover.files.writers.atomic import require_outputs
from pyrecover.files.writers.table_writer import json_object, write_delimited
from pyrecover.model.problem import lines_in
from pyrecover.reports.html import Preface
from pyrecover.runtime.cluster import cluster_executor

# More than this many rows or products of one kind are counted, and not listed, on the terminal.
MOST_LISTED = 20


@Parameter(name="*")
@dataclass(kw_only=True)
class RunFlags:
    output: Annotated[tuple[Path, ...], Parameter(alias="-o", show_default=False)] = ()
    """The .xlsx, .html, .csv, .tsv or .jsonl file to write. Repeat it for several. Without it, CSV
    is printed."""
    resume: bool = False
    """Keep the results of an unfinished run, and solve only the rows that are left or changed."""
    scheduler: str | None = None
    """The address of a Dask scheduler to run on, in place of the local cores."""
    json: bool = False
    """Print one JSON object: the counts, and the rows too if there is no output file."""

    @contextmanager
    def running(self, inputs: Sequence[Path] = ()) -> Iterator[Run]:
        """How to run, with the cluster connected and a progress bar on the terminal."""
        with cluster_executor(self.scheduler) as executor, progress_bar("Solving") as progress:
            yield Run(self.output, self.resume, executor, progress, tell, in_flags, inputs)

    def target(
        self, inputs: Sequence[Path], *, lists_log: bool, is_plan: bool = False
    ) -> Output | None:
        """The files to write. Call this before long work, to fail early."""
        if not self.output:
            if self.resume:
                raise InputError(
                    "--resume needs the --output of the run that it continues. Add it."
                )
            return None
        target = Output(self.output, lists_log=lists_log, is_plan=is_plan)
        require_outputs([*target.files, target.journal], inputs)
        return target

    def run(
        self,
        job: Job,
        target: Output | None,
        preface: Preface,
        summary: Mapping[str, Any],
        conclude: Callable[[BatchRun], object],
    ) -> int:
        """Returns the exit status. `summary` goes into the JSON, and `conclude` may say more."""
        journal_path = target.journal if target else None
        if target:
            target.require_room(job.catalogue)
        with cluster_executor(self.scheduler) as executor, open_journal(journal_path) as journal:
            run = BatchRun(job, journal, self.resume)
            _report_journal(run, journal_path, self.resume)
            try:
                with progress_bar("Solving") as progress:
                    run.solve(executor, progress)
                if target:
                    with progress_bar("Writing") as progress:
                        target.write(run, progress, preface)
            except (KeyboardInterrupt, PyrecoverError, MemoryError):
                if journal_path and (kept := run.results_by_version()[__version__]):
                    tell(f"{kept:,} results are kept in {journal_path}. Go on with --resume.")
                raise
            counts = _report_rows(run)
            conclude(run)
            _print_results(run, counts, target, summary if self.json else None)
            may_resume = counts[FAILED] and run.has_answers()

        if journal_path and may_resume:
            tell("Mend the failed rows, and add --resume to solve only those.")
        elif journal_path:
            journal_path.unlink(missing_ok=True)
        return FELL_SHORT if counts[FAILED] or counts[NOT_CONVERGED] else DONE


#: The stand-in for flags that were left out.
PRINT_CSV = RunFlags()


def tell_provenance(catalogue: Catalogue) -> None:
    for line in catalogue.provenance:
        print(line, file=sys.stderr)  # as it is, since it names parameters and not flags


def require_interest(catalogue: Catalogue, remedy: str = "") -> None:
    if {p.params.is_discounted for p in catalogue.products if p.params} == {False}:
        raise InputError(
            "No row has an interest_rate or a discount_factor. Add a column, or give all rows one "
            f"with --interest-rate{remedy}."
        )


def match_with_log(job: Job) -> dict[str, Any]:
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
            tell(f"only in the {file}: {some_of(skus)}")
    return {f"only_in_{file}": skus for file, skus in unmatched.items()}


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_LISTED:,} more" * (len(names) > MOST_LISTED)
    return ", ".join(names[:MOST_LISTED]) + more


def preface_of(job: Job, table: Path, title: str) -> Preface:
    """What someone who is handed the results needs to know of the run."""
    control, log = job.options["control"], job.records.log if job.records else None
    lines, criterion = " and ".join(lines_in(control)), job.options.get("criterion", "discounted")
    about = [
        f"pyrecover {__version__} solved {table.name} for {criterion} profit.",
        f"{lines.capitalize()} may idle." if lines else "No line idles while it has work.",
        *["Stock that is held may be scrapped."] * ("scrapping" in control),
        *(log.summary() if log is not None else ()),
        *job.catalogue.provenance,
    ]
    notices = [*job.catalogue.notices, *(log.warnings if log is not None else ())]
    warnings = [in_flags(str(notice)) for notice in notices]
    return Preface(title, job.catalogue.time_unit, about, warnings)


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
        if result.status != OK and counts[result.status] <= MOST_LISTED:
            key = f" ({product.key})" if product.key else ""
            tell(f"row {product.row}: {result.status}: {result.message}{key}")
    for status, count in counts.items():
        if status != OK and count > MOST_LISTED:
            tell(f"{count - MOST_LISTED:,} more rows have the status {status!r} in the results")
    if misfits:
        tell(
            f"note: For {misfits:,} of {counts.total():,} products, the column log_notes says "
            "where the model does not fit the log."
        )
    return counts


def _print_results(
    run: BatchRun, counts: Counter[str], target: Output | None, json: Mapping[str, Any] | None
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


def tell_rows(results: Results) -> None:
    """Tell what needs attention in which row."""
    told: Counter[str] = Counter()
    for product, result in results:
        status = result.status
        told[status] += 1
        if status != OK and told[status] <= MOST_LISTED:
            text = " ".join(in_flags(x) for x in result.messages if x.severity != "note")
            key = f" ({product.key})" if product.key else ""
            tell(f"row {product.row}: {status}: {text}{key}")
    for status, count in told.items():
        if status != OK and count > MOST_LISTED:
            tell(f"{count - MOST_LISTED:,} more rows have the status {status!r} in the results.")


def exit_status(results: Results) -> int:
    return FELL_SHORT if results.counts[FAILED] or results.counts[NOT_CONVERGED] else DONE
