"""Rows of text, laid out for a terminal, for Markdown and for HTML. The first row is the header."""

from collections.abc import Sequence
from typing import Any, TypeAlias

Rows: TypeAlias = Sequence[Sequence[str]]


def plain(rows: Rows) -> list[str]:
    """Lines with the first column aligned left and the others right."""
    return _table(rows, "plain", colalign=["left", *["right"] * (len(rows[0]) - 1)]).splitlines()


def markdown(rows: Rows) -> list[str]:
    return _table(rows, "github", headers="firstrow").splitlines()


def html(rows: Rows, *, sideways: bool = False) -> str:
    """A table element. If `sideways`, the header runs down the left side."""
    return _table(list(zip(*rows, strict=True)) if sideways else rows, "html", headers="firstrow")


def _table(rows: Rows, style: str, **options: Any) -> str:
    from tabulate import tabulate

    return str(
        tabulate(rows, tablefmt=style, disable_numparse=True, preserve_whitespace=True, **options)
    )
