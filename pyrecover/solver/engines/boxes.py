"""Boxes of states, and arrays on them. The last two axes of an array are x2 and x1."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.decisions import ACCEPT, SCRAP, SERVICEABLE
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Actions, Box, Floats, Problem
from pyrecover.solver.native import native


def relative_error(problem: Problem, low: float, high: float) -> float:
    """The distance between two bounds on the gain, as a share of that gain."""
    if high == low:
        return 0.0
    scale = problem.gain_scale(0.0 if low < 0 < high else min(abs(low), abs(high)))
    return (high - low) / scale if scale else math.inf


def box_of(array: NDArray[Any]) -> Box:
    """The largest x1 and x2 of an array."""
    return array.shape[-1] - 1, array.shape[-2] - 1


def contains(box: Box, state: Box) -> bool:
    """Whether `state` lies in `box`."""
    return state[0] <= box[0] and state[1] <= box[1]


def shape_of(box: Box) -> tuple[int, int]:
    """The numbers of rows and of columns."""
    return box[1] + 1, box[0] + 1


def padded(actions: Actions, box: Box) -> Actions:
    """A new array of `actions` on another box, cut off or continued as at the border."""
    rows, columns = map(np.arange, shape_of(box))
    return actions.take(columns, -1, mode="clip").take(rows, -2, mode="clip")


def resized(values: Floats, box: Box) -> Floats:
    """A new array of `values` on another box, cut off or continued in straight lines."""
    result = np.empty(shape_of(box))
    native.continue_straight(values, result)
    return result


def without_edge_artefacts(actions: Actions, marginals: Marginals) -> Actions:
    """A copy in which no decision turns back to "more stock" as its own stock grows.

    Where one does, a slope that overrates has caused it. The exception is a fee that is so high
    that a long queue of returns pays.
    """
    cleaned, has_high_fee = actions.copy(), marginals.held.top > marginals.salvage
    for decision in marginals.problem.decisions:
        if decision.yes_below and (decision.stock == SERVICEABLE or not has_high_fee):
            yes_so_far = np.bitwise_and.accumulate(actions, -1 - decision.stock)
            cleaned &= yes_so_far | (0xFF ^ decision.bit)
    return cleaned


def without_futile_accepting(actions: Actions) -> Actions:
    """A copy that disposes of a return wherever all longer queues are scrapped.

    Accepting and then scrapping ties with disposal, and a tie disposes. The slope of the top would
    otherwise tip that tie in every row from which a parcel can reach the top.
    """
    all_scrap = np.bitwise_and.accumulate(actions[..., :0:-1, :], -2)[..., ::-1, :] & SCRAP > 0
    cleaned = actions.copy()
    cleaned[..., :-1, :][all_scrap] &= 0xFF ^ ACCEPT
    return cleaned


def accepting_corner(actions: Actions) -> Box:
    """How many columns and rows the accepted returns reach, in the first layer."""
    return native.coupled_size(np.ascontiguousarray(actions[0]))
