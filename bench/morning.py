"""`pyrecover plan` from files to files, with start-up and reading, against one peer run."""

import csv
import json
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bench.catalogue import Usage
from bench.rivals import peer_run
from bench.timing import report as report_ratio
from bench.timing import report_times, timed

ROOT = Path(__file__).parent.parent
MOST_FOR_PLAN, MOST_FOR_BUYERS, MOST_FOR_PAGE, MOST_FOR_TARGET, MOST_FOR_TENFOLD = 10, 4, 1.3, 3, 11
MOST_FOR_REPORT = 4


def usage(*arguments: object, output: str = "plan.xlsx") -> Usage:
    """The time and the memory of a command. A row that fails is an error."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as said:
        files = [f"--output={Path(folder, name)}" for name in output.split()]
        command = [sys.executable, "-m", "pyrecover", *map(str, arguments), *files]
        with subprocess.Popen(command, stdout=said, stderr=said) as process:
            seconds, (_, status, resources) = timed(lambda: os.wait4(process.pid, 0))
        if status:
            said.seek(0)
            raise RuntimeError(f"The run did not answer every row: {said.read()[-2000:]}")
    return Usage(seconds, 1024 * resources.ru_maxrss)


def write_rows(path: Path, rows: Iterable[Mapping[str, Any]]) -> Path:
    rows = list(rows)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, dict.fromkeys(name for row in rows for name in row))
        writer.writeheader()
        writer.writerows(rows)
    return path


def report(log: Path, costs: Path) -> None:
    """The page of `batch` for a dozen products."""
    seconds = usage("batch", costs, "--history", log, output="report.html").seconds
    what = f"the report of {costs.name} / one peer run"
    report_times(what, seconds, peer_run(), at_most=MOST_FOR_REPORT)


def plan(log: Path, costs: Path, quick: bool) -> None:
    """The targets are for 300 products, made or bought."""
    usual = usage("plan", costs, "--history", log)
    what = f"the plan of {costs.name} / one peer run"
    report_times(what, usual.seconds, peer_run(), at_most=MOST_FOR_PLAN)
    with_page = usage("plan", costs, "--history", log, output="plan.xlsx plan.html")
    what = "with the HTML page against the workbook alone"
    report_times(what, with_page.seconds, usual.seconds, at_most=MOST_FOR_PAGE)
    if quick:
        return
    # Each copy has prices of its own, within 2%, so that no two rows share a result.
    rows, draw = list(csv.DictReader(costs.read_text().splitlines())), random.Random(0).uniform
    copies = (row | {"price": float(row["price"]) * draw(1, 1.02)} for row in 10 * rows)
    with tempfile.TemporaryDirectory() as folder:
        tenfold = usage("plan", write_rows(Path(folder, "costs.csv"), copies), "--history", log)
    what = f"{10 * len(rows):,} rows against {len(rows):,}"
    report_times(what, tenfold.seconds, usual.seconds, at_most=MOST_FOR_TENFOLD)
    memory = f"{tenfold.peak_bytes / 1e6:.0f} MB / {usual.peak_bytes / 1e6:.0f} MB"
    ratio = tenfold.peak_bytes / usual.peak_bytes
    report_ratio("the same in peak memory", ratio, memory, at_most=MOST_FOR_TENFOLD)


def buyers_and_targets() -> None:
    """The bought products of the tests, and one product with a service target and without."""
    cases = json.loads((ROOT / "tests/data/buyers.json").read_text())
    buyers = [{"sku": case["name"], **case["params"]} for case in cases]
    made = next(csv.DictReader((ROOT / "examples/products.csv").read_text().splitlines()))
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*rows: Mapping[str, Any]) -> float:
            table = write_rows(Path(folder, "costs.csv"), rows)
            return usage("plan", table, "--time-unit", "week").seconds

        what = f"the plan of {len(buyers)} bought products / one peer run"
        report_times(what, seconds(*buyers), peer_run(), at_most=MOST_FOR_BUYERS)
        for kind, row in ("made", made), ("bought", buyers[0]):
            targeted, free = seconds(row | {"target_fill_rate": "99.9%"}), seconds(row)
            what = f"a {kind} product with a service target against without"
            report_times(what, targeted, free, at_most=MOST_FOR_TARGET)


if __name__ == "__main__":
    buyers_and_targets()
