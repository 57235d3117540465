"""What names a product in several files: its SKU and, where it is kept in several, its place."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from typing import TypeAlias

from pyrecover.files.headings import simplified
from pyrecover.files.synonyms import PLACE_NAMES

#: The columns of a table of costs that may tell apart the rows of one SKU, with their values.
SharedKeys: TypeAlias = Mapping[str, Collection[str]]
#: The key of all lines in a file that has no column of products.
SOLE_PRODUCT = "product"

_SEPARATOR = " / "
_PLACES = frozenset(PLACE_NAMES.split(", "))
# With these, a heading is about a place, or about somebody else's.
_NOT_OUR_PLACE = {"customer", "to", "billing", "type", "size", "credit", "status"}


def product_key(sku: str, places: Iterable[str]) -> str:
    """As in "K-101 / North"."""
    return _SEPARATOR.join([sku, *(place.replace(_SEPARATOR, "/") for place in places)])


def key_parts(key: str, places: int = -1) -> list[str]:
    """The SKU and the `places` further parts of `key`."""
    return key.rsplit(_SEPARATOR, places)


def loose_sku(key: str) -> str:
    """`key` without what spreadsheets and typing tend to change: case and leading zeros."""
    if _SEPARATOR not in key:
        return key.strip().casefold().lstrip("0")
    return _SEPARATOR.join(map(loose_sku, key_parts(key)))


def words_of(heading: str) -> set[str]:
    """In lower case, also where they are joined as in OrderDate."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading))
    return set(re.findall(r"[^\W_]+", spaced.casefold()))


def is_place(heading: str) -> bool:
    """Whether a column says where stock is kept."""
    words = words_of(heading)
    return bool(words & _PLACES) and not words & _NOT_OUR_PLACE


def same_column(heading: str, others: Collection[str]) -> str | None:
    """The one of `others` that stands for `heading`: by its name, or as the only place."""
    same = [other for other in others if simplified(other) == simplified(heading)]
    places = [other for other in others if is_place(other) and is_place(heading)]
    return same[0] if same else places[0] if len(places) == 1 else None
