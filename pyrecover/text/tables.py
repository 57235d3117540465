"""Rows of text, laid out for a terminal or for a notebook. The first row is the header."""

from collections.abc import Sequence
from typing import Any, TypeAlias

Rows: TypeAlias = Sequence[Sequence[str]]


def plain(rows: Rows) -> list[str]:
    """Lines with the first column aligned left and the others right."""
    from tabulate import tabulate

    if not rows:
        return []
    as_given: dict[str, Any] = {"disable_numparse": True, "preserve_whitespace": True}
    alignment = ["left", *["right"] * (len(rows[0]) - 1)]
    return str(tabulate(rows, tablefmt="plain", colalign=alignment, **as_given)).splitlines()


def sideways_html(rows: Rows) -> str:
    """A table element whose header runs down the left side."""
    from tabulate import tabulate

    return str(tabulate(zip(*rows, strict=True), tablefmt="html", disable_numparse=True))
