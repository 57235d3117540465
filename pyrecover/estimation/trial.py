"""Trying a rule on a product's record, from the stock that the rule itself would hold."""

import math
from typing import Any

import numpy as np

from pyrecover.estimation.estimates import COLUMNS, ESTIMATED
from pyrecover.estimation.records import Record
from pyrecover.files.catalogue import Product
from pyrecover.model.decisions import MANUFACTURE, ORDER
from pyrecover.model.params import Params
from pyrecover.policies.convert import PolicyLike, as_policy
from pyrecover.simulation.replay import Replay, replay
from pyrecover.solver.solution import Solution

# Beside a rule's own columns, these would not say what they are of.
_RENAMED = {name: f"log_{name}" for name in ("since", "until", "notes")}
#: The keys of `estimate_cells`.
ESTIMATE_COLUMNS = tuple(_RENAMED.get(name, name) for name in COLUMNS if name != "time_unit")

# Each column, and the figure of a `Replay` that it holds.
_FIGURES = {
    "replay_profit": "profit_with_stock",
    "replay_fill_rate": "fill_rate",
    "replay_disposal_fraction": "disposal_fraction",
    "replay_mean_serviceable": "mean_serviceable",
    "replay_mean_returns": "mean_returns",
}
#: The keys of `replay_cells`.
REPLAY_COLUMNS = (*_FIGURES, "replay_profit_rate", "replay_start")

# The level at which a rule stops supplying is sought no further than this.
_HIGHEST_LEVEL = 10_000_000


def own_stock(params: Params, policy: PolicyLike) -> int:
    """The serviceable stock that the rule builds up to while no returns wait.

    A log starts in the middle of trade, and an empty shelf would charge the rule for sales that
    it would not have lost. A line that never idles has no such level, and starts with nothing.
    """
    rule = as_policy(policy, params)
    extent = policy.unbounded_rule.operating_range if isinstance(policy, Solution) else rule.extent
    reach = min(extent[0] + 2, _HIGHEST_LEVEL) if extent else 0
    actions = rule.at(np.arange(reach + 1), np.arange(1))[:, 0]
    levels = [0]
    if params.manufacturing_rate and (idle := np.flatnonzero(~actions & MANUFACTURE)).size:
        levels.append(int(idle[0]))
    if (ordering := np.flatnonzero(actions & ORDER)).size:
        # Halfway between two deliveries.
        levels.append(int(ordering[-1]) + math.ceil(params.purchase_lot / 2))
    return min(max(levels), params.shelf_limit or max(levels))


def replay_record(params: Params, policy: PolicyLike, record: Record) -> Replay:
    return replay(params, policy, record.history, start=(own_stock(params, policy), 0))


def estimate_cells(record: Record, product: Product) -> dict[str, Any]:
    """Where a flag replaced the log's figure, that is given, and without the log's interval."""
    cells = {_RENAMED.get(name, name): cell for name, cell in record.estimate.cells().items()}
    for name in ESTIMATED if product.params else ():
        if not math.isclose(used := getattr(product.params, name), cells[name]):
            cells |= {name: used, f"{name}_low": None, f"{name}_high": None}
    return {name: cells[name] for name in ESTIMATE_COLUMNS}


def replay_cells(result: Replay) -> dict[str, float | None]:
    """Plain numbers, with stock valued at cost in both figures of profit."""
    figures = [getattr(result, name) for name in _FIGURES.values()]
    rate = result.profit_with_stock / result.history.duration
    return dict(zip(REPLAY_COLUMNS, [*figures, rate, result.start[0]], strict=True))
