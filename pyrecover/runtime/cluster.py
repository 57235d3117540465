"""Connecting to a Dask cluster that is already running."""

import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from pyrecover import __version__
from pyrecover.errors import InputError, MissingDependencyError, PyrecoverWarning, SolverError

_SECONDS_TO_CONNECT = 3


@contextmanager
def cluster_executor(address: str | None) -> Iterator[Executor | None]:
    """Yields an executor on the Dask scheduler at `address`, or None if there is no address.

    Dask runs the tasks of a lost worker again elsewhere. The cluster is left running.
    """
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise MissingDependencyError(
            'A scheduler needs Dask. In the pyrecover source folder, run: pip install ".[dask]"'
        ) from None

    with _without_dask_tracebacks(), _connect(distributed, address) as client:
        _check_workers(client, address)
        try:
            # Keys made by hashing would be shared with other clients, which may cancel them.
            yield client.get_executor(pure=False)
        except distributed.KilledWorker as error:
            raise SolverError(
                "The same task killed several Dask workers in turn. Give them more memory."
            ) from error
        except Exception as error:
            if client.status == "running":
                raise
            raise SolverError(
                f"The connection to the Dask scheduler at {address} was lost. Start it again."
            ) from error


@contextmanager
def _without_dask_tracebacks() -> Iterator[None]:
    """The client logs each failed attempt to reconnect. One error says the same more clearly."""
    loggers = map(logging.getLogger, ("distributed.client", "distributed.batched"))
    levels = {logger: logger.level for logger in loggers}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _connect(distributed: Any, address: str) -> Any:
    remedy = "Give the address that `dask scheduler` printed, as in tcp://127.0.0.1:8786."
    if not address.strip():
        raise InputError(f"The scheduler's address is empty. {remedy}")
    try:
        return distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except OSError:
        raise InputError(
            f"No Dask scheduler answered at {address} within {_SECONDS_TO_CONNECT} seconds. "
            f"Check that it is running. {remedy}"
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot use the scheduler address {address!r}: {error}. {remedy}"
        ) from None


def _check_workers(client: Any, address: str) -> None:
    # Nested, so that it travels by value and runs on a worker that lacks this module.
    def installed_version() -> str | None:
        try:
            import pyrecover
        except ImportError:
            return None
        return pyrecover.__version__

    versions = client.run(installed_version, on_error="ignore")
    if not versions:
        warnings.warn(
            f"The cluster at {address} has no workers yet. Waiting for one: dask worker {address}",
            PyrecoverWarning,
            stacklevel=4,
        )
    for worker, version in versions.items():
        if version != __version__:
            found = f"has pyrecover {version}" if version else "cannot import pyrecover"
            raise MissingDependencyError(
                f"The Dask worker at {worker} {found}. Install pyrecover {__version__} on every "
                "worker."
            )
