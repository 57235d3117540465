"""Every product's orders and returns over one period."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.logs.ledger import Reason
from pyrecover.files.logs.skus import match_skus
from pyrecover.files.logs.table import Integers
from pyrecover.files.logs.timeline import as_day
from pyrecover.model.problem import Floats
from pyrecover.simulation.history import History

#: A date, or its text, such as "2025-03-31".
Day: TypeAlias = datetime.date | str

# A period's total is spread over at most this many lines of a history.
_MOST_LINES = 2000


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
        key_columns: The headings of what the keys hold beside the SKU, as in "K-101 / North".
        period: None for order lines. For totals, "week", "month" and so on. A `History` then has
            each total spread evenly through its period.
        edges: For totals, the bounds of the periods, in days from `since`.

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
    #: In days from the start of `since`. A total stands at the start of its period.
    times: Floats
    #: Positive for an order, and negative for returns.
    quantities: Integers
    key_columns: tuple[str, ...] = ()
    period: str | None = None
    edges: Integers | None = None
    #: The first day on which the log shows what was sold, and the day after the last. Returns may
    #: lie outside.
    selling: tuple[int, int] = (0, 0)
    #: The same for each product's lines of no units, which show that it was on sale. Both are
    #: equal if it has none.
    zeros: Integers = field(default_factory=lambda: np.zeros((0, 2), np.int64))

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
        times, quantities = self.times[own], self.quantities[own]
        if self.edges is not None:
            times, quantities = _spread(times, quantities, self.edges)
        return History(times, quantities, self.days, self.skus[position], self.since, "day")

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

    def day(self, number: int | np.integer) -> datetime.date:
        """The day that comes `number` days after `since`."""
        return self.since + datetime.timedelta(int(number))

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
        """The part from the day `since` to the day `until`, both included.

        It never passes the log's own ends, and of totals it has only whole periods.
        """
        first = self.since if since is None else as_day("since", since)
        last = self.until if until is None else as_day("until", until)
        bounds = np.arange(self.days + 1) if self.edges is None else self.edges
        bounds = bounds[
            (bounds >= (first - self.since).days) & (bounds <= (last - self.since).days + 1)
        ]
        start, end = (int(bounds[0]), int(bounds[-1])) if len(bounds) else (0, 0)
        if (start, end) == (0, self.days):
            return self
        inside = (self.times >= start) & (self.times < end)
        if not inside.any():
            raise InputError(
                f"The log has no {f'whole {self.period}' if self.period else 'line'} from {first} "
                f"to {last}. It runs from {self.since} to {self.until}."
            )
        zeros = np.clip(self.zeros, start, end) - start
        is_present = np.bincount(self.products[inside], minlength=len(self)) > 0
        is_present |= zeros[:, 1] > zeros[:, 0]
        opening, closing = (np.clip(self.selling, start, end) - start).tolist()
        return replace(
            self,
            since=self.day(start),
            until=self.day(end - 1),
            skus=[self.skus[position] for position in np.flatnonzero(is_present).tolist()],
            products=(np.cumsum(is_present) - 1)[self.products[inside]],
            times=self.times[inside] - start,
            quantities=self.quantities[inside],
            edges=None if self.edges is None else bounds - start,
            selling=(opening, closing) if closing > opening else (0, end - start),
            zeros=zeros[is_present],
        )

    def summary(self) -> list[str]:
        """What was read, as lines of text, without the warnings."""
        taken = [
            f"{name}: {'; '.join(f'{role} from {place}' for role, place in columns.items())}."
            for name, columns in self.columns.items()
        ]
        orders = int((self.quantities > 0).sum())
        counts = ", ".join(
            f"{reason} {count:,}"
            for reason, count in self.left_out.items()
            if not (self.period and reason == Reason.ZERO)  # a total of zero counts
        )
        entries = f"orders {orders:,}, returns {len(self.quantities) - orders:,}"
        if self.edges is not None:
            entries = f"each with totals for {len(self.edges) - 1:,} {self.period}s"
        return [
            *taken,
            f"Lines read: {self.lines:,}. Left out: {counts or 'none'}.",
            f"From {self.since} to {self.until}: products {len(self):,}, {entries}.",
            *self.notes,
        ]

    def to_dict(self) -> dict[str, Any]:
        """What was read, as plain data for JSON. It does not hold the entries."""
        return {
            "since": str(self.since),
            "until": str(self.until),
            "products": len(self),
            "key_columns": list(self.key_columns),
            "period": self.period,
            "lines": self.lines,
            "left_out": dict(self.left_out),
            "columns": {name: dict(columns) for name, columns in self.columns.items()},
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }


def _spread(starts: Floats, totals: Integers, edges: Integers) -> tuple[Floats, Integers]:
    """Each total as single units, or as equal lots if there are many, at even intervals."""
    lengths = edges[np.searchsorted(edges, starts, "right")] - starts
    counts = np.minimum(np.abs(totals), _MOST_LINES)
    owner = np.repeat(np.arange(len(totals)), counts)
    place = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    times = starts[owner] + lengths[owner] * (place + 0.5) / counts[owner]
    lots, rest = np.divmod(np.abs(totals), counts)
    larger = (place + 1) * rest[owner] // counts[owner] - place * rest[owner] // counts[owner]
    order = np.argsort(times, kind="stable")
    return times[order], (np.sign(totals)[owner] * (lots[owner] + larger))[order]
