"""A backtest from start to end: read, estimate at each review, try the rules, and write."""

from collections.abc import Iterable
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import Any

from pyrecover.catalogue.backtest.outcomes import RuleResult, Tested
from pyrecover.catalogue.backtest.result import SUFFIXES, Backtest
from pyrecover.catalogue.backtest.reviews import WEEKS_OF_MEAN, review_days
from pyrecover.catalogue.backtest.trial import Review, Trial, try_rules
from pyrecover.catalogue.results import Result, Results, Row
from pyrecover.catalogue.runner import Run, running
from pyrecover.errors import InputError, Message
from pyrecover.estimation.estimate import Estimator, calendar_days, recent_rates
from pyrecover.estimation.records import Records
from pyrecover.files.readers.log import WEEK, Day, Log, read_log
from pyrecover.files.readers.product import Costs
from pyrecover.files.readers.settings import SettingsLike
from pyrecover.files.writers import require_outputs
from pyrecover.runtime.machine import usable_cores
from pyrecover.simulation.replicate import Progress

# Each thread that estimates holds some copies of the log.
_MOST_THREADS = 4


def backtest(
    costs: Any,
    log: Any,
    *,
    since: Day | None = None,
    time_unit: str | None = None,
    settings: SettingsLike = None,
    output: Any = (),
    resume: bool = False,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Backtest:
    """Set the solved rule beside a planner's usual ones, on sales that none of them has seen.

    From `since`, and again every four weeks, each rule is fitted on all that went before, and run
    on what came next. The solved rule is the one that `plan_catalogue` gives on that day. Its
    rivals are 2 to 13 weeks of cover, the textbook's safety stock, and the table's own
    `current_min` and `current_max`.

    Args:
        costs: A table with one product a row, as a path or a DataFrame.
        log: What `read_log` returns, or a path or a DataFrame for it to read.
        since: The first day to test on. By default the last year is tested, or as much of it as
            leaves 13 weeks to fit on.
        time_unit: The unit of the table's figures that name none, such as "week".
        settings: The path of a settings file, or a mapping of the same shape.
        output: A file or a list of files, as for `Backtest.write`. A journal is kept beside the
            first.
        resume: Use the results that an interrupted run left in that journal.
        executor: A `concurrent.futures.Executor` or a Dask `Client`, which is left open. By
            default the work goes to the local cores.
        progress: Called with the share that is done.

    Returns:
        The `Backtest`. A product that cannot be tested brings a warning, and is in no total.

    Raises:
        InputError: If a file cannot be read, the log is too short, or no product can be tested.

    Example:
        >>> result = pr.backtest("examples/costs.csv", "examples/sales.csv", since="2025-11-01")
        >>> list(result.totals)[:3]
        ['solved', 'cover-2', 'cover-3']
    """
    from pyrecover.files.readers.costs import read_costs  # This loads pandas.

    run = Run(output, resume, executor, progress).reading(costs, log, settings)
    require_outputs(run.output, run.inputs, SUFFIXES)
    table = read_costs(costs, time_unit=time_unit, settings=settings)
    sales = log if isinstance(log, Log) else read_log(log, costs=table, settings=settings)
    result, _ = run_backtest(table, sales, since, settings, run)
    for product in (product for product in result.products if not product.outcomes):
        run.tell(Message(f"{product.name} is left out. {product.message}"))
    return result


def run_backtest(
    costs: Costs, log: Log, since: Day | None, settings: SettingsLike, run: Run
) -> tuple[Backtest, Results]:
    """The backtest, which has been written to the run's output, and the result of each row."""
    days = review_days(log, since)
    rows = _rows(costs, log, days, settings, run)
    with running(try_rules, rows, run) as results:
        results.require_answer()
        products = []
        for product, result in results:
            outcomes = {x["rule"]: RuleResult(**x["figures"]) for x in result.lines}
            text = " ".join(run.spell(x) for x in result.messages if x.severity != "note")
            key = tuple(product.cells[column] for column in costs.key_columns)
            products.append(Tested(product.name, key, outcomes, result.status, text or None))
        answer = Backtest(
            products=tuple(products),
            key_columns=tuple(costs.header[column] for column in costs.key_columns),
            reviews=tuple(map(log.day, days)),
            until=log.day(days.stop - 1),
            about=(*log.summary(), *map(run.spell, (*log.messages, *costs.messages))),
        )
        answer.write(*run.output)
    return answer, results


def _rows(costs: Costs, log: Log, days: range, settings: SettingsLike, run: Run) -> list[Row]:
    from pyrecover.files.readers.stock import read_situations

    unit, situations = costs.require_time_unit(), read_situations(costs, settings=settings)
    for message in (*costs.messages, *situations.messages):
        run.tell(message)
    records = Records(log, time_unit=unit, calendar=costs.calendar)
    rows, reviews, week = [], dict[str, list[Review]](), WEEK / calendar_days(unit, costs.calendar)
    for product in costs.products:
        try:
            if fault := log.faults.get(product.key) or situations.faults.get(product.row):
                raise InputError(fault)
            key = log.spelling(product.key)
            params = product.params(records.estimates[key].rates)
            if not params.is_discounted:
                raise InputError("A plan needs interest.", option=("interest_rate", None))
        except InputError as error:
            rows.append(Row(product, None, Result.failure(error)))
            continue
        history = records.history(key, log.day(days.start), log.day(days.stop - 1))
        situation = situations.by_row[product.row]
        low, high = situation.current_min, situation.current_max
        current = None if low is None else (low, high or low)
        trial = Trial(params, reviews.setdefault(key, []), history, week, current)
        rows.append(Row(product, trial, Result(messages=list(product.messages))))
    # NumPy lets threads run side by side, and they can share the log.
    with ThreadPoolExecutor(min(usable_cores(), _MOST_THREADS)) as pool:
        for found in pool.map(partial(_reviews_on, reviews, costs, log, days.start), days):
            for own, review in zip(reviews.values(), found, strict=True):
                own.append(review)
    return rows


def _reviews_on(keys: Iterable[str], costs: Costs, log: Log, first: int, day: int) -> list[Review]:
    """What was known of each product on `day`. Nothing here sees that day or a later one."""
    known, unit = log.between(until=log.day(day - 1)), costs.require_time_unit()
    sold, length = [key for key in keys if key in known], calendar_days(unit, costs.calendar)
    fit = partial(Estimator(known).estimates, unit, costs.calendar, sold)
    ahead, past = fit(ahead=True), fit(ahead=False)
    recent = dict(zip(known, length * recent_rates(known, 0, WEEKS_OF_MEAN * WEEK), strict=True))
    found = ((ahead[key], past[key], float(recent[key])) if key in known else () for key in keys)
    return [Review((day - first) / length, *own) for own in found]
