"""Writing a table as CSV, TSV, Excel or JSON Lines. Text never becomes a formula."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

from pyrecover.files.writers.atomic import PathLike, replacing, require_suffix
from pyrecover.files.writers.cells import Table, plain_value
from pyrecover.files.writers.excel import Sheet, write_sheets

SUFFIXES = (".csv", ".tsv", ".xlsx", ".jsonl")

_FORMULA_START = re.compile(r"\s*[=+\-@]")
# A negative number starts like a formula, and is safe. A code such as -007 or +44 is not, since a
# spreadsheet would turn it into a number.
_NEGATIVE_NUMBER = re.compile(r"-(0|[1-9]\d*)([.,]\d+)*([eE][-+]?\d+)?%?")


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a table in the format that the name's ending gives. `path` is replaced at the end."""
    require_suffix(path, SUFFIXES)
    with replacing(path) as draft:
        write_in_place(draft, Table(header, rows))


def write_in_place(path: Path, table: Table) -> None:
    """Write a table straight to `path`, which should be a draft."""
    suffix = require_suffix(path, SUFFIXES)
    if suffix == ".xlsx":
        write_sheets(path, {"Results": Sheet(table)})
    elif suffix == ".jsonl":
        with path.open("w", encoding="utf-8", newline="\n") as file:
            for row in table.rows:
                record = dict(zip(table.header, map(plain_value, row), strict=True))
                print(json.dumps(record, ensure_ascii=False), file=file)
    else:
        stream = io.StringIO()
        write_delimited(stream, table, "\t" if suffix == ".tsv" else ",")
        text = stream.getvalue()
        # Excel misreads accents without a byte-order mark, and some programs trip over one.
        path.write_text(text, "utf-8" if text.isascii() else "utf-8-sig", newline="")


def write_delimited(stream: TextIO, table: Table, delimiter: str = ",") -> None:
    """Write a table as CSV to an open stream."""
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    writer.writerow(map(_as_text, table.header))
    for row in table.rows:
        writer.writerow([_as_text(cell) if isinstance(cell, str) else cell for cell in row])


def _as_text(text: str) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")  # a bare \r would go unquoted
    if _FORMULA_START.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        return f"'{text}"
    return text
