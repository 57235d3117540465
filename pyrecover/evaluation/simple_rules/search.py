"""One search of one family: climb to a peak, then look for a higher one."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from pyrecover.evaluation.simple_rules.families import Family
from pyrecover.evaluation.simple_rules.peaks import Limits, along_a_ridge, climb, with_limit
from pyrecover.evaluation.simple_rules.trials import Earned, Precision, Trials
from pyrecover.model.problem import Box

#: A search ends once it has solved this many states in all.
MOST_WORK = 1_500_000
#: Where limits are a few units, each step changes much, and profit can have several peaks. Rules of
#: up to this many states, which are those, are searched more widely.
SMALL = 1_000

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
# Far from the best limit, these shares of the largest stock are tried.
_RUNGS = (0, 0.125, 0.25, 0.5, 0.75, 1)
# For a larger rule, only a limit of None is tried against these.
_RUNGS_FOR_NONE = (0.5, 0.75)


class _OutOfReach(Exception):
    """A search has come to rules that are too large."""


class Search:
    """Its limits count packs. It gives up early on a family that cannot reach `to_beat`."""

    def __init__(
        self, trials: Trials, family: Family, precision: Precision, to_beat: float, largest: int
    ) -> None:
        """`largest` is about the most stock, in units, that the optimal rule holds."""
        self._trials, self._family, self._precision = trials, family, precision
        self._pack, self._to_beat = precision.pack or 1, to_beat
        self._worth = trials.turnover * max(
            WORTH_A_UNIT, _WORTH_WHEN_SCREENING * precision.accuracy
        )
        self._worth_when_behind = _WORTH_WHEN_BEHIND * self._pack / largest
        self._last_work = trials.work + MOST_WORK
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
        except _OutOfReach as stop:
            self.cut_short = f"the search stopped at {stop}, as rules grew too large to evaluate"
            return
        if not (is_close or self.is_hopeless):
            with suppress(_OutOfReach):  # the peak that was found stands
                self._look_further()

    def _climb(self, start: Limits) -> None:
        self._score(start)
        limits = climb(self._score, start)
        while (better := along_a_ridge(self._score, limits, try_all=self._is_small)) != limits:
            limits = climb(self._score, better)

    def _look_further(self) -> None:
        """Climbs again from any better rule that differs much in one limit."""
        peak = None
        while peak != self.limits:
            peak = self.limits
            for limits in list(self._leaps(peak)):
                self._score(limits, is_leap=True)
            if self.limits != peak:
                self._climb(self.limits)

    def _leaps(self, limits: Limits) -> Iterator[Limits]:
        settled, names = self.best.settled, self._family.limits
        numbers = [limit for limit in limits if limit is not None]
        largest = sum(settled.in_use) // self._pack if settled else 2 * max(numbers, default=0)
        for axis, limit in enumerate(limits):
            rungs: list[int | None] = []
            if self._is_small and len(names) > 1:
                rungs += [round(share * largest) for share in _RUNGS]
                # A limit acts quite differently just above another one and just below it.
                rungs += [max(other + step, 0) for other in numbers for step in (-1, 0, 1)]
            elif limit is None:
                rungs += [round(share * largest) for share in _RUNGS_FOR_NONE]
            if names[axis] in self._family.optional and not self._clearly_pays(limits, axis):
                rungs.append(None)
            yield from (with_limit(limits, axis, rung) for rung in rungs)

    def _clearly_pays(self, limits: Limits, axis: int) -> bool:
        """Whether a higher limit loses. Having none at all is then not worth evaluating."""
        if self._is_small and len(limits) > 1:
            return False
        higher = self._tried.get(with_limit(limits, axis, (limits[axis] or 0) + 1))
        return higher is not None and higher.height < self._tried[limits].height - self._worth

    def _try(self, limits: Limits, is_leap: bool) -> Earned:
        """A bad rule can need a far larger box than the best one, so it is first tried on that."""
        rule, box = self._family.rule(limits, self._pack), self.box
        if box is not None:
            glance = self._trials.glance(rule, self._precision, box)
            is_worse = glance.height < self.best.height - _CLOSE * self._trials.turnover
            if is_worse and (is_leap or _overflows(glance)):
                return glance
        return self._trials.earned(rule, self._precision, box)

    @property
    def _is_small(self) -> bool:
        settled = self.best.settled
        return settled is None or settled.work <= SMALL

    def _score(self, limits: Limits, *, is_leap: bool = False) -> float:
        if limits not in self._tried:
            earned = self._try(limits, is_leap)
            # A family with no profit is shown by its last and lowest limit.
            is_first = not self._tried or self.best.profit is None
            self._tried[limits] = earned
            if is_first or self._merit(limits) > self._merit(self.limits):
                self.limits = limits
            if earned.is_out_of_reach or self._trials.work > self._last_work:
                raise _OutOfReach(earned.policy)
        return self._merit(limits)

    def _merit(self, limits: Limits) -> float:
        height, size = self._tried[limits].height, sum(limit or 0 for limit in limits)
        behind = self._to_beat - height if -math.inf < height < self._to_beat else 0.0
        return height - (self._worth + behind * self._worth_when_behind) * size


def _overflows(earned: Earned) -> bool:
    return earned.settled is not None and earned.settled.error > _OVERFLOWS
