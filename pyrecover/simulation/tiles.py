"""Policies without limits, cut into small tables (tiles) that are made only where stock goes."""

from collections.abc import Sequence
from concurrent.futures import CancelledError
from functools import lru_cache
from threading import Event, Lock

import numpy as np

from pyrecover.errors import TooLargeError
from pyrecover.model.decisions import CLEAR, SCRAP
from pyrecover.model.events import Stage
from pyrecover.policies import Policy

# The sides of a tile, as powers of two. 256 by 64 states take about as long to work out as the
# call itself. A user's function is called state by state, so its tiles are 64 by 16.
_SIDE_BITS, _FUNCTION_SIDE_BITS = (8, 6), (6, 4)
# So many tiles are kept, which take at most 130 MB.
_TILES_KEPT = 8_000
# Making this many tiles takes a minute or two.
_MOST_TILES = 1_000_000

#: Its first x1 and x2, its two sides, its actions by [x1, x2], and whether any gives up stock.
Tile = tuple[int, int, int, int, bytes, bool]


class Tiles:
    """The tiles of several policies. It serves any number of runs, on any threads.

    A table is one policy in one stage. Tables are numbered policy by policy.
    """

    def __init__(self, policies: Sequence[Policy], stages: Sequence[Stage]) -> None:
        #: Once this is set, a run that asks for a tile ends with `CancelledError`.
        self.cancelled = Event()
        has_function = not all(policy.limits or policy.table for policy in policies)
        self.side_bits = _FUNCTION_SIDE_BITS if has_function else _SIDE_BITS
        self._policies, self._stages = policies, stages
        self._tile = lru_cache(_TILES_KEPT)(self._make)
        self._lock = Lock()  # A user's function need not be safe in threads.

    def at(self, table: int, x1: int, x2: int) -> Tile:
        """The tile of this table that holds this state."""
        if self.cancelled.is_set():
            raise CancelledError
        bits1, bits2 = self.side_bits
        return self._tile(table, x1 >> bits1 << bits1, x2 >> bits2 << bits2)

    def reorder_point(self, number: int, x2: int) -> int:
        return int(self._policies[number].reorder_point(np.array([x2]))[0])

    def _make(self, table: int, first1: int, first2: int) -> Tile:
        if self._tile.cache_info().misses > _MOST_TILES:
            raise TooLargeError(
                f"Stock ranged too widely to follow: the policy was looked up in {_MOST_TILES:,} "
                "regions. Count stock in larger units, or run for less time."
            )
        number, stage = divmod(table, len(self._stages))
        x1, x2 = (
            first1 + np.arange(1 << self.side_bits[0]),
            first2 + np.arange(1 << self.side_bits[1]),
        )
        with self._lock:
            actions = self._policies[number].at(x1, x2, self._stages[stage])
        gives_up = bool((actions & (SCRAP | CLEAR)).any())
        return first1, first2, len(x1), len(x2), actions.astype(np.uint8).tobytes(), gives_up
