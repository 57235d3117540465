"""`pyrecover plan`."""

import textwrap
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pyrecover.catalogue.planner.run import plan_catalogue
from pyrecover.catalogue.solved import CatalogueResults
from pyrecover.cli.catalogue_run import PRINT_CSV, RunFlags
from pyrecover.cli.flags import NUMBER, ProblemFlags
from pyrecover.cli.input_flags import NO_LOG_FLAGS, NO_PARAMS, LogFlags, ParamFlags
from pyrecover.reports.columns import heading

# The terminal shows this many products, in lines of this width. The files have them all.
_PRODUCTS_SHOWN, _LINE_WIDTH = 10, 100


def plan(
    table: Path,
    /,
    *,
    history: Annotated[tuple[Path, ...], Parameter(show_default=False)] = (),
    stock: Path | None = None,
    orders: Path | None = None,
    forecast: Path | None = None,
    today: str | None = None,
    control: Annotated[tuple[str, ...], Parameter(show_default=False)] = ("all",),
    tol: Annotated[float, NUMBER] = 1e-3,
    flags: RunFlags = PRINT_CSV,
    log: LogFlags = NO_LOG_FLAGS,
    product: ParamFlags = NO_PARAMS,
) -> int:
    """Say what to order, make, rebuild and give up today, for every product.

    Beside the output goes a CSV file of each product's min and max, for an ERP. Without --output,
    CSV is printed.

    Parameters
    ----------
    table
        A CSV, TSV or Excel file of costs, with a header and one product a row.
    history
        A sales log, which gives the demand and the returns. Repeat it for several files.
    stock
        Each product's shelf and waiting returns, and perhaps its target, end date, min and max.
    orders
        The open orders, one a row, with a quantity and perhaps a due date.
    forecast
        Demand by product and period, and perhaps returns, prices or line rates.
    today
        The day to plan from, as in 2026-01-05. By default it is the calendar's.
    control
        By default all: the lines may idle, and stock may be given up. With both, none is.
    tol
        Relative accuracy of the profit.
    """
    with flags.started(table, history, product, log, today=today) as (run, costs, sales):
        solved = plan_catalogue(
            costs,
            history=sales,
            stock=stock,
            orders=orders,
            forecast=forecast,
            today=today,
            control=ProblemFlags(control=control).controls,
            tol=tol,
            settings=log.settings_with(costs=product.table_settings()),
            **vars(run),
        )
    return flags.conclude(solved, _overview)


def _overview(solved: CatalogueResults) -> list[str]:
    """The advice for the products with the most at risk, and the totals."""
    lines = []
    answered = [entry for entry in solved.entries() if entry.figures["action"]]
    for entry in answered[:_PRODUCTS_SHOWN]:
        advice = (entry.figures[name] for name in ("action", "reason", "expedite"))
        lines.append(
            f"{entry.name} {entry.description}".strip() + ": " + " ".join(filter(None, advice))
        )
    lines.append(" ".join(f"{heading(name)}: {x:,.0f}." for name, x in solved.totals.items()))
    return [textwrap.fill(line, _LINE_WIDTH, subsequent_indent="  ") for line in lines]
