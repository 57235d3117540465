"""A warm start, checked and put into the solver's form."""

import numpy as np

from pyrecover.errors import InputError
from pyrecover.solver.engines.interface import Start
from pyrecover.solver.solution import Solution

_LARGEST = 1e150  # times any legal rate, it is still far from overflow


def starting_values(initial: object) -> Start:
    """A relative copy of a solution's values, or of an array indexed [x1, x2] of any size."""
    if initial is None:
        return Start()
    remedy = "Give a Solution, or a two-dimensional array of values indexed [x1, x2]."
    try:
        given = np.asarray(initial.value if isinstance(initial, Solution) else initial)
    except ValueError as error:
        raise InputError(f"initial has rows of different lengths. {remedy}") from error
    if given.dtype.kind not in "fiu" or given.ndim != 2 or given.size == 0:
        raise InputError(
            f"initial has the shape {given.shape} and the type {given.dtype}. {remedy}"
        )
    values = np.array(given.T, dtype=np.float64, order="C")
    if not -_LARGEST < values.min() <= values.max() < _LARGEST:
        raise InputError(
            f"initial holds a NaN, an infinity or a value beyond {_LARGEST:g}. Give finite values."
        )
    values -= values[0, 0]
    return Start(values[None])
