"""A column of observed times."""

import datetime
import math
import re
from collections.abc import Sequence
from typing import Any

from pyrecover.errors import InputError
from pyrecover.files.figures import marks_shown_by, split_figure
from pyrecover.files.numerals import Notation
from pyrecover.files.sheets.grid import Formatted
from pyrecover.files.sheets.source import is_delimited, read_grid
from pyrecover.files.stated_units import parse_unit
from pyrecover.files.text import PathLike, decode, read_bytes, without_code_fence
from pyrecover.model.units import Calendar

# What a spreadsheet puts around a lone cell: quotes, and the separators of empty columns.
_PADDING = " \t\xa0;,|\"'"
# Above the first number, such a line is a spoilt time and no heading.
_SPOILT = re.compile(
    r"[^\w\s]*\s*\d.*|\S+ ?\d+[.,]\d+|[-+]?inf(inity)?|nan|n/?a|null|#\S+|\?+|"
    r"(about|approx\w*|around|roughly|ca?|circa|etwa|env\w*|over|under|min|max)\b\.? ?\d.*",
    re.IGNORECASE,
)
_ONE_NUMBER = re.compile(r"\D*(?!(?:19|20)\d\d\b)\d[\d.,]*\D*")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_REMEDY = "Give one column, with one time a line."


def read_observations(path: PathLike) -> list[float]:
    """The times in a text file or a sheet that has one a line, below any headings.

    `# ` starts a remark. Times that name their units are brought to one.
    """
    data = read_bytes(path)
    cells = _lines(decode(data, path).text) if is_delimited(data) else _column(path)
    headings: list[str] = []
    for number, cell in list(cells.items()):
        if _is_meant_as_time(cell, has_heading=bool(headings)):
            break
        headings.append(cells.pop(number))
    heading = headings[-1] if headings else ""
    if not cells:
        raise InputError(f"{path} has no line with a number alone. {_REMEDY}")
    if re.search(r",\S", heading) and any("," in str(cell) for cell in cells.values()):
        raise InputError(f"{path} has several columns: {heading[:60]}. {_REMEDY}")

    notation = Notation(marks_shown_by(cells.values()), point_is_usual=True)
    times = {}
    for number, cell in cells.items():
        try:
            times[number] = _time(cell, notation)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    return _in_one_unit(times, parse_unit(heading).time, path)


def _lines(text: str) -> dict[int, Any]:
    cells = {}
    for number, line in enumerate(without_code_fence(text).split("\n"), 1):
        cell = re.sub(r"(^|\s)#(\s.*|$)", "", line).rstrip(_PADDING)
        # A comma before a digit may be a decimal mark, so it stays.
        cell = re.sub(r"^(?:[\s;|\"']|,(?!\d))+", "", cell)
        if cell.strip("-=_"):  # and no rule under the heading
            cells[number] = cell
    return cells


def _column(path: PathLike) -> dict[int, Any]:
    def fit(cells: Sequence[Any]) -> int:
        return int(any(cell != "" and _is_meant_as_time(cell, False) for cell in cells))

    cells = {}
    for row in read_grid(path, fit).rows:
        filled = [cell for cell in row.cells if cell != ""]
        if len(filled) > 1 and fit(filled):
            raise InputError(f"{path} has several columns in row {row.number}. {_REMEDY}")
        cells[row.number] = filled[0]
    return cells


def _is_meant_as_time(cell: Any, has_heading: bool) -> bool:
    """A first line such as "Line 2" is a title. Below a heading, "took 12" is a spoilt time."""
    if not isinstance(cell, str) or split_figure(cell)[0].readings or _SPOILT.fullmatch(cell):
        return True
    return has_heading and bool(_ONE_NUMBER.fullmatch(cell))


def _time(cell: Any, notation: Notation) -> tuple[float, str | None]:
    """The length of time in `cell`, and its unit if it names one."""
    if isinstance(cell, datetime.time):
        cell = cell.isoformat()
    if isinstance(cell, datetime.timedelta):
        time, unit_text = cell.total_seconds(), "second"
    elif isinstance(cell, Formatted) and not cell.is_percentage:
        time, unit_text = float(cell), cell.unit_text
    elif type(cell) in (int, float):
        time, unit_text = float(cell), ""
    elif not isinstance(cell, str):
        raise InputError(f"{cell} is not a length of time. {_REMEDY}")
    elif clock := _CLOCK.fullmatch(cell):
        hours, minutes, seconds = map(float, clock.groups())
        time, unit_text = 60 * (60 * hours + minutes) + seconds, "second"
    else:
        numeral, unit = split_figure(cell)
        if not numeral.readings or unit.unknown or unit.is_scaled or unit.is_per_time:
            raise InputError(f"{cell[:60]!r} is not a number. {_REMEDY}")
        time = math.nan if numeral.is_percentage else notation.value(numeral)
        unit_text = unit.time or ""
    if not 0 <= time < math.inf:
        raise InputError(f"{str(cell)!r} is not a length of time. Give zero or more.")
    return time, parse_unit(unit_text).time


def _in_one_unit(
    times: dict[int, tuple[float, str | None]], of_heading: str | None, path: PathLike
) -> list[float]:
    common = of_heading or next((unit for _, unit in times.values() if unit), None)
    bare = [number for number, (_, unit) in times.items() if not unit]
    if common and bare and not of_heading:
        raise InputError(
            f"{path}, line {bare[0]}: it has no unit, and other lines have. Name the unit of the "
            "bare times in a heading, such as minutes."
        )
    days = Calendar().days
    return [
        time * (days(unit) / days(common)) if unit and common else time
        for time, unit in times.values()
    ]
