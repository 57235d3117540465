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
_BLOCK = 1 << 21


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
    for data, block in _blocks(text, last_of_header, delimiter):
        is_regular = block["line"].str.contains(_regular_line(delimiter, width))
        regular = block.filter(is_regular)
        if len(regular) <= data.count(b"\n"):  # some lines must be taken out
            data = regular["line"].str.join("\n").item().encode()
        parts.append(_split_regular(data, regular["number"], found, delimiter, width))
        irregular.append(block.filter(~is_regular))
        hashes.append(regular["line"].hash())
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


def _blocks(text: str, after: int, delimiter: str) -> Iterator[tuple[bytes, pl.DataFrame]]:
    """Each block, and its lines past the first `after` that are not blank, with their numbers.

    Each also has a place, which counts only such lines, so that neighbours differ by one.
    """
    # A lone quote is not blank: it closes a cell that began in an earlier line.
    is_filled = pl.col("line").str.contains(f'[^\\s"{_escaped(delimiter)}]|^[^"]*"[^"]*$')
    start, number, place, last = 0, 1, 0, len(text) - text.endswith("\n")
    while start < last:
        end = text.find("\n", start + _BLOCK, last)
        end = last if end < 0 else end
        data = text[start:end].encode(errors="replace")
        # Decoded text has no NUL, so each line comes out as one cell.
        lines = pl.read_csv(
            b"line\n%b\n" % data, separator="\0", quote_char=None, infer_schema=False
        )
        block = lines.with_columns(number=np.arange(len(lines), dtype=np.int64) + number)
        block = block.filter(is_filled, pl.col("number") > after)
        yield data, block.with_row_index("place", place)
        start, number, place = end + 1, number + len(lines), place + len(block)


def _split_regular(
    data: bytes, numbers: pl.Series, found: Mapping[str, Found], delimiter: str, width: int
) -> pl.DataFrame:
    header = delimiter.join(map(str, range(width)))
    cells = pl.read_csv(
        b"%b\n%b" % (header.encode(), data),
        separator=delimiter,
        infer_schema=False,
        columns=sorted({column.position for column in found.values()}),
        truncate_ragged_lines=True,
    )
    named = {role: cells[str(column.position)] for role, column in found.items()}
    return pl.DataFrame({**named, "number": numbers, "overfull": np.zeros(len(numbers), bool)})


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
