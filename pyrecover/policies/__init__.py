"""Policies: one immutable type, the simple rules, and the limits that put a policy into words.

Nothing here solves or simulates. The search for the best limits is given a pricing function.
"""

from pyrecover.policies.actions import ALL_DECISIONS, LARGEST_STOCK, Stocks, stock_level
from pyrecover.policies.convert import PolicyLike, as_policy
from pyrecover.policies.limits import PLACES, Limits, OrderSize, count
from pyrecover.policies.policy import Policy
from pyrecover.policies.rules import (
    AcceptAll,
    BaseStock,
    DisposeAll,
    ReorderPoint,
    ReturnCap,
    TotalCap,
    min_max_rule,
)
from pyrecover.policies.search import best_limits, scrapping_as_keeping
from pyrecover.policies.table import Table

__all__ = [
    "ALL_DECISIONS",
    "LARGEST_STOCK",
    "PLACES",
    "AcceptAll",
    "BaseStock",
    "DisposeAll",
    "Limits",
    "OrderSize",
    "Policy",
    "PolicyLike",
    "ReorderPoint",
    "ReturnCap",
    "Stocks",
    "Table",
    "TotalCap",
    "as_policy",
    "best_limits",
    "count",
    "min_max_rule",
    "scrapping_as_keeping",
    "stock_level",
]
