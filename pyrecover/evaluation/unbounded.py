"""The flows of a policy when neither stock has an upper bound.

The policy's Markov chain is solved on a box, and the box grows until its edges cannot matter. Each
side grows as far as the geometric decay of the time towards that edge suggests.

Past its `extent` a policy no longer changes, and a stock may drift upward there without end. With
interest, the units that spill over the edge then stand in for the states beyond it, and the box
grows only until the flows stop changing. Without interest there is no long run.

A product that has too many states is counted in packs. Their error is roughly in proportion to
their size, so the flows are extrapolated to single units from two sizes (Richardson's method).
"""

import math
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from pyrecover.errors import SolverError, TooLargeError
from pyrecover.evaluation.flows import DRIFT, Flows, flows_on_box
from pyrecover.model.decisions import ACCEPTING, MANUFACTURING, ORDERING, REMANUFACTURING
from pyrecover.model.packs import choose_pack, largest_pack
from pyrecover.model.params import Params
from pyrecover.model.problem import Box, Floats
from pyrecover.policies import Policy, PolicyLike, as_policy
from pyrecover.solver.pricing import Chain


class Effort(NamedTuple):
    """How hard to try."""

    #: The relative error to aim for.
    accuracy: float
    #: The work of one box, as `Chain.work` counts it, from which stock is counted in packs.
    work: float


ROUGH, EXACT, THOROUGH = Effort(1e-4, 5e4), Effort(1e-10, 4e6), Effort(1e-10, 3e7)
# Figures are called exact if their error is within this many times the accuracy aimed for.
_TOLERANCE = 10
# If a larger box cannot be solved, figures with up to this error are still given, with a note.
_USEFUL_ERROR = 0.01
# A user's function is taken to go on unchanged past these stocks.
_FUNCTION_EXTENT = (4096, 256)
# A function is called state by state, which multiplies the work by this much.
_WORK_OF_A_FUNCTION = 5
# If packs cannot bring a box within its effort, it is still solved up to this much work.
_MOST_WORK = 1e7
# The first box goes this many batches past the levels of supply.
_FIRST_STRETCH = 32
# A side grows by a factor between these two. If its time does not decay yet, it triples.
_LEAST_GROWTH, _MOST_GROWTH, _BLIND_GROWTH = 1.1, 8, 3
# The coarsest pack leaves the stock over which the policy changes in this many more parts than
# the solver's does.
_FINER_THAN_THE_SOLVER = 3


@dataclass(frozen=True)
class Outcome:
    """What a policy leads to."""

    #: None if stock grows without limit.
    flows: Flows | None
    #: The box that was solved, and the part of it that holds all but a negligible share of time.
    box: Box
    in_use: Box
    pack: float
    #: Clauses that say why there are no flows, or why they may not be exact.
    caveats: tuple[str, ...] = ()
    #: Whether a stock drifts past the edge of the box.
    drifts: bool = False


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
        return Outcome(None, (0, 0), (0, 0), 1, ("demand_rate is 0, so stock never leaves",))
    rule = as_policy(policy, params)
    if params.is_bought and not rule.decides_orders:
        params = params.without_purchase()
    outcome = _GrowingBox(params, rule, alpha, effort).run(first_box)
    if not rule.covers(outcome.in_use) and outcome.pack == 1:
        wider = as_policy(policy, params, outcome.in_use)
        if wider.known != rule.known:
            rule, outcome = wider, _GrowingBox(params, wider, alpha, effort).run(outcome.box)
    sides = zip(("x1", "x2"), rule.known, outcome.in_use, strict=True)
    if ends := " and ".join(f"{name} = {known:,}" for name, known, used in sides if known < used):
        caveat = f"the rule is solved only up to {ends}, and is taken to go on unchanged"
        return replace(outcome, caveats=(*outcome.caveats, caveat))
    return outcome


class _Solved(NamedTuple):
    """The result on one box."""

    box: Box
    pack: float
    flows: Flows
    #: For each stock, the share of time at each level, and the share of its inflow that spills.
    times: tuple[Floats, Floats]
    spills: tuple[float, float]
    #: The relative error that does not come from the edges.
    error: float


class _GrowingBox:
    def __init__(self, params: Params, policy: Policy, alpha: float, effort: Effort) -> None:
        self._params, self._policy, self._alpha, self._effort = params, policy, alpha, effort
        self._chain = cache(partial(Chain, params, alpha))
        # The chain changes up to a limit on storage, whatever the policy does.
        sides = zip(
            policy.extent or _FUNCTION_EXTENT,
            (params.shelf_limit, params.return_limit),
            strict=True,
        )
        self._extent = [side if limit is None else limit for side, limit in sides]
        self._stretches = (
            math.ceil(_FIRST_STRETCH * params.demand_batch) + params.purchase_lot,
            math.ceil(_FIRST_STRETCH * params.return_batch),
        )

    def run(self, first_box: Box | None) -> Outcome:
        self._require_comparable_rates()
        box, last, errors = first_box or self._first_box(), None, [math.inf, math.inf]
        pack = 1.0
        while True:
            if self._work(box, pack) > self._effort.work:
                if last and max(errors) <= ROUGH.accuracy:  # Packs would be worse than this.
                    return self._outcome(last, max(errors))
                pack = self._pack_for(box)
            try:
                solved = self._solve(box, pack)
            except SolverError:
                if last and max(errors) <= _USEFUL_ERROR:
                    return self._outcome(last, max(errors))
                raise
            for stock in 0, 1:
                if self._grows_without_limit(solved, stock):
                    return self._growth(solved, stock)
                errors[stock] = self._error(solved, last, stock, errors[stock])
            accuracy = self._effort.accuracy if pack == 1 else ROUGH.accuracy
            if max(errors) <= accuracy:
                return self._outcome(solved, max(errors))
            n1, n2 = (
                self._longer_side(solved, stock, errors[stock] / accuracy) for stock in (0, 1)
            )
            box, last = (n1, n2), solved

    def _work(self, box: Box, pack: float) -> float:
        return self._chain(pack).work(box) * (1 if self._policy.extent else _WORK_OF_A_FUNCTION)

    def _require_comparable_rates(self) -> None:
        chain = self._chain(1)
        slowest = min((event.rate for event in chain.problem.events if event.rate), default=1.0)
        if self._alpha < chain.least_leak and slowest < 1e4 * chain.least_leak:
            raise SolverError("the fastest rate is over a million times the slowest")

    def _first_box(self) -> Box:
        level, returns = 0.0, float(self._stretches[1] if self._params.return_rate else 0)
        if self._policy.extent:
            supplies = MANUFACTURING, REMANUFACTURING, ORDERING
            curves = (self._policy.curve(decision, np.array([1]))[0] for decision in supplies)
            level = max((curve for curve in curves if curve < math.inf), default=0.0)
            returns = min(returns, self._policy.curve(ACCEPTING, np.array([0]))[0] + 1)
        return int(level) + self._stretches[0], int(returns)

    def _pack_for(self, box: Box) -> float:
        """The finest pack that leaves the box some room to grow."""
        p, (extent, _) = self._params, self._policy.extent or (0, 0)
        changes_within = min(max(extent, p.purchase_lot), box[0])
        largest = largest_pack(self._chain(1).problem, changes_within / _FINER_THAN_THE_SOLVER)
        # Packs up to this size do not add to the variance of demand.
        largest = max(largest, int(2 * p.demand_batch - 1))
        size = choose_pack(partial(self._work, box), self._effort.work / 2, largest=largest)
        if self._work(box, size) > max(self._effort.work, _MOST_WORK):
            raise TooLargeError(
                f"the rule lets stock range over some {box[0]:,} serviceable units by {box[1]:,} "
                "returns or more, which is too many states"
            )
        return self._dividing_the_lot(size)

    def _dividing_the_lot(self, pack: float) -> float:
        """A size near `pack`, not always whole, of which a lot is a whole multiple."""
        lot = self._params.purchase_lot
        return lot / round(lot / pack) if lot > pack else pack

    def _solve(self, box: Box, pack: float) -> _Solved:
        chain = self._chain(pack)
        shares, actions, error = chain.time_shares(self._policy, box)
        flows, spills = flows_on_box(chain.problem.params, self._alpha, shares, actions)
        if not (math.isfinite(sum(flows)) and error <= ROUGH.accuracy):
            raise SolverError("stock settles too slowly to be computed in floating point")
        if pack > 1:
            flows = Flows._make(pack * amount for amount in flows)
            flows = flows._replace(orders=flows.bought / (self._params.purchase_lot or 1))
        time = shares.sum(axis=0)
        return _Solved(box, pack, flows, (time.sum(axis=0), time.sum(axis=1)), spills, error)

    def _is_past_the_extent(self, box: Box, stock: int) -> bool:
        return box[stock] >= self._extent[stock] + self._stretches[stock]

    def _error(self, solved: _Solved, last: _Solved | None, stock: int, before: float) -> float:
        """An estimate of the relative error that one edge causes."""
        # A unit that spills is missed for about as long as it would take to cross the box.
        error = solved.spills[stock] * len(solved.times[stock])
        if not (self._alpha and last and last.pack == solved.pack):
            return error
        if not self._is_past_the_extent(last.box, stock):
            return error
        if last.box[stock] == solved.box[stock]:
            return min(error, before)
        both = np.array([last.flows, solved.flows])
        counts, stocks = both[:, :-2], both[:, -2:]
        changes = (abs(new - old).max() / (new.sum() or 1) for old, new in (counts, stocks))
        return min(error, float(max(changes)))

    def _longer_side(self, solved: _Solved, stock: int, excess: float) -> int:
        """A side that should bring an error of `excess` times the accuracy within it."""
        side, time = solved.box[stock], solved.times[stock]
        if excess <= 1:
            return side
        longer = float(_BLIND_GROWTH * side + 1)
        near, far = int(0.7 * (len(time) - 1)), int(0.9 * (len(time) - 1))
        if 0 < time[far] < time[near]:
            decay = math.log(time[near] / time[far]) / ((far - near) * solved.pack)
            longer = side + 1.15 * math.log(2 * excess) / decay
            longer = min(max(longer, _LEAST_GROWTH * side + 1), _MOST_GROWTH * side)
        # Past the extent, a short stretch may be enough to show an upward drift.
        stretch = max(side - self._extent[stock], self._stretches[stock] / 2)
        return math.ceil(min(longer, self._extent[stock] + _BLIND_GROWTH * stretch))

    def _grows_without_limit(self, solved: _Solved, stock: int) -> bool:
        spill, time = solved.spills[stock], solved.times[stock]
        if self._alpha or spill < 1e-6 or not self._is_past_the_extent(solved.box, stock):
            return False
        # If a stock is stable, what spills is made up for by the time that it spends lower down.
        first = math.ceil(self._extent[stock] / solved.pack) + 1
        if time[:first].sum() < 1e-3 * spill:
            return True
        # If its inflow exactly matches its outflow, every level gets the same share of time.
        quarter = (len(time) - first) // 4
        second, third = time[first + quarter : first + 3 * quarter].reshape(2, -1).sum(axis=1)
        return bool(abs(third - second) < 1e-7 * quarter * second and second > 0.01)

    def _growth(self, solved: _Solved, stock: int) -> Outcome:
        cause = (
            "returns are accepted at least as fast as they are remanufactured"
            if stock
            else "serviceable units come in at least as fast as they are demanded"
        )
        in_use = list(self._in_use(solved))
        in_use[stock] = _BLIND_GROWTH * solved.box[stock]
        caveats = (f"stock grows without limit, as {cause}", *self._assumptions(solved))
        return Outcome(None, solved.box, (in_use[0], in_use[1]), solved.pack, caveats, drifts=True)

    def _outcome(self, solved: _Solved, error: float) -> Outcome:
        flows, caveats = solved.flows, self._assumptions(solved)
        error += solved.error
        if solved.pack > 1:
            flows = self._extrapolated(solved)
            size = round(solved.pack, 1)
            caveats.append(
                f"stock is counted in packs of {size:,g}, so the figures are approximate"
            )
        elif error > _TOLERANCE * self._effort.accuracy:
            caveats.append(f"stocks and flows may be off by about {error:.0e}, relative")
        drifts = max(solved.spills) > DRIFT
        return Outcome(flows, solved.box, self._in_use(solved), solved.pack, tuple(caveats), drifts)

    def _assumptions(self, solved: _Solved) -> list[str]:
        return [
            f"the function is taken to go on unchanged beyond x{stock + 1} = {side:,}"
            for stock, side in enumerate(solved.box)
            if not self._policy.extent and solved.spills[stock] > _TOLERANCE * self._effort.accuracy
        ]

    def _in_use(self, solved: _Solved) -> Box:
        negligible = max(_TOLERANCE * self._effort.accuracy, ROUGH.accuracy * (solved.pack > 1))
        n1, n2 = (
            int(solved.pack * (np.count_nonzero(time[::-1].cumsum() > negligible) - 1))
            for time in solved.times
        )
        return n1, n2

    def _extrapolated(self, fine: _Solved) -> Flows:
        coarse = self._solve(fine.box, self._dividing_the_lot(2.5 * fine.pack))
        step = (fine.pack - 1) / (coarse.pack - fine.pack)
        if coarse.flows.lost > fine.flows.lost:  # No more can be sold than is demanded.
            step = min(step, fine.flows.lost / (coarse.flows.lost - fine.flows.lost))
        pairs = zip(fine.flows, coarse.flows, strict=True)
        return Flows._make(max(x + step * (x - y), 0.0) for x, y in pairs)
