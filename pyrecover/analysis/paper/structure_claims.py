"""The paper's claims about the shape of the value function J and of the threshold θ.

Each is tested on the reference product and on its variants. The test of one such case says
whether the claim holds, and in a few words where it fails.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pyrecover.analysis.paper.claim import Outcome, Outcomes
from pyrecover.analysis.paper.experiments import Case, Experiments
from pyrecover.model.params import Params
from pyrecover.solver.solution import Solution

_PREMISES = ("submodularity", "diagonal_dominance_x1", "diagonal_dominance_x2")
_CONCAVITY = ("concavity_x1", "concavity_x2")
_POLICY = ("accept_monotone_x2", "accept_monotone_x1", "threshold_slope")


def structure_claims(experiments: Experiments) -> Outcomes:
    solution = experiments.reference.solution
    for finding in experiments.reference.structure:
        yield finding.name, _across_cases(experiments, partial(_has_property, finding.name))
    yield "concavity_follows", _follows(experiments, _PREMISES, _CONCAVITY)
    yield "policy_follows", _follows(experiments, _PREMISES + _CONCAVITY, _POLICY)
    yield "threshold_rule", _across_cases(experiments, partial(_has_property, "accept_monotone_x2"))
    yield "threshold_falls", _across_cases(experiments, _threshold_falls)
    yield "no_upward_crossing", _across_cases(experiments, _stays_under_curve)
    if solution.params == Params.example():
        yield "accept_in_0_5", _is_best(solution, "accept", 0, 5)
        yield "dispose_in_5_7", _is_best(solution, "dispose", 5, 7)
        # Only an accepted return raises x2, so this is the same test.
        yield "no_rise_from_5_7", _is_best(solution, "dispose", 5, 7)


def _follows(
    experiments: Experiments, premises: tuple[str, ...], conclusions: tuple[str, ...]
) -> Outcome:
    """Whether every case that has the first properties also has the second."""
    met = [case.structure for case in experiments.cases if all(case.structure[x] for x in premises)]
    following = sum(all(structure[x] for x in conclusions) for structure in met)
    evidence = f"The conclusions hold for {following} of the {len(met)} products that qualify."
    return Outcome(following == len(met) if met else None, evidence)


def _across_cases(
    experiments: Experiments, test: Callable[[Case], tuple[bool | None, str]]
) -> Outcome:
    """Judge the reference product, and tell where its variants differ."""
    holds, where = test(experiments.reference)
    others = [(case.change, *test(case)) for case in experiments.variants]
    failing = [f"With {change}, fails {place}." for change, ok, place in others if ok is False]
    holding = [change for change, ok, _ in others if ok]
    if holds is None:
        evidence = "The values of the reference product are too uncertain to tell."
    elif not holds:
        evidence = f"Fails {where}." + (f" Holds with {' or '.join(holding)}." if holding else "")
    else:
        evidence = " ".join(failing) or f"No violation here, or in {len(holding)} variants."
    return Outcome(holds, evidence, has_counterexample=bool(failing))


def _has_property(name: str, case: Case) -> tuple[bool | None, str]:
    found = case.structure[name]
    where = f"by {found.violation:.3g} at {found.state}" if found.state else "further out"
    return found.holds, where


def _threshold_falls(case: Case) -> tuple[bool | None, str]:
    threshold = case.solution.threshold
    if (rises := np.flatnonzero(threshold[1:] > threshold[:-1])).size:
        return False, f"from x1 = {rises[0]} to {rises[0] + 1}"
    return case.solution.certified or None, ""


def _stays_under_curve(case: Case) -> tuple[bool | None, str]:
    x1, x2 = case.solution.accept.nonzero()
    if (above := np.flatnonzero(x2 + 1 > case.solution.threshold[x1])).size:
        return False, f"from ({x1[above[0]]}, {x2[above[0]]})"
    return _has_property("accept_monotone_x2", case)  # this looks beyond the solution's arrays


def _is_best(solution: Solution, action: str, x1: int, x2: int) -> Outcome:
    worth = solution.value[x1, x2 + 1] - solution.value[x1, x2]
    salvage = solution.params.salvage_value
    evidence = f"A return is worth {worth:.4g} there, against a salvage value of {salvage:g}."
    return Outcome(solution.decide(x1, x2) == action, evidence)
