"""From a real sales log to rules: what they earn on it, and how long that takes.

The log is UCI Online Retail (Chen, Sain and Guo, 2012) as gzipped CSV, with its own headings.
"""

import argparse
import gzip
import tempfile
import warnings
from collections import Counter
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import pyrecover as pr
from bench.timing import BOTH, best_times, duration, report, report_times, timed
from pyrecover.estimation.fit import NO_PRODUCT
from pyrecover.estimation.records import Records
from pyrecover.estimation.trial import replay_record
from pyrecover.files.catalogue import read_catalogue
from pyrecover.files.inputs import Reading
from pyrecover.model.params import FIELD_TABLE
from pyrecover.text import tables

PARTS = ("hindsight", "reading", "best-sellers")
BEST_SELLERS = 200
HINDSIGHT_STEP = 10
SINGLE_UNITS = {"demand_batch": 1, "return_batch": 1}
#: The lines' rates, as multiples of what they have to keep up with.
CAPACITY = {"manufacturing_rate": (1.5, "demand_rate"), "remanufacturing_rate": (4, "return_rate")}


def run(log: Path, costs: Path, parts=PARTS, most: int | None = None) -> None:
    """`most` cuts the number of products, for a quick check."""
    with warnings.catch_warnings(action="ignore", category=pr.PyrecoverWarning):
        read = pr.read_log(log)
        if "hindsight" in parts:
            against_hindsight(read, costs, most)
        if "reading" in parts:
            reading(log)
        if "best-sellers" in parts:
            best_sellers(log, Records(read), costs, most or BEST_SELLERS)


def products(records: Records, costs: Path) -> dict[str, pr.Params]:
    catalogue = read_catalogue(costs, Reading(supplied=records.supplied, time_unit="day"))
    return {row.log_key: row.params for row in catalogue.products}


def best_rule(params: pr.Params) -> pr.Solution:
    return pr.solve(params, control=BOTH, truncation="operating")


def against_hindsight(log: pr.Log, costs: Path, most: int | None) -> None:
    whole, halves = Records(log), Records(log, fit_until="50%")
    for what, records, changes, target in (
        ("with batches", whole, {}, 0.98),
        ("single units", whole, SINGLE_UNITS, 0),
        ("with batches, on the half not fitted", halves, {}, 0),
        ("single units, on the half not fitted", halves, SINGLE_UNITS, 0),
    ):
        rows, shares, fills = [("sku", "level", "profit", "fill", "hindsight", "level")], [], []
        for sku, params in list(products(records, costs).items())[:most]:
            record = records.record(sku, "day")
            ours = replay_record(params, best_rule(params.replace(**changes)), record)
            best = pr.best_base_stock(params, record.history, step=HINDSIGHT_STEP)
            shares.append(ours.profit_with_stock / best.profit_with_stock)
            fills.append(ours.fill_rate)
            figures = (f"{ours.profit_with_stock:,.0f}", f"{ours.fill_rate:.0%}")
            theirs = (f"{best.profit_with_stock:,.0f}", str(best.policy.level))
            rows.append((sku, str(ours.start[0]), *figures, *theirs))
        detail = f"median {median(shares):.1%}, least {min(shares):.1%}, fill {median(fills):.1%}"
        report(f"profit / hindsight, {what}", median(shares), detail, target)
        print("\n".join(f"    {line}" for line in tables.plain(rows)))


def reading(log: Path) -> None:
    def parse() -> None:
        pd.read_csv(log, parse_dates=["InvoiceDate"])

    ours, theirs = best_times(partial(pr.estimate, log), parse, seconds=10)
    report_times("read and estimate / pandas.read_csv", ours, theirs, at_most=3)

    with tempfile.TemporaryDirectory() as folder:
        weeks = pd.date_range("2022-01-03", periods=156, freq="7D").strftime("%Y-%m-%d")
        totals = pd.DataFrame(np.random.default_rng(0).poisson(3, (5000, 156)), columns=weeks)
        totals.rename_axis("sku").to_csv(wide := Path(folder, "weeks.csv"))
        ours, theirs = best_times(partial(pr.read_log, wide), partial(pd.read_csv, wide), seconds=5)
    report_times("read weeks in columns / pandas.read_csv", ours, theirs, at_most=3)

    header, _, lines = gzip.decompress(log.read_bytes()).partition(b"\n")
    with tempfile.TemporaryDirectory() as folder:
        once, tenfold = Path(folder, "once.csv"), Path(folder, "tenfold.csv")
        once.write_bytes(header + b"\n" + lines)
        with tenfold.open("wb") as file:
            file.write(header + b"\n")
            for copy in range(10):  # each has products of its own, so that they grow tenfold too
                for line in lines.splitlines():
                    file.write(line.replace(b",", b",%d" % copy, 1) + b"\n")
        # Ten short runs last as long as the long one, so a quiet spell is as likely for either.
        ten_short, long = best_times(
            lambda: [len(pr.estimate(once)) for _ in range(10)],
            partial(pr.estimate, tenfold),
            seconds=60,
        )
    report_times("ten times the lines and products", long, ten_short / 10, at_most=12)


def best_sellers(log: Path, records: Records, costs: Path, count: int) -> None:
    """Each has its median price, and costs in the proportions of the first row of `costs`."""
    from bench.rivals import peer_run

    lines = pd.read_csv(log, dtype={"StockCode": str})
    prices = lines[lines.UnitPrice > 0].groupby("StockCode").UnitPrice.median()
    model = next(iter(products(records, costs).values()))
    money = {n: x / model.price for n, x in model.to_dict().items() if FIELD_TABLE[n].unit.money}
    found = [e for e in records.estimates.values() if NO_PRODUCT not in e.notes]
    times, outcomes = {}, Counter()
    for estimate in sorted(found, key=lambda e: -e.units_ordered)[:count]:
        params = model.replace(
            **estimate.rates,
            **{name: share * prices[estimate.sku] for name, share in money.items()},
            **{line: k * estimate.rates[rate] for line, (k, rate) in CAPACITY.items()},
        )
        times[estimate.sku], solution = timed(partial(best_rule, params))
        if not solution.converged:
            raise AssertionError(f"No rule for {estimate.sku}: {params}")
        exact = "certified" if solution.certified else "not certified"
        outcomes["in packs" if solution.pack > 1 else exact] += 1
    what = f"{count} best sellers / one peer run"
    report_times(what, sum(times.values()), peer_run(), at_most=count)
    slowest = max(times, key=times.get)
    tally = ", ".join(f"{number} {outcome}" for outcome, number in outcomes.items())
    print(f"  {tally}; the slowest, {slowest}, took {duration(times[slowest])}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m bench.logs", description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("costs", type=Path, help="a table of costs per day, by sku")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--most", type=int, help="take only this many products")
    run(**vars(parser.parse_args()))
