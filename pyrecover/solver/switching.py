"""Switching curves, and how they are written.

The curve of a decision gives, for each level of the other stock, the first level of its own stock
at which the decision turns: from accepting to disposing, or from running a line to idling it.
`Policy.curve` reads it off a table.
"""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.problem import Floats

#: Integers, or floats if an entry is infinite (never) or NaN (beyond the states that are known).
Curve: TypeAlias = NDArray[Any]
# A gain of less than this share of the values is rounding.
_TIE = 1e-8


def worth_keeping(values: Floats, price: float) -> Floats:
    """For each column of `values`, how many units of the rows' stock add more than `price` each.

    The fraction tells how near the next unit comes to that, by the fall of the last two gains.
    """
    gains = np.diff(values, axis=0, append=values[-1:] + price) - price
    units = (gains <= _TIE * np.abs(values).max()).argmax(axis=0)
    last, before = (gains[np.maximum(units - n, 0), np.arange(len(units))] for n in (1, 2))
    near = np.divide(last, before - last, out=np.zeros(len(units)), where=before > last)
    kept: Floats = units + np.clip(near, 0, 0.999)
    return kept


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
