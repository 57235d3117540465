"""A column of observed times, one a line, below any headings."""

import re
from typing import Any

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.readers.figures import parse_numeral, parse_unit, shown_mark
from pyrecover.files.readers.sheets import read_sheets
from pyrecover.files.readers.table import text_of
from pyrecover.model.problem import Floats
from pyrecover.model.units import Calendar

# Above the first number, such a line is a spoilt time and no heading.
_SPOILT = re.compile(r"(?i)\W*\d.*|\?+|#\S+|nan|n/a|(about|approx|around|ca|over|under)\W* \d.*")


def read_times(source: Any) -> tuple[Floats, str | None]:
    """The times, and their unit if the heading or the cells name one. "# " starts a remark."""
    sheet, heading = read_sheets(source, "times")[0], None
    lines: dict[int, str] = {}
    for number, row in enumerate(sheet.cells, 1):
        line = re.sub(r"#(\s.*|$)", "", " | ".join(filter(None, map(text_of, row)))).strip(" ,")
        if re.fullmatch(r"\d+:\d\d:\d\d(\.\d+)?", line):
            line = f"{np.array(line.split(':'), float) @ (3600, 60, 1):f} seconds"
        if line and (lines or _SPOILT.fullmatch(line)):
            lines[number] = line
        elif re.search(r"\w,\w", line):
            raise InputError(f"{sheet.file} has several columns. Give one time a line.")
        else:
            heading = parse_unit(line).time or heading
    if not lines:
        raise InputError(f"{sheet.file} has no line with a number alone. Give one time a line.")
    numerals = [parse_numeral(line) for line in lines.values()]
    unit = heading or next((numeral.unit.time for numeral in numerals if numeral.unit.time), None)
    mark, days, times = shown_mark(numerals), Calendar().days, []
    for (number, line), numeral in zip(lines.items(), numerals, strict=True):
        time, own = numeral.value(mark or (None if "," in line else "point")), numeral.unit
        is_unfit = own._replace(time=None).says_something or (unit and not (own.time or heading))
        if time is None or time < 0 or is_unfit:
            text = f"{sheet.file}, line {number}: {line[:60]!r} is not plainly a length of time."
            raise InputError(f"{text} Give one a line, and all or none of them with a unit.")
        times.append(time * days(own.time) / days(unit) if own.time and unit else time)
    return np.array(times), unit
