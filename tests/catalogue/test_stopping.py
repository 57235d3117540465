"""A batch in real processes, interrupted or killed."""

import json
import os
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from pyrecover.runtime.machine import usable_cores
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

# The command, but with worker processes however quick the rows are. It stalls after eight rows,
# so that it is still running when it is stopped.
EAGER = """
import time
from pyrecover.__main__ import run
from pyrecover.catalogue.journal import Journal
from pyrecover.runtime import parallel
parallel._SECONDS_WORTH_A_POOL = parallel._SECONDS_TO_ESTIMATE = 0
add = Journal.add
Journal.add = lambda journal, *result: add(journal, *result) or time.sleep(90 * (len(journal) == 8))
run()
"""


# The same, with the pool's feeding thread late to end, as on a busy machine, or never ending.
LATE_FEEDER = """
import time
from loky.backend.queues import Queue
feed = Queue._feed
Queue._feed = staticmethod(lambda *parts: feed(*parts) or time.sleep({seconds}))
"""


@pytest.mark.parametrize(("stop", "seconds"), [("SIGTERM", 0.3), ("SIGINT", 90)])
@pytest.mark.usefixtures("scratch_folder")
def test_a_stopped_run_leaks_no_semaphore(stop, seconds):
    write_table()
    program = LATE_FEEDER.format(seconds=seconds) + EAGER
    with python("-c", program, *BATCH, stderr=subprocess.PIPE) as batch:
        wait_for(lambda: rows_done() == 8)
        os.killpg(batch.pid, signal.Signals[stop])
        assert batch.communicate()[1].endswith("Go on with --resume.\ninterrupted\n")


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
            assert batch.returncode == {"SIGINT": 130, "SIGTERM": -signal.SIGTERM}[stop]
            assert err.endswith("Go on with --resume.\ninterrupted\n")
    assert workers or usable_cores() == 1
    wait_for(lambda: all(map(is_gone, workers)))
    assert Path("out.jsonl").read_text() == "old"

    status, out, _ = run(*BATCH, "--resume", "--json")
    assert (status, json.loads(out)["reused"], json.loads(out)["ok"]) == (0, 8, ROWS)
    assert_complete()
