"""A planner's two commands on a real log, each whole, against one peer run."""

import argparse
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


def run(log: Path, few: Path, many: Path, tenfold: bool = False) -> None:
    with tempfile.TemporaryDirectory() as folder:
        page, book, table = (Path(folder, name) for name in ("r.html", "r.xlsx", "costs.csv"))
        seconds = seconds_of("batch", few, "--history", log, "--control", "both", "-o", page)
        what = f"the report of {few.name} / one peer run"
        report_times(what, seconds, peer_run(), at_most=MOST_FOR_REPORT)

        seconds = seconds_of("plan", many, "--history", log, "-o", book)
        what = f"the plan of {many.name} / one peer run"
        report_times(what, seconds, peer_run(), at_most=MOST_FOR_PLAN)
        if tenfold:
            rows = write_copies(many, 10, table)
            longer = seconds_of("plan", table, "--history", log, "-o", book)
            what = f"{rows:,} rows against {rows // 10:,}"
            report_times(what, longer, seconds, at_most=MOST_FOR_TENFOLD)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m bench.morning", description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("few", type=Path, help="the costs of a dozen of its products")
    parser.add_argument("many", type=Path, help="the costs of 300 of them")
    parser.add_argument("--tenfold", action="store_true", help="also plan ten times those rows")
    run(**vars(parser.parse_args()))
