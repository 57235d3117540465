"""Numbers and units as people write them: "1.234,50 €", "10% p.a.", "Demand (pcs/week)".

A number is parsed strictly in both conventions, with a decimal point and with a decimal comma.
Where both succeed and differ, as for 1,234, the numbers around it must show which is meant.
"""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from babel.numbers import NumberFormatError, parse_decimal

from pyrecover.errors import InputError
from pyrecover.files.readers.vocabulary import COMMON, listed
from pyrecover.model.params import FIELD_TABLE
from pyrecover.model.units import UNIT_OF_WORD, WORKING_DAY, Calendar, time_unit

_WORDS = {name: frozenset(listed(text)) for name, text in COMMON["units"].items()}
_CURRENCIES = {word: sign for sign, text in COMMON["currencies"].items() for word in listed(text)}
_LOCALES = {"point": "en", "comma": "de"}
_TOKEN = re.compile(r"[^\W\d_]+\d*|\d+|[/%‰$€£¥₹₩₽₺]")
_NUMERAL = re.compile(
    r"(?P<before>[^\d]*?)(?P<digits>[.,]?\d(?:[\d.,]|[ '’](?=\d{3}(?!\d)))*(?:[eE][-+]?\d+)?)"
    r"(?P<whole>(?<=[.,])-+)?(?P<after>.*)"
)
# Such a number reads the same in both conventions, or can only have a decimal point.
_PLAIN = re.compile(r"-?(\d+|\d*\.(\d{1,2}|\d{4,})|0\.\d{3})([eE][-+]?\d+)?", re.ASCII)


class Unit(NamedTuple):
    """What a text says of a figure's unit."""

    time: str | None = None
    #: Whether the time comes after "per", as it does in a rate and not in a duration.
    is_per_time: bool = False
    currency: str | None = None
    is_percent: bool = False
    #: The single units in one of those that are counted, such as 12 for dozens.
    size: float = 1
    #: Words that would change the figure in a way that is not known, such as "thousands".
    unusable: tuple[str, ...] = ()
    #: The words that are no part of a unit.
    others: tuple[str, ...] = ()

    @property
    def says_something(self) -> bool:
        return self._replace(others=()) != Unit()

    def within(self, heading: "Unit") -> "Unit":
        """The unit of a cell, completed by that of its heading."""
        stated = {name: value for name, value in self._asdict().items() if value}
        return heading._replace(others=())._replace(
            **stated | {"size": max(self.size, heading.size)}
        )


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit:
    """The unit that `text` names. Each word is either understood, or listed."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text)).casefold()
    text = re.sub(r"\bp ?[./] ?([amw])\b|(?<=/)(a)\b|\bper (a)$", r" p\1\2\3 ", text)
    text = text.replace("per cent", "%").replace("workday", "work day")
    words = _TOKEN.findall(text)
    unit, after_per, prefix = Unit(), False, ""
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if word in _WORDS["per"]:
            after_per = True
        elif word in _WORDS["working"] and UNIT_OF_WORD.get(following) == "day":
            prefix = WORKING_DAY
        elif after_per and word.isdecimal() and int(word) and following in UNIT_OF_WORD:
            prefix = time_unit(f"{word} {following}")
        elif word in UNIT_OF_WORD or word in COMMON["adverbs"]:
            time = prefix or UNIT_OF_WORD.get(word) or COMMON["adverbs"][word]
            clash = (word,) if unit.time not in (None, time) else ()
            is_per = after_per or word in COMMON["adverbs"]
            unit = unit._replace(time=time, is_per_time=is_per, unusable=unit.unusable + clash)
            after_per, prefix = False, ""
        else:
            unit, after_per = _with_word(unit, word, after_per), False
    return unit


def _with_word(unit: Unit, word: str, after_per: bool) -> Unit:
    if word in _WORDS["percent"]:
        return unit._replace(is_percent=True)
    if word in _CURRENCIES or unicodedata.category(word[0]) == "Sc":
        return unit._replace(currency=_CURRENCIES.get(word, word))
    if word in COMMON["sizes"] and not after_per:
        return unit._replace(size=COMMON["sizes"][word])
    is_scale = word in _WORDS["scale"] or re.fullmatch(r"1?0{2,}", word)
    if (
        is_scale
        or word in _WORDS["pack"] | _WORDS["measure"]
        or (after_per and not is_filler(word))
    ):
        return unit._replace(unusable=(*unit.unusable, word))
    return unit if after_per else unit._replace(others=(*unit.others, word))


def is_filler(word: str) -> bool:
    """Whether a word beside a figure, such as "pcs" or "net", leaves it as it is."""
    return word in _WORDS["piece"] or word in _WORDS["filler"]


class Formatted(NamedTuple):
    """A number in a workbook, with the text that its format shows beside it."""

    value: float
    unit: str

    def __str__(self) -> str:
        return f"{self.value:.15g} {self.unit}".replace(" %", "%")


class Numeral(NamedTuple):
    """A number as it is written."""

    #: Its value under each decimal mark that can read it. Empty if it is no number.
    readings: dict[str, float]
    unit: Unit = Unit()

    def value(self, mark: str | None) -> float | None:
        """The value, or None if it is no number, or is ambiguous and `mark` is None."""
        values = set(self.readings.values())
        return values.pop() if len(values) == 1 else self.readings.get(mark or "")


def parse_numeral(cell: Any) -> Numeral:
    """The number in a cell or in a flag, with the unit beside it."""
    if isinstance(cell, Formatted):
        return Numeral(dict.fromkeys(_LOCALES, cell.value), parse_unit(cell.unit))
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Numeral(dict.fromkeys(_LOCALES, float(cell)) if math.isfinite(cell) else {})
    text = unicodedata.normalize("NFKC", str(cell)).strip()
    if _PLAIN.fullmatch(text) and math.isfinite(float(text)):
        return Numeral(dict.fromkeys(["point"] if "." in text else _LOCALES, float(text)))
    text = re.sub("[−–—]", "-", text).lstrip("'")
    text = re.sub(r"^([$€£]) *-$|^- *([$€£])$", r"\1\2 0", text)  # the accountant's zero
    if not (parts := _NUMERAL.fullmatch(text)):
        return Numeral({})
    before, after = parts["before"], parts["after"]
    unit = parse_unit(f"{before} {after}")
    if any(not is_filler(word) or word.isdecimal() for word in unit.others) or set("<>~?#=") & set(
        text
    ):
        return Numeral({})
    is_negative = "-" in before or after.lstrip().startswith("-") or "(" in before
    digits, readings = parts["digits"].rstrip(".,"), {}
    for mark, locale in _LOCALES.items():
        grouped = re.sub("[ '’]", "," if mark == "point" else ".", digits)
        with contextlib.suppress(NumberFormatError):
            number = float(parse_decimal(grouped, locale, strict=True))
            readings[mark] = -number if is_negative else number
    if re.search("[ '’]", digits) and len(readings) > 1:  # a space is never a decimal mark
        readings = dict.fromkeys(_LOCALES, max(readings.values(), key=abs))
    return Numeral({mark: x for mark, x in readings.items() if math.isfinite(x)}, unit)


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
            text = (
                f"{field} is stated by the {self.time_unit}, but the product has no unit of time."
            )
            raise InputError(text, option=("time_unit", None))
        return calendar.convert(field, self.value, self.time_unit, time_unit)


#: Figures that a planner may give in place of parameters, each with the parameter of its unit.
STAND_INS = {"unit_cost": "manufacturing_cost", "holding_rate": "interest_rate"}
# Written as a percentage, these are shares of another figure.
_SHARES = ("serviceable_holding_cost", "return_rate")


def as_figure(field: str, value: float, unit: Unit, origin: str = "") -> Figure:
    """A figure of `field`. Raises `InputError`, with a clause, if the unit does not suit it."""
    declared = FIELD_TABLE[STAND_INS.get(field, field)]
    is_yearly = declared.kind == "interest_rate" or field == "serviceable_holding_cost"
    if unit.unusable:
        raise InputError(f"has the unit {unit.unusable[0]!r}. Give it for single units, unscaled")
    if unit.time and not declared.unit.time:
        raise InputError(f"has a unit of time, but {field} has none")
    if unit.is_per_time and declared.unit.time > 0:
        raise InputError(f"is a rate, but {field} is a length of time")
    if unit.currency and not declared.unit.money:
        raise InputError(f"is money, but {field} is not")
    if unit.is_percent and (declared.unit.items or declared.unit.money) and field not in _SHARES:
        raise InputError(f"is a percentage, but {field} is not. Give the figure itself")
    time = unit.time
    if field == "holding_rate" or (unit.is_percent and is_yearly):
        time = time or "year"
    value *= unit.size**declared.unit.items / (100 if unit.is_percent else 1)
    return Figure(value, time, unit.currency, unit.is_percent, origin)


def read_figure(field: str, cell: Any, origin: str = "", heading: Unit | None = None) -> Figure:
    """The figure in a flag or a parameter file, such as "12 per week"."""
    try:
        value, unit = _typed(cell)
        return as_figure(field, value, unit.within(heading or Unit()), origin)
    except InputError as error:
        raise InputError(f"{field}: {cell!r} {error}.") from None


def read_number(text: str) -> float:
    """A number without a unit, such as "98%" or "1,234.5"."""
    try:
        value, unit = _typed(text)
    except InputError as error:
        raise InputError(f"{text!r} {error}.") from None
    if unit._replace(is_percent=False) != Unit():
        raise InputError(f"{text!r} is not a plain number.")
    return value / 100 if unit.is_percent else value


def _typed(cell: Any) -> tuple[float, Unit]:
    """Where a number stands alone, a point is a decimal point, and 1,234 is ambiguous."""
    numeral = parse_numeral(cell)
    value = numeral.value(None if "," in str(cell) else "point")
    if value is None:
        raise InputError(why_unreadable(numeral))
    return value, numeral.unit


def why_unreadable(numeral: Numeral) -> str:
    if not numeral.readings:
        return "is not a number, with a unit that is understood"
    return "is ambiguous: it may mean {:g} or {:g}".format(*sorted(numeral.readings.values()))
