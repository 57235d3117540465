"""Saying which column, flag or log gave which parameter."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping

from pyrecover.files.headings import simplified
from pyrecover.files.inputs import flag_of
from pyrecover.model.params import FIELDS

_LINE_WIDTH = 100
_IN_A_TABLE = re.compile(r"(column|row) (\w+) \(([^()]*)\)")


def provenance(origins: Iterable[Mapping[str, str]], time_unit: str | None) -> list[str]:
    """Lines for a person to check, from the origins of each product's parameters.

    The columns that bear their parameter's name share one line.
    """
    of_field: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for mapping in {id(mapping): mapping for mapping in origins}.values():  # most rows share one
        for field, origin in mapping.items():
            of_field[field][origin] = None

    by_name, by_origin = defaultdict(list), defaultdict(list)
    for field in (field for field in FIELDS if field in of_field):
        origin = "; or ".join(of_field[field])
        place = _IN_A_TABLE.fullmatch(origin)
        if place and simplified(place[3]) == simplified(field):
            by_name[place[1]].append(f"{place[2]}\N{NO-BREAK SPACE}{field}")
        else:
            by_origin["flags" if origin == flag_of(field) else origin].append(field)
    lines = [f"{kind}s: {', '.join(names)}" for kind, names in by_name.items()]
    lines += [f"{', '.join(fields)}: from {origin}" for origin, fields in by_origin.items()]
    if time_unit:
        lines.append(f"unit of time: {time_unit}")
    wrap = textwrap.TextWrapper(_LINE_WIDTH, subsequent_indent="  ", break_on_hyphens=False).wrap
    return [part.replace("\N{NO-BREAK SPACE}", " ") for line in lines for part in wrap(line)]
