"""A batch in real processes, interrupted or killed."""

import json
import os
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.catalogue.processes import (
    BATCH,
    ROWS,
    assert_complete,
    is_gone,
    python,
    rows_done,
    wait_for,
    write_table,
)

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

# The command, with worker processes however quick the rows are. It stalls after eight rows, so
# that it is still running when it is stopped.
EAGER = """
import time
from pyrecover.__main__ import run
from pyrecover.runtime import parallel

def stalling(function, items, executor=None, workers=None, real=parallel.map_unordered, **options):
    with parallel.LocalPool(2) as pool:
        for count, result in enumerate(real(function, items, pool, **options), 1):
            yield result
            time.sleep(90 * (count == 8))

parallel.map_unordered = stalling
run()
"""


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGKILL"])
@pytest.mark.usefixtures("scratch_folder")
def test_a_stopped_run_leaves_no_worker_and_resumes(run, stop):
    write_table()
    Path("out.jsonl").write_text("old")
    with python("-c", EAGER, *BATCH, stderr=subprocess.PIPE) as batch:
        wait_for(lambda: rows_done() == 8)
        workers = psutil.Process(batch.pid).children()
        if stop != "SIGKILL":
            os.killpg(batch.pid, signal.Signals[stop])  # a terminal signals the whole group
            _, err = batch.communicate()
            assert batch.returncode == {"SIGINT": 130, "SIGTERM": 143}[stop]
            assert "Traceback" not in err
            assert stop == "SIGTERM" or "--resume" in err
    assert workers
    wait_for(lambda: all(map(is_gone, workers)))
    assert Path("out.jsonl").read_text() == "old"

    status, out, _ = run(*BATCH, "--resume", "--json")
    assert (status, json.loads(out)["reused"], json.loads(out)["ok"]) == (0, 8, ROWS)
    assert_complete()
