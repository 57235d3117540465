"""The flows of the unbounded system: a box that grows until the rest cannot matter."""

import math
from dataclasses import dataclass

import numpy as np

from pyrecover.errors import SolverError, TooLargeError
from pyrecover.evaluation.exact.chain import Chain, build_chain, queue_length
from pyrecover.evaluation.exact.occupancy import Flows, Occupancy, occupancy
from pyrecover.evaluation.exact.stability import Growth, long_run_chain
from pyrecover.evaluation.policies import Policy
from pyrecover.model.decisions import ACCEPT
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box
from pyrecover.runtime.blas import one_blas_thread

#: A share of time too small to show in any figure.
_NEGLIGIBLE = 1e-13
#: Figures with a smaller relative error are called exact.
_EXACT = 1e-9

MOST_STATES = 1_500_000
_FIRST_STATES = 16_000
# The tail costs the cube of the number of rows.
_MOST_ROWS = 1500
_MOST_OPEN_ROWS = 256
_TAIL_OPERATIONS_A_STATE = 2500
# A function is called on this many states before it is taken to go on unchanged.
_STATES_TO_LOOK_AT = 2**19


@dataclass(frozen=True)
class Settled:
    flows: Flows
    #: Why the flows may not be exact.
    caveats: tuple[str, ...]
    #: The effort that they took, in states solved or the equivalent.
    work: float


def settle(
    params: Params, policy: Policy, alpha: float, most_states: int = MOST_STATES
) -> Settled | Growth:
    """The discounted flows from empty stocks or, for α = 0, the long-run flows.

    Raises TooLargeError or SolverError, with a clause that says why, if they are out of reach.
    """
    if alpha == 0 and params.demand_rate == 0:
        return Growth("demand_rate is 0, so stock never leaves")
    try:
        with one_blas_thread(), np.errstate(all="raise", under="ignore"):
            return _grow(params, _Outlook(policy), alpha, most_states)
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        raise SolverError("the rates are too far apart for floating point") from error


class _Outlook:
    """What a rule does beyond a box."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        #: How far a function was looked at, by axis, where it is taken to go on unchanged.
        self.trusted: dict[int, int] = {}

    def changes_beyond(self, box: Box, axis: int) -> bool:
        if (extent := self.policy.extent) is not None:
            return extent[axis] > box[axis]
        if box[axis] < (1024, 64)[axis]:
            return True  # a larger box is cheaper than a long look
        far = max(2 * box[axis], _STATES_TO_LOOK_AT // (box[1 - axis] + 1))
        along, across = np.arange(box[axis], far + 1)[:, None], np.arange(box[1 - axis] + 1)
        strip = self.policy.actions_at(*((across, along) if axis else (along, across)))
        if (strip != strip[0]).any():
            self.trusted.pop(axis, None)
            return True
        self.trusted[axis] = far
        return False

    def larger(self, box: Box, axis: int) -> int:
        side = box[axis] * (3, 2)[axis]
        extent = self.policy.extent
        return extent[axis] if extent and box[axis] < extent[axis] < 1.3 * side else side

    def caveats(self) -> tuple[str, ...]:
        return tuple(
            f"the function is taken to go on unchanged beyond x{axis + 1} = {far:,}"
            for axis, far in self.trusted.items()
        )


def _grow(params: Params, outlook: _Outlook, alpha: float, most_states: int) -> Settled | Growth:
    n1, n2 = _first_box(params, outlook.policy, alpha)
    lower: Flows | None = None
    work = 0.0
    while True:
        box = n1, n2
        _check_size(box, most_states)
        actions = _without_repeats(outlook.policy, box)
        open_top = bool((actions[:, -1] & ACCEPT).all()) and not outlook.changes_beyond(box, 1)
        chain: Chain | Growth = (
            build_chain(params, alpha, actions, open_top)
            if alpha
            else long_run_chain(params, actions, open_top)
        )
        if isinstance(chain, Growth):
            if not outlook.changes_beyond(box, 0):
                return Growth("; ".join([chain.reason, *outlook.caveats()]), chain.from_means)
            n1 = outlook.larger(box, 0)
            continue

        result = occupancy(chain)
        work += chain.actions.size + chain.actions.shape[1] ** 3 / _TAIL_OPERATIONS_A_STATE
        wider = result.by_x1[n1 + 1 :].sum() > _NEGLIGIBLE and outlook.changes_beyond(box, 0)
        error = _error_from_top(result, lower)
        taller = error > _NEGLIGIBLE
        # Only the rows above the rule's last change bring an open top closer to the truth.
        open_rows = n2 - (outlook.policy.extent or (0, 0))[1]
        if taller and chain.open_top and lower is not None:
            taller = error > _EXACT / 100 and 2 * open_rows <= _MOST_OPEN_ROWS
        if not (wider or taller):
            caveats = outlook.caveats() + _doubt(max(error, result.rounding))
            return Settled(result.flows, caveats, work)

        lower = result.flows if chain.open_top and not wider else None
        n1 = outlook.larger(box, 0) if wider else min(n1, _columns_in_use(result))
        if taller and not chain.open_top:
            n2 = outlook.larger(box, 1)
        elif taller and not wider:
            n2 += max(open_rows, 32)


def _columns_in_use(result: Occupancy) -> int:
    """An x1 with a good margin over any that holds a share of time."""
    from_the_end = np.cumsum(result.by_x1[::-1])
    return int(1.25 * (from_the_end > _NEGLIGIBLE).sum()) + 8


def _first_box(params: Params, policy: Policy, alpha: float) -> Box:
    # Unless remanufacturing idles, x2 is no longer than the queue that accepts everything.
    queue = queue_length(params, alpha)
    rows = -math.log(_NEGLIGIBLE) / math.log1p(1 / queue) if 0 < queue < 2 else 32 * bool(queue)
    n2 = max(4, math.ceil(rows))
    n1 = 64 if policy.extent is None else min(policy.extent[0], _FIRST_STATES // n2)
    return max(n1, 1), n2


def _check_size(box: Box, most_states: int) -> None:
    if (box[0] + 1) * (box[1] + 1) > most_states or box[1] > _MOST_ROWS:
        raise TooLargeError(
            f"the rule lets stock range over some {box[0]:,} serviceable units by {box[1]:,} "
            "returns or more, which is too many states"
        )


def _without_repeats(policy: Policy, box: Box) -> Actions:
    """The actions on `box`, less the last columns if they only repeat the tail."""
    actions = policy.actions(*box)
    if policy.extent is None or policy.extent[0] > box[0]:
        return actions
    different = np.flatnonzero((actions != actions[-1]).any(axis=1))
    return actions[: (different[-1] if len(different) else 0) + 2]


def _error_from_top(result: Occupancy, lower: Flows | None) -> float:
    """The relative error from the top row: its share of time, or the change since a lower one."""
    if lower is None or result.at_top <= _NEGLIGIBLE:
        return result.at_top
    new, old = np.array(result.flows), np.array(lower)
    units, stocks = new[:4].sum(), new[4:].sum()
    return float((abs(new - old) / np.repeat([units or 1, stocks or 1], [4, 2])).max())


def _doubt(error: float) -> tuple[str, ...]:
    if error > 1e-2:
        raise SolverError("the figures cannot be had to even two digits")
    return (
        (f"stocks and flows may be off by about {error:.0e}, relative",) if error > _EXACT else ()
    )
