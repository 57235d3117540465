"""Where a search begins: the limits that agree with the optimal rule for most of its time."""

from itertools import accumulate

import numpy as np

from pyrecover.evaluation.simple_rules.families import RETURN_CAP, TOTAL_CAP, Family, Named
from pyrecover.evaluation.simple_rules.peaks import Limits
from pyrecover.model.decisions import ACCEPT, MANUFACTURE, ORDER, REMANUFACTURE
from pyrecover.model.problem import Floats
from pyrecover.solver.solution import Solution

# A larger operating range is sampled, with about this many points a side.
_POINTS_A_SIDE = 200
# The best cap on the returns alone is seldom far from this, whatever the optimum does.
_FIRST_RETURN_CAP = 3


class Starts:
    def __init__(self, solution: Solution) -> None:
        shares, table = solution.time_shares, solution.unbounded_rule.table()
        self._stride = stride = 1 + min(shares.shape) // _POINTS_A_SIDE
        # Stock that grows without end runs far past the table, where the rule changes no more.
        columns, rows = np.minimum(shares.shape, table.shape)
        self._shares = shares[:columns:stride, :rows:stride]
        self._actions = table[:columns:stride, :rows:stride]

        fitted: dict[str, int | None] = {}
        decided = sum(decision.bit for decision in solution.problem.decisions)
        if decided & MANUFACTURE:
            fitted["level"], fitted["floor"] = self._level_and_floor(MANUFACTURE)
        if decided & ORDER:
            fitted["point"], fitted["order_floor"] = self._level_and_floor(ORDER)
        if decided & REMANUFACTURE:
            # With no returns there is nothing to decide.
            fitted["remanufacturing_level"] = self._end(self._votes(REMANUFACTURE)[:, 1:].sum(1))
        votes = self._votes(ACCEPT)
        totals = np.add.outer(*map(np.arange, votes.shape))
        fitted["cap"] = self._end(np.bincount(totals.ravel(), votes.ravel()).astype(float))
        self._fitted = fitted
        #: Whether, at every total stock, the optimum mostly accepts.
        self.keeps_all = fitted["cap"] is None
        #: The largest stocks that the optimum meets.
        self.box = int(columns), int(rows)
        self._largest_x1, self.largest_total = int(columns), int(columns + rows)

    def of(self, family: Family, pack: int) -> list[Limits]:
        """One start, or a few to choose from. Their limits count packs."""
        fitted = self._fitted
        own = fitted.get("remanufacturing_level")
        supply = max(fitted.get(name) or 0 for name in ("floor", "order_floor"))
        choices = [fitted]
        if own is not None and own <= supply:
            # The optimum rebuilds more readily as the queue grows. One level cannot do that, so
            # new units would come first, and the returns would pile up.
            choices += [fitted | {"remanufacturing_level": supply + pack}]
        return list(dict.fromkeys(self._limits(family, choice, pack) for choice in choices))

    def _limits(self, family: Family, fitted: Named, pack: int) -> Limits:
        if family is RETURN_CAP:
            return (_FIRST_RETURN_CAP,)
        if family is TOTAL_CAP:
            # Where the optimum idles a line, a rule without that choice must dispose instead.
            ends = (fitted.get(name) for name in ("cap", "level", "remanufacturing_level"))
            return (
                min((end for end in ends if end is not None), default=self.largest_total) // pack,
            )
        limits = (
            self._largest_x1
            if fitted[name] is None and name not in family.optional
            else fitted[name]
            for name in family.limits
        )
        return tuple(limit and round(limit / pack) for limit in limits)

    def _votes(self, bit: int) -> Floats:
        """Each state's share of time: positive where the optimum says yes, and negative for no."""
        return np.where(self._actions & bit, self._shares, -self._shares)

    def _end(self, votes: Floats) -> int | None:
        """The best limit below which to say yes. None if the votes are never against."""
        if not (votes < 0).any():
            return None
        return int(np.append(0, votes.cumsum()).argmax() * self._stride)

    def _level_and_floor(self, bit: int) -> tuple[int, int]:
        """The best pair for saying yes where x1 + x2 < level or x1 < floor."""
        votes = self._votes(bit)
        # No limit gains by going past the last yes, so the votes beyond that need no counting.
        highest_floor, highest_level = (
            int(stock.max(initial=-1)) + 1 for stock in accumulate(np.nonzero(votes > 0))
        )
        votes = votes[: max(highest_level, 1)]
        columns, rows = votes.shape
        # By x1: the votes of the first so many x2, and so of all x2 below each level.
        first = np.hstack([np.zeros((columns, 1)), votes.cumsum(axis=1)])
        floors, levels = (
            np.linspace(0, highest, min(highest + 1, _POINTS_A_SIDE)).round().astype(int)
            for highest in (highest_floor, highest_level)
        )
        x1 = np.arange(columns)[:, None]
        by_level = first[x1, np.clip(levels - x1, 0, rows)]
        # A floor adds, for each x1 below it, the votes that the level leaves out.
        added = np.vstack([np.zeros(len(levels)), (first[:, -1:] - by_level).cumsum(axis=0)])
        score = by_level.sum(axis=0) + added[floors]
        floor, level = np.unravel_index(score.argmax(), score.shape)
        return int(levels[level]) * self._stride, int(floors[floor]) * self._stride
