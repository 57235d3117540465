"""Splitting a long delimited log.

Polars reads the regular lines: those with as many cells as the header, and quotes only around
whole cells. It would pad, join or refuse the others, so they go to the catalogues' slower reader.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby, islice

import numpy as np
import polars as pl

from pyrecover.errors import InputError
from pyrecover.files.logs.headings import NEEDED, Named, fit
from pyrecover.files.logs.table import DistinctCells, LogTable, columns_of
from pyrecover.files.sheets.delimited import find_delimiter, records
from pyrecover.files.sheets.grid import HEADER_ROWS, Row, find_header

MAX_COLUMNS = 1000
# The header is sought in this many bytes at the top.
_TOP = 1 << 18
# These first rows are tried alone, which is quicker where a header is among them.
_USUAL_TOP = 2
# The text is handed to Polars in blocks of this size, so that it is never copied whole.
_BLOCK = 1 << 21


def read_delimited_log(data: bytes, named: Named) -> LogTable:
    """`data` is UTF-8 without NULs, and its lines end in a line feed alone."""
    top = [f"{line}\n" for line in data[:_TOP].decode(errors="replace").split("\n")]
    for count in (_USUAL_TOP, HEADER_ROWS):
        delimiter = find_delimiter(top[: 2 * count], partial(fit, named))
        rows = list(islice(_rows(top, 1, delimiter), count))
        position, score = find_header(rows, partial(fit, named))
        if score == len(NEEDED):
            break
    if not rows:
        raise InputError("It has no header. Export it again.")
    header = rows[position]
    width = max(index for index, cell in enumerate(header.cells, 1) if cell)
    if width > MAX_COLUMNS:
        raise InputError(f"It has more than the limit of {MAX_COLUMNS:,} columns. Export fewer.")

    number = header.number + sum(cell.count("\n") for cell in header.cells) + 1
    start = sum(len(line) + 1 for line in data[:_TOP].split(b"\n")[: number - 1])
    line = _regular_line(delimiter, width)
    split = partial(_split_regular, delimiter=delimiter, width=width)
    parts, irregular, place = [], [], 0
    for block in _blocks(data, start):
        if _is_all_regular(block, delimiter.encode(), width):
            parts.append(split(block, number))
            count = filled = len(parts[-1])
        else:
            lines, count = _filled_lines(block, number, place, delimiter), block.count(b"\n")
            fits, filled = lines["line"].str.contains(line), len(lines)
            regular = lines.filter(fits)
            part = split(regular["line"].str.join("\n").item().encode(), 0)
            parts.append(part.with_columns(regular["number"]))
            irregular += lines.filter(~fits).select("place", "number", "line").rows()
        number, place = number + count, place + filled
    if irregular or not parts:
        lines = pl.concat([*parts, _split_irregular(irregular, delimiter, width)]).sort("number")
    else:
        lines = pl.concat(parts)

    def read(positions: Sequence[int], part: slice) -> DistinctCells:
        columns = (lines.to_series(position) for position in positions)
        cells = pl.concat(columns)
        return DistinctCells.of_text(cells.gather_every(part.step) if part.step else cells)

    return LogTable(
        columns=columns_of(header.cells),
        read=read,
        numbers=lines["number"].to_numpy(),
        overfull=lines["overfull"].to_numpy(),
        above=rows[position - 1].cells if position else (),
        delimiter=delimiter,
    )


def _rows(lines: list[str], number: int, delimiter: str) -> Iterator[Row]:
    """The rows that hold something, each with the number of its first line."""
    for cells in records(lines, delimiter):
        if any(trimmed := [cell.strip() for cell in cells]):
            yield Row(number, trimmed)
        number += 1 + sum(cell.count("\n") for cell in cells)


def _is_all_regular(block: bytes, delimiter: bytes, width: int) -> bool:
    """Whether no line is irregular or blank. This is several times quicker than a test of each."""
    marks = b'"\n' + delimiter
    skeleton = block.translate(None, bytes(set(range(256)) - set(marks)))
    unquoted = b"".join(skeleton.replace(b'""', b"").split(b'"')[::2])
    blank = delimiter * (width - 1) + b"\n"
    if unquoted != blank * skeleton.count(b"\n"):
        return False
    text = np.frombuffer(block, np.uint8)
    quotes = np.flatnonzero(text == ord('"'))
    outside = text[np.concatenate([quotes[::2] - 1, quotes[1::2] + 1])]
    lengths = np.diff(np.flatnonzero(text == ord("\n")), prepend=-1)
    return bool(np.isin(outside, list(marks)).all() and lengths.min() > len(blank))


def _regular_line(delimiter: str, width: int) -> str:
    mark = _escaped(delimiter)
    cell = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
    return f"^{cell}(?:{mark}{cell}){{{width - 1}}}{mark}*$"


def _escaped(delimiter: str) -> str:
    return f"\\x{ord(delimiter):02x}"


def _blocks(data: bytes, start: int) -> Iterator[bytes]:
    """Whole lines, each with its line feed."""
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK) + 1 or len(data)
        block = data[start:end]
        yield block if block.endswith(b"\n") else block + b"\n"
        start = end


def _filled_lines(block: bytes, number: int, place: int, delimiter: str) -> pl.DataFrame:
    """The lines that are not blank, with their numbers, and their places among such lines."""
    # There is no NUL, so each line comes out as one cell.
    lines = pl.read_csv(b"line\n" + block, separator="\0", quote_char=None, infer_schema=False)
    lines = lines.with_columns(number=np.arange(len(lines), dtype=np.int64) + number)
    # A lone quote is not blank: it closes a cell that began in an earlier line.
    is_filled = pl.col("line").str.contains(f'[^\\s"{_escaped(delimiter)}]|^[^"]*"[^"]*$')
    return lines.filter(is_filled).with_row_index("place", place)


def _split_regular(block: bytes, number: int, delimiter: str, width: int) -> pl.DataFrame:
    header = delimiter.join(map(str, range(width)))
    cells = pl.read_csv(
        b"%b\n%b" % (header.encode(), block),
        separator=delimiter,
        infer_schema=False,
        truncate_ragged_lines=True,
    )
    numbers = np.arange(len(cells), dtype=np.int64) + number
    return cells.with_columns(number=numbers, overfull=np.zeros(len(cells), bool))


def _split_irregular(
    lines: Sequence[tuple[int, int, str]], delimiter: str, width: int
) -> pl.DataFrame:
    """Each of `lines` is a place, a number and a text."""
    # A quoted cell may go on in the next line, so neighbours are split together.
    rows: list[Row] = []
    for _, group in groupby(enumerate(lines), key=lambda entry: entry[1][0] - entry[0]):
        run = [line for _, line in group]
        split = _rows([f"{text}\n" for *_, text in run], 0, delimiter)
        rows += [Row(run[min(row.number, len(run) - 1)][1], row.cells) for row in split]
    return pl.DataFrame(
        [
            *(pl.Series(str(index), _column(rows, index), pl.String) for index in range(width)),
            pl.Series("number", [row.number for row in rows], pl.Int64),
            pl.Series("overfull", [any(row.cells[width:]) for row in rows], pl.Boolean),
        ]
    )


def _column(rows: Sequence[Row], index: int) -> list[str]:
    return [row.cells[index] if index < len(row.cells) else "" for row in rows]
