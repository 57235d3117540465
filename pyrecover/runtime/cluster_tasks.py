"""Running tasks on a Dask cluster that others share, and whose workers come and go."""

import pickle
import secrets
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import Any

from pyrecover import __version__
from pyrecover.errors import MissingDependencyError, PyrecoverWarning, SolverError


def is_dask(executor: object) -> bool:
    """Whether this is a Dask client, or the executor that one hands out."""
    return any(kind.__module__.startswith("distributed.") for kind in type(executor).__mro__)


class Cluster(Executor):
    """An executor on a Dask client. Dask runs the tasks of a lost worker again elsewhere.

    A task travels as sealed bytes, which only a worker with this version of pyrecover opens. So
    the scheduler needs no pyrecover, and a worker is checked however late it joins.
    """

    def __init__(self, dask: Any) -> None:
        is_client = hasattr(dask, "get_executor")
        self._executor = dask.get_executor() if is_client else dask
        self._client = dask if is_client else dask._client
        self._version_here, self._open_and_run = _worker_functions()
        #: None until the cluster is first asked.
        self._has_workers: bool | None = None

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        import cloudpickle

        sealed = cloudpickle.dumps(partial(function, *args, **kwargs))
        # Dask merges equal tasks, even of different users, and a cancel by one hits all of them.
        unique = secrets.token_hex()
        remote = self._executor.submit(self._open_and_run, sealed, __version__, unique)
        local: Future[Any] = Future()
        local.add_done_callback(lambda _: remote.cancel())  # without effect once it has finished
        remote.add_done_callback(partial(_pass_on, local))
        return local

    def check_workers(self) -> None:
        """Refuse at once a cluster that has a worker on which every task would be refused."""
        versions = self._client.run(self._version_here, on_error="ignore")
        for worker, version in versions.items():
            if version != __version__:
                raise _wrong_version(worker, version)
        self._note_workers(len(versions))

    def warn_if_deserted(self) -> None:
        """Say so, once, whenever the run comes to wait for a worker."""
        if self._client.status == "running":
            with suppress(OSError):  # a lost scheduler cancels the tasks, which reports it
                self._note_workers(len(self._client.nthreads()))

    def _note_workers(self, count: int) -> None:
        if not count and self._has_workers is not False:
            state = "has lost all its workers" if self._has_workers else "has no workers yet"
            warnings.warn(
                f"The cluster at {self._client.scheduler.address} {state}. Waiting for one: start "
                "it with `dask worker`, or stop with Ctrl-C.",
                PyrecoverWarning,
                stacklevel=2,
            )
        self._has_workers = count > 0


def _worker_functions() -> tuple[Callable[[], str | None], Callable[..., Any]]:
    """These are nested, so that they travel by value and run where this module is missing."""

    def installed_version() -> str | None:
        try:
            import pyrecover

            pyrecover.solve  # noqa: B018 (loads the extensions, which may be missing)
            return pyrecover.__version__
        except (ImportError, AttributeError):
            return None

    def pyrecover_task(sealed: bytes, version: str, _: str) -> tuple[str, str | None, bytes | None]:
        import cloudpickle
        from distributed import get_worker

        found = installed_version()
        result = cloudpickle.dumps(cloudpickle.loads(sealed)()) if found == version else None
        return get_worker().address, found, result

    return installed_version, pyrecover_task


def _pass_on(local: Future[Any], remote: Future[Any]) -> None:
    with suppress(InvalidStateError):  # the caller has cancelled meanwhile
        if remote.cancelled():
            local.cancel()
            return
        try:
            local.set_result(_opened(remote))
        except BaseException as error:  # whatever it is, the caller must not wait for ever
            local.set_exception(error)


def _opened(remote: Future[Any]) -> Any:
    from distributed import KilledWorker

    try:
        worker, version, result = remote.result()
    except KilledWorker as error:
        raise SolverError(
            "The same task killed several Dask workers in turn. Give them more memory."
        ) from error
    if result is None:
        raise _wrong_version(worker, version)
    return pickle.loads(result)


def _wrong_version(worker: str, version: str | None) -> MissingDependencyError:
    found = f"has pyrecover {version}" if version else "cannot import pyrecover"
    return MissingDependencyError(
        f"The Dask worker at {worker} {found}. Install pyrecover {__version__} on every worker."
    )
