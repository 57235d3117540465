"""The rule of a product that was solved in packs, given in units."""

import math
from typing import Any
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pyrecover.model.decisions import Decision
from pyrecover.model.events import FIRST_STAGE, Stage, stage_counts
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.packs.refining import actions_between, values_between, whole_packs
from pyrecover.solver.rule import Occupancy, Rule, Stocks

# The arrays in units have at most this many states, over all stages. The rule answers for the rest.
_MOST_STATES = 2_000_000
# To fit that, the share of time that the arrays leave out is doubled from here.
_FIRST_SHARE_LEFT_OUT = 1e-6


@dataclass(eq=False)
class PackedRule(Rule):
    """A limit of L packs becomes one of L·pack units. It is the same in every stage of a line."""

    problem: Problem
    #: The solution in packs.
    solved: Any
    pack: int
    holds_curves = False

    @cached_property
    def known(self) -> Box:
        """The window, or the part of it that holds most of the time if all would be too large."""
        most = _MOST_STATES / math.prod(stage_counts(self.problem.params))
        shares, box, left_out = self.solved.time_shares, self.solved.box, _FIRST_SHARE_LEFT_OUT
        while math.prod(side + 1 for side in self._in_units(box)) > most and left_out < 1:
            n1, n2 = (
                int(np.count_nonzero(np.cumsum(shares.sum(1 - axis)[::-1]) > left_out))
                for axis in (0, 1)
            )
            box, left_out = (min(n1, box[0]), min(n2, box[1])), 2 * left_out
        n1, n2 = self._in_units(box)
        shrink = min(math.sqrt(most / (n1 + 1) / (n2 + 1)), 1)
        return min(int(shrink * n1), int(most)), min(int(shrink * n2), int(most))

    def table(self, stage: Stage = FIRST_STAGE) -> Actions:
        return self.at(np.arange(self.known[0] + 1), np.arange(self.known[1] + 1), stage)

    @property
    def solved_box(self) -> Box:
        return self._in_units(self._packed.known)

    @property
    def occupancy(self) -> Occupancy:
        x1, x2, shares = self._packed.occupancy
        return Occupancy(x1 * self.pack, x2 * self.pack, shares)

    def levels(self, box: Box) -> tuple[Stocks, Stocks]:
        both = []
        for side, packs in zip(box, self._packed.levels(self._in_packs(box)), strict=True):
            whole = packs * self.pack
            stocks = np.unique(
                [*whole, *(whole[1:] - self.pack // 2), *(whole + 1) * self._sheds, 1]
            )
            both.append(stocks[stocks <= side])
        return both[0], both[1]

    def accepts(self, x1: int, x2: int, stage: Stage = FIRST_STAGE) -> bool:
        nearest = (x1 + self.pack // 2) // self.pack
        return self._packed.accepts(nearest, x2 // self.pack, _of_packs(stage))

    def reach(self, box: Box) -> Box:
        n1, n2 = map(min, box, self._in_units(self._packed.reach(self._in_packs(box))))
        return n1, n2

    def reach_fully(self, box: Box) -> Box:
        self._packed.reach_fully(self._in_packs(box))
        return self.reach(box)

    def repeats(self, decision: Decision | None = None) -> tuple[bool, bool]:
        return self._packed.repeats(decision)

    @property
    def always_accept_from(self) -> float:
        return self._packed.always_accept_from * self.pack

    @property
    def operating_range(self) -> Box:
        return self._in_units(self._packed.operating_range)

    @cached_property
    def time_shares(self) -> Floats:
        """Each pack's time is spread over the stocks that round to it."""
        shares = self._packed.time_shares
        for axis, side in enumerate(self.known):
            levels = np.arange(min(side, (shares.shape[axis] - 1) * self.pack) + 1)
            nearest = (levels + self.pack // 2) // self.pack
            shares = shares.take(nearest, axis)
            shares /= np.expand_dims(np.bincount(nearest)[nearest], 1 - axis)
        return shares

    def profit_without_control(self) -> float | None:
        return None  # an estimate in packs is not certain

    def values_in_units(self, values: Floats) -> Floats:
        """Values by [..., x1, x2] on `known`, in straight lines between whole packs."""
        for axis, side in ((-1, self.known[1]), (-2, self.known[0])):
            values = values_between(values, axis, np.arange(side + 1) / self.pack)
        return values

    @property
    def _packed(self) -> Rule:
        return self.solved.unbounded_rule

    @property
    def _sheds(self) -> bool:
        """Whether stock may be given up, which starts one unit past a whole pack."""
        return bool(self.problem.instants)

    def _in_units(self, box: Box) -> Box:
        return self.problem.within_limits((box[0] * self.pack, box[1] * self.pack))

    def _in_packs(self, box: Box) -> Box:
        return whole_packs(box, self.pack)

    def at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        packed_stage = _of_packs(stage)
        actions = actions_between(
            partial(self._packed.at, stage=packed_stage), self.problem, x1, x2, self.pack
        )
        for event in self.problem.events:
            if event.stage_name and event.started is None and getattr(stage, event.stage_name):
                actions |= np.uint8(event.bit)
        return actions


def _of_packs(stage: Stage) -> Stage:
    return Stage(stage.delivery_stage)
