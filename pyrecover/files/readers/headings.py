"""Which column has which role. This is the one matcher of headings, for every kind of table."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from pyrecover.files.readers.figures import STAND_INS, Unit, is_filler, parse_unit
from pyrecover.files.readers.settings import TableSettings, needs_setting
from pyrecover.files.readers.vocabulary import COMMON, WORDS, Schema, listed, schema, simplified
from pyrecover.model.params import FIELD_TABLE

#: Named in place of a heading, this says that the table has no such column.
NONE = "none"

_BRACKETS = re.compile(r"[(\[].*?[)\]]")
_LINKING = frozenset(listed(COMMON["units"]["linking"]))
# The ranks of a heading with unknown words in brackets, and of one that only has a keyword.
_QUALIFIED, _BY_KEYWORD = 1000, 2000


@lru_cache(maxsize=4096)
def roles_of(heading: str, kind: str) -> tuple[dict[str, int], Unit]:
    """The roles that a heading may have in the schema `kind`, with their ranks, and its unit."""
    own = schema(kind)
    for name, unit in _readings(heading):
        is_qualified = not all(map(is_filler, unit.others))
        ranks = {
            role: names[name] + _QUALIFIED * is_qualified
            for role, names in own.roles.items()
            if name in names and _suits(role, unit, own, is_qualified)
        }
        if ranks:
            return ranks, unit
    unit = parse_unit(heading)._replace(others=())
    by_keyword = [role for role in own.roles if own.mentions(f"keywords.{role}", heading)]
    if own.mentions("harmless", heading) or own.meaning(heading) in ("return", "came_back", "void"):
        by_keyword = []
    if WORDS["attribute"].occur_in(heading):
        by_keyword = [role for role in by_keyword if role not in own.data["counts"]]
    return {role: _BY_KEYWORD for role in by_keyword if _suits(role, unit, own, False)}, unit


def is_known(heading: str, own: Schema) -> bool:
    """Whether the schema lists a heading, and does not merely find a keyword in it."""
    return min(roles_of(heading, own.name)[0].values(), default=_BY_KEYWORD) < _QUALIFIED


def _readings(heading: str) -> Iterator[tuple[str, Unit]]:
    """The ways to split a heading into a simplified name and a unit, the longest name first."""
    unit = parse_unit(heading)
    outside, inside = _BRACKETS.sub(" ", heading), " ".join(_BRACKETS.findall(heading))
    if not (unit.is_percent or unit.currency):
        yield simplified(heading), Unit()
    if inside and not (parse_unit(outside).is_percent or parse_unit(outside).currency):
        yield simplified(outside), parse_unit(inside)
    if unit.says_something:
        for text, unknown in ((heading, ()), (outside, parse_unit(inside).others)):
            words = parse_unit(text).others
            for name in (words, [word for word in words if word not in _LINKING]):
                yield simplified(" ".join(name)), unit._replace(others=unknown)


def _suits(role: str, unit: Unit, own: Schema, is_qualified: bool) -> bool:
    """Whether a column with this unit can have the role. "Stock (€)" counts no units."""
    if role in own.data.get("counts", ()):
        is_rate = unit.is_per_time and own.data.get("has_periods")
        return not (unit.currency or unit.is_percent or is_qualified or (unit.time and not is_rate))
    return role in FIELD_TABLE or role in STAND_INS or not unit.time


def position_of(heading: str, headings: Sequence[str]) -> int | None:
    """Where the heading that a user has named stands."""
    if heading in headings:
        return headings.index(heading)
    plain = [simplified(other) for other in headings]
    return plain.index(simplified(heading)) if simplified(heading) in plain else None


def find_roles(headings: Sequence[str], own: Schema, settings: TableSettings) -> dict[str, int]:
    """The position of the column that has each role. Those that the user has named come first."""
    found: dict[str, int] = {}
    for role, heading in settings.columns:
        if (position := position_of(heading, headings)) is not None:
            found.setdefault(role, position)
    ignored = {simplified(heading) for heading in settings.ignore}
    for role in own.roles:
        if role in found or (role, NONE) in settings.columns:
            continue
        ranks = {
            position: rank
            for position, heading in enumerate(headings)
            if position not in found.values() and simplified(heading) not in ignored
            if (rank := roles_of(heading, own.name)[0].get(role)) is not None
        }
        best = [position for position, rank in ranks.items() if rank == min(ranks.values())]
        is_vital = role in (*FIELD_TABLE, *STAND_INS, *own.data["counts"], "sku", "date", "due")
        if len(best) > 1 and is_vital:
            first, second = (headings[position] for position in best[:2])
            text = f"Both {first!r} and {second!r} may give the {role}. Remove one, or name one."
            raise needs_setting(text, own.name, {"columns": {role: first}})
        if best:
            found[role] = best[0]
    return found
