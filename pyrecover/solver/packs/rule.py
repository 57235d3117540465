"""The rule of a product that was solved in packs, given in units."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyrecover.model.decisions import ACCEPT, REMANUFACTURE, Decision
from pyrecover.model.events import FIRST_STAGE, Stage, stage_counts
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.rule import Occupancy, Rule, Stocks
from pyrecover.solver.solution import Solution

# The arrays in units have at most this many states, over all stages. The rule answers for the rest.
_MOST_STATES = 2_000_000
# To fit that, the share of time that the arrays leave out is doubled from here.
_FIRST_SHARE_LEFT_OUT = 1e-6


@dataclass(eq=False)
class PackedRule(Rule):
    """A limit of L packs becomes one of L·pack units. It is the same in every stage of a line."""

    problem: Problem
    #: The solution in packs.
    solved: Solution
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
            stocks = np.unique([*whole, *(whole[1:] - self.pack // 2), 1])
            both.append(stocks[stocks <= side])
        return both[0], both[1]

    def action(self, x1: int, x2: int, stage: Stage = FIRST_STAGE) -> int:
        self._packed.action(*self._in_packs((x1, x2)), _of_packs(stage))  # raises if out of reach
        x1, x2 = map(min, (x1, x2), self.solved_box)
        return int(self.at(np.array([x1]), np.array([x2]), stage)[0, 0])

    def accepts(self, x1: int, x2: int, stage: Stage = FIRST_STAGE) -> bool:
        nearest = (x1 + self.pack // 2) // self.pack
        return self._packed.accepts(nearest, x2 // self.pack, _of_packs(stage))

    def reach(self, box: Box) -> Box:
        n1, n2 = self._in_units(self._packed.reach(self._in_packs(box)))
        return min(box[0], n1), min(box[1], n2)

    def repeats(self, decision: Decision | None = None) -> tuple[bool, bool]:
        is_whole = self.known == self._in_units(self._packed.known)
        return self._packed.repeats(decision) if is_whole else (False, False)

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
            below, part = np.divmod(np.arange(side + 1), self.pack)
            lower = values.take(below, axis)
            rise = values.take(below + 1, axis, mode="clip") - lower
            rise *= (part / self.pack).reshape(-1, *[1] * (-1 - axis))
            values = np.add(lower, rise, out=lower)
        return values

    @property
    def _packed(self) -> Rule:
        return self.solved.unbounded_rule

    def _in_units(self, box: Box) -> Box:
        return box[0] * self.pack, box[1] * self.pack

    def _in_packs(self, box: Box) -> Box:
        return -(-box[0] // self.pack), -(-box[1] // self.pack)

    def at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        """A decision looks at the whole packs of its own stock, and the nearest of the other."""
        table, pack, stocks = self._packed.table(_of_packs(stage)), self.pack, (x1, x2)

        def bits(mask: int, columns: Stocks, rows: Stocks) -> Actions:
            picked: Actions = (table & np.uint8(mask)).take(rows, 1, mode="clip")
            return picked.take(columns, 0, mode="clip")

        near1, near2 = ((x + pack // 2) // pack for x in stocks)
        actions: Actions = bits(ACCEPT, near1, x2 // pack)
        # Less than a pack of returns can be worked on all the same.
        actions |= bits(REMANUFACTURE, x1 // pack, np.maximum(near2, x2 > 0))
        actions |= bits(0xFF ^ (ACCEPT | REMANUFACTURE), x1 // pack, near2)
        for event in self.problem.events:
            if event.stage_name and event.started is None and getattr(stage, event.stage_name):
                actions |= np.uint8(event.bit)
        return actions


def _of_packs(stage: Stage) -> Stage:
    return Stage(stage.delivery_stage)
