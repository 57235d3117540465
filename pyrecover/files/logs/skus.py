"""Product codes. They are text, though a spreadsheet may have taken them for numbers."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from pyrecover.files.keys import key_parts, loose_sku, product_key

# An error value, or a long number that was saved as a spreadsheet showed it: 4.09999E+12.
_SPOILT = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NULL!|NUM!|NOT CALC.*)|\d[.,]\d+E\+\d+")
# The ways in which exports keep a spreadsheet from stripping zeros: ="00123" and '00123.
_GUARDED = re.compile(r"""="(.*)"|'(\d.*)""")


def sku_text(cell: Any) -> str:
    text = unicodedata.normalize("NFC", str(cell)).strip(" \u200b")
    guarded = _GUARDED.fullmatch(text)
    return guarded[1] or guarded[2] or "" if guarded else text


def is_spoilt(sku: str) -> bool:
    return bool(_SPOILT.fullmatch(sku))


def without_zeros(sku: str) -> str:
    """What a spreadsheet leaves of a code."""
    first, *places = (x.lstrip("0") or "0" if x.isdecimal() else x for x in key_parts(sku))
    return product_key(first, places)


def match_skus(ours: Iterable[str], theirs: Collection[str]) -> dict[str, str]:
    """For each of `ours` that is among `theirs`, its spelling there.

    The same text matches first. Of the rest, two codes match if one is the other without its
    leading zeros, and no third could be meant.
    """
    own = dict.fromkeys(ours)
    matches = {sku: sku for sku in own if sku in theirs}
    groups: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, skus in enumerate((own, theirs)):
        for sku in skus:
            if sku not in matches:
                groups[without_zeros(sku)][side].append(sku)
    for bare, (left, right) in groups.items():
        if len(left) == len(right) == 1 and bare in (*left, *right):
            matches[left[0]] = right[0]
    return matches


def lookalikes(skus: Iterable[str]) -> list[list[str]]:
    """The groups of codes that differ only in case or in leading zeros."""
    groups = defaultdict(list)
    for sku in skus:
        groups[loose_sku(sku)].append(sku)
    return [group for group in groups.values() if len(group) > 1]
