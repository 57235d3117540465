"""The rule in sentences: what to do, what that gives up, and where the best rule differs."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from pyrecover.model.decisions import ACCEPT, ACCEPTING, CLEAR, SCRAP
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.params import Params
from pyrecover.policies.fitting import agrees
from pyrecover.policies.money import Earning, loss_in_words
from pyrecover.policies.sample import Sample, sample_of
from pyrecover.policies.worded_rule import PLACES, WordedRule, count
from pyrecover.solver.rule import Rule

# A limit that stock reaches for less than this share of the time is one for unusual stocks.
_SELDOM = 1e-3


class Solved(Earning, Protocol):
    @property
    def stage(self) -> Stage: ...
    @property
    def unbounded_rule(self) -> Rule: ...
    @property
    def worded_rule(self) -> WordedRule: ...


class Wording(NamedTuple):
    #: One sentence for each decision.
    instructions: list[str]
    #: What those give up, and what happens far from the usual stocks.
    caveats: list[str]

    def __str__(self) -> str:
        return " ".join([*self.instructions, *self.caveats])


def describe(
    solution: Solved, exact_table: str = "the lookup table", time_unit: str | None = None
) -> Wording:
    """The rule in words. `exact_table` names the place where the reader finds the exact rule."""
    words, sample = solution.worded_rule, sample_of(solution.unbounded_rule, solution.stage)
    text = words.sentences()
    if solution.stage != FIRST_STAGE:
        text[0] = f"In {stage_name(solution.stage)}: {text[0]}"
    caveats = (
        _seldom_reached(words, sample.operating),
        _price(solution, exact_table, time_unit),
        _second_threshold(solution.unbounded_rule, sample) or _far_out(solution, sample),
    )
    return Wording(text, [caveat for caveat in caveats if caveat])


def stage_name(stage: Stage) -> str:
    """A later stage, as in "delivery stage 2"."""
    parts = (f"{name.replace('_', ' ')} {n}" for name, n in stage._asdict().items() if n)
    return " and ".join(parts)


def unused_terms(params: Params) -> list[str]:
    """A sentence on the terms of purchase that were given in vain, if there are any."""
    names = ", ".join(name.replace("_", " ") for name in params.unused)
    return [f"There is no purchase lot, so these have no effect: {names}."] if names else []


def _seldom_reached(words: WordedRule, near: Sample) -> str | None:
    limits = words.limits_of(ACCEPTING)
    if limits is None or not any(limits.numbers):
        return None
    time_at_limit = near.shares[~limits.is_below(near.x1[:, None], near.x2)].sum()
    if time_at_limit >= _SELDOM * near.shares.sum():
        return None
    return "At the usual stocks, that keeps every return."


def _price(solution: Solved, exact_table: str, time_unit: str | None) -> str | None:
    words, exact_rule = solution.worded_rule, f"the exact rule (see {exact_table})"
    if words.is_exact:
        return None
    if words.gives_up is None:
        return f"These limits only approximate {exact_rule}."
    loss = loss_in_words(words.gives_up, solution, time_unit)
    return f"These limits approximate {exact_rule}, and give up {loss}."


def _second_threshold(rule: Rule, sample: Sample) -> str | None:
    """An example of a longer queue that keeps where a shorter one disposes, as a fee can cause."""
    n1, n2 = (np.count_nonzero(sample[axis] <= rule.solved_box[axis]) for axis in (0, 1))
    # Where stock is given up at once, no return has time to arrive.
    keeps = sample.actions[:n1, :n2] & (ACCEPT | SCRAP | CLEAR) == ACCEPT
    near = keeps[: sample.shares.shape[0], : sample.shares.shape[1]]
    is_near = bool((near[:, 1:] > near[:, :-1]).any())
    keeps = near if is_near else keeps
    again, surely_from = (keeps[:, 1:] > keeps[:, :-1]).any(axis=1), rule.always_accept_from
    if keeps.all() or not (again.any() or surely_from < math.inf):
        return None
    column = int((again if again.any() else ~keeps.all(axis=1)).argmax())
    changes = sample.x2[np.flatnonzero(np.diff(keeps[column], prepend=True))].tolist()
    turns = [f"{'keep again' if n % 2 else 'dispose'} from {x2:,}" for n, x2 in enumerate(changes)]
    turns[0] += f" {PLACES[1]}"
    if not again.any():
        turns.append(f"keep again from {surely_from:,.0f} at the latest")
    x1 = int(sample.x1[column])
    shelf = count(x1, PLACES[0]) if x1 else "an empty shelf"
    start = "The exact rule" if is_near else "Far beyond the usual stocks the exact rule"
    return f"{start} has no single threshold: with {shelf}, {', and '.join(turns)}."


def _far_out(solution: Solved, sample: Sample) -> str | None:
    """One sentence on the states outside the operating range, if the words may not hold there."""
    rule, words = solution.unbounded_rule, solution.worded_rule
    n1, n2 = sample.operating.box
    outside = f"beyond {count(n1, PLACES[0])} or {count(n2, PLACES[1])}"
    keeping = words.limits_of(ACCEPTING)
    if keeping and keeping.is_always and rule.always_accept_from > 0:
        if (n1, n2) == rule.operating_range:
            return "Disposal pays only far beyond the usual stocks, if at all."
        return f"Disposal may pay {outside}."
    # Approximate words have said so already. Exact ones hold everywhere if they fit every solved
    # state, and the rule is known to go on as at the border of those.
    goes_on = solution.certified and all(rule.repeats())
    if not words.is_exact or (goes_on and agrees(rule.problem, words, sample, solution.stage)):
        return None
    return f"The best rule may differ {outside}."
