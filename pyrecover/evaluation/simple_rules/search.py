"""One search of one family: climb to a peak, then look for a higher one."""

import math
from collections.abc import Sequence
from contextlib import suppress

from pyrecover.evaluation.exact.occupancy import FINE
from pyrecover.evaluation.exact.unbounded import Settled
from pyrecover.evaluation.simple_rules import effort
from pyrecover.evaluation.simple_rules.families import RuleFamily
from pyrecover.evaluation.simple_rules.peaks import Limits, along_a_ridge, climb
from pyrecover.evaluation.simple_rules.restarts import deciding, restart_points
from pyrecover.evaluation.simple_rules.trials import Earned, Precision, Trials
from pyrecover.model.problem import Box
from pyrecover.policies.convert import Policy
from pyrecover.solver.pricing import Priced, with_room

# Stands for a rule that was not worth pricing on a given box.
_UNPRICED = Priced(-math.inf, math.inf)


class _OutOfReach(Exception):
    """A search has come to rules that are too large."""


class RuleSearch:
    """Its limits count steps of the precision's pack."""

    def __init__(
        self, trials: Trials, family: RuleFamily, precision: Precision, largest: int
    ) -> None:
        """`largest` is about the most stock, in units, that the optimal rule holds."""
        self._trials, self._family, self._precision = trials, family, precision
        self._pack, self._largest = precision.pack or 1, largest
        self._least_gain = trials.turnover * max(
            effort.LEAST_GAIN, effort.LEAST_GAIN_WHEN_ROUGH * precision.accuracy
        )
        self._last_work = trials.work + effort.MOST_WORK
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

    def best_start(self, starts: Sequence[Limits], box: Box) -> Limits:
        """The start that earns most on `box`, which is the optimum's range."""
        self._first_box = first = with_room(box)
        if len(starts) == 1:
            return starts[0]
        rules = {start: self._family.rule(start, self._pack) for start in starts}
        priced = {start: self._price(rule, first) for start, rule in rules.items()}
        winner = max(starts, key=lambda start: priced[start].profit)
        if self._is_sound(priced[winner]):
            return winner
        return max(starts, key=lambda s: self._trials.on_box(rules[s], self._precision, box).height)

    def run(self, start: Limits, *, restarts: bool = True) -> None:
        """Without `restarts`, the start must be known to lie on the highest peak."""
        try:
            self._climb(start)
        except _OutOfReach:
            self.cut_short = "the search stopped early, as the rules grew too large to evaluate"
            return
        if restarts:
            with suppress(_OutOfReach):  # the peak that was found stands
                self._restart()

    def _climb(self, start: Limits) -> None:
        self._score(start)
        limits = climb(self._score, start)
        while True:
            axes = deciding(self._family, limits)
            better = along_a_ridge(self._score, limits, axes, try_all=self._is_small)
            if better == limits:
                return
            limits = climb(self._score, better)

    def _restart(self) -> None:
        """Climbs again from any better rule that differs much in one limit."""
        peak = None
        while peak != self.limits:
            peak = self.limits
            for limits in self._restart_points(peak):
                self._score(limits, is_restart=True)
            if self.limits != peak:
                self._climb(self.limits)

    def _restart_points(self, limits: Limits) -> list[Limits]:
        if len(limits) == 1 and limits[0] is not None:
            # If a higher cap loses, having none at all is not worth evaluating.
            higher = self._tried.get((limits[0] + 1,))
            if higher and higher.height < self.best.height - self._least_gain:
                return []
        settled = self._settled
        largest = min(sum(settled.in_use), self._largest) if settled else self._largest
        return restart_points(self._family, limits, largest // self._pack)

    def _try(self, limits: Limits, is_restart: bool) -> Earned:
        """A bad rule can need a far larger box than the best one, so it is first tried on that."""
        rule, boxes = self._family.rule(limits, self._pack), self._boxes_for(limits)
        priced = _UNPRICED
        for box in boxes:
            if self._is_sound(priced := self._price(rule, box)):
                self._boxes[limits] = box
                return self._ranked(Earned(rule, priced.profit), box)
        if self.box is None:
            return self._trials.earned(rule, self._precision)
        if priced is _UNPRICED:
            rough = self._trials.on_box(rule, self._precision, boxes[-1])
            error = rough.settled.error if rough.settled else 0.0
        else:
            rough, error = Earned(rule, priced.profit), priced.error
        is_worse = rough.height < self.best.height - effort.NEAR_MISS * self._trials.turnover
        if is_worse and (is_restart or error > effort.OVERFLOW):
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

    def _price(self, rule: Policy, box: Box) -> Priced:
        work = self._settled.work if self._settled else math.inf
        return self._trials.priced(rule, self._pack, box, work) or _UNPRICED

    def _is_sound(self, priced: Priced) -> bool:
        """Whether its box held the rule well enough for this search."""
        return priced.error <= max(self._precision.accuracy, effort.PRICING_RESOLUTION / 2)

    def _ranked(self, priced: Earned, box: Box) -> Earned:
        """`priced`, unless an exact search must evaluate it and the best rule to rank the two."""
        trials, precision = self._trials, self._precision
        is_exact = precision.accuracy <= FINE and self._tried
        if (
            not is_exact
            or abs(priced.height - self.best.height) > effort.PRICING_RESOLUTION * trials.turnover
        ):
            return priced
        self._tried[self.limits] = trials.earned(self.best.policy, precision, self.box)
        return trials.earned(priced.policy, precision, box)

    @property
    def _is_small(self) -> bool:
        if self._settled and self._settled.work <= effort.FEW_STATES:
            return True
        return self.box is None or math.prod(self.box) <= effort.SMALL_BOX * self._pack**2

    def _score(self, limits: Limits, *, is_restart: bool = False) -> float:
        if limits not in self._tried:
            earned = self._try(limits, is_restart)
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
        return self._tried[limits].height - self._least_gain * sum(limit or 0 for limit in limits)
