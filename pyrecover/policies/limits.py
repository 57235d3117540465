"""The limits at which a decision changes, the size of an order, and the words for both."""

from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import ACCEPTING, DECISIONS, ORDERING, RETURNS, Decision
from pyrecover.model.problem import Flags, Floats
from pyrecover.policies.actions import Stocks

#: The decisions that fill the shelf: making, rebuilding and ordering.
SUPPLIES = tuple(each for each in DECISIONS if each.stock != RETURNS and each.yes_below)
#: What the words call each stock, in the order x1, x2.
PLACES = ("on the shelf", "returns waiting")
IN_ALL, _POSITION = "in all", "on the shelf and on order"
OTHERWISE = "; otherwise dispose of it"


class OrderSize(NamedTuple):
    """How much is ordered when the lead time is fixed.

    An order raises the inventory position, which is the shelf plus what is on order, to a level.
    It is then rounded up to `minimum` and to a `multiple`.
    """

    #: That level, when no returns wait. None means the reorder point itself.
    up_to: int | None = None
    minimum: int = 1
    multiple: int = 1

    def rounded_up(self, units: int) -> int:
        """The smallest legal order of at least `units`."""
        return -(-max(units, self.minimum) // self.multiple) * self.multiple


class Limits(NamedTuple):
    """Where a decision changes: at a `total` of x1 + x2, at a level of its `own` stock, or both.

    With both, there is room for a return only while both stocks are below their limits, since
    either can be too large. The shelf is short while either is below its limit, so there `own` is
    a floor. With neither, stock always counts as below the limit.
    """

    decision: Decision
    total: int | None = None
    own: int | None = None

    @property
    def needs_both(self) -> bool:
        """Whether stock counts as below the limits only if it is below both."""
        return self.decision.stock == RETURNS

    @property
    def numbers(self) -> list[int]:
        """The limits that are given."""
        return [limit for limit in (self.total, self.own) if limit is not None]

    @property
    def is_always(self) -> bool:
        """Whether the answer is yes in every state."""
        return bool(self._level(np.array(0)) == (np.inf if self.decision.yes_below else 0))

    @property
    def is_never(self) -> bool:
        """Whether the answer is no in every state."""
        return bool(self._level(np.array(0)) == (0 if self.decision.yes_below else np.inf))

    def is_below(self, x1: Stocks, x2: Stocks) -> Flags:
        """Whether stock is below the limits, with `x1` and `x2` broadcast together."""
        return x2 < self._level(x1) if self.needs_both else x1 < self._level(x2)

    def say_yes(self, x1: Stocks, x2: Stocks, on_order: int = 0) -> Flags:
        """Whether the decision is yes. An empty stock cannot be given up.

        Units `on_order` count towards the total, and towards the own stock of ordering.
        """
        if self.needs_both or self.decision.bit == ORDERING.bit:
            below = self.is_below(x1 + on_order, x2)
        else:
            below = self.is_below(x1, x2 + on_order)
        return below if self.decision.yes_below else ~below & ((x1, x2)[self.decision.stock] > 0)

    def curve(self, other: Stocks) -> Floats:
        """At these levels of the other stock, the first own stock at which the answer changes."""
        return np.maximum(self._level(other), 0 if self.decision.yes_below else 1)

    def _level(self, other: Stocks) -> Floats:
        """At these levels of the other stock, the first own stock that is past the limits."""
        by_total: Floats = np.subtract(np.inf if self.total is None else float(self.total), other)
        if self.own is None:
            return by_total
        is_cap = self.needs_both or self.total is None
        return np.minimum(by_total, self.own) if is_cap else np.maximum(by_total, self.own)

    def in_words(self, lot: int = 0, size: OrderSize | None = None) -> str:
        """One sentence, without its full stop. An order is of a `lot`, or else of this `size`."""
        decision, phrases = self.decision, self.decision.phrases
        if self.is_never or (self.is_always and decision != ORDERING):
            return phrases.never if self.is_never else phrases.always
        if decision == ORDERING:
            return self._ordering_in_words(lot, size)
        sentence = f"{phrases.act} while you have {self._condition(PLACES[decision.stock])}"
        return sentence + OTHERWISE if decision == ACCEPTING else sentence

    def _ordering_in_words(self, lot: int, size: OrderSize | None) -> str:
        if size is None:
            order = f"Order {count(lot, 'units')}" if lot else "Order a lot"
            if self.is_always:
                return f"{order} whenever no order is out"
            when = "whenever no order is out and" if lot else "when"
            return f"{order} {when} you have {self._condition(PLACES[0])}"
        # An order restores levels that lie the same margin above both limits.
        margin = max((size.up_to or 0) - max(self.numbers, default=0), 0)
        restored = Limits(ORDERING, *(limit and limit + margin for limit in (self.total, self.own)))
        order = f"Order {count(size.rounded_up(margin + 1), 'units')}"
        lots = f", in lots of {size.multiple:,}," if size.multiple > 1 else ""
        more = f"order more{lots} if that leaves you with {restored._condition(_POSITION)}"
        return f"{order} when you have {self._condition(_POSITION)}; {more}"

    def _condition(self, own_place: str) -> str:
        yes_below = self.decision.yes_below
        counts = [
            f"fewer than {count(limit, place)}"
            if yes_below
            else f"more than {count(limit - 1, place)}"
            for limit, place in ((self.total, IN_ALL), (self.own, own_place))
            if limit
        ]
        return (" and " if self.needs_both == yes_below else ", or ").join(counts)


def count(number: int, things: str) -> str:
    """As in "3 returns waiting" and "1 return waiting"."""
    if number == 1:
        things = things.replace("returns", "return").replace("units", "unit")
    return f"{number:,} {things}"
