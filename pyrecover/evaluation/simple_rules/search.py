"""One search of one family: climb to a peak, then look for a higher one."""

import math
from collections.abc import Sequence
from contextlib import suppress

from pyrecover.evaluation.simple_rules.families import Family
from pyrecover.evaluation.simple_rules.leaps import deciding, leaps
from pyrecover.evaluation.simple_rules.peaks import Limits, along_a_ridge, climb
from pyrecover.evaluation.simple_rules.trials import Earned, Precision, Trials
from pyrecover.model.problem import Box

# A search ends once it has solved this many states in all.
_MOST_WORK = 1_500_000
# Rules of up to this many states have limits of a few units, so each step changes much. For them,
# every move of two limits together is tried.
_SMALL = 300

#: A higher limit must gain this share of the turnover. That is above the rounding error, and it
#: gives a search a way down from limits that stock never reaches.
WORTH_A_UNIT = 1e-12
# When rules are only screened, it must gain this share of their accuracy. That is enough, since
# rules on the same box are off by nearly the same amount.
_WORTH_WHEN_SCREENING = 1e-4
# When only the winner is wanted, a family that is behind is given up once its limits gain so
# slowly that, over the whole operating range, they would make up only this share of the distance.
_WORTH_WHEN_BEHIND = 0.5
# A rule that seems to fall short of the best by less than this share of the turnover is checked.
_CLOSE = 1e-6
# A rule whose error on the best rule's box is above this lets stock range far more widely.
_OVERFLOWS = 0.01


class _OutOfReach(Exception):
    """A search has come to rules that are too large."""


class Search:
    """Its limits count packs. It gives up early on a family that cannot reach `to_beat`."""

    def __init__(
        self, trials: Trials, family: Family, precision: Precision, to_beat: float, largest: int
    ) -> None:
        """`largest` is about the most stock, in units, that the optimal rule holds."""
        self._trials, self._family, self._precision = trials, family, precision
        self._pack, self._to_beat, self._largest = precision.pack or 1, to_beat, largest
        self._worth = trials.turnover * max(
            WORTH_A_UNIT, _WORTH_WHEN_SCREENING * precision.accuracy
        )
        self._worth_when_behind = _WORTH_WHEN_BEHIND * self._pack / largest
        self._last_work = trials.work + _MOST_WORK
        self._tried: dict[Limits, Earned] = {}
        #: The best limits so far, and why the search did not get to a peak, if it did not.
        self.limits: Limits = ()
        self.cut_short: str | None = None

    @property
    def best(self) -> Earned:
        return self._tried[self.limits]

    @property
    def box(self) -> Box | None:
        """One that is large enough for the best rule so far."""
        settled = self.best.settled if self._tried else None
        return settled.box if settled else None

    @property
    def is_hopeless(self) -> bool:
        return self.best.height < self._to_beat - _CLOSE * self._trials.turnover

    def likeliest(self, starts: Sequence[Limits], box: Box) -> Limits:
        """The start that earns most on `box`."""
        if len(starts) == 1:
            return starts[0]
        rules = {start: self._family.rule(start, self._pack) for start in starts}
        return max(starts, key=lambda s: self._trials.glance(rules[s], self._precision, box).height)

    def run(self, start: Limits, *, is_close: bool = False) -> None:
        """If `is_close`, the start is known to lie on the highest peak."""
        try:
            self._climb(start)
        except _OutOfReach:
            self.cut_short = "the search stopped early, as the rules grew too large to evaluate"
            return
        if not (is_close or self.is_hopeless):
            with suppress(_OutOfReach):  # the peak that was found stands
                self._look_further()

    def _climb(self, start: Limits) -> None:
        self._score(start)
        limits = climb(self._score, start)
        while True:
            axes = deciding(self._family, limits)
            better = along_a_ridge(self._score, limits, axes, try_all=self._is_small)
            if better == limits:
                return
            limits = climb(self._score, better)

    def _look_further(self) -> None:
        """Climbs again from any better rule that differs much in one limit."""
        peak = None
        while peak != self.limits:
            peak = self.limits
            for limits in self._leaps(peak):
                self._score(limits, is_leap=True)
            if self.limits != peak:
                self._climb(self.limits)

    def _leaps(self, limits: Limits) -> list[Limits]:
        if len(limits) == 1 and limits[0] is not None:
            # If a higher cap loses, having none at all is not worth evaluating.
            higher = self._tried.get((limits[0] + 1,))
            if higher and higher.height < self.best.height - self._worth:
                return []
        settled = self.best.settled
        largest = min(sum(settled.in_use), self._largest) if settled else self._largest
        return leaps(self._family, limits, largest // self._pack)

    def _try(self, limits: Limits, is_leap: bool) -> Earned:
        """A bad rule can need a far larger box than the best one, so it is first tried on that."""
        rule, box = self._family.rule(limits, self._pack), self.box
        if box is not None:
            # A higher limit lets stock go that much further, and must not be judged short of it.
            pairs = zip(limits, self.limits, strict=True)
            rises = [new - old for new, old in pairs if new is not None and old is not None]
            more = self._pack * max([0, *rises])
            box = box[0] + more, box[1] + more
            glance = self._trials.glance(rule, self._precision, box)
            is_worse = glance.height < self.best.height - _CLOSE * self._trials.turnover
            if is_worse and (is_leap or _overflows(glance)):
                return glance
        return self._trials.earned(rule, self._precision, box)

    @property
    def _is_small(self) -> bool:
        settled = self.best.settled
        return settled is None or settled.work <= _SMALL

    def _score(self, limits: Limits, *, is_leap: bool = False) -> float:
        if limits not in self._tried:
            earned = self._try(limits, is_leap)
            self._tried[limits] = earned
            if len(self._tried) == 1 or self._rank(limits) > self._rank(self.limits):
                self.limits = limits
            if earned.is_out_of_reach or self._trials.work > self._last_work:
                raise _OutOfReach
        return self._merit(limits)

    def _rank(self, limits: Limits) -> tuple[float, float]:
        """A family with no profit is shown by its lowest limits."""
        return self._merit(limits), -sum(math.inf if limit is None else limit for limit in limits)

    def _merit(self, limits: Limits) -> float:
        height, size = self._tried[limits].height, sum(limit or 0 for limit in limits)
        behind = self._to_beat - height if -math.inf < height < self._to_beat else 0.0
        return height - (self._worth + behind * self._worth_when_behind) * size


def _overflows(earned: Earned) -> bool:
    return earned.settled is not None and earned.settled.error > _OVERFLOWS
