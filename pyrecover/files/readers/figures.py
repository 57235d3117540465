"""Numbers and units as people write them: "1.234,50 €", "10% p.a.", "Demand (pcs/week)".

A number is parsed strictly in both conventions, with a decimal point and with a decimal comma.
Where both succeed and differ, as for 1,234, the numbers around it must show which is meant.
"""

import contextlib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from pyrecover.errors import InputError
from pyrecover.files.readers.vocabulary import COMMON, listed
from pyrecover.model.params import FIELD_TABLE
from pyrecover.model.units import UNIT_OF_WORD, WORKING_DAY, Calendar, time_unit

UNIT_WORDS = {name: frozenset(listed(text)) for name, text in COMMON["units"].items()}
#: Figures that a planner may give in place of parameters, each with the parameter of its unit.
STAND_INS = {"unit_cost": "manufacturing_cost", "holding_rate": "interest_rate"}
#: The kind of pack that each spelling names.
PACKS = {word: pack for pack, text in COMMON["packs"].items() for word in listed(text)}

_CURRENCIES = {word: sign for sign, text in COMMON["currencies"].items() for word in listed(text)}
_UNUSABLE = UNIT_WORDS["scale"].union(PACKS, UNIT_WORDS["measure"])
_FILLERS = UNIT_WORDS["piece"] | UNIT_WORDS["filler"]
_LOCALES = {"point": "en", "comma": "de"}
# Such a number can only be read as Python reads it.
_PLAIN = re.compile(r"-?(\d+|\d*\.(\d{1,2}|\d{4,})|0\.\d{3})([eE][-+]?\d\d?)?", re.ASCII)
# What stands before a number, the number, the dash of "6,-", and what stands after it.
_NUMERAL = re.compile(
    r"([^\d<>~?#=]*?)([.,]?\d(?:[\d.,]|[ '’](?=\d{3}\b))*(?:[eE][-+]?\d\d?)?)(?:(?<=[.,])-+)?(.*)"
)


class Unit(NamedTuple):
    """What a text says of a figure's unit."""

    time: str | None = None
    #: Whether the time comes after "per", as it does in a rate and not in a duration.
    is_per_time: bool = False
    currency: str | None = None
    is_percent: bool = False
    #: The single units in one of those that are counted, such as 12 for dozens. 0 if none is named.
    size: float = 0
    #: Words that would change the figure in a way that is not known, such as "thousands".
    unusable: tuple[str, ...] = ()
    #: The words that are no part of a unit.
    others: tuple[str, ...] = ()

    @property
    def says_something(self) -> bool:
        return any(self._replace(others=()))

    @property
    def is_amount(self) -> bool:
        """Whether it names at most a currency."""
        return not self._replace(currency=None).says_something

    @property
    def is_understood(self) -> bool:
        """Whether the other words, such as "pcs" or "net", leave the figure as it is."""
        return _FILLERS.issuperset(self.others)

    def within(self, heading: "Unit") -> "Unit":
        """The unit of a cell, completed by that of its heading."""
        return Unit._make(x or y for x, y in zip(self, heading._replace(others=()), strict=True))


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit:
    """The unit that `text` names. Each word is either understood, or listed."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text)).casefold()
    text = re.sub(r"\bp ?[./] ?([amw])\b|(?<=/)(a)\b", r" p\1\2 ", text)  # as in p.a. and €/a
    text = re.sub(r"(arbeits|werk)tag\w*|jours? ouvr\w+", "working day", text)
    words = re.findall(r"[^\W\d_]+\d*|\d+|[/%‰$€£¥₹]", text.replace("per cent", "%"))
    unit, after_per, time = Unit(), False, ""
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if word in UNIT_WORDS["per"]:
            after_per = True
        elif word in UNIT_WORDS["working"] and UNIT_OF_WORD.get(following) == "day":
            time = WORKING_DAY
        elif after_per and re.fullmatch("[1-9][0-9]?", word) and following in UNIT_OF_WORD:
            time = time_unit(f"{word} {following}")
        else:
            unit, after_per, time = _with_word(unit, word, after_per, time), False, ""
    return unit


def _with_word(unit: Unit, word: str, after_per: bool, time: str) -> Unit:
    time = time or UNIT_OF_WORD.get(word) or COMMON["adverbs"].get(word)
    if time and unit.time in (None, time):
        return unit._replace(time=time, is_per_time=after_per or word in COMMON["adverbs"])
    if word in UNIT_WORDS["percent"]:
        return unit._replace(is_percent=True)
    if word in _CURRENCIES:
        return unit._replace(currency=_CURRENCIES[word])
    if word in COMMON["sizes"] and not after_per:
        return unit._replace(size=COMMON["sizes"][word])
    if time or word in _UNUSABLE or (after_per and word not in _FILLERS):
        return unit._replace(unusable=(*unit.unusable, PACKS.get(word, word)))
    return unit if after_per else unit._replace(others=(*unit.others, word))


def currencies_in(units: Iterable["Unit | Figure"]) -> list[str]:
    """The currencies that differ. A sign such as "$" is none beside one such as "$ (CAD)"."""
    named = {unit.currency for unit in units if unit.currency}
    return sorted(x for x in named if not any(other.startswith(f"{x} ") for other in named))


class Numeral(NamedTuple):
    """A number as it is written."""

    #: Its value under each decimal mark that can read it. Empty if it is no number.
    readings: dict[str, float]
    unit: Unit = Unit()

    def value(self, mark: str | None) -> float | None:
        """The value, or None if it is no number, or is ambiguous and `mark` is None."""
        values = set(self.readings.values())
        return values.pop() if len(values) == 1 else self.readings.get(mark or "")

    @property
    def problem(self) -> str:
        """Why it has no value."""
        if not self.readings:
            return "is not a number, with a unit that is understood"
        return "is ambiguous: it may mean {:g} or {:g}".format(*sorted(self.readings.values()))


def parse_numeral(cell: Any) -> Numeral:
    """The number in a cell or in a flag, with the unit beside it."""
    if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e100:
        return Numeral(dict.fromkeys(_LOCALES, float(cell)))
    if _PLAIN.fullmatch(text := str(cell).strip()):
        return Numeral(dict.fromkeys(["point"] if "." in text else _LOCALES, float(text)))
    text = unicodedata.normalize("NFKC", re.sub("[¹²³⁰-⁹]", "^", text))
    text = re.sub(r"^([$€£]) *-$|^- *([$€£])$", r"\1\2 0", re.sub("[−–—]", "-", text))
    parts = _NUMERAL.fullmatch(text)
    before, digits, after = parts.groups() if parts else ("", "", "")
    unit, readings = parse_unit(f"{before} {after}"), {}
    if not digits or not unit.is_understood or {"^", "+"} & {*after} or "1" in unit.others:
        return Numeral({})
    from babel.numbers import NumberFormatError, parse_decimal

    sign = -1 if "-" in before or "(" in before or after.lstrip().startswith("-") else 1
    for mark, locale in _LOCALES.items():
        with contextlib.suppress(NumberFormatError):
            plain = re.sub("[ '’]", "," if mark == "point" else ".", digits.rstrip(".,"))
            readings[mark] = sign * float(parse_decimal(plain, locale, strict=True))
    return Numeral(readings, unit)


def shown_mark(numerals: Iterable[Numeral]) -> str | None:
    """The decimal mark that some of the numbers show, if none shows the other."""
    marks = {next(iter(numeral.readings)) for numeral in numerals if len(numeral.readings) == 1}
    return marks.pop() if len(marks) == 1 else None


class Figure(NamedTuple):
    """The value of a parameter, in the unit that was stated with it."""

    value: float
    time_unit: str | None = None
    currency: str | None = None
    is_percent: bool = False
    #: Where it was written, as in "column 'Storage'".
    origin: str = ""

    def in_unit(self, field: str, time_unit: str | None, calendar: Calendar) -> float:
        """The value in `time_unit`. A figure that states no unit is taken to be in it."""
        if self.time_unit is None:
            return self.value
        if time_unit is None:
            text = f"{field} has a unit of time, but the product has none. Give {{option}}."
            raise InputError(text, option=("time_unit", None))
        return calendar.convert(STAND_INS.get(field, field), self.value, self.time_unit, time_unit)


def as_figure(field: str, numeral: Numeral, mark: str | None, heading: Unit) -> Figure:
    """A figure of `field`. If there is none, `InputError` has a clause that says why."""
    declared = FIELD_TABLE[STAND_INS.get(field, field)]
    value, unit, powers = numeral.value(mark), numeral.unit.within(heading), declared.unit
    if value is None:
        raise InputError(numeral.problem)
    if unit.unusable:
        raise InputError(f"has the unit {unit.unusable[0]!r}. Give it for single units, unscaled")
    if (unit.time and not powers.time) or (unit.is_per_time and powers.time > 0):
        raise InputError(f"has a unit of time that does not suit {field}")
    if (currency := " and ".join(currencies_in([unit, heading]))) and not powers.money:
        raise InputError(f"is money, but {field} is not")
    is_yearly = declared.kind == "interest_rate" or field == "serviceable_holding_cost"
    may_be_share = is_yearly or (field == "return_rate" and not unit.time)
    if unit.is_percent and (powers.items or powers.money) and not may_be_share:
        raise InputError(f"is a percentage, but {field} is not. Give the figure itself")
    usual_time = "year" if field == "holding_rate" or (unit.is_percent and is_yearly) else None
    value = value * (unit.size or 1) ** powers.items / (100 if unit.is_percent else 1)
    return Figure(value, unit.time or usual_time, currency or None, unit.is_percent)


def read_figure(field: str, typed: Any, heading: Unit | None = None) -> Figure:
    """The figure in a flag or a parameter file, such as "12 per week". 1.234 is a decimal."""
    mark = None if "," in str(typed) else "point"
    try:
        return as_figure(field, parse_numeral(typed), mark, heading or Unit())
    except InputError as error:
        raise InputError(f"{field}: {typed!r} {error}.") from None
