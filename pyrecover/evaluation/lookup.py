"""A rule as a table that a warehouse can look up, whether or not it is a threshold."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pyrecover.model.decisions import ACCEPTING, RETURNS, Decision
from pyrecover.model.events import FIRST_STAGE, Stage, all_stages
from pyrecover.model.problem import Flags, Problem
from pyrecover.policies import LARGEST_STOCK, Stocks, Table
from pyrecover.policies.choices import choices
from pyrecover.policies.sentences import stage_name
from pyrecover.solver.solution import Solution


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
    levels = x1, x2 = policy.levels(problem.within_limits(policy.table.solved_box))
    zones = []
    for stage in all_stages(problem.params):
        actions = policy.at(x1, x2, stage)
        for choice in choices(problem, stage):
            # Rectangles are cut along the stock that the decision's curve counts.
            own, ends = choice.decision.stock, _ends(problem, policy.table, choice.decision)
            says_yes = np.moveaxis(choice.says_yes(x1, x2, actions), own, 1)
            for row, *across in _runs(says_yes, levels[1 - own], ends[1 - own]):
                for yes, *along in _runs(row, levels[own], ends[own]):
                    spans = across + along if own == RETURNS else along + across
                    zones.append(Zone(_action(choice.decision, yes, stage), *spans))
    ends, names = _ends(problem, policy.table, ACCEPTING), ("serviceable units", "returns")
    last = " and ".join(f"{end:,} {names[i]}" for i, end in enumerate(ends) if end is not None)
    gap = f"The lookup table ends at {last}. Beyond that, follow the rule in words."
    return Lookup(zones, gap if last else None)


def _ends(problem: Problem, table: Table, decision: Decision) -> list[int | None]:
    """The last x1 and x2 for which the decision is known. None if it is known for all."""
    known, most = table.known(decision.bit), problem.within_limits((LARGEST_STOCK, LARGEST_STOCK))
    return [side if side < limit else None for side, limit in zip(known, most, strict=True)]


def _action(decision: Decision, says_yes: bool, stage: Stage) -> str:
    """As in "accept", "idle manufacturing" or "hold a waiting return"."""
    words = [decision.yes if says_yes else decision.no]
    words += [decision.line or decision.subject] if decision.control else []
    return " ".join(words) + ("" if stage == FIRST_STAGE else f" ({stage_name(stage)})")


def _runs(flags: Flags, levels: Stocks, end: int | None) -> Iterator[tuple[Any, ...]]:
    """Each run of equal rows, or of equal flags in a row, with its first and last stock."""
    rows = flags.reshape(len(flags), -1)
    starts = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))
    lasts = [*(levels[starts[1:]] - 1).tolist(), end]
    return zip(flags[starts], levels[starts].tolist(), lasts, strict=True)
