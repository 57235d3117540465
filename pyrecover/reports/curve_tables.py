"""The exact rule as small tables: for each level of one stock, the limit on the other."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import ACCEPTING, RETURNS
from pyrecover.model.problem import Box
from pyrecover.policies.choices import Choice, choices
from pyrecover.policies.solved import SolvedPolicy
from pyrecover.solver.solution import Solution
from pyrecover.solver.switching import level_stretches

#: The two stocks, as headings and in brackets.
_STOCKS, _COUNTED = ("Units on the shelf", "Returns waiting"), ("shelf", "returns")


class CurveTable(NamedTuple):
    #: What the two rows hold, and then one pair for each stretch on which the limit is level.
    headings: tuple[str, str]
    stretches: list[tuple[str, str]]


def curve_tables(solution: Solution, *, whole: bool = False) -> list[CurveTable]:
    """Tables for the usual stocks, or for the `whole` of what is solved.

    For the usual stocks, a decision that is the same everywhere gets none: the words say it all.
    """
    box = _solved_box(solution) if whole else usual_box(solution)
    return [
        table
        for choice in choices(solution.problem, solution.stage)
        for table in _tables(solution, choice, box, whole)
    ]


def usual_box(solution: Solution) -> Box:
    """The operating range, or its first part where stock grows without end."""
    x1, x2, _ = solution.unbounded_rule.occupancy
    box = int(x1[-1]), int(x2[-1])
    n1, n2 = map(min, box, solution.box) if solution.has_own_box else box
    return n1, n2


def _solved_box(solution: Solution) -> Box:
    return solution.box if solution.has_own_box else solution.unbounded_rule.solved_box


def _tables(solution: Solution, choice: Choice, box: Box, whole: bool) -> Iterator[CurveTable]:
    """The curve where the answer turns, and one more for each time that it turns again."""
    decision, policy, solved = choice.decision, SolvedPolicy(solution), _solved_box(solution)
    own, other = decision.stock, 1 - decision.stock
    # The first turn is followed past `box`, as far as the rule is solved.
    known_to = max(box[own], solved[own])
    levels = policy.levels((box[0], known_to) if own == RETURNS else (known_to, box[1]))
    yes = choice.says_yes(*levels, policy.at(*levels, solution.stage))
    in_box = levels[own] <= box[own]
    lines, arises = (np.moveaxis(a, own, 1) for a in (yes, choice.arises(*levels)))
    if not whole and np.unique(lines[:, in_box][arises[:, in_box]]).size < 2:
        return
    rows = arises.any(axis=1)
    edges = [*levels[other][rows].tolist(), box[other] + 1]
    turns = np.diff(lines[rows], axis=1, prepend=decision.yes_below).cumsum(axis=1, dtype=np.int32)
    goes_on = solution.unbounded_rule.goes_on(decision, solved)

    for turn in range(1, int(turns[:, in_box].max(initial=1)) + 1):
        made = (turns if turn == 1 else turns[:, in_box]) >= turn
        not_found = np.inf if goes_on and turn == 1 else np.nan
        curve = np.where(made[:, -1], levels[own][made.argmax(axis=1)], not_found)
        stretches = level_stretches(curve, known_to if turn == 1 else box[own], edges)
        heading = f"{_heading(choice, turn)} ({_COUNTED[own]})"
        yield CurveTable((_STOCKS[other], heading), stretches)


def _heading(choice: Choice, turn: int) -> str:
    decision = choice.decision
    verb, stop = decision.phrases.verb.capitalize(), decision.no.capitalize()
    if turn == 1 and decision.yes_below and decision != ACCEPTING:
        return f"{verb} below"
    starts = stop if (turn % 2 == 1) == decision.yes_below else verb
    return f"{starts}{' again' if turn > 1 else ''} from"
