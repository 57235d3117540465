"""The rules that can be evaluated and simulated, behind one interface."""

from collections.abc import Callable
from typing import TypeAlias

from pyrecover.errors import InputError
from pyrecover.model.params import Params
from pyrecover.policies import core
from pyrecover.policies.function import FunctionPolicy
from pyrecover.policies.policy import LARGEST_STOCK, Policy, Stocks, stock_level
from pyrecover.policies.rules import (
    AcceptAll,
    BaseStock,
    DisposeAll,
    ReorderPoint,
    ReturnCap,
    TotalCap,
)
from pyrecover.policies.solved import SolvedPolicy
from pyrecover.solver.solution import Solution

__all__ = [
    "LARGEST_STOCK",
    "AcceptAll",
    "BaseStock",
    "DisposeAll",
    "Policy",
    "PolicyLike",
    "ReorderPoint",
    "ReturnCap",
    "Stocks",
    "TotalCap",
    "as_policy",
    "stock_level",
]

PolicyLike: TypeAlias = Policy | Solution | Callable[..., object]


def as_policy(policy: PolicyLike, params: Params | None = None) -> Policy:
    """`policy` behind the common interface and, with `params`, ready to run that product."""
    rule = _wrapped(policy)
    return rule if params is None else rule.applied_to(params)


def _wrapped(policy: PolicyLike) -> Policy:
    if isinstance(policy, Policy | core.Policy):
        return policy
    if isinstance(policy, type):
        raise InputError(
            f"policy is the class {policy.__name__}. Give an instance, such as AcceptAll() or "
            "TotalCap(12)."
        )
    if isinstance(policy, core.HasPolicy) and not hasattr(policy, "unbounded_rule"):
        return policy.policy
    if isinstance(policy, Solution):
        return SolvedPolicy(policy)
    if callable(policy):
        return FunctionPolicy(policy)
    raise InputError(
        f"policy is {policy!r}. Give a rule such as TotalCap(12), a Solution, or a function of "
        "(x1, x2) that returns True to accept."
    )
