"""The structural properties, as inequalities. docs/reproduction.md says when each holds.

Arrays here are indexed [x1, x2]. D1J and D2J are what one more unit of each stock adds to J.
"""

import math
from typing import NamedTuple

import numpy as np

from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Floats, Problem

#: A step from (x1, x2).
Step = tuple[int, int]
_HERE, _RIGHT, _UP = (0, 0), (1, 0), (0, 1)


class Property(NamedTuple):
    name: str
    statement: str
    #: By how much money the statement is false in each state. Zero or less where it is true.
    excess: Floats


def properties(problem: Problem, values: Floats) -> list[Property]:
    """The paper's ten properties of `values`, and two more for each line that may idle."""
    p = problem.params
    d1, d2 = np.diff(values, axis=0), np.diff(values, axis=1)
    accepting = d2 - p.salvage_value
    cap = p.price * p.total_rate / (problem.alpha + p.total_rate)
    found = [
        # D2J(x1, x2) ≥ D2J(x1+1, x2) is this same inequality, rearranged.
        _at_least("submodularity", "D1J", d1, _HERE, _UP),
        _at_least("diagonal_dominance_x1", "D1J", d1, _UP, _RIGHT),
        _at_least("diagonal_dominance_x2", "D2J", d2, _RIGHT, _UP),
        _at_least("concavity_x1", "D1J", d1, _HERE, _RIGHT),
        _at_least("concavity_x2", "D2J", d2, _HERE, _UP),
        _implies("accept_monotone_x2", "accept", accepting, _UP, _HERE),
        _implies("accept_monotone_x1", "accept", accepting, _RIGHT, _HERE),
        _implies("threshold_slope", "accept", accepting, _UP, _RIGHT),
        Property("marginal_bound_x1", "D1J(x1, x2) ≤ βR", d1 - cap),
        Property("marginal_bound_x2", "D2J(x1, x2) ≤ βR", d2 - cap),
    ]
    if "manufacturing" in problem.control:
        making = d1 - p.manufacturing_cost
        found += [
            _implies("manufacture_monotone_x1", "run", making, _RIGHT, _HERE),
            _implies("manufacture_monotone_x2", "run", making, _UP, _HERE),
        ]
    if "remanufacturing" in problem.control:
        remaking = values[1:, :-1] - values[:-1, 1:] - p.remanufacturing_cost
        remaking = np.pad(remaking, ((0, 0), (1, 0)), constant_values=-math.inf)
        found += [
            _implies("remanufacture_monotone_x1", "run", remaking, _RIGHT, _HERE),
            _implies("remanufacture_monotone_x2", "run", remaking, _HERE, _UP),
        ]
    return found


def failures_far_out(problem: Problem, disposes: bool) -> dict[str, str]:
    """The properties that must fail somewhere, however far out, each with the reason.

    `disposes` tells whether disposal is the better action in any state.
    """
    p, alpha = problem.params, problem.alpha
    reasons = {}
    is_forced = p.remanufacturing_rate > 0 and "remanufacturing" not in problem.control
    # The margin keeps rounding from deciding a case of equality.
    if is_forced and p.return_holding_cost < problem.early_cost * (1 - 1e-12):
        reason = "with ample stock, a return costs less the longer it waits (h2 < h1 + α·cR)"
        reasons["diagonal_dominance_x2"] = reason
        if alpha > 0:
            reasons["concavity_x2"] = reason
    always_from = Marginals(problem).always_accept_from()
    if disposes and always_from < math.inf:
        reasons["accept_monotone_x2"] = (
            f"with {always_from:,} or more waiting, keeping a return costs less than the fee"
        )
    return reasons


def _at_least(name: str, symbol: str, array: Floats, high: Step, low: Step) -> Property:
    larger, smaller = _aligned(array, high, low)
    return Property(name, f"{symbol}{_state(high)} ≥ {symbol}{_state(low)}", smaller - larger)


def _implies(name: str, verb: str, advantage: Floats, given: Step, then: Step) -> Property:
    """False by the smaller of the two advantages, so that a near tie is no violation."""
    premise, conclusion = _aligned(advantage, given, then)
    statement = f"{verb} in {_state(given)} ⇒ in {_state(then)}"
    return Property(name, statement, np.minimum(premise, -conclusion))


def _aligned(array: Floats, first: Step, second: Step) -> tuple[Floats, Floats]:
    """`array` one step and the other step away, for all states that have both."""
    n1, n2 = (max(n - max(a, b), 0) for n, a, b in zip(array.shape, first, second, strict=True))
    return array[first[0] :, first[1] :][:n1, :n2], array[second[0] :, second[1] :][:n1, :n2]


def _state(step: Step) -> str:
    return f"(x1{'+1' * step[0]}, x2{'+1' * step[1]})"
