"""The result of one product, as plain data, and the results of a whole table."""

import json
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

from pyrecover.errors import InputError, Message, PyrecoverError, Severity
from pyrecover.files.readers.product import Product

STATUSES = OK, WARNING, NOT_CONVERGED, FAILED = "ok", "warning", "not converged", "failed"


@dataclass
class Result:
    """What is known of one product. It is small enough to send between processes and to store."""

    #: By column. A figure that does not exist is left out.
    figures: dict[str, Any] = field(default_factory=dict)
    #: An error fails the row, a warning needs attention, and a note is for the record.
    messages: list[Message] = field(default_factory=list)
    #: The product's rows in the second table, such as the periods of its plan.
    lines: list[dict[str, Any]] = field(default_factory=list)
    #: Whatever else the HTML page shows of the product, as fields of its `Entry`.
    page: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def failure(cls, error: Exception) -> Self:
        if isinstance(error, PyrecoverError):
            return cls(messages=[error.message])
        is_memory = isinstance(error, MemoryError)
        text = "There is not enough memory." if is_memory else f"Unexpected {error!r}."
        return cls(messages=[Message(text, "error")])

    def say(self, text: str | None, severity: Severity = "warning") -> None:
        """Add a message, if there is one."""
        if text:
            self.messages.append(Message(text, severity))

    @contextmanager
    def optional(self, part: str) -> Iterator[None]:
        """An error in this block becomes a warning, and leaves the other figures standing."""
        try:
            yield
        except Exception as error:
            [cause] = self.failure(error).messages
            text = f"Could not work out {part}: {cause.text}"
            self.messages.append(Message(text, option=cause.option))

    @property
    def status(self) -> str:
        severities = {message.severity for message in self.messages}
        if "error" in severities:
            return FAILED
        if any(message.topic == NOT_CONVERGED for message in self.messages):
            return NOT_CONVERGED
        return WARNING if "warning" in severities else OK

    def to_json(self) -> bytes:
        return json.dumps(self, default=vars, separators=(",", ":")).encode()

    @classmethod
    def from_json(cls, text: bytes) -> Self:
        plain = json.loads(text)
        for message in plain["messages"]:
            message["option"] = message["option"] and tuple(message["option"])
        return cls(**plain | {"messages": [Message(**message) for message in plain["messages"]]})


class Row(NamedTuple):
    """A row of the table before it is solved."""

    product: Product
    #: All that a worker needs, or None if `known` has an error. Equal tasks are solved once.
    task: object | None
    #: What is known without solving: messages about the inputs, and the inputs that are repeated.
    known: Result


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
        solved.figures = known.figures | solved.figures
        solved.messages = list(dict.fromkeys(known.messages + solved.messages))
        return product, solved

    def __iter__(self) -> Iterator[tuple[Product, Result]]:
        return map(self.__getitem__, range(len(self)))

    @cached_property
    def counts(self) -> Counter[str]:
        """The number of rows with each status."""
        return Counter(result.status for _, result in self)

    def require_answer(self) -> None:
        """Raises `InputError` if every row has failed, so that no good file is replaced."""
        if self.counts[FAILED] == len(self):
            product, result = self[0]
            cause = next(x for x in result.messages if x.severity == "error")
            text = f"No product has an answer, so no file was written. {product.name}: {cause.text}"
            raise InputError(text, option=cause.option)
