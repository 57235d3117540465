"""Every exception and warning that pyrecover raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class PyrecoverError(Exception):
    """Base of all pyrecover's errors."""


class InputError(PyrecoverError, ValueError):
    """Bad input. The message names the field, the value and the remedy."""


class TooLargeError(InputError):
    """The work asked for does not fit in memory."""


class SolverError(PyrecoverError, RuntimeError):
    """The method broke down, so there is no answer to give."""


class MissingDependencyError(PyrecoverError, ImportError):
    """An extension is not built, or an extra is not installed. The message says what to run."""


class PyrecoverWarning(UserWarning):
    """Base of all pyrecover's warnings."""


class ConvergenceWarning(PyrecoverWarning):
    """The iteration stopped short of the tolerance."""


class TruncationWarning(PyrecoverWarning):
    """The edge of the box may have changed the answer."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    choices = list(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")
