"""One claim of the paper, with the verdict that the experiments give it."""

from collections.abc import Iterator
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


class Outcome(NamedTuple):
    """What the test of a claim found."""

    #: Whether the claim is true for the reference product. None if that cannot be told.
    holds: bool | None
    evidence: str
    #: Whether it is false for some variant of that product.
    has_counterexample: bool = False

    @property
    def verdict(self) -> Verdict:
        if not self.holds:
            return "undecided" if self.holds is None else "fails"
        return "not in general" if self.has_counterexample else "holds"


#: The outcomes of several tests, each after the name of its claim in claims.toml.
Outcomes: TypeAlias = Iterator[tuple[str, Outcome]]
