"""The backtest on a real log, for a table of costs and for a second random sample of products.

The second sample shows whether a result depends on the products chosen. Its costs are assumed as
the table's were: each product takes a row of the table, scaled to its own demand and price.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pyrecover as pr
from bench.rivals import peer_run
from bench.timing import report, report_times, timed
from pyrecover.files.readers.costs import read_costs
from pyrecover.files.readers.log import key_parts

SEED = 2
#: The headings of a log's codes and prices. A log without prices keeps those of the table.
CODE, PRICE = "StockCode", "UnitPrice"
#: The most time that a backtest of 300 products may take, in peer runs.
MADE_TARGET, BOUGHT_TARGET = 45, 100

FLOWS = ["manufacturing_rate", "remanufacturing_rate", "purchase_lot", "purchase_fixed_cost"]
MONEY = [
    *("price", "salvage_value", "manufacturing_cost", "remanufacturing_cost", "purchase_cost"),
    *("serviceable_holding_cost", "return_holding_cost", "purchase_fixed_cost"),
]


def second_sample(log_path: Path, costs_path: Path, since: str) -> pd.DataFrame:
    """As many other products, drawn from those that sold and cost at least the table's least."""
    costs = read_costs(costs_path)
    log = pr.read_log(log_path, costs=costs)
    before = log.between(until=pd.Timestamp(since).date() - pd.Timedelta(days=1))
    table = pd.DataFrame({product.key: product.figures for product in costs.products}).T
    orders = pd.Series({key: (before[key].quantities > 0).sum() for key in before})
    units = pd.Series({key: log[key].units_ordered for key in before})
    prices = _median_prices(log_path).reindex(orders.index)
    is_like = (orders >= orders[table.index].min()) & ~(prices < table.price.min())
    others = orders.index[is_like].difference(table.index)

    random = np.random.default_rng(SEED)
    keys = random.choice(others, min(len(table), len(others)), replace=False)
    sample = table.iloc[random.permutation(len(table))[: len(keys)]].copy()
    volume = units[keys].to_numpy() / units[sample.index].to_numpy()
    price = np.nan_to_num(prices[keys].to_numpy() / sample.price.to_numpy(), nan=1)
    for names, factor in (FLOWS, volume), (MONEY, price):
        for name in sample.columns.intersection(names):
            sample[name] *= factor
    if "purchase_lot" in sample:
        sample["purchase_lot"] = sample.purchase_lot.round().clip(lower=1)
    headings = [costs.header[column] for column in costs.key_columns]
    codes = pd.DataFrame([key_parts(key) for key in keys], columns=headings)
    return pd.concat([codes, sample.reset_index(drop=True)], axis=1)


def _median_prices(path: Path) -> pd.Series:
    lines = pd.read_csv(path, dtype=str)
    if PRICE not in lines:
        return pd.Series(dtype=float)
    prices = lines[PRICE].astype(float)
    return prices[prices > 0].groupby(lines[CODE]).median()


def run(log: Path, costs: Path, since: str | None = None) -> None:
    unit = read_costs(costs).time_unit
    with warnings.catch_warnings(action="ignore", category=pr.PyrecoverWarning):
        seconds, first = timed(lambda: pr.backtest(costs, log, since=since))
        since = str(first.reviews[0])
        second = pr.backtest(second_sample(log, costs, since), log, since=since, time_unit=unit)
    for name, result in ("the table", first), ("a second sample", second):
        print(f"Backtest of {name}: {result}", end="\n\n")
    for name, result in ("table", first), ("second sample", second):
        for rival in result.best_cover, "safety-stock":
            report(f"{name}: avoidable cost / that of {rival}", result.savings[rival].ratio, "")
    target = BOUGHT_TARGET if first.totals["solved"].ordering_cost else MADE_TARGET
    report_times("the backtest of the table / one peer run", seconds, peer_run(), at_most=target)
