"""LU factors of a chain's balance equations: banded when x2 stays small, sparse otherwise."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import TypeAlias

import numpy as np

from pyrecover.model.problem import Floats
from pyrecover.runtime.machine import require_memory

#: Each kind of move: its step in the flattened state, and its rate in every state.
Moves: TypeAlias = list[tuple[int, Floats]]
Solver: TypeAlias = Callable[[Floats], Floats]

_WIDEST_BAND = 80
_LARGEST_BAND = 20_000_000
_SPARSE_BYTES_PER_STATE = 1500


def factor(diagonal: Floats, moves: Moves, corner: Floats) -> Solver:
    """Solves p·(diagonal − rates) = b. `corner` holds more rates, among the last states."""
    width = max(abs(step) for step, _ in moves)
    if _fits_band(len(diagonal), width):
        return _banded(diagonal, moves, corner, width)
    return _sparse(diagonal, moves, corner)


def interruptibly(work: Callable[[], Floats], size: int, width: int) -> Floats:
    """Runs `work`, which factors a matrix of this shape, so that Ctrl-C need not wait for SuperLU.

    The factors must not outlive `work`: SciPy frees them only on the thread that made them.
    """
    if _fits_band(size, width):
        return work()
    pool = ThreadPoolExecutor(1)
    future = pool.submit(copy_context().run, work)
    pool.shutdown(wait=False)
    while not future.done():
        wait([future], timeout=0.1)
    return future.result()


def _fits_band(size: int, width: int) -> bool:
    return width <= _WIDEST_BAND and width * size <= _LARGEST_BAND


def _banded(diagonal: Floats, moves: Moves, corner: Floats, width: int) -> Solver:
    from scipy.linalg.lapack import dgbtrf, dgbtrs

    size = len(diagonal)
    _require(8 * (3 * width + 1) * size, size)
    band = np.zeros((3 * width + 1, size), order="F")
    band[2 * width] = diagonal
    for step, rate in moves:
        band[2 * width + step] -= rate
    source, target = np.nonzero(corner)
    band[2 * width + target - source, size - len(corner) + source] -= corner[source, target]
    lu, pivots, _ = dgbtrf(band, width, width, overwrite_ab=True)
    return lambda b: dgbtrs(lu, width, width, b, pivots)[0]


def _sparse(diagonal: Floats, moves: Moves, corner: Floats) -> Solver:
    from scipy.sparse import csc_matrix
    from scipy.sparse.linalg import splu

    size = len(diagonal)
    _require(_SPARSE_BYTES_PER_STATE * size, size)
    entries = [(diagonal, np.arange(size), np.arange(size))]
    for step, rate in moves:
        source = np.flatnonzero(rate)
        entries.append((-rate[source], source + step, source))
    source, target = np.nonzero(corner)
    first = size - len(corner)
    entries.append((-corner[source, target], first + target, first + source))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    matrix = csc_matrix((values, (rows, columns)), shape=(size, size))
    # The matrix is diagonally dominant, so pivoting would only add fill.
    # Outside its symmetric mode, SuperLU can spoil this ordering and take ten times as long.
    options = {"SymmetricMode": True}
    solver: Solver = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options).solve
    return solver


def _require(size: float, states: int) -> None:
    require_memory(size, f"Evaluating the rule on {states:,} states", "Use simulate instead.")
