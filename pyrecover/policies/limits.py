"""The limits at which a decision changes, the size of an order, and the words for both."""

from typing import NamedTuple

import numpy as np

from pyrecover.model.decisions import ACCEPTING, ORDERING, RETURNS, Decision
from pyrecover.model.problem import Flags, Floats
from pyrecover.policies.actions import Stocks

#: What the words call each stock, in the order x1, x2.
PLACES = ("on the shelf", "returns waiting")
IN_ALL = "in all"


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
        return not any(self.numbers) and bool(self.numbers) != self.decision.yes_below

    @property
    def is_never(self) -> bool:
        """Whether the answer is no in every state."""
        return not any(self.numbers) and not self.is_always

    def is_below(self, x1: Stocks, x2: Stocks, on_order: int = 0) -> Flags:
        """Whether stock is below the limits, with `x1` and `x2` broadcast together.

        Units `on_order` count towards the total, and towards the own stock of ordering.
        """
        position = x1 + on_order
        own = position if self.decision.bit == ORDERING.bit else (x1, x2)[self.decision.stock]
        if self.total is None:
            below = np.True_ if self.own is None else own < self.own
            return np.broadcast_to(below, np.broadcast_shapes(np.shape(x1), np.shape(x2)))
        below = position < self.total - x2
        if self.own is None:
            return below
        return below & (own < self.own) if self.needs_both else below | (own < self.own)

    def say_yes(self, x1: Stocks, x2: Stocks, on_order: int = 0) -> Flags:
        """Whether the decision is yes. An empty stock cannot be given up."""
        below = self.is_below(x1, x2, on_order)
        if self.decision.yes_below:
            return below
        return ~below & ((x1, x2)[self.decision.stock] > 0)

    def curve(self, other: Stocks) -> Floats:
        """At these levels of the other stock, the first own stock that is past the limits."""
        levels = [] if self.total is None else [np.maximum(self.total - other, 0.0)]
        if self.own is not None or not levels:
            levels.append(np.full(len(other), np.inf if self.own is None else float(self.own)))
        first: Floats = np.min(levels, axis=0) if self.needs_both else np.max(levels, axis=0)
        return first if self.decision.yes_below else np.maximum(first, 1)

    def in_words(self, lot: int = 0, size: OrderSize | None = None) -> str:
        """One sentence, without its full stop. An order is of a `lot`, or else of this `size`."""
        decision, phrases = self.decision, self.decision.phrases
        if self.is_never or (self.is_always and decision != ORDERING):
            return phrases.never if self.is_never else phrases.always
        if decision == ORDERING:
            return self._ordering_in_words(lot, size)
        sentence = f"{phrases.act} while you have {self._condition(PLACES[decision.stock])}"
        return f"{sentence}; otherwise dispose of it" if decision == ACCEPTING else sentence

    def _ordering_in_words(self, lot: int, size: OrderSize | None) -> str:
        if size is None:
            order = f"Order {count(lot, 'units')}" if lot else "Order a lot"
            if self.is_always:
                return f"{order} whenever no order is out"
            when = "whenever no order is out and" if lot else "when"
            return f"{order} {when} you have {self._condition(PLACES[0])}"
        point = max(self.numbers, default=0)
        up_to = max(size.up_to or 0, point)
        order = f"Order {count(size.rounded_up(up_to - point + 1), 'units')}"
        condition = self._condition("on the shelf and on order")
        lots = f", in lots of {size.multiple:,}," if size.multiple > 1 else ""
        more = f"order more{lots} if that leaves you with fewer than {up_to:,}"
        return f"{order} when you have {condition}; {more}"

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
