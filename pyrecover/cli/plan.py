"""`pyrecover plan`."""

import textwrap
from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

from pyrecover.catalogue.assessment import Wanted
from pyrecover.catalogue.planner.job import PlanJob
from pyrecover.catalogue.planner.outlook import PlanCalendar, mean_rates
from pyrecover.catalogue.run import BatchRun
from pyrecover.cli.catalogue_run import (
    PRINT_CSV,
    RunFlags,
    match_with_log,
    preface_of,
    require_interest,
    some_of,
    tell_provenance,
)
from pyrecover.cli.flags import NO_PARAMS, ParamFlags
from pyrecover.cli.log_flags import NO_HISTORY, HistoryFlags
from pyrecover.cli.output import tell
from pyrecover.cli.plan_flags import COSTS_ALONE, PlanFlags
from pyrecover.cli.wording import in_flags
from pyrecover.errors import InputError
from pyrecover.estimation.records import Records
from pyrecover.files.catalogue import Catalogue
from pyrecover.files.logs.forecast import Forecast
from pyrecover.files.situations.columns import Spelling
from pyrecover.files.situations.read import Situations, read_situations
from pyrecover.files.situations.stock_file import StockFile
from pyrecover.reports.figures import day_in_words

# The terminal shows so many products' actions, in lines of this width. The files have them all.
_ACTIONS_SHOWN, _LINE_WIDTH = 10, 100


def plan(
    table: Path,
    /,
    *,
    flags: RunFlags = PRINT_CSV,
    morning: PlanFlags = COSTS_ALONE,
    log: HistoryFlags = NO_HISTORY,
    product: ParamFlags = NO_PARAMS,
) -> int:
    """Say what to scrap, order, make and rebuild today, for every product.

    Lines may idle, stock may be scrapped, and the rates from --history are those for the time
    ahead. Beside the output goes a CSV file of each product's min and max, for an ERP.

    Parameters
    ----------
    table
        A CSV, TSV or Excel file of costs, with a header and one product a row.
    """
    options = morning.options()
    # With --sku, the user has left the other products out on purpose.
    is_whole = product.sku is None
    lists_log = is_whole and bool(log.history)
    target = flags.target([table, *log.files, *morning.files], lists_log=lists_log, is_plan=True)

    style = Spelling(product.decimal, log.date_order)
    log = log if log.history else replace(log, date_order=None)  # the other files have dates too
    records = log.records(product, table, ahead=True)
    forecast = morning.read_forecast(table, product, style.date_order)
    today, guess = morning.first_day(records.log if records else None, forecast)
    catalogue = _catalogue(table, product, morning, records, forecast)
    require_interest(catalogue)
    stock = morning.read_stock(catalogue, style, product.encoding)
    situations = read_situations(catalogue, stock, style)
    catalogue = replace(catalogue, provenance=(*catalogue.provenance, *_origins(situations, stock)))
    tell_provenance(catalogue)
    job = PlanJob(
        catalogue=catalogue,
        options=options,
        wanted=Wanted(page=bool(target and target.wanted().page)),
        records=records,
        reword=in_flags,
        calendar=PlanCalendar(today, catalogue.time_unit, product.calendar),
        situations=situations,
        forecast=forecast,
        echoed=[column.name for column in stock.columns] if stock else (),
    )

    doubts = list(situations.notices)
    if "on_hand" not in situations.columns:
        doubts.append("No file has a column on_hand, so every shelf is taken to be empty.")
    if guess and (forecast or "discontinue_on" in situations.columns):
        doubts.append(f"The plan starts on {today}, {guess}. For another day, give --today.")
    summary = {"today": str(today)} | (match_with_log(job) if lists_log else {})
    for file, keys in _unmatched(job, stock).items() if is_whole else ():
        summary[f"only_in_{file}"] = keys
        doubts += [f"Only in the {file} file, and so not planned: {some_of(keys)}."] * bool(keys)
    for doubt in doubts:
        tell(f"warning: {doubt}")
    if forecast and (
        steady := [p.key or p.name for p in catalogue.products if not job.forecast_key(p)]
    ):
        tell(f"without a forecast, so at steady rates: {some_of(steady)}")

    preface = preface_of(job, table, f"What to do on {day_in_words(today)}")
    doubts += map(in_flags, forecast.warnings if forecast else ())
    about = [*preface.about, *(forecast.summary() if forecast else ())]
    preface = preface._replace(about=about, warnings=[*preface.warnings, *doubts], day=today)
    shown = _ACTIONS_SHOWN if target and not flags.json else 0
    return flags.run(job, target, preface, summary, partial(_print_actions, most=shown))


def _catalogue(
    table: Path,
    product: ParamFlags,
    morning: PlanFlags,
    records: Records | None,
    forecast: Forecast | None,
) -> Catalogue:
    """The usual rates come from the log, or else from the table, or else from the forecast."""
    from_log = records.supplied if records else None
    try:
        return product.catalogue(table, morning.problem, supplied=from_log)
    except InputError:
        if records or not forecast:
            raise
    return product.catalogue(
        table, morning.problem, supplied=mean_rates(forecast, product.calendar)
    )


def _origins(situations: Situations, stock: StockFile | None) -> list[str]:
    by_file = defaultdict(list)
    for name, column in situations.columns.items():
        by_file[column.file].append(
            name if column.heading == name else f"{name} ({column.heading})"
        )
    lines = [f"{', '.join(names)}: from {file}" for file, names in by_file.items()]
    if stock and stock.unread:
        lines.append(f"not read in {stock.name}: {', '.join(stock.unread)}")
    return lines


def _unmatched(job: PlanJob, stock: StockFile | None) -> dict[str, list[str]]:
    """The products that the other files have, and the table lacks."""
    found = {"stock": stock.only_here()} if stock else {}
    if job.forecast:
        matched = set(map(job.forecast_key, job.catalogue.products))
        found["forecast"] = [key for key in job.forecast if key not in matched]
    return found


def _print_actions(run: BatchRun, most: int) -> None:
    for product, result in islice(run.largest_first("money_at_stake"), most):
        if action := result.figures.get("action"):
            text = f"{product.name}: {action} {result.figures['reason']}"
            print(textwrap.fill(text, _LINE_WIDTH, subsequent_indent="  "))
