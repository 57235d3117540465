"""Batches in real processes: interrupted, killed, and on a Dask cluster that loses a worker."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from pyrecover import InputError, Params, solve_many
from pyrecover.errors import MissingDependencyError
from pyrecover.runtime.cluster import cluster_executor
from pyrecover.runtime.machine import usable_cores

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

ROWS = 100
BATCH = ("batch", "in.csv", "--example", "--no-simple-rule", "-o", "out.jsonl")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
# The command, but with worker processes however quick the rows are.
EAGER = (
    "import sys; from pyrecover.analysis.workers import parallel\n"
    "from pyrecover.cli.app import main\n"
    "parallel._SECONDS_WORTH_A_POOL = parallel._SECONDS_TO_ESTIMATE = 0; sys.exit(main())"
)


@pytest.fixture(autouse=True)
def _table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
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
    give_up = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < give_up, "waited in vain"
        time.sleep(0.005)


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
    assert [row["profit"] for row in rows] == pytest.approx(profits, rel=1e-12)
    assert rows[0]["profit"] == pytest.approx(1991.36525029, rel=1e-8)
    assert not Path("out.jsonl.resume").exists()


@pytest.mark.parametrize("stop", ["Ctrl-C", "kill"])
def test_a_stopped_run_leaves_no_worker_and_resumes(run, stop):
    Path("out.jsonl").write_text("old")
    with python("-c", EAGER, *BATCH, stderr=subprocess.PIPE) as batch:
        wait_for(lambda: rows_done() >= 8)
        workers = psutil.Process(batch.pid).children()
        if stop == "Ctrl-C":
            os.killpg(batch.pid, signal.SIGINT)  # a terminal signals the whole group
            _, err = batch.communicate()
            assert batch.returncode == 130
            assert "Go on with --resume." in err
            assert "Traceback" not in err
    assert workers or usable_cores() == 1
    wait_for(lambda: all(map(is_gone, workers)))
    assert Path("out.jsonl").read_text() == "old"

    done = rows_done()
    status, out, _ = run(*BATCH, "--resume", "--json")
    assert (status, json.loads(out)["reused"]) == (0, done)
    assert done < ROWS
    assert_complete()


@pytest.fixture
def scheduler():
    pytest.importorskip("distributed")
    card = Path("scheduler.json")
    with python(
        "-m", "dask", "scheduler", *LOOPBACK, "--port=0", f"--scheduler-file={card}"
    ) as dask:
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        dask.address = json.loads(card.read_text())["address"]
        yield dask


def worker(scheduler, name):
    flags = ("--no-nanny", "--nthreads=1", f"--name={name}", "--local-directory=.")
    return python("-m", "dask", "worker", scheduler.address, *LOOPBACK, *flags)


def test_a_cluster_that_loses_a_worker_loses_no_row_and_a_stale_worker_is_refused(scheduler):
    from distributed import Client

    def doomed_has_work(dask_scheduler):
        return any(w.name == "doomed" and w.processing for w in dask_scheduler.workers.values())

    with (
        worker(scheduler, "doomed") as doomed,
        worker(scheduler, "survivor"),
        Client(scheduler.address, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=60)
        with python("-m", "pyrecover", *BATCH, "--scheduler", scheduler.address) as batch:
            wait_for(lambda: rows_done() >= 10)
            doomed.send_signal(signal.SIGSTOP)
            assert client.run_on_scheduler(doomed_has_work)
            doomed.kill()
            assert batch.wait(60) == 0
        [solution] = solve_many([Params.example()], executor=client)
        client.run(lambda: setattr(sys.modules["pyrecover"], "__version__", "0.0"))
        with (
            pytest.raises(MissingDependencyError, match=r"has pyrecover 0\.0\."),
            cluster_executor(scheduler.address),
        ):
            pass
    assert solution.profit == pytest.approx(1991.36525029, rel=1e-8)
    assert_complete()


def test_a_run_waits_for_workers_but_not_for_a_dead_scheduler(scheduler):
    arguments = ("-m", "pyrecover", *BATCH, "--scheduler", scheduler.address)
    with python(*arguments, stderr=subprocess.PIPE) as batch:
        assert "no workers yet" in batch.stderr.readline()
        scheduler.kill()
        _, err = batch.communicate(timeout=60)
    assert batch.returncode == 1
    assert "error: The connection to the Dask scheduler" in err
    assert "Traceback" not in err


def test_a_scheduler_that_does_not_answer(run):
    pytest.importorskip("distributed")
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        status, _, err = run(*BATCH, "--scheduler", address)
    assert status == 2
    assert f"No Dask scheduler answered at {address}" in err
    assert os.listdir() == ["in.csv"]


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1:port", "dask://127.0.0.1:0"])
def test_a_malformed_address(address):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="address"), cluster_executor(address):
        pass


def test_without_dask_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with (
        pytest.raises(MissingDependencyError, match=r'pip install "\.\[dask\]"'),
        cluster_executor("tcp://127.0.0.1:0"),
    ):
        pass
