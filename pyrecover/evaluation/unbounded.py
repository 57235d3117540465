"""The flows of a policy when neither stock has an upper bound.

The policy's Markov chain is truncated to a box, and the box grows until its edges cannot matter.
Each side grows as far as the geometric decay of the time towards that edge suggests.

Past its `extent` a policy no longer changes, and a stock may drift upward there without end. With
interest, the units that spill over the edge then stand in for the states beyond it, and the box
grows only until the flows stop changing. Without interest there is no long run.
"""

import math
from typing import NamedTuple

import numpy as np

from pyrecover.errors import SolverError, TooLargeError
from pyrecover.evaluation.flows import Breakdown, Flows, flows_of
from pyrecover.model.decisions import ACCEPTING
from pyrecover.model.params import Params
from pyrecover.model.problem import Box, Floats
from pyrecover.model.queues import climb_decay
from pyrecover.policies import Policy, PolicyLike, as_policy
from pyrecover.policies.limits import SUPPLIES
from pyrecover.solver.pricing import Chain
from pyrecover.solver.solution import Solution


class Effort(NamedTuple):
    """How hard to try."""

    #: The relative error to aim for.
    accuracy: float
    #: The most work for one box, as `Chain.work` counts it.
    work: float
    #: The units that are counted as one.
    pack: int = 1


ROUGH, EXACT, THOROUGH = Effort(1e-4, 1e6), Effort(1e-10, 3e6), Effort(1e-10, 2.5e7)
# An error is worth a note if it is more than this many times the accuracy aimed for.
_TOLERANCE = 10
# A user's function is taken to go on unchanged past these stocks.
_FUNCTION_EXTENT = (4096, 256)
# A function is called state by state, which multiplies the work by this much.
_WORK_OF_A_FUNCTION = 5
# The first box goes this many batches past the levels of supply, for each digit of accuracy.
_BATCHES_A_DIGIT = 3.2
# A known tail gets this many times its length besides, since the error grows with the side.
# One that falls more slowly than the second figure, per unit, is measured instead.
_SPARE_LENGTHS, _LEAST_DECAY = 4, 0.1
# A side grows by a factor between the first two, or by the third if its time does not decay yet.
_LEAST_GROWTH, _MOST_GROWTH, _BLIND_GROWTH = 1.1, 8, 3
_CAUSES_OF_GROWTH = (
    "serviceable units come in at least as fast as they are demanded",
    "returns are accepted at least as fast as they are remanufactured",
)


class Outcome(NamedTuple):
    """What a policy leads to."""

    #: The profit per unit of time. None if there is no long run.
    gain: float | None
    #: Clauses that say why there is no profit, or why it may not be exact.
    caveats: tuple[str, ...] = ()
    #: These are in packs.
    flows: Flows = {}  # noqa: RUF012
    #: The box that was solved, and the part of it that holds all but a negligible share of time.
    box: Box = (0, 0)
    in_use: Box = (0, 0)
    #: For each stock, the share of time at each level, and the share of its inflow that spills.
    times: tuple[Floats, ...] = ()
    spills: tuple[float, float] = (0.0, 0.0)


def outcome_of(
    params: Params,
    policy: PolicyLike,
    alpha: float,
    effort: Effort = EXACT,
    first_box: Box | None = None,
) -> Outcome:
    """The discounted flows from empty stocks or, if `alpha` is 0, the long-run flows.

    A solution makes a further solve if stock goes past the states that it has solved.

    Raises:
        TooLargeError, SolverError: With a clause that says why, if the flows are out of reach.
    """
    if alpha == 0 and params.demand_rate == 0:
        return Outcome(None, ("demand_rate is 0, so stock never leaves",))
    rule = as_policy(policy, params)
    if params.is_bought and not rule.decides_orders:
        params = params.without_purchase()
    if first_box is None and isinstance(policy, Solution) and policy.pack > effort.pack:
        first_box = policy.operating_range  # This spares many boxes that would be too small.
    outcome = _GrowingBox(params, rule, alpha, effort).run(first_box)
    wider = as_policy(policy, params, outcome.in_use)
    if wider.known != rule.known:
        outcome = _GrowingBox(params, wider, alpha, effort).run(outcome.box)
    sides = zip(("x1", "x2"), wider.known, outcome.in_use, strict=True)
    if ends := " and ".join(f"{name} = {known:,}" for name, known, used in sides if known < used):
        caveat = f"the rule is solved only up to {ends}, and is taken to go on unchanged"
        return outcome._replace(caveats=(*outcome.caveats, caveat))
    return outcome


class _GrowingBox:
    """Evaluates one policy. Boxes are in units, and a stock is 0 for x1 or 1 for x2."""

    def __init__(self, params: Params, policy: Policy, alpha: float, effort: Effort) -> None:
        self._policy, self._alpha, self._effort = policy, alpha, effort
        self._chain = Chain(params, alpha, effort.pack)
        self._packed = p = self._chain.problem.params
        # The chain changes up to a limit on storage, whatever the policy does.
        limits = params.shelf_limit, params.return_limit
        sides = zip(policy.extent or _FUNCTION_EXTENT, limits, strict=True)
        self._extent = [side if limit is None else limit for side, limit in sides]
        batches = -_BATCHES_A_DIGIT * math.log10(effort.accuracy)
        self._stretches = (
            effort.pack * (math.ceil(batches * p.demand_batch) + p.purchase_lot),
            effort.pack * math.ceil(batches * p.return_batch),
        )

    def run(self, first_box: Box | None) -> Outcome:
        box, last, errors = first_box or self._first_box(), None, [math.inf, math.inf]
        while max(errors) > self._effort.accuracy:
            work = self._chain.work(box) * (1 if self._policy.extent else _WORK_OF_A_FUNCTION)
            if work > self._effort.work:
                if max(errors) <= ROUGH.accuracy:
                    break
                raise TooLargeError(
                    f"the rule lets stock range over some {box[0]:,} serviceable units by "
                    f"{box[1]:,} returns or more, which is too many states"
                )
            solved, rounding = self._solve(box)
            for stock in 0, 1:
                if self._grows_without_limit(solved, stock):
                    growth = f"stock grows without limit, as {_CAUSES_OF_GROWTH[stock]}"
                    return solved._replace(gain=None, caveats=(growth, *solved.caveats))
                errors[stock] = self._error(solved, last, stock, errors[stock])
            n1, n2 = (self._next_side(solved, stock, errors[stock]) for stock in (0, 1))
            box, last = (n1, n2), solved
        if (error := max(errors) + rounding) > _TOLERANCE * self._effort.accuracy:
            caveat = f"stocks and flows may be off by about {error:.0e}, relative"
            return solved._replace(caveats=(*solved.caveats, caveat))
        return solved

    def _first_box(self) -> Box:
        """Each stock gets some room past the limits on its supply."""
        policy, p, (columns, rows) = self._policy, self._packed, self._stretches
        if not policy.extent:
            return columns, rows if p.return_rate else 0
        curves = [policy.curve(decision, np.array([1]))[0] for decision in SUPPLIES]
        level = max((curve for curve in curves if curve < math.inf), default=0.0)
        cap, far_cap = policy.curve(ACCEPTING, np.array([0, policy.extent[0]]))
        if not p.features and curves[1] == math.inf:  # Past all limits, each stock is a queue.
            rows = self._tail(p.return_rate, p.remanufacturing_rate) or rows
            rebuilt = min(p.return_rate, p.remanufacturing_rate) if far_cap else 0
            inflow = rebuilt + (p.manufacturing_rate if curves[0] == math.inf else 0)
            tail = self._tail(inflow, p.demand_rate)
            columns = max(columns, tail and tail + int(min(cap, rows)))
        return int(level) + columns, int(min(rows, cap + 1)) if p.return_rate else 0

    def _tail(self, arriving: float, leaving: float) -> int:
        """How far a queue with these rates gets, within the accuracy. 0 if that is very far."""
        log_odds = _SPARE_LENGTHS - math.log(self._effort.accuracy)
        decay = climb_decay(arriving, leaving, self._alpha)
        return self._effort.pack * math.ceil(log_odds / decay) if decay > _LEAST_DECAY else 0

    def _solve(self, box: Box) -> tuple[Outcome, float]:
        """The outcome on one box, and the relative error that does not come from its edges."""
        times, _, _, error = found = self._chain.occupation(self._policy, box)
        flows, spills = flows_of(self._packed, self._alpha, found)
        if not (math.isfinite(sum(flows.values())) and error <= ROUGH.accuracy):
            raise SolverError("stock settles too slowly to be computed in floating point")
        negligible, pack = _TOLERANCE * self._effort.accuracy, self._effort.pack
        n1, n2 = (pack * (int((t[::-1].cumsum() > negligible).sum()) - 1) for t in times)
        caveats = tuple(
            f"the function is taken to go on unchanged beyond x{stock + 1} = {side:,}"
            for stock, side in enumerate(box)
            if not self._policy.extent and spills[stock] > negligible
        )
        gain = Breakdown.of(self._packed, flows).profit
        return Outcome(gain, caveats, flows, box, (n1, n2), times, spills), error

    def _is_past_the_extent(self, box: Box, stock: int) -> bool:
        return box[stock] >= self._extent[stock] + self._stretches[stock]

    def _error(self, solved: Outcome, last: Outcome | None, stock: int, before: float) -> float:
        """An estimate of the relative error that one edge causes."""
        # A unit that spills is missed for about as long as it would take to cross the box.
        error = solved.spills[stock] * len(solved.times[stock])
        if not (self._alpha and last and self._is_past_the_extent(last.box, stock)):
            return error
        if last.box[stock] == solved.box[stock]:
            return min(error, before)
        both = np.array([list(each.flows.values()) for each in (last, solved)])
        counts, stocks = both[:, :-2], both[:, -2:]
        changes = (abs(new - old).max() / (new.sum() or 1) for old, new in (counts, stocks))
        return min(error, float(max(changes)))

    def _next_side(self, solved: Outcome, stock: int, error: float) -> int:
        """A side that should bring the error of this edge within the accuracy."""
        side, time = solved.box[stock], solved.times[stock]
        if error <= self._effort.accuracy:
            return side
        longer = float(_BLIND_GROWTH * side + 1)
        # The decay is measured short of the edge, where time may pile up.
        near, far = int(0.7 * (len(time) - 1)), int(0.9 * (len(time) - 1))
        if 0 < time[far] < time[near]:
            decay = math.log(time[near] / time[far]) / ((far - near) * self._effort.pack)
            longer = side + _LEAST_GROWTH * math.log(2 * error / self._effort.accuracy) / decay
            longer = min(max(longer, _LEAST_GROWTH * side + 1), _MOST_GROWTH * side)
        # Past the extent, a short stretch may be enough to show an upward drift.
        stretch = max(side - self._extent[stock], self._stretches[stock] / 2)
        return math.ceil(min(longer, self._extent[stock] + _BLIND_GROWTH * stretch))

    def _grows_without_limit(self, solved: Outcome, stock: int) -> bool:
        spill, time = solved.spills[stock], solved.times[stock]
        if self._alpha or spill < 1e-6 or not self._is_past_the_extent(solved.box, stock):
            return False
        # If a stock is stable, what spills is made up for by the time that it spends lower down.
        first = math.ceil(self._extent[stock] / self._effort.pack) + 1
        if time[:first].sum() < 1e-3 * spill:
            return True
        # If its inflow exactly matches its outflow, every level gets the same share of time.
        quarter = (len(time) - first) // 4
        second, third = time[first + quarter : first + 3 * quarter].reshape(2, -1).sum(axis=1)
        return bool(abs(third - second) < 1e-7 * quarter * second and second > 0.01)
