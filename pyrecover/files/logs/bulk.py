"""Splitting a long delimited log.

Polars reads the regular lines: those with as many cells as the header, and quotes only around
whole cells. It would pad, join or refuse the others, so they go to the catalogues' slower reader.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby, islice

import numpy as np
import polars as pl

from pyrecover.errors import InputError
from pyrecover.files.logs.headings import Found, Named, find_columns, fit
from pyrecover.files.logs.table import Cells, Table
from pyrecover.files.sheets.delimited import find_delimiter, records
from pyrecover.files.sheets.grid import HEADER_ROWS, Row, find_header

MAX_COLUMNS = 1000
# The header is sought in this many characters at the top.
_TOP = 1 << 18
# The text is handed to Polars in blocks of this size, so that it is never copied whole.
_BLOCK = 1 << 24


def read_delimited_log(text: str, named: Named) -> Table:
    top = [f"{line}\n" for line in text[:_TOP].split("\n")]
    delimiter = find_delimiter(top[: 2 * HEADER_ROWS], partial(fit, named))
    rows = list(islice(_rows(top, 1, delimiter), HEADER_ROWS))
    if not rows:
        raise InputError("It has no header. Export it again.")
    position, _ = find_header(rows, partial(fit, named))
    header = rows[position]
    found = find_columns(header.cells, named)
    width = max(index for index, cell in enumerate(header.cells, 1) if cell)
    if width > MAX_COLUMNS:
        raise InputError(f"It has more than the limit of {MAX_COLUMNS:,} columns. Export fewer.")

    last_of_header = header.number + sum(cell.count("\n") for cell in header.cells)
    parts, irregular, hashes = [], [], []
    is_regular = pl.col("line").str.contains(_regular_line(delimiter, width))
    for block in _blocks(text, last_of_header, delimiter):
        block = block.with_columns(is_regular=is_regular)
        parts.append(_split_regular(block.filter("is_regular"), found, delimiter, width))
        irregular.append(block.filter(~pl.col("is_regular")))
        hashes.append(block.filter("is_regular")["line"].hash())
    others = _split_irregular(pl.concat(irregular), found, delimiter, width)
    lines = pl.concat([*parts, others])
    if len(others):
        lines = lines.sort("number")
    return Table(
        found=found,
        cells={role: Cells.of_text(lines[role]) for role in found},
        numbers=lines["number"].to_numpy(),
        overfull=lines["overfull"].to_numpy(),
        above=rows[position - 1].cells if position else (),
        repeats=sum(map(len, hashes)) - pl.concat(hashes).n_unique(),
        delimiter=delimiter,
    )


def _rows(lines: list[str], number: int, delimiter: str) -> Iterator[Row]:
    """The rows that hold something, each with the number of its first line."""
    for cells in records(lines, delimiter):
        if any(trimmed := [cell.strip() for cell in cells]):
            yield Row(number, trimmed)
        number += 1 + sum(cell.count("\n") for cell in cells)


def _regular_line(delimiter: str, width: int) -> str:
    mark = _escaped(delimiter)
    cell = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
    return f"^{cell}(?:{mark}{cell}){{{width - 1}}}{mark}*$"


def _escaped(delimiter: str) -> str:
    return f"\\x{ord(delimiter):02x}"


def _blocks(text: str, after: int, delimiter: str) -> Iterator[pl.DataFrame]:
    """The lines past the first `after` that are not blank, with their numbers and places.

    A place counts only such lines, so neighbours have places that differ by one.
    """
    is_filled = pl.col("line").str.contains(f'[^\\s"{_escaped(delimiter)}]|^\\s*"{{1}}[^"]*$')
    start, number, place = 0, 1, 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK)
        end = len(text) if end < 0 else end
        lines = pl.Series("line", [text[start:end]]).str.split("\n")[0].alias("line")
        block = pl.DataFrame({"line": lines, "number": np.arange(len(lines)) + number})
        block = block.filter(is_filled, pl.col("number") > after)
        yield block.with_row_index("place", place)
        start, number, place = end + 1, number + len(lines), place + len(block)


def _split_regular(
    block: pl.DataFrame, found: Mapping[str, Found], delimiter: str, width: int
) -> pl.DataFrame:
    header = delimiter.join(map(str, range(width)))
    body = block["line"].str.join("\n").item() if len(block) else ""
    cells = pl.read_csv(
        f"{header}\n{body}".encode(),
        separator=delimiter,
        infer_schema=False,
        columns=sorted({column.position for column in found.values()}),
        truncate_ragged_lines=True,
    )
    named = {role: cells[str(column.position)] for role, column in found.items()}
    overfull = np.zeros(len(block), bool)
    return pl.DataFrame({**named, "number": block["number"], "overfull": overfull})


def _split_irregular(
    lines: pl.DataFrame, found: Mapping[str, Found], delimiter: str, width: int
) -> pl.DataFrame:
    # A quoted cell may go on in the next line, so neighbours are split together.
    rows: list[Row] = []
    numbered = enumerate(lines.select("place", "number", "line").iter_rows())
    for _, group in groupby(numbered, key=lambda entry: entry[1][0] - entry[0]):
        run = [line for _, line in group]
        split = _rows([f"{text}\n" for *_, text in run], 0, delimiter)
        rows += [Row(run[min(row.number, len(run) - 1)][1], row.cells) for row in split]
    return pl.DataFrame(
        [
            *(pl.Series(role, _column(rows, c.position), pl.String) for role, c in found.items()),
            pl.Series("number", [row.number for row in rows], pl.Int64),
            pl.Series("overfull", [any(row.cells[width:]) for row in rows], pl.Boolean),
        ]
    )


def _column(rows: Sequence[Row], index: int) -> list[str]:
    return [row.cells[index] if index < len(row.cells) else "" for row in rows]
