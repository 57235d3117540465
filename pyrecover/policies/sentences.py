"""A solution in sentences: what to do, what that gives up, and where the optimum differs."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from pyrecover.model.decisions import ACCEPT, ACCEPTING, CLEAR, CLEARING, SCRAP
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.packs import Occupancy
from pyrecover.model.params import Params
from pyrecover.policies.actions import LARGEST_STOCK
from pyrecover.policies.fitting import agree
from pyrecover.policies.limits import PLACES, count
from pyrecover.policies.money import Earning, loss_in_words
from pyrecover.policies.policy import Policy
from pyrecover.policies.table import Table

# A limit that stock reaches for less than this share of the time is one for unusual stocks.
_SELDOM = 1e-3


class Solved(Earning, Protocol):
    """What the words need of a `Solution`."""

    @property
    def stage(self) -> Stage: ...
    @property
    def pack(self) -> int: ...
    @property
    def occupancy(self) -> Occupancy: ...
    @property
    def always_accept_from(self) -> float: ...
    @property
    def unbounded_policy(self) -> Policy: ...
    @property
    def worded_rule(self) -> Policy: ...


class Wording(NamedTuple):
    """A policy in words."""

    #: One sentence for each decision.
    instructions: list[str]
    #: What the instructions give up, and what happens far from the usual stocks.
    caveats: list[str]

    def __str__(self) -> str:
        return " ".join([*self.instructions, *self.caveats])


def describe(
    solution: Solved, exact_table: str = "the lookup table", time_unit: str | None = None
) -> Wording:
    """The solution in words. `exact_table` names the place where the exact rule can be found."""
    instructions = solution.worded_rule.sentences()
    table = solution.unbounded_policy.table
    if table is None:  # The limits are the solution itself.
        return Wording(instructions, [])
    if solution.stage != FIRST_STAGE:
        instructions[0] = f"In {stage_name(solution.stage)}: {instructions[0]}"
    caveats = (
        _seldom_reached(solution),
        _price(solution, exact_table, time_unit),
        _second_threshold(solution, table) or _far_out(solution),
        _clearing_not_solved(solution, table),
    )
    return Wording(instructions, [caveat for caveat in caveats if caveat])


def stage_name(stage: Stage) -> str:
    """A later stage, as in "delivery stage 2"."""
    parts = (f"{name.replace('_', ' ')} {n}" for name, n in stage._asdict().items() if n)
    return " and ".join(parts)


def unused_terms(params: Params) -> list[str]:
    """A sentence on the terms of purchase that were given in vain, if there are any."""
    names = ", ".join(name.replace("_", " ") for name in params.unused)
    return [f"There is no purchase lot, so these have no effect: {names}."] if names else []


def _seldom_reached(solution: Solved) -> str | None:
    keeping, (x1, x2, shares) = solution.worded_rule.limits_of(ACCEPTING), solution.occupancy
    if keeping is None or not any(keeping.numbers):
        return None
    if shares[~keeping.is_below(x1[:, None], x2)].sum() >= _SELDOM * shares.sum():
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


def _second_threshold(solution: Solved, table: Table) -> str | None:
    """An example of a long queue that keeps a return where a shorter one disposes of it.

    A fee for disposal can cause that.
    """
    policy, usual = solution.unbounded_policy, solution.occupancy
    x1, x2 = policy.levels(table.solved_box)
    # Where stock is given up at once, no return has time to arrive.
    keeps = policy.at(x1, x2, solution.stage) & (ACCEPT | SCRAP | CLEAR) == ACCEPT
    near = keeps[x1 <= usual.x1[-1]][:, x2 <= usual.x2[-1]]
    is_near = bool((near[:, 1:] > near[:, :-1]).any())
    keeps = near if is_near else keeps
    again, surely_from = (keeps[:, 1:] > keeps[:, :-1]).any(axis=1), solution.always_accept_from
    if keeps.all() or not (again.any() or surely_from < math.inf):
        return None
    column = int((again if again.any() else ~keeps.all(axis=1)).argmax())
    changes = x2[np.flatnonzero(np.diff(keeps[column], prepend=True))].tolist()
    turns = [f"{'keep again' if n % 2 else 'dispose'} from {x:,}" for n, x in enumerate(changes)]
    turns[0] += f" {PLACES[1]}"
    if not again.any():
        turns.append(f"keep again from {surely_from:,.0f} at the latest")
    shelf = count(int(x1[column]), PLACES[0]) if column else "an empty shelf"
    start = "The exact rule" if is_near else "Far beyond the usual stocks the exact rule"
    return f"{start} has no single threshold: with {shelf}, {', and '.join(turns)}."


def _far_out(solution: Solved) -> str | None:
    """A sentence on the states outside the operating range, if the words may not hold there."""
    policy, words, (x1, x2, _) = solution.unbounded_policy, solution.worded_rule, solution.occupancy
    keeping = words.limits_of(ACCEPTING)
    if keeping and keeping.is_always and solution.always_accept_from > 0:
        return "Disposal pays only far beyond the usual stocks, if at all."
    if not words.is_exact:  # The sentence on what the words give up has said so already.
        return None
    if solution.certified and policy.covers((LARGEST_STOCK, LARGEST_STOCK)):
        all1, all2 = (np.append(x, LARGEST_STOCK) for x in policy.levels(policy.known))
        if agree(solution.problem, words, policy, all1, all2, solution.stage):
            return None
    outside = f"{count(int(x1[-1]), PLACES[0])} or {count(int(x2[-1]), PLACES[1])}"
    return f"The best rule may differ beyond {outside}."


def _clearing_not_solved(solution: Solved, table: Table) -> str | None:
    clearing, known = solution.worded_rule.limits_of(CLEARING), table.known(CLEAR)[0]
    shelf = solution.problem.params.shelf_limit or LARGEST_STOCK
    if not (clearing and clearing.is_never and known < shelf):
        return None
    return f"Clearing does not pay up to {count(known, PLACES[0])}. More was not solved for."
