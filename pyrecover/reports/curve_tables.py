"""The optimal policy as small tables: for each level of one stock, the limit on the other."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import ACCEPTING, RETURNS
from pyrecover.model.problem import Box
from pyrecover.policies.choices import Choice, choices
from pyrecover.solver.solution import Solution
from pyrecover.solver.switching import level_stretches

#: The two stocks, as headings and in brackets.
_STOCKS, _COUNTED = ("Units on the shelf", "Returns waiting"), ("shelf", "returns")


class CurveTable(NamedTuple):
    """One switching curve, as a table of two rows."""

    headings: tuple[str, str]
    #: The stocks and the limit, for each stretch on which the limit stays the same.
    stretches: list[tuple[str, str]]


def curve_tables(solution: Solution, *, whole: bool = False) -> list[CurveTable]:
    """The tables for the usual stocks, or for the `whole` of what was solved.

    A decision that is the same at all the usual stocks gets no table, since the words say it all.
    For the same reason a policy of limits, as under a fixed lead time, has no tables.
    """
    if solution.policy.limits:
        return []
    box = _solved_box(solution) if whole else usual_box(solution)
    return [
        table
        for choice in choices(solution.problem, solution.stage)
        for table in _tables(solution, choice, box, whole)
    ]


def usual_box(solution: Solution) -> Box:
    """The operating range, or its first part where stock grows without end."""
    x1, x2, _ = solution.occupancy
    box = int(x1[-1]), int(x2[-1])
    n1, n2 = map(min, box, solution.box) if solution.has_own_box else box
    return n1, n2


def _solved_box(solution: Solution) -> Box:
    return solution.box if solution.has_own_box else solution.solved_box


def _tables(solution: Solution, choice: Choice, box: Box, whole: bool) -> Iterator[CurveTable]:
    """The curve on which the decision first changes, and one more for each further change."""
    decision, policy, solved = choice.decision, solution.policy, _solved_box(solution)
    own, other = decision.stock, 1 - decision.stock
    # The first change is followed past `box`, as far as the policy is solved.
    known_to = max(box[own], solved[own])
    levels = policy.levels((box[0], known_to) if own == RETURNS else (known_to, box[1]))
    yes = choice.says_yes(*levels, policy.at(*levels, solution.stage))
    in_box = levels[own] <= box[own]
    # From here on, a row is a level of the other stock, and a column one of the decision's own.
    yes, arises = (np.moveaxis(array, own, 1) for array in (yes, choice.arises(*levels)))
    if not whole and np.unique(yes[:, in_box][arises[:, in_box]]).size < 2:
        return
    rows = arises.any(axis=1)
    edges = [*levels[other][rows].tolist(), box[other] + 1]
    changes = np.diff(yes[rows], axis=1, prepend=decision.yes_below).cumsum(axis=1, dtype=np.int32)
    table = solution.unbounded_policy.table
    is_final = table is not None and table.known(decision.bit)[own] > known_to >= table.extent[own]

    for change in range(1, int(changes[:, in_box].max(initial=1)) + 1):
        is_past = (changes if change == 1 else changes[:, in_box]) >= change
        not_found = np.inf if is_final and change == 1 else np.nan
        curve = np.where(is_past[:, -1], levels[own][is_past.argmax(axis=1)], not_found)
        stretches = level_stretches(curve, known_to if change == 1 else box[own], edges)
        heading = f"{_heading(choice, change)} ({_COUNTED[own]})"
        yield CurveTable((_STOCKS[other], heading), stretches)


def _heading(choice: Choice, change: int) -> str:
    decision = choice.decision
    verb, stop = decision.phrases.verb.capitalize(), decision.no.capitalize()
    if change == 1 and decision.yes_below and decision != ACCEPTING:
        return f"{verb} below"
    starts = stop if (change % 2 == 1) == decision.yes_below else verb
    return f"{starts} from" if change == 1 else f"{starts} again from"
