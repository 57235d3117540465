"""What pyrecover tells its users: messages, and the exceptions and warnings that carry them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import ClassVar, Literal, TypeAlias

Severity: TypeAlias = Literal["note", "warning", "error"]
#: The name of an argument, and the value to give it. With None, the user chooses the value.
Option: TypeAlias = tuple[str, object]


def as_argument(name: str, value: object) -> str:
    """An option as it is written in a Python call."""
    if value is None:
        return name
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"


@dataclass(frozen=True)
class Message:
    """Something to tell the user.

    Attributes:
        text: One or more complete sentences. "{option}" marks the place of the option.
        severity: A note is for the record, a warning needs attention, and an error means that
            there is no answer.
        option: The option that settles the matter. Python and the command line spell it
            differently, so it is kept apart from the text.
        topic: A short label, such as "packs", by which code can recognize the message.
    """

    text: str
    severity: Severity = "warning"
    option: Option | None = None
    topic: str = ""

    def spelt(self, spell: Callable[[str, object], str]) -> str:
        """The text, with its option written by `spell`."""
        if self.option is None:
            return self.text
        text = self.text if "{option}" in self.text else self.text + " Use {option}."
        return text.replace("{option}", spell(*self.option))

    def __str__(self) -> str:
        return self.spelt(as_argument)


class _WithMessage(Exception):
    """An exception or a warning whose text is a `Message`."""

    severity: ClassVar[Severity]

    def __init__(self, text: str, *, option: Option | None = None, topic: str = "") -> None:
        self.message = Message(text, self.severity, option, topic)
        super().__init__(str(self.message))


class PyrecoverError(_WithMessage):
    """Base of all pyrecover's errors.

    Example:
        >>> issubclass(pr.InputError, pr.PyrecoverError)
        True
    """

    severity = "error"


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


class PyrecoverWarning(_WithMessage, UserWarning):
    """Base of all pyrecover's warnings.

    Example:
        >>> issubclass(pr.TruncationWarning, pr.PyrecoverWarning)
        True
    """

    severity = "warning"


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
