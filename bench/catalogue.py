"""How `pyrecover batch` scales, and what its simple rule costs, from CSV file to CSV file."""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from bench.timing import report, report_times
from pyrecover import Params
from pyrecover.files.writers import write_table
from pyrecover.runtime.machine import usable_cores

MOST_TIME_FOR_TENFOLD, LEAST_GAIN_FROM_TWO_CORES, MOST_TIME_FOR_SIMPLE_RULE = 11, 1.7, 2
QUICK_ROWS, FULL_ROWS = 200, 1000
TURNS = 4
NO_SIMPLE_RULE = "--no-simple-rule"


class Usage(NamedTuple):
    seconds: float
    #: Of the largest process, be it the command or one of its workers.
    peak_bytes: int


def write_products(path: Path, rows: int) -> None:
    """Each parameter is within 10% of the paper's. No two rows are equal, so each is solved."""
    example, draw = Params.example().to_dict(), random.Random(0).uniform
    beta = example.pop("discount_factor")
    products = (
        [f"{row:06}", *(round(value * draw(0.9, 1.1), 6) for value in example.values()), beta]
        for row in range(rows)
    )
    write_table(path, ["sku", *example, "discount_factor"], products)


def measure(rows: int, cores: int, *flags: str) -> Usage:
    """Run the whole command, start-up included, confined to `cores` cores."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryDirectory() as folder:
        table, output = Path(folder, "in.csv"), Path(folder, "out.csv")
        write_products(table, rows)
        start = time.perf_counter()
        summary_file = Path(folder, "summary.txt")
        with (
            summary_file.open("w") as stdout,
            subprocess.Popen(
                [sys.executable, "-m", "pyrecover", "batch", table, "-o", output, *flags],
                stdout=stdout,
                stderr=subprocess.STDOUT,
                preexec_fn=lambda: os.sched_setaffinity(0, allowed),
            ) as command,
        ):
            _, status, resources = os.wait4(command.pid, 0)
        seconds, summary = time.perf_counter() - start, summary_file.read_text()
    if status or not summary.endswith(f": {rows:,} ok.\n"):
        raise RuntimeError(f"The batch did not solve every row: {summary}")
    return Usage(seconds, 1024 * resources.ru_maxrss)


def run(quick: bool, few: int | None = None) -> None:
    if not hasattr(os, "sched_setaffinity"):
        print("The catalogue benchmark needs Linux, to confine a run to one core.")
        return
    few, cores = few or (QUICK_ROWS if quick else FULL_ROWS), min(usable_cores(), 2)
    print(f"batch on rows like the paper's example, on {cores} core(s) unless one is named")

    # The less work a row is, the more the serial reading and writing count: the harder test.
    small, large = (measure(rows, cores, NO_SIMPLE_RULE) for rows in (few, 10 * few))
    report_times(
        f"{10 * few:,} rows against {few:,}",
        large.seconds,
        small.seconds,
        at_most=MOST_TIME_FOR_TENFOLD,
    )
    report(
        "growth of peak memory, in kB a row",
        (large.peak_bytes - small.peak_bytes) / (10 * few - few) / 1e3,
        f"from {small.peak_bytes / 1e6:.0f} MB to {large.peak_bytes / 1e6:.0f} MB",
    )
    if cores > 1:
        one = measure(10 * few, 1, NO_SIMPLE_RULE)
        # Start-up is too much of a quick run to judge it by.
        least = 0 if quick else LEAST_GAIN_FROM_TWO_CORES
        report_times("one core against two", one.seconds, large.seconds, at_least=least)

    # Start-up is taken off both times, as it would flatter the ratio.
    start_up = mean(measure(1, 1, NO_SIMPLE_RULE).seconds for _ in range(TURNS))
    for name, rows, flags in (
        ("", few, ()),
        (", --control both", few // 2, ("--control", "both")),
    ):
        # Means over turns, so that noise hits both alike. Least times would favour the shorter.
        runs = [
            [measure(rows + 1, 1, *flags, *more) for more in ((), (NO_SIMPLE_RULE,))]
            for _ in range(TURNS)
        ]
        whole, bare = (mean(run.seconds for run in side) for side in zip(*runs, strict=True))
        report_times(
            f"with the simple rule against without{name}",
            whole - start_up,
            bare - start_up,
            at_most=MOST_TIME_FOR_SIMPLE_RULE,
        )
