"""A rule as a table that a warehouse can look up, whether or not it is a threshold."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from pyrecover.model.decisions import ACCEPT, MANUFACTURE, REMANUFACTURE
from pyrecover.model.problem import Flags
from pyrecover.solver.solution import Solution

#: The first and the last of a range, inclusive. A last of None means "and more".
Span: TypeAlias = tuple[int, int | None]

_LINES = {"manufacturing": MANUFACTURE, "remanufacturing": REMANUFACTURE}

# Beyond this, solving on to where the rule stops changing would dwarf the rest of the work.
_MOST_STATES_TO_COMPLETE = 250_000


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
    """The unbounded problem's rule: when to accept a return, and when each controlled line runs."""
    rule = solution.unbounded_rule
    curves, salvage = rule.curves, solution.params.salvage_value
    is_closed = rule.is_complete
    corner = curves.settled_from, curves.always_accept_from
    if not is_closed and corner[1] > 0 and (corner[0] + 1) * corner[1] <= _MOST_STATES_TO_COMPLETE:
        rule.actions((int(corner[0]), int(corner[1])))  # widens the window, if it can
    actions = rule.window.T
    n1, n2 = actions.shape[0] - 1, actions.shape[1] - 1

    # The border goes on for ever only where the solver or the marginal bounds show that it does.
    all_settled = is_closed or n1 >= curves.settled_from
    is_trivial = curves.always_accept_from == 0 or curves.marginals.return_cap(0) <= salvage
    open_x1 = all_settled or is_trivial
    open_x2 = (
        is_closed or n2 >= curves.always_accept_from or curves.marginals.return_cap(n2) <= salvage
    )
    zones = [
        Zone("accept" if accepts else "dispose", *x1, *x2)
        for accepts, x1, x2 in _rectangles(actions & ACCEPT > 0, open_x1, open_x2)
    ]
    for line in solution.control:
        runs = actions.T & _LINES[line] > 0
        runs[0] &= line == "manufacturing"  # the other has nothing to work on
        # A line's curve may go on moving with x2, so its zones end with the window.
        zones += [
            Zone(f"{'run' if running else 'idle'} {line}", *x1, *x2)
            for running, x2, x1 in _rectangles(runs, False, all_settled)
        ]

    limits = [f"{n1:,} serviceable units"] * (not open_x1) + [f"{n2:,} returns"] * (not open_x2)
    gap = f"The lookup table ends at {' and '.join(limits)}." if limits else None
    return Lookup(zones, gap)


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
