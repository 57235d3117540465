"""What `estimate` returns."""

import datetime
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pyrecover.files.readers.keys import product_key
from pyrecover.files.readers.log import Log, key_parts
from pyrecover.runtime.frames import frame
from pyrecover.text import formats, tables

#: The parameters that a log gives.
ESTIMATED = ("demand_rate", "return_rate", "demand_batch", "return_batch")
_COUNTS = ("orders", "units_ordered", "returns", "units_returned")
_ENDS = tuple(f"{name}_{end}" for name in ESTIMATED for end in ("low", "high"))
#: The keys of `Estimate.cells`.
COLUMNS = (*ESTIMATED, "time_unit", *_ENDS, *_COUNTS, "since", "until", "notes")


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One product's rates, as its log shows them.

    Attributes:
        sku: The product's code, with its place if the log is keyed by one.
        rates: `demand_rate` and `return_rate`, in units per `time_unit`, and `demand_batch` and
            `return_batch`. They can go straight into `Params`.
        intervals: The 95% interval of each. A batch that was never seen has no upper end.
        time_unit: The unit of time of the rates.
        orders: The number of order lines, or of totals that are not zero.
        units_ordered: Their units.
        returns: The number of lines of returns.
        units_returned: Their units.
        since: The first day that counts: the log's, or a later one on which sales start.
        until: The last.
        notes: Where the model does not fit this product.
        period: "week", "month" and so on, if the log holds totals.
        year_rate: The mean demand rate of the last twelve months, or since sales began.
        last_sale: The last day with an order, if there was one.
        rate_errors: For rates to plan on, pairs of a length of time and the coefficient of
            variation by which the demand rate may be wrong over that long.

    Example:
        >>> drill = pr.estimate("examples/sales.csv", time_unit="week")["00123"]
        >>> low, high = drill.intervals["demand_rate"]
        >>> low < drill.rates["demand_rate"] < high
        True
    """

    sku: str
    rates: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    time_unit: str
    orders: int
    units_ordered: int
    returns: int
    units_returned: int
    since: datetime.date
    until: datetime.date
    notes: tuple[str, ...]
    period: str | None
    year_rate: float
    last_sale: datetime.date | None
    rate_errors: tuple[tuple[float, float], ...]

    def cells(self) -> dict[str, Any]:
        """The estimate as one flat row of a table, without its SKU."""
        ends = (_finite(end) for name in ESTIMATED for end in self.intervals[name])
        cells = vars(self) | self.rates | dict(zip(_ENDS, ends, strict=True))
        return {name: cells[name] for name in COLUMNS} | {"notes": " ".join(self.notes) or None}

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. An interval without an upper end has None there."""
        intervals = {name: list(map(_finite, ends)) for name, ends in self.intervals.items()}
        plain: dict[str, Any] = json.loads(json.dumps(vars(self), default=str))
        return plain | {"intervals": intervals}

    def __str__(self) -> str:
        header = f"Rates per {self.time_unit}", "Estimate", "95% from", "to"
        rows = [(name, *map(_shown, (x, *self.intervals[name]))) for name, x in self.rates.items()]
        counts = (
            f"{name.replace('_', ' ')} {getattr(self, name):,}" for name in _counts(self.period)
        )
        title = f"{self.sku}, from {self.since} to {self.until}: {', '.join(counts)}."
        return "\n".join([title, *tables.plain([header, *rows]), *self.notes])


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(Mapping[str, Estimate]):
    """Each product's `Estimate`, by SKU.

    Attributes:
        log: The part of the log that they come from.
        time_unit: The unit of time of the rates.
        ahead: Whether they are rates to plan on, and no description of the past.

    Example:
        >>> estimates = pr.estimate("examples/sales.csv")
        >>> estimates
        Estimates(5 products, per day)
        >>> estimates["123"].sku
        '00123'
    """

    _by_sku: Mapping[str, Estimate]
    log: Log
    time_unit: str
    ahead: bool = False

    def __len__(self) -> int:
        return len(self._by_sku)

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_sku)

    def __contains__(self, sku: object) -> bool:
        return sku in self._by_sku

    def __getitem__(self, sku: str) -> Estimate:
        return self._by_sku[self.log.spelling(sku)]

    def __repr__(self) -> str:
        return f"Estimates({len(self):,} products, per {self.time_unit})"

    def __str__(self) -> str:
        counts, key = _counts(self.log.period), product_key("sku", self.log.key_columns)
        rows: list[tuple[str, ...]] = [(key, *ESTIMATED, *counts)]
        for e in self.values():
            rates = map(_shown, e.rates.values())
            rows.append((e.sku, *rates, *(f"{getattr(e, name):,}" for name in counts)))
        kind = "Rates to plan on," if self.ahead else "Rates"
        title = f"{kind} in units per {self.time_unit}, from {self.log.since} to {self.log.until}"
        notes = (f"{e.sku}: {' '.join(e.notes)}" for e in self.values() if e.notes)
        return "\n".join([title, *tables.plain(rows), *notes])

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """A header and one row for each product, as `pyrecover estimate` writes them."""
        places = self.log.key_columns
        rows = [[*key_parts(e.sku, len(places)), *e.cells().values()] for e in self.values()]
        return ["sku", *places, *COLUMNS], rows

    def to_frame(self) -> Any:
        """That table as a pandas DataFrame."""
        return frame(*self.table())

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON: what was read, and each product's estimate."""
        estimates = {sku: estimate.to_dict() for sku, estimate in self.items()}
        return {"time_unit": self.time_unit, "log": self.log.to_dict(), "estimates": estimates}


def _counts(period: str | None) -> tuple[str, str]:
    """What is shown beside the rates. Totals do not tell how many orders they hold."""
    return ("units_ordered", "units_returned") if period else ("orders", "returns")


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _shown(value: float) -> str:
    return formats.number(value) if math.isfinite(value) else "unknown"
