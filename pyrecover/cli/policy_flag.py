"""A rule, as typed on the command line."""

import re

from pyrecover.cli.flags import ProblemFlags
from pyrecover.errors import InputError, unknown_name
from pyrecover.evaluation.policies import (
    AcceptAll,
    BaseStock,
    DisposeAll,
    Policy,
    ReturnCap,
    TotalCap,
    as_policy,
)
from pyrecover.model.params import Params
from pyrecover.model.problem import as_control
from pyrecover.solver.solve import solve

_FORMS = {
    "optimal": "optimal",
    "accept-all": "accept-all",
    "dispose-all": "dispose-all",
    "return-cap": "return-cap:2",
    "total-cap": "total-cap:12",
    "base-stock": "base-stock:17,30",
}


def parse_policy(text: str, params: Params, problem: ProblemFlags) -> Policy:
    """Reads `total-cap:12`, and also `TotalCap(12)` as `compare` prints it."""
    typed, *words = re.findall(r"[^\s:=(),]+", text) or [""]
    by_letters = {name.replace("-", ""): name for name in _FORMS}
    name = by_letters.get(re.sub("[-_]", "", typed.lower()))
    if name is None:
        raise unknown_name("policy", typed, _FORMS)

    lines = [word.strip("'") for word in words if word.endswith("manufacturing'")]
    limits = [_limit(word) for word in words if word != "control" and word.strip("'") not in lines]
    if name == "base-stock" and len(limits) == 1:
        limits.append(None)
    match name, limits:
        case "optimal", []:
            return as_policy(solve(params, **problem.options()))
        case "accept-all", []:
            return AcceptAll()
        case "dispose-all", []:
            return DisposeAll()
        case "return-cap", [int() | None as cap]:
            return ReturnCap(cap)
        case "total-cap", [int() | None as cap]:
            return TotalCap(cap)
        case "base-stock", [int(level), int() | None as cap]:
            control = lines or problem.options()["control"] or ["manufacturing"]
            return BaseStock(level, cap, control=as_control(control))
    raise InputError(f"policy is {text!r}. Give it in the form {_FORMS[name]}.")


def _limit(word: str) -> int | str | None:
    if word.lower() == "none":
        return None
    return int(word) if re.fullmatch(r"-?\d{1,30}", word) else word
