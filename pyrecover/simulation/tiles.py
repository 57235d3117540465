"""The rules as small tables for the event loop, made only where the stocks go."""

from collections.abc import Sequence
from concurrent.futures import CancelledError
from threading import Event, Lock
from typing import NamedTuple

import numpy as np

from pyrecover.errors import TooLargeError
from pyrecover.model.decisions import CLEAR, SCRAP
from pyrecover.model.events import Stage
from pyrecover.model.problem import Box
from pyrecover.policies.policy import Policy

# The sides of a tile, as powers of two. 256 by 64 states take about as long to work out as the
# call itself. A user's function is called state by state, so its tiles are 64 by 16.
_SIDE_BITS, _FUNCTION_SIDE_BITS = (8, 6), (6, 4)
# A solution that a run has left is asked to solve this many times as far, so that it is asked
# only a few times.
_SPARE_ROOM = 1.5
# Tiles are kept up to these counts, which are some 60 MB each: all, and those that differ.
_KEPT, _KEPT_DISTINCT = 200_000, 4_000
#: One call makes at most this many tiles, which takes a minute or two.
MOST_TILES = 1_000_000


class Tile(NamedTuple):
    first1: int
    first2: int
    size1: int
    size2: int
    #: Indexed [x1 − first1, x2 − first2].
    actions: bytes
    #: Whether the rule scraps or clears in any of its states.
    gives_up_stock: bool

    def holds(self, x1: int, x2: int) -> bool:
        return x1 - self.first1 < self.size1 and x2 - self.first2 < self.size2


class Tiles:
    """The tiles of several rules. It serves any number of runs, on any threads.

    A table is one rule in one stage. They are numbered rule by rule.
    """

    def __init__(
        self, policies: Sequence[Policy], stages: Sequence[Stage], solves_on: bool
    ) -> None:
        #: Once this is set, a run that asks for a tile ends with `CancelledError`.
        self.cancelled = Event()
        is_slow = any(policy.extent is None and not policy.solved_box for policy in policies)
        self.side_bits = _FUNCTION_SIDE_BITS if is_slow else _SIDE_BITS
        self._rules = [_Solving(policy, solves_on) for policy in policies]
        self._stages = stages
        self._kept: dict[tuple[int, int, int], Tile] = {}
        self._distinct: dict[bytes, bytes] = {}
        self._made = 0
        self._lock = Lock()  # a user's function need not be safe in threads

    def at(self, table: int, x1: int, x2: int) -> Tile:
        """The tile of this table that holds this state."""
        if self.cancelled.is_set():
            raise CancelledError
        key = table, x1 >> self.side_bits[0], x2 >> self.side_bits[1]
        if (tile := self._kept.get(key)) and tile.holds(x1, x2):
            return tile
        with self._lock:
            if len(self._kept) > _KEPT or len(self._distinct) > _KEPT_DISTINCT:
                self._kept.clear()
                self._distinct.clear()
            self._kept[key] = tile = self._make(table, (x1, x2))
        return tile

    def _make(self, table: int, state: Box) -> Tile:
        self._made += 1
        if self._made > MOST_TILES:
            raise TooLargeError(
                f"Stock ranged too widely to follow: the rule was looked up in {MOST_TILES:,} "
                f"regions, the last at {state}. Count stock in larger units, or run for less time."
            )
        number, stage = divmod(table, len(self._stages))
        rule = self._rules[number]
        rule.solve_for(state)
        x1, x2 = (rule.stocks(axis, state[axis], self.side_bits[axis]) for axis in (0, 1))
        actions = rule.policy.at(np.arange(*x1), np.arange(*x2), self._stages[stage])
        content = actions.astype(np.uint8, copy=False).tobytes()
        shared = self._distinct.setdefault(content, content)
        gives_up = bool(np.bitwise_or.reduce(actions, axis=None) & (SCRAP | CLEAR))
        return Tile(x1[0], x2[0], x1[1] - x1[0], x2[1] - x2[0], shared, gives_up)


class _Solving:
    """Lets a solution solve on when a run leaves what it has solved, until it can go no further."""

    def __init__(self, policy: Policy, solves_on: bool) -> None:
        self.policy = policy
        #: By stock, the level past which to ask. None if there is no more to learn.
        self._solved: list[int | None] = list((solves_on and policy.solved_box) or (None, None))

    def solve_for(self, state: Box) -> None:
        for axis, solved in enumerate(self._solved):
            if solved is not None and state[axis] > solved:
                assert self.policy.solved_box
                box = list(self.policy.solved_box)
                box[axis] = int(_SPARE_ROOM * state[axis])
                reached = self.policy.reach((box[0], box[1]))[axis]
                self._solved[axis] = reached if reached >= state[axis] else None

    def stocks(self, axis: int, stock: int, bits: int) -> tuple[int, int]:
        """The range of the tile that holds `stock`. It ends early where more could be solved."""
        first, solved = stock >> bits << bits, self._solved[axis]
        end = first + (1 << bits)
        return first, end if solved is None else min(end, solved + 1)
