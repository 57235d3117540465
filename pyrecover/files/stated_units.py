"""Units as people write them beside a name or a number: `(pcs/w)`, `% p.a.`, `€ per year`."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from pyrecover.files.numerals import CURRENCY, currency_in
from pyrecover.model.units import UNIT_OF_WORD, time_unit

#: Words that hold both "per" and a unit of time.
ADVERBS = {
    "hourly": "hour",
    "daily": "day",
    "weekly": "week",
    "fortnightly": "fortnight",
    "monthly": "month",
    "quarterly": "quarter",
    "yearly": "year",
    "annual": "year",
    "annually": "year",
    "annualised": "year",
    "annualized": "year",
    "pa": "year",
    "pcm": "month",
    "pw": "week",
}
_DOTTED = re.compile(r"\bp ?[./] ?([adhmw])\b")
_DOTTED_UNITS = {"a": "year", "d": "day", "h": "hour", "m": "month", "w": "week"}
_ONLY_AFTER_PER = {"a": "year", "an": "year", "q": "quarter", "s": "second"}
_PER = {"/", "per", "a", "an", "every", "pro", "je", "par", "por", "al"}
_PERCENT = {"%", "percent", "pct"}
_WORKING = {"working", "work", "business", "trading"}
_SCALE = re.compile(
    r"k|m|mn|mio|bn|tsd|p|ct|bps?|‰|[kmt](eur|usd|gbp)|pence|"
    r"(hundred|thousand|million|dozen|cent)s?"
)
# Words that say what is counted or how it was measured, and change no figure.
_HARMLESS = re.compile(
    r"(unit|piece|pc|item|order|parcel|return|sale|customer|stage|rate|cost|figure|amount)s?|"
    r"ea|each|qty|quantity|stk|st|stück|time|period|calendar|holding|money|currency|"
    r"in|of|and|all|for|net|gross|ex|excl|incl|vat|avg|average|mean|est|(19|20)(?!00)\d\d"
)
_CURRENCY_WORDS = {"euro": "€", "euros": "€", "dollar": "$", "dollars": "$"}
_TOKEN = re.compile(r"[^\W\d_]+|\d+(?:[.,']\d+)*|[/%‰]")


class StatedUnit(NamedTuple):
    """What a text says of a figure's unit."""

    #: The units of time that it names. More than one cannot be used.
    times: tuple[str, ...] = ()
    #: Whether the time comes after "per", as it does in a rate and not in a duration.
    is_per_time: bool = False
    in_working_days: bool = False
    currency: str | None = None
    in_percent: bool = False
    #: Whether it speaks of thousands, cents or the like.
    is_scaled: bool = False
    #: The words that are not understood.
    unknown: tuple[str, ...] = ()
    #: Whether one of those follows "per", and so may be a unit of time.
    is_per_unknown: bool = False

    @property
    def time(self) -> str | None:
        return self.times[0] if self.times else None

    @property
    def says_something(self) -> bool:
        return bool(self.times or self.currency or self.in_percent or self.is_scaled)


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> StatedUnit:
    """What `text` says. Every word is either understood or listed as unknown."""
    text = unicodedata.normalize("NFKC", text).replace("_", " ")
    unit = StatedUnit(currency=currency_in(text) or currency_in(text.upper()))
    words = _words(text)
    after_per, count = False, ""
    for word, following in zip(words, [*words[1:], ""], strict=False):
        name = UNIT_OF_WORD.get(word) or (_ONLY_AFTER_PER.get(word) if after_per else None)
        if word in ADVERBS:
            unit = _with_time(unit, ADVERBS[word], is_per=True)
        elif name and count and not after_per:
            # "52 weeks" may be the figure's unit, or the span that it was averaged over.
            unit = unit._replace(unknown=(*unit.unknown, f"{count} {word}"))
        elif name:
            unit = _with_time(unit, time_unit(f"{count} {name}"), after_per)
        elif word in _PER:
            after_per = True
            continue
        elif word in _WORKING:
            unit = unit._replace(in_working_days=True)
            continue
        elif re.fullmatch(r"[1-9]\d{0,2}", word, re.ASCII) and following in UNIT_OF_WORD:
            count = word
            continue
        else:
            unit = _with_word(unit, word, after_per)
        after_per, count = False, ""
    return unit


def _words(text: str) -> list[str]:
    text = CURRENCY.sub(" ", text).casefold()
    text = re.sub(r"\bper ?cent\b", "%", text)
    text = re.sub(r"\bwork(?=day)", "work ", text)
    text = _DOTTED.sub(lambda found: f" per {_DOTTED_UNITS[found[1]]} ", text)
    return [word for word in _TOKEN.findall(text) if not CURRENCY.fullmatch(word.upper())]


def _with_time(unit: StatedUnit, name: str, is_per: bool) -> StatedUnit:
    times = tuple(dict.fromkeys((*unit.times, name)))
    return unit._replace(times=times, is_per_time=unit.is_per_time or is_per)


def _with_word(unit: StatedUnit, word: str, after_per: bool) -> StatedUnit:
    if word in _PERCENT:
        return unit._replace(in_percent=True)
    if word in _CURRENCY_WORDS:
        return unit._replace(currency=unit.currency or _CURRENCY_WORDS[word])
    if _HARMLESS.fullmatch(word) or word == "1":
        return unit  # a 1 as in "1/week" or "per 1 unit"
    is_multiple = word[0].isdigit() and (after_per or "00" in word)
    if is_multiple or (_SCALE.fullmatch(word) and not after_per):
        return unit._replace(is_scaled=True)
    return unit._replace(
        unknown=(*unit.unknown, word), is_per_unknown=unit.is_per_unknown or after_per
    )
