"""How large a box has to be, and how large it may be. The proof checks every size given here."""

import math
from functools import cached_property

from pyrecover.model.decisions import ACCEPT, REMANUFACTURE
from pyrecover.model.problem import Actions, Box
from pyrecover.runtime.machine import fits_in_memory
from pyrecover.solver.engines.boxes import box_of, shape_of
from pyrecover.solver.engines.paper.occupancy import share_outside
from pyrecover.solver.engines.paper.policy_iteration import factorization_bytes
from pyrecover.solver.native import native
from pyrecover.solver.unbounded.curves import BORDER, Curves

# These bound the time of a search: about ten seconds, for the coupled states or for the others.
MOST_STATES, MOST_COUPLED_STATES = 8_000_000, 1_200_000
#: Less is spent where more stock may be better without end.
OPEN_ENDED_COUPLED_STATES = 150_000
_BYTES_PER_STATE = 80  # the values, and the proof's working arrays

# The slopes of the two bounds differ by about e⁷ times a unit's worth on the right, where the
# lower one pays for a fresh start, and by a few times its worth on top.
_LOG_GAP_RIGHT, _LOG_GAP_TOP = 7.0, 2.0
_LEAST_DECAY = 1e-4  # per unit of stock: no box is large enough for a slower one
# The two lines together can always reach the edge, so the lure never counts for less than this.
# More columns for each row than the second figure cost more than the lure does.
_LEAST_LURE_RATIO, _MOST_LURE_COLUMNS = 0.8, 1.5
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

    def __init__(self, curves: Curves, accuracy: float, tol: float) -> None:
        self._curves, self._problem = curves, curves.marginals.problem
        self._log_accuracy = -math.log(accuracy)
        self._log_outside = -math.log(share_outside(tol))
        p = self._problem.params
        #: The rate of demand that a line which never stops leaves to returns.
        self._open_demand = p.demand_rate - self._problem.forced_inflow
        #: Whether the remanufacturing line could outrun that demand, and holds back instead.
        self.holds_back = (
            "remanufacturing" in self._problem.control
            and curves.marginals.waiting_share < 1
            and p.remanufacturing_rate > self._open_demand > 0
        )

    def around(self, window: Box, right: int, top: int) -> tuple[float, float]:
        """Columns and rows to add. `right` and `top` are the rule's bits on the window's sides."""
        rows = self._rise(window[0], self._log_accuracy + _LOG_GAP_TOP) if top & ACCEPT else 0
        columns = self._columns(window, right)
        if "remanufacturing" in self._problem.control and not self._rebuilding(right):
            out_of_lure = max(self._curves.marginals.rebuilding_ends_by() - window[0], 0)
            columns += min(self._clear_of_lure(window[1] + rows), out_of_lure)
        # Where cap and floor have met, the edge is exact.
        return min(columns, self._curves.settled_from) + BORDER, rows

    @cached_property
    def serviceable_tail(self) -> float:
        """How far past the curves a line that never stops carries x1, in the operating range."""
        if self._open_demand <= 0:
            return math.inf
        demand = self._problem.params.demand_rate
        return self._log_outside / _decay(self._problem.forced_inflow, demand, 0.0)

    def most_returns(self, x1: float) -> float:
        """About the most that x2 reaches in an operating range that is `x1` wide."""
        return self._rise(x1, self._log_outside)

    def _columns(self, window: Box, bits: int) -> float:
        problem, p = self._problem, self._problem.params
        rebuilding = self._rebuilding(bits)
        arriving = min(p.return_rate, rebuilding) if bits & ACCEPT else 0.0

        def climb(rate: float) -> float:
            decay = _decay(problem.forced_inflow + rate, p.demand_rate, problem.alpha)
            return _steps(self._log_accuracy + _LOG_GAP_RIGHT, decay)

        # x1 rises no faster than the lines run, and by no more than all returns turned into units.
        return min(climb(rebuilding), window[1] + climb(arriving))

    def _rebuilding(self, bits: int) -> float:
        """The rate at which returns become units past a side that has these bits."""
        runs = bits & REMANUFACTURE and not self.holds_back
        return self._problem.params.remanufacturing_rate if runs else 0.0

    def _clear_of_lure(self, rows: float) -> float:
        """The columns that make it too dear to run this many returns up to the edge, and sell them.

        That would drain them sooner, and hold finished units meanwhile. The two costs meet here.
        """
        p = self._problem.params
        drain = self._open_demand - p.return_rate
        faster = min(p.remanufacturing_rate - self._open_demand, self._open_demand)
        share = self._curves.marginals.waiting_share
        if drain <= 0:
            return rows * (
                _MOST_LURE_COLUMNS if faster > 0 and share else _LEAST_LURE_RATIO * share
            )
        return rows * min(share * max(faster / (2 * drain), _LEAST_LURE_RATIO), _MOST_LURE_COLUMNS)

    def _rise(self, x1: float, log_odds: float) -> float:
        """The rise in x2 that has these odds against it, while all returns are accepted."""
        problem, p = self._problem, self._problem.params
        leaving = self._open_demand if self.holds_back else p.remanufacturing_rate
        rise = _steps(log_odds, _decay(p.return_rate, leaving, problem.alpha))
        if "remanufacturing" in problem.control and self._open_demand > 0:
            rise += x1 * min(p.return_rate / self._open_demand, 1.0)  # while x1 runs down
        return rise


def _steps(log_odds: float, decay: float) -> float:
    """The steps that have these odds against them. A slow walk gets many tries at the last one."""
    return (log_odds - math.log(-math.expm1(-decay))) / decay


def _decay(up: float, down: float, alpha: float) -> float:
    """−log of the discounted chance that a walk with these rates ever gets one step higher."""
    if up == 0:
        return math.inf
    total = alpha + up + down
    root = math.sqrt((up - down) ** 2 + alpha * (alpha + 2 * (up + down)))
    return max(math.log((total + root) / (2 * up)), _LEAST_DECAY)
