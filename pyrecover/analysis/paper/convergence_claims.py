"""The paper's claims about value iteration and truncation.

Each is tested against the certified answer of policy iteration on the unbounded problem.
"""

from typing import Any

import numpy as np

from pyrecover.analysis.paper.claim import Outcome, Outcomes
from pyrecover.analysis.paper.experiments import Experiments, rounded
from pyrecover.errors import InputError, SolverError
from pyrecover.model.marginals import truncation_bounds
from pyrecover.model.params import Params
from pyrecover.model.problem import Problem
from pyrecover.solver.solution import Solution
from pyrecover.solver.solve import solve_quietly
from pyrecover.text import formats

# The most state updates, and the most states, that one claim gets. Beyond them it is undecided.
_MOST_UPDATES, _MOST_STATES = 2_000_000_000, 30_000_000
# Values agree if they are this close, relative to their range.
_AGREEMENT = 1e-5
# To show a product without an average profit, production is set to this multiple of demand.
_OVERPRODUCTION = 1.5
# The interest rate α is lowered to these shares of a first value. If α·J(0, 0) has a limit, its
# second fall is about a tenth of the first. If not, the second fall is several times as large.
_FALLING_INTEREST, _GROWING_FALL = (1, 0.1, 0.01), 2


def convergence_claims(experiments: Experiments) -> Outcomes:
    discounted = experiments.reference.solution
    try:
        average = solve_quietly(discounted.params, criterion="average")
    except InputError:  # this product has no average profit
        average = None
    yield "value_iteration", _iterated(discounted)
    yield "theorem_2", _theorem_2(discounted.params, average)
    yield "theorem_box", _on_theorem_box(average or discounted)
    yield "linear_edge", _iterated(discounted, boundary="linear")


def _iterated(exact: Solution, **options: Any) -> Outcome:
    """Whether value iteration reaches the profit, the rule and the values of `exact`."""
    if not exact.certified:
        return Outcome(None, "There is no certified answer to compare with.")
    most = max(_MOST_UPDATES // exact.value.size, 1)
    options |= {"criterion": exact.criterion, "method": "value_iteration", "max_iterations": most}
    try:
        found = solve_quietly(exact.params, **options)
    except SolverError:
        return Outcome(False, "The iteration diverged.")
    if found.iterations >= most and not found.converged:
        return Outcome(None, f"It had not converged after {most:,} iterations.")
    error = float(np.abs(found.value - exact.value).max())
    agrees = found.certified and error <= _AGREEMENT * float(np.ptp(exact.value))
    evidence = (
        f"After {found.iterations:,} iterations the profit is {found.profit:,.10g}, against "
        f"{exact.profit:,.10g} by policy iteration, and no value differs by more than {error:.1e}."
    )
    return Outcome(agrees, evidence)


def _theorem_2(params: Params, average: Solution | None) -> Outcome:
    if average is None:
        diverges, fall = _without_discounting(params)
        return Outcome(False if diverges else None, fall)
    holds, evidence, _ = _iterated(average)
    evidence += f" Per transition, g = {average.profit / params.total_rate:,.8g}."
    too_fast = rounded(_OVERPRODUCTION * params.demand_rate)
    diverges, fall = _without_discounting(params.replace(manufacturing_rate=too_fast))
    return Outcome(holds, f"{evidence} {fall}" if diverges else evidence, diverges)


def _without_discounting(params: Params) -> tuple[bool, str]:
    """Whether α·J(0, 0), which tends to the average profit if there is one, falls ever faster."""
    # From about this interest rate down, the cost of a growing stock would outweigh all else.
    holding = params.serviceable_holding_cost * params.demand_rate
    start = rounded(holding / Problem(params).flow_scale, 1) if holding else params.alpha
    alphas = start * np.array(_FALLING_INTEREST)
    solutions = [solve_quietly(params.replace(interest_rate=alpha)) for alpha in alphas]
    rates = alphas * [solution.profit for solution in solutions]
    first, second = -np.diff(rates)
    is_proved = all(solution.certified for solution in solutions)
    diverges = bool(is_proved and 0 < _GROWING_FALL * first < second)
    return diverges, (
        f"With manufacturing_rate = {params.manufacturing_rate:g} against demand_rate = "
        f"{params.demand_rate:g}, α·J(0, 0) {'has no limit' if diverges else 'is inconclusive'}: "
        f"it is {', then '.join(map(formats.number, rates))} as α falls tenfold at a time from "
        f"{alphas[0]:.3g}."
    )


def _on_theorem_box(exact: Solution) -> Outcome:
    try:
        n1, n2 = truncation_bounds(exact.params)
        if (n1 + 1) * (n2 + 1) > _MOST_STATES:
            return Outcome(None, f"That box, {n1:,} × {n2:,}, is too large to solve here.")
        found = solve_quietly(
            exact.params, criterion=exact.criterion, truncation=(n1, n2), boundary="block"
        )
    except InputError as error:
        return Outcome(None, str(error))
    evidence = (
        f"On that box, {n1:,} × {n2:,}, the {exact.criterion} profit is {found.profit:,.10g}, "
        f"against {exact.profit:,.10g} without limits."
    )
    return Outcome(found.certified if found.converged and exact.certified else None, evidence)
