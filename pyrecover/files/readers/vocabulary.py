"""The headings and values that exports use, which stand as data in `schemas/`.

A *role* is what a column means to a reader, such as the date or the quantity. A *schema* lists the
roles of one kind of table, with the headings of each, and the meanings of its statuses.
"""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib import resources
from typing import Any

from pyrecover.model.params import FIELD_TABLE, GREEK


def _load(name: str) -> dict[str, Any]:
    file = resources.files(__package__) / "schemas" / f"{name}.toml"
    return tomllib.loads(file.read_text(encoding="utf-8"))


def listed(text: str) -> list[str]:
    """The entries of a list that is written with commas."""
    return [entry.strip() for entry in text.split(",") if entry.strip()]


@lru_cache(maxsize=4096)
def _spaced(text: str) -> str:
    """The words in lower case, each between spaces, also where they are joined as in OrderDate."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return " ".join(["", *re.findall(r"[^\W_]+", _ENDING.sub(r" \1", text.casefold())), ""])


@lru_cache(maxsize=4096)
def simplified(text: str) -> str:
    """The text without case, spacing and punctuation, and with Greek letters spelt out."""
    return _spaced(text).translate(str.maketrans(GREEK | {" ": ""}))


def is_among(text: str, phrases: str) -> bool:
    """Whether the whole text is one of a list of phrases."""
    return simplified(text) in _simplified_all(phrases)


@cache
def _simplified_all(phrases: str) -> set[str]:
    return set(map(simplified, listed(phrases)))


def mentions(text: str, phrases: str) -> bool:
    """Whether the text contains one of a list of phrases, as whole words.

    A phrase that is marked with "=" says too little within a longer text, and must be all of it.
    """
    return bool(_pattern(phrases).search(_spaced(text)))


@cache
def _pattern(phrases: str) -> re.Pattern[str]:
    patterns = (f"^{_spaced(x)}$" if x[0] == "=" else _spaced(x) for x in listed(phrases))
    return re.compile("|".join(patterns) or "(?!)")


COMMON = _load("common")
WORDS: dict[str, str] = COMMON["words"]
_ENDING = re.compile(rf"(?<=\w{{3}})({'|'.join(listed(WORDS['endings']))})\b")
#: The texts of a cell that holds nothing.
BLANKS = {y for x in ["", *listed(WORDS["blank"])] for y in (x, x.upper(), x.capitalize())}


def is_place(heading: str) -> bool:
    """Whether a column says where the firm's own stock is kept."""
    others = ",".join(WORDS[name] for name in ("subject", "kind", "status", "quantity", "figure"))
    return mentions(heading, f"{WORDS['site']},{WORDS['bin']}") and not mentions(heading, others)


@cache
def schema(kind: str) -> dict[str, Any]:
    """The schema of "costs", "sales", "stock", "orders" or "forecast".

    Its entry "roles" gives, for each role, the rank of each of its simplified headings. The lowest
    rank fits best.
    """
    own = COMMON["defaults"] | _load(kind)
    if kind == "costs":
        own["roles"] = own["roles"] | {name: own["roles"].get(name, "") for name in FIELD_TABLE}
    roles = {role: _ranks(role, text, kind != "costs") for role, text in own["roles"].items()}
    if kind == "forecast":
        changing = [name for name in FIELD_TABLE if name not in ("demand_rate", "return_rate")]
        roles |= {name: schema("costs")["roles"][name] for name in changing}
    signs = [COMMON["sign"] | sign for sign in (*COMMON["signs"], *own["signs"])]
    return dict(own, roles=roles, signs=signs)


def _ranks(role: str, synonyms: str, are_ranked: bool) -> dict[str, int]:
    """A role's own name fits best, unless it is listed, then its symbol, and then the others."""
    symbol = FIELD_TABLE[role].symbol if role in FIELD_TABLE else None
    ranks = {simplified(symbol or role): 1, simplified(role): 0}
    for rank, heading in enumerate(listed(f"{COMMON['headings'].get(role, '')},{synonyms}"), 2):
        ranks[simplified(heading)] = rank if are_ranked or role in COMMON["headings"] else 2
    return ranks


@lru_cache(maxsize=16384)
def meaning_of(value: str, kind: str, heading: str = "", is_telling: bool = True) -> str | None:
    """What a status, a type or a place means in a kind of table, or None if that is not known.

    Some values have a meaning only under their `heading`. In a column that only describes, so that
    it is not `is_telling`, no others have any.
    """
    general = schema(kind)["meanings"] if is_telling else {}
    lists = [*(own for x, own in schema(kind)["under"].items() if is_among(heading, x)), general]
    found = [name for own in lists for name, phrases in own.items() if is_among(value, phrases)]
    if not mentions(value, f"{WORDS['negation']},{schema(kind)['hedges']}"):
        # The number in "Bin 101" is no movement type, and "Partners/Customers" has two parts.
        parts = re.split(r"[/:,]| - ", re.sub(r"\d+", " ", value))
        found += [name for name, own in general.items() if any(mentions(x, own) for x in parts)]
    return found[0] if found else None
