"""A rule that is one table, and what a rule does at once."""

from dataclasses import dataclass

import numpy as np

from pyrecover.model.decisions import CLEARING, SCRAPPING, Decision
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.rule import Occupancy, Rule, Stocks


@dataclass(eq=False)
class TableRule(Rule):
    """It is defined in every state: past the table, it goes on as at the border."""

    problem: Problem
    #: Indexed [*stage, x1, x2]. An axis of one stage stands for every stage.
    tables: Actions
    #: Where stock is while the rule holds.
    visited: Occupancy
    #: The stocks from which each column and row of the table holds. By default 0, 1, 2, ….
    stocks: tuple[Stocks, Stocks] | None = None
    holds_curves = False

    @property
    def known(self) -> Box:
        x1, x2 = self._levels
        return int(x1[-1]), int(x2[-1])

    @property
    def _levels(self) -> tuple[Stocks, Stocks]:
        return self.stocks or (np.arange(self.tables.shape[-2]), np.arange(self.tables.shape[-1]))

    def table(self, stage: Stage = FIRST_STAGE) -> Actions:
        if self.stocks:
            return self.at(np.arange(self.known[0] + 1), np.arange(self.known[1] + 1), stage)
        return self._of(stage)

    def levels(self, box: Box) -> tuple[Stocks, Stocks]:
        x1, x2 = self._levels
        return x1[x1 <= box[0]], x2[x2 <= box[1]]

    def at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        columns, rows = (
            np.searchsorted(levels, x, side="right") - 1
            for levels, x in zip(self._levels, (x1, x2), strict=True)
        )
        return self._of(stage)[np.ix_(columns, rows)]

    def action(self, x1: int, x2: int, stage: Stage = FIRST_STAGE) -> int:
        n1, n2 = self.known
        return int(self.at(np.array([min(x1, n1)]), np.array([min(x2, n2)]), stage)[0, 0])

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

    def _of(self, stage: Stage) -> Actions:
        table: Actions = self.tables[tuple(map(min, stage, np.subtract(self.tables.shape[:3], 1)))]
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
