"""Running one function over many items: in this process, on the local cores or on any executor.

Items travel in chunks. When a worker dies, nobody knows which of the chunks under way killed it.
So their items are set aside, and are run one at a time at the end. Only an item that kills its
worker again is given up.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from importlib import import_module
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from pyrecover.errors import InputError, SolverError
from pyrecover.runtime.cluster import Cluster, is_dask
from pyrecover.runtime.machine import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

# Starting processes takes about half a second, so shorter jobs stay in this process.
_SECONDS_WORTH_A_POOL = 1.2
# A catalogue of this many products takes at least that long.
_ITEMS_WORTH_A_POOL = 20
# The length of a job is estimated once its items have taken this long.
_SECONDS_TO_ESTIMATE = 0.05
# The first item also pays for imports, which say nothing about the other items.
_SECONDS_OF_IMPORTS = 0.5

# A chunk is large enough to hide the cost of a task, and small enough to share the work evenly.
_FEWEST_CHUNKS, _LARGEST_CHUNK = 128, 16
# Enough to keep a large cluster busy, without holding a whole catalogue's tasks in memory.
_CHUNKS_IN_FLIGHT = 1024
# How often a waiting process checks that what it waits for is still there.
_SECONDS_BETWEEN_CHECKS = 0.5

_WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    # By default, loky reports a leak when a worker grows by 300 MB, as one large product makes it.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "4e9",
}


def map_unordered(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    executor: Executor | None = None,
    workers: int | None = None,
    *,
    on_lost: Callable[[Item], Result] | None = None,
) -> Generator[tuple[int, Result], None, None]:
    """Yield (index, result) as the items finish. Closing the generator cancels what is left.

    Without an executor, up to `workers` local processes are used, one a core by default.
    `on_lost` gives the result of an item that kills its worker. Without it, that is an error.
    """
    if executor is not None:
        if isinstance(executor, type) or not hasattr(executor, "submit"):
            raise InputError(
                f"executor is {executor!r}. Give a concurrent.futures.Executor, such as "
                "ProcessPoolExecutor(), or None for the local cores."
            )
        executor = Cluster(executor) if is_dask(executor) else executor
        yield from _map_on(executor, function, items, 0, on_lost)
        return

    workers = workers or usable_cores()
    spent = 0.0
    for index, item in enumerate(items):
        left = len(items) - index
        is_long = spent > _SECONDS_TO_ESTIMATE and spent / index * left > _SECONDS_WORTH_A_POOL
        if is_long and left > 1 and _may_spread(workers):
            with LocalPool(min(workers, left)) as pool:
                yield from _map_on(pool, function, items, index, on_lost)
            return
        start = time.perf_counter()
        result = function(item)
        spent += max(time.perf_counter() - start - (0 if index else _SECONDS_OF_IMPORTS), 0)
        yield index, result


@contextmanager
def early_pool(count: int, module: str) -> Iterator[Executor | None]:
    """Yield a pool for `count` items, or None if they may be too few to need one.

    Its workers import `module` at once, while the caller is still reading its inputs.
    """
    if count < _ITEMS_WORTH_A_POOL or not _may_spread(usable_cores()):
        yield None
        return
    with LocalPool(min(usable_cores(), count)) as pool:
        for _ in range(pool.workers):
            pool.submit(_preload, module)
        yield pool


def _preload(module: str) -> None:
    import_module(module)


def _may_spread(workers: int) -> bool:
    """A worker of someone else's pool already has its share of the cores."""
    return workers > 1 and multiprocessing.parent_process() is None


class LocalPool(Executor):
    """Single-threaded worker processes, which are started afresh when one of them has died.

    Unlike the standard pool, loky's needs neither a fork nor a __main__ guard in the caller.
    """

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._start()

    def _start(self) -> None:
        from loky import ProcessPoolExecutor

        self._pool = ProcessPoolExecutor(
            self.workers, env=_WORKER_ENVIRONMENT, initializer=_serve, initargs=(os.getpid(),)
        )

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        try:
            return self._pool.submit(function, *args, **kwargs)
        except BrokenExecutor:
            self._start()
            return self._pool.submit(function, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pool.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent process, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_SECONDS_BETWEEN_CHECKS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # Elsewhere, an orphan keeps the number of its parent.
        threading.Thread(target=watch, daemon=True).start()


def _map_on(
    executor: Executor,
    function: Callable[[Item], Result],
    items: Sequence[Item],
    first: int,
    on_lost: Callable[[Item], Result] | None,
) -> Iterator[tuple[int, Result]]:
    """Yield the results from the index `first` on."""

    def run(chunks: Iterable[range], limit: int, lost: list[int]) -> Iterator[tuple[int, Result]]:
        waiting = iter(chunks)
        pending: dict[Future[list[Result]], range] = {}
        finished: SimpleQueue[Future[list[Result]]] = SimpleQueue()
        try:
            while True:
                for chunk in islice(waiting, limit - len(pending)):
                    future = executor.submit(_run_chunk, function, [items[i] for i in chunk])
                    pending[future] = chunk
                    future.add_done_callback(finished.put)
                if not pending:
                    return
                future = _next_finished(finished, executor)
                chunk = pending.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    lost.extend(chunk)
                else:
                    yield from zip(chunk, future.result(), strict=True)
        except (BrokenExecutor, CancelledError) as error:
            raise SolverError("The workers stopped before the work was done.") from error
        finally:
            # The shutdown of our own pool ends its tasks, and loky objects to cancelled ones.
            for future in () if isinstance(executor, LocalPool) else pending:
                future.cancel()

    indices = range(first, len(items))
    size = min(max(len(indices) // _FEWEST_CHUNKS, 1), _LARGEST_CHUNK)
    in_flight = 3 * executor.workers if isinstance(executor, LocalPool) else _CHUNKS_IN_FLIGHT
    suspects: list[int] = []
    culprits: list[int] = []
    yield from run(
        (indices[i : i + size] for i in range(0, len(indices), size)), in_flight, suspects
    )
    yield from run((range(index, index + 1) for index in suspects), 1, culprits)
    for index in culprits:
        if on_lost is None:
            raise SolverError(
                f"The workers stopped twice on product {index + 1:,}. It may need more memory."
            )
        yield index, on_lost(items[index])


def _next_finished(finished: SimpleQueue[Future[Result]], executor: Executor) -> Future[Result]:
    while True:
        try:
            return finished.get(timeout=_SECONDS_BETWEEN_CHECKS)
        except Empty:
            if isinstance(executor, Cluster):
                executor.check_workers()


def _run_chunk(function: Callable[[Item], Result], chunk: Sequence[Item]) -> list[Result]:
    return [function(item) for item in chunk]
