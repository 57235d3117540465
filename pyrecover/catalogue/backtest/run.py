"""`backtest`."""

import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pyrecover.catalogue.backtest.result import Backtest
from pyrecover.catalogue.backtest.reviews import WEEKS_OF_MEAN, review_days
from pyrecover.catalogue.backtest.trial import Review, Tested, Trial, TrialTask, try_rules
from pyrecover.errors import InputError, PyrecoverWarning
from pyrecover.estimation.estimate import calendar_days, estimate
from pyrecover.estimation.headroom import with_headroom
from pyrecover.estimation.records import Records
from pyrecover.files.catalogue import Catalogue, read_catalogue, shared_keys
from pyrecover.files.inputs import Reading, warn_of
from pyrecover.files.logs.log import Day, Log
from pyrecover.files.logs.periods import WEEK
from pyrecover.files.logs.read import read_log
from pyrecover.files.situations.read import Situation, read_situations
from pyrecover.model import units
from pyrecover.model.params import Params
from pyrecover.runtime.frames import is_frame
from pyrecover.runtime.parallel import map_unordered
from pyrecover.simulation.history import History

_NOT_SOLD_YET = {"demand_rate": 0, "return_rate": 0, "demand_batch": 1, "return_batch": 1}
# About this share of a run goes to estimating, which the bar shows first.
_SHARE_ESTIMATING = 0.1


def backtest(
    costs: Any,
    log: Any,
    *,
    since: Day | None = None,
    time_unit: str | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], object] | None = None,
) -> Backtest:
    """Set the solved rule beside a planner's usual ones, on sales that none of them has seen.

    From `since`, and again every four weeks, each rule is fitted on all that went before, and run
    on what came next. The rivals are 2 to 13 weeks of cover, the textbook's safety stock, and the
    table's own `current_min` and `current_max`.

    Args:
        costs: A table with one product a row, as a path or a DataFrame.
        log: What `read_log` returns, or a path or a DataFrame for it to read.
        since: The first day to test on. By default the last year is tested, or as much of it as
            leaves 13 weeks to fit on.
        time_unit: The unit of the table's figures that name none, such as "week".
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
    unit = None if time_unit is None else units.time_unit(time_unit)
    with _as_file(costs) as path:
        if not isinstance(log, Log):
            log = read_log(log, shared_keys=shared_keys(path, Reading(time_unit=unit)))
        days, records = review_days(log, since), Records(log, time_unit=unit)
        reading = Reading(supplied=records.supplied, time_unit=unit, needs_interest=False)
        catalogue = read_catalogue(path, reading)
    result = run_backtest(catalogue, records, days, units.Calendar(), executor, progress)
    for product in result.products:
        if not product.outcomes:
            warnings.warn(f"{product.name} is left out. {product.message}", PyrecoverWarning, 2)
    return result


def run_backtest(
    catalogue: Catalogue,
    records: Records,
    days: range,
    calendar: units.Calendar,
    executor: Executor | None,
    progress: Callable[[float], object] | None,
) -> Backtest:
    """`catalogue` was read with the rates of `records`, which each review replaces by its own."""
    log, report = records.log, progress or (lambda share: None)
    situations = read_situations(catalogue)
    warn_of(situations.notices)
    trials: dict[int, Trial] = {}
    wanted: dict[int, tuple[str, Params]] = {}
    for product in catalogue.products:
        key = records.supplied.match(product.log_key)
        fault = product.fault or situations.by_row[product.row].fault
        if fault or key is None or product.params is None:
            trials[product.row] = Trial({}, [fault or "The log lacks this product."])
        else:
            wanted[product.row] = key, product.params

    unit = catalogue.time_unit or "day"
    reviews: dict[int, list[Review]] = {row: [] for row in wanted}
    for done, day in enumerate(days if wanted else (), 1):
        for row, review in _reviews_on(day, days.start, log, wanted, unit, calendar):
            reviews[row].append(review)
        report(_SHARE_ESTIMATING * done / len(days))

    rows, length = list(wanted), calendar_days(unit, calendar)
    tasks = [
        TrialTask(
            reviews[row],
            _history(log[wanted[row][0]], days, length),
            WEEK / length,
            _min_and_max(situations.by_row[row].situation),
        )
        for row in rows
    ]
    with closing(map_unordered(try_rules, tasks, executor)) as results:
        for done, (index, trial) in enumerate(results, 1):
            trials[rows[index]] = trial
            report(_SHARE_ESTIMATING + (1 - _SHARE_ESTIMATING) * done / len(tasks))

    products = []
    for product in catalogue.products:
        trial, situation = trials[product.row], situations.by_row[product.row].situation
        messages = [*trial.messages, *product.notices]
        if (situation.current_min is None) != (situation.current_max is None):
            messages.append("Its current rule is not tested: give current_min and current_max.")
        keys = tuple(product.cells[column] for column in catalogue.key_columns)
        products.append(Tested(product.name, keys, trial.outcomes, " ".join(messages) or None))
    if not any(product.outcomes for product in products):
        causes = [f" {product.name}: {product.message}" for product in products[:1]]
        raise InputError(f"No product of the table can be tested.{''.join(causes)}")
    has_interest = any(params.is_discounted for _, params in wanted.values())
    return Backtest(
        products=tuple(products),
        key_columns=tuple(catalogue.header[column] for column in catalogue.key_columns),
        reviews=tuple(map(log.day, days)),
        until=log.day(days.stop - 1),
        notes=("No interest rate is given, so stock costs only its holding.",) * (not has_interest),
        about=(*log.summary(), *log.warnings, *catalogue.provenance, *catalogue.notices),
    )


def _reviews_on(
    day: int,
    first: int,
    log: Log,
    wanted: Mapping[int, tuple[str, Params]],
    unit: str,
    calendar: units.Calendar,
) -> Iterator[tuple[int, Review]]:
    """Each row's review. Nothing here sees the log from `day` on."""
    known = log.between(until=log.day(day - 1))
    past, ahead = (
        estimate(known, time_unit=unit, calendar=calendar, ahead=a) for a in (False, True)
    )
    weekly = dict(zip(known, _weekly_means(known), strict=True))
    when = log.day(day), (day - first) / calendar_days(unit, calendar)
    for row, (key, params) in wanted.items():
        if key in known:
            planned = with_headroom(params.replace(**ahead[key].rates), ahead[key])
            yield row, Review(*when, planned, params.replace(**past[key].rates), weekly[key])
        else:
            unsold = params.replace(**_NOT_SOLD_YET)
            yield row, Review(*when, unsold, unsold, 0.0)


def _weekly_means(log: Log) -> list[float]:
    """Each product's mean demand of a week, over the log's last `WEEKS_OF_MEAN`."""
    start = log.days - WEEKS_OF_MEAN * WEEK
    if log.edges is None:
        inside = (log.times >= start).astype(float)
    else:  # a total counts by the share of its period that is inside
        ends = log.edges[np.searchsorted(log.edges, log.times, "right")]
        inside = np.clip((ends - start) / (ends - log.times), 0, 1)
    sold = np.bincount(log.products, np.maximum(log.quantities, 0) * inside, len(log))
    return [float(total) / WEEKS_OF_MEAN for total in sold]


def _history(whole: History, days: range, length: float) -> History:
    """The tested days, in units of `length` days."""
    part = whole.between(days.start, days.stop)
    return History(part.times / length, part.quantities, part.duration / length)


def _min_and_max(situation: Situation) -> tuple[int, int] | None:
    low, high = situation.current_min, situation.current_max
    return None if low is None or high is None else (low, high)


@contextmanager
def _as_file(costs: Any) -> Iterator[Path]:
    """A DataFrame is read as a file is, so that its headings and units mean the same."""
    if not is_frame(costs):
        try:
            path = Path(costs)
        except TypeError:
            raise InputError(
                f"costs is a {type(costs).__name__}. Give a path or a DataFrame."
            ) from None
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "costs.csv")
        costs.to_csv(path, index=any(costs.index.names))
        try:
            yield path
        except InputError as error:
            raise InputError(str(error).replace(str(path), "costs")) from None
