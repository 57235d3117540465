"""`run_study`: the paper's experiments and claims, for its example or for any product."""

import tomllib
from collections import Counter
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from pyrecover.analysis.paper.claim import Claim, Verdict
from pyrecover.analysis.paper.convergence_claims import convergence_claims
from pyrecover.analysis.paper.experiments import Experiments, run_experiments
from pyrecover.analysis.paper.sensitivity_claims import sensitivity_claims
from pyrecover.analysis.paper.structure_claims import structure_claims
from pyrecover.errors import InputError
from pyrecover.model.checks import one_of
from pyrecover.model.params import DISCOUNT_FIELDS, PAPER_FIELDS, Params, ParamsLike, as_params
from pyrecover.text import tables

_CLAIMS = tomllib.loads(Path(__file__).with_name("claims.toml").read_text("utf-8"))


@dataclass(frozen=True, repr=False)
class Study:
    """The paper's claims with their verdicts. Index it by name: `study["theorem_2"]`."""

    experiments: Experiments
    #: In the order of the paper's sections.
    claims: tuple[Claim, ...]

    def __getitem__(self, name: str) -> Claim:
        by_name = {claim.name: claim for claim in self.claims}
        return by_name[one_of("claim", name, list(by_name))]

    @property
    def tally(self) -> str:
        """How many claims have each verdict."""
        counts = Counter(claim.verdict for claim in self.claims)
        parts = ", ".join(f"{word}: {counts[word]}" for word in get_args(Verdict) if counts[word])
        return f"{len(self.claims)} claims ({parts})"

    def to_dict(self) -> dict[str, Any]:
        """The reference product's solution and structure, and the claims, ready for JSON."""
        reference = self.experiments.reference
        return {
            "solution": reference.solution.to_dict(),
            "structure": reference.structure.to_dict(),
            "claims": [claim._asdict() for claim in self.claims],
        }

    def __repr__(self) -> str:
        rows = [(claim.name, claim.source, claim.verdict) for claim in self.claims]
        return "\n".join([*tables.plain([("Claim", "Source", "Verdict"), *rows]), "", self.tally])


def run_study(params: ParamsLike | None = None, *, executor: Executor | None = None) -> Study:
    """Run the experiments of Kim (2007) around `params`, and judge each claim by them.

    Args:
        params: The reference product, with discounting. The paper's example by default.
        executor: Where the sweeps run, as in `solve_many`.

    Returns:
        The claims with their verdicts and evidence, and the experiments behind them.

    Raises:
        InputError: If the product has no discounting or no events, or has batches, yield,
            purchase or stages, of which the paper claims nothing.

    Example:
        >>> from pyrecover.analysis.paper.study import run_study
        >>> dear = pr.Params.example().replace(h1=4, h2=6, mu1=0.9, interest_rate=0.1)
        >>> run_study(dear)["theorem_2"].verdict  # the line outruns demand
        'fails'
    """
    reference = Params.example() if params is None else as_params(params)
    require_papers_model(reference)
    experiments = run_experiments(reference, executor)
    tests = structure_claims, convergence_claims, sensitivity_claims
    outcomes = {name: outcome for test in tests for name, outcome in test(experiments)}
    claims = (
        Claim(name, **words, verdict=outcomes[name].verdict, evidence=outcomes[name].evidence)
        for name, words in _CLAIMS.items()
        if name in outcomes
    )
    return Study(experiments, tuple(claims))


def require_papers_model(params: Params) -> None:
    """Refuse a product to which the study does not apply."""
    if beyond := [name for name in params.to_dict() if name not in PAPER_FIELDS]:
        raise InputError(
            f"The paper's model lacks {', '.join(beyond)}, so its claims say nothing of this "
            "product. Sweeps and the structure check do take such a product."
        )
    if not params.is_discounted:
        raise InputError("The study is of discounted profit.", option=("interest_rate", None))
    if missing := sorted({*PAPER_FIELDS} - {*DISCOUNT_FIELDS, *params.to_dict()}):
        raise InputError(f"The study varies every parameter. Give {', '.join(missing)}.")
    if params.total_rate == 0:
        raise InputError("All four rates are 0, so there is nothing to study. Give a positive one.")
