"""A product's rates and prices, and a policy's limits, in the form that the event loop reads."""

from collections.abc import Sequence
from typing import Any

from pyrecover.errors import InputError
from pyrecover.model.decisions import DECISIONS, ORDERING, SCRAP, Decision
from pyrecover.model.events import CLEARED
from pyrecover.model.params import Params
from pyrecover.policies import Limits, Policy

#: Each is counted in units, except "ordered", which counts the orders placed with the supplier.
#: "remanufactured" is the good units alone.
EVENTS = (
    *("sold", "lost", "accepted", "disposed"),
    *("manufactured", "remanufactured", "failed", "ordered", "bought", "scrapped", "cleared"),
)
#: What a run adds up: its events, the integrals of the two stocks over time, its profit, and the
#: same discounted to time 0. The last four are its present state, with the discount factor.
TOTALS = (
    *(*EVENTS, "serviceable", "returns", "profit", "present_value"),
    *("x1", "x2", "on_order", "discount"),
)

# No stock gets this far, and an order can be added to it within 64 bits.
_NO_LIMIT = 2**62


def terms_of(p: Params, means: list[float]) -> dict[str, Any]:
    """The terms of a span. The caller adds its `start`, and the number of its `rule`."""
    money = {
        "sold": p.price,
        "lost": -p.lost_sale_cost,
        "accepted": 0.0,
        "disposed": p.salvage_value,
        "manufactured": -p.manufacturing_cost,
        "remanufactured": -p.remanufacturing_cost,
        "failed": p.salvage_value - p.remanufacturing_cost,
        "ordered": -p.purchase_fixed_cost,
        "bought": -(p.purchase_cost or 0.0),
        "scrapped": p.salvage_value,
        "cleared": CLEARED.worth(p),
    }
    return {
        "means": means,
        "money": [money[event] for event in EVENTS],
        "holding1": -p.serviceable_holding_cost,
        "holding2": -p.return_holding_cost,
        "alpha": p.alpha if p.is_discounted else 0.0,
        "failure": 1 - p.remanufacturing_yield,
        "limit1": _NO_LIMIT if p.shelf_limit is None else min(p.shelf_limit, _NO_LIMIT),
        "limit2": _NO_LIMIT if p.return_limit is None else min(p.return_limit, _NO_LIMIT),
    }


def rule_of(policy: Policy, packs: Sequence[int]) -> dict[str, Any]:
    """A policy that has been applied to its product.

    The caller adds where to find a policy without limits, from `Tiles.addresses`.
    An order is a `multiple` of so many units, which is 0 if the policy never orders.

    `packs` are the units that one event of each process moves. Stock that moves in packs dips lower
    than it would in single units. So a line's limit is kept a few packs above an empty shelf, and a
    reorder point for orders that are smaller than a pack is raised by half the difference.
    """
    dips = {"manufacturing": packs[0] + packs[2] - 2, "remanufacturing": packs[0] + packs[3] - 2}
    lift = max(packs[0] - policy.usual_order, 0) // 2

    def in_packs(limit: int, decision: Decision) -> int:
        if decision.line:
            return max(limit, 2 * dips[decision.line])
        return limit + lift if decision is ORDERING else limit

    numbers = ([n and in_packs(n, d) for n in _numbers(policy, d)] for d in DECISIONS)
    total, own = zip(*numbers, strict=True)
    size, ordering = policy.order_size, policy.limits_of(ORDERING)
    if size and ordering and ordering.is_always:
        raise InputError(f"{policy!r} would order without end. Give it a reorder point.")
    return {
        "has_limits": bool(policy.limits),
        "gives_up_stock": _may_give_up_stock(policy),
        "total": total,
        "own": own,
        "margin": policy.order_margin,
        "minimum": size.minimum if size else 0,
        "multiple": size.multiple if size else policy.lot,
    }


def _may_give_up_stock(policy: Policy) -> bool:
    if policy.table:
        return bool(policy.table.actions.max() >= SCRAP)  # Scrapping and clearing are the top bits.
    return not policy.limits or any(not limits.decision.yes_below for limits in policy.limits)


def _numbers(policy: Policy, decision: Decision) -> list[int]:
    """A decision's two limits. One that is missing becomes a number that has no effect."""
    limits = policy.limits_of(decision)
    if limits is None:  # A line always runs, and any other step is never taken.
        limits = (
            Limits(decision) if decision.line or not decision.yes_below else Limits(decision, 0)
        )
    missing = _NO_LIMIT if limits.needs_both or not limits.numbers else 0
    return [missing if limit is None else limit for limit in (limits.total, limits.own)]
