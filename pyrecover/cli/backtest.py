"""`pyrecover backtest`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pyrecover.catalogue.backtest.result import SUFFIXES
from pyrecover.catalogue.backtest.run import run_backtest
from pyrecover.cli.catalogue_run import PRINT_CSV, RunFlags, exit_status, tell_rows
from pyrecover.cli.input_flags import NO_PARAMS, LogFlags, ParamFlags
from pyrecover.cli.output import print_json, tell
from pyrecover.errors import InputError
from pyrecover.estimation.estimates import ESTIMATED
from pyrecover.files.writers import require_outputs


@dataclass(kw_only=True)
class _TestedLog(LogFlags):
    since: Annotated[str | None, Parameter(group="Usual options")] = None
    """The first day to test on, as in 2025-04-01. By default, a year before the log ends."""


_WHOLE_LOG = _TestedLog()


def backtest(
    table: Path,
    /,
    *,
    history: tuple[Path, ...],
    flags: RunFlags = PRINT_CSV,
    log: _TestedLog = _WHOLE_LOG,
    product: ParamFlags = NO_PARAMS,
) -> int:
    """Set the solved rule beside weeks of cover and your own, on sales that none has seen.

    Every four weeks, each rule is fitted on all that went before, and run on what came next. Your
    own rule is in the table's columns current_min and current_max. The totals are printed. An .html
    output is a page with a chart, and any other has a row for each product and rule.

    Parameters
    ----------
    table
        A CSV, TSV or Excel file of costs, with a header and one product a row.
    history
        The sales log. Repeat it for several files.
    """
    for name in product.given().keys() & ESTIMATED:
        raise InputError(
            "A backtest takes {option} from the log. Leave it out.", option=(name, None)
        )
    require_outputs(flags.output, [table, *history, *log.files], SUFFIXES)
    with flags.started(table, history, product, replace(log, since=None)) as (run, costs, sales):
        assert sales is not None
        settings = log.settings_with(costs=product.table_settings())
        result, rows = run_backtest(costs, sales, log.since, settings, run)
    tell_rows(rows)

    names = list(map(str, flags.output))
    if flags.json:
        printed = result.to_dict() | {"files": names}
        del printed["rows" if names else "files"]
        print_json(printed)
    elif names:
        print(f"{result}\n\nWrote {', '.join(names)}.")
    else:
        print(result)
        tell("Add -o results.xlsx for every product's figures, or -o results.html for a page.")
    return exit_status(rows)
