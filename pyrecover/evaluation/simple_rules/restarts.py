"""Where to restart a search that has found a peak, in case there is a higher one.

Profit has several peaks mostly because a limit can decide nothing: a floor far below the level, a
level below the floor, or a cap that stock never reaches. Small steps then change nothing. So each
such limit is moved to where it starts to matter.
"""

from collections.abc import Iterator

from pyrecover.evaluation.simple_rules.families import Named, RuleFamily
from pyrecover.evaluation.simple_rules.peaks import Limits

# Each limit on total stock, with the floor that goes with it.
_FLOOR_OF = {"level": "floor", "point": "order_floor"}
# In place of no cap, these shares of the largest stock are tried, and then the low shares, as long
# as they leave a cap of some units.
_CAPS, _LOW_CAPS, _LEAST_LOW_CAP = (0.25, 0.5, 0.75), (0.12, 0.06), 4


def restart_points(family: RuleFamily, limits: Limits, largest: int) -> list[Limits]:
    """`largest` is about the most total stock that the rule with `limits` holds."""
    named = dict(zip(family.limits, limits, strict=True))
    changes = [*_of_supply(named), *_of_rebuilding(named), *_of_cap(named, largest)]
    allowed = (
        change
        for change in changes
        if all(
            name in family.optional if limit is None else limit >= 0
            for name, limit in change.items()
        )
    )
    return list(dict.fromkeys(tuple({**named, **change}.values()) for change in allowed))


def deciding(family: RuleFamily, limits: Limits) -> list[int]:
    """The positions of the limits that are numbers, and decide something beside their partner."""
    named = dict(zip(family.limits, limits, strict=True))
    unused = set()
    for level_name, floor_name, level, floor in _pairs(named):
        unused |= {floor_name} if floor == 0 else {level_name} if level <= floor else set()
    return [at for at, name in enumerate(named) if named[name] is not None and name not in unused]


def _pairs(named: Named) -> Iterator[tuple[str, str, int, int]]:
    for level, floor in _FLOOR_OF.items():
        if floor in named:
            yield level, floor, named[level] or 0, named[floor] or 0


def _of_supply(named: Named) -> Iterator[Named]:
    for level_name, floor_name, level, floor in _pairs(named):
        if level <= floor:
            yield {level_name: floor, floor_name: 0}
            yield {level_name: floor + 1}
            yield {level_name: floor + 1, floor_name: floor - 1}
        else:
            yield {level_name: 0, floor_name: level}
            yield {level_name: 0, floor_name: level - 1}
        if floor == 0:
            yield {floor_name: level - 1}
            yield {floor_name: level // 2}
            if (cap := named["cap"]) is not None:  # no more returns than this can wait
                yield {floor_name: level - cap + 1}


def _of_rebuilding(named: Named) -> Iterator[Named]:
    name = "remanufacturing_level"
    if name in named:
        others = [limit for other, limit in named.items() if other != name and limit]
        if named[name] is None:
            yield from ({name: other + step} for other in others for step in (0, 1))
        else:
            yield {name: None}


def _of_cap(named: Named, largest: int) -> Iterator[Named]:
    if "cap" not in named:
        return
    if named["cap"] is None:
        low = (share for share in _LOW_CAPS if share * largest >= _LEAST_LOW_CAP)
        yield from ({"cap": round(share * largest)} for share in (*_CAPS, *low))
    else:
        yield {"cap": None}
    # A cap below a level lets new units crowd out the returns, which is another kind of rule.
    if supply := max(named.get(name) or 0 for pair in _FLOOR_OF.items() for name in pair):
        is_above = named["cap"] is None or named["cap"] > supply
        yield {"cap": supply if is_above else supply + 1}
