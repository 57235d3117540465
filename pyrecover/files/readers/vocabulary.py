"""The headings and values that exports use, which stand as data in `schemas/`.

A *role* is what a column means to a reader, such as the date or the quantity. A *schema* lists the
roles of one kind of table, with the headings of each.
"""

import re
import tomllib
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import resources
from typing import Any

from pyrecover.model.params import FIELD_TABLE, GREEK


@cache
def _load(name: str) -> dict[str, Any]:
    file = resources.files(__package__) / "schemas" / f"{name}.toml"
    return tomllib.loads(file.read_text(encoding="utf-8"))


def listed(text: str) -> list[str]:
    """The entries of a list that is written with commas."""
    return [entry.strip() for entry in text.split(",") if entry.strip()]


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """The words in lower case, also where they are joined as in OrderDate."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return tuple(re.findall(r"[^\W_]+", spaced.casefold()))


def simplified(text: str) -> str:
    """The text without case, spacing and punctuation, and with Greek letters spelt out."""
    return "".join(words_of(text)).translate(str.maketrans(GREEK))


def loose_code(code: str) -> str:
    """A code without what spreadsheets and typing tend to change: case and leading zeros."""
    return unicodedata.normalize("NFKC", code).strip().casefold().lstrip("0")


class Phrases:
    """A list of phrases. `text in phrases` asks whether the whole text is one of them."""

    def __init__(self, text: str) -> None:
        self._whole = {simplified(phrase) for phrase in listed(text)}
        self._spaced = [f" {' '.join(words_of(phrase))} " for phrase in listed(text)]

    def __contains__(self, text: str) -> bool:
        return simplified(text) in self._whole

    def occur_in(self, text: str) -> bool:
        """Whether `text` contains one of the phrases, as whole words."""
        spaced = f" {' '.join(words_of(text))} "
        return any(phrase in spaced for phrase in self._spaced)


COMMON = _load("common")
WORDS = {name: Phrases(text) for name, text in COMMON["words"].items()}
BLANKS = frozenset(["", *listed(COMMON["words"]["blank"])])


def is_place(heading: str) -> bool:
    """Whether a column says where the firm's own stock is kept."""
    names_a_place = WORDS["site"].occur_in(heading) or WORDS["bin"].occur_in(heading)
    others = ("subject", "kind", "status", "quantity")
    return names_a_place and not any(WORDS[name].occur_in(heading) for name in others)


@dataclass(frozen=True)
class Schema:
    """One kind of table."""

    name: str
    #: For each role, the rank of each of its simplified headings. The lowest rank fits best.
    roles: Mapping[str, Mapping[str, int]]
    #: The whole file, for the entries that only one reader uses.
    data: Mapping[str, Any]
    #: Its lists of phrases. Those of a section have names such as "meanings.return".
    phrases: Mapping[str, Phrases]

    def mentions(self, name: str, text: str) -> bool:
        """Whether `text` contains a phrase of the list `name`, if the schema has that list."""
        return name in self.phrases and self.phrases[name].occur_in(text)

    def missing(self, roles: Collection[str]) -> list[str]:
        """The required roles that are not among `roles`, and have no alternative there."""
        groups = [group.split() for group in self.data["required"]]
        return [group[0] for group in groups if not any(role in roles for role in group)]

    def meaning(self, value: str) -> str | None:
        """What a value of a status, a type or a place means, or None if it is not known."""
        meanings = {name: self.phrases[f"meanings.{name}"] for name in self.data["meanings"]}
        found = [name for name, phrases in meanings.items() if value in phrases]
        if not WORDS["negation"].occur_in(value):
            # A number inside a name, as in "Bin 101", is no movement type.
            letters = re.sub(r"\d+", " ", value)
            found += [name for name, phrases in meanings.items() if phrases.occur_in(letters)]
        return found[0] if found else None


@cache
def schema(name: str) -> Schema:
    """The schema called "costs", "sales", "stock", "orders" or "forecast"."""
    data = _load(name)
    own = data["roles"]
    if name == "costs":
        own = own | {field: own.get(field, "") for field in FIELD_TABLE}
    roles = {role: _ranks(role, text, data.get("is_ranked", True)) for role, text in own.items()}
    if name == "forecast":
        changing = FIELD_TABLE.keys() - {"demand_rate", "return_rate"}
        roles |= {role: ranks for role, ranks in schema("costs").roles.items() if role in changing}
    texts = {key: text for key, text in data.items() if isinstance(text, str)}
    for section in ("keywords", "meanings", "suspects"):
        texts |= {f"{section}.{key}": text for key, text in data.get(section, {}).items()}
    return Schema(name, roles, data, {key: Phrases(text) for key, text in texts.items()})


def _ranks(role: str, synonyms: str, is_ranked: bool) -> dict[str, int]:
    """A role's own name fits best, unless it is listed, then its symbol, and then the others."""
    headings = [*listed(COMMON["headings"].get(role, "")), *listed(synonyms)]
    is_ranked = is_ranked or role in COMMON["headings"]
    ranks = {simplified(role): 0}
    if role in FIELD_TABLE and (symbol := FIELD_TABLE[role].symbol):
        ranks[simplified(symbol)] = 1
    for rank, heading in reversed(list(enumerate(headings, 2))):
        ranks[simplified(heading)] = rank if is_ranked else 2
    return ranks
