"""Starting real processes, and a batch whose results are known."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from pyrecover import Params, solve_many

ROWS = 16
BATCH = ("batch", "in.csv", "--example", "-o", "out.jsonl")


def write_table():
    Path("in.csv").write_text("\n".join(["price", *map(str, range(200, 200 + ROWS))]))


@contextmanager
def python(*arguments, stderr=subprocess.DEVNULL):
    command = [sys.executable, *arguments]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=stderr, text=True, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition):
    give_up = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < give_up, "waited in vain"
        time.sleep(0.1)


def rows_done():
    journal = Path("out.jsonl.resume")
    return journal.read_bytes().count(b"\n") - 1 if journal.exists() else 0


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_complete():
    """Every row is there, in order, with the profit of a solve in this process."""
    rows = [json.loads(line) for line in Path("out.jsonl").read_text().splitlines()]
    products = [Params.example().replace(price=200 + n) for n in range(ROWS)]
    assert [(row["price"], row["status"]) for row in rows] == [(p.price, "ok") for p in products]
    profits = [solution.profit for solution in solve_many(products)]
    assert [row["profit"] for row in rows] == pytest.approx(profits, rel=1e-8)
    assert rows[0]["profit"] == pytest.approx(1991.36525029, rel=1e-8)
    assert not Path("out.jsonl.resume").exists()
