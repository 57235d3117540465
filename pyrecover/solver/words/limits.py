"""The one or two numbers that come closest to each decision, on the operating range.

Arrays here are indexed [x1, x2], or flattened to one entry a state.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pyrecover.model.decisions import RETURNS, Decision
from pyrecover.model.events import FIRST_STAGE, Event, Stage
from pyrecover.model.problem import Actions, Flags, Floats, Problem
from pyrecover.solver.rule import Rule

# Each state counts for this much time more than it has. So among limits that agree wherever stock
# goes, the one that also fits the other states wins.
_TIE_BREAK = 1e-12
# A second number is worth a planner's attention if it is exact, or if it mends at least this share
# of the time in which one number is wrong, and at least this share of all time.
_LEAST_MENDED, _LEAST_TIME_MENDED = 0.25, 0.005
# Two numbers are fitted in turn, each given the other. They hardly move after so many rounds.
_ROUNDS = 2


class Solved(Protocol):
    """What the words need of a `Solution`, whose module imports this one."""

    @property
    def problem(self) -> Problem: ...
    @property
    def profit(self) -> float: ...
    @property
    def profit_bounds(self) -> tuple[float, float]: ...
    @property
    def certified(self) -> bool: ...
    @property
    def action_bits(self) -> Actions: ...
    @property
    def stage_actions(self) -> Actions | None: ...
    @property
    def stage(self) -> Stage: ...
    @property
    def pack(self) -> int: ...
    @property
    def unbounded_rule(self) -> Rule: ...
    @property
    def outline(self) -> "Outline": ...


@dataclass(frozen=True)
class Limits:
    """Say yes while x1 + x2 < `total`, or while the decision's own stock is below `own`.

    With neither, the answer is always yes. With both, a return is kept only while both hold, since
    either stock can be too large; and stock is added while either holds, since either can be short.
    """

    decision: Decision
    total: int | None = None
    own: int | None = None

    @property
    def needs_both(self) -> bool:
        return self.decision.stock == RETURNS

    @property
    def is_always(self) -> bool:
        return self.total is None and self.own is None

    @property
    def is_never(self) -> bool:
        return not (self.is_always or self.total or self.own)

    def say_yes(self, x1: NDArray[Any], x2: NDArray[Any]) -> Flags:
        """The answer in each of the states given."""
        pairs = (x1 + x2, self.total), ((x1, x2)[self.decision.stock], self.own)
        below = [stock < limit for stock, limit in pairs if limit is not None]
        if not below:
            return np.ones(x1.shape, bool)
        return np.asarray(below[0] & below[-1] if self.needs_both else below[0] | below[-1])


class Outline(NamedTuple):
    """A rule, cut down to its limits."""

    limits: tuple[Limits, ...]
    #: The actions that were fitted: those of the operating range.
    actions: Actions
    #: Whether the limits give every one of them, and the share of time in which they do.
    fits_stage: bool
    agreement: float
    #: Whether a decision differs in another stage, which the limits cannot tell.
    shifts_with_stage: bool

    @property
    def is_exact(self) -> bool:
        return self.fits_stage and not self.shifts_with_stage


def outline(solution: Solved) -> Outline:
    """The limits of each decision that is open in the solution's stage."""
    actions = operating_actions(solution)
    time = solution.unbounded_rule.time_shares[: actions.shape[0], : actions.shape[1]]
    x1, x2 = stocks_of(actions)
    pack = solution.pack
    one_a_pack = np.zeros(actions.shape, bool)
    one_a_pack[::pack, ::pack] = True
    fitted, is_wrong, shifts = [], np.zeros(actions.shape, bool), False
    for decision, event in open_decisions(solution.problem, solution.stage):
        arises = x2 >= returns_needed(event)
        if not arises.any():
            continue
        yes = actions & decision.bit > 0
        # In packs, one state stands for a whole square of them.
        fits = arises & one_a_pack
        in_packs = _fit(decision, x1[fits] // pack, x2[fits] // pack, yes[fits], time[fits])
        limits = Limits(decision, *(n and n * pack for n in (in_packs.total, in_packs.own)))
        fitted.append(limits)
        is_wrong |= arises & (limits.say_yes(x1, x2) != yes)
        shifts |= _shifts_with_stage(solution, event, arises)
    agreement = 1 - float(time[is_wrong].sum() / (time.sum() or 1))
    return Outline(tuple(fitted), actions, not is_wrong.any(), agreement, shifts)


def operating_actions(solution: Solved) -> Actions:
    """The actions on the operating range. Those of an uncertain answer end with its own arrays.

    Where stock grows without end, the range is vast, and they end where the shares of time do.
    """
    rule = solution.unbounded_rule
    n1, n2 = (length - 1 for length in rule.time_shares.shape)
    own = solution.action_bits[: n1 + 1, : n2 + 1]
    if own.shape == (n1 + 1, n2 + 1) or not solution.certified:
        return own
    return rule.actions(rule.reach((n1, n2)), solution.stage)


def stocks_of(table: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """x1 and x2 in each state of `table`."""
    both = np.indices(table.shape)
    return both[0], both[1]


def open_decisions(problem: Problem, stage: Stage) -> Iterator[tuple[Decision, Event]]:
    """What is left to decide in `stage`, with its event. A line that has no rate is left out."""
    event_of = {event.decision: event for event in problem.events}
    for decision in problem.decisions:
        event = event_of[decision]
        is_under_way = event.stage_name and getattr(stage, event.stage_name)
        if not is_under_way and (event.rate or not decision.line):
            yield decision, event


def returns_needed(event: Event) -> int:
    """The least x2 at which `event` can happen."""
    return max(0, *(-outcome.step[RETURNS] for outcome in event.outcomes))


def _shifts_with_stage(solution: Solved, event: Event, arises: Flags) -> bool:
    """Whether the event's decision differs among the stages in which it is open."""
    if solution.stage_actions is None or solution.stage != FIRST_STAGE:
        return False
    stages = tuple(slice(1 if name == event.stage_name else None) for name in Stage._fields)
    bits = solution.stage_actions[stages][..., : arises.shape[0], : arises.shape[1]] & event.bit
    differs = (bits != bits[FIRST_STAGE]) & arises[: bits.shape[-2], : bits.shape[-1]]
    return bool(differs.any())


def _fit(
    decision: Decision, x1: NDArray[Any], x2: NDArray[Any], yes: Flags, time: Floats
) -> Limits:
    if yes.all():
        return Limits(decision)
    if not yes.any():
        return Limits(decision, own=0)
    weight = time + _TIE_BREAK
    total, own = x1 + x2, (x1, x2)[decision.stock]

    def time_wrong(limits: Limits) -> float:
        return float(weight[limits.say_yes(x1, x2) != yes].sum())

    by_own = Limits(decision, own=_even_cut(own, yes, weight))
    by_total = Limits(decision, total=_even_cut(total, yes, weight))
    one = min(Limits(decision), by_own, by_total, key=time_wrong)
    if (wrong := time_wrong(one)) == 0:
        return one

    def refined(own_limit: int) -> Limits:
        # Each number is fitted to the states that the other leaves undecided.
        for _ in range(_ROUNDS):
            left = (own < own_limit) == one.needs_both
            total_limit = _even_cut(total[left], yes[left], weight[left])
            left = (total < total_limit) == one.needs_both
            own_limit = _even_cut(own[left], yes[left], weight[left])
        return Limits(decision, total_limit, own_limit)

    # If two numbers can be exact, the second is the one that no state contradicts.
    uncontradicted = int(own[yes].max() + 1 if one.needs_both else own[~yes].min())
    two = min(map(refined, sorted({uncontradicted, by_own.own or 0})), key=time_wrong)
    mended = wrong - time_wrong(two)
    is_worth_it = mended == wrong or mended >= max(_LEAST_MENDED * wrong, _LEAST_TIME_MENDED)
    return two if is_worth_it else one


def _even_cut(stock: NDArray[Any], yes: Flags, weight: Floats) -> int:
    """The limit that says yes for as much of the time as the rule does.

    So a line does as much work under the words as under the rule. The limit that merely agrees
    most often can starve a line, and let returns pile up.
    """
    below = np.append(0.0, np.bincount(stock, weight).cumsum())
    return int(np.abs(below - weight[yes].sum()).argmin())
