"""The words for a solved rule, with what they give up. Limits that give up much are improved."""

import math
from dataclasses import replace

import numpy as np

from pyrecover.errors import SolverError
from pyrecover.model.decisions import MANUFACTURING, ORDERING, REMANUFACTURING, RETURNS, SERVICEABLE
from pyrecover.model.events import FIRST_STAGE, Stage, all_stages
from pyrecover.model.problem import Box, Problem
from pyrecover.policies.choices import choices
from pyrecover.policies.fitting import agrees, far_limit, fit, scrapping_as_keeping
from pyrecover.policies.sample import Sample, sample_of
from pyrecover.policies.worded_rule import Limits, WordedRule
from pyrecover.solver.pricing import Priced, Pricer, with_room
from pyrecover.solver.rule import Rule

# The words are priced where the best rule spends all but this share of its time, or on the whole
# operating range if that is cheap.
_TIME_LEFT_OUT = 1e-5
# While the estimate of the edges' error is above this, and so many times the best rule's, one side
# of the box grows by this factor, at most so often. The estimate is some hundred times too high.
_EDGE_ERROR, _TIMES_THE_BEST, _GROWTH, _MOST_GROWTHS = 0.02, 3, 1.7, 4
# No box is priced that has more states than this: about two seconds.
_MOST_STATES = 1_500_000
# Limits are improved while they give up more than the first share of the profit, in at most so
# many trials. Beyond that, or at any loss, while the trials take no more than this work in all.
_LOSS_TO_MEND, _MOST_TRIALS, _CHEAP_WORK = 0.005, 24, 10_000
# A limit first moves by this share of itself, but by one unit if the words give up less than the
# second share of the profit. A move must gain the third.
_FIRST_STEP, _SLIGHT_LOSS, _LEAST_GAIN = 1 / 6, 1e-3, 1e-7
# Returns are rebuilt up to this many times the floor of new units, if the best rule goes as far
# with a pile waiting. More drains a pile sooner, and holds more finished units at usual stocks.
_REBUILDING_LEAD = 1.3
# If returns wait for less than this share of the time, rebuilding them early costs next to nothing.
_SELDOM_WAITING = 0.05


def words_for(rule: Rule, pack: int, stage: Stage = FIRST_STAGE) -> WordedRule:
    """`pack` is the step in which stock is counted for the price. A later stage has no price."""
    problem, sample = rule.problem, sample_of(rule, stage)
    words = fit(problem, sample, stage)
    if stage != FIRST_STAGE:
        return words
    near = sample.operating
    if not near.box[RETURNS]:
        words = _ready_for_a_pile(problem, sample, words)
    if words.is_exact and all(
        agrees(problem, words, near._replace(actions=rule.at(near.x1, near.x2, later)), later)
        for later in all_stages(problem.params)
    ):
        return replace(words, gives_up=0.0)
    words = replace(words, is_exact=False)
    try:
        return _Pricing(rule, sample, pack).improved(words)
    except SolverError:
        return words


def _ready_for_a_pile(problem: Problem, sample: Sample, words: WordedRule) -> WordedRule:
    """Where returns seldom wait, the usual stocks say little of the limit on rebuilding.

    It is then raised to the level of new units, if the best rule goes as far with a pile waiting.
    """
    rebuilding = words.limits_of(REMANUFACTURING)
    is_seldom = sample.shares[:, 1:].sum() < _SELDOM_WAITING * sample.shares.sum()
    if not (is_seldom and rebuilding and rebuilding.own and words.min_max):
        return words
    (choice,) = (c for c in choices(problem) if c.decision == REMANUFACTURING)
    level = _capped(words.min_max[0] + words.lot // 2, far_limit(choice, sample), problem)
    return words.with_limits(rebuilding._replace(own=max(rebuilding.own, level)))


def _capped(level: int, far: int | None, problem: Problem) -> int:
    """A limit on rebuilding, cut to the best rule's with a pile waiting, and to the shelf."""
    return min(cap for cap in (level, far, problem.limits[SERVICEABLE]) if cap is not None)


class _Pricing:
    """Both rules are priced on one box and in one way, so that the errors of that cancel."""

    def __init__(self, rule: Rule, sample: Sample, pack: int) -> None:
        self._rule, self._sample, self._pricer = rule, sample, Pricer(rule.problem, pack)
        self._far = {c.decision: far_limit(c, sample) for c in choices(rule.problem)}
        self._box = with_room(sample.operating.box)
        if self._pricer.work(self._box) > _CHEAP_WORK:
            self._box = with_room(_box_in_use(sample))
        self._best = self._price(rule)
        self._trials = 0

    def improved(self, words: WordedRule) -> WordedRule:
        words = self._rebuilding_first(words)
        priced = self._on_a_box_that_holds(words)
        climbed = self._climb(words, priced.profit)
        better = _ready_for_a_pile(self._rule.problem, self._sample, climbed)
        if better != words:
            words, priced = better, self._on_a_box_that_holds(better)
        return replace(words, gives_up=max(self._best.profit - priced.profit, 0.0))

    def _on_a_box_that_holds(self, words: WordedRule) -> Priced:
        priced, side = self._price(words), RETURNS
        for _ in range(_MOST_GROWTHS):
            n1, n2 = with_room(self._box, _GROWTH)
            larger = (self._box[0], n2) if side == RETURNS else (n1, self._box[1])
            is_held = priced.error <= max(_EDGE_ERROR, _TIMES_THE_BEST * self._best.error)
            if is_held or not self._pricer.fits(larger, _MOST_STATES):
                break
            self._box, error = larger, priced.error
            self._best, priced = self._price(self._rule), self._price(words)
            if 2 * priced.error > error:  # so it is the other stock that reaches its edge
                side = 1 - side
        return priced

    def _climb(self, words: WordedRule, profit: float) -> WordedRule:
        """Moves one limit at a time, in steps that shrink when no move gains."""
        tried, scale = {words}, abs(self._best.profit)
        share = _FIRST_STEP if self._best.profit - profit > _SLIGHT_LOSS * scale else 0.0
        while True:
            start = words
            for position, name in _movable(words):
                for sign in (1, -1):
                    before = words
                    while (trial := self._moved(words, position, name, sign * share)) not in tried:
                        if not self._may_go_on(profit):
                            return words
                        tried.add(trial)
                        self._trials += 1
                        if (earned := self._price(trial).profit) > profit + _LEAST_GAIN * scale:
                            words, profit = trial, earned
                    if words != before:
                        break
            if words == start:
                if share * max(words.extent) <= self._pricer.pack:
                    return words
                share /= 2

    def _may_go_on(self, profit: float) -> bool:
        is_costly = self._best.profit - profit > _LOSS_TO_MEND * abs(self._best.profit)
        is_cheap = (self._trials + 1) * self._pricer.work(self._box) <= _CHEAP_WORK
        return is_cheap or (is_costly and self._trials < _MOST_TRIALS)

    def _moved(self, words: WordedRule, position: int, name: str, share: float) -> WordedRule:
        """The words with one limit moved. They stay as they are if that would make them unsafe."""
        limits, pack = words.limits[position], self._pricer.pack
        level = getattr(limits, name)
        level += int(math.copysign(pack * max(round(abs(share) * level / pack), 1), share))
        moved = limits._replace(**{name: level})
        if level < 1 or not self._is_sound(moved):
            return words
        changed = scrapping_as_keeping(self._rule.problem, words.with_limits(moved))
        return self._rebuilding_first(changed, self._least_rebuilding(words))

    def _rebuilding_first(self, words: WordedRule, was_least: int = 0) -> WordedRule:
        """Keeps the limit on rebuilding above the floor of new units, so that a pile drains.

        A limit that `was_least` follows the floor down too, since neither may gain by moving alone.
        """
        rebuilding = words.limits_of(REMANUFACTURING)
        if rebuilding is None or not rebuilding.own:
            return words
        own = 1 if rebuilding.own == was_least else rebuilding.own
        return words.with_limits(rebuilding._replace(own=max(own, self._least_rebuilding(words))))

    def _least_rebuilding(self, words: WordedRule) -> int:
        supplies = (words.limits_of(decision) for decision in (MANUFACTURING, ORDERING))
        floor = max((limits.own or 0 for limits in supplies if limits), default=0)
        # A delivery lifts the shelf by a lot, and the line should not idle until that is sold.
        wanted = max(round(_REBUILDING_LEAD * floor), floor + max(words.lot // 2, 1))
        return _capped(wanted, self._far.get(REMANUFACTURING), self._rule.problem)

    def _is_sound(self, limits: Limits) -> bool:
        """Whether each limit has a say, and a floor is no lower than the best rule's."""
        most = self._rule.problem.limits[limits.decision.stock]
        if most is not None and (limits.own or 0) > most:
            return False
        if limits.total is None or limits.own is None:
            return True
        floor = 0 if limits.needs_both else self._far[limits.decision] or 0
        return floor <= limits.own < limits.total

    def _price(self, rule: Rule | WordedRule) -> Priced:
        if not self._pricer.fits(self._box, _MOST_STATES):
            raise SolverError("too many states")
        priced = self._pricer.price(rule, self._box)
        if not math.isfinite(priced.profit):
            raise SolverError("no profit exists")
        return priced


def _movable(words: WordedRule) -> list[tuple[int, str]]:
    """The limits that are numbers. Those on supply come first, as they matter most."""
    found = [
        (position, name)
        for position, limits in enumerate(words.limits)
        for name in ("total", "own")
        if getattr(limits, name)
    ]
    return sorted(found, key=lambda limit: words.limits[limit[0]].needs_both)


def _box_in_use(sample: Sample) -> Box:
    n1, n2 = (
        sample[axis][np.count_nonzero(time[::-1].cumsum() > _TIME_LEFT_OUT * time.sum()) - 1]
        for axis, time in enumerate((sample.shares.sum(1), sample.shares.sum(0)))
    )
    return int(n1), int(n2)
