"""The exact rule as small tables: for each level of one stock, the limit on the other."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.decisions import ACCEPTING, RETURNS, Decision
from pyrecover.model.events import Event
from pyrecover.model.problem import Flags
from pyrecover.solver.solution import Solution
from pyrecover.solver.switching import Curve, level_stretches
from pyrecover.solver.words.limits import open_decisions, operating_actions, returns_needed

#: The two stocks, as headings and in brackets.
_STOCKS, _COUNTED = ("Units on the shelf", "Returns waiting"), ("shelf", "returns")


class CurveTable(NamedTuple):
    #: What the two rows hold, and then one pair for each stretch on which the limit is level.
    headings: tuple[str, str]
    stretches: list[tuple[str, str]]


def curve_tables(solution: Solution, *, whole: bool = False) -> list[CurveTable]:
    """Tables for the operating range, or for the `whole` of the solution's arrays.

    On the operating range, a decision that is the same everywhere gets none: the words say it all.
    """
    actions = solution.action_bits if whole else operating_actions(solution)
    return [
        table
        for decision, event in open_decisions(solution.problem, solution.stage)
        for table in _tables(solution, decision, event, actions & decision.bit > 0, whole)
    ]


def _tables(
    solution: Solution, decision: Decision, event: Event, yes: Flags, whole: bool
) -> Iterator[CurveTable]:
    """The curve where yes turns to no, and one more for each time that the answer turns again."""
    first = returns_needed(event)
    if not whole and np.unique(yes[:, first:]).size < 2:
        return
    yes[:, :first] = False
    lines = yes if decision.stock == RETURNS else yes.T
    verb, counted = decision.phrases.verb.capitalize(), _COUNTED[decision.stock]
    stop, across = decision.no.capitalize(), _STOCKS[1 - decision.stock]

    # The solution's own curve also has the limits that lie past the end of these lines.
    curve, known_to = getattr(solution, decision.curve), solution.box[decision.stock]
    if len(curve) < len(lines):
        curve, known_to = _turn(lines, 1), lines.shape[1] - 1
    stretches = level_stretches(curve[: len(lines)], known_to)
    if first and stretches[0][0] == "0":
        del stretches[0]  # with no returns there is nothing to decide
    heading = f"{stop} from" if decision == ACCEPTING else f"{verb} below"
    yield CurveTable((across, f"{heading} ({counted})"), stretches)

    for turn in range(2, int(_turns_made(lines).max()) + 1):
        heading = f"{stop if turn % 2 else verb} again from ({counted})"
        yield CurveTable((across, heading), level_stretches(_turn(lines, turn), lines.shape[1] - 1))


def _turns_made(lines: Flags) -> NDArray[np.int32]:
    """Along each line, how often the answer has changed so far. A line starts from yes."""
    return np.diff(lines, axis=1, prepend=True).cumsum(axis=1, dtype=np.int32)


def _turn(lines: Flags, turn: int) -> Curve:
    """For each line, where its answer changes for the `turn`-th time. NaN if it does not."""
    made = _turns_made(lines) >= turn
    return np.where(made[:, -1], made.argmax(axis=1), np.nan)
