"""Reading a sales log, against the libraries that only parse its file.

The log is UCI Online Retail (Chen, Sain and Guo, 2012) as gzipped CSV, with its own headings.
"""

import argparse
import gzip
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import pandas as pd
import python_calamine

import pyrecover as pr
from bench.timing import best_times, report, report_times

PARTS = ("csv", "weeks", "xlsx", "growth")
WORKBOOK_LINES = 100_000


def run(log: Path, parts=PARTS) -> None:
    header, _, lines = gzip.decompress(log.read_bytes()).partition(b"\n")
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "log.csv")
        plain.write_bytes(header + b"\n" + lines)
        if "csv" in parts:
            text(plain, "CSV")
            text(log, "gzipped CSV")
        if "weeks" in parts:
            weeks(plain)
        if "xlsx" in parts:
            workbook(plain)
        if "growth" in parts:
            growth(plain, header, lines)


def text(log: Path, form: str) -> None:
    parse = partial(pd.read_csv, log, parse_dates=["InvoiceDate"])
    ours, theirs = best_times(partial(pr.read_log, log), parse, seconds=5)
    report_times(f"read a {form} log / pandas.read_csv", ours, theirs, at_most=2.5)


def weeks(log: Path) -> None:
    """The same sales as a table with a row for each product, and a column for each week."""
    path, lines = log.with_name("weeks.csv"), pd.read_csv(log, parse_dates=["InvoiceDate"])
    week = lines["InvoiceDate"].dt.to_period("W").dt.start_time.dt.date
    totals = lines["Quantity"].clip(0).groupby([lines["StockCode"], week]).sum()
    weekly = totals.unstack(fill_value=0)
    every = pd.date_range(weekly.columns[0], weekly.columns[-1], freq="7D").date
    weekly.reindex(columns=every, fill_value=0).to_csv(path)
    ours, theirs = best_times(partial(pr.read_log, path), partial(pd.read_csv, path), seconds=2)
    report_times("read weeks in columns / pandas.read_csv", ours, theirs)


def workbook(log: Path) -> None:
    path = log.with_suffix(".xlsx")
    lines = pd.read_csv(log, parse_dates=["InvoiceDate"], nrows=WORKBOOK_LINES)
    lines.to_excel(path, index=False, engine="xlsxwriter")

    def parse() -> None:
        book = python_calamine.load_workbook(path)
        book.get_sheet_by_index(0, load_merged_cells=True).to_python()

    ours, theirs = best_times(partial(pr.read_log, path), parse, seconds=5)
    report_times("read an .xlsx log / calamine", ours, theirs, at_most=2)


def growth(log: Path, header: bytes, lines: bytes) -> None:
    tenfold = log.with_name("tenfold.csv")
    with tenfold.open("wb") as file:
        file.write(header + b"\n")
        for copy in range(10):  # each has products of its own, so that they grow tenfold too
            file.writelines(x.replace(b",", b",%d" % copy, 1) + b"\n" for x in lines.splitlines())
    # Ten short runs last as long as the long one, so a quiet spell is as likely for either.
    ten_short, long = best_times(
        lambda: [len(pr.read_log(log)) for _ in range(10)], partial(pr.read_log, tenfold)
    )
    report_times("ten times the lines and products: time", long, ten_short / 10, at_most=12)
    small, large = peak_memory(log), peak_memory(tenfold)
    detail = f"{large / 1e6:,.0f} MB / {small / 1e6:,.0f} MB"
    report("ten times the lines and products: memory", large / small, detail, at_most=12)


def peak_memory(log: Path) -> int:
    tracemalloc.start()
    pr.read_log(log)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m bench.logs", description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    run(**vars(parser.parse_args()))
