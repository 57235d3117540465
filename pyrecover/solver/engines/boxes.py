"""Boxes of states, and arrays on them. The last two axes of an array are x2 and x1."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyrecover.errors import InputError
from pyrecover.model.decisions import ACCEPT, SCRAP, SERVICEABLE
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.native import native


def require_one_profit(problem: Problem, box: Box) -> None:
    if problem.has_one_row and box[1]:
        raise InputError(
            f"remanufacturing_rate is 0, so returns never leave, and a box with n2 = {box[1]} has "
            'no single average profit. Use n2 = 0, or truncation="auto".'
        )


def relative_error(problem: Problem, low: float, high: float) -> float:
    if high == low:
        return 0.0
    scale = problem.gain_scale(0.0 if low < 0 < high else min(abs(low), abs(high)))
    return (high - low) / scale if scale else math.inf


def box_of(array: NDArray[Any]) -> Box:
    """Of an array whose last two axes are x2 and x1."""
    return array.shape[-1] - 1, array.shape[-2] - 1


def contains(box: Box, state: Box) -> bool:
    return state[0] <= box[0] and state[1] <= box[1]


def shape_of(box: Box) -> tuple[int, int]:
    return box[1] + 1, box[0] + 1


def padded(actions: Actions, box: Box) -> Actions:
    """A new array of `actions` on another box, cut off or continued as at the border."""
    rows, columns = shape_of(box)
    known = actions[:rows, :columns]
    height, width = known.shape
    result = np.empty((rows, columns), np.uint8)
    result[:height, :width] = known
    result[:height, width:] = known[:, -1:]
    result[height:] = result[height - 1]
    return result


def resized(values: Floats, box: Box) -> Floats:
    """A new array of `values` on another box, cut off or continued in straight lines."""
    result = np.empty(shape_of(box))
    native.continue_straight(values, result)
    return result


def without_edge_artefacts(actions: Actions, marginals: Marginals) -> Actions:
    """A copy in which no decision turns back to more stock as its own stock grows.

    Where one does, an edge that overrates has caused it, unless a fee makes long queues pay.
    """
    cleaned = actions.copy()
    for bit, axis in _with_thresholds(marginals):
        cleaned &= np.bitwise_and.accumulate(actions, axis) | (0xFF ^ bit)
    return cleaned


def nearest_thresholds(actions: Actions, marginals: Marginals) -> Actions:
    """The rule of thresholds that differs from `actions` in the fewest states.

    A rule that is only half improved has stray noes, which must not be taken for its thresholds.
    """
    fitted = actions.copy()
    for bit, axis in _with_thresholds(marginals):
        lines = np.moveaxis(fitted, axis, -1)
        agreement = np.cumsum(np.where(lines & bit, 1, -1), -1, dtype=np.int32)
        threshold = (agreement.argmax(-1) + 1) * (agreement.max(-1) > 0)
        lines &= np.uint8(0xFF ^ bit)
        lines |= (np.arange(lines.shape[-1]) < threshold[..., None]) * np.uint8(bit)
    return fitted


def without_futile_accepting(actions: Actions) -> Actions:
    """A copy that disposes wherever all longer queues are scrapped. That is a tie, which disposes.

    The slope of the top would otherwise tip it, in all the rows from which a parcel can get there.
    """
    all_scrap = np.bitwise_and.accumulate(actions[..., :0:-1, :], -2)[..., ::-1, :] & SCRAP > 0
    cleaned = actions.copy()
    cleaned[..., :-1, :][all_scrap] &= 0xFF ^ ACCEPT
    return cleaned


def _with_thresholds(marginals: Marginals) -> Iterator[tuple[int, int]]:
    """The bit of each decision that should say yes up to some stock, and that stock's axis."""
    for decision in marginals.problem.decisions:
        if decision.yes_below and (
            decision.stock == SERVICEABLE or marginals.held.top <= marginals.salvage
        ):
            yield decision.bit, -1 - decision.stock


def accepting_corner(actions: Actions) -> Box:
    """How many columns and rows the accepted returns reach, in the first layer."""
    return native.coupled_size(np.ascontiguousarray(actions[0]))
