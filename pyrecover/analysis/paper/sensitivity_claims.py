"""The paper's claims about how the threshold θ and the profit J(0, 0) move with each parameter."""

from itertools import pairwise

import numpy as np

from pyrecover.analysis.paper.claim import Outcome, Outcomes
from pyrecover.analysis.paper.experiments import Experiments
from pyrecover.analysis.sweep import Sweep
from pyrecover.solver.switching import written
from pyrecover.text import formats

#: The paper says that θ rises with these parameters, and falls with the other six.
_RAISING = ("demand_rate", "price")


def sensitivity_claims(experiments: Experiments) -> Outcomes:
    for name, family in experiments.families.items():
        rises = name in _RAISING
        starts = ", ".join(str(written(solution.threshold)[0]) for solution in family)
        reversal = first_reversal(family, rises)
        evidence = [f"{reversal}." if reversal else f"θ(0) is {starts} {_range_of(family)}."]
        # Where a wider range was solved for the profit, it may hold a counterexample.
        for fixed, wide in zip("βα", experiments.profits.get(name, ()), strict=False):
            if further := first_reversal(wide, rises):
                evidence.append(f"With {fixed} fixed, {further}.")
        is_unproved = not reversal and any(solution.warnings for solution in family)
        holds = None if is_unproved else not reversal
        yield f"threshold_with_{name}", Outcome(holds, " ".join(evidence), len(evidence) > 1)

    for name, sweeps in experiments.profits.items():
        is_proved = all(solution.certified for sweep in sweeps for solution in sweep)
        for claim, found in _profit_claims(*sweeps, is_proved):
            yield f"{claim}_{name}", found if is_proved else found._replace(holds=None)


def first_reversal(sweep: Sweep, rises: bool) -> str | None:
    """The first place on the whole curve where θ moves against the claimed direction."""
    proved = [
        (value, solution.threshold)
        for value, solution in zip(*sweep.ascending(), strict=True)
        if solution.certified and not solution.warnings
    ]
    for (low, before), (high, after) in pairwise(proved):
        before, after = before[: len(after)], after[: len(before)]
        if (wrong := np.flatnonzero(after < before if rises else after > before)).size:
            x1 = wrong[0]
            return (
                f"θ({x1}) goes from {written(before)[x1]} to {written(after)[x1]} as "
                f"{sweep.name} goes from {low:g} to {high:g}"
            )
    return None


def _profit_claims(beta: Sweep, alpha: Sweep, is_proved: bool) -> Outcomes:
    """The claims on how the profit moves with one rate.

    The two sweeps hold the discount factor β fixed, as the paper does, or the interest rate α.
    """
    falls, also_falls = (sweep.trend not in ("rises", "constant") for sweep in (beta, alpha))
    yield "profit_can_fall_with", Outcome(falls, _course("β", beta))

    peak = beta.refine_peak() if is_proved else beta.peak
    evidence = f"With β fixed, it peaks at {peak.value:.3g}." if peak else _course("β", beta)
    yield "profit_peaks_in", Outcome(peak is not None, evidence)

    # A convex function lies below the chord between any two neighbours, up to numerical error.
    x, y = np.array(beta.values), beta.profits
    chord = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    concave = (y[1:-1] > chord + 2 * max(np.ptp(one.profit_bounds) for one in beta)).sum()
    evidence = f"With β fixed, it is concave at {concave} of {len(chord)} points {_range_of(beta)}."
    yield "profit_convex_in", Outcome(not concave, evidence)

    # If costs caused the fall, it would remain when α is held fixed in place of β.
    first, last = beta[0].problem.alpha, beta[-1].problem.alpha
    evidence = f"{_course('α', alpha)} With β fixed, α goes from {first:.3g} to {last:.3g}."
    yield "profit_falls_by_costs_with", Outcome(also_falls if falls else None, evidence)


def _course(fixed: str, sweep: Sweep) -> str:
    shown = [sweep[0].profit, *([sweep.peak.profit] if sweep.peak else []), sweep[-1].profit]
    profits = " → ".join(map(formats.number, shown))
    return f"With {fixed} fixed, it goes {profits} {_range_of(sweep)}."


def _range_of(sweep: Sweep) -> str:
    return f"over {min(sweep.values):g} to {max(sweep.values):g}"
