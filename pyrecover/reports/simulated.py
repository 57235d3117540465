"""A simulated profit, for an answer whose proved bounds are too wide to tell a planner anything."""

import warnings

from pyrecover.errors import PyrecoverError, PyrecoverWarning
from pyrecover.policies.money import has_useful_bounds
from pyrecover.simulation.sample_mean import SampleMean
from pyrecover.simulation.simulate import simulate
from pyrecover.solver.solution import Solution
from pyrecover.text import formats

# So many runs share about so many units of demand and returns, which takes a third of a second.
_RUNS, _UNITS = 10, 5_000_000


def simulated_profit(solution: Solution) -> SampleMean | None:
    """The long-run profit per unit of time. None if the bounds are useful, or if there is none."""
    params = solution.params
    if has_useful_bounds(solution) or not params.demand_rate:
        return None
    # Runs begin at the mean stocks, since at a high volume they are too short for a long warm-up.
    x1, x2, shares = solution.unbounded_rule.occupancy
    start = round(x1 @ shares.sum(1) / shares.sum()), round(x2 @ shares.sum(0) / shares.sum())
    horizon = _UNITS / _RUNS / (params.demand_rate + params.return_rate)
    without_interest = params.replace(interest_rate=None, discount_factor=None)
    try:
        with warnings.catch_warnings(action="ignore", category=PyrecoverWarning):
            run = simulate(
                without_interest, solution, horizon=horizon, replications=_RUNS, start=start
            )
    except PyrecoverError:
        return None
    return run.profit_rate


def simulated_sentences(solution: Solution, time_unit: str | None = None) -> list[str]:
    """One sentence with `simulated_profit`, or none."""
    if (profit := simulated_profit(solution)) is None:
        return []
    low, high = map(formats.number, profit.interval)
    return [
        f"In a long simulation the rule earns {formats.number(profit.mean)} per "
        f"{time_unit or 'unit of time'} ({profit.confidence:.0%} interval: {low} to {high})."
    ]
