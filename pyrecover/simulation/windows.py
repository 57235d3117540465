"""A rule as the tables that the event loop reads, made only for where the stocks go."""

from concurrent.futures import CancelledError
from functools import lru_cache
from threading import Event, Lock
from typing import NamedTuple

import numpy as np

from pyrecover.evaluation.policies import Policy
from pyrecover.evaluation.policies.solved import SolvedPolicy
from pyrecover.model.events import all_stages
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box

# The home window starts at empty stocks, and grows by half whenever a run leaves it. It starts
# small, because a solved rule solves on for any state that it is asked about.
_FIRST_HOME = 16, 4
_GROWTH = 1.5
# It stops growing at this many states, which take a user's function about a tenth of a second.
_MOST_HOME_STATES = 2**18
# Further out, windows of this size overlap by half, so that no box limits the stocks.
_FAR_SIDES = 512, 64
# Limits in bytes, which matter where there are many stages: one window, and all that are kept.
_WINDOW_BYTES, _KEPT_BYTES = 2**22, 2**26


class Window(NamedTuple):
    first1: int
    first2: int
    #: Indexed [stage, x1 − first1, x2 − first2], with stages in the order of `all_stages`.
    actions: Actions


class Windows:
    """Serves any number of runs, on any threads."""

    def __init__(self, params: Params, policy: Policy) -> None:
        #: Once this is set, a run that asks for a window ends with `CancelledError`.
        self.cancelled = Event()
        self._policy = policy
        self._stages = tuple(all_stages(params))
        self._most_states = min(_MOST_HOME_STATES, _WINDOW_BYTES // len(self._stages))
        self._home: Actions = np.empty((len(self._stages), 0, 0), np.uint8)
        side1, side2 = _FAR_SIDES
        while side1 * side2 > self._most_states:
            side1, side2 = side1 // 2, side2 // 2
        self._far_sides = side1, side2
        kept = _KEPT_BYTES // (side1 * side2 * len(self._stages))
        self._far = lru_cache(maxsize=kept)(self._tabulate)
        self._lock = Lock()  # a user's function need not be safe in threads

    def at(self, x1: int, x2: int) -> Window:
        """A window that holds this state."""
        if self.cancelled.is_set():
            raise CancelledError
        with self._lock:
            side1, side2 = self._home_sides((x1, x2))
            if side1 * side2 > self._most_states:
                first1, first2 = map(_centred_on, (x1, x2), self._far_sides)
                return Window(first1, first2, self._far(first1, first2, *self._far_sides))
            _, old1, old2 = self._home.shape
            if side1 > old1:
                self._home = np.concatenate(
                    [self._home, self._tabulate(old1, 0, side1 - old1, old2)], axis=1
                )
            if side2 > old2:
                self._home = np.concatenate(
                    [self._home, self._tabulate(0, old2, side1, side2 - old2)], axis=2
                )
            self._home = np.ascontiguousarray(self._home)
            return Window(0, 0, self._home)

    def _home_sides(self, state: Box) -> Box:
        """The sides of a home window that holds `state`, with room to spare."""
        sides = list(self._home.shape[1:])
        for axis, stock in enumerate(state):
            if stock >= sides[axis]:
                sides[axis] = max(int(_GROWTH * stock), _FIRST_HOME[axis])
                if (free := self._free_corner()) and stock <= free[axis]:
                    sides[axis] = min(sides[axis], free[axis] + 1)
        return sides[0], sides[1]

    def _free_corner(self) -> Box | None:
        """How far a solved rule answers without solving on. Spare room ends there."""
        return self._policy.known if isinstance(self._policy, SolvedPolicy) else None

    def _tabulate(self, first1: int, first2: int, side1: int, side2: int) -> Actions:
        x1, x2 = first1 + np.arange(side1)[:, None], first2 + np.arange(side2)
        actions = np.empty((len(self._stages), side1, side2), np.uint8)
        if actions.size:
            for layer, stage in zip(actions, self._stages, strict=True):
                layer[:] = self._policy.actions_at(x1, x2, stage)
        return actions


def _centred_on(stock: int, side: int) -> int:
    """Where the far window begins that has `stock` in its middle half."""
    return max(stock - side // 4, 0) // (side // 2) * (side // 2)
