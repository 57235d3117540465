"""Splitting CSV and TSV text into cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from pyrecover.errors import InputError
from pyrecover.files.sheets.grid import (
    HEADER_ROWS,
    USUAL_LIMITS,
    Fit,
    Grid,
    Row,
    TableLimits,
    find_header,
    side_fit,
)
from pyrecover.files.text import without_code_fence

# A one-column file fits them all. The comma is not first, so that 0,7 stays in one piece.
_DELIMITERS = ";\t,|"
_DECLARATION = re.compile(r'"?sep=(.)"?[;,\t]*\n', re.IGNORECASE)
_LONGEST_LINE = 1_000_000
# Leaves room for empty lines, and for line breaks within cells.
_LINES_PER_ROW = 10
# With fewer columns, the lines of a cell that has line breaks look like whole rows by chance.
_FEWEST_TELLING_COLUMNS = 3


def read_delimited(text: str, fit: Fit, limits: TableLimits = USUAL_LIMITS) -> Grid:
    """The rows of `text`, split by the delimiter that makes the best header."""
    declared = _DECLARATION.match(text)
    body = without_code_fence(text[declared.end() if declared else 0 :])
    lines = _lines(body, limits)
    delimiter = declared[1] if declared else find_delimiter(lines, fit)
    if len(lines) > limits.rows:  # counting is several times quicker than keeping
        filled = (cells for cells in records(lines, delimiter) if any(cells))
        limits.require(sum(1 for _ in islice(filled, limits.rows + 2 * HEADER_ROWS)), 0)
    rows, cells = [], 0
    for row in _rows(lines, delimiter):
        rows.append(row)
        cells += len(row.cells)
        limits.require(len(rows), cells)
    return Grid(rows, delimiter)


def _lines(text: str, limits: TableLimits) -> list[str]:
    if text.count("\n") > _LINES_PER_ROW * limits.rows:
        raise limits.too_many_rows()
    lines = io.StringIO(text).readlines()  # splitlines would also break at a form feed in a cell
    if max(map(len, lines), default=0) > _LONGEST_LINE:
        raise InputError(f"A line has more than {_LONGEST_LINE:,} characters. Give one row a line.")
    return lines


def find_delimiter(lines: Sequence[str], fit: Fit) -> str:
    """The delimiter that gives the best header, and of equally good ones the widest."""

    def merit(delimiter: str) -> tuple[int, int]:
        top = list(islice(_rows(lines, delimiter), HEADER_ROWS))
        position, score = find_header(top, fit)
        return max(score, side_fit(top, fit)), len(top[position].cells) if top else 0

    return max(_DELIMITERS, key=merit)


def _rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    for number, cells in enumerate(records(lines, delimiter), 1):
        if any(trimmed := [cell.strip() for cell in cells]):
            yield Row(number, trimmed)


def records(lines: Sequence[str], delimiter: str) -> Iterator[list[str]]:
    """Like `csv.reader`, but a stray quote spoils only its own line and swallows no others."""
    start = width = 0
    while start < len(lines):
        rest = (lines[index] for index in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
        taken = 0
        try:
            for cells in reader:
                if reader.line_num > taken + 1 or len(cells) < width:
                    own_lines = lines[start + taken : start + reader.line_num]
                    if whole_rows := _as_whole_rows(own_lines, delimiter, width):
                        taken = reader.line_num
                        yield from whole_rows
                        continue
                taken, width = reader.line_num, len(cells) or width
                yield cells
            return
        except csv.Error:
            yield _split_leniently(lines[start + taken], delimiter)
            start += taken + 1


def _as_whole_rows(lines: Sequence[str], delimiter: str, width: int) -> list[list[str]] | None:
    """The lines as rows of their own, if each has the `width` of the row above.

    Then the quotes that seem to join them, or two of their cells, are ditto or inch marks.
    """
    if width < _FEWEST_TELLING_COLUMNS:
        return None
    rows = []
    for line in lines:
        cells = _split_leniently(line, delimiter)
        if len(cells) != width and f'"{delimiter}"' in line:
            cells = line.rstrip("\n").split(delimiter)
            if any('"' in cell and cell.strip() != '"' for cell in cells):
                return None
        if len(cells) != width and line.strip():
            return None
        rows.append(cells)
    return rows


def _split_leniently(line: str, delimiter: str) -> list[str]:
    """Quotes count only where they enclose a whole cell."""
    mark = re.escape(delimiter)
    cell = rf' *"((?:[^"]|"")*+)" *{mark}|([^{mark}]*){mark}'
    return [
        bare or quoted.replace('""', '"')
        for quoted, bare in re.findall(cell, line.rstrip("\n") + delimiter)
    ]
