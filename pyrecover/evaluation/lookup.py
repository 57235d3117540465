"""A rule as a table that a warehouse can look up, whether or not it is a threshold."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from pyrecover.model.decisions import ACCEPTING, RETURNS, Decision
from pyrecover.model.events import FIRST_STAGE, Stage, all_stages
from pyrecover.model.problem import Flags, Problem
from pyrecover.policies import LARGEST_STOCK, Stocks, Table
from pyrecover.policies.choices import choices
from pyrecover.policies.sentences import stage_name
from pyrecover.solver.solution import Solution

#: The first and the last of a range, inclusive. A last of None means "and more".
Span: TypeAlias = tuple[int, int | None]


class Zone(NamedTuple):
    """What to do in a rectangle of stocks. Ends are inclusive, and None means "and more"."""

    action: str
    serviceable_from: int
    serviceable_to: int | None
    returns_from: int
    returns_to: int | None


class Lookup(NamedTuple):
    #: No two zones of one decision overlap, and none reaches past what is known.
    zones: list[Zone]
    #: What the zones leave out, if some state has neither "accept" nor "dispose".
    gap: str | None


def lookup(solution: Solution) -> Lookup:
    """The optimal policy as zones: each decision, in each stage that leaves it open.

    Later stages follow stage 0, and are named in the action, as in "accept (delivery stage 2)".
    A solution that is only a set of limits, as with a fixed lead time, has no zones.
    """
    problem, policy = solution.problem, solution.unbounded_policy
    if policy.table is None:
        return Lookup([], None)
    x1, x2 = policy.levels(problem.within_limits(policy.table.solved_box))
    zones = []
    for stage in all_stages(problem.params):
        actions = policy.at(x1, x2, stage)
        for choice in choices(problem, stage):
            shelf, queue = map(_Axis, (x1, x2), _ends(problem, policy.table, choice.decision))
            says_yes = choice.says_yes(x1, x2, actions)
            # Rectangles are cut along the stock that the decision's curve counts.
            if choice.decision.stock == RETURNS:
                found = list(_rectangles(says_yes, shelf, queue))
            else:
                found = [(yes, s1, s2) for yes, s2, s1 in _rectangles(says_yes.T, queue, shelf)]
            zones += [Zone(_action(choice.decision, yes, stage), *s1, *s2) for yes, s1, s2 in found]
    sides = zip(
        _ends(problem, policy.table, ACCEPTING), ("serviceable units", "returns"), strict=True
    )
    ends = " and ".join(f"{end:,} {name}" for end, name in sides if end is not None)
    gap = f"The lookup table ends at {ends}. Beyond that, follow the rule in words."
    return Lookup(zones, gap if ends else None)


def _ends(problem: Problem, table: Table, decision: Decision) -> list[int | None]:
    """The last x1 and x2 for which the decision is known. None if it is known for all."""
    sides = zip(table.known(decision.bit), problem.limits, strict=True)
    return [
        None if side >= (LARGEST_STOCK if limit is None else limit) else side
        for side, limit in sides
    ]


def _action(decision: Decision, says_yes: bool, stage: Stage) -> str:
    """As in "accept", "idle manufacturing" or "hold a waiting return"."""
    words = [decision.yes if says_yes else decision.no]
    words += [decision.line or decision.subject] if decision.control else []
    return " ".join(words) + ("" if stage == FIRST_STAGE else f" ({stage_name(stage)})")


class _Axis(NamedTuple):
    #: The first stock of each row or column, and the last stock of all.
    levels: Stocks
    end: int | None

    def runs(self, changes: Flags) -> Iterator[tuple[int, Span]]:
        """The first index and the stocks of each run. `changes[i]` is true if one ends at i."""
        starts = [0, *(np.flatnonzero(changes) + 1).tolist()]
        firsts = self.levels[starts].tolist()
        lasts = [*(first - 1 for first in firsts[1:]), self.end]
        return zip(starts, zip(firsts, lasts, strict=True), strict=True)


def _rectangles(flags: Flags, rows: _Axis, columns: _Axis) -> Iterator[tuple[bool, Span, Span]]:
    """(flag, rows, columns) for each run of equal flags in each run of equal rows."""
    for index, row_span in rows.runs((flags[1:] != flags[:-1]).any(axis=1)):
        row = flags[index]
        for column, column_span in columns.runs(row[1:] != row[:-1]):
            yield bool(row[column]), row_span, column_span
