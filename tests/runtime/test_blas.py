"""The limit on BLAS is shared by threads, and a forked child inherits none of their locks."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info

from pyrecover import TotalCap, evaluate
from pyrecover.model.problem import Problem
from pyrecover.runtime import blas

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
    pytest.mark.filterwarnings("ignore:.*fork:RuntimeWarning"),
]


def holds_in_a_child(check):
    if not (child := os.fork()):
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(30)  # ends a child that hangs
        try:
            os._exit(0 if check() else 1)
        finally:
            os._exit(2)
    return os.waitpid(child, 0)[1] == 0


def blas_threads():
    return {
        library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
    }


@pytest.fixture
def _two_blas_threads():
    limit = blas._libraries().limit(limits=2)
    blas._hand_over()
    yield
    limit.restore_original_limits()
    blas._hand_over()


@pytest.mark.usefixtures("_two_blas_threads")
def test_the_last_caller_lifts_a_limit_that_another_thread_set():
    first = blas.one_blas_thread()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(first.__enter__).result()
        with blas.one_blas_thread():
            pool.submit(first.__exit__, None, None, None).result()
            assert blas_threads() == {1}
        assert blas_threads() == {2}


def test_a_fork_while_the_limit_is_being_set(example):
    expected, inside = evaluate(example, TotalCap(12)).profit, threading.Event()

    def hold_the_lock():
        with blas._lock:
            inside.set()
            threading.Event().wait(0.2)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(hold_the_lock)
        inside.wait()
        assert holds_in_a_child(lambda: evaluate(example, TotalCap(12)).profit == expected)


@pytest.mark.usefixtures("_two_blas_threads")
def test_a_child_is_free_of_another_threads_limit_and_properties(example):
    inside, done = threading.Event(), threading.Event()

    class Slow:
        @property
        def alpha(self):
            with blas.one_blas_thread():
                inside.set()
                done.wait()

    with ThreadPoolExecutor(1) as pool:
        pool.submit(Problem, Slow())  # stops inside the cached property Problem.alpha
        try:
            assert inside.wait(30)
            assert blas_threads() == {1}
            assert holds_in_a_child(lambda: Problem(example).alpha > 0 and blas_threads() == {2})
        finally:
            done.set()
