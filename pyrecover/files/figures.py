"""A parameter's value with its unit, from a cell, a key of a file or a flag."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from pyrecover.errors import InputError
from pyrecover.files.headings import Heading, takes_percent
from pyrecover.files.inputs import flag_of
from pyrecover.files.numerals import Mark, Notation, Numeral, currency_in, parse_numeral, witnesses
from pyrecover.files.sheets.grid import UNCALCULATED, Formatted
from pyrecover.files.stated_units import StatedUnit, parse_unit
from pyrecover.model.params import FIELD_TABLE
from pyrecover.model.units import has_time

_NUMBER_THEN_UNIT = re.compile(r"(\D*\d[\d\s.,'’]*(?:[eE][-+]?\d+)?[-–)]?)(.+)", re.DOTALL)
_DASH_FOR_NOTHING = re.compile(
    r"[^\w\s]?\s*[-–—]{1,2}\s*[^\w\s]?|[A-Z]{3}\s*[-–—]|[-–—]\s*[A-Z]{3}"
)
_LONGEST_SHOWN = 60
_NO_UNIT = StatedUnit()

RECALCULATE = (
    "Open the workbook, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and "
    "save it."
)


class Figure(NamedTuple):
    value: float
    #: Where it stands, as in "column C (Demand)" or "--price".
    place: str
    #: None for a bare figure, which names no unit of time.
    time_unit: str | None = None
    currency: str | None = None


class FigureReader:
    """Reads the values under one heading, and collects what is doubtful about them.

    Its errors continue a sentence that names the place.
    """

    def __init__(self, heading: Heading, place: str, notation: Notation) -> None:
        self.heading, self.place, self.notation = heading, place, notation
        self._field, self.unit = FIELD_TABLE[heading.field], heading.unit
        self._doubts: dict[str, str] = {}
        #: Whether the figures may be per some unit of time that is not understood.
        self.has_unknown_time = False
        self.in_working_days = self.unit.in_working_days
        self._check_heading()

    @property
    def notices(self) -> list[str]:
        """One for each kind of doubt."""
        return [f"In {self.place}, {doubt}" for doubt in self._doubts.values()]

    def read(self, cell: Any) -> Figure | None:
        """The figure in `cell`. None if it is empty, and the parameter may be left out."""
        if isinstance(cell, str):
            return self._read_text(cell)
        if isinstance(cell, bool) or not isinstance(cell, int | float):
            raise InputError(_not_a_number(cell))
        if isinstance(cell, Formatted):
            return self._read_formatted(cell)
        return self._figure(self._unformatted(cell), _NO_UNIT)

    def _read_text(self, text: str) -> Figure | None:
        if text == UNCALCULATED:
            raise InputError(f"its formula has no result yet. {RECALCULATE}")
        is_dash = bool(_DASH_FOR_NOTHING.fullmatch(text))
        if not self._field.is_required and (is_dash or not text):
            return None
        if not text:
            raise InputError("it is empty. Give a number.")
        if is_dash:  # an accountant's zero
            if not currency_in(text):
                self._doubts.setdefault("dash", f"{text!r} is read as 0.")
            return self._figure(0.0, StatedUnit(currency=currency_in(text)))
        numeral, unit = split_figure(text, self.unit.in_percent)
        if numeral.readings and unit is not _NO_UNIT:
            self._check_own_unit(repr(text[:_LONGEST_SHOWN]), unit)
        value = self.notation.value(numeral)
        if numeral.is_percentage:
            self._doubt_percentage(repr(text), value)
        return self._figure(value, unit._replace(currency=numeral.currency or unit.currency))

    def _read_formatted(self, cell: Formatted) -> Figure:
        unit = parse_unit(cell.unit_text)
        if unit.unknown:
            self._doubts.setdefault("format", _not_understood(unit, "in the cells' format"))
            unit = unit._replace(unknown=())
        self._check_own_unit(f"'{cell:g} {cell.unit_text}'", unit)
        if cell.is_formula and not cell:
            self._doubts.setdefault(
                "formula", f"a formula is worth 0, as it is if never calculated. {RECALCULATE}"
            )
        if cell.is_percentage or unit.in_percent:
            value = float(cell) if cell.is_percentage else cell / 100
            self._doubt_percentage(f"'{100 * value:g}%'", value)
            return self._figure(value, unit)
        return self._figure(self._unformatted(cell), unit)

    def _unformatted(self, number: float) -> float:
        """A workbook's plain number, which is a percentage if the heading says so."""
        if not self.unit.in_percent:
            return number
        if 0 < abs(number) < 1:
            raise InputError(
                f"{number:g} is ambiguous: it may mean {number:g}% or {100 * number:g}%. Format "
                "the cells as percentages."
            )
        self._doubt_percentage(f"'{number:g}%'", number / 100)
        return number / 100

    def _figure(self, value: float, unit: StatedUnit) -> Figure:
        time = unit.time or self.unit.time or self.heading.usual_time
        currency = unit.currency or self.unit.currency
        return Figure(self._field.checked(value), self.place, time, currency)

    def _doubt_percentage(self, shown: str, value: float) -> None:
        if not takes_percent(self._field.name):
            self._doubts.setdefault(
                "percentage", f"{shown} is read as {value:g}, not as a share of another figure."
            )

    def _check_heading(self) -> None:
        unit, named = self.unit, f"{self.heading.text} {self.heading.unit_of_row}".strip()
        if unit.is_scaled:
            raise InputError(
                f"{named!r} is in a multiple or a fraction of a unit. Give plain amounts, and "
                "take the scale out of the name."
            )
        if fault := self._time_fault(unit):
            raise InputError(f"{named!r} {fault}")
        if unit.unknown:
            self._doubts["heading"] = _not_understood(unit, "in the heading")
            is_duration = self._field.unit.time > 0
            may_be_time = has_time(self._field.name) and (unit.is_per_unknown or is_duration)
            self.has_unknown_time = may_be_time and not unit.times

    def _check_own_unit(self, shown: str, unit: StatedUnit) -> None:
        if unit.unknown or unit.is_scaled:
            raise InputError(
                f"{shown} is not a number with a unit that is understood. Write it as in 12, "
                '"12 per week", "10% per year" or "3 days".'
            )
        fault = self._time_fault(unit)
        if not fault and unit.times and self._field.unit.time < 0 and not unit.is_per_time:
            fault = f'is a length of time. Give {self._field.name} as in "12 per {unit.time}".'
        if fault:
            raise InputError(f"{shown} {fault}")
        self.in_working_days |= unit.in_working_days

    def _time_fault(self, unit: StatedUnit) -> str | None:
        name = self._field.name
        if len(unit.times) > 1:
            return f"names both {' and '.join(unit.times)}. Give one unit of time."
        if unit.times and self._field.kind == "discount_factor":
            return "has a unit of time, but a discount factor is per event. Give interest_rate."
        if unit.times and not has_time(name):
            return f"has a unit of time, but {name} has none. {self._field.help}"
        if unit.is_per_time and self._field.unit.time > 0:
            return f'is a rate. Give {name} as a length of time, as in "3 weeks".'
        return None


def split_figure(text: str, in_percent: bool = False) -> tuple[Numeral, StatedUnit]:
    """The number in `text`, and the unit that follows it."""
    whole = parse_numeral(text, in_percent=in_percent)
    parts = None if whole.readings else _NUMBER_THEN_UNIT.fullmatch(text)
    if not parts or (re.match(r"\W*\d", parts[2]) and not parts[2].lstrip().startswith("/")):
        return whole, _NO_UNIT
    unit = parse_unit(parts[2])
    numeral = parse_numeral(parts[1].strip(), in_percent=in_percent or unit.in_percent)
    is_worded = re.search(r"[^\W\d_]", parts[2]) and numeral.readings
    return (numeral, unit) if is_worded else (whole, _NO_UNIT)


def marks_shown_by(cells: Iterable[Any]) -> dict[Mark, str]:
    """For each decimal mark in use, the first of `cells` that can only be read with it."""
    texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
    return witnesses(split_figure(text)[0] for text in texts)


def read_figures(
    given: Mapping[str, tuple[Heading, Any]], decimal: Mark | None = None
) -> tuple[dict[str, Figure], list[FigureReader]]:
    """The figures of a parameter file or of the flags, each given under its place."""
    notation = Notation(marks_shown_by(x for _, x in given.values()), decimal, point_is_usual=True)
    figures, readers = {}, []
    for place, (heading, value) in given.items():
        readers.append(reader := FigureReader(heading, place, notation))
        # A number in TOML or JSON has no format, so under "(%)" it is a percentage like any text.
        is_percentage = heading.unit.in_percent and type(value) in (int, float)
        if is_percentage:
            reader.notation = Notation({}, "point")
        try:
            if isinstance(value, str) and not value.strip():
                raise InputError("'' is not a number. Give one.")
            figure = reader.read(
                str(value).strip() if is_percentage or type(value) is str else value
            )
        except InputError as error:
            is_named = str(error).startswith(f"{place} is ")
            raise InputError(str(error) if is_named else f"{place}: {error}") from None
        if figure:
            figures[heading.field] = figure
    return figures, readers


def read_flags(shared: Mapping[str, float | str]) -> tuple[dict[str, Figure], list[FigureReader]]:
    """The figures that flags give, by field."""
    return read_figures({flag_of(f): (Heading(flag_of(f), f), x) for f, x in shared.items()})


def _not_a_number(cell: Any) -> str:
    if isinstance(cell, bool):
        return f"{cell} is a truth value, not a number. Type it again."
    if isinstance(cell, list | dict):
        return f"{str(cell)[:_LONGEST_SHOWN]} is not a number. Give one."
    return f"{cell} is a date or a time. Format the cell as a number and type it again."


def _not_understood(unit: StatedUnit, where: str) -> str:
    return (
        f"{' '.join(unit.unknown)!r} {where} is not understood as a unit, so nothing is converted "
        "for it. If it is no unit, take it out."
    )
