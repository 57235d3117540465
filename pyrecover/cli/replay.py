"""`pyrecover replay`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pyrecover.cli.flags import DEFAULT_PROBLEM, NO_PARAMS, ParamFlags, ProblemFlags
from pyrecover.cli.log_flags import NO_HISTORY, HistoryFlags
from pyrecover.cli.output import DONE, print_json, progress_bar, tell
from pyrecover.cli.policy_flag import parse_policy
from pyrecover.cli.simulate import parse_number, parse_start
from pyrecover.errors import InputError
from pyrecover.estimation.records import Record, Records
from pyrecover.estimation.trial import own_stock
from pyrecover.files.inputs import Inputs
from pyrecover.files.product import is_table
from pyrecover.files.writers.atomic import require_outputs
from pyrecover.model.checks import whole_number
from pyrecover.plots.canvas import picture_path, save
from pyrecover.plots.sample_path import plot_replay
from pyrecover.policies.convert import PolicyLike
from pyrecover.evaluation.hindsight import best_base_stock
from pyrecover.evaluation.replay import replay as replay_rule
from pyrecover.solver.solve import solve
from pyrecover.text import formats


def replay(
    file: Path | None = None,
    /,
    *,
    policy: str = "optimal",
    start: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    hindsight: bool = False,
    seed: str = "0",
    plot: Path | None = None,
    json: bool = False,
    log: HistoryFlags = NO_HISTORY,
    product: ParamFlags = NO_PARAMS,
    problem: ProblemFlags = DEFAULT_PROBLEM,
) -> int:
    """Run a rule through a product's real orders and returns, beside what the model promised.

    The log, named with --history, gives the demand, the returns and their batches.

    Parameters
    ----------
    file
        The product's other parameters: a TOML or JSON file, or a table with --sku.
    policy
        optimal, accept-all, dispose-all, return-cap:K, total-cap:K, base-stock:LEVEL,CAP or
        reorder-point:POINT,CAP.
    start
        The serviceable and the returned stock at first, as in 5,0. By default, the stock that the
        rule builds up to.
    hindsight
        Add the base stock that would have earned most on this log.
    seed
        Fixes which remanufactured units fail, if some do.
    plot
        Draw the stocks over time, to a PNG, SVG or PDF file.
    json
        Print one JSON object.
    """
    picture = picture_path(plot) if plot else None
    require_outputs([picture], [file, *log.files])
    stocks = None if start is None else parse_start(start)
    table = file if file and is_table(file, product.sku) else None
    if (records := log.records(product, table)) is None:
        raise InputError("No log is given. Name one with --history.")
    inputs = product.inputs(file, problem, supplied=records.supplied)
    record, params = (
        _record(records, inputs.log_key or product.sku or inputs.sku, inputs),
        inputs.params,
    )
    rule: PolicyLike = (
        solve(params, truncation="operating", **problem.options())
        if policy.lower() == "optimal"
        else parse_policy(policy, params, problem)
    )
    draw = whole_number("seed", parse_number("seed", seed, inputs))
    first = stocks or (own_stock(params, rule), 0)
    with progress_bar("Replaying") as bar:
        result = replay_rule(params, rule, record.history, start=first, seed=draw)
    best = None
    if hindsight:
        lines = problem.lines or ("manufacturing",)
        with progress_bar("Trying base stocks") as bar:
            best = best_base_stock(
                params, record.history, control=lines, start=stocks
            )

    if picture:
        save(plot_replay(result, name=inputs.name), picture)
        tell(f"Saved {picture}")
    if json:
        more = {"estimate": record.estimate.to_dict(), "log": records.log.to_dict()}
        more |= {"hindsight": best.to_dict()} if best else {}
        print_json(result.to_dict() | {"params": params.to_dict()} | more)
        return DONE
    fitted = "which the rates were not fitted on" if records.fit_until else "as for the rates"
    print(f"{record.estimate}\n\n{result}\nIt ran from {record.since} to {record.until}, {fitted}.")
    if best:
        earned = formats.number(best.profit_with_stock)
        print(f"In hindsight, {best.policy!r} earns {earned}, with stock at cost.")
    return DONE


def _record(records: Records, sku: str | None, inputs: Inputs) -> Record:
    if len(records.estimates) == 1 and sku is None:
        sku = next(iter(records.estimates))
    if record := records.record(sku, inputs.time_unit):
        return record
    some = ", ".join(map(repr, list(records.estimates)[:5]))
    lack = "has several products" if sku is None else f"has no SKU {sku!r}"
    raise InputError(
        f"{records.supplied.origin.capitalize()} {lack}. Choose one with --sku, such as {some}."
    )
