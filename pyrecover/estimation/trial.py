"""The columns that a log adds to a table of results: the estimate, and a replay of the policy."""

import math
from typing import Any

from pyrecover.estimation.estimates import ESTIMATED
from pyrecover.estimation.records import Record
from pyrecover.evaluation.replay import Replay, replay
from pyrecover.model.params import Params
from pyrecover.policies import PolicyLike, as_policy
from pyrecover.simulation.history import History
from pyrecover.simulation.pricing import usual_stock

# Beside a policy's own columns, these names would not say what they belong to.
_RENAMED = {name: f"log_{name}" for name in ("since", "until", "notes")}
_REPLAYED = ("fill_rate", "disposal_fraction", "mean_serviceable", "mean_returns")


def replay_from_usual_stock(
    params: Params, policy: PolicyLike, history: History, start: tuple[int, int] | None = None
) -> Replay:
    """A log starts in the middle of trade, so by default the shelf is at the policy's level."""
    stocks = start or (usual_stock(params, as_policy(policy, params)), 0)
    return replay(params, policy, history, start=stocks)


def replay_cells(result: Replay) -> dict[str, float | None]:
    """Plain numbers, with stock valued at cost in both figures of profit."""
    cells = {name: getattr(result, name) for name in _REPLAYED}
    cells = {"profit": result.profit_with_stock, **cells}
    cells |= {"profit_rate": result.profit_rate_with_stock, "start": result.start[0]}
    return {f"replay_{name}": cell for name, cell in cells.items()}


def estimate_cells(record: Record, params: Params | None) -> dict[str, Any]:
    """Where `params` has another figure than the log's, that is given, without an interval."""
    cells = {_RENAMED.get(name, name): cell for name, cell in record.estimate.cells().items()}
    for name in ESTIMATED if params else ():
        if not math.isclose(used := getattr(params, name), cells[name]):
            cells |= {name: used, f"{name}_low": None, f"{name}_high": None}
    return {name: cell for name, cell in cells.items() if name != "time_unit"}
