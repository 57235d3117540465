"""The one type of policy.

A policy gives an action for every state (x1, x2, stage). Its source is a set of limits, a table,
or a user's function. It never changes, and reading it never starts a solve.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from pyrecover.errors import InputError
from pyrecover.model.decisions import (
    ACCEPT,
    BY_CURVE,
    CLEARING,
    DECISIONS,
    MANUFACTURE,
    MANUFACTURING,
    ORDER,
    ORDERING,
    REMANUFACTURE,
    RETURNS,
    SCRAPPING,
    Decision,
)
from pyrecover.model.events import FIRST_STAGE, Stage, stage_counts
from pyrecover.model.params import Params
from pyrecover.model.problem import Actions, Box, Floats
from pyrecover.policies.actions import LARGEST_STOCK, Stocks, in_stage, stock_level
from pyrecover.policies.limits import IN_ALL, OTHERWISE, Limits, OrderSize
from pyrecover.policies.table import Table
from pyrecover.policies.user_function import UserFunction


@dataclass(frozen=True, repr=False)
class Policy:
    """What to do with a return, which lines run, and when to order, in every state.

    The simple rules, such as `TotalCap` and `BaseStock`, make one. So do `Solution.policy` and
    `Solution.worded_rule`. An action is a sum of 1 (accept), 2 (manufacture), 4 (remanufacture),
    8 (order), 16 (scrap a return) and 32 (clear a unit). A policy has the same switching curves
    as a `Solution`, such as `threshold` and `manufacture_below`.

    Attributes:
        source: The limits of each decision, a table of actions, or a user's function. A line
            that has no limits never stops.
        name: What results call the policy. By default, a list of its limits.
        lot: The units in one order, if the lead time passes in stages.
        order_size: How much to order, if the lead time is fixed.
        settings: The arguments of a simple rule. They can also be read as attributes.
        is_exact: Whether these limits are the optimal policy on the whole operating range.
        gives_up: How much less they earn than the optimal policy. None if that is not known.

    Example:
        >>> rule = pr.TotalCap(2)
        >>> isinstance(rule, pr.Policy), rule.decide(1, 0), rule.actions(2, 0).ravel().tolist()
        (True, 'accept', [7, 7, 6])
    """

    source: tuple[Limits, ...] | Table | UserFunction
    name: str = field(default="", compare=False)
    lot: int = 0
    order_size: OrderSize | None = None
    settings: Mapping[str, Any] = field(default_factory=dict, compare=False)
    is_exact: bool = field(default=False, compare=False)
    gives_up: float | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        if self.name or not self.limits:
            return self.name or "a table of actions"
        return f"WordedRule({'; '.join(map(self._listed, self.limits))})"

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            """The switching curves, and the arguments of a simple rule."""
            if name in BY_CURVE and self.extent:
                decision = BY_CURVE[name]
                curve = self.curve(decision, np.arange(self.extent[1 - decision.stock] + 1))
                return curve.astype(np.int64) if np.isfinite(curve).all() else curve
            if name in vars(self).get("settings", ()):
                return self.settings[name]
            raise AttributeError(f"This policy has no attribute {name!r}.")

    @property
    def family(self) -> str:
        """The name of the simple rule, such as "TotalCap", or else "WordedRule" for limits."""
        return repr(self).partition("(")[0]

    @cached_property
    def limits(self) -> tuple[Limits, ...]:
        """The limits of each decision. Empty for a table or a function."""
        return self.source if isinstance(self.source, tuple) else ()

    @property
    def table(self) -> Table | None:
        """The table of actions, if the policy is one."""
        return self.source if isinstance(self.source, Table) else None

    def at(self, x1: Stocks, x2: Stocks, stage: Stage = FIRST_STAGE) -> Actions:
        """The actions at each pair of these stocks, indexed [x1, x2]."""
        if isinstance(self.source, tuple):
            return in_stage(self._by_limits(x1, x2), stage)
        return in_stage(self.source.at(x1, x2, stage), stage)

    def actions(self, n1: int, n2: int, stage: Stage = FIRST_STAGE) -> Actions:
        """The actions for x1 ≤ n1 and x2 ≤ n2, indexed [x1, x2]."""
        return self.at(np.arange(n1 + 1), np.arange(n2 + 1), stage)

    def action(self, x1: int, x2: int, stage: Stage = FIRST_STAGE, *, on_order: int = 0) -> int:
        """The action in one state. `on_order` counts the open orders of a fixed lead time."""
        shelf, returns = np.array([stock_level("x1", x1)]), np.array([stock_level("x2", x2)])
        if self.limits:
            return int(in_stage(self._by_limits(shelf, returns, on_order), stage)[0, 0])
        on_shelf, by_position = self.at(np.append(shelf, x1 + on_order), returns, stage).ravel()
        return int(on_shelf) & ~ORDER | int(by_position) & ORDER

    def decide(self, x1: int, x2: int) -> Literal["accept", "dispose"]:
        """What to do with a return that arrives in this state."""
        return "accept" if self.action(x1, x2) & ACCEPT else "dispose"

    @property
    def extent(self) -> Box | None:
        """The x1 and the x2 past which more stock changes no action. None for a function."""
        if not self.limits:
            return self.table.extent if self.table else None
        sides = [max(limits.total or 0 for limits in self.limits)] * 2
        for decision, _, own in self.limits:
            least = 0 if decision.yes_below else 1  # An empty stock cannot be given up.
            sides[decision.stock] = max(sides[decision.stock], own or 0, least)
        return sides[0], sides[1]

    @property
    def known(self) -> Box:
        """The x1 and the x2 up to which no action is an estimate."""
        return self.table.known() if self.table else (LARGEST_STOCK, LARGEST_STOCK)

    def covers(self, box: Box) -> bool:
        """Whether no action in `box` is an estimate."""
        return all(side <= known for side, known in zip(box, self.known, strict=True))

    def levels(self, box: Box) -> tuple[Stocks, Stocks]:
        """Along x1 and x2, the stocks in `box` at which an action can change. They start at 0."""
        n1, n2 = map(min, box, self.extent or box)
        if self.table:
            return self.table.x1[self.table.x1 <= n1], self.table.x2[self.table.x2 <= n2]
        return np.arange(n1 + 1), np.arange(n2 + 1)

    def curve(self, decision: Decision, by: Stocks, stage: Stage = FIRST_STAGE) -> Floats:
        """The switching curve: the first level of the decision's stock past its limit.

        There is one entry for each level of the other stock in `by`. Infinity means never.
        """
        if self.limits:
            # Without limits, a line never stops, nothing is given up, and nothing is ordered.
            unnamed = Limits(decision, own=None if decision.line or not decision.yes_below else 0)
            return (self.limits_of(decision) or unnamed).curve(by)
        if self.table is None:
            raise InputError(f"The switching curves of {self!r} are not known.")
        if decision.stock == RETURNS:
            own, actions = self.table.x2, self.at(by, self.table.x2, stage)
        else:
            own, actions = self.table.x1, self.at(self.table.x1, by, stage).T
        is_past = (actions & decision.bit > 0) != decision.yes_below
        return np.where(is_past.any(axis=1), own[is_past.argmax(axis=1)], np.inf)

    def after_giving_up(self, stocks: Box, stage: Stage = FIRST_STAGE) -> Box:
        """The stocks once the policy has scrapped and cleared all that it wants to."""
        held = list(stocks)
        for decision in SCRAPPING, CLEARING:
            axis, line = decision.stock, [np.array([stock]) for stock in held]
            levels = line[axis] = self.levels((held[0], held[1]))[axis]
            keeps = (self.at(line[0], line[1], stage).ravel() & decision.bit == 0) | (levels == 0)
            if not keeps[-1]:
                held[axis] = int(levels[np.flatnonzero(keeps)[-1] + 1]) - 1
        after = held[0], held[1]
        return after if after == tuple(stocks) else self.after_giving_up(after, stage)

    @property
    def decides_orders(self) -> bool:
        """Whether the policy says when to order from a supplier. If not, it never orders."""
        if isinstance(self.source, UserFunction):
            return bool(self.source.has_supplier)
        if self.table:
            return bool(self.lot or self.order_size or (self.table.actions[0, 0, 0] & ORDER).any())
        return self.limits_of(ORDERING) is not None

    def reorder_point(self, x2: Stocks) -> Stocks:
        """With each of these numbers of returns waiting, the least stock that needs no order."""
        if self.table:
            points = np.minimum(self.curve(ORDERING, x2), self.table.extent[0] + 1)
            return points.astype(np.int64)
        _, total, own = self.limits_of(ORDERING) or Limits(ORDERING)
        return np.maximum((total or 0) - x2, own or 0)

    @property
    def order_margin(self) -> int:
        """How far above the reorder point an order takes the inventory position, at least."""
        if self.order_size is None or self.order_size.up_to is None:
            return 0
        return max(self.order_size.up_to - int(self.reorder_point(np.array([0]))[0]), 0)

    def order_up_to(self, x2: Stocks) -> Stocks:
        """With each of these numbers of returns waiting, the position that an order reaches."""
        return self.reorder_point(x2) + self.order_margin

    @property
    def usual_order(self) -> int:
        """The size of the order that is placed one unit below the reorder point."""
        return self.order_size.rounded_up(self.order_margin + 1) if self.order_size else self.lot

    def order_quantity(self, position: int, x2: int = 0) -> int:
        """The units to order at this inventory position, with `x2` returns waiting."""
        if not self.action(position, x2) & ORDER:
            return 0
        if self.order_size is None:
            return self.lot
        return self.order_size.rounded_up(int(self.order_up_to(np.array([x2]))[0]) - position)

    @property
    def min_max(self) -> tuple[int, int] | None:
        """`min_max_with(0)`: the min and max for an ERP when no returns wait."""
        return self.min_max_with(0)

    def min_max_with(self, returns: int) -> tuple[int, int] | None:
        """The min and max for an ERP, allowing for this number of waiting returns.

        An ERP replenishes when the shelf plus the open orders is below the min. It orders up to
        the max, and rounds up to a legal order. These are the figures of ordering, or else of
        making new units. The result is None if neither has a limit.
        """
        order_span = self.order_margin if self.order_size else max(self.lot - 1, 0)
        for decision, span in (ORDERING, order_span), (MANUFACTURING, 0):
            limits = self.limits_of(decision)
            if limits and any(limits.numbers):
                low = max((limits.total or 0) - returns, limits.own or 0)
                return low, low + span
        return None

    def limits_of(self, decision: Decision) -> Limits | None:
        """The limits of that decision, if the policy has any."""
        return next((each for each in self.limits if each.decision.bit == decision.bit), None)

    def with_limits(self, changed: Limits) -> Self:
        """A copy with other limits for that decision, if the policy has limits for it."""
        bit = changed.decision.bit
        limits = tuple(changed if old.decision.bit == bit else old for old in self.limits)
        return type(self)(limits, lot=self.lot, order_size=self.order_size)

    def applied_to(self, params: Params) -> Self:
        """The policy with this product's stages and terms of purchase.

        Raises:
            InputError: If the policy orders, and the product has no supplier.
        """
        policy, has_supplier = self, params.is_bought
        if isinstance(self.source, UserFunction):
            policy = replace(self, source=UserFunction(self.source.function, has_supplier))
        elif self.table:
            policy = replace(self, source=self.table.in_stages(stage_counts(params)))
        if not policy.decides_orders:
            return policy
        if not has_supplier:
            raise InputError(
                f"The policy, {self!r}, places outside orders, but the product has no supplier. "
                "Give a purchase_cost and a lead_time, or a rule that does not order."
            )
        if not params.has_fixed_lead_time:
            return replace(policy, lot=params.purchase_lot, order_size=None)
        size = self.order_size or OrderSize()
        minimum = max(size.minimum, params.minimum_order)
        size = OrderSize(size.up_to, minimum, params.purchase_lot or size.multiple)
        return replace(policy, lot=0, order_size=size)

    def remarks(self, params: Params) -> tuple[str, ...]:
        """What a reader of this policy's figures should know, although they are right."""
        if params.is_bought and not self.decides_orders:
            return (
                f"No outside order is ever placed, as {self!r} does not say when to. "
                "ReorderPoint does.",
            )
        return ()

    def sentences(self) -> list[str]:
        """The limits in words, with one sentence for each decision."""
        parts = "on the shelf, on order and" if self.order_size else "on the shelf and"
        text = "\n".join(f"{limits.in_words(self.lot, self.order_size)}." for limits in self.limits)
        return text.replace(IN_ALL, f"{IN_ALL} ({parts} waiting)", 1).splitlines()

    def describe(self) -> str:
        """The policy in words, as one clause for each decision."""
        if not self.limits:
            return f"follow {self!r}"
        clauses = [limits.in_words(self.lot, self.order_size) for limits in self.limits]
        if self.order_size:  # The sentences say that units on order count.
            clauses = [sentence.removesuffix(".") for sentence in self.sentences()]
        return "; ".join(text[0].lower() + text[1:].removesuffix(OTHERWISE) for text in clauses)

    def to_dict(self) -> dict[str, Any]:
        """The limits by decision, and what they give up, ready for JSON."""
        return {
            "limits": {d.name: {"total": total, "own": own} for d, total, own in self.limits},
            **({"order_size": self.order_size._asdict()} if self.order_size else {}),
            "is_exact": self.is_exact,
            "gives_up": self.gives_up,
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """The policy of limits that `to_dict` describes."""
        by_name = {decision.name: decision for decision in DECISIONS}
        limits = (Limits(by_name[name], **numbers) for name, numbers in stored["limits"].items())
        size = OrderSize(**stored["order_size"]) if "order_size" in stored else None
        exact, loss = stored["is_exact"], stored["gives_up"]
        return cls(tuple(limits), order_size=size, is_exact=exact, gives_up=loss)

    def _by_limits(self, x1: Stocks, x2: Stocks, on_order: int = 0) -> Actions:
        named = sum(limits.decision.bit for limits in self.limits)
        actions = np.full((len(x1), len(x2)), (MANUFACTURE | REMANUFACTURE) & ~named, np.uint8)
        for limits in self.limits:
            actions |= limits.say_yes(x1[:, None], x2, on_order) * np.uint8(limits.decision.bit)
        return actions

    def _listed(self, limits: Limits) -> str:
        given = {"total": limits.total, "own": limits.own}
        if limits.decision == ORDERING and self.order_size:
            given["up_to"] = self.order_size.up_to
        text = ", ".join(f"{name}={limit}" for name, limit in given.items() if limit is not None)
        if not any(limits.numbers):
            text = "always" if limits.is_always else "never"
        return f"{limits.decision.phrases.verb}: {text}"
