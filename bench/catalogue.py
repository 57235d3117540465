"""How `pyrecover batch` scales with rows and cores, from CSV file to CSV file."""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from pyrecover import Params, solve
from pyrecover.files.table_writer import write_table
from pyrecover.runtime.machine import usable_cores

MOST_TIME_FOR_TENFOLD, LEAST_GAIN_FROM_TWO_CORES = 11, 1.7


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
                preexec_fn=lambda: os.sched_setaffinity(0, allowed),
            ) as command,
        ):
            _, status, resources = os.wait4(command.pid, 0)
        seconds, summary = time.perf_counter() - start, summary_file.read_text()
    if status or not summary.endswith(f": {rows:,} ok.\n"):
        raise RuntimeError(f"The batch did not solve every row: {summary}")
    usage = Usage(seconds, 1024 * resources.ru_maxrss)
    print(f"  {rows:>6,} rows, {cores} core(s): {seconds:7.1f} s, {usage.peak_bytes / 1e6:5.0f} MB")
    return usage


def print_gain(one: Usage, two: Usage) -> None:
    gain = one.seconds / two.seconds
    print(f"  two cores give {gain:.2f} times one (target: at least {LEAST_GAIN_FROM_TWO_CORES})")


def run(quick: bool) -> None:
    if not hasattr(os, "sched_setaffinity"):
        print("The catalogue benchmark needs Linux, to confine a run to one core.")
        return
    few, cores = 100 if quick else 1000, min(usable_cores(), 2)

    # The less work a row is, the more the serial reading and writing count: the harder test.
    print("batch --no-simple-rule, on rows like the paper's example")
    small, large = (measure(rows, cores, "--no-simple-rule") for rows in (few, 10 * few))
    print(
        f"  ten times the rows take {large.seconds / small.seconds:.2f} times as long "
        f"(target: at most {MOST_TIME_FOR_TENFOLD})"
    )
    growth = (large.peak_bytes - small.peak_bytes) / (9 * few)
    print(
        f"  peak memory grows by {growth / 1e3:.1f} kB a row; "
        f"one row's value array takes {solve(Params.example()).value.nbytes / 1e3:.1f} kB"
    )
    if cores == 1:
        print("  only one core is usable, so the gain from two is not measured")
        return
    print_gain(measure(10 * few, 1, "--no-simple-rule"), large)
    if quick:
        print("  start-up is much of so short a run; the targets are for the full benchmark")
    else:
        print("batch, with the best simple rule")
        print_gain(measure(few, 1), measure(few, 2))
