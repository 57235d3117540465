"""A column of observed times, one a line, below any headings."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pyrecover.errors import InputError
from pyrecover.files.readers.figures import Unit, parse_numeral, parse_unit, shown_mark
from pyrecover.files.readers.layout import text_of
from pyrecover.files.readers.sheets import read_sheets
from pyrecover.model.problem import Floats
from pyrecover.model.units import Calendar

_CLOCK = re.compile(r"(\d+ days?,? )?\d+:\d\d:\d\d(\.\d+)?")


def read_times(source: Any) -> tuple[Floats, str | None]:
    """The times, and their unit if the heading or the cells name one."""
    sheet = read_sheets(source, None, delimiters=";\t|")[0]
    lines = {}
    for number, row in enumerate(sheet.cells, 1):
        cells = [
            text for cell in row if (text := re.sub(r"#(\s.*|$)", "", text_of(cell)).strip(" ,"))
        ]
        if cells:
            line = " | ".join(cells)
            lines[number] = (
                f"{pd.Timedelta(line).total_seconds():f} seconds"
                if _CLOCK.fullmatch(line)
                else line
            )
    numerals = {number: parse_numeral(line) for number, line in lines.items()}
    first = next((number for number, numeral in numerals.items() if numeral.readings), None)
    if first is None:
        raise InputError(f"{sheet.file} has no line with a number alone. Give one time a line.")
    # Above the first number, a line with a digit may be a spoilt time and no heading.
    above = [number for number in lines if number < first]
    headings = [
        number for number in above if number == above[0] or not re.search(r"\d", lines[number])
    ]
    heading = parse_unit(lines[headings[-1]]).time if headings else None
    unit = heading or next((x.unit.time for x in numerals.values() if x.unit.time), None)
    mark, days, times = shown_mark(numerals.values()), Calendar().days, []
    for number in (number for number in lines if number not in headings):
        numeral = numerals[number]
        time, own = (
            numeral.value(mark or (None if "," in lines[number] else "point")),
            numeral.unit.time or heading,
        )
        if (
            time is None
            or time < 0
            or numeral.unit._replace(time=None, others=()) != Unit()
            or (unit and not own)
        ):
            raise InputError(
                f"{sheet.file}, line {number}: {lines[number][:60]!r} is not plainly a length of time. Give one a line, all with a unit or none."
            )
        times.append(time * days(own) / days(unit) if own and unit else time)
    return np.array(times), unit
