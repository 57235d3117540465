"""The claims about the shape of the value function and of the rule."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pyrecover.analysis.paper.claim import Claim, verdict_of
from pyrecover.analysis.paper.experiments import Case, Experiments
from pyrecover.model.params import Params
from pyrecover.solver.solution import Solution
from pyrecover.solver.switching import written

_VALUE_PROPERTIES = {
    "submodularity": "J is submodular",
    "diagonal_dominance_x1": "The first diagonal dominance",
    "diagonal_dominance_x2": "The second diagonal dominance",
    "concavity_x1": "J is concave in x1",
    "concavity_x2": "J is concave in x2",
}
_POLICY_PROPERTIES = {
    "accept_monotone_x2": "Policy property (i)",
    "accept_monotone_x1": "Policy property (ii)",
    "threshold_slope": "Policy property (iii)",
}
_BOUNDS = {"marginal_bound_x1": "Theorem 1 (i)", "marginal_bound_x2": "Theorem 1 (ii)"}


class _Outcome(NamedTuple):
    holds: bool | None
    #: What follows "fails" in the evidence.
    detail: str = ""


def section_3_claims(experiments: Experiments) -> Iterator[Claim]:
    shape = tuple(_VALUE_PROPERTIES)
    for name, title in (_VALUE_PROPERTIES | _POLICY_PROPERTIES | _BOUNDS).items():
        yield _property_claim(experiments, name, title)
    yield _implication(
        experiments,
        "concavity_follows",
        "Submodularity and diagonal dominance give concavity",
        shape[:3],
        shape[3:],
    )
    yield _implication(
        experiments,
        "policy_follows",
        "Those properties of J give the three policy properties",
        shape,
        tuple(_POLICY_PROPERTIES),
    )


def section_4_claims(experiments: Experiments) -> Iterator[Claim]:
    for name, statement, test in (
        ("threshold_rule", "A return is disposed of just where x2 ≥ θ(x1)", _is_threshold),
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
    here = test(experiments.reference)
    others = [(case.change, test(case)) for case in experiments.variants]
    failing = [(change, other) for change, other in others if other.holds is False]
    holding = [change for change, other in others if other.holds]
    if here.holds is False:
        evidence = f"Fails {here.detail}."
        evidence += f" Holds with {' or '.join(holding)}." if holding else ""
    elif here.holds is None:
        evidence = "The values of the reference product are too uncertain to tell."
    elif failing:
        evidence = " ".join(f"With {change}, fails {other.detail}." for change, other in failing)
    else:
        evidence = f"No violation in the reference product or in {len(holding)} variants."
    return Claim(name, source, statement, verdict_of(here.holds, bool(failing)), evidence)


def _property_claim(experiments: Experiments, name: str, title: str) -> Claim:
    def test(case: Case) -> _Outcome:
        finding = case.structure[name]
        where = f"by {finding.violation:.3g} at {finding.state}" if finding.state else "further out"
        return _Outcome(finding.holds, where)

    statement = f"{title}: {experiments.reference.structure[name].statement}"
    return _across_cases(experiments, name, "Section 3", statement, test)


def _implication(
    experiments: Experiments,
    name: str,
    statement: str,
    premises: tuple[str, ...],
    conclusions: tuple[str, ...],
) -> Claim:
    cases = experiments.reference, *experiments.variants
    met = [case.structure for case in cases if all(case.structure[one] for one in premises)]
    following = sum(all(structure[one] for one in conclusions) for structure in met)
    evidence = (
        f"The premises hold in {len(met)} of {len(cases)} products, and the conclusions in "
        f"{following} of those."
    )
    verdict = verdict_of(following == len(met) if met else None)
    return Claim(name, "Section 3", statement, verdict, evidence)


def _is_threshold(case: Case) -> _Outcome:
    finding = case.structure["accept_monotone_x2"]
    if finding.state is None:
        return _Outcome(finding.holds, "further out")
    x1, x2 = finding.state
    return _Outcome(False, f"by disposing in {(x1, x2)} and accepting in {(x1, x2 + 1)}")


def _threshold_falls(case: Case) -> _Outcome:
    threshold = case.solution.threshold
    if (rises := np.flatnonzero(threshold[1:] > threshold[:-1])).size:
        return _Outcome(False, f"from x1 = {rises[0]} to {rises[0] + 1}")
    return _Outcome(case.solution.certified or None)


def _stays_under_curve(case: Case) -> _Outcome:
    x1, x2 = case.solution.accept.nonzero()
    if (above := np.flatnonzero(x2 + 1 > case.solution.threshold[x1])).size:
        return _Outcome(False, f"from ({x1[above[0]]}, {x2[above[0]]})")
    return _is_threshold(case)  # which looks beyond the solution's arrays


def _example_states(solution: Solution) -> Iterator[Claim]:
    for x1, x2, action in ((0, 5, "accept"), (5, 7, "dispose")):
        worth = solution.value[x1, x2 + 1] - solution.value[x1, x2]
        yield Claim(
            f"{action}_in_{x1}_{x2}",
            "Section 4",
            f"The best action in ({x1}, {x2}) is to {action}",
            verdict_of(solution.decide(x1, x2) == action),
            f"θ({x1}) = {written(solution.threshold)[x1]}. A return is worth {worth:.4g} there, "
            f"against a salvage value of {solution.params.salvage_value:g}.",
        )
    # Only an accepted return raises x2. A sale may come first, and lead to a state that accepts.
    later = [x1 for x1 in range(5) if solution.decide(x1, 7) == "accept"]
    yield Claim(
        "no_rise_from_5_7",
        "Section 4",
        "No single transition from (5, 7) raises x2",
        verdict_of(not solution.accept[5, 7]),
        f"Later ones can: after a sale or more, ({later[-1]}, 7) accepts."
        if later
        else "Nor does a return after any number of sales.",
    )
