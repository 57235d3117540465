"""Batches on a Dask cluster of real processes, all on loopback and started here."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import psutil
import pytest

from pyrecover import InputError, MissingDependencyError, Params, solve_many
from pyrecover.runtime.cluster import Cluster, cluster_executor
from pyrecover.runtime.parallel import map_unordered
from tests.catalogue.processes import BATCH, assert_complete, python, wait_for, write_table

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

GUIDE = (Path(__file__).parents[2] / "docs/batch.md").read_text("utf-8")
WITHOUT_PYRECOVER = "import sys\nsys.modules['pyrecover'] = None"
ANOTHER_VERSION = "import pyrecover\npyrecover.__version__ = '0.0'"
STALLED = "import cloudpickle, time\ncloudpickle.loads = lambda task: time.sleep(90)"
# Each client closes while results are still arriving, as after an error or Ctrl-C. Whether a
# callback thread then hangs the exit is a matter of chance, so there must be none.
ABANDONING = """
import sys, threading
from pyrecover.runtime.cluster import cluster_executor
from pyrecover.runtime.parallel import map_unordered

for _ in range(3):
    with cluster_executor(sys.argv[1]) as cluster:
        next(map_unordered(abs, range(200), cluster))
assert not any("Callback" in thread.name for thread in threading.enumerate())
"""


def loopback_flags(command):
    """The addresses that the guide gives `dask command`, so that these tests try them."""
    [line] = re.findall(rf"^dask {command} .*", GUIDE, re.MULTILINE)
    flags = re.findall(r"--(?:host|dashboard-address) \S+|--no-dashboard", line)
    assert flags == ["--host 127.0.0.1", "--no-dashboard", "--dashboard-address 127.0.0.1:0"]
    return " ".join(flags).split()


def listening(process):
    sockets = psutil.Process(process.pid).net_connections("tcp")
    return {s.laddr for s in sockets if s.status == psutil.CONN_LISTEN}


@pytest.fixture(autouse=True)
def _table(scratch_folder):
    write_table()


@contextmanager
def started_scheduler(folder):
    """It cannot import pyrecover, and must not need to."""
    card = folder / "scheduler.json"
    flags = ("--port=0", f"--scheduler-file={card}", "--preload", WITHOUT_PYRECOVER)
    with python("-m", "dask", "scheduler", *loopback_flags("scheduler"), *flags) as dask:
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        dask.address = json.loads(card.read_text())["address"]
        yield dask


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    with started_scheduler(tmp_path_factory.mktemp("dask")) as dask:
        yield dask


@pytest.fixture
def client(scheduler):
    with distributed.Client(scheduler.address, set_as_default=False) as connected:
        wait_for(lambda: not connected.nthreads())  # those of the last test
        yield connected


def worker(scheduler, *flags):
    flags = (*loopback_flags("worker"), "--no-nanny", "--nthreads=1", "--local-directory=.", *flags)
    return python("-m", "dask", "worker", scheduler.address, *flags)


def batch_on(scheduler):
    arguments = ("-m", "pyrecover", *BATCH, "--scheduler", scheduler.address)
    return python(*arguments, stderr=subprocess.PIPE)


def read_until(process, words):
    assert any(words in line for line in process.stderr), f"never said {words!r}"


def tasks_on(client):
    return client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))


def test_a_run_that_loses_every_worker_says_so_and_loses_no_row(scheduler, client):
    with worker(scheduler, "--preload", STALLED) as doomed:
        client.wait_for_workers(1, timeout=90)
        assert {address.ip for address in listening(doomed) | listening(scheduler)} == {"127.0.0.1"}
        with batch_on(scheduler) as batch:
            wait_for(lambda: any(client.processing().values()))
            doomed.send_signal(signal.SIGKILL)
            read_until(batch, "no workers")
            with worker(scheduler):
                assert batch.wait(90) == 0
                [solution] = solve_many([Params.example()], executor=client)
                products = [Params.example().replace(manufacturing_rate=2)]
                with pytest.raises(InputError, match="No average profit"):
                    solve_many(products, executor=client, criterion="average")
    assert solution.profit == pytest.approx(1991.36525029, rel=1e-8)
    assert_complete()


@pytest.mark.parametrize("preload", [ANOTHER_VERSION, WITHOUT_PYRECOVER], ids=["another", "none"])
def test_a_worker_without_this_version_is_refused_whenever_it_joins(scheduler, client, preload):
    with batch_on(scheduler) as batch:
        read_until(batch, "no workers")
        with worker(scheduler, "--preload", preload):
            _, err = batch.communicate(timeout=90)
        assert batch.returncode == 2
    assert "worker lacks pyrecover" in err
    assert "Traceback" not in err
    assert not Path("out.jsonl").exists()


def test_a_program_exits_however_many_tasks_it_abandons(scheduler, client):
    with worker(scheduler), python("-c", ABANDONING, scheduler.address) as program:
        assert program.wait(90) == 0


def test_a_frozen_worker_neither_hangs_the_start_nor_keeps_its_rows(scheduler, client):
    with worker(scheduler) as frozen, worker(scheduler):
        client.wait_for_workers(2, timeout=90)
        frozen.send_signal(signal.SIGSTOP)
        with batch_on(scheduler) as batch:
            assert batch.wait(90) == 0
    assert_complete()


@pytest.mark.filterwarnings("ignore:The cluster has")
def test_one_users_cancel_spares_anothers_run_of_the_same_work(scheduler, client):
    with distributed.Client(scheduler.address, set_as_default=False) as other:
        wait_for(lambda: tasks_on(client) == 0)
        mine, theirs = (Cluster(c.get_executor()).submit(abs, -7) for c in (client, other))
        wait_for(lambda: tasks_on(client) == 2)
        theirs.cancel()
        wait_for(lambda: tasks_on(client) == 1)
        with worker(scheduler), closing(map_unordered(abs, [-1], other.get_executor())) as results:
            assert (mine.result(90), list(results)) == (7, [(0, 1)])


def test_the_dashboards_port_is_refused(scheduler, client, run):
    port = client.scheduler_info()["services"]["dashboard"]
    status, _, err = run(*BATCH, "--scheduler", f"tcp://127.0.0.1:{port}")
    assert status == 2
    assert "the address that `dask scheduler` printed" in err
    assert "Traceback" not in err


def test_a_run_does_not_wait_for_a_dead_scheduler(tmp_path):
    with started_scheduler(tmp_path) as scheduler, batch_on(scheduler) as batch:
        read_until(batch, "no workers")
        scheduler.kill()
        _, err = batch.communicate(timeout=90)
        assert batch.returncode == 1
    assert "error: The connection to the Dask scheduler" in err
    assert "Traceback" not in err


def test_a_scheduler_that_does_not_answer(run):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        status, _, err = run(*BATCH, "--scheduler", address)
    assert status == 2
    assert f"No Dask scheduler answered at {address!r}" in err
    assert sorted(os.listdir()) == ["examples", "in.csv"]


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:port", "dask://127.0.0.1:0"])
def test_a_malformed_address(address):
    with pytest.raises(InputError, match="address"), cluster_executor(address):
        pass


def test_without_dask_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with (
        pytest.raises(MissingDependencyError, match=r'pip install "\.\[dask\]"'),
        cluster_executor("tcp://127.0.0.1:0"),
    ):
        pass
