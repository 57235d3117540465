"""The one or two limits that come closest to each decision of a table of actions.

The limits are fitted on the operating range, where stock spends its time. A limit is chosen so
that it says yes for as much of the time as the table does. A second limit is added if it removes
enough of the remaining mismatch.

They are then completed from the table further out, so that they are sensible with any stock.
Supply gets a floor on the shelf, so that a pile of returns cannot stop it. A limit on giving up
stock is taken only from states that were solved for, since giving up cannot be undone.
"""

import math
from dataclasses import replace

import numpy as np

from pyrecover.model.decisions import REMANUFACTURING, RETURNS, SERVICEABLE
from pyrecover.model.events import FIRST_STAGE, Stage, all_stages
from pyrecover.model.packs import Occupancy
from pyrecover.model.params import Params
from pyrecover.model.problem import Flags, Floats, Problem
from pyrecover.policies.actions import LARGEST_STOCK, Stocks
from pyrecover.policies.choices import Choice, choices
from pyrecover.policies.limits import SUPPLIES, Limits
from pyrecover.policies.policy import Policy
from pyrecover.policies.search import scrapping_as_keeping

# Each state counts for this much more time than it has. Among limits that agree wherever stock
# goes, the one that also fits the other states then wins.
_TIE_BREAK = 1e-12
# A second limit is worth a planner's attention if it makes the words exact, or if it removes at
# least this share of the mismatch, and at least this share of all time.
_LEAST_SHARE_MENDED, _LEAST_TIME_MENDED = 0.25, 0.005
# Two limits are fitted in turn, each given the other. They hardly move after so many rounds.
_ROUNDS = 2
# If returns wait for less than this share of the time, rebuilding them early costs almost nothing.
_SELDOM_WAITING = 0.05
# Returns are rebuilt up to at least this multiple of the floor of new units. With less, a pile
# drains slowly.
_LEAD = 1.15


def fit(problem: Problem, policy: Policy, usual: Occupancy, stage: Stage = FIRST_STAGE) -> Policy:
    """The limits that are nearest to `policy`. Those of the first stage must serve all stages."""
    open_choices = list(choices(problem, stage))
    if not (problem.params.return_rate or problem.params.remanufacturing_rate):
        # The words for a product without returns do not speak of them.
        open_choices = [c for c in open_choices if c.decision.stock != RETURNS] or open_choices
    fitted = (_Fit(problem, policy, c, usual, stage).limits() for c in open_choices)
    words = Policy(tuple(fitted), order_size=policy.order_size)
    words = scrapping_as_keeping(words.applied_to(problem.params), problem.params)
    # Where returns seldom wait, the usual stocks say little about the limit on rebuilding. It is
    # then raised to the level up to which new units are supplied.
    is_seldom = usual.shares[:, 1:].sum() < _SELDOM_WAITING * usual.shares.sum()
    supplied = words.min_max[0] + words.lot // 2 if is_seldom and words.min_max else 0
    words = rebuilding_first(words, problem.params, supplied)
    stages = all_stages(problem.params) if stage == FIRST_STAGE else [stage]
    is_exact = all(agree(problem, words, policy, usual.x1, usual.x2, each) for each in stages)
    return replace(words, is_exact=is_exact)


def agree(
    problem: Problem, words: Policy, policy: Policy, x1: Stocks, x2: Stocks, stage: Stage
) -> bool:
    """Whether the words decide as `policy` does, at these stocks, wherever there is a choice."""
    named = np.uint8(sum(limits.decision.bit for limits in words.limits))
    differences = (words.at(x1, x2, stage) ^ policy.at(x1, x2, stage)) & named
    return not any(c.says_yes(x1, x2, differences).any() for c in choices(problem, stage))


def drains_a_pile(words: Policy) -> bool:
    """Whether a pile of returns is rebuilt well before new units are supplied."""
    rebuilding = words.limits_of(REMANUFACTURING)
    floor, _ = words.min_max_with(LARGEST_STOCK) or (0, 0)
    return rebuilding is None or not rebuilding.own or rebuilding.own >= _LEAD * floor


def rebuilding_first(words: Policy, p: Params, at_least: int = 0) -> Policy:
    """`words`, with the limit on rebuilding raised far enough that the line keeps up with returns.

    The optimal policy rebuilds at a higher shelf the more returns wait. A limit that is right for a
    few of them can lie below the floor of new units. New units would then hold the shelf above it,
    and returns would pile up for ever. So it must lie above that floor, and above as large a share
    of a delivery as the line must be busy of its time.
    """
    rebuilding, levels = words.limits_of(REMANUFACTURING), words.min_max_with(LARGEST_STOCK)
    if p.has_fixed_lead_time or not (rebuilding and rebuilding.own and levels):
        return words
    of_a_lot = words.lot * min(p.return_rate / (p.remanufacturing_rate or 1), 1)
    level = max(levels[0] and math.ceil(_LEAD * levels[0] + of_a_lot), at_least)
    level = max(rebuilding.own, min(level, p.shelf_limit or level))
    return words.with_limits(rebuilding._replace(own=level))


class _Fit:
    """Fits the limits of one decision."""

    def __init__(
        self, problem: Problem, policy: Policy, choice: Choice, usual: Occupancy, stage: Stage
    ) -> None:
        self._policy, self._choice, self._usual, self._stage = policy, choice, usual, stage
        self._decision = decision = choice.decision
        known = policy.table.known(decision.bit) if policy.table else policy.known
        #: The states from which a limit may be read.
        self._box = problem.within_limits((LARGEST_STOCK,) * 2 if decision in SUPPLIES else known)
        # Rebuilding leaves the total as it is, so a limit on the total would stop it for good.
        self._counts_total = decision != REMANUFACTURING

    def limits(self) -> Limits:
        decision, near = self._decision, self._on_operating_range()
        if decision.stock == RETURNS:
            return near if near.numbers else self._distant_cap()
        if not near.numbers:
            level = self._turn(SERVICEABLE, self._choice.needs[RETURNS])
            is_total = self._counts_total and decision.yes_below
            near = Limits(decision, total=level) if is_total else Limits(decision, own=level)
        if near.total is None:
            return near
        # The floor is where the answer changes when very many returns wait.
        floor = max(near.own or 0, self._turn(SERVICEABLE, self._box[RETURNS]) or 0)
        if floor >= near.total:
            return Limits(decision, own=floor)
        return near._replace(own=floor or None)

    def _is_below(self, x1: Stocks, x2: Stocks) -> Flags:
        """At each pair of these stocks, whether the table is below its switching curve."""
        says_yes = self._choice.says_yes(x1, x2, self._policy.at(x1, x2, self._stage))
        below: Flags = says_yes == self._decision.yes_below
        return below

    def _turn(self, stock: int, other: int) -> int | None:
        """The first level of `stock` past the curve, at this level of the other. None if never."""
        first, full = self._choice.needs[stock], self._choice.full_from
        levels = self._policy.levels(self._box)[stock]
        levels = np.append(first, levels[levels > first])
        if stock == self._decision.stock and full == self._box[stock]:
            levels = np.append(levels, full)
        line = (np.array([other]), levels) if stock == RETURNS else (levels, np.array([other]))
        below = self._is_below(*line).ravel()
        if below.all():
            return None
        return int(levels[below.argmin()]) if below[0] else 0

    def _distant_cap(self) -> Limits:
        """Where the table has no more room for returns, if it has room on the operating range."""
        decision, (least1, least2) = self._decision, self._choice.needs
        corners = np.array([least1, self._box[SERVICEABLE]]), np.array([self._box[RETURNS]])
        if self._is_below(*corners).all():
            return Limits(decision)
        shelf, queue = self._turn(SERVICEABLE, least2), self._turn(RETURNS, least1)
        caps = Limits(decision, queue), Limits(decision, own=queue), Limits(decision, shelf)
        x1, x2, shares = self._usual
        # The first of these that leaves the operating range as it is.
        return min(
            (cap for cap in caps if cap.numbers),
            key=lambda cap: float(shares[~cap.is_below(x1[:, None], x2)].sum()),
            default=Limits(decision),
        )

    def _on_operating_range(self) -> Limits:
        """The closest limits there. There are none if stock is always below the curve."""
        decision, (levels1, levels2, shares) = self._decision, self._usual
        arises = self._choice.arises(levels1, levels2)
        below = self._is_below(levels1, levels2)[arises]
        if below.all():
            return Limits(decision)
        if not below.any():
            return Limits(decision, own=0)
        rows, columns = np.nonzero(arises)
        return self._closest(levels1[rows], levels2[columns], below, shares[arises] + _TIE_BREAK)

    def _closest(self, x1: Stocks, x2: Stocks, below: Flags, time: Floats) -> Limits:
        """Each of the arrays has one entry for each state."""
        decision = self._decision
        total, own = x1 + x2, (x1, x2)[decision.stock]

        def mismatch(limits: Limits) -> float:
            return float(time[limits.is_below(x1, x2) != below].sum())

        by_own = Limits(decision, own=_cut_of_equal_time(own, below, time))
        if not self._counts_total:
            return by_own
        if decision in SUPPLIES and not x2.any():
            # No return waits at the usual stocks, but a pile of them must hold supply back.
            return Limits(decision, total=by_own.own)
        by_total = Limits(decision, total=_cut_of_equal_time(total, below, time))
        one = min(by_own, by_total, key=mismatch)
        wrong = mismatch(one)
        if wrong == 0:
            return one

        def refined(own_limit: int) -> Limits:
            # Each limit is fitted to the states that the other leaves undecided.
            for _ in range(_ROUNDS):
                left = (own < own_limit) == one.needs_both
                total_limit = _cut_of_equal_time(total[left], below[left], time[left])
                left = (total < total_limit) == one.needs_both
                own_limit = _cut_of_equal_time(own[left], below[left], time[left])
            return Limits(decision, total_limit, own_limit)

        # If two limits can be exact, the own limit is the one that no state contradicts.
        uncontradicted = int(own[below].max() + 1 if one.needs_both else own[~below].min())
        two = min(map(refined, sorted({uncontradicted, by_own.own or 0})), key=mismatch)
        if two.needs_both and (two.own or 0) >= (two.total or 0):
            two = two._replace(own=None)  # The total reaches its limit first.
        mended = wrong - mismatch(two)
        is_worth_it = mended >= min(wrong, max(_LEAST_SHARE_MENDED * wrong, _LEAST_TIME_MENDED))
        return two if is_worth_it else one


def _cut_of_equal_time(stock: Stocks, below: Flags, time: Floats) -> int:
    """The limit that stock is below for as much of the time as it is below the table's curve.

    A line then does as much work under the limit as under the table. The limit that merely agrees
    most often can starve a line, and let returns pile up.
    """
    time_at = np.bincount(stock, time)
    levels = np.append(np.flatnonzero(time_at), len(time_at))
    time_below = np.append(0.0, time_at.cumsum())[levels]
    best = int(np.abs(time_below - time[below].sum()).argmin())
    return int(levels[best]) if best else 0
