"""Running one function over many items: here, on the local cores or on any executor."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from itertools import islice
from multiprocessing import resource_tracker
from queue import Empty, SimpleQueue
from typing import TypeAlias, TypeVar

from pyrecover.errors import InputError, SolverError
from pyrecover.runtime.cluster_tasks import Cluster, is_dask
from pyrecover.runtime.machine import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")
#: The chunks that are submitted and not yet collected, with the index of the first item of each.
Pending: TypeAlias = dict[Future[list[Result]], int]

# Starting processes costs about half a second, so shorter jobs stay in this one.
_SECONDS_WORTH_A_POOL = 1.5
# The work that is timed here before the length of the rest is judged from it.
_SECONDS_TO_ESTIMATE = 0.05
# The first item also pays for lazy imports, which say nothing of the others.
_SECONDS_OF_IMPORTS = 1.0

# A chunk is large enough to hide the cost of a task, and small enough to share the work evenly.
_FEWEST_CHUNKS, _LARGEST_CHUNK = 128, 16
# Enough to keep a large cluster busy, without holding a whole catalogue's tasks in memory.
_CHUNKS_IN_FLIGHT = 1024

# How often a process that waits checks that what it waits for is still there.
_SECONDS_BETWEEN_LOOKS = 0.5
# The thread that feeds a pool ends at once, unless it is stuck writing to workers that are gone.
_SECONDS_FOR_FEEDER = 1.0

_ONE_THREAD_EACH = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
# Loky restarts a worker that has grown by 300 MB, and warns of a leak. One large product does that.
_ROOM_TO_GROW = {"LOKY_MAX_MEMORY_LEAK_SIZE": "4e9"}


def map_unordered(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    executor: Executor | None = None,
    workers: int | None = None,
) -> Generator[tuple[int, Result], None, None]:
    """Yields (index, result) as the items finish, and keeps no result after that.

    Without an executor, up to `workers` local processes are used, one a core by default.
    Closing the generator cancels what is left.
    """
    if executor is None:
        yield from _map_locally(function, items, workers or usable_cores())
    elif callable(getattr(executor, "submit", None)) and not isinstance(executor, type):
        standard = Cluster(executor) if is_dask(executor) else executor
        pending: Pending[Result] = {}
        try:
            yield from _map_on(standard, function, items, 0, pending)
        finally:
            for future in pending:
                future.cancel()
    else:
        raise InputError(
            f"executor is {executor!r}. Give a concurrent.futures.Executor, such as "
            "ProcessPoolExecutor(), or None for the local cores."
        )


def _map_locally(
    function: Callable[[Item], Result], items: Sequence[Item], workers: int
) -> Iterator[tuple[int, Result]]:
    # A worker of someone else's pool already has its share of the cores.
    may_spread = workers > 1 and multiprocessing.parent_process() is None
    spent = 0.0
    for index, item in enumerate(items):
        left = len(items) - index
        is_long = spent > _SECONDS_TO_ESTIMATE and spent / index * left > _SECONDS_WORTH_A_POOL
        if may_spread and is_long and left > 1:
            with local_pool(min(workers, left)) as pool:
                # Killing the workers ends what is pending. Cancelling it first would upset loky.
                yield from _map_on(pool, function, items, index, pending={})
            return
        start = time.perf_counter()
        result = function(item)
        spent += max(time.perf_counter() - start - (0 if index else _SECONDS_OF_IMPORTS), 0)
        yield index, result


@contextmanager
def local_pool(workers: int) -> Iterator[Executor]:
    """Single-threaded worker processes that end with the block, or with this process."""
    # Unlike the standard pool, loky's needs neither a fork nor a __main__ guard in the caller.
    from loky import ProcessPoolExecutor

    earlier_threads = set(threading.enumerate())
    pool = ProcessPoolExecutor(
        workers, env=_ONE_THREAD_EACH | _ROOM_TO_GROW, initializer=_serve, initargs=(os.getpid(),)
    )
    try:
        with _interrupts_held():
            pool.submit(int)  # starts the workers
        yield pool
    finally:
        pool.shutdown(kill_workers=True)  # needs psutil, or else pgrep on the PATH
        # Loky does not wait for the thread that feeds the workers. That thread frees the pool's
        # semaphores as it ends, and a process that ends meanwhile would be warned of a leak.
        for thread in set(threading.enumerate()) - earlier_threads:
            if thread.name == "QueueFeederThread":
                thread.join(_SECONDS_FOR_FEEDER)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started in this block does not see Ctrl-C, even while it is still importing."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # now, because starting it lifts the block
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()


def _map_on(
    executor: Executor,
    function: Callable[[Item], Result],
    items: Sequence[Item],
    first: int,
    pending: Pending[Result],
) -> Iterator[tuple[int, Result]]:
    size = min(max((len(items) - first) // _FEWEST_CHUNKS, 1), _LARGEST_CHUNK)
    starts = iter(range(first, len(items), size))
    finished: SimpleQueue[Future[list[Result]]] = SimpleQueue()
    try:
        while True:
            for start in islice(starts, _CHUNKS_IN_FLIGHT - len(pending)):
                future = executor.submit(_run_chunk, function, items[start : start + size])
                pending[future] = start
                future.add_done_callback(finished.put)
                if not finished.empty():
                    break
            if not pending:
                return
            future = _next_finished(finished, executor)
            yield from enumerate(future.result(), pending.pop(future))
    except (BrokenExecutor, CancelledError) as error:
        raise SolverError(
            "The workers stopped before the work was done. One may have been killed or run out "
            "of memory, or the cluster may have shut down."
        ) from error


def _next_finished(finished: SimpleQueue[Future[Result]], executor: Executor) -> Future[Result]:
    while True:
        try:
            # On Windows, a wait without a timeout is also deaf to Ctrl-C.
            return finished.get(timeout=_SECONDS_BETWEEN_LOOKS)
        except Empty:
            if isinstance(executor, Cluster):
                executor.warn_if_deserted()


def _run_chunk(function: Callable[[Item], Result], chunk: Sequence[Item]) -> list[Result]:
    return [function(item) for item in chunk]
