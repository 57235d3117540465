"""A column of observed times."""

import math
import re

from pyrecover.errors import InputError
from pyrecover.files.numerals import Notation, Numeral, parse_numeral, witnesses
from pyrecover.files.text import PathLike, read_text, without_code_fence

# What a spreadsheet puts around a lone cell: quotes, and the separators of empty columns.
_PADDING = " \t\xa0;,|\"'"
# Above the first number, such a line is a spoilt time and no heading.
_SPOILT = re.compile(
    r"[-+.]?\d.*|\S+ ?\d+[.,]\d+|[-+]?inf(inity)?|nan|n/?a|null|#\S+", re.IGNORECASE
)
_REMEDY = "Give one column, with one time a line."


def read_observations(path: PathLike) -> list[float]:
    """The times in a text file that has one a line, below any headings. `# ` starts a remark."""
    lines = enumerate(without_code_fence(read_text(path)).split("\n"), 1)
    heading = ""
    numerals: dict[int, Numeral] = {}
    for number, line in lines:
        cell = re.sub(r"(^|\s)#(\s.*|$)", "", line).rstrip(_PADDING)
        # A comma before a digit may be a decimal mark, so it stays.
        cell = re.sub(r"^(?:[\s;|\"']|,(?!\d))+", "", cell)
        if not cell:
            continue
        numeral = parse_numeral(cell)
        if numerals or numeral.readings or _SPOILT.fullmatch(cell):
            numerals[number] = numeral
        else:
            heading = cell
    if not numerals:
        raise InputError(f"{path} has no line with a number alone. {_REMEDY}")
    if re.search(r",\S", heading) and any("," in numeral.text for numeral in numerals.values()):
        raise InputError(f"{path} has several columns: {heading[:60]}. {_REMEDY}")

    notation = Notation(witnesses(numerals.values()), point_is_usual=True)
    times = []
    for number, numeral in numerals.items():
        try:
            times.append(_time(numeral, notation))
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    return times


def _time(numeral: Numeral, notation: Notation) -> float:
    if not numeral.readings:
        raise InputError(f"{numeral.text[:60]!r} is not a number. {_REMEDY}")
    time = notation.value(numeral)
    if not 0 <= time < math.inf or numeral.is_percentage:
        raise InputError(f"{numeral.text!r} is not a length of time. Give zero or more.")
    return time
