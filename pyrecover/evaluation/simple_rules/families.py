"""The families of simple rules, each as a list of limits that can be searched."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

from pyrecover.evaluation.simple_rules.peaks import Limits
from pyrecover.model.decisions import LINES, Line
from pyrecover.model.problem import Problem
from pyrecover.policies.caps import ReturnCap, TotalCap
from pyrecover.policies.convert import Policy
from pyrecover.policies.levels import BaseStock, ReorderPoint

Named: TypeAlias = Mapping[str, int | None]

_LIMITS_OF_A_LINE: dict[Line, tuple[str, ...]] = {
    "manufacturing": ("level", "floor"),
    "remanufacturing": ("remanufacturing_level",),
}


@dataclass(frozen=True)
class RuleFamily:
    name: str
    limits: tuple[str, ...]
    build: Callable[[Named], Policy]
    #: The limits that may be None.
    optional: tuple[str, ...] = ("cap",)

    def rule(self, limits: Limits, pack: int = 1) -> Policy:
        in_units = (limit and limit * pack for limit in limits)
        return self.build(dict(zip(self.limits, in_units, strict=True)))


RETURN_CAP = RuleFamily("ReturnCap", ("cap",), lambda limits: ReturnCap(limits["cap"]))
TOTAL_CAP = RuleFamily("TotalCap", ("cap",), lambda limits: TotalCap(limits["cap"]))


def families_of(problem: Problem) -> list[RuleFamily]:
    """Those that apply, from the simplest to the richest."""
    control, found = problem.lines, [RETURN_CAP, TOTAL_CAP]
    # A rule may leave remanufacturing to run, provided that it has something else to decide.
    optional = ("cap", "remanufacturing_level")

    def limits_of(lines: tuple[Line, ...]) -> tuple[str, ...]:
        return tuple(name for line in lines for name in _LIMITS_OF_A_LINE[line])

    # The limits of a line without a rate decide nothing, so they are left out.
    working = tuple(e.decision.line for e in problem.events if e.rate and e.decision)
    lines = tuple(line for line in control if line in working)
    if control:
        names = (*limits_of(lines), "cap")
        build = partial(_base_stock, lines or control)
        found.append(
            RuleFamily("BaseStock", names, build, optional if lines == LINES else ("cap",))
        )
    if problem.params.purchase_lot:
        names = ("point", "order_floor", *limits_of(lines), "cap")
        found.append(RuleFamily("ReorderPoint", names, partial(_reorder_point, lines), optional))
    return found


def _base_stock(control: tuple[Line, ...], limits: Named) -> BaseStock:
    """The rule with these limits, written with as few arguments as it takes."""
    second, cap = limits.get("remanufacturing_level", 0), limits["cap"]
    if "manufacturing" not in control:
        return BaseStock(second or 0, cap, control=control)
    level, floor = _plainly(limits.get("level") or 0, limits.get("floor") or 0, cap)
    if "remanufacturing" not in control or second is None or cap == 0:
        return BaseStock(level, cap, floor=floor)
    own = None if second == level else second
    return BaseStock(level, cap, control=control, floor=floor, remanufacturing_level=own)


def _reorder_point(control: tuple[Line, ...], limits: Named) -> ReorderPoint:
    point, floor = _plainly(limits["point"] or 0, limits["order_floor"] or 0, limits["cap"])
    never_idles = limits["cap"] == 0 or limits.get("remanufacturing_level") is None
    has_lines = "manufacturing" in control or not never_idles
    lines = replace(_base_stock(control, limits), cap=None) if has_lines else None
    return ReorderPoint(point, limits["cap"], floor=floor, lines=lines)


def _plainly(level: int, floor: int, cap: int | None) -> tuple[int, int]:
    if cap == 0:  # no returns wait, so the two mean the same
        return max(level, floor), 0
    return (level if level > floor else 0), floor  # a higher floor leaves the level no say
