"""Rows of text, laid out for a terminal, for Markdown and for HTML. The first row is the header."""

from collections.abc import Sequence
from html import escape
from typing import TypeAlias

Rows: TypeAlias = Sequence[Sequence[str]]


def plain(rows: Rows) -> list[str]:
    """Lines with the first column set left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in rows
    ]


def markdown(rows: Rows) -> list[str]:
    header, *body = ("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in rows)
    return [header, "|---" * len(rows[0]) + "|", *body]


def html(rows: Rows, *, sideways: bool = False) -> str:
    """A table element. If `sideways`, the header runs down the left side."""
    cells = [
        [f"<{tag}>{escape(cell)}</{tag}>" for cell in row]
        for tag, row in zip(["th", *["td"] * (len(rows) - 1)], rows, strict=True)
    ]
    lines = zip(*cells, strict=True) if sideways else cells
    return "<table>" + "".join(f"<tr>{''.join(line)}</tr>" for line in lines) + "</table>"
