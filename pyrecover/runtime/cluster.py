"""Connecting to a Dask scheduler that is already running."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from pyrecover.errors import InputError, MissingDependencyError, SolverError
from pyrecover.runtime.cluster_tasks import Cluster

_SECONDS_TO_CONNECT = 3
_REMEDY = "Give the address that `dask scheduler` printed, as in tcp://127.0.0.1:8786."


@contextmanager
def cluster_executor(address: str | None) -> Iterator[Executor | None]:
    """Yields an executor on the Dask scheduler at `address`, or None if there is no address.

    The cluster is left running.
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
        try:
            cluster = Cluster(client)
            cluster.check_workers()
            yield cluster
        except Exception as error:
            if client.status == "running" and not isinstance(
                error, distributed.comm.CommClosedError
            ):
                raise
            raise SolverError(
                f"The connection to the Dask scheduler at {address} was lost. Start it again."
            ) from error


@contextmanager
def _without_dask_tracebacks() -> Iterator[None]:
    """The client logs each failed attempt to reconnect. One error says the same more clearly.

    Its event loop also logs a task that ends just after the run has cancelled it.
    """
    names = (
        "distributed.client",
        "distributed.batched",
        "distributed.protocol.core",
        "tornado.application",
    )
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _connect(distributed: Any, address: str) -> Any:
    import asyncio

    if not address.strip():
        raise InputError(f"The scheduler's address is empty. {_REMEDY}")
    try:
        distributed.comm.get_address_host_port(address)
    except (ValueError, TypeError, NotImplementedError) as error:
        raise InputError(
            f"Cannot use the scheduler address {address!r}: {error}. {_REMEDY}"
        ) from None
    # A client waits for ever on a port that accepts and then stays silent, as the dashboard's
    # does. So the first greeting is ours, with a limit on the whole of it.
    try:
        kind = asyncio.run(asyncio.wait_for(_greet(distributed, address), _SECONDS_TO_CONNECT))
        if kind != "Worker":
            return distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except OSError:  # a timeout is one too
        raise InputError(
            f"No Dask scheduler answered at {address} within {_SECONDS_TO_CONNECT} seconds. Check "
            f"that it is running, and that this is not its dashboard's port. {_REMEDY}"
        ) from None
    except Exception as error:  # what another kind of server says can fail in any way
        raise InputError(f"Cannot use the scheduler address {address!r}. {_REMEDY}") from error
    raise InputError(f"{address} is the address of a Dask worker. {_REMEDY}")


async def _greet(distributed: Any, address: str) -> str:
    """The kind of Dask server that listens at `address`."""
    security = distributed.Security().get_connection_args("client")
    async with distributed.rpc(address, connection_args=security) as server:
        return str((await server.identity())["type"])
