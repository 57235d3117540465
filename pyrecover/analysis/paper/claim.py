"""One claim of the paper, with the verdict that the experiments give it."""

from typing import Literal, NamedTuple, TypeAlias

Verdict: TypeAlias = Literal["holds", "not in general", "fails", "undecided"]

MEANINGS: dict[Verdict, str] = {
    "holds": "true in every case that was computed",
    "not in general": "true for the reference product, and false for a variant of it",
    "fails": "false for the reference product",
    "undecided": "the computation could not tell",
}


class Claim(NamedTuple):
    name: str
    #: Where the paper makes it.
    source: str
    statement: str
    verdict: Verdict
    evidence: str


def verdict_of(holds: bool | None, has_counterexample: bool = False) -> Verdict:
    if holds is None:
        return "undecided"
    if not holds:
        return "fails"
    return "not in general" if has_counterexample else "holds"
