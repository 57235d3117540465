"""A rule as a table that a warehouse can look up, whether or not it is a threshold."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from pyrecover.model.decisions import ACCEPTING, REMANUFACTURING, RETURNS, Decision
from pyrecover.model.events import FIRST_STAGE, Stage, all_stages
from pyrecover.model.problem import Flags
from pyrecover.solver.rule import Rule
from pyrecover.solver.solution import Solution
from pyrecover.solver.words.limits import open_decisions
from pyrecover.solver.words.sentences import stage_name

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
        Zone(_action(decision, zone[0], stage), *zone[1:])
        for stage in all_stages(problem.params)
        for decision, _ in open_decisions(problem, stage)
        for zone in zones_of(rule, decision, stage)
    ]
    names = "serviceable units", "returns"
    ends = zip(rule.known, names, rule.repeats(ACCEPTING), strict=True)
    limits = [f"{end:,} {name}" for end, name, repeats in ends if not repeats]
    return Lookup(zones, f"The lookup table ends at {' and '.join(limits)}." if limits else None)


def zones_of(
    rule: Rule, decision: Decision, stage: Stage = FIRST_STAGE
) -> list[tuple[bool, int, int | None, int, int | None]]:
    """Rectangles of what is solved now: whether the rule says yes, then the ends of x1 and x2.

    A rectangle has an open end only where the rule is shown to go on unchanged.
    """
    says_yes = rule.table(stage) & decision.bit > 0
    if decision == REMANUFACTURING:
        says_yes[:, 0] = False  # there is nothing to work on
    open_x1, open_x2 = rule.repeats(decision)
    # Rectangles are cut along the stock that the decision's curve counts.
    if decision.stock == RETURNS:
        return [(yes, *x1, *x2) for yes, x1, x2 in _rectangles(says_yes, open_x1, open_x2)]
    return [(yes, *x1, *x2) for yes, x2, x1 in _rectangles(says_yes.T, open_x2, open_x1)]


def _action(decision: Decision, says_yes: bool, stage: Stage) -> str:
    words = [decision.yes if says_yes else decision.no, *filter(None, [decision.line])]
    return " ".join(words) + ("" if stage == FIRST_STAGE else f" ({stage_name(stage)})")


def _rectangles(
    flags: Flags, open_rows: bool, open_columns: bool
) -> Iterator[tuple[bool, Span, Span]]:
    """(flag, rows, columns) for each run of equal flags in each run of equal rows."""
    for rows in _spans((flags[1:] != flags[:-1]).any(axis=1), open_rows):
        row = flags[rows[0]]
        for columns in _spans(row[1:] != row[:-1], open_columns):
            yield bool(row[columns[0]]), rows, columns


def _spans(changes: Flags, is_open: bool) -> Iterator[Span]:
    """The stretches between changes. `changes[i]` is true if a stretch ends at i."""
    first = 0
    for last in np.flatnonzero(changes).tolist():
        yield first, last
        first = last + 1
    yield first, None if is_open else len(changes)
