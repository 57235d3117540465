"""A rule as a table that a warehouse can look up, whether or not it is a threshold."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from pyrecover.model.decisions import ACCEPTING, RETURNS, Decision
from pyrecover.model.events import FIRST_STAGE, Stage, all_stages
from pyrecover.model.problem import Flags
from pyrecover.policies.choices import Choice, choices
from pyrecover.policies.policy import Stocks
from pyrecover.policies.sentences import stage_name
from pyrecover.solver.rule import Rule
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


def lookup(solution: Solution, *, whole: bool = True) -> Lookup:
    """The unbounded problem's rule: each of its decisions, in each stage that leaves it open.

    Later stages follow stage 0, and are named in the action, as in "accept (delivery stage 2)".
    If `whole`, the rule is first solved on to where it stops changing, if that is within reach.
    """
    rule, problem = solution.unbounded_rule, solution.problem
    if whole:
        rule.complete()
    zones = [
        Zone(_action(choice.decision, zone[0], stage), *zone[1:])
        for stage in all_stages(problem.params)
        for choice in choices(problem, stage)
        for zone in zones_of(rule, choice, stage)
    ]
    names = "serviceable units", "returns"
    sides = zip(rule.solved_box, names, _open_ends(rule, ACCEPTING), strict=True)
    ends = " and ".join(f"{end:,} {name}" for end, name, is_open in sides if not is_open)
    gap = f"The lookup table ends at {ends}. Beyond that, follow the rule in words."
    return Lookup(zones, gap if ends else None)


def zones_of(
    rule: Rule, choice: Choice, stage: Stage = FIRST_STAGE
) -> list[tuple[bool, int, int | None, int, int | None]]:
    """Rectangles of what is solved now: whether the rule says yes, then the ends of x1 and x2.

    A rectangle has an open end only where the rule is shown to go on unchanged.
    """
    box = rule.problem.within_limits(rule.solved_box)
    x1, x2 = rule.levels(box)
    says_yes = choice.says_yes(x1, x2, rule.at(x1, x2, stage))
    ends = zip((x1, x2), box, _open_ends(rule, choice.decision), strict=True)
    shelf, queue = (_Axis(levels, None if is_open else side) for levels, side, is_open in ends)
    # Rectangles are cut along the stock that the decision's curve counts.
    if choice.decision.stock == RETURNS:
        return [(yes, *s1, *s2) for yes, s1, s2 in _rectangles(says_yes, shelf, queue)]
    return [(yes, *s1, *s2) for yes, s2, s1 in _rectangles(says_yes.T, queue, shelf)]


def _open_ends(rule: Rule, decision: Decision) -> list[bool]:
    """Along x1 and x2: whether there is nothing more to know past the solved states."""
    sides = zip(rule.repeats(decision), rule.solved_box, rule.problem.limits, strict=True)
    return [repeats or (limit is not None and side >= limit) for repeats, side, limit in sides]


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
