"""Switching curves: where a decision turns, and how that is written."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.decisions import RETURNS, Decision
from pyrecover.model.problem import Flags

#: Integers, or floats if an entry is infinite (never) or NaN (beyond the states that are known).
Curve: TypeAlias = NDArray[Any]


def curve_of(decision: Decision, yes: Flags, goes_on: bool) -> Curve:
    """By the other stock, the first level of the decision's stock at which `yes` turns.

    Where there is none, the entry is infinite if the answer `goes_on` for ever, and otherwise NaN.
    """
    below = yes if decision.yes_below else ~yes
    lines = below if decision.stock == RETURNS else below.T
    first: Curve = lines.argmin(axis=1)
    is_open = lines[np.arange(len(lines)), first]
    return np.where(is_open, math.inf if goes_on else math.nan, first) if is_open.any() else first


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
