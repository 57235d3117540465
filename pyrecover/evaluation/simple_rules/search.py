"""One search of one family: climb to a peak, then look for a higher one."""

import math
from collections.abc import Sequence
from contextlib import suppress

from pyrecover.evaluation.exact.occupancy import FINE
from pyrecover.evaluation.exact.unbounded import Settled
from pyrecover.evaluation.policies import Policy
from pyrecover.evaluation.simple_rules.families import Family
from pyrecover.evaluation.simple_rules.leaps import deciding, leaps
from pyrecover.evaluation.simple_rules.peaks import Limits, along_a_ridge, climb
from pyrecover.evaluation.simple_rules.trials import Earned, Precision, Trials
from pyrecover.model.problem import Box
from pyrecover.solver.pricing import Priced

# A search ends once it has solved this many states in all.
_MOST_WORK = 1_500_000
# Rules that reach up to this many states, or fit a box of the second size, have limits of a few
# units, so each step changes much. For them, every move of two limits together is tried.
_SMALL, _SMALL_BOX = 300, 1500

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
# The sieve cannot tell rules apart that differ by less than this share of the turnover.
_BLUR = 1e-7
# The optimum's range is made this much larger for the first rule, which may go further.
_ROOM = 1.15
# Stands for a rule that was not worth sifting.
_UNSIFTED = Priced(-math.inf, math.inf)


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
        #: For each rule that has a profit, a box that is large enough.
        self._boxes: dict[Limits, Box] = {}
        #: The last evaluation of a rule that was then the best. Later ones are of about its size.
        self._settled: Settled | None = None
        self._first_box: Box | None = None
        #: The best limits so far, and why the search did not get to a peak, if it did not.
        self.limits: Limits = ()
        self.cut_short: str | None = None

    @property
    def best(self) -> Earned:
        return self._tried[self.limits]

    @property
    def box(self) -> Box | None:
        """One that is large enough for the best rule so far."""
        return self._boxes.get(self.limits)

    @property
    def is_hopeless(self) -> bool:
        return self.best.height < self._to_beat - _CLOSE * self._trials.turnover

    def likeliest(self, starts: Sequence[Limits], box: Box) -> Limits:
        """The start that earns most on `box`, which is the optimum's range."""
        self._first_box = first = math.ceil(_ROOM * box[0]) + 1, math.ceil(_ROOM * box[1]) + 1
        if len(starts) == 1:
            return starts[0]
        rules = {start: self._family.rule(start, self._pack) for start in starts}
        sifted = {start: self._sift(rule, first) for start, rule in rules.items()}
        winner = max(starts, key=lambda start: sifted[start].profit)
        if self._is_sound(sifted[winner]):
            return winner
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
        settled = self._settled
        largest = min(sum(settled.in_use), self._largest) if settled else self._largest
        return leaps(self._family, limits, largest // self._pack)

    def _try(self, limits: Limits, is_leap: bool) -> Earned:
        """A bad rule can need a far larger box than the best one, so it is first tried on that."""
        rule, boxes = self._family.rule(limits, self._pack), self._boxes_for(limits)
        sifted = _UNSIFTED
        for box in boxes:
            if self._is_sound(sifted := self._sift(rule, box)):
                self._boxes[limits] = box
                return self._ranked(Earned(rule, sifted.profit), box)
        if self.box is None:
            return self._trials.earned(rule, self._precision)
        if sifted is _UNSIFTED:
            rough = self._trials.glance(rule, self._precision, boxes[-1])
            error = rough.settled.error if rough.settled else 0.0
        else:
            rough, error = Earned(rule, sifted.profit), sifted.error
        is_worse = rough.height < self.best.height - _CLOSE * self._trials.turnover
        if is_worse and (is_leap or error > _OVERFLOWS):
            return rough
        return self._trials.earned(rule, self._precision, boxes[-1])

    def _boxes_for(self, limits: Limits) -> list[Box]:
        """The best rule's box, and a larger one if a higher limit lets stock go further."""
        if (box := self.box) is None:
            return [self._first_box] if self._first_box else []
        pairs = zip(limits, self.limits, strict=True)
        rises = [new - old for new, old in pairs if new is not None and old is not None]
        more = self._pack * max([0, *rises])
        return [box, (box[0] + more, box[1] + more)] if more else [box]

    def _sift(self, rule: Policy, box: Box) -> Priced:
        work = self._settled.work if self._settled else math.inf
        return self._trials.sifted(rule, self._pack, box, work) or _UNSIFTED

    def _is_sound(self, sifted: Priced) -> bool:
        """Whether its box held the rule well enough for this search."""
        return sifted.error <= max(self._precision.accuracy, _BLUR / 2)

    def _ranked(self, sifted: Earned, box: Box) -> Earned:
        """`sifted`, unless an exact search must evaluate it and the best rule to rank the two."""
        trials, precision = self._trials, self._precision
        is_exact = precision.accuracy <= FINE and self._tried and not self.is_hopeless
        if not is_exact or abs(sifted.height - self.best.height) > _BLUR * trials.turnover:
            return sifted
        self._tried[self.limits] = trials.earned(self.best.policy, precision, self.box)
        return trials.earned(sifted.policy, precision, box)

    @property
    def _is_small(self) -> bool:
        if self._settled and self._settled.work <= _SMALL:
            return True
        return self.box is None or math.prod(self.box) <= _SMALL_BOX * self._pack**2

    def _score(self, limits: Limits, *, is_leap: bool = False) -> float:
        if limits not in self._tried:
            earned = self._try(limits, is_leap)
            self._tried[limits] = earned
            if earned.settled:
                self._boxes[limits] = earned.settled.box
            if len(self._tried) == 1 or self._rank(limits) > self._rank(self.limits):
                self.limits, self._settled = limits, earned.settled or self._settled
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
