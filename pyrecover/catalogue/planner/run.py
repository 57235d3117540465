"""`plan_catalogue`: today's actions for every product in a table."""

import datetime
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from pyrecover.catalogue.findings import Findings
from pyrecover.catalogue.inputs import Inputs
from pyrecover.catalogue.planner.advice import advise
from pyrecover.catalogue.planner.outlook import Outlook, mean_rates, outlook
from pyrecover.catalogue.planner.task import PlanTask
from pyrecover.catalogue.runner import Run, running
from pyrecover.catalogue.solved import CatalogueResults
from pyrecover.errors import InputError, Message
from pyrecover.estimation.allowances import with_allowances
from pyrecover.estimation.estimate import calendar_days
from pyrecover.files.readers.log import Day, Log, as_day, read_log
from pyrecover.files.readers.product import Costs, Product
from pyrecover.reports import columns
from pyrecover.reports.wording import day_in_words
from pyrecover.solver.many import checked_options, share_cores

_ECHOED = (
    *("on_hand", "backorders", "returns_on_hand", "on_order"),
    *("target_fill_rate", "current_min", "current_max"),
)


def plan_catalogue(
    costs: Any,
    *,
    history: Any = None,
    stock: Any = None,
    orders: Any = None,
    forecast: Any = None,
    today: Day | None = None,
    time_unit: str | None = None,
    control: str | Iterable[str] = "all",
    tol: float = 1e-3,
    settings: Any = None,
    **running_options: Any,
) -> CatalogueResults:
    """Say what to order, make, rebuild, scrap and clear today, for every product in a table.

    This is what `pyrecover plan` does. Each table is a path or a DataFrame, and the planner's
    guide lists their columns.

    Args:
        costs: One product a row, with its price, its costs, and its supplier or its line.
        history: The sales log, which gives the rates of demand and returns. It may also be what
            `read_log` returns.
        stock: Each product's shelf and waiting returns.
        orders: The open orders, one a row, with a quantity and perhaps a due date.
        forecast: Demand by product and period, for the products that have one.
        today: The day to plan from. By default it is the calendar's.
        time_unit: The unit of the figures in `costs` that name none, such as "week".
        control: With "all", the lines may idle and stock may be given up. With "both", none is.
        tol: The relative accuracy of each product's profit.
        settings: The settings file, or a dict of its shape, that says how to read the tables.
        **running_options: `executor` and `progress`, as in `solve_many`. `output` is a list of
            files to write at once, beside which a journal is kept. With `resume=True`, the
            results in that journal are used.

    Returns:
        The results, with `to_frame()`, `totals` and `save(path)`. A product with bad input has
        the status "failed" and a message, and spoils no other.

    Raises:
        InputError: If a table cannot be read, or a file cannot be written.

    Example:
        >>> advice = pr.plan_catalogue(
        ...     "examples/morning/costs.csv",
        ...     history="examples/sales.csv",
        ...     stock="examples/morning/stock.csv",
        ...     today="2026-01-05",
        ... )
        >>> advice.to_frame().set_index("sku").loc["00123", "action"]
        'Nothing to do.'
    """
    # These readers load pandas, which the workers do not need.
    from pyrecover.files.readers.costs import read_costs
    from pyrecover.files.readers.forecast import read_forecast
    from pyrecover.files.readers.stock import read_situations

    run = Run(**running_options).reading(costs, history, stock, orders, forecast, settings)
    options = checked_options({"control": control, "tol": tol})
    day = datetime.date.today() if today is None else as_day("today", today)
    if not isinstance(costs, Costs):
        costs = read_costs(costs, time_unit=time_unit, settings=settings)
    if history is not None and not isinstance(history, Log):
        history = read_log(history, settings=settings, today=day, costs=costs)
    read = Inputs(costs, history, run, day, None)
    situations = read_situations(costs, stock, orders, today=day, settings=settings)
    read.tell(situations.messages)
    if "on_hand" not in situations.fields:
        read.tell([Message("No file has a column on_hand, so every shelf is taken to be empty.")])
    if forecast is not None:
        forecast = read_forecast(forecast, costs, settings=settings)
        read.tell(forecast.messages)

    options, workers = share_cores(options, len(costs.products))
    rows = read.rows(partial(_task, read, situations, forecast, day, options))
    with running(advise, rows, run, workers=workers) as results:
        names = columns.of_plan(has_log=history is not None)
        solved = CatalogueResults(f"What to do on {day_in_words(day)}", read, results, names)
        solved.save(*run.output)
    return solved


def _task(
    read: Inputs,
    situations: Any,
    forecast: Any,
    today: datetime.date,
    options: Mapping[str, Any],
    product: Product,
    known: Findings,
) -> PlanTask:
    """Raises `InputError` if the product's inputs do not allow advice."""
    if fault := situations.faults.get(product.row) or (
        forecast and forecast.faults.get(product.key)
    ):
        raise InputError(fault)
    situation = situations.by_row[product.row]
    periods = forecast.periods.get(product.key, ()) if forecast else ()
    last_day = situation.discontinue_on
    if periods or last_day or any(order.due for order in situation.orders):
        product.require_time_unit()
    days = calendar_days(product.time_unit, product.calendar) if product.time_unit else None
    params, record = read.params(product, known, options, mean_rates(periods, days or 1))
    last_sale = record.estimate.last_sale if record else None
    if last_day and last_sale and last_day < last_sale:
        raise InputError(
            f"discontinue_on is {last_day}, but the log has a sale on {last_sale}. Correct "
            "the date, or remove it."
        )
    estimated_demand = params.demand_rate
    if record:
        params, rate_error = with_allowances(params, record.estimate)
        options = {**options, "rate_error": rate_error}
    ahead = outlook(today, periods, last_day, days) if days else Outlook()
    task = PlanTask(
        params=params,
        estimated_demand=estimated_demand,
        situation=situation,
        outlook=ahead,
        today=today,
        options=options,
        time_unit=product.time_unit,
        days_per_unit=days,
        record=record,
    )
    known.figures |= {name: getattr(situation, name) for name in _ECHOED}
    known.figures["discontinue_on"] = last_day and last_day.isoformat()
    known.messages += [*situation.messages, *ahead.messages]
    for name, held, fits in zip(
        ("shelf", "return"), task.stocks, task.fitting(task.stocks), strict=True
    ):
        if held > fits:
            known.say(f"A stock of {held:,} is above the {name}_limit of {fits:,}.")
    if late := sum(units for units, due in situation.orders if due and due < today):
        known.say(f"Open orders for {late:,} units are overdue. They are taken to arrive today.")
    return task
