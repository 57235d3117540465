"""Parameter names as people type them: `Demand Rate`, `λ₁`, `Unit price (€)`, `Weekly demand`."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from pyrecover.errors import InputError, unknown_name
from pyrecover.files.numerals import CURRENCY
from pyrecover.files.stated_units import ADVERBS, StatedUnit, parse_unit
from pyrecover.files.synonyms import LOOSE_SYNONYMS, SYNONYMS
from pyrecover.model.params import FIELD_TABLE, FIELDS, GREEK, SYMBOLS
from pyrecover.model.units import TIME_UNITS, has_time

#: How a heading came to stand for its parameter. "mapped" is by the user's own word.
Match: TypeAlias = Literal["mapped", "name", "symbol", "synonym"]

_GREEK = str.maketrans(GREEK)
_UNIT_START = re.compile(rf"[(\[/%（［／％]|[ _,](?i:per|in)[ _]|{CURRENCY.pattern}")
_TIME_WORDS = "|".join([*ADVERBS, *(f"{unit}s?" for unit in TIME_UNITS), r"p\.? ?a\.?"])
_TIME_FIRST = re.compile(rf"({'|'.join(ADVERBS)})[ _-](.+)", re.IGNORECASE)
_TIME_LAST = re.compile(rf"(.+?)[ _,-]+((?:a )?(?:{_TIME_WORDS}))", re.IGNORECASE)
# Longer text is a remark, and no heading.
_LONGEST = 200
# difflib's ratio from which a heading is suggested: about one wrong letter in four.
_SIMILAR = 0.75


def simplified(name: str) -> str:
    """`name` without case, spacing or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold().translate(_GREEK))


def simplified_list(names: str) -> list[str]:
    """The names in a text that lists them with commas."""
    return [simplified(name) for name in names.split(",") if name]


_MEANINGS: dict[str, tuple[str, Match]] = {
    **{name: (f, "synonym") for f, names in SYNONYMS.items() for name in simplified_list(names)},
    **{simplified(symbol): (field, "symbol") for field, symbol in SYMBOLS.items()},
    **{simplified(field): (field, "name") for field in FIELDS},
}


class Heading(NamedTuple):
    """A column's or key's name that stands for a parameter."""

    text: str
    field: str
    #: What it says of the unit, such as "(€ per day)".
    unit_text: str = ""
    match: Match = "name"
    #: The unit of time that the file states for all figures that name none.
    usual_time: str | None = None
    #: What a row of units says of it.
    unit_of_row: str = ""

    @property
    def unit(self) -> StatedUnit:
        return parse_unit(f"{self.unit_text} {self.unit_of_row}")


def parse_heading(text: object) -> Heading | None:
    """The parameter that `text` names, if any."""
    return _parsed(text) if isinstance(text, str) and 0 < len(text) <= _LONGEST else None


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Heading | None:
    name, unit_text = split_off_unit(text)
    field, match = _MEANINGS.get(simplified(name), ("", "synonym"))
    if match != "synonym":
        return Heading(text, field, unit_text, match)
    # Anything but a plain name or symbol counts as a synonym, and must be clear in every word.
    for looser_name, looser_unit in _looser_readings(text):
        field, match = _MEANINGS.get(simplified(looser_name), ("", "symbol"))
        heading = Heading(text, field, looser_unit, "synonym")
        if match != "symbol" and _is_clear(heading):
            return heading
    return None


def mapped_heading(text: str, field: str) -> Heading:
    """`text` as the heading of `field`, since the user says so. Its unit still counts."""
    name, unit_text = split_off_unit(text)
    time_words = next((unit for _, unit in _without_time_words(name)), "")
    return Heading(text, field, f"{time_words} {unit_text}".strip(), "mapped")


def parse_mapping(pairs: Iterable[str]) -> dict[str, str]:
    """The heading of each parameter, or of "sku", from texts PARAMETER=HEADING or the reverse."""
    mapped: dict[str, str] = {}
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f'--column is {pair!r}. Give PARAMETER=HEADING, as in price="Net".')
        sides = (pair.split("=", 1), pair.rsplit("=", 1)[::-1])
        meanings = _MEANINGS | {"sku": ("sku", "name")}
        # A name is surer than a symbol, which may be the heading, as H1 is.
        readings = [
            (meaning[0], text.strip())
            for match in ("name", "symbol")
            for name, text in sides
            if (meaning := meanings.get(simplified(name))) and meaning[1] == match
        ]
        if not readings:
            raise unknown_name("parameter in --column", sides[0][0], (*FIELDS, "sku"))
        field, text = readings[0]
        if field in mapped:
            raise InputError(f"--column names {field} twice. Give it once.")
        mapped[field] = text
    return mapped


def split_off_unit(text: str) -> tuple[str, str]:
    """The name in a heading, and the rest."""
    start = _UNIT_START.search(text, 1)
    end = start.start() if start else len(text)
    return text[:end].strip(), text[end:].strip()


def _looser_readings(text: str) -> Iterator[tuple[str, str]]:
    """Ways to cut `text` into a name and a unit, the longest name first."""
    if not re.search(r"[%/]", text) and not CURRENCY.search(text):
        yield text, ""  # "Holding cost (returns)"
    for start in reversed(list(_UNIT_START.finditer(text, 1))):
        name, unit_text = text[: start.start()].strip(), text[start.start() :].strip()
        if not re.search(r"[%/]", name) and not CURRENCY.search(name):
            yield name, unit_text
    name, unit_text = split_off_unit(text)
    for shorter, time_words in _without_time_words(name):
        yield shorter, f"{time_words} {unit_text}".strip()


def _without_time_words(name: str) -> Iterator[tuple[str, str]]:
    if first := _TIME_FIRST.fullmatch(name):  # "Weekly demand"
        yield first[2], first[1]
    if last := _TIME_LAST.fullmatch(name):  # "lead_time_days"
        yield last[1], last[2]


def _is_clear(heading: Heading) -> bool:
    """Whether the unit suits the parameter. "Returns (%)" and "Demand (€)" are something else."""
    unit, field = heading.unit, FIELD_TABLE[heading.field]
    return not (
        unit.unknown
        or (unit.times and not has_time(field.name))
        or (unit.currency and not field.unit.money)
        or (unit.in_percent and not takes_percent(field.name))
    )


def takes_percent(field: str) -> bool:
    """Whether a percentage is a natural way to give `field`."""
    return FIELD_TABLE[field].kind in ("interest_rate", "discount_factor", "share")


def likely_headings(field: str, others: Iterable[str], *, loosely: bool) -> list[str]:
    """Those of `others` that may be meant for `field`, the likeliest first.

    Misspellings of its name always count. With `loosely`, so does whatever is like a synonym.
    """
    names = [simplified(field)]
    if loosely:
        names += simplified_list(f"{SYNONYMS.get(field, '')},{LOOSE_SYNONYMS.get(field, '')}")
    likeness = {text: _likeness(text, names) for text in others if len(text) <= _LONGEST}
    return sorted((t for t in likeness if likeness[t] >= _SIMILAR), key=lambda t: -likeness[t])


def _likeness(text: str, names: Iterable[str]) -> float:
    typed = simplified(split_off_unit(text)[0])
    return max(SequenceMatcher(None, typed, name).ratio() for name in names)
