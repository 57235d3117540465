"""A rule, as typed on the command line."""

from collections.abc import Callable
from typing import Any

from pyrecover.cli.flags import ProblemFlags
from pyrecover.errors import InputError, unknown_name
from pyrecover.model.params import Params
from pyrecover.policies import Policy, PolicyLike, rules
from pyrecover.solver.solve import solve

#: By name, each simple rule and how it is typed.
_RULES: dict[str, tuple[Callable[..., Policy], str]] = {
    "accept-all": (rules.AcceptAll, "accept-all"),
    "dispose-all": (rules.DisposeAll, "dispose-all"),
    "return-cap": (rules.ReturnCap, "return-cap:2"),
    "total-cap": (rules.TotalCap, "total-cap:12"),
    "base-stock": (rules.BaseStock, "base-stock:17,30 or base-stock:30,floor=11"),
    "reorder-point": (rules.ReorderPoint, "reorder-point:28,60 or reorder-point:28+base-stock:40"),
}


def parse_policy(text: str, params: Params, problem: ProblemFlags) -> PolicyLike:
    """Reads `optimal`, or a simple rule with its arguments, as in `base-stock:30,floor=11`."""
    if text == "optimal":
        return solve(params, truncation="operating", **problem.options())
    return _simple_rule(text, problem)


def _simple_rule(text: str, problem: ProblemFlags) -> Policy:
    """A second rule, after a plus sign, is the first one's `lines`."""
    first, _, second = text.partition("+")
    name, _, listed = (part.strip() for part in first.partition(":"))
    if name not in _RULES:
        raise unknown_name("policy", name, ["optimal", *_RULES])
    rule, form = _RULES[name]
    named: dict[str, Any] = {"lines": _simple_rule(second, problem)} if second else {}
    if rule is rules.BaseStock:
        named["control"] = problem.lines or None
    try:
        items = [item.rpartition("=") for item in listed.split(",") if listed]
        named |= {key.strip().replace("-", "_"): int(limit) for key, _, limit in items if key}
        return rule(*(int(limit) for key, _, limit in items if not key), **named)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"policy is {text!r}. Give it in the form {form}.") from None
