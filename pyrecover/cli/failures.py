"""What the user is told, and which status the command ends with, when it raises an exception."""

import errno
from collections.abc import Iterator

from cyclopts import CycloptsError

from pyrecover.cli.output import BAD_INPUT, FELL_SHORT, INTERRUPTED
from pyrecover.errors import InputError, MissingDependencyError, PyrecoverError

# How the loader, Python and C++ say that memory has run out, where they raise no MemoryError.
_SIGNS_OF_NO_MEMORY = (
    "failed to map segment",
    "cannot allocate memory",
    "cannot map zero-fill pages",
    "can't start new thread",
    "resource temporarily unavailable",
    "bad_alloc",
    "out of memory",
)
_NO_MEMORY = (
    "There is not enough memory. Raise this process's limit (see `ulimit -v`), close other "
    "programs, or ask for less."
)


def diagnosis(error: BaseException) -> tuple[str, int] | None:
    """The message and the exit status. None for a fault of ours, which needs its traceback."""
    causes = list(_causes(error))
    # A library that is interrupted as it loads often raises an error of its own on top.
    if any(isinstance(cause, KeyboardInterrupt) for cause in causes):
        return "interrupted", INTERRUPTED
    if isinstance(error, CycloptsError | InputError | MissingDependencyError):
        return f"error: {error}", BAD_INPUT
    if isinstance(error, PyrecoverError):
        return f"error: {error}", FELL_SHORT
    if any(map(_is_lack_of_memory, causes)):
        return f"error: {_NO_MEMORY}", FELL_SHORT
    for cause in causes:  # met while a command's module was loading
        if isinstance(cause, MissingDependencyError):
            return f"error: {cause}", BAD_INPUT
    if isinstance(error, OSError) and error.strerror:
        return f"error: {error.strerror}{f': {error.filename}' * bool(error.filename)}.", FELL_SHORT
    return None


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _is_lack_of_memory(error: BaseException) -> bool:
    return (
        isinstance(error, MemoryError)
        or getattr(error, "errno", None) == errno.ENOMEM
        or any(sign in str(error).lower() for sign in _SIGNS_OF_NO_MEMORY)
    )
