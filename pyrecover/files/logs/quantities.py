"""The numbers in a log, and the unit that they count."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

from pyrecover.errors import InputError
from pyrecover.files.logs.table import DistinctCells, LogTable
from pyrecover.files.numerals import Mark, Notation, Numeral, parse_numeral, witnesses
from pyrecover.model.problem import Floats

_PIECES = r"pcs?|pce|pieces?|units?|unit\(s\)|ea|each|items?|st|stk|stück|nos|qty|x|#"
_COUNTED = re.compile(rf"(?i)(?<=[\d\s])\s*(?:{_PIECES})\.?$")
_MULTIPLES = re.compile(
    r"(?i)(?<![\d.,/-])(1|')?[,. ]?000s?(?![\d.,/-])|^100\b|"
    r"\b(k|tsd|thousands?|hundreds?|millions?|mio|dozens?|doz)\b"
)


def read_quantities(table: LogTable, role: str, stated: Mark | None) -> Floats:
    """For each line, the number in the column of `role`. NaN if it is empty or unreadable."""
    cells = table.cells[role]
    numerals = _numerals(cells)
    is_open = any(len(set(numeral.readings.values())) > 1 for numeral in numerals.values())
    shown = (
        witnesses(numerals.values())
        or witnesses(_numerals(table.cells.get("price") if is_open else None).values())
        or _whole_witnesses(cells, numerals.values())
    )
    notation = Notation(shown, stated, point_is_usual=table.delimiter == ",")

    def read(cell: Any) -> float:
        if not isinstance(cell, str):
            return _typed(cell)
        numeral = numerals[cell]
        is_count = numeral.readings and not numeral.currency and not numeral.is_percentage
        if not is_count or (stated and stated not in numeral.readings):
            return math.nan
        try:
            return notation.value(numeral)
        except InputError:
            small, large = sorted(numeral.readings.values(), key=abs)
            raise InputError(
                f"In {table.found[role]}, {cell!r} may mean {small:g} or {large:g}. "
                'Give decimal="point" or decimal="comma".'
            ) from None

    return cells.each(read, float)


def read_numbers(cells: DistinctCells) -> Floats:
    """For numbers of which the sign matters most, as that is the same under either decimal mark."""

    def read(cell: Any) -> float:
        if not isinstance(cell, str):
            return _typed(cell)
        try:
            return float(cell)
        except ValueError:
            return next(iter(parse_numeral(cell).readings.values()), math.nan)

    return cells.each(read, float)


def _typed(cell: Any) -> float:
    is_number = isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
    return float(cell) if is_number else math.nan


def _numerals(cells: DistinctCells | None) -> dict[str, Numeral]:
    texts = [cell for cell in cells.listed if isinstance(cell, str)] if cells else []
    return {text: parse_numeral(_COUNTED.sub("", text).strip()) for text in texts}


def _whole_witnesses(cells: DistinctCells, numerals: Iterable[Numeral]) -> dict[Mark, str]:
    """Units are whole, so among plain counts such as 12, the text 1,250 is not 1.25."""
    if not any(str(cell).lstrip("-").isdecimal() for cell in cells.listed):
        return {}
    whole = (
        n._replace(readings={mark: x for mark, x in n.readings.items() if x.is_integer()})
        for n in numerals
    )
    return witnesses(whole)


def is_single(unit: Any) -> bool:
    """Whether `unit` means one piece."""
    return not unit or bool(re.fullmatch(rf"(?i)[(\[]?(in )?({_PIECES})\.?[)\]]?", str(unit)))


def refuse_multiples(unit: str, remedy: str = "Export them in single units.") -> None:
    if _MULTIPLES.search(unit):
        raise InputError(f"Quantities are in {unit!r}. {remedy}")


def unit_doubt(unit: str) -> str | None:
    """What to say of a unit that a heading or a row of units gives for the quantities."""
    refuse_multiples(unit)
    if is_single(unit):
        return None
    return f"Quantities are in {unit!r}, and each is taken as one unit of the product."
