"""Work is spread without being lost, repeated, hoarded or left running."""

import os
import signal
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pyrecover import InputError
from pyrecover.errors import SolverError
from pyrecover.runtime import parallel
from pyrecover.runtime.parallel import local_pool, map_unordered


@pytest.mark.parametrize("count", [0, 1, 129, 20_001])
def test_each_item_comes_back_once_under_its_index(count):
    with ThreadPoolExecutor(3) as pool:
        results = sorted(map_unordered(str, range(count), pool))
    assert results == [(index, str(index)) for index in range(count)]


def test_finished_results_are_not_kept():
    with ThreadPoolExecutor(2) as pool:
        results = map_unordered(np.ones, [3] * 100, pool)
        seen = [weakref.ref(next(results)[1]) for _ in range(90)]
        assert sum(reference() is not None for reference in seen) <= 3


def test_closing_cancels_what_is_left():
    started = []
    with ThreadPoolExecutor(1) as pool:
        results = map_unordered(lambda n: started.append(time.sleep(0.01)), range(200), pool)
        next(results)
        results.close()
    assert len(started) < 200


def test_a_short_job_starts_no_process():
    assert {pid for _, pid in map_unordered(lambda _: os.getpid(), range(5))} == {os.getpid()}


def test_a_long_job_goes_to_single_threaded_workers_that_end_with_it(monkeypatch):
    monkeypatch.setenv("PATH", "")  # ending them must need no other program
    monkeypatch.setattr(parallel, "_SECONDS_WORTH_A_POOL", 0)
    monkeypatch.setattr(parallel, "_SECONDS_TO_ESTIMATE", 0)

    def whereabouts(_):
        return os.getpid(), os.environ.get("OPENBLAS_NUM_THREADS")

    results = dict(map_unordered(whereabouts, range(20), workers=2))
    assert sorted(results) == list(range(20))
    workers = {place for place in results.values() if place[0] != os.getpid()}
    assert len(workers) in (1, 2)
    for pid, threads in workers:
        assert threads == "1"
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_a_worker_that_dies_is_an_error_and_not_a_hang():
    with local_pool(1) as pool, pytest.raises(SolverError, match="workers stopped"):
        list(map_unordered(os._exit, [1], pool))


def test_workers_start_on_a_system_without_signal_masks(monkeypatch):
    monkeypatch.delattr(signal, "pthread_sigmask", raising=False)
    with parallel._interrupts_held(), ThreadPoolExecutor(1) as pool:
        assert list(map_unordered(abs, [-1], pool)) == [(0, 1)]


@pytest.mark.parametrize("executor", [4, "threads", ThreadPoolExecutor])
def test_what_is_not_an_executor(executor):
    with pytest.raises(InputError, match=r"concurrent\.futures\.Executor"):
        list(map_unordered(str, [1], executor))
