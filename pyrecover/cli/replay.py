"""`pyrecover replay`."""

from pathlib import Path

from pyrecover.cli.flags import DEFAULT_PROBLEM, ProblemFlags
from pyrecover.cli.input_flags import NO_LOG_FLAGS, NO_PARAMS, LogFlags, ParamFlags
from pyrecover.cli.output import DONE, print_json, tell
from pyrecover.cli.policy_flag import parse_policy
from pyrecover.cli.simulate import Start
from pyrecover.errors import InputError
from pyrecover.estimation.records import Records
from pyrecover.estimation.trial import replay_from_usual_stock
from pyrecover.evaluation.hindsight import best_base_stock
from pyrecover.files.readers.costs import read_costs
from pyrecover.files.readers.product import is_table
from pyrecover.files.writers import require_outputs
from pyrecover.plots.canvas import FORMATS, save
from pyrecover.plots.sample_path import plot_replay


def replay(
    file: Path | None = None,
    /,
    *,
    history: tuple[Path, ...],
    policy: str = "optimal",
    fit_until: str | None = None,
    start: Start = None,
    hindsight: bool = False,
    plot: Path | None = None,
    json: bool = False,
    log: LogFlags = NO_LOG_FLAGS,
    product: ParamFlags = NO_PARAMS,
    problem: ProblemFlags = DEFAULT_PROBLEM,
) -> int:
    """Run a rule through a product's real orders and returns, beside what the model promised.

    Parameters
    ----------
    file
        The product's other parameters: a TOML or JSON file, or a table with --sku.
    history
        The sales log, which gives the demand, the returns and their batches.
    policy
        optimal, accept-all, dispose-all, return-cap:K, total-cap:K, base-stock:LEVEL,CAP or
        reorder-point:POINT,CAP.
    fit_until
        Estimate up to this day, or this share of the log such as 50%, and replay on the rest.
    start
        The serviceable and the returned stock at first, as in 5,0. By default, the stock that the
        rule builds up to.
    hindsight
        Add the base stock that would have earned most on this log.
    plot
        Draw the stocks over time, to a PNG, SVG or PDF file.
    json
        Print one JSON object.
    """
    require_outputs([plot], [file, *history, *log.files], FORMATS)
    settings = log.settings_with()
    row, costs = product.product(file, settings), None
    if file and is_table(file, product.sku):  # Its other rows help to match the log's codes.
        costs = read_costs(file, **product.reading(settings))
    sales = log.read(history, costs=costs)
    if not row.key and len(sales) > 1:
        raise InputError("The log has several products. Choose one.", option=("sku", sales.skus[0]))
    if row.key in sales.faults:
        raise InputError(sales.faults[row.key])
    unit = row.require_time_unit()
    records = Records(sales, time_unit=unit, calendar=row.calendar, fit_until=fit_until)
    record = records.record(records.estimates[row.key or sales.skus[0]].sku)
    assert record is not None
    params = product.inputs(row, problem, rates=record.rates).params

    rule = parse_policy(policy, params, problem)
    result, best = replay_from_usual_stock(params, rule, record.history, start), None
    if hindsight:
        lines = problem.lines or ("manufacturing",)
        best = best_base_stock(params, record.history, control=lines, start=start)
    if plot:
        tell(f"Saved {save(plot_replay(result, name=row.name), plot)}")
    if json:
        more = {"params": params.to_dict(), "estimate": record.estimate.to_dict()}
        more |= {"hindsight": best.to_dict()} if best else {}
        print_json(result.to_dict() | more | {"log": sales.to_dict()})
        return DONE
    fitted = "which the rates were not fitted on" if fit_until else "as for the rates"
    print(f"{record.estimate}\n\n{result}\nIt ran from {record.since} to {record.until}, {fitted}.")
    if best:
        print(
            f"In hindsight, {best.policy} earns {best.profit_with_stock:,.2f} with stock at cost."
        )
    return DONE
