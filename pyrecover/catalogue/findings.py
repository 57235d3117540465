"""One product's result, small enough to send and to store, and how it is put together."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from pyrecover.errors import PyrecoverError

STATUSES = OK, WARNING, NOT_CONVERGED, FAILED = "ok", "warning", "not converged", "failed"


class Assessment(NamedTuple):
    status: str
    message: str | None = None
    #: By column. One that does not exist, or could not be found, is missing: `message` says why.
    figures: Mapping[str, Any] = {}
    #: The product's rows in the second table: the zones of its rule, or the periods of its plan.
    lookup: Sequence[Sequence[Any]] = ()
    #: What the HTML report shows of the product.
    page: dict[str, Any] | None = None
    #: The parts of `message` that someone should look into. The rest is for the record.
    concerns: Sequence[str] = ()

    @classmethod
    def failure(cls, cause: str) -> "Assessment":
        return cls(FAILED, cause, concerns=[cause])


class Findings:
    """The parts of one result, as they are worked out."""

    def __init__(self) -> None:
        self.figures: dict[str, Any] = {}
        self.lookup: list[Sequence[Any]] = []
        self.page: dict[str, Any] | None = None
        self.converged = True
        #: Why the advice may be wrong, or a figure is missing.
        self.concerns: list[str] = []
        #: Why a figure is close to the truth, but not proved to the accuracy that was asked for.
        self.footnotes: list[str] = []
        #: What is no fault, such as why a figure does not exist.
        self.remarks: list[str] = []

    def attempt(self, name: str, work: Callable[[], None]) -> None:
        """A part that fails leaves the others standing."""
        try:
            work()
        except Exception as error:
            self.concerns.append(f"Could not work out the {name}: {cause_of(error)}")

    def assessment(self, *, strict: bool) -> Assessment:
        """If `strict`, a footnote is enough for a warning."""
        is_doubtful = self.concerns or (strict and self.footnotes)
        status = NOT_CONVERGED if not self.converged else WARNING if is_doubtful else OK
        message = " ".join(dict.fromkeys([*self.concerns, *self.footnotes, *self.remarks]))
        concerns = list(dict.fromkeys(self.concerns))
        return Assessment(status, message or None, self.figures, self.lookup, self.page, concerns)


def cause_of(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory."
    return str(error) if isinstance(error, PyrecoverError) else f"Unexpected {error!r}."
