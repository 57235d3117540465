"""Using Polars where it would crash or hang: on an old processor, and after a fork."""

import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import cache
from threading import Thread
from typing import Any, TypeVar

from pyrecover.errors import MissingDependencyError, PyrecoverError

_Result = TypeVar("_Result")

# Polars answers the probe within milliseconds, or never. To give up too soon costs only time.
_PROBE_SECONDS = 1.0
_SERVE = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from pyrecover.runtime.polars_guard import serve; serve()"
)


def with_polars(work: Callable[..., _Result], *arguments: Any) -> _Result:
    """Does `work`, which uses Polars. It, its arguments and its result must be fit to pickle."""
    if _works_here(os.getpid()):
        return work(*arguments)
    frame = sys.modules["polars"].DataFrame
    if any(isinstance(item, frame) for item in _items(arguments)):
        raise PyrecoverError(
            "A DataFrame of Polars cannot be read in a forked process. Give a path, or start "
            'processes with multiprocessing.get_context("spawn").'
        )
    request = pickle.dumps(sys.path) + pickle.dumps((work, arguments))
    done = subprocess.run([sys.executable, "-c", _SERVE], input=request, capture_output=True)
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise PyrecoverError(f"The process that was started to read the log failed. {reason}")
    result: _Result = pickle.loads(done.stdout)
    if isinstance(result, PyrecoverError):
        raise result
    return result


def serve() -> None:
    """The other end of `with_polars`, in a new process."""
    work, arguments = pickle.load(sys.stdin.buffer)
    try:
        result = work(*arguments)
    except PyrecoverError as error:
        result = error
    pickle.dump(result, sys.stdout.buffer)


def _items(value: Any) -> list[Any]:
    return (
        [x for item in value for x in _items(item)] if isinstance(value, list | tuple) else [value]
    )


@cache
def _works_here(process: int) -> bool:
    """A forked `process` has none of the threads that Polars started in its parent.

    Nothing tells whether there were any, so a thread that can be given up tries them out.
    """
    if "polars" not in sys.modules:
        _load()
        return True
    probe = Thread(target=_probe, daemon=True)
    probe.start()
    probe.join(_PROBE_SECONDS)
    return not probe.is_alive()


def _probe() -> None:
    import polars as pl

    pl.read_csv(b"a\n1\n").select(pl.col("a").sort())


def _load() -> None:
    """Polars warns before it loads code that the processor cannot run. That must not go on."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Missing required CPU features", RuntimeWarning)
        try:
            import polars  # noqa: F401
        except RuntimeWarning:
            raise MissingDependencyError(
                "Logs are read with Polars, whose usual build needs a processor with AVX2 and the "
                'like, which this one lacks. Run: pip install "polars[rtcompat]"'
            ) from None
