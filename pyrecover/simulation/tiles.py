"""How the event loop looks up a policy that has no limits.

It reads a table directly, through arrays of offsets. A user's function is asked about a small
rectangle of states at a time, a tile, and only where stock goes.
"""

from collections.abc import Sequence
from concurrent.futures import CancelledError
from functools import cache, lru_cache
from threading import Event, Lock

import numpy as np

from pyrecover.errors import TooLargeError
from pyrecover.model.events import Stage
from pyrecover.policies import Policy, Stocks

# The sides of a tile along x1 and x2, as in _policy.pxi, and the number of tiles that are kept.
_SIDE1, _SIDE2, _TILES_KEPT = 64, 16, 100_000
# The offsets of a table that reaches this far take 800 MB.
_LARGEST_LEVEL = 10**8


class Tiles:
    """It serves any number of runs, on any threads.

    Each policy has one layer for each stage, and the layers are numbered policy by policy.
    """

    def __init__(self, policies: Sequence[Policy], stages: Sequence[Stage]) -> None:
        #: Once this is set, a run that asks for a tile ends with `CancelledError`.
        self.cancelled = Event()
        self._policies, self._stages = policies, stages
        #: The actions of a tile by [x1, x2], given its layer, its row and its column.
        self.at = lru_cache(_TILES_KEPT)(self._tile)
        self._lock = Lock()  # A user's function need not be safe in threads.
        # These keep alive the arrays whose addresses the loop holds. A plan's tables share levels.
        self._offsets, self._arrays = cache(_offsets), list[np.ndarray]()

    def addresses(self, number: int) -> dict[str, int]:
        """Where the loop finds a policy's actions. _policy.pxi describes the fields."""
        fields = dict.fromkeys(("actions", "by_stage", "by_x1", "by_x2", "last1", "last2"), 0)
        if table := self._policies[number].table:
            actions = np.ascontiguousarray(table.actions, np.uint8)
            by_stage = (
                np.minimum(self._stages, np.array(actions.shape[:3]) - 1) @ actions.strides[:3]
            )
            by_x1 = self._offsets(table.x1.astype(np.int64).tobytes(), actions.shape[4])
            by_x2 = self._offsets(table.x2.astype(np.int64).tobytes(), 1)
            self._arrays += (arrays := [actions, by_stage.astype(np.int64), by_x1, by_x2])
            values = [*(array.ctypes.data for array in arrays), len(by_x1) - 1, len(by_x2) - 1]
            fields = dict(zip(fields, values, strict=True))
        return fields | {"first_table": number * len(self._stages)}

    def reorder_point(self, number: int, x2: int) -> int:
        return int(self._policies[number].reorder_point(np.array([x2]))[0])

    def _tile(self, layer: int, row: int, column: int) -> bytes:
        if self.cancelled.is_set():
            raise CancelledError
        number, stage = divmod(layer, len(self._stages))
        x1, x2 = row * _SIDE1 + np.arange(_SIDE1), column * _SIDE2 + np.arange(_SIDE2)
        with self._lock:
            return self._policies[number].at(x1, x2, self._stages[stage]).astype(np.uint8).tobytes()


def _offsets(level_bytes: bytes, stride: int) -> Stocks:
    """For each stock up to a table's last level, the place of its level in the array of actions."""
    levels = np.frombuffer(level_bytes, np.int64)
    if levels[-1] > _LARGEST_LEVEL:
        raise TooLargeError(f"The policy reaches {levels[-1]:,} units. Count in larger units.")
    return np.repeat(stride * np.arange(len(levels)), np.diff(levels, append=levels[-1] + 1))
