"""Work is spread without being lost, repeated, hoarded or left running."""

import os
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pyrecover import InputError
from pyrecover.errors import SolverError
from pyrecover.runtime.parallel import LocalPool, early_pool, map_unordered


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


def test_a_long_job_goes_to_single_threaded_workers_that_end_with_it():
    here = os.getpid()

    def whereabouts(_):
        time.sleep(0.1 * (os.getpid() == here))
        return os.getpid(), os.environ.get("OPENBLAS_NUM_THREADS")

    results = dict(map_unordered(whereabouts, range(40), workers=2))
    assert sorted(results) == list(range(40))
    workers = {place for place in results.values() if place[0] != here}
    assert len(workers) in (1, 2)
    for pid, threads in workers:
        assert threads == "1"
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_an_item_that_kills_its_worker_fails_alone():
    here = os.getpid()

    def work(item):
        time.sleep(0.1 * (os.getpid() == here))
        return os._exit(1) if item == 150 else item

    results = sorted(map_unordered(work, range(300), workers=2, on_lost=lambda item: -item))
    assert results == [(n, -n if n == 150 else n) for n in range(300)]


def test_the_items_of_a_worker_that_is_lost_once_are_redone(tmp_path):
    def work(item):
        if item == 3 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return item

    with LocalPool(2) as pool:
        assert sorted(map_unordered(work, range(9), pool)) == [(n, n) for n in range(9)]


def test_without_a_stand_in_such_an_item_is_an_error_and_not_a_hang():
    with LocalPool(1) as pool, pytest.raises(SolverError, match="workers stopped"):
        list(map_unordered(os._exit, [1], pool))


@pytest.mark.parametrize("executor", [4, "threads", ThreadPoolExecutor])
def test_what_is_not_an_executor(executor):
    with pytest.raises(InputError, match=r"concurrent\.futures\.Executor"):
        list(map_unordered(str, [1], executor))


def test_a_pool_starts_early_only_for_many_items():
    with early_pool(3, "json") as pool:
        assert pool is None
    with early_pool(50, "json") as pool:
        assert sorted(map_unordered(abs, range(50), pool)) == [(n, n) for n in range(50)]
