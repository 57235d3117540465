"""The simple rules. Each is a short way to write a policy of limits."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from pyrecover.errors import InputError
from pyrecover.model.decisions import ACCEPTING, MANUFACTURING, ORDERING, REMANUFACTURING, Decision
from pyrecover.model.params import Params
from pyrecover.model.problem import lines_in
from pyrecover.policies.actions import stock_level
from pyrecover.policies.limits import Limits, OrderSize
from pyrecover.policies.policy import Policy


def AcceptAll() -> Policy:
    """Accept every return. The lines never idle.

    Returns:
        The rule, as a `Policy`.

    Example:
        >>> pr.AcceptAll().describe()
        'keep every return'
    """
    return _named("AcceptAll", [Limits(ACCEPTING)], {})


def DisposeAll() -> Policy:
    """Dispose of every return. The lines never idle.

    Returns:
        The rule, as a `Policy`.

    Example:
        >>> pr.DisposeAll().decide(0, 0)
        'dispose'
    """
    return _named("DisposeAll", [Limits(ACCEPTING, own=0)], {})


def ReturnCap(k: int | None) -> Policy:
    """Accept a return while x2 < k. The lines never idle.

    Args:
        k: The most returns to hold. None is no cap.

    Returns:
        The rule, as a `Policy`.

    Raises:
        InputError: If `k` is not a whole number, zero or more.

    Example:
        >>> pr.ReturnCap(2).decide(40, 1)
        'accept'
    """
    k = _optional("ReturnCap's k", k)
    return _named("ReturnCap", [Limits(ACCEPTING, own=k)], {"k": k})


def TotalCap(k: int | None) -> Policy:
    """Accept a return while x1 + x2 < k. The lines never idle.

    Args:
        k: The total stock from which returns are disposed of. None is no cap.

    Returns:
        The rule, as a `Policy`.

    Raises:
        InputError: If `k` is not a whole number, zero or more.

    Example:
        >>> pr.TotalCap(12).decide(5, 7)
        'dispose'
    """
    k = _optional("TotalCap's k", k)
    return _named("TotalCap", [Limits(ACCEPTING, total=k)], {"k": k})


def BaseStock(
    level: int,
    cap: int | None = None,
    *,
    control: str | Iterable[str] | None = None,
    floor: int = 0,
    remanufacturing_level: int | None = None,
) -> Policy:
    """Produce up to a level, and accept a return while x1 + x2 < `cap`.

    Args:
        level: Manufacturing runs while x1 + x2 < `level`. The returns count, since they will be
            serviceable soon.
        cap: The total stock from which returns are disposed of. None is no cap.
        control: The lines that idle. The others never stop. By default manufacturing idles, and
            so does remanufacturing if it is given a level.
        floor: Manufacturing also runs while x1 < `floor`, however many returns wait.
        remanufacturing_level: Remanufacturing runs while x1 is below this. None means `level`.

    Returns:
        The rule, as a `Policy`.

    Raises:
        InputError: If a limit is not a whole number, zero or more, or belongs to a line that is
            not in `control`.

    Example:
        >>> rule = pr.BaseStock(30, floor=11, remanufacturing_level=14)
        >>> print(rule.describe().replace("; ", "\\n"))
        make new units while you have fewer than 30 in all, or fewer than 11 on the shelf
        rebuild returns while you have fewer than 14 on the shelf
        keep every return
    """
    level, floor = stock_level("level", level), stock_level("floor", floor)
    cap = _optional("cap", cap)
    own_level = _optional("remanufacturing_level", remanufacturing_level)
    implied = lines_in("manufacturing" if own_level is None else "both")
    lines = implied if control is None else lines_in(control)
    if not lines:
        raise InputError("BaseStock's control is empty. Name a line to idle, or use TotalCap.")
    for line, has_limit in ("manufacturing", floor > 0), ("remanufacturing", own_level is not None):
        if has_limit and line not in lines:
            raise InputError(
                f"A limit is given for a line that never idles. Add {line!r} to control."
            )
    rebuilding = Limits(REMANUFACTURING, own=level if own_level is None else own_level)
    of_lines = _supply(MANUFACTURING, level, floor), rebuilding
    limits = [*(each for each in of_lines if each.decision.line in lines), Limits(ACCEPTING, cap)]
    keywords = {"floor": floor, "remanufacturing_level": own_level, "control": lines}
    return _named("BaseStock", limits, {"level": level, "cap": cap}, implied, **keywords)


def ReorderPoint(
    point: int,
    cap: int | None = None,
    *,
    floor: int = 0,
    lines: Policy | None = None,
    up_to: int | None = None,
) -> Policy:
    """Order when x1 + x2 < `point`, and accept a return while x1 + x2 < `cap`.

    With a fixed lead time, units on order count as stock. With `lead_time_stages`, one lot is
    ordered, and only when no order is out.

    Args:
        point: The total stock below which to order.
        cap: The total stock from which returns are disposed of. None is no cap.
        floor: Also order when x1 < `floor`, however many returns wait. With a `point` of 0, only
            serviceable stock counts.
        lines: A `BaseStock` without a cap, which says when the lines idle. By default none does.
        up_to: With a fixed lead time, the level that an order restores. By default it is the
            reorder point. An order is then rounded up to `minimum_order` and to whole lots.

    Returns:
        The rule, as a `Policy`.

    Raises:
        InputError: If a limit is not a whole number, zero or more, or `lines` is not such a rule.

    Example:
        >>> print(pr.ReorderPoint(28, lines=pr.BaseStock(40)).describe().replace("; ", "\\n"))
        order a lot when you have fewer than 28 in all
        make new units while you have fewer than 40 in all
        keep every return
    """
    point, floor = stock_level("point", point), stock_level("floor", floor)
    cap, up_to = _optional("cap", cap), _optional("up_to", up_to)
    is_base_stock = isinstance(lines, Policy) and lines.family == "BaseStock"
    if lines is not None and not (is_base_stock and lines.settings["cap"] is None):
        raise InputError(
            f"ReorderPoint's lines is {lines!r}. Give a BaseStock without a cap, as in "
            "ReorderPoint(28, 60, lines=BaseStock(40)), where 60 is the cap."
        )
    if up_to is not None and up_to < max(point, floor):
        raise InputError(
            f"up_to is {up_to}, below the reorder point. Give {max(point, floor)} or more."
        )
    of_lines = [limits for limits in lines.limits if limits.decision.line] if lines else []
    limits = [_supply(ORDERING, point, floor), *of_lines, Limits(ACCEPTING, total=cap)]
    keywords = {"floor": floor, "lines": lines, "up_to": up_to}
    rule = _named("ReorderPoint", limits, {"point": point, "cap": cap}, **keywords)
    return rule if up_to is None else replace(rule, order_size=OrderSize(up_to))


def min_max_rule(params: Params, low: int, high: int) -> tuple[Params, Policy]:
    """A planner's own min and max as an ERP runs them, with the product to run them on.

    The ERP replenishes up to `high` when the shelf plus the open orders is below `low`. It does
    not count waiting returns. Those are all kept, and rebuilt until the shelf is above the max.

    A line has no cost of starting, so it holds the level halfway between the two, which gives the
    same mean stock. If the lead time passes in stages, the product gets the lot that spans them.
    """
    limits = [
        Limits(ACCEPTING),
        Limits(MANUFACTURING, own=(low + high + 1) // 2),
        Limits(REMANUFACTURING, own=high + 1),
    ]
    name = f"a min of {low:,} and a max of {high:,}"
    if not params.is_bought:
        return params, Policy(tuple(limits), name)
    if not params.has_fixed_lead_time:
        lot = max(high - low + 1, params.minimum_order)
        params = params.replace(purchase_lot=min(lot, params.shelf_limit or lot))
    rule = Policy((*limits, Limits(ORDERING, own=low)), name, order_size=OrderSize(high))
    return params, rule.applied_to(params)


def _supply(decision: Decision, level: int, floor: int) -> Limits:
    """A floor at or above the level leaves the level nothing to decide."""
    return Limits(decision, level, floor or None) if level > floor else Limits(decision, own=floor)


def _optional(name: str, limit: int | None) -> int | None:
    return None if limit is None else stock_level(name, limit)


def _named(
    family: str, limits: list[Limits], given: dict[str, Any], usual_lines: object = (), **named: Any
) -> Policy:
    """The policy of these limits, named by the call that makes it. Defaults are left out."""
    defaults = {"floor": 0, "control": usual_lines}
    shown = [str(value) for value in given.values()]
    shown += [f"{key}={value!r}" for key, value in named.items() if value != defaults.get(key)]
    return Policy(tuple(limits), f"{family}({', '.join(shown)})", settings=given | named)
