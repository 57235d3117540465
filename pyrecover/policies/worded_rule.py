"""The rule that the words state: one or two limits for each decision."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from pyrecover.model.decisions import (
    ACCEPTING,
    DECISIONS,
    MANUFACTURING,
    ORDERING,
    RETURNS,
    Decision,
)
from pyrecover.model.events import FIRST_STAGE, Stage
from pyrecover.model.problem import Actions, Box, Flags
from pyrecover.policies.policy import Policy, Stocks, in_stage

#: Where each stock is, in the order of the axes.
PLACES = ("on the shelf", "returns waiting")
_IN_ALL, _IN_ALL_EXPLAINED = "in all", "in all (on the shelf and waiting)"


class Limits(NamedTuple):
    """Where a decision turns: at a `total` of x1 + x2, at a level of its `own` stock, or both.

    With both, there is room for returns only while both stocks are below their limits, since
    either can be too large; and the shelf is short while either is, so `own` is a floor.
    """

    decision: Decision
    total: int | None = None
    own: int | None = None

    @property
    def needs_both(self) -> bool:
        return self.decision.stock == RETURNS

    @property
    def numbers(self) -> list[int]:
        return [limit for limit in (self.total, self.own) if limit is not None]

    @property
    def is_always(self) -> bool:
        return self._is_constant and bool(self.numbers) != self.decision.yes_below

    @property
    def is_never(self) -> bool:
        return self._is_constant and not self.is_always

    @property
    def _is_constant(self) -> bool:
        return not any(self.numbers)

    def is_below(self, x1: Stocks, x2: Stocks) -> Flags:
        """In the states that `x1` and `x2`, broadcast together, name. True if there is no limit."""
        own = (x1, x2)[self.decision.stock]
        if self.total is None:
            below = np.True_ if self.own is None else own < self.own
            return np.broadcast_to(below, np.broadcast_shapes(np.shape(x1), np.shape(x2)))
        below = x1 + x2 < self.total
        if self.own is None:
            return below
        return below & (own < self.own) if self.needs_both else below | (own < self.own)

    def say_yes(self, x1: Stocks, x2: Stocks) -> Flags:
        below = self.is_below(x1, x2)
        if self.decision.yes_below:
            return below
        return ~below & ((x1, x2)[self.decision.stock] > 0)

    def in_words(self, lot: int) -> str:
        decision, phrases = self.decision, self.decision.phrases
        if self._is_constant:
            return (phrases.always if self.is_always else phrases.never).format(lot=lot)
        yes_below = decision.yes_below
        side, less = ("fewer", 0) if yes_below else ("more", 1)
        counts = [
            f"{side} than {count(limit - less, place)}"
            for limit, place in ((self.total, _IN_ALL), (self.own, PLACES[decision.stock]))
            if limit is not None
        ]
        condition = (" and " if self.needs_both == yes_below else ", or ").join(counts)
        when = "whenever no order is out and" if decision == ORDERING else "while"
        otherwise = f"; otherwise {decision.no} of it" if decision == ACCEPTING else ""
        return f"{phrases.act.format(lot=lot)} {when} you have {condition}{otherwise}"


@dataclass(frozen=True, repr=False)
class WordedRule(Policy):
    """Exactly what a solution's `rule` says, in every state. `Solution.worded_rule` gives it.

    A line that the words do not name never stops.

    Attributes:
        limits: For each decision, its `total` and its `own` limit. None is no such limit.
        lot: The units in one outside order.
        is_exact: Whether this is the best rule itself, on the whole operating range.
        gives_up: How much less it earns than the best rule, by the solution's criterion. None if
            that is not known.

    Example:
        >>> rule = pr.solve(pr.Params.example()).worded_rule
        >>> rule, rule.decide(5, 7), rule.gives_up
        (WordedRule(keep: total=12), 'dispose', 0.0)
    """

    limits: tuple[Limits, ...]
    lot: int = 0
    is_exact: bool = field(default=False, compare=False)
    gives_up: float | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        def shown(limits: Limits) -> str:
            if limits.is_always or limits.is_never:
                return "always" if limits.is_always else "never"
            given = ("total", limits.total), ("own", limits.own)
            return ", ".join(f"{name}={limit}" for name, limit in given if limit is not None)

        parts = (f"{limits.decision.phrases.verb}: {shown(limits)}" for limits in self.limits)
        return f"WordedRule({'; '.join(parts)})"

    def actions_at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        unnamed = sum(d.bit for d in DECISIONS if d.line and not self.limits_of(d))
        actions = np.full(np.broadcast_shapes(np.shape(x1), np.shape(x2)), unnamed, np.uint8)
        for limits in self.limits:
            actions |= limits.say_yes(x1, x2) * np.uint8(limits.decision.bit)
        return in_stage(actions, stage)

    def at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        if x1.size and x2.size:
            # Each decision turns once as stocks rise, so it is the same between corners that agree.
            ends = np.array([x1.min(), x1.max()]), np.array([x2.min(), x2.max()])
            least, most = self.actions_at(*ends, stage)
            if least == most:
                return np.full((x1.size, x2.size), least, np.uint8)
        return super().at(x1, x2, stage)

    @property
    def extent(self) -> Box:
        sides = [max((limits.total or 0 for limits in self.limits), default=0)] * 2
        for decision, _, own in self.limits:
            least = 0 if decision.yes_below else 1  # an empty stock cannot be given up
            sides[decision.stock] = max(sides[decision.stock], own or 0, least)
        return sides[0], sides[1]

    @property
    def decides_orders(self) -> bool:
        return self.limits_of(ORDERING) is not None

    @property
    def min_max(self) -> tuple[int, int] | None:
        """For an ERP: replenish when stock is below the first figure, and up to the second.

        They are those of outside orders, or else of making new units, with no returns waiting.
        None if neither has a limit.
        """
        for decision, step in (ORDERING, self.lot), (MANUFACTURING, 1):
            if (limits := self.limits_of(decision)) and any(limits.numbers):
                return max(limits.numbers), max(limits.numbers) - 1 + step
        return None

    def limits_of(self, decision: Decision) -> Limits | None:
        """The limits of that decision, if the words name it."""
        return next((limits for limits in self.limits if limits.decision == decision), None)

    def with_limits(self, changed: Limits) -> Self:
        """A copy with other limits for that decision, if the words name it."""
        limits = (changed if old.decision == changed.decision else old for old in self.limits)
        return replace(self, limits=tuple(limits))

    def sentences(self) -> list[str]:
        """One for each decision."""
        text = "\n".join(f"{limits.in_words(self.lot)}." for limits in self.limits)
        return text.replace(_IN_ALL, _IN_ALL_EXPLAINED, 1).splitlines()

    def to_dict(self) -> dict[str, Any]:
        """The limits by decision, and what they give up, ready for JSON."""
        return {
            "limits": {d.name: {"total": total, "own": own} for d, total, own in self.limits},
            "is_exact": self.is_exact,
            "gives_up": self.gives_up,
        }

    def describe(self) -> str:
        clauses = (limits.in_words(self.lot).replace(";", ",") for limits in self.limits)
        return "; ".join(clause[0].lower() + clause[1:] for clause in clauses)


def count(number: int, place: str) -> str:
    return f"{number:,} {place.replace('returns', 'return') if number == 1 else place}"
