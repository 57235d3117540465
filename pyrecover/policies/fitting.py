"""The one or two limits that come closest to each decision of a rule.

They are fitted where stock spends its time, and then completed from the rule far out, so that they
are sensible with any stock: returns are not kept without end, and the shelf has a floor.
"""

from dataclasses import replace

import numpy as np

from pyrecover.model.decisions import ACCEPTING, RETURNS, SCRAPPING, SERVICEABLE
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.problem import Flags, Floats, Problem
from pyrecover.policies.choices import Choice, choices
from pyrecover.policies.policy import Stocks
from pyrecover.policies.sample import Sample
from pyrecover.policies.worded_rule import Limits, WordedRule

# Each state counts for this much time more than it has. So among limits that agree wherever stock
# goes, the one that also fits the other states wins.
_TIE_BREAK = 1e-12
# A second number is worth a planner's attention if it is exact, or if it mends at least this share
# of the time in which one number is wrong, and at least this share of all time.
_LEAST_MENDED, _LEAST_TIME_MENDED = 0.25, 0.005
# Two numbers are fitted in turn, each given the other. They hardly move after so many rounds.
_ROUNDS = 2


def fit(problem: Problem, sample: Sample, stage: Stage = FIRST_STAGE) -> WordedRule:
    """The words for any table of actions. Their `is_exact` speaks of this stage alone."""
    found = (_Fit(choice, sample).limits() for choice in choices(problem, stage))
    words = scrapping_as_keeping(problem, WordedRule(tuple(found)).applied_to(problem.params))
    return replace(words, is_exact=agrees(problem, words, sample.operating, stage))


def scrapping_as_keeping(problem: Problem, words: WordedRule) -> WordedRule:
    """A return is scrapped just where it would have been refused, so one limit serves both."""
    keeping = words.limits_of(ACCEPTING)
    if keeping is None:
        return words
    total, own = (limit and limit + 1 for limit in (keeping.total, keeping.own))
    is_never_passed = keeping.own == problem.limits[RETURNS]
    return words.with_limits(Limits(SCRAPPING, total, None if is_never_passed else own))


def agrees(problem: Problem, words: WordedRule, sample: Sample, stage: Stage) -> bool:
    """Whether the words decide as the sample does, in each of its states."""
    x1, x2, actions, _ = sample
    said = words.at(x1, x2, stage)
    return all(
        np.array_equal(choice.says_yes(x1, x2, said), choice.says_yes(x1, x2, actions))
        for choice in choices(problem, stage)
    )


def far_limit(choice: Choice, sample: Sample) -> int | None:
    """The x1 at which the rule turns, with very many returns waiting. None if it never does."""
    return _Fit(choice, sample).turn(SERVICEABLE, far=True)


class _Fit:
    def __init__(self, choice: Choice, sample: Sample) -> None:
        self._decision, self._sample = choice.decision, sample
        x1, x2, actions, _ = sample
        self._first = [
            int(np.searchsorted(*pair)) for pair in zip((x1, x2), choice.needs, strict=True)
        ]
        self._arises = choice.arises(x1, x2)
        self._below = choice.says_yes(x1, x2, actions) == choice.decision.yes_below
        # Work on returns leaves the total as it is, so a limit on that would stop it for good.
        self._counts_total = not (choice.needs[RETURNS] and choice.decision.stock == SERVICEABLE)

    def limits(self) -> Limits:
        near = self._on_operating_range()
        if self._decision.stock == RETURNS:
            return near if near and near.numbers else self._far_cap()
        if near is None or not near.numbers:
            # The words say where the rule turns with the fewest returns waiting.
            level = self.turn(SERVICEABLE)
            near = Limits(self._decision, *((level, None) if self._counts_total else (None, level)))
        if near.total is None:
            return near
        floor = max(near.own or 0, self.turn(SERVICEABLE, far=True) or 0)
        if floor >= near.total:
            return Limits(self._decision, own=floor)
        return near._replace(own=floor or None)

    def turn(self, stock: int, *, far: bool = False) -> int | None:
        """The first level of `stock` past the curve, with the least or `far` of the other."""
        other, first = self._first[1 - stock], self._first[stock]
        line = self._below.take(-1 if far else other, 1 - stock, mode="wrap")[first:]
        if line.all():
            return None
        return 0 if not line[0] else int(self._sample[stock][first + line.argmin()])

    def _far_cap(self) -> Limits:
        """For a rule that has room for every return where stock goes: where it has no more."""
        shelf, queue = self.turn(SERVICEABLE), self.turn(RETURNS)
        x1, x2, _, shares = self._sample.operating
        if self._below[self._first[0], -1] and self._below[-1, -1]:
            return Limits(self._decision)  # as a fee for disposal can cause
        caps = [Limits(self._decision, total=cap) for cap in (queue, shelf) if cap is not None]
        caps[1:1] = [Limits(self._decision, own=queue)] if queue is not None else []
        # The first that leaves the operating range as it is.
        return min(
            caps,
            key=lambda cap: float(shares[~cap.is_below(x1[:, None], x2)].sum()),
            default=Limits(self._decision),
        )

    def _on_operating_range(self) -> Limits | None:
        """None if there is nothing to decide there."""
        x1, x2, _, shares = self._sample.operating
        states = np.nonzero(self._arises[: len(x1), : len(x2)])
        if not states[0].size:
            return None
        return self._closest(x1[states[0]], x2[states[1]], self._below[states], shares[states])

    def _closest(self, x1: Stocks, x2: Stocks, below: Flags, time: Floats) -> Limits:
        """The arrays have one entry for each state."""
        decision = self._decision
        if below.all():
            return Limits(decision)
        if not below.any():
            return Limits(decision, own=0)
        weight = time + _TIE_BREAK
        total, own = x1 + x2, (x1, x2)[decision.stock]

        def time_wrong(limits: Limits) -> float:
            return float(weight[limits.is_below(x1, x2) != below].sum())

        by_own = Limits(decision, own=_even_cut(own, below, weight))
        if not self._counts_total:
            return by_own
        if decision.stock == SERVICEABLE and decision.yes_below and not x2.any():
            # No return waits at the usual stocks, but a pile of them must hold supply back.
            return Limits(decision, total=by_own.own)
        one = min(by_own, Limits(decision, total=_even_cut(total, below, weight)), key=time_wrong)
        if (wrong := time_wrong(one)) == 0:
            return one

        def refined(own_limit: int) -> Limits:
            # Each number is fitted to the states that the other leaves undecided.
            for _ in range(_ROUNDS):
                left = (own < own_limit) == one.needs_both
                total_limit = _even_cut(total[left], below[left], weight[left])
                left = (total < total_limit) == one.needs_both
                own_limit = _even_cut(own[left], below[left], weight[left])
            return Limits(decision, total_limit, own_limit)

        # If two numbers can be exact, the second is the one that no state contradicts.
        uncontradicted = int(own[below].max() + 1 if one.needs_both else own[~below].min())
        two = min(map(refined, sorted({uncontradicted, by_own.own or 0})), key=time_wrong)
        if two.needs_both and (two.own or 0) >= (two.total or 0):
            two = two._replace(own=None)  # the total reaches its limit first
        mended = wrong - time_wrong(two)
        is_worth_it = mended == wrong or mended >= max(_LEAST_MENDED * wrong, _LEAST_TIME_MENDED)
        return two if is_worth_it else one


def _even_cut(stock: Stocks, below: Flags, weight: Floats) -> int:
    """The limit that stock is below for as much of the time as it is below the rule's curve.

    So a line does as much work under the words as under the rule. The limit that merely agrees
    most often can starve a line, and let returns pile up.
    """
    time = np.bincount(stock, weight)
    levels = np.append(np.flatnonzero(time), len(time))
    time_below = np.append(0.0, time.cumsum())[levels]
    best = int(np.abs(time_below - weight[below].sum()).argmin())
    return int(levels[best]) if best else 0
