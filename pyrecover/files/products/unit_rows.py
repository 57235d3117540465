"""A row of units, just above the header or just below it."""

import re

from pyrecover.errors import InputError
from pyrecover.files.figures import split_figure
from pyrecover.files.headings import Heading, parse_heading
from pyrecover.files.sheets.grid import Row
from pyrecover.files.stated_units import parse_unit
from pyrecover.model.units import has_time

# These say that there is no unit. "n/a" is not "n per annum".
_NO_UNIT = {"", "n/a", "#n/a", "n.a.", "na", "none"}
_THOUSANDS = re.compile(r"\D*1[,.' ]?000\D+")


def is_unit_row(row: Row, headings: dict[int, Heading], *, is_above: bool) -> bool:
    """Whether `row` holds no figure, and states a unit for some parameter.

    Above the header a title may stand too, as in "Weekly plan". So there a unit must be nothing
    but a unit, say "per", or be set in brackets.
    """
    cells = [cell for index in headings for cell in row.cells[index : index + 1] if cell != ""]
    words = [cell for cell in cells if isinstance(cell, str) and not _is_figure(cell)]
    # Among units, "1000 pcs" is one too.
    if not all(cell in words or _THOUSANDS.fullmatch(str(cell)) for cell in cells):
        return False
    return any(_states_a_unit(cell, is_above) for cell in words)


def _is_figure(text: str) -> bool:
    is_unit = re.fullmatch(r"1/[^\W\d]+|\D*000\D*", text)  # "1/week" or "€000"
    return not is_unit and bool(split_figure(text)[0].readings)


def _states_a_unit(text: str, is_above: bool) -> bool:
    unit = parse_unit(text)
    if text.casefold() in _NO_UNIT:
        return False
    is_marked = any(mark in f" {text.casefold()}" for mark in (" per ", "(", "[", "/", " in "))
    if is_above:
        return unit.says_something and (is_marked or not unit.unknown)
    return unit.says_something or unit.is_per_unknown or (not unit.unknown and text[0].isalpha())


def with_units_of(row: Row, headings: dict[int, Heading], notices: list[str]) -> dict[int, Heading]:
    """`headings`, each with the unit that `row` gives it."""
    texts = {index: str(row.cells[index]) for index in headings if index < len(row.cells)}
    is_title = len(headings) > 1 and row.cells[0] != "" and set(row.cells[1:]) <= {""}
    changed = dict(headings)
    for index, text in texts.items():
        heading = headings[index]
        if text == heading.text or text.casefold() in _NO_UNIT:
            continue
        named = parse_heading(text)
        text = named.unit_text if named else text
        if is_title or list(texts.values()).count(texts[index]) > 1:
            text = _share_of(text, heading)
        if _disagree(text, heading):
            raise InputError(
                f"{heading.text!r} and {text!r} in row {row.number} give it two different units. "
                "Keep one."
            )
        changed[index] = heading._replace(unit_of_row=f"{heading.unit_of_row} {text}".strip())
    timed = [heading for heading in changed.values() if has_time(heading.field)]
    bare = [heading.text for heading in timed if not heading.unit.times]
    if bare and len({heading.unit.time for heading in timed} - {None}) > 1:
        notices.append(
            f"Row {row.number} gives several units of time, but none for {', '.join(bare)}. "
            "Give each column its own."
        )
    return changed


def _share_of(text: str, heading: Heading) -> str:
    """What applies to `heading`, of a text that several columns share.

    "In € per week", merged across the table, does not put a price per week.
    """
    unit = parse_unit(text)
    if has_time(heading.field) or not unit.times:
        return text
    return f"{unit.currency or ''} {'%' * unit.in_percent} {'000' * unit.is_scaled}"


def _disagree(text: str, heading: Heading) -> bool:
    given, own = parse_unit(text), heading.unit
    pairs = ((given.time, own.time), (given.currency, own.currency))
    return any(first and second and first != second for first, second in pairs)
