"""The paper's claims about the shape of the value function J and of the threshold θ.

Each is tested on the reference product and on its variants. A test returns whether the claim
holds, or None if that cannot be told, and a few words on where it fails.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from pyrecover.analysis.paper.claim import Claim, verdict_of
from pyrecover.analysis.paper.experiments import Case, Experiments
from pyrecover.model.params import Params
from pyrecover.solver.solution import Solution

_Outcome: TypeAlias = tuple[bool | None, str]

_PREMISES = {
    "submodularity": "J is submodular",
    "diagonal_dominance_x1": "The first diagonal dominance",
    "diagonal_dominance_x2": "The second diagonal dominance",
}
_CONCAVITY = {"concavity_x1": "J is concave in x1", "concavity_x2": "J is concave in x2"}
_POLICY = {
    "accept_monotone_x2": "Policy property (i)",
    "accept_monotone_x1": "Policy property (ii)",
    "threshold_slope": "Policy property (iii)",
}
_BOUNDS = {"marginal_bound_x1": "Theorem 1 (i)", "marginal_bound_x2": "Theorem 1 (ii)"}
#: Each implication: its statement, its premises and its conclusions.
_IMPLICATIONS = {
    "concavity_follows": ("Submodularity and dominance give concavity", _PREMISES, _CONCAVITY),
    "policy_follows": ("Those five give the policy properties", _PREMISES | _CONCAVITY, _POLICY),
}


def structure_claims(experiments: Experiments) -> Iterator[Claim]:
    for name, title in (_PREMISES | _CONCAVITY | _POLICY | _BOUNDS).items():
        statement = f"{title}: {experiments.reference.structure[name].statement}"
        yield _across_cases(experiments, name, "Section 3", statement, partial(_has_property, name))

    structures = [case.structure for case in experiments.cases]
    for name, (statement, premises, conclusions) in _IMPLICATIONS.items():
        met = [structure for structure in structures if all(structure[x] for x in premises)]
        following = sum(all(structure[x] for x in conclusions) for structure in met)
        evidence = f"The conclusions hold for {following} of the {len(met)} products that qualify."
        verdict = verdict_of(following == len(met) if met else None)
        yield Claim(name, "Section 3", statement, verdict, evidence)

    is_threshold = partial(_has_property, "accept_monotone_x2")
    for name, statement, test in (
        ("threshold_rule", "A return is disposed of just where x2 ≥ θ(x1)", is_threshold),
        ("threshold_falls", "θ falls as x1 rises", _threshold_falls),
        ("no_upward_crossing", "No accepted return lands above the curve", _stays_under_curve),
    ):
        yield _across_cases(experiments, name, "Section 4", statement, test)
    if experiments.params == Params.example():
        yield from _example_states(experiments.reference.solution)


def _across_cases(
    experiments: Experiments,
    name: str,
    source: str,
    statement: str,
    test: Callable[[Case], _Outcome],
) -> Claim:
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
    return Claim(name, source, statement, verdict_of(holds, bool(failing)), evidence)


def _has_property(name: str, case: Case) -> _Outcome:
    found = case.structure[name]
    where = f"by {found.violation:.3g} at {found.state}" if found.state else "further out"
    return found.holds, where


def _threshold_falls(case: Case) -> _Outcome:
    threshold = case.solution.threshold
    if (rises := np.flatnonzero(threshold[1:] > threshold[:-1])).size:
        return False, f"from x1 = {rises[0]} to {rises[0] + 1}"
    return case.solution.certified or None, ""


def _stays_under_curve(case: Case) -> _Outcome:
    x1, x2 = case.solution.accept.nonzero()
    if (above := np.flatnonzero(x2 + 1 > case.solution.threshold[x1])).size:
        return False, f"from ({x1[above[0]]}, {x2[above[0]]})"
    return _has_property("accept_monotone_x2", case)  # this looks beyond the solution's arrays


def _example_states(solution: Solution) -> Iterator[Claim]:
    """What the paper says of two states of its example."""
    # Only an accepted return raises x2, so the last claim is true if (5, 7) disposes.
    for name, (x1, x2), action, statement in (
        ("accept_in_0_5", (0, 5), "accept", "The best action in (0, 5) is to accept"),
        ("dispose_in_5_7", (5, 7), "dispose", "The best action in (5, 7) is to dispose"),
        ("no_rise_from_5_7", (5, 7), "dispose", "No single transition from (5, 7) raises x2"),
    ):
        worth = solution.value[x1, x2 + 1] - solution.value[x1, x2]
        salvage = solution.params.salvage_value
        evidence = f"A return is worth {worth:.4g} there, against a salvage value of {salvage:g}."
        verdict = verdict_of(solution.decide(x1, x2) == action)
        yield Claim(name, "Section 4", statement, verdict, evidence)
