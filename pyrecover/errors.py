"""Every exception and warning that pyrecover raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class PyrecoverError(Exception):
    """Base of all pyrecover's errors.

    Example:
        >>> issubclass(pr.InputError, pr.PyrecoverError)
        True
    """


class InputError(PyrecoverError, ValueError):
    """Bad input. The message names the field, the value and the remedy.

    Example:
        >>> pr.Params.example().replace(price=-1)
        Traceback (most recent call last):
        pyrecover.errors.InputError: price is -1.0, which is negative. Give zero or more.
    """


class TooLargeError(InputError):
    """The work asked for does not fit in memory, or exceeds a stated limit.

    Example:
        >>> try:
        ...     pr.solve(pr.Params.example(), truncation=(10**9, 10**9))
        ... except pr.TooLargeError as error:
        ...     print(str(error).split(". ")[-1])
        Use a smaller box, or truncation="auto".
    """


class SolverError(PyrecoverError, RuntimeError):
    """The method broke down, or a state is too far out to solve for, so there is no answer.

    Example:
        >>> issubclass(pr.SolverError, RuntimeError)
        True
    """


class MissingDependencyError(PyrecoverError, ImportError):
    """An extension is not built, or an extra is not installed. The message says what to run.

    Example:
        >>> issubclass(pr.MissingDependencyError, ImportError)
        True
    """


class PyrecoverWarning(UserWarning):
    """Base of all pyrecover's warnings.

    Example:
        >>> issubclass(pr.TruncationWarning, pr.PyrecoverWarning)
        True
    """


class ConvergenceWarning(PyrecoverWarning):
    """The iteration stopped short of the tolerance.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(action="ignore"):
        ...     solution = pr.solve(pr.Params.example(), max_iterations=1)
        >>> type(solution.warnings[0]).__name__
        'ConvergenceWarning'
    """


class TruncationWarning(PyrecoverWarning):
    """The edge of the box may have changed the answer, or the product was solved in packs.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(action="ignore"):
        ...     solution = pr.solve(pr.Params.example(), truncation=(5, 5))
        >>> type(solution.warnings[0]).__name__
        'TruncationWarning'
    """


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    choices = list(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")
