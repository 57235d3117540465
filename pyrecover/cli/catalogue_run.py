"""What `batch`, `plan` and `backtest` share: the flags of a run, and telling how it went."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

from pyrecover.catalogue.results import FAILED, NOT_CONVERGED, OK, STATUSES, Results
from pyrecover.catalogue.runner import Run
from pyrecover.catalogue.solved import CatalogueResults
from pyrecover.cli.input_flags import NO_LOG_FLAGS, LogFlags, ParamFlags
from pyrecover.cli.output import DONE, FELL_SHORT, in_flags, print_json, progress_bar, tell
from pyrecover.errors import InputError
from pyrecover.files.readers.log import Log
from pyrecover.files.readers.product import Costs
from pyrecover.files.writers import plain_value, write_delimited
from pyrecover.runtime.cluster import cluster_executor
from pyrecover.runtime.parallel import early_pool

_RUNNING = Group("Long runs", sort_key=6)
# What a worker imports ahead of its first row. It needs nearly all of that for any command.
_WORK = "pyrecover.catalogue.planner.advice"
# The terminal lists this many rows of each status, and counts the rest.
MOST_LISTED = 20


@Parameter(name="*")
@dataclass(kw_only=True)
class RunFlags:
    output: Annotated[tuple[Path, ...], Parameter(alias="-o", show_default=False)] = ()
    """The .xlsx, .html, .csv, .tsv or .jsonl file to write. Repeat it for several."""
    json: bool = False
    """Print one JSON object, with the rows in it if there is no output file."""
    resume: Annotated[bool, Parameter(group=_RUNNING)] = False
    """Keep the results of an unfinished run, and solve only the rows that are left or changed."""
    scheduler: Annotated[str | None, Parameter(group=_RUNNING)] = None
    """The address of a Dask scheduler to run on, in place of the local cores."""

    @contextmanager
    def started(
        self,
        table: Path,
        history: tuple[Path, ...],
        product: ParamFlags,
        log: LogFlags,
        **more: Any,
    ) -> Iterator[tuple[Run, Costs, Log | None]]:
        """How to run, the table of costs, and the sales log, for whose reader `more` is meant."""
        from pyrecover.files.readers.costs import read_costs  # This loads pandas.

        costs = read_costs(table, **product.reading(log.settings_with()))
        if not history and replace(log, settings=None) != NO_LOG_FLAGS:
            raise InputError("A flag is about a sales log. Name one with --history.")
        # Local workers can start while the log is being read.
        early = len(costs.products) if history and not self.scheduler else 0
        with cluster_executor(self.scheduler) as cluster, early_pool(early, _WORK) as pool:
            sales = log.read(history, costs=costs, **more) if history else None
            with progress_bar("Solving") as progress:
                run = Run(self.output, self.resume, cluster or pool, progress, tell, in_flags)
                yield run.reading(table, history, log.files), costs, sales

    def conclude(
        self,
        solved: CatalogueResults,
        overview: Callable[[CatalogueResults], list[str]] | None = None,
    ) -> int:
        """Print the results, or their `overview` and their files. Returns the exit status."""
        counts, read = solved.results.counts, solved.inputs
        files = list(map(str, [*self.output, *read.side_files(self.output).values()]))
        tell_rows(solved.results)
        if self.json:
            summary = _summary(solved) | {"files": files}
            if not files:
                header, rows = solved.table(nested=True)
                summary["rows"] = [
                    dict(zip(header, map(plain_value, x), strict=True)) for x in rows
                ]
            print_json(summary)
        elif files:
            for line in overview(solved) if overview else ():
                print(line)
            tally = ", ".join(f"{counts[x]:,} {x}" for x in STATUSES if counts[x])
            print(
                f"Wrote {' and '.join(filter(None, [', '.join(files[:-1]), files[-1]]))}: {tally}."
            )
        else:
            write_delimited(sys.stdout, solved.table())
        return exit_status(solved.results)


#: The stand-in for flags that were left out.
PRINT_CSV = RunFlags()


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


def _summary(solved: CatalogueResults) -> dict[str, Any]:
    results, read = solved.results, solved.inputs
    return {
        "products": len(results),
        "reused": results.reused,
        **{status.replace(" ", "_"): results.counts[status] for status in STATUSES},
        "time_unit": read.costs.time_unit,
        "notices": [in_flags(x) for x in read.messages if x.severity != "note"],
        "only_in_log": [row[0] for row in read.only_in_log.rows] if read.only_in_log else [],
        **({"today": str(read.today), "totals": solved.totals} if read.today else {}),
    }
