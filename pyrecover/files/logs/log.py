"""Every product's orders and returns over one period."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.logs.skus import match_skus
from pyrecover.files.logs.table import Integers
from pyrecover.files.logs.timeline import as_day
from pyrecover.model.problem import Floats
from pyrecover.simulation.history import History

#: A date, or its text, such as "2025-03-31".
Day: TypeAlias = datetime.date | str


class UnknownSku(InputError, KeyError):
    """A KeyError too, as a mapping must raise one."""

    __str__ = InputError.__str__


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Log(Mapping[str, History]):
    """What `read_log` returns: each product's `History`, in days, by SKU.

    Print it to see which columns were taken, and which lines were left out.

    Attributes:
        since: The first day of the period.
        until: Its last day.
        lines: The number of lines below the headers, without empty ones.
        left_out: How many of those are neither orders nor returns, by reason.
        columns: For each file, what the date, the product and so on were read from.
        warnings: What may have made the figures wrong. `read_log` has issued these.
        notes: What else there is to know.

    Example:
        >>> log = pr.read_log("examples/sales.csv")
        >>> list(log)
        ['00123', '00124', '00310', '00455', '00502']
    """

    since: datetime.date
    until: datetime.date
    lines: int
    left_out: Mapping[str, int]
    columns: Mapping[str, Mapping[str, str]]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    skus: Sequence[str]
    #: The entries, by product and then by time. `products` holds positions in `skus`.
    products: Integers
    #: In days from the start of `since`.
    times: Floats
    #: Positive for an order, and negative for returns.
    quantities: Integers

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __len__(self) -> int:
        return len(self.skus)

    def __iter__(self) -> Iterator[str]:
        return iter(self.skus)

    def __contains__(self, sku: object) -> bool:
        return sku in self._positions

    def __getitem__(self, sku: str) -> History:
        position = self._positions[self.spelling(sku)]
        own = slice(*np.searchsorted(self.products, [position, position + 1]))
        return History(
            self.times[own], self.quantities[own], self.days, self.skus[position], self.since, "day"
        )

    def __repr__(self) -> str:
        return f"Log({len(self):,} products, from {self.since} to {self.until})"

    def __str__(self) -> str:
        return "\n".join([*self.summary(), *self.warnings])

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {sku: position for position, sku in enumerate(self.skus)}

    @property
    def days(self) -> int:
        """The length of the period, in calendar days."""
        return (self.until - self.since).days + 1

    def spelling(self, sku: object) -> str:
        """The log's own code for `sku`, which may have lost or kept its leading zeros."""
        text = str(sku)
        if text in self._positions:
            return text
        if match := match_skus([text], self._positions):
            return match[text]
        some = ", ".join(map(repr, self.skus[:5]))
        raise UnknownSku(
            f"The log has no line for {text!r} from {self.since} to {self.until}. Its "
            f"{len(self):,} products start with {some}."
        )

    def between(self, since: Day | None = None, until: Day | None = None) -> Self:
        """The part from the day `since` to the day `until`, both included."""
        first = self.since if since is None else as_day("since", since)
        last = self.until if until is None else as_day("until", until)
        # Days outside the log are unknown, and must not count as days without orders.
        start, end = max(first, self.since), min(last, self.until)
        if (start, end) == (self.since, self.until):
            return self
        times = self.times - (start - self.since).days
        inside = (times >= 0) & (times < (end - start).days + 1)
        if not inside.any():
            raise InputError(
                f"The log has no line from {first} to {last}. It runs from {self.since} to "
                f"{self.until}."
            )
        present, products = np.unique(self.products[inside], return_inverse=True)
        return replace(
            self,
            since=start,
            until=end,
            skus=[self.skus[position] for position in present],
            products=products,
            times=times[inside],
            quantities=self.quantities[inside],
        )

    def summary(self) -> list[str]:
        """What was read, as lines of text, without the warnings."""
        taken = [
            f"{name}: {'; '.join(f'{role} from {place}' for role, place in columns.items())}."
            for name, columns in self.columns.items()
        ]
        orders = int((self.quantities > 0).sum())
        counts = ", ".join(f"{reason} {count:,}" for reason, count in self.left_out.items())
        return [
            *taken,
            f"Lines read: {self.lines:,}. Left out: {counts or 'none'}.",
            f"From {self.since} to {self.until}: products {len(self):,}, orders {orders:,}, "
            f"returns {len(self.quantities) - orders:,}.",
            *self.notes,
        ]

    def to_dict(self) -> dict[str, Any]:
        """What was read, as plain data for JSON. It does not hold the entries."""
        return {
            "since": str(self.since),
            "until": str(self.until),
            "products": len(self),
            "lines": self.lines,
            "left_out": dict(self.left_out),
            "columns": {name: dict(columns) for name, columns in self.columns.items()},
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }
