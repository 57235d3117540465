"""How large a box has to be, and how large it may be. The proof checks every size given here."""

import math

from pyrecover.model.decisions import ACCEPT, REMANUFACTURE
from pyrecover.model.problem import Actions, Box
from pyrecover.runtime.machine import fits_in_memory
from pyrecover.solver.box.occupancy import share_outside
from pyrecover.solver.box.policy_iteration import factorization_bytes
from pyrecover.solver.box.truncated import box_of, shape_of
from pyrecover.solver.native import native
from pyrecover.solver.unbounded.curves import BORDER, Curves

# These bound the time of a search: about ten seconds, for the coupled states or for the others.
MOST_STATES, MOST_COUPLED_STATES = 8_000_000, 1_200_000
#: Less is spent where more stock may be better without end.
OPEN_ENDED_COUPLED_STATES = 150_000
_BYTES_PER_STATE = 80  # the values, and the proof's working arrays

# The slopes of the two bounds differ by about e⁸ times a unit's worth on the right, where the
# lower one pays for a fresh start, and by a few times its worth on top.
_LOG_GAP_RIGHT, _LOG_GAP_TOP = 8.0, 3.0
_LEAST_DECAY = 1e-4  # per unit of stock: no box is large enough for a slower one
# A coupled region that takes up this share of a side is cut off by it, and will grow with it.
_FILLS_A_SIDE = 0.8


def is_within_reach(cover: Box, disposes: bool = False) -> bool:
    """Whether a window this large can be solved for. Far more can if it mostly `disposes`."""
    states = (cover[0] + cover[1] + 1) * (cover[1] + 1)  # each return may become a unit
    return states <= (MOST_STATES if disposes else MOST_COUPLED_STATES)


def budget(is_open_ended: bool, at_least: int) -> int:
    """The most coupled states that a search may solve for."""
    return max(OPEN_ENDED_COUPLED_STATES if is_open_ended else MOST_COUPLED_STATES, at_least)


def is_affordable(box: Box, coupled: tuple[float, float], budget: float) -> bool:
    """Whether `box` can be solved, if a rectangle of the size `coupled` needs factorizing."""
    rows, columns = shape_of(box)
    width, height = int(min(coupled[0], columns)), int(min(coupled[1], rows))
    return (
        rows * columns <= max(MOST_STATES, budget)
        and width * height <= budget
        and fits_in_memory(_BYTES_PER_STATE * rows * columns + factorization_bytes(width, height))
    )


def coupled_after_growth(actions: Actions) -> tuple[float, float]:
    """The size of the coupled region in a larger box. It is infinite along a side that it fills."""
    width, height = (
        math.inf if length > _FILLS_A_SIDE * side else length
        for length, side in zip(native.coupled_size(actions), box_of(actions), strict=True)
    )
    return width, height


class Margins:
    """The room to leave around a window, so that stock hardly ever gets from it to an edge."""

    def __init__(self, curves: Curves, accuracy: float) -> None:
        self._curves, self._problem = curves, curves.marginals.problem
        self._log_accuracy = -math.log(accuracy)

    def around(self, window: Box, right: int, top: int) -> tuple[float, float]:
        """Columns and rows to add. `right` and `top` are the rule's bits on the window's sides."""
        return self._columns(window, right), self._rows(window, top)

    def tail(self, tol: float) -> float:
        """How far a line that never stops carries stock past the curves, in the operating range."""
        p = self._problem.params
        if self._problem.forced_inflow >= p.demand_rate:
            return math.inf
        fall = _decay(self._problem.forced_inflow, p.demand_rate, 0.0)
        return -math.log(share_outside(tol)) / fall

    def _columns(self, window: Box, bits: int) -> float:
        problem, p = self._problem, self._problem.params
        inflow, needed = problem.forced_inflow, self._log_accuracy + _LOG_GAP_RIGHT
        rebuilding = p.remanufacturing_rate if bits & REMANUFACTURE else 0.0
        arriving = min(p.return_rate, rebuilding) if bits & ACCEPT else 0.0

        def climb(rate: float) -> float:
            return needed / _decay(rate, p.demand_rate, problem.alpha)

        # x1 rises no faster than the lines run, and by no more than all returns turned into units.
        margin = min(climb(inflow + rebuilding), window[1] + climb(inflow + arriving))
        if "remanufacturing" in problem.control and not rebuilding:
            # A line that may idle is tempted to run stock up to the edge, and sell it there.
            margin += window[1] * self._curves.marginals.waiting_share
        # Where cap and floor have met, the edge is exact.
        return min(margin, self._curves.settled_from) + BORDER

    def _rows(self, window: Box, bits: int) -> float:
        problem, p = self._problem, self._problem.params
        if not bits & ACCEPT:
            return 0
        leaving, head_start = p.remanufacturing_rate, 0.0
        if "remanufacturing" in problem.control and p.demand_rate > problem.forced_inflow:
            # The line works only as fast as units are needed, and first waits for x1 to fall.
            needing = p.demand_rate - problem.forced_inflow
            leaving = min(leaving, needing)
            head_start = window[0] * min(p.return_rate / needing, 1.0)
        needed = self._log_accuracy + _LOG_GAP_TOP
        return head_start + needed / _decay(p.return_rate, leaving, problem.alpha)


def _decay(up: float, down: float, alpha: float) -> float:
    """−log of the discounted chance that a walk with these rates ever gets one step higher."""
    if up == 0:
        return math.inf
    total = alpha + up + down
    root = math.sqrt((up - down) ** 2 + alpha * (alpha + 2 * (up + down)))
    return max(math.log((total + root) / (2 * up)), _LEAST_DECAY)
