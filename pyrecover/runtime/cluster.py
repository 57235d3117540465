"""Running tasks on a Dask cluster that others share, and whose workers come and go."""

import logging
import pickle
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from pyrecover import __version__
from pyrecover.errors import InputError, MissingDependencyError, PyrecoverWarning, SolverError

_SECONDS_TO_CONNECT = 3
# A worker counts as frozen when its last heartbeat is this much older than another worker's.
_SECONDS_OF_SILENCE = 10


def is_dask(executor: object) -> bool:
    """Whether this is a Dask client, or the executor that one hands out."""
    return any(kind.__module__.startswith("distributed.") for kind in type(executor).__mro__)


class Cluster(Executor):
    """An executor on a Dask client. A task whose worker is lost raises `BrokenExecutor`.

    A task travels as bytes, which only a worker with this version of pyrecover unpickles. So the
    scheduler needs no pyrecover, and a worker is checked however late it joins.
    """

    def __init__(self, dask: Any) -> None:
        self._client = getattr(dask, "_client", dask)
        #: The caller's futures, by the key of their Dask task.
        self._running: dict[str, Future[Any]] = {}
        #: The workers to prefer while others are frozen.
        self._responsive: list[str] | None = None
        self._has_warned = False

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        import cloudpickle

        # This is nested so that it travels by value, and runs where this module is missing.
        def pyrecover_task(task: bytes, version: str) -> bytes | None:
            import cloudpickle

            try:
                import pyrecover
            except ImportError:
                return None
            if pyrecover.__version__ != version:
                return None
            return bytes(cloudpickle.dumps(cloudpickle.loads(task)()))

        remote = self._client.submit(
            pyrecover_task,
            cloudpickle.dumps(partial(function, *args, **kwargs)),
            __version__,
            pure=False,  # Dask merges equal pure tasks, so one user's cancel would hit another's.
            workers=self._responsive,
            allow_other_workers=bool(self._responsive),
        )
        local = self._running[remote.key] = Future()
        local.add_done_callback(lambda _: self._forget(remote))
        self._client.loop.add_callback(_pass_on, local, remote)
        return local

    def _forget(self, remote: Any) -> None:
        del self._running[remote.key]
        remote.release()

    def check_workers(self) -> None:
        """Give up the tasks of frozen workers, and warn once if there is no worker at all."""
        identities = self._client.sync(self._client.scheduler.identity, n_workers=-1)
        seen = {address: worker["last_seen"] for address, worker in identities["workers"].items()}
        if not seen and not self._has_warned:
            message = "The cluster has no workers. Start one with `dask worker`, or press Ctrl-C."
            warnings.warn(message, PyrecoverWarning, stacklevel=2)
        self._has_warned = not seen
        frozen = [name for name in seen if seen[name] < max(seen.values()) - _SECONDS_OF_SILENCE]
        self._responsive = [name for name in seen if name not in frozen] if frozen else None
        for keys in self._client.processing(frozen).values() if frozen else ():
            for key in keys:
                with suppress(KeyError, InvalidStateError):  # It is not ours, or has just ended.
                    self._running[key].set_exception(BrokenExecutor())


async def _pass_on(local: Future[Any], remote: Any) -> None:
    """Give the caller's future the outcome of Dask's, unless the caller has moved on.

    This runs on the client's event loop, and ends with it. A thread that asked for the result
    while the client was closing would wait for ever, and keep the process from exiting.
    """
    from distributed import KilledWorker

    with suppress(InvalidStateError):
        try:
            result = await remote
            if result is None:
                raise MissingDependencyError(
                    f"A Dask worker lacks pyrecover {__version__}. Install it on every worker."
                )
            local.set_result(pickle.loads(result))
        except BaseException as error:  # Whatever it is, the caller must not wait for ever.
            local.set_exception(BrokenExecutor() if isinstance(error, KilledWorker) else error)


@contextmanager
def cluster_executor(address: str | None) -> Iterator[Executor | None]:
    """Yield an executor on the Dask scheduler at `address`, or None if there is no address."""
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise MissingDependencyError(
            'A scheduler needs Dask. In the pyrecover source folder, run: pip install ".[dask]"'
        ) from None

    # Dask logs a traceback for each attempt to reconnect. One error says the same more clearly.
    logging.disable(logging.CRITICAL)
    try:
        with _connect(distributed, address) as client:
            try:
                yield Cluster(client)
            except Exception as error:
                if client.status == "running" and not isinstance(
                    error, distributed.comm.CommClosedError
                ):
                    raise
                raise SolverError(
                    f"The connection to the Dask scheduler at {address} was lost."
                ) from error
    finally:
        logging.disable(logging.NOTSET)


def _connect(distributed: Any, address: str) -> Any:
    import asyncio

    async def greet() -> None:
        security = distributed.Security().get_connection_args("client")
        async with distributed.rpc(address, connection_args=security) as server:
            await server.ncores()

    # A client would wait for ever on a port that accepts and stays silent, as the dashboard's does.
    try:
        asyncio.run(asyncio.wait_for(greet(), _SECONDS_TO_CONNECT))
        return distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except Exception as error:  # Another kind of server can fail in any way.
        raise InputError(
            f"No Dask scheduler answered at {address!r} within {_SECONDS_TO_CONNECT} seconds. Give "
            "the address that `dask scheduler` printed, as in tcp://127.0.0.1:8786."
        ) from error
