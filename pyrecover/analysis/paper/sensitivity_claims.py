"""The claims about how the threshold and the profit move with each parameter."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pyrecover.analysis.paper.claim import Claim, verdict_of
from pyrecover.analysis.paper.experiments import (
    FAMILY_FIGURES,
    PROFIT_FIGURES,
    Experiments,
    ProfitCurves,
)
from pyrecover.analysis.sweep import Sweep
from pyrecover.solver.switching import written
from pyrecover.text import formats

#: The paper has θ rise with these, and fall with the other six.
RAISING = ("demand_rate", "price")


def sensitivity_claims(experiments: Experiments) -> Iterator[Claim]:
    for figure, name in FAMILY_FIGURES.items():
        wide = experiments.profits.get(name)
        yield _direction_claim(figure, experiments.families[name], wide)
    for figure, name in PROFIT_FIGURES.items():
        yield from _profit_claims(figure, experiments.profits[name])


def first_reversal(sweep: Sweep, rises: bool) -> str | None:
    """The first place, on the whole curve, where θ moves against the claimed direction."""
    proved = [
        (value, solution.threshold)
        for value, solution in zip(*sweep.ascending(), strict=True)
        if solution.certified and not solution.warnings
    ]
    for (low, before), (high, after) in pairwise(proved):
        common = min(len(before), len(after))
        before, after = before[:common], after[:common]
        if (wrong := np.flatnonzero(after < before if rises else after > before)).size:
            x1 = wrong[0]
            return (
                f"θ({x1}) goes from {written(before)[x1]} to {written(after)[x1]} as "
                f"{sweep.name} goes from {low:g} to {high:g}"
            )
    return None


def _direction_claim(figure: int, family: Sweep, wide: ProfitCurves | None) -> Claim:
    rises = family.name in RAISING
    holds: bool | None
    if reversal := first_reversal(family, rises):
        holds, evidence = False, f"{reversal}."
    else:
        holds = None if any(solution.warnings for solution in family) else True
        starts = ", ".join(str(written(solution.threshold)[0]) for solution in family)
        evidence = f"θ(0) is {starts} {_span(family)}"
        evidence += (
            ", and no x1 moves the other way." if holds else ", but some curves are unproved."
        )

    has_counterexample = False
    for fixed, sweep in zip("βα", wide or (), strict=False):
        if reversal := first_reversal(sweep, rises):
            has_counterexample = True
            evidence += f" With {fixed} fixed, {reversal}."
        elif not any(solution.warnings for solution in sweep):
            evidence += f" With {fixed} fixed, it holds {_span(sweep)}."
    return Claim(
        f"threshold_with_{family.name}",
        f"Figure {figure}",
        f"θ {'rises' if rises else 'falls'} as {family.name} rises",
        verdict_of(holds, has_counterexample),
        evidence,
    )


def _profit_claims(figure: int, curves: ProfitCurves) -> Iterator[Claim]:
    beta, alpha = curves
    name = beta.name
    is_proved = all(solution.certified for sweep in curves for solution in sweep)

    def claim(key: str, statement: str, holds: bool | None, evidence: str) -> Claim:
        if not is_proved:
            holds, evidence = None, f"{evidence} Some of these profits are not certified."
        return Claim(
            f"profit_{key}_{name}", f"Figure {figure}", statement, verdict_of(holds), evidence
        )

    falls = _ever_falls(beta)
    yield claim("can_fall_with", f"J(0, 0) can fall as {name} rises", falls, _course("β", beta))

    peak = beta.refine_peak() if is_proved else beta.peak
    found = f"There is no peak {_span(beta)}."
    if peak:
        found = f"With β fixed, it peaks at {peak.value:.3g}, with {formats.number(peak.profit)}."
    yield claim("peaks_in", f"Some {name} maximises J(0, 0)", peak is not None, found)

    yield claim("convex_in", f"J(0, 0) is convex in {name}", *_curvature(beta))

    # If costs were the cause, the fall would outlast a change in what is held fixed.
    statement = f"That fall with {name} is due to remanufacturing and holding costs"
    is_due_to_costs = _ever_falls(alpha) if falls else None
    evidence = _course("α", alpha)
    if is_due_to_costs is False:
        first, last = (beta[end].problem.alpha for end in (0, -1))
        evidence += f" The fall comes from holding β fixed: α goes from {first:.3g} to {last:.3g}."
    yield claim("falls_by_costs_with", statement, is_due_to_costs, evidence)


def _ever_falls(sweep: Sweep) -> bool:
    return sweep.trend not in ("rises", "constant")


def _curvature(sweep: Sweep) -> tuple[bool, str]:
    """Whether no profit lies above the chord between its neighbours."""
    x, y = np.array(sweep.values), sweep.profits
    chord = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    # Both a profit and its chord may be off by the width of the bounds.
    noise = 2 * max(high - low for low, high in (solution.profit_bounds for solution in sweep))
    concave, convex = y[1:-1] > chord + noise, y[1:-1] < chord - noise
    evidence = (
        f"With β fixed, it is concave at {concave.sum()} and convex at {convex.sum()} of "
        f"{len(chord)} inner points {_span(sweep)}."
    )
    return not concave.any(), evidence


def _course(fixed: str, sweep: Sweep) -> str:
    shown = [sweep[0].profit, *([sweep.peak.profit] if sweep.peak else []), sweep[-1].profit]
    trend = "is constant" if sweep.trend == "constant" else sweep.trend
    return (
        f"With {fixed} fixed, it {trend} {_span(sweep)}: {' → '.join(map(formats.number, shown))}."
    )


def _span(sweep: Sweep) -> str:
    return f"over {min(sweep.values):g} to {max(sweep.values):g}"
