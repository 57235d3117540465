"""A rule that is one table, and what a rule does at once."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import cast

import numpy as np

from pyrecover.model.decisions import CLEARING, SCRAPPING, Decision
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.packs.rule import PackedRule
from pyrecover.solver.rule import Occupancy, Rule
from pyrecover.solver.solution import Solution


@dataclass(eq=False)
class TableRule(Rule):
    """It is defined in every state: past the table, it goes on as at the border."""

    problem: Problem
    #: Indexed [*stage, x1, x2].
    tables: Actions
    #: Where stock is while the rule holds.
    visited: Occupancy
    holds_curves = False

    def table(self, stage: Stage = FIRST_STAGE) -> Actions:
        table: Actions = self.tables[stage]
        return table

    def reach(self, box: Box) -> Box:
        return box

    def repeats(self, decision: Decision | None = None) -> tuple[bool, bool]:
        return True, True

    @property
    def occupancy(self) -> Occupancy:
        return self.visited

    @property
    def time_shares(self) -> Floats:
        return self.visited.shares

    @property
    def operating_range(self) -> Box:
        return int(self.visited.x1[-1]), int(self.visited.x2[-1])

    def profit_without_control(self) -> float | None:
        return None


def in_units(table: TableRule, problem: Problem, pack: int) -> Rule:
    """The rule of a table in packs, for `problem`, which counts units."""
    if pack == 1:
        return table
    # The adapter asks no more than this of the solution that it wraps.
    solved = SimpleNamespace(unbounded_rule=table, time_shares=table.time_shares, box=table.known)
    return PackedRule(problem, cast("Solution", solved), pack)


def own_table(rule: Rule) -> TableRule:
    """The reverse of `in_units`."""
    table = rule.solved.unbounded_rule if isinstance(rule, PackedRule) else rule
    assert isinstance(table, TableRule)
    return table


def visited(shares: Floats, left_out: float) -> Occupancy:
    """`shares` by [x2, x1], cut to the box that holds all but `left_out` of the time."""
    n1, n2 = (
        max(int(np.count_nonzero(np.cumsum(shares.sum(axis)[::-1]) > left_out / 2)), 1)
        for axis in (0, 1)
    )
    return Occupancy(np.arange(n1), np.arange(n2), shares[:n2, :n1].T.copy())


def after_scrapping(rule: Rule, stocks: Box, stage: Stage = FIRST_STAGE) -> Box:
    """The stocks once the rule has scrapped and cleared all that it wants to."""
    held = list(stocks)
    while True:
        before = held.copy()
        for decision in SCRAPPING, CLEARING:
            axis = decision.stock
            lines = [np.array([x]) for x in held]
            levels = lines[axis] = np.union1d(rule.levels((held[0], held[1]))[axis], [0])
            keeps = (rule.at(lines[0], lines[1], stage).ravel() & decision.bit == 0) | (levels == 0)
            if not keeps[-1]:
                held[axis] = int(levels[np.flatnonzero(keeps)[-1] + 1]) - 1
        if held == before:
            return held[0], held[1]
