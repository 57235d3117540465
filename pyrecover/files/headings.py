"""Parameter names as people type them: `Demand Rate`, `λ₁`, `Price (€)`, `interest rate [%]`."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from pyrecover.errors import InputError
from pyrecover.files.numerals import CURRENCY, currency_in
from pyrecover.model.params import PAPER_FIELDS, SYMBOLS

_GREEK = str.maketrans({"λ": "lambda", "μ": "mu", "α": "alpha", "β": "beta"})
_UNIT_START = re.compile(rf"[(\[/%]|[ _,](?i:per|in)[ _]|{CURRENCY.pattern}")
_PERIODS = {
    "second": "sec|second",
    "minute": "min|minute",
    "hour": "h|hr|hour|hourly",
    "day": "d|day|daily",
    "week": "wk|week|weekly",
    "month": "mo|month|monthly",
    "quarter": "qtr|quarter|quarterly",
    "year": r"yr|year|yearly|annual|annum|p\.?a",
}
_SCALED = re.compile(r"00|\b(k|m|mn|mio|bn|thousands?|millions?|cents?|pence|p(?!\.)|bps?|keur)\b")
_LONGEST = 200


def simplified(name: str) -> str:
    """`name` without case, spacing or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold().translate(_GREEK))


_FIELD_OF = {simplified(name): field for field in PAPER_FIELDS for name in (field, SYMBOLS[field])}


class Heading(NamedTuple):
    """A column's or key's name that stands for a parameter."""

    text: str
    field: str
    #: What follows the name, such as "(€ per day)".
    unit: str = ""

    @property
    def in_percent(self) -> bool:
        return bool(re.search(r"%|per ?cent", self.unit, re.IGNORECASE))

    @property
    def currency(self) -> str | None:
        return currency_in(self.unit)

    @property
    def period(self) -> str | None:
        for period, spellings in _PERIODS.items():
            if re.search(rf"\b({spellings})s?\b", self.unit, re.IGNORECASE):
                return period
        return None


def parse_heading(text: object) -> Heading | None:
    """The parameter that `text` names, if any."""
    if not isinstance(text, str) or len(text) > _LONGEST:
        return None
    unit_start = _UNIT_START.search(text, 1)
    end = unit_start.start() if unit_start else len(text)
    field = _FIELD_OF.get(simplified(text[:end]))
    return Heading(text, field, text[end:].replace("_", " ")) if field else None


def require_common_units(headings: Iterable[Heading]) -> None:
    """Refuse headings whose stated units differ, since nothing converts them."""
    first: dict[str, tuple[str, Heading]] = {}
    for heading in headings:
        if not heading.in_percent and _SCALED.search(heading.unit.lower()):
            raise InputError(
                f"{heading.text!r} is in a multiple or a fraction of a unit. Give plain amounts, "
                "and take the scale out of the name."
            )
        for kind, unit in (("unit of time", heading.period), ("currency", heading.currency)):
            if unit and first.setdefault(kind, (unit, heading))[0] != unit:
                raise InputError(
                    f"{first[kind][1].text!r} and {heading.text!r} differ in their {kind}. "
                    f"Convert all parameters to one {kind}."
                )
