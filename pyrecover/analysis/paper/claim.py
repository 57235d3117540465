"""One claim of the paper, with the verdict that the experiments give it."""

from typing import Literal, NamedTuple, TypeAlias

Verdict: TypeAlias = Literal["holds", "not in general", "fails", "undecided"]


class Claim(NamedTuple):
    """A claim and its verdict.

    Attributes:
        name: Its key in a study, such as "theorem_2".
        source: Where the paper makes it.
        statement: The claim in words.
        verdict: "holds" in every case that was computed; "not in general" if it is true for the
            reference product and false for a variant; "fails" for the reference product; or
            "undecided".
        evidence: The figures on which the verdict rests.
    """

    name: str
    source: str
    statement: str
    verdict: Verdict
    evidence: str


def verdict_of(holds: bool | None, has_counterexample: bool = False) -> Verdict:
    """The verdict, given whether the claim holds for the reference product. None is unknown."""
    if holds is None:
        return "undecided"
    if not holds:
        return "fails"
    return "not in general" if has_counterexample else "holds"
