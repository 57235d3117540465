"""`plan_catalogue`: today's actions for every product in a table."""

import datetime
from collections.abc import Iterable
from typing import Any

from pyrecover.catalogue.inputs import Inputs
from pyrecover.catalogue.planner.advice import advise
from pyrecover.catalogue.planner.outlook import mean_rates, outlook
from pyrecover.catalogue.planner.task import PlanTask
from pyrecover.catalogue.results import Result
from pyrecover.catalogue.runner import Run
from pyrecover.catalogue.solved import CatalogueResults, solve_rows
from pyrecover.errors import InputError, Message
from pyrecover.estimation.estimate import calendar_days
from pyrecover.files.readers.log import Day, Log, as_day, read_log
from pyrecover.files.readers.product import Costs, Product
from pyrecover.files.readers.situation import Forecast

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
        ...     orders="examples/morning/orders.csv",
        ...     today="2026-01-05",
        ... )
        >>> advice.to_frame().set_index("sku").loc["00123", "runs_out_on"]
        '2026-01-19'
    """
    # These readers load pandas, which the workers do not need.
    from pyrecover.files.readers.costs import read_costs
    from pyrecover.files.readers.forecast import read_forecast
    from pyrecover.files.readers.stock import read_situations

    run = Run(**running_options).reading(costs, history, stock, orders, forecast, settings)
    day = datetime.date.today() if today is None else as_day("today", today)
    if not isinstance(costs, Costs):
        costs = read_costs(costs, time_unit=time_unit, settings=settings)
    if history is not None and not isinstance(history, Log):
        history = read_log(history, settings=settings, today=day, costs=costs)
    read = Inputs(costs, history, {"control": control, "tol": tol}, run, day)
    situations = read_situations(costs, stock, orders, today=day, settings=settings)
    read.tell(situations.messages)
    if "on_hand" not in situations.fields:
        read.tell([Message("No file has a column on_hand, so every shelf is taken to be empty.")])
    ahead = Forecast({}, {}, ())
    if forecast is not None:
        ahead = read_forecast(forecast, costs, settings=settings)
    read.tell(ahead.messages)

    def task_of(product: Product, known: Result) -> PlanTask:
        if fault := situations.faults.get(product.row) or ahead.faults.get(product.key):
            raise InputError(fault)
        situation, periods = situations.by_row[product.row], ahead.periods.get(product.key, ())
        if periods or situation.discontinue_on or any(order.due for order in situation.orders):
            product.require_time_unit()
        unit = product.time_unit
        days = calendar_days(unit, product.calendar) if unit else 1.0
        params, record = read.params(product, known, mean_rates(periods, days))
        coming = outlook(day, periods, situation.discontinue_on, days, params.most_supply)
        task = PlanTask(params, situation, coming, day, read.options, unit, days, record)
        _check(task, known)
        return task

    return solve_rows(read, read.rows(task_of), advise)


def _check(task: PlanTask, known: Result) -> None:
    """Repeat the product's situation in its row, with what is doubtful about it."""
    situation, last_day = task.situation, task.situation.discontinue_on
    last_sale = task.record.estimate.last_sale if task.record else None
    if last_day and last_sale and last_day < last_sale:
        raise InputError(f"discontinue_on is {last_day}, but the log has a sale on {last_sale}.")
    known.figures |= {name: getattr(situation, name) for name in _ECHOED}
    known.figures["discontinue_on"] = last_day and last_day.isoformat()
    known.messages += [*situation.messages, *task.outlook.messages]
    if task.fitting(task.stocks) != task.stocks:
        known.say("Its stock is above the shelf_limit or the return_limit.")
    if late := sum(units for units, due in situation.orders if due and due < task.today):
        known.say(f"Open orders for {late:,} units are overdue. They are taken to arrive today.")
