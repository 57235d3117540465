"""The columns of one log, whatever they were read from."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.files.logs.headings import Column

if TYPE_CHECKING:
    import polars as pl

Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.int64]


def joined(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """`np.concatenate`, without copying a single part. A long log's arrays are slow to allocate."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


class Cells(NamedTuple):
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


@dataclass(frozen=True, kw_only=True)
class LogTable:
    """The lines below the header that hold anything."""

    #: The column of each role that the log has, and its cells.
    found: Mapping[str, Column]
    cells: Mapping[str, Cells]
    #: Each line's number, as an editor or a spreadsheet shows it.
    numbers: Integers
    #: The lines with more cells than the header.
    overfull: Mask
    #: The row above the header, which may state units.
    above: Sequence[Any] = ()
    #: What separated the cells. None if it was no text.
    delimiter: str | None = None
    #: What the user should check.
    doubts: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.numbers)
