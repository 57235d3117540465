"""Splitting CSV and TSV text into cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from pyrecover.errors import InputError
from pyrecover.files.sheets.grid import (
    HEADER_ROWS,
    MAX_ROWS,
    Grid,
    Row,
    find_header,
    require_within_limits,
)
from pyrecover.files.text import without_code_fence

# A one-column file fits them all. The comma is not first, so that 0,7 stays in one piece.
_DELIMITERS = ";\t,|"
_DECLARATION = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_LONGEST_LINE = 1_000_000


def read_delimited(text: str) -> Grid:
    """The rows of `text`, split by the delimiter that makes the best header."""
    declared = _DECLARATION.match(text)
    body = without_code_fence(text[declared.end() if declared else 0 :])
    lines = io.StringIO(body).readlines()  # splitlines would also break at a form feed in a cell
    if max(map(len, lines), default=0) > _LONGEST_LINE:
        raise InputError(
            f"A line has more than {_LONGEST_LINE:,} characters. Give one product a line."
        )
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda d: _fit(lines, d))
    if len(lines) > MAX_ROWS:  # counting is several times quicker than keeping
        filled = (cells for cells in _records(lines, delimiter) if any(cells))
        require_within_limits(sum(1 for _ in islice(filled, 2 * MAX_ROWS)), 0)
    rows, cells = [], 0
    for row in _rows(lines, delimiter):
        rows.append(row)
        cells += len(row.cells)
        require_within_limits(len(rows), cells)
    return Grid(rows, delimiter)


def _fit(lines: list[str], delimiter: str) -> tuple[int, int]:
    top = list(islice(_rows(lines, delimiter), HEADER_ROWS))
    position, parameters = find_header(top)
    return parameters, len(top[position].cells) if top else 0


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    for number, cells in enumerate(_records(lines, delimiter), 1):
        if any(trimmed := [cell.strip() for cell in cells]):
            yield Row(number, trimmed)


def _records(lines: list[str], delimiter: str) -> Iterator[list[str]]:
    """Like `csv.reader`, but a stray quote spoils only its own line and swallows no others."""
    start = 0
    while start < len(lines):
        rest = (lines[index] for index in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
        taken = 0
        try:
            for cells in reader:
                taken = reader.line_num
                yield cells
            return
        except csv.Error:
            yield _split_leniently(lines[start + taken], delimiter)
            start += taken + 1


def _split_leniently(line: str, delimiter: str) -> list[str]:
    """Quotes count only where they enclose a whole cell."""
    mark = re.escape(delimiter)
    cell = rf' *"((?:[^"]|"")*+)" *{mark}|([^{mark}]*){mark}'
    return [
        bare or quoted.replace('""', '"')
        for quoted, bare in re.findall(cell, line.rstrip("\n") + delimiter)
    ]
