"""A rule, as typed on the command line."""

import re
from typing import Any

from pyrecover.cli.flags import ProblemFlags
from pyrecover.errors import InputError, unknown_name
from pyrecover.model.decisions import LINES
from pyrecover.model.params import Params
from pyrecover.model.problem import lines_in
from pyrecover.policies import (
    AcceptAll,
    BaseStock,
    DisposeAll,
    Policy,
    PolicyLike,
    ReorderPoint,
    ReturnCap,
    TotalCap,
)
from pyrecover.solver.solve import solve

#: Each rule's name, and how it is typed.
_FORMS = {
    "optimal": "optimal",
    "accept-all": "accept-all",
    "dispose-all": "dispose-all",
    "return-cap": "return-cap:2",
    "total-cap": "total-cap:12",
    "base-stock": "base-stock:17,30 or base-stock:30,floor=11,remanufacturing-level=14",
    "reorder-point": "reorder-point:28,60 or reorder-point:28,floor=9+base-stock:40",
}
#: The limits that may be given by name.
_KEYWORDS = {
    "base-stock": {"cap", "floor", "remanufacturing_level"},
    "reorder-point": {"cap", "floor", "up_to"},
}


def parse_policy(text: str, params: Params, problem: ProblemFlags) -> PolicyLike:
    """Reads `total-cap:12`, and also `TotalCap(12)` as `compare` prints it."""
    first, *rest = re.split(r"\+|\blines\s*=", text, maxsplit=1)
    policy = _one_rule(first, params, problem)
    if not rest:
        return policy
    if isinstance(policy, Policy) and policy.family == "ReorderPoint":
        lines = _one_rule(rest[0], params, problem)
        if isinstance(lines, Policy) and lines.family == "BaseStock":
            return ReorderPoint(**{**policy.settings, "lines": lines})
    raise InputError(
        f"policy is {text!r}. Only a reorder point and a base stock combine, as in "
        "reorder-point:28+base-stock:40."
    )


def _one_rule(text: str, params: Params, problem: ProblemFlags) -> PolicyLike:
    typed, *words = re.findall(r"[^\s:=(),]+", text) or [""]
    by_letters = {name.replace("-", ""): name for name in _FORMS}
    name = by_letters.get(re.sub("[-_]", "", typed.lower()))
    if name is None:
        raise unknown_name("policy", typed, _FORMS)

    lines = [word.strip("'") for word in words if word.strip("'") in LINES]
    words = [word for word in words if word != "control" and word.strip("'") not in LINES]
    limits, named = _limits(words, _KEYWORDS.get(name, set()))
    if name in _KEYWORDS and len(limits) == 1:
        limits.append(named.pop("cap", None))
    match name, limits:
        case "optimal", []:
            return solve(params, truncation="operating", **problem.options())
        case "accept-all", []:
            return AcceptAll()
        case "dispose-all", []:
            return DisposeAll()
        case "return-cap", [int() | None as cap]:
            return ReturnCap(cap)
        case "total-cap", [int() | None as cap]:
            return TotalCap(cap)
        case "base-stock", [int(level), int() | None as cap] if "cap" not in named:
            implied = LINES if "remanufacturing_level" in named else ("manufacturing",)
            control = lines_in(lines or problem.options()["control"] or implied)
            return BaseStock(level, cap, control=control, **named)
        case "reorder-point", [int(point), int() | None as cap] if "cap" not in named:
            return ReorderPoint(point, cap, **named)
    raise InputError(f"policy is {text!r}. Give it in the form {_FORMS[name]}.")


def _limits(words: list[str], keywords: set[str]) -> tuple[list[Any], dict[str, Any]]:
    """The limits that are given by position, and those that follow one of `keywords`."""
    limits, named = [], {}
    remaining = iter(words)
    for word in remaining:
        keyword = word.lower().replace("-", "_")
        if keyword in keywords and keyword not in named:
            named[keyword] = _limit(next(remaining, ""))
        else:
            limits.append(_limit(word))
    return limits, named


def _limit(word: str) -> int | str | None:
    if word.lower() == "none":
        return None
    return int(word) if re.fullmatch(r"-?\d{1,30}", word) else word
