"""A backtest from start to end: read, estimate at each review, try the rules, and write."""

import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import Any

from pyrecover.catalogue.backtest.outcomes import RuleResult, Tested
from pyrecover.catalogue.backtest.result import SUFFIXES, Backtest
from pyrecover.catalogue.backtest.reviews import WEEKS_OF_MEAN, review_days
from pyrecover.catalogue.backtest.trial import Review, Trial, try_rules
from pyrecover.catalogue.results import FAILED, Result, Results, Row
from pyrecover.catalogue.runner import Run, running
from pyrecover.errors import InputError, Message, PyrecoverWarning
from pyrecover.estimation.estimate import calendar_days, estimate, recent_rates
from pyrecover.estimation.records import Records
from pyrecover.files.readers.log import WEEK, Day, Log, read_log
from pyrecover.files.readers.product import Costs
from pyrecover.files.readers.settings import SettingsLike
from pyrecover.files.writers import require_outputs
from pyrecover.simulation.replicate import Progress


def backtest(
    costs: Any,
    log: Any,
    *,
    since: Day | None = None,
    time_unit: str | None = None,
    settings: SettingsLike = None,
    output: Sequence[str | PathLike[str]] | str | PathLike[str] = (),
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
        output: Files to write, as for `Backtest.write`. A journal is kept beside the first.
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
    from pyrecover.files.readers.costs import read_costs

    paths = [output] if isinstance(output, str | PathLike) else output
    run = Run(list(map(Path, paths)), resume, executor, progress).reading(costs, log, settings)
    require_outputs(run.output, run.inputs, SUFFIXES)
    table = read_costs(costs, time_unit=time_unit, settings=settings)
    sales = log if isinstance(log, Log) else read_log(log, costs=table, settings=settings)
    result, _ = run_backtest(table, sales, since, settings, run)
    for product in result.products:
        if product.status == FAILED:
            warnings.warn(f"{product.name} is left out. {product.message}", PyrecoverWarning, 2)
    return result


def run_backtest(
    costs: Costs, log: Log, since: Day | None, settings: SettingsLike, run: Run
) -> tuple[Backtest, Results]:
    """The backtest, which has been written to the run's output, and the result of each row."""
    days = review_days(log, since)
    for message in costs.messages:
        run.tell(message)
    rows = list(_rows(costs, log, days, settings, run))
    with running(try_rules, rows, run) as results:
        results.require_answer()
        products, notes = [], []
        for product, result in results:
            outcomes = {x["rule"]: RuleResult(**x["figures"]) for x in result.lines}
            text = " ".join(run.spell(x) for x in result.messages if x.severity != "note")
            key = tuple(product.cells[column] for column in costs.key_columns)
            products.append(Tested(product.name, key, outcomes, result.status, text or None))
        if not any(isinstance(x.task, Trial) and x.task.params.is_discounted for x in rows):
            notes.append("No interest rate is given, so stock costs only its holding.")
        if results.counts[FAILED]:
            notes.append(f"Products that failed, and are in no total: {results.counts[FAILED]:,}.")
        answer = Backtest(
            products=tuple(products),
            key_columns=tuple(costs.header[column] for column in costs.key_columns),
            reviews=tuple(map(log.day, days)),
            until=log.day(days.stop - 1),
            notes=tuple(notes),
            about=(*log.summary(), *map(run.spell, (*log.messages, *costs.messages))),
        )
        answer.write(*run.output)
    return answer, results


def _rows(costs: Costs, log: Log, days: range, settings: SettingsLike, run: Run) -> Iterator[Row]:
    from pyrecover.files.readers.stock import read_situations

    unit, situations = costs.require_time_unit(), read_situations(costs, settings=settings)
    for message in situations.messages:
        run.tell(message)
    records = Records(log, time_unit=unit, calendar=costs.calendar)
    reviews = _reviews(costs, log, days)
    week = WEEK / calendar_days(unit, costs.calendar)
    for product in costs.products:
        try:
            if fault := log.faults.get(product.key) or situations.faults.get(product.row):
                raise InputError(fault)
            key = log.spelling(product.key)
            params = product.params(records.estimates[key].rates)
        except InputError as error:
            yield Row(product, None, Result.failure(error))
            continue
        history = records.history(key, log.day(days.start), log.day(days.stop - 1))
        situation, messages = situations.by_row[product.row], list(product.messages)
        low, high = situation.current_min, situation.current_max
        if (low is None) != (high is None):
            messages.append(Message("To test its own rule, give both current_min and current_max."))
        current = None if low is None or high is None else (low, high)
        trial = Trial(params, reviews[key], history, week, current)
        yield Row(product, trial, Result(messages=messages))


def _reviews(costs: Costs, log: Log, days: range) -> dict[str, list[Review]]:
    """What was known of each product on each of the `days`. No review sees its own day."""
    unit, calendar = costs.require_time_unit(), costs.calendar
    length, reviews = calendar_days(unit, calendar), {key: list[Review]() for key in log}
    for day in days:
        known = log.between(until=log.day(day - 1))
        ahead, past = (
            estimate(known, time_unit=unit, calendar=calendar, ahead=flag) for flag in (True, False)
        )
        rates = length * recent_rates(known, 0, WEEKS_OF_MEAN * WEEK)
        found = {
            key: (ahead[key], past[key], x) for key, x in zip(known, rates.tolist(), strict=True)
        }
        for key, own in reviews.items():
            own.append(Review(log.day(day), (day - days.start) / length, *found.get(key, ())))
    return reviews
