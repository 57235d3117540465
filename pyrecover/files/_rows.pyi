"""The loops over all the rows of a table. `groups` numbers each row's group, from 0."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

def coded(cells: ArrayLike, positions: dict[Any, int]) -> NDArray[np.int32]:
    """Each cell's position among the distinct values. `positions` gains those that are new."""

def joint(*keys: Any) -> NDArray[np.int32]:
    """One group for each combination of `keys`, in the order of appearance.

    A key is an array of values or of groups, or a column, which has its `groups`.
    """

def first_rows(groups: NDArray[Any], rows: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The position of the first of `rows` in each group."""

def are_repeats(groups: NDArray[Any], rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Those of `rows` that come after another of their group."""

def differing(
    groups: NDArray[Any], codes: NDArray[Any], rows: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Every row of the groups in which `rows` have more than one of `codes`."""

def gathered(values: NDArray[Any], codes: NDArray[Any]) -> NDArray[Any]:
    """`values[codes]`, quickly and without a copy of `codes`."""

def round_off(units: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Round `units` in place, and return the rows that were not nearly whole, or are absurd."""

def by_group(
    groups: NDArray[Any],
    times: NDArray[np.float64],
    units: NDArray[np.float64],
    rows: NDArray[np.bool_],
    names: NDArray[np.int64],
) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.int64]]:
    """The group's name, the time and the units of each of `rows`, by group and then by time."""

def undone_pairs(
    groups: NDArray[Any], times: NDArray[Any], is_undoing: NDArray[np.bool_]
) -> NDArray[np.int64]:
    """Pair each undoing row with the latest other row of its group that is not later.

    The first row of the result has the positions of the rows that are undone, and the second those
    of the rows that undo them.
    """

def spread_evenly(
    starts: NDArray[np.float64], lengths: NDArray[np.float64], totals: NDArray[np.int64], most: int
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The times and units of lines that spread each period's total through it, at even intervals.

    They are single units, or else `most` lots that are as equal as they can be.
    """
