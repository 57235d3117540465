"""The rule in sentences: what to do on the operating range, and how far that can be trusted."""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import ACCEPT, ACCEPTING, ORDERING
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.params import Params
from pyrecover.model.problem import Flags
from pyrecover.solver.words.limits import Limits, Outline, Solved, stocks_of

#: Where each stock is, in the order of the axes.
PLACES = ("on the shelf", "returns waiting")
_IN_ALL, _IN_ALL_EXPLAINED = "in all", "in all (on the shelf and waiting)"


class Wording(NamedTuple):
    #: One sentence for each decision.
    instructions: list[str]
    #: Where those are approximate, and what happens far from the usual stocks.
    caveats: list[str]

    def __str__(self) -> str:
        return " ".join([*self.instructions, *self.caveats])


def describe(solution: Solved, exact_table: str = "the lookup table") -> Wording:
    """The rule in words. `exact_table` names the place where the reader finds all of it."""
    found = solution.outline
    about = "" if found.is_exact else "about "
    text = [_instruction(limits, about, solution) for limits in found.limits]
    for position, sentence in enumerate(text):
        if _IN_ALL in sentence:
            text[position] = sentence.replace(_IN_ALL, _IN_ALL_EXPLAINED)
            break
    if solution.stage != FIRST_STAGE:
        text[0] = f"In {stage_name(solution.stage)}: {text[0]}"
    caveats = (
        _approximation(found, exact_table),
        _second_threshold(solution, found) or _far_out(solution, found),
        f"It was worked out in packs of {solution.pack:,} units." if solution.pack > 1 else None,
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


def _instruction(limits: Limits, about: str, solution: Solved) -> str:
    decision = limits.decision
    phrases = decision.phrases
    if limits.is_always or limits.is_never:
        sentence = phrases.always if limits.is_always else phrases.never
    else:
        counts = [
            f"fewer than {about}{_count(limit, place)}"
            for limit, place in ((limits.total, _IN_ALL), (limits.own, PLACES[decision.stock]))
            if limit is not None
        ]
        condition = f"you have {(' and ' if limits.needs_both else ', or ').join(counts)}"
        if decision == ORDERING:
            sentence = f"{phrases.act} whenever no order is out and {condition}"
        else:
            sentence = f"{phrases.act} while {condition}"
        if decision == ACCEPTING:
            sentence += f"; otherwise {decision.no} of it"
    return f"{sentence.format(lot=solution.problem.params.purchase_lot)}."


def _approximation(found: Outline, exact_table: str) -> str | None:
    if found.is_exact:
        return None
    exact_rule = f"the exact rule (see {exact_table})"
    if found.shifts_with_stage:
        return f"This is approximate: {exact_rule} also depends on what is under way."
    percent = math.floor(100 * found.agreement)
    share = f"{percent}%" if percent < 99 else "at least 99%"  # never 100%, as it is not exact
    return f"This is approximate: it matches {exact_rule} {share} of the time."


def _second_threshold(solution: Solved, found: Outline) -> str | None:
    """An example of a longer queue that keeps where a shorter one disposes, as a fee can cause."""
    near, whole = found.actions & ACCEPT > 0, _known_accepts(solution)
    is_near = _keeps_again(near).any()
    keeps = near if is_near else whole
    again, surely_from = _keeps_again(keeps), solution.unbounded_rule.always_accept_from
    if keeps.all() or not (again.any() or surely_from < math.inf):
        return None
    x1 = int((again if again.any() else ~keeps.all(axis=1)).argmax())
    turns: list[str] = []
    x2 = 0
    for is_kept, run in groupby(keeps[x1].tolist()):
        if not is_kept:
            turns.append(f"dispose from {x2:,}{'' if turns else ' ' + PLACES[1]}")
        elif turns:
            turns.append(f"keep again from {x2:,}")
        x2 += len(list(run))
    if not again.any():
        turns.append(f"keep again from {surely_from:,.0f} at the latest")
    start = "This" if is_near else "Far beyond the usual stocks this"
    return f"{start} is no threshold rule: with {_shelf(x1)}, {', and '.join(turns)}."


def _far_out(solution: Solved, found: Outline) -> str | None:
    """One sentence on the states outside the operating range, if the words may not hold there."""
    rule, keeps = solution.unbounded_rule, _known_accepts(solution)
    n1, n2 = (length - 1 for length in found.actions.shape)
    outside = f"beyond {_count(n1, PLACES[0])} or {_count(n2, PLACES[1])}"
    keeps_all_near = (found.actions & ACCEPT).all()
    if keeps_all_near and not keeps.all():
        x1, x2 = np.argwhere(~keeps)[0].tolist()
        return (
            f"Disposal pays only far beyond the usual stocks: with {_shelf(x1)}, from {x2:,} "
            f"{PLACES[1]}."
        )
    is_unvisited = (n1, n2) == rule.operating_range and solution.certified
    if keeps_all_near and rule.always_accept_from > 0:
        if is_unvisited:
            return "Disposal pays only far beyond the usual stocks, if at all."
        return f"Disposal may pay {outside}."
    # Approximate words have said so already. Exact ones hold everywhere if they fit every solved
    # state, and the rule is known to go on as at the border of those.
    if not found.is_exact:
        return None
    goes_on = solution.certified and len(found.limits) == 1 and all(rule.repeats(ACCEPTING))
    if goes_on and (found.limits[0].say_yes(*stocks_of(keeps)) == keeps).all():
        return None
    return f"It may differ {outside}{', where stock practically never goes' * is_unvisited}."


def _known_accepts(solution: Solved) -> Flags:
    """The solution's own array, less the part of a large box that shows only that box's edge."""
    n1, n2 = solution.unbounded_rule.known
    return solution.action_bits[: n1 + 1, : n2 + 1] & ACCEPT > 0


def _keeps_again(keeps: Flags) -> Flags:
    """By x1: whether a longer queue keeps a return where a shorter one disposes of it."""
    return np.asarray((keeps[:, 1:] > keeps[:, :-1]).any(axis=1))


def _count(number: int, place: str) -> str:
    return f"{number:,} {place.replace('returns', 'return') if number == 1 else place}"


def _shelf(x1: int) -> str:
    return f"{x1:,} {PLACES[0]}" if x1 else "an empty shelf"
