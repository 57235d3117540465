"""Saying which column, flag or log gave which parameter."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping

from pyrecover.files.inputs import Inputs, flag_of
from pyrecover.model.params import FIELDS

_LINE_WIDTH = 100


def provenance(products: Iterable[Inputs], time_unit: str | None) -> list[str]:
    """Lines for a person to check. A column that bears its parameter's name takes few words."""
    origins: defaultdict[str, dict[str, None]] = defaultdict(dict)
    # Rows with the same origins share one mapping.
    distinct: dict[int, Mapping[str, str]] = {id(x.origins): x.origins for x in products}
    for mapping in distinct.values():
        for field, origin in mapping.items():
            origins[field][origin] = None

    by_name, by_origin = [], defaultdict(list)
    for field in (field for field in FIELDS if field in origins):
        origin = "; or ".join(origins[field])
        if origin.startswith("column ") and origin.endswith(f" ({field})") and ";" not in origin:
            by_name.append(f"{origin.split()[1]}\xa0{field}")
        else:
            by_origin["flags" if origin == flag_of(field) else origin].append(field)
    lines = [f"columns: {', '.join(by_name)}"] if by_name else []
    lines += [f"{', '.join(fields)}: from {origin}" for origin, fields in by_origin.items()]
    if time_unit:
        lines.append(f"unit of time: {time_unit}")
    wrapped = (
        textwrap.wrap(line, _LINE_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        for line in lines
    )
    return [part.replace("\xa0", " ") for parts in wrapped for part in parts]
