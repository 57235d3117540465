"""The lines that are left out of a log, and why."""

from collections import Counter
from enum import StrEnum

import numpy as np

from pyrecover.files.logs.table import DistinctCells, Integers, Mask


class Reason(StrEnum):
    WRITE_OFF = "write-offs"
    CORRECTION = "stock corrections"
    REVERSED = "orders reversed at once"
    LONE_REVERSAL = "reversals of no line in the file"
    CREDIT = "lines at a negative price"
    UNWANTED = "lines not asked for"
    REPEATED = "repeated lines"
    CANCELLED = "cancelled lines"
    OTHER_MOVEMENT = "other movements"
    ZERO = "lines of no units"
    TOTAL = "totals"
    NO_ENTRY = "headings and footers"
    NO_SKU = "lines with no product"
    BAD_SKU = "unreadable products"
    BAD_DATE = "unreadable dates"
    STRAY_DATE = "dates far from the rest"
    BAD_QUANTITY = "unreadable quantities"
    FRACTION = "quantities that are not whole"
    OVERFULL = "lines with too many cells"


#: These may have been orders or returns, so leaving them out earns a warning.
FAULTS = (
    Reason.LONE_REVERSAL,
    Reason.NO_SKU,
    Reason.BAD_SKU,
    Reason.BAD_DATE,
    Reason.STRAY_DATE,
    Reason.BAD_QUANTITY,
    Reason.FRACTION,
    Reason.OVERFULL,
)


class Ledger:
    """Each line is kept, or is counted under the first reason that applies to it."""

    def __init__(self, numbers: Integers) -> None:
        self._numbers = numbers
        self.kept: Mask = np.ones(len(numbers), bool)
        self.counts: Counter[Reason] = Counter()
        #: For each reason, the position of its first line.
        self.first: dict[Reason, int] = {}
        #: And the cell that was at fault there.
        self.cell: dict[Reason, str] = {}

    def leave_out(self, lines: Mask, reason: Reason, cells: DistinctCells | None = None) -> None:
        if (new := lines & self.kept).any():
            self.counts[reason] += int(new.sum())
            if (first := int(new.argmax())) < self.first.get(reason, len(new)):
                self.first[reason] = first
                self.cell |= {reason: str(cells.at(first))} if cells else {}
            self.kept = self.kept & ~new

    def faults(self) -> list[str]:
        return [
            f"Left out as {reason}: {self.counts[reason]:,}. The first is line "
            f"{self._numbers[self.first[reason]]}"
            + (f": {self.cell[reason][:60]!r}." if reason in self.cell else ".")
            for reason in FAULTS
            if self.counts[reason]
        ]
