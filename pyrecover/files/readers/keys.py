"""What names a product in several files: its code and, where it is kept in several, its site."""

import unicodedata
from collections.abc import Callable, Iterable

#: The key of all lines in a file that has no column of products.
SOLE_PRODUCT = "product"
SEPARATOR = " / "


def product_key(sku: str, places: Iterable[str]) -> str:
    """A code with its places, as in "K-101 / North"."""
    return SEPARATOR.join([sku, *(place.replace(SEPARATOR, "/") for place in places)])


def loose_code(code: str) -> str:
    """A code without what spreadsheets and typing tend to change: case and leading zeros."""
    return unicodedata.normalize("NFKC", code).strip().casefold().lstrip("0")


def finder(keys: Iterable[str], form: Callable[[str], str]) -> Callable[[str], str | None]:
    """A function that finds, for a code, the only one of `keys` that has the same `form`."""
    found: dict[str, str | None] = {}
    for key in keys:
        found[form(key)] = None if form(key) in found else key
    return lambda code: found.get(form(code))
