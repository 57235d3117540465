"""Switching curves, and how they are written.

The curve of a decision gives, for each level of the other stock, the first level of its own stock
at which the decision turns: from accepting to disposing, or from running a line to idling it.
"""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.decisions import REMANUFACTURING, RETURNS, Decision
from pyrecover.model.problem import Actions, Flags
from pyrecover.policies import Stocks

#: Integers, or floats if an entry is infinite (never) or NaN (beyond the states that are known).
Curve: TypeAlias = NDArray[Any]


def says_yes(decision: Decision, actions: Actions) -> Flags:
    """Where `actions`, by [x1, x2] from x2 = 0, say yes to `decision`."""
    yes: Flags = actions & decision.bit != 0
    if decision == REMANUFACTURING:
        yes[:, 0] = False  # the line has nothing to work on
    return yes


def curve_of(decision: Decision, actions: Actions, levels: Stocks, never_turns: bool) -> Curve:
    """The curve of `decision` in `actions`, which are given at these `levels` of its stock.

    Where the decision does not turn, the entry is infinite if it `never_turns`, and otherwise NaN.
    """
    below = says_yes(decision, actions) == decision.yes_below
    lines = below if decision.stock == RETURNS else below.T
    first, is_open = levels[lines.argmin(axis=1)], lines.all(axis=1)
    return (
        np.where(is_open, math.inf if never_turns else math.nan, first) if is_open.any() else first
    )


def written(curve: Curve) -> list[int | str]:
    """A curve for JSON: whole numbers, "never" and "beyond"."""
    return [
        "never" if limit == math.inf else "beyond" if math.isnan(limit) else int(limit)
        for limit in curve.tolist()
    ]


def level_stretches(
    curve: Curve, known_to: int, edges: Sequence[int] | None = None
) -> list[tuple[str, str]]:
    """A curve as rows of (stocks, limit). A limit beyond `known_to` is written as ">known_to".

    Entry i holds for the stocks from `edges[i]` to below `edges[i + 1]`: by default for i alone.
    """
    edges = edges or range(len(curve) + 1)
    table, end = [], 0
    for limit, group in groupby(written(curve)):
        first, end = edges[end], end + len(list(group))
        last = edges[end] - 1
        stocks = f"{first}" if first == last else f"{first}-{last}"
        if end == len(curve) and limit == 0:
            stocks = f"{first}+"
        table.append((stocks, f">{known_to}" if limit == "beyond" else str(limit)))
    return table
