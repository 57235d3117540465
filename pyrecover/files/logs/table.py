"""The columns of one log, whatever they were read from."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.files.sheets.grid import column_letters

if TYPE_CHECKING:
    import polars as pl

Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.int64]

#: For one file of text or one DataFrame.
MAX_LINES = 20_000_000
ALL = slice(None)
#: The unit at the end of a heading.
BRACKETS = re.compile(r"\s*[(\[（]([^()\[\]]*)[)\]）]\s*$")
# This many lines, spread over a log, show what kind of column one is.
_SAMPLE = 2000


class Column(NamedTuple):
    position: int
    heading: str
    #: Where it ends, if it is made of several in the file.
    last: int | None = None

    def __str__(self) -> str:
        if self.last is None:
            return f"column {column_letters(self.position)} ({self.heading})"
        letters = " to ".join(map(column_letters, (self.position, self.last)))
        return f"columns {letters} ({self.heading})"

    @property
    def unit(self) -> str:
        """What the heading has in brackets."""
        return found[1] if (found := BRACKETS.search(self.heading)) else ""


def columns_of(header: Sequence[Any]) -> list[Column]:
    return [Column(index, str(cell)) for index, cell in enumerate(header) if cell != ""]


def joined(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """`np.concatenate`, without copying a single part. A long log's arrays are slow to allocate."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


class DistinctCells(NamedTuple):
    """A column as its distinct values. A long log has few, so each can be read with care."""

    #: Trimmed text, or a workbook's numbers and dates. An empty cell is "".
    values: "Sequence[Any] | pl.Series"
    #: For each line, the position of its cell among `values`.
    codes: Integers

    @classmethod
    def of(cls, cells: Iterable[Any]) -> Self:
        # The type is part of the key, as True would otherwise pass for 1.
        seen: dict[tuple[type, Any], int] = {}
        codes = [seen.setdefault((type(cell), cell), len(seen)) for cell in cells]
        return cls([cell for _, cell in seen], np.array(codes, np.int64))

    @classmethod
    def of_text(cls, column: "pl.Series") -> Self:
        import polars as pl

        column = column.fill_null("")
        values = column.unique(maintain_order=True)
        codes = column.cast(pl.Enum(values)).to_physical().to_numpy().astype(np.int64)
        if (trimmed := values.str.strip_chars()).equals(values):
            return cls(values, codes)
        merged = cls.of_text(trimmed)
        return cls(merged.values, merged.codes[codes])

    def each(self, read: Callable[[Any], Any], dtype: type = bool) -> NDArray[Any]:
        """For each line, what `read` makes of its cell."""
        results: NDArray[Any] = np.array(list(map(read, self.listed)), dtype)
        if dtype is bool and not results.any():  # the usual case, which needs no look at the lines
            return np.zeros(len(self.codes), bool)
        return results[self.codes]

    @property
    def listed(self) -> Sequence[Any]:
        return self.values if isinstance(self.values, Sequence) else self.values.to_list()

    @property
    def is_blank(self) -> Mask:
        if isinstance(self.values, Sequence):
            return self.each(lambda cell: cell == "")
        blank: Mask = (self.values == "").to_numpy()[self.codes]
        return blank

    def at(self, line: int) -> Any:
        return self.values[int(self.codes[line])]

    def of_lines(self, lines: "Integers | Mask | slice") -> "DistinctCells":
        return DistinctCells(self.values, self.codes[lines])

    def mapped(self, change: Callable[[Any], Any]) -> "DistinctCells":
        changed = DistinctCells.of(map(change, self.listed))
        is_distinct = len(changed.values) == len(self.values)
        return (
            DistinctCells(changed.values, self.codes)
            if is_distinct
            else changed.of_lines(self.codes)
        )

    def ranked(self, lines: Mask, weights: Any = None) -> list[tuple[Any, float]]:
        """The values among `lines` with their counts, or their `weights`, the largest first."""
        codes = self.codes[lines]
        sums = np.bincount(codes, None if weights is None else weights[lines])
        present = np.flatnonzero(np.bincount(codes))
        order = present[np.argsort(-sums[present], kind="stable")]
        values = self.listed
        return [(values[code], sums[code]) for code in order.tolist()]


def joint_key(*columns: NDArray[Any]) -> Integers:
    """One number for each line, equal where all `columns` are. They count up from 0."""
    key = _ranks(columns[0])
    for column in map(_ranks, columns[1:]):
        key = _ranks(key * (column.max(initial=0) + 1) + column)
    return key


def _ranks(values: NDArray[Any]) -> Integers:
    """Each value's place among the distinct ones. Small whole numbers need no sorting for that."""
    is_small = values.dtype.kind == "i" and 0 <= values.min(initial=0) <= values.max(
        initial=0
    ) < 2 * len(values)
    if not is_small:
        return np.unique(values, return_inverse=True)[1]
    is_present = np.zeros(values.max() + 1, bool)
    is_present[values] = True
    ranks: Integers = (np.cumsum(is_present) - 1)[values]
    return ranks


def joint_cells(parts: Sequence[DistinctCells], join: Callable[..., Any]) -> DistinctCells:
    """One column of what `join` makes of each line's cells."""
    key = joint_key(*(part.codes for part in parts))
    examples = np.zeros(key.max(initial=-1) + 1, np.int64)
    examples[key] = np.arange(len(key))
    cells = (np.array(part.listed, object)[part.codes[examples]] for part in parts)
    return DistinctCells.of(map(join, *cells)).of_lines(key)


def listed(ranked: Sequence[tuple[Any, float]], unit: str = "", most: int = 8) -> str:
    """As in "'North' (23 units), 'South' (5) and 4 more"."""
    shown = [
        f"{str(value)[:40]!r} ({amount:,.0f}{'' if place else unit})"
        for place, (value, amount) in enumerate(ranked[:most])
    ]
    return ", ".join(shown) + (f" and {len(ranked) - most:,} more" if len(ranked) > most else "")


@dataclass(frozen=True, kw_only=True)
class LogTable:
    """The lines below the header that hold anything. A column is read when it is asked for."""

    columns: Sequence[Column]
    #: Gives some rows of the source's columns at some positions, one column after the other.
    read: Callable[[Sequence[int], slice], DistinctCells]
    #: Each line's number, as an editor or a spreadsheet shows it.
    numbers: Integers
    #: The lines with more cells than the header.
    overfull: Mask
    #: The column of each role that the log has.
    found: Mapping[str, Column] = field(default_factory=dict)
    #: The columns that have been read, or made of others.
    known: dict[Column, DistinctCells] = field(default_factory=dict)
    #: For each line, its row of the source. None if the lines are its rows.
    rows: Integers | None = None
    #: Whether the source has a column for each period.
    is_wide: bool = False
    #: The row above the header, which may state units.
    above: Sequence[Any] = ()
    #: What separated the cells. None if it was no text.
    delimiter: str | None = None
    #: The name of its sheet, and those of the workbook's others.
    sheet: str | None = None
    other_sheets: Sequence[str] = ()
    #: What to say if a code has other letters than ASCII's, as the encoding was guessed.
    encoding_doubt: str | None = None
    #: What the user should check.
    doubts: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def cells(self) -> dict[str, DistinctCells]:
        """By role."""
        return {role: self.column(column) for role, column in self.found.items()}

    def column(self, column: Column) -> DistinctCells:
        if column not in self.known:
            cells = self.read([column.position], ALL)
            self.known[column] = cells if self.rows is None else cells.of_lines(self.rows)
        return self.known[column]

    def sample(self, column: Column) -> DistinctCells:
        """Some of the column's cells, which is far quicker than all where they vary."""
        step = len(self) // _SAMPLE + 1
        if step == 1 or column in self.known or self.rows is not None:
            return self.column(column).of_lines(slice(None, None, step))
        return self.read([column.position], slice(None, None, step))

    def of_lines(self, lines: Integers) -> Self:
        return replace(
            self,
            numbers=self.numbers[lines],
            overfull=self.overfull[lines],
            rows=lines if self.rows is None else self.rows[lines],
            known={column: cells.of_lines(lines) for column, cells in self.known.items()},
        )
