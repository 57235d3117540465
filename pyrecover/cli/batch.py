"""`pyrecover batch`."""

from pathlib import Path

from pyrecover.catalogue.assessment import Wanted
from pyrecover.catalogue.job import Job
from pyrecover.catalogue.run import BatchRun
from pyrecover.cli.catalogue_run import (
    PRINT_CSV,
    RunFlags,
    match_with_log,
    preface_of,
    require_interest,
    tell_provenance,
)
from pyrecover.cli.flags import DEFAULT_SOLVER, NO_PARAMS, ParamFlags, SolveFlags
from pyrecover.cli.log_flags import NO_HISTORY, HistoryFlags
from pyrecover.cli.output import tell
from pyrecover.cli.wording import in_flags
from pyrecover.reports.attention import is_worth_idling
from pyrecover.solver.many import checked_options


def batch(
    table: Path,
    /,
    *,
    flags: RunFlags = PRINT_CSV,
    no_simple_rule: bool = False,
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
    no_simple_rule
        Leave the columns of the simple rule empty.
    """
    options = checked_options(solver.options())
    # With --sku, the user has left the other products out on purpose.
    lists_log = bool(log.history) and product.sku is None
    target = flags.target([table, *log.files], lists_log=lists_log)

    records = log.records(product, table)
    catalogue = product.catalogue(table, solver, supplied=records.supplied if records else None)
    tell_provenance(catalogue)
    if solver.criterion == "discounted":
        require_interest(catalogue, ", or use --criterion average")
    wanted = target.wanted(not no_simple_rule) if target else Wanted(not no_simple_rule, flags.json)
    job = Job(catalogue=catalogue, options=options, wanted=wanted, records=records, reword=in_flags)
    summary = match_with_log(job) if lists_log else {}
    preface = preface_of(job, table, f"Rules for {table.name}")
    return flags.run(job, target, preface, summary, _tell_of_idling)


def _tell_of_idling(run: BatchRun) -> None:
    if not run.job.wanted.idling:
        return
    figures = (result.figures for _, result in run)
    losing = [
        x.get("idling_adds") and is_worth_idling(x["idling_adds"], x["profit"]) for x in figures
    ]
    if count := sum(map(bool, losing)):
        tell(
            f"note: The lines never stop, which costs {count:,} of {len(losing):,} products much "
            "of their profit. If they may idle, give --control both."
        )
