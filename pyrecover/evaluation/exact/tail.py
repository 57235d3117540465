"""The endless run of equal columns past a chain's last x1, folded onto that column.

This is a quasi-birth-death process with level x1 and phase x2. Cyclic reduction removes every
other level at each step, so j steps account for 2^j levels. Diagonals are formed as sums of rates,
never as differences, which keeps the result accurate close to instability.
"""

import numpy as np

from pyrecover.errors import SolverError
from pyrecover.evaluation.exact.chain import Chain
from pyrecover.model.problem import Floats

# What a step leaves out is of the order of the square of what it adds.
_NEGLIGIBLE = 1e-9
_MOST_STEPS = 64


class Tail:
    def __init__(self, chain: Chain) -> None:
        up = np.diag(chain.add[-1]) + np.diag(chain.convert[-1, 1:], -1)
        down = np.diag(chain.sell[-1])
        within = np.diag(chain.admit[-1, :-1], 1)
        restart = np.full(len(up), chain.alpha)

        #: The rates of trips into the tail that come back to the last column, [from x2, to x2].
        self.comeback = np.zeros_like(up)
        #: The rates of those that a restart cuts short.
        self.restart = np.zeros_like(restart)
        self._steps: list[tuple[Floats, Floats]] = []

        for _ in range(_MOST_STEPS):
            if not up.any():
                return
            stay = _time_in_level(within, (up + down).sum(axis=1) + restart)
            above, below = up @ stay, down @ stay
            self._steps.append((above, below))
            over, cut_short = above @ down, above @ restart
            self.comeback += over
            self.restart += cut_short
            if above.sum(axis=1).max() < _NEGLIGIBLE:
                return
            within = within + over + below @ up
            restart = restart + cut_short + below @ restart
            up, down = above @ up, below @ down
        raise SolverError("serviceable stock ranges too widely for floating point")

    def totals(self, last_column: Floats) -> tuple[Floats, float]:
        """The time in the tail by x2, and its sum weighted by the distance from the last column."""
        time = moment = np.zeros_like(last_column)
        for step, (above, below) in reversed(list(enumerate(self._steps))):
            gap, feeding = 2.0**step, last_column + time
            moment = moment + (moment + gap * feeding) @ above + (moment - gap * time) @ below
            time = time + feeding @ above + time @ below
        return time, float(moment.sum())


def _time_in_level(within: Floats, leaving: Floats) -> Floats:
    """The expected time in each phase before the level is left, by the phase of entry."""
    matrix = -within
    diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
    diagonal[:] = 0
    diagonal[:] = leaving - matrix.sum(axis=1)
    time = np.asarray(np.linalg.inv(matrix), dtype=float)
    # The level is left exactly once. Imposing that removes the inverse's largest error.
    time /= (time @ leaving)[:, None]
    # Products of such entries would be subnormal, which processors handle slowly.
    time[time < 1e-100 * time.max()] = 0
    return time
