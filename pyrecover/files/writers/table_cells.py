"""A table on its way to a file, and the plain value of each kind of cell."""

import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple


class TypedNumber(NamedTuple):
    """A number with the text that it was typed as. Text formats keep the text."""

    text: str
    value: float


class Table(NamedTuple):
    header: Sequence[str]
    #: Read once. A cell is text, a number, a `TypedNumber`, a date, or None for empty.
    rows: Iterable[Sequence[Any]]


def plain_value(cell: Any) -> Any:
    """`cell` as JSON can hold it. A date, and a number that is not finite, become text."""
    if isinstance(cell, TypedNumber):
        return cell.value
    if cell is None or isinstance(cell, str | bool | list | dict):
        return cell
    if isinstance(cell, Integral):
        return int(cell)
    if isinstance(cell, Real) and math.isfinite(cell):
        return float(cell)
    return str(cell)
