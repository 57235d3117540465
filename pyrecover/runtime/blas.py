"""Keeping BLAS to one thread.

The matrices here are too small to gain from more, and on a busy machine threads that wait for
each other make them tens of times slower.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import RLock, get_ident
from typing import Any

from pyrecover.runtime.forks import around_fork

# The limit is the whole process's, so the first caller sets it and the last one lifts it.
_lock = RLock()
_limit = ExitStack()
#: The thread of each call that is under way.
_callers: list[int] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with _lock:
        if not _callers:
            _limit.callback(_hand_over)
            _limit.callback(_libraries().limit(limits=1).restore_original_limits)
            _hand_over()
        _callers.append(get_ident())
    try:
        yield
    finally:
        with _lock:
            _callers.remove(get_ident())
            if not _callers:
                _limit.close()


def _hand_over() -> None:
    """Let any thread change the limit next.

    Recent versions of threadpoolctl ignore all other threads until the one that set a limit has
    left a `with` block. The last caller, who lifts our limit, may not be the first.
    """
    with _libraries().limit(limits=None):
        pass


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401 (SciPy has a BLAS of its own, found only once it is loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _forget_other_threads() -> None:
    """They do not exist in a forked child, so their calls would never end."""
    _callers[:] = [thread for thread in _callers if thread == get_ident()]
    if not _callers:
        _limit.close()
    _lock.release()


# A fork waits for the lock, so that no child inherits it taken, or the limit half set.
around_fork(before=_lock.acquire, in_parent=_lock.release, in_child=_forget_other_threads)
