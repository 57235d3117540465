"""A table on its way to a file, and the plain value of each kind of cell."""

import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np


class Table(NamedTuple):
    """A header, and rows that are read once. A cell is text, a number, a date, or None."""

    header: Sequence[str]
    rows: Iterable[Sequence[Any]]


def plain_value(cell: Any) -> Any:
    """`cell` as JSON can hold it. A date, and a number that is not finite, become text."""
    if cell is None or isinstance(cell, str | bool | list | dict):
        return cell
    if isinstance(cell, np.bool_):
        return bool(cell)
    if isinstance(cell, Integral):
        return int(cell)
    if isinstance(cell, Real) and math.isfinite(cell):
        return float(cell)
    return str(cell)
