"""The result of one product, as plain data, and the results of a whole table."""

import json
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

from pyrecover.errors import InputError, Message, PyrecoverError
from pyrecover.files.readers.product import Product

STATUSES = OK, WARNING, NOT_CONVERGED, FAILED = "ok", "warning", "not converged", "failed"

# When every row fails, the error gives the causes of this many.
_CAUSES_GIVEN = 3


class Result(NamedTuple):
    """What is known of one product. It is small enough to send between processes and to store."""

    #: By column. A figure that does not exist is left out.
    figures: Mapping[str, Any] = {}
    #: An error fails the row, a warning needs attention, and a note is for the record.
    messages: Sequence[Message] = ()
    #: The product's rows in the second table, such as the periods of its plan.
    lines: Sequence[Mapping[str, Any]] = ()
    #: Whatever else the HTML page shows of the product.
    page: Mapping[str, Any] | None = None

    @classmethod
    def failure(cls, error: BaseException) -> Self:
        return cls(messages=[message_of(error)])

    @property
    def status(self) -> str:
        severities = {message.severity for message in self.messages}
        if "error" in severities:
            return FAILED
        if any(message.topic == NOT_CONVERGED for message in self.messages):
            return NOT_CONVERGED
        return WARNING if "warning" in severities else OK

    def to_json(self) -> bytes:
        plain = self._asdict() | {"messages": [astuple(message) for message in self.messages]}
        return json.dumps(plain, separators=(",", ":")).encode()

    @classmethod
    def from_json(cls, text: bytes) -> Self:
        plain = json.loads(text)
        messages = [
            Message(words, severity, option and tuple(option), topic)
            for words, severity, option, topic in plain.pop("messages")
        ]
        return cls(**plain, messages=messages)


class Row(NamedTuple):
    """A row of the table before it is solved."""

    product: Product
    #: All that a worker needs, or None if `known` has an error. Equal tasks are solved once.
    task: object | None
    #: What is known without solving: messages about the inputs, and the inputs that are repeated.
    known: Result = Result()


@dataclass(frozen=True)
class Results:
    """Each product with its result, in the order of the table."""

    rows: Sequence[Row]
    #: For each row, its solved part as compressed JSON. A lookup table can have thousands of lines.
    packed: Sequence[bytes | None]
    #: The number of rows whose results came from the journal of an earlier run.
    reused: int = 0

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> tuple[Product, Result]:
        (product, _, known), packed = self.rows[index], self.packed[index]
        if packed is None:
            return product, known
        solved = Result.from_json(zlib.decompress(packed))
        messages = list(dict.fromkeys([*known.messages, *solved.messages]))
        return product, solved._replace(
            figures={**known.figures, **solved.figures}, messages=messages
        )

    def __iter__(self) -> Iterator[tuple[Product, Result]]:
        return map(self.__getitem__, range(len(self)))

    @cached_property
    def counts(self) -> Counter[str]:
        """The number of rows with each status."""
        return Counter(result.status for _, result in self)

    def require_answer(self) -> None:
        """Raises `InputError` if every row has failed, so that no good file is replaced."""
        if self.counts[FAILED] < len(self):
            return
        causes = [
            (product.name, message)
            for product, result in self
            for message in result.messages
            if message.severity == "error"
        ][:_CAUSES_GIVEN]
        option = causes[0][1].option if causes else None
        texts = (f"{name}: {x.text if x.option == option else x}" for name, x in causes)
        heading = "No product has an answer, so no file was written."
        raise InputError("\n".join([heading, *texts]), option=option)


def message_of(error: BaseException) -> Message:
    """Any error as a message for the row in which it happened."""
    if isinstance(error, PyrecoverError):
        return error.message
    if isinstance(error, MemoryError):
        return Message("There is not enough memory.", "error")
    return Message(f"Unexpected {error!r}.", "error")
