"""Numbers as people type them: 1,234.5, 1.234,5, €12, (8), 6,-, 10%."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from pyrecover.errors import InputError

Mark: TypeAlias = Literal["point", "comma"]
MARKS: tuple[Mark, ...] = ("point", "comma")

_ISO_CODES = "USD|EUR|GBP|CHF|JPY|CNY|KRW|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|RUB"
CURRENCY = re.compile(
    rf"(?:US|CA|AU|NZ|HK|[ACRS])?\$|[£¥\u20a0-\u20bf฿円元원]|"
    rf"(?<![^\W\d_])(?:{_ISO_CODES}|kr|Fr|Rs|zł|Kč|Ft|руб)(?![^\W\d_])\.?"
)
_SIGN_OF = {"US$": "USD", "EUR": "€", "GBP": "£", "INR": "₹", "KRW": "₩"}
_SIGN_OF |= {"PLN": "zł", "CZK": "Kč", "HUF": "Ft", "CHF": "Fr", "RUB": "₽", "BRL": "R$"}
_SIGN_OF |= {"CA$": "CAD", "C$": "CAD", "AU$": "AUD", "A$": "AUD", "NZ$": "NZD"}
# A sign that several currencies use agrees with each of them.
_USERS_OF_SIGN = {
    "$": {"USD", "CAD", "AUD", "NZD", "MXN", "HK$", "S$"},
    "¥": {"JPY", "CNY", "円", "元"},
    "kr": {"SEK", "NOK", "DKK"},
}

_PLAIN = re.compile(r"-?(?:0|[1-9]\d*)(\.\d+)?", re.ASCII)
_LOOKALIKES = str.maketrans("−–—‑’\u2009\u202f\xa0", "----'   ")
# Exports guard a cell against being run as a formula with an apostrophe, or as ="12".
_GUARDED = re.compile('\'(.*)|="(.*)"')
# In 6,- and 4.–, the dash stands for no cents. After a digit, as in 8,00-, it is a minus.
_NO_CENTS = re.compile(r"(?<=\d[.,])-{1,2}(?=\)?$)")
# A double needs at most 309 digits. The rest leaves room for separators.
_LONGEST = 420
# A lone mark before exactly this many digits may separate thousands.
_GROUP = 3


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    # Groups of three, or Indian groups of two before the last. The first has no leading zero.
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{group} '_])(?:(?:\d{{3}}(?P=group))*|(?:\d\d,)+)\d{{3}}"
    return re.compile(
        rf"(?=[{decimal}]?\d)(?P<whole>{grouped}|\d*)(?:[{decimal}](?P<fraction>\d*))?"
        r"(?:[eE](?P<exponent>[-+]?\d{1,4}))?"
    )


_GRAMMARS: dict[Mark, re.Pattern[str]] = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}


class Numeral(NamedTuple):
    """What a text may mean. `1,234` has two readings, `1,5` has one, and `n/a` has none."""

    text: str
    readings: Mapping[Mark, float]
    currency: str | None = None
    is_percentage: bool = False


def currency_in(text: str) -> str | None:
    found = CURRENCY.search(text)
    return _SIGN_OF.get(found[0], found[0].rstrip(".")) if found else None


def distinct_currencies(found: Collection[str]) -> list[str]:
    """`found` without a sign that may stand for another of them, as $ may for CAD."""
    return sorted(x for x in found if _USERS_OF_SIGN.get(x, set()).isdisjoint(found))


def parse_numeral(text: str, *, in_percent: bool = False) -> Numeral:
    """The readings of `text`. With `in_percent`, it is a percentage even without the sign."""
    plain = _PLAIN.fullmatch(text)
    if plain and not in_percent and len(plain[1] or ".") - 1 != _GROUP:
        return Numeral(text, dict.fromkeys(["point"] if plain[1] else MARKS, float(text)))
    # Normalising would turn 10² into 102.
    if len(text) > _LONGEST or any(unicodedata.category(char) == "No" for char in text):
        return Numeral(text, {})

    rest = unicodedata.normalize("NFKC", text.translate(_LOOKALIKES)).strip()
    if guarded := _GUARDED.fullmatch(rest):
        rest = (guarded[1] or guarded[2] or "").strip()
    currency = currency_in(rest)
    if currency:
        before, after = CURRENCY.split(rest, maxsplit=1)
        if re.search(r"\d", before) and re.search(r"\d", after):  # 1€50
            return Numeral(text, {})
        rest = before.strip() + after.strip()
    in_percent = in_percent or rest.endswith("%")
    sign, digits = _split_sign(_NO_CENTS.sub("00", rest.removesuffix("%").strip()))

    readings = {}
    for mark, grammar in _GRAMMARS.items():
        if parts := grammar.fullmatch(digits):
            whole = re.sub(r"\D", "", parts["whole"])
            # Shifting the exponent gives 0.7% exactly the float that 0.007 has.
            exponent = int(parts["exponent"] or 0) - 2 * in_percent
            readings[mark] = float(f"{sign}0{whole}.{parts['fraction'] or 0}e{exponent}")
    return Numeral(text, readings, currency, in_percent)


def _split_sign(text: str) -> tuple[str, str]:
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        return "-", text[1:-1].strip()
    if text.startswith(("-", "+")):
        return text[0], text[1:].strip()
    if text.endswith("-"):  # as ERP systems export it
        return "-", text[:-1].strip()
    return "", text


def witnesses(numerals: Iterable[Numeral]) -> dict[Mark, str]:
    """For each decimal mark in use, the first text that can only be read with it."""
    found: dict[Mark, str] = {}
    for numeral in numerals:
        if len(numeral.readings) == 1:
            found.setdefault(next(iter(numeral.readings)), numeral.text)
    return found


@dataclass(frozen=True)
class Notation:
    """What is known of the decimal mark in a column or a file."""

    witnesses: Mapping[Mark, str]
    #: The mark that the user named, which overrules the witnesses.
    stated: Mark | None = None
    #: Whether the format itself, as JSON does, makes 1.234 a decimal when nothing says otherwise.
    point_is_usual: bool = False

    def value(self, numeral: Numeral) -> float:
        """The one meaning of `numeral`. The error continues a sentence that names its place."""
        text, readings = numeral.text, numeral.readings
        if not readings:
            raise InputError(f"{text[:60]!r} is not a number. Type it again.")
        if self.stated:
            if self.stated not in readings:
                raise InputError(
                    f"{text!r} is not a number with a decimal {self.stated}. Type it again."
                )
            return readings[self.stated]
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(self.witnesses) == 1:
            return readings[next(iter(self.witnesses))]
        if not self.witnesses and self.point_is_usual and "," not in text:
            return readings["point"]
        small, large = sorted(readings.values(), key=abs)
        mixed = " and ".join(map(repr, self.witnesses.values()))
        raise InputError(
            f"{text!r} is ambiguous: it may mean {small:g} or {large:g}"
            + (f", since the file has both {mixed}. " if mixed else ". ")
            + "Leave out the thousands separator, or add a zero to the decimals."
        )
