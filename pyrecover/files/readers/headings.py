"""Which column has which role. This is the one matcher of headings, for every kind of table."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from pyrecover.errors import unknown_name
from pyrecover.files.readers.figures import STAND_INS, UNIT_WORDS, Unit, parse_unit
from pyrecover.files.readers.settings import TableSettings, needs_setting
from pyrecover.files.readers.vocabulary import WORDS, mentions, schema, simplified
from pyrecover.model.params import FIELD_TABLE

#: The roles that are parameters, or stand in for one.
PARAMETERS = (*FIELD_TABLE, *STAND_INS)
#: Named in place of a heading, this says that the table has no such column.
NONE = "none"
#: A heading with unknown words in brackets, or with only a keyword, has at least this rank.
DOUBTFUL = 1000

_BRACKETS = re.compile(r"[(\[].*?[)\]]")


@lru_cache(maxsize=4096)
def roles_of(heading: str, kind: str) -> tuple[dict[str, int], Unit]:
    """The roles that a heading may have in a kind of table, with their ranks, and its unit."""
    own = schema(kind)
    heading, counts = re.sub(WORDS["aside"], "", heading), set(own["counts"])
    for name, unit in sorted(_readings(heading), key=lambda x: not x[1].is_understood):
        extra = 0 if unit.is_understood else DOUBTFUL
        ranks = {role: names[name] + extra for role, names in own["roles"].items() if name in names}
        # A name such as "Received" counts units, unless it is a question, which never does.
        fit = ranks.keys() - counts if heading.endswith("?") else ranks.keys() & counts or ranks
        if ranks := {x: rank for x, rank in ranks.items() if x in fit and _suits(x, unit, kind)}:
            return ranks, unit
    unit = parse_unit(heading)._replace(others=())
    unfit = counts if mentions(heading, WORDS["attribute"]) or heading.endswith("?") else ()
    words = {} if mentions(heading, f"{own['harmless']},{WORDS['reversal']}") else own["keywords"]
    roles = [role for role in words if role not in unfit and mentions(heading, words[role])]
    return {role: 2 * DOUBTFUL for role in roles if _suits(role, unit, kind)}, unit


def _readings(heading: str) -> Iterator[tuple[str, Unit]]:
    """The ways to split a heading into a simplified name and a unit, the longest name first."""
    outside, inside = _BRACKETS.sub(" ", heading), " ".join(_BRACKETS.findall(heading))
    for name, beside in ((heading, ""), (outside, inside)):
        if not re.search("[%$€£¥]", name):
            yield simplified(name), parse_unit(beside)
    if (unit := parse_unit(heading)).says_something:
        for text, beside in ((heading, ""), (outside, inside)):
            words = parse_unit(text).others
            for own in (words, [word for word in words if word not in UNIT_WORDS["linking"]]):
                yield simplified(" ".join(own)), unit._replace(others=parse_unit(beside).others)


def _suits(role: str, unit: Unit, kind: str) -> bool:
    """Whether a column with this unit can have the role. "Stock (€)" counts no units."""
    if role not in schema(kind)["counts"]:
        return role in PARAMETERS or not unit.time
    has_wrong_time = unit.time and not (unit.is_per_time and schema(kind)["has_periods"])
    return unit.is_understood and not (unit.currency or unit.is_percent or has_wrong_time)


def position_of(heading: str, headings: Sequence[str]) -> int | None:
    """Where the heading that a user has named stands."""
    alike = (at for at, x in enumerate(headings) if simplified(heading) == (simplified(x) or None))
    return headings.index(heading) if heading in headings else next(alike, None)


def find_roles(headings: Sequence[str], kind: str, settings: TableSettings) -> dict[str, int]:
    """The position of the column that has each role. Those that the user has named come first."""
    for role in dict(settings.columns).keys() - schema(kind)["roles"].keys():
        raise unknown_name("column", role, schema(kind)["roles"])
    named = [(role, position_of(heading, headings)) for role, heading in settings.columns]
    found = {role: position for role, position in reversed(named) if position is not None}
    ignored = [position_of(heading, headings) for heading in settings.ignore]
    for role in schema(kind)["roles"]:
        free = [at for at in range(len(headings)) if at not in (*ignored, *found.values())]
        ranks = {at: roles_of(headings[at], kind)[0].get(role) for at in free}
        rivals = sorted((rank, at) for at, rank in ranks.items() if rank is not None)
        if not rivals or role in found or (role, NONE) in settings.columns:
            continue
        best, *others = (headings[at] for rank, at in rivals if rank == rivals[0][0])
        if others and role in (*PARAMETERS, *schema(kind)["counts"], "sku", "date", "due"):
            text = f"Both {best!r} and {others[0]!r} may give the {role}. Remove one, or name one."
            raise needs_setting(text, kind, columns={role: best})
        found[role] = rivals[0][1]
    return found
