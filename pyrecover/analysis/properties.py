"""The structural properties, as inequalities. docs/reproduction.md says when each holds.

Arrays here are indexed [x1, x2], or [*stage, x1, x2] with stages, and are NaN where there is no
such state. J is the value function. D1J and D2J are its first differences: what one more
serviceable unit, or one more return, adds to J.
"""

import math
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import ACCEPTING, REMANUFACTURING
from pyrecover.model.events import Event, Outcome, Stage
from pyrecover.model.marginals import Marginals
from pyrecover.model.problem import Floats, Problem

#: A step from (x1, x2).
Step = tuple[int, int]
_HERE, _RIGHT, _UP = (0, 0), (1, 0), (0, 1)

# Two costs this close, relative, count as equal, so that rounding decides no case of equality.
_EQUAL = 1e-12


class Property(NamedTuple):
    name: str
    statement: str
    #: By how much money the statement is false in each state. Zero or less where it is true.
    excess: Floats


def properties(
    problem: Problem, values: Floats, after_return: Floats | None = None, resolution: float = 0.0
) -> list[Property]:
    """The paper's ten properties of `values`, and two more for each other decision.

    Where returns come in parcels, `after_return` has the values just after a unit is sorted, when
    another may still follow. Values within `resolution` of each other count as equal.
    """
    p = problem.params
    values = _real_states(values)
    d1, d2 = _shifted(values, _RIGHT) - values, _shifted(values, _UP) - values
    accepting = advantage_of_accepting(problem, values if after_return is None else after_return)
    # A unit is worth no more than its next sale, or than what it fetches at once.
    sale = (p.price + p.lost_sale_cost) * p.total_rate / (problem.alpha + p.total_rate)
    cap = max([sale, *(step.outcome.reward for step in problem.instants)])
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
    for event in problem.events:
        decision = event.decision
        # A product that is bought and not made has no manufacturing curve to check.
        is_absent = not event.rate and p.is_bought
        if decision and decision != ACCEPTING and decision in problem.decisions and not is_absent:
            gain = _advantage_of_starting(event, values, resolution)
            # More returns favour running their own line, but count against any other supply.
            steps = (_HERE, _UP) if decision == REMANUFACTURING else (_UP, _HERE)
            found += [
                _implies(f"{decision.name}_monotone_x1", decision.yes, gain, _RIGHT, _HERE),
                _implies(f"{decision.name}_monotone_x2", decision.yes, gain, *steps),
            ]
    for step in problem.instants:
        name, verb = step.decision.name, step.decision.yes
        # J already takes the better action, so this gain is never positive. Where it is zero,
        # giving up is optimal, by an unknown amount.
        gain = _worth((step.outcome,), values) - values
        gain[gain >= -resolution] = math.inf
        found += [
            _implies(f"{name}_monotone_x1", verb, gain, _HERE, _RIGHT),
            _implies(f"{name}_monotone_x2", verb, gain, _HERE, _UP),
        ]
    return found


def advantage_of_accepting(problem: Problem, values: Floats) -> Floats:
    """What accepting a return is worth over disposing of it."""
    event, values = problem.events.returns, _real_states(values)
    return _worth(event.outcomes, values) - _worth((event.declined,), values)


def failures_far_out(problem: Problem, values: Floats, resolution: float) -> dict[str, str]:
    """The properties that must fail somewhere, however far out, each with the reason.

    The reasons are proved for the paper's model alone. See docs/reproduction.md.
    """
    p, alpha = problem.params, problem.alpha
    if problem.features:
        return {}
    reasons = {}
    is_forced = p.remanufacturing_rate > 0 and REMANUFACTURING not in problem.decisions
    if is_forced and p.return_holding_cost < problem.early_cost * (1 - _EQUAL):
        reason = "with ample stock, a return costs less the longer it waits (h2 < h1 + α·cR)"
        reasons["diagonal_dominance_x2"] = reason
        if alpha > 0:
            reasons["concavity_x2"] = reason
    disposes = (advantage_of_accepting(problem, values) < -resolution).any()
    always_from = Marginals(problem).always_accept_from()
    if disposes and always_from < math.inf:
        reasons["accept_monotone_x2"] = (
            f"with {always_from:,} or more waiting, keeping a return costs less than the fee"
        )
    return reasons


def _advantage_of_starting(event: Event, values: Floats, resolution: float) -> Floats:
    """What running a line or placing an order is worth, in the stages in which that is decided."""
    if event.started is None and event.stages == 1:
        gain = _worth(event.outcomes, values) - values
    else:
        axis = Stage._fields.index(str(event.stage_name))
        gain = values.take([1], axis) - values.take([0], axis)
    if event.started is not None:
        # J already takes the better action, so a gain of zero means that ordering is optimal.
        gain += event.started.reward
        gain[gain >= -resolution] = math.inf
    if event.decision == REMANUFACTURING:
        gain[..., 0] = -math.inf  # there is nothing to work on
    return gain


def _real_states(values: Floats) -> Floats:
    """`values`, less the states in which remanufacturing is under way without a return."""
    if values.ndim > 2:
        values = values.copy()
        np.moveaxis(values, Stage._fields.index("remanufacturing_stage"), 0)[1:, ..., 0] = math.nan
    return values


def _worth(outcomes: tuple[Outcome, ...], values: Floats) -> Floats:
    parts = [one.chance * (one.reward + _shifted(values, one.step)) for one in outcomes]
    return sum(parts[1:], parts[0])


def _at_least(name: str, symbol: str, array: Floats, high: Step, low: Step) -> Property:
    excess = _shifted(array, low) - _shifted(array, high)
    return Property(name, f"{symbol}{_state(high)} ≥ {symbol}{_state(low)}", excess)


def _implies(name: str, verb: str, advantage: Floats, given: Step, then: Step) -> Property:
    """The property that an action taken one step `given` away is also taken one step `then` away.

    It is violated by the smaller of the two actions' advantages, so a near tie does not count.
    """
    excess = np.minimum(_shifted(advantage, given), -_shifted(advantage, then))
    return Property(name, f"{verb} in {_state(given)} ⇒ in {_state(then)}", excess)


def _shifted(array: Floats, step: Step) -> Floats:
    """For each state, `array` one `step` away, where a step is −1, 0 or 1 in each stock."""
    n1, n2 = array.shape[-2:]
    rim = [(0, 0)] * (array.ndim - 2) + [(1, 1), (1, 1)]
    padded = np.pad(array, rim, constant_values=math.nan)
    return padded[..., 1 + step[0] :, 1 + step[1] :][..., :n1, :n2]


def _state(step: Step) -> str:
    return f"(x1{'+1' * step[0]}, x2{'+1' * step[1]})"
