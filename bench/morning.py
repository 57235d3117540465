"""A planner's two commands on a real log, each whole, against one peer run."""

import csv
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from bench.rivals import peer_run
from bench.timing import report_times, timed

MOST_FOR_REPORT, MOST_FOR_PLAN, MOST_FOR_TENFOLD = 4, 30, 12


def seconds_of(*arguments: object) -> float:
    """Start-up and reading included. A row that fails is an error."""
    command = [sys.executable, "-m", "pyrecover", *map(str, arguments)]
    seconds, done = timed(lambda: subprocess.run(command, capture_output=True, text=True))
    if done.returncode:
        raise RuntimeError(f"The run did not answer every row: {done.stderr[-2000:]}")
    return seconds


def write_copies(costs: Path, copies: int, path: Path) -> int:
    """Each copy has prices of its own, within 2%, so that no two rows share a result."""
    with costs.open(newline="") as file:
        rows, draw = list(csv.DictReader(file)), random.Random(0).uniform
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        for _ in range(copies):
            writer.writerows(row | {"price": float(row["price"]) * draw(1, 1.02)} for row in rows)
    return copies * len(rows)


def report(log: Path, costs: Path) -> None:
    """The target is for a dozen products."""
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        seconds = seconds_of("batch", costs, "--history", log, "--control", "both", "-o", page)
    what = f"the report of {costs.name} / one peer run"
    report_times(what, seconds, peer_run(), at_most=MOST_FOR_REPORT)


def plan(log: Path, costs: Path, quick: bool) -> None:
    """The target is for 300 products."""
    with tempfile.TemporaryDirectory() as folder:
        book, table = Path(folder, "plan.xlsx"), Path(folder, "costs.csv")
        seconds = seconds_of("plan", costs, "--history", log, "-o", book)
        what = f"the plan of {costs.name} / one peer run"
        report_times(what, seconds, peer_run(), at_most=MOST_FOR_PLAN)
        if not quick:
            rows = write_copies(costs, 10, table)
            longer = seconds_of("plan", table, "--history", log, "-o", book)
            what = f"{rows:,} rows against {rows // 10:,}"
            report_times(what, longer, seconds, at_most=MOST_FOR_TENFOLD)
