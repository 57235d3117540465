"""Writing tables as CSV, TSV, Excel or JSON Lines. Text never becomes a formula."""

import csv
import json
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

from pyrecover.errors import InputError
from pyrecover.files.text import PathLike
from pyrecover.files.writers.atomic import replacing
from pyrecover.files.writers.excel_writer import Sheet, write_sheets
from pyrecover.files.writers.table_cells import Table as Table
from pyrecover.files.writers.table_cells import TypedNumber as TypedNumber
from pyrecover.files.writers.table_cells import plain_value

SUFFIXES = (".csv", ".tsv", ".xlsx", ".jsonl")

_FORMULA_START = re.compile(r"\s*[=+\-@]")
# What starts like a formula and is safe all the same. A code such as -007 or +44 is not, since a
# spreadsheet would turn it into a number. What was read as a number may be grouped or signed.
_NEGATIVE_NUMBER = re.compile(r"-(0|[1-9]\d*)([.,]\d+)?([eE][-+]?\d+)?")
_SIGNED_NUMERAL = re.compile(r"[-+][\d.,]+([eE][-+]?\d+)?%?")

# Most cells are of these types, which the csv module writes as they should be.
_PLAIN = {int, float, type(None)}


def table_format(path: PathLike) -> str:
    """The extension of `path` in lower case, if it is one that can be written."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(
            f"Cannot tell what to write to {path}. End its name in one of {', '.join(SUFFIXES)}."
        )
    return suffix


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a table in the format that the extension names. `path` is replaced only at the end."""
    table_format(path)
    with replacing(path) as temporary:
        write_in_place(temporary, Table(header, rows))


def write_in_place(path: Path, table: Table) -> None:
    suffix = table_format(path)
    if suffix == ".xlsx":
        write_workbook(path, {"Results": table})
    elif suffix == ".jsonl":
        with path.open("w", encoding="utf-8", newline="\n") as file:
            for row in table.rows:
                print(json.dumps(json_object(table.header, row), ensure_ascii=False), file=file)
    else:
        _write_delimited_file(path, table, "\t" if suffix == ".tsv" else ",")


def write_delimited(stream: TextIO, table: Table, delimiter: str = ",") -> None:
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    writer.writerow(map(_as_text, table.header))
    writer.writerows(
        [cell if type(cell) in _PLAIN else _as_text(cell) for cell in row] for row in table.rows
    )


def json_object(header: Sequence[str], row: Sequence[Any]) -> dict[str, Any]:
    return {name: plain_value(cell) for name, cell in zip(header, row, strict=True)}


def write_workbook(path: Path, tables: Mapping[str, Table]) -> None:
    """Write one plain sheet for each table."""
    write_sheets(path, {name: Sheet(table) for name, table in tables.items()})


def _write_delimited_file(path: Path, table: Table, delimiter: str) -> None:
    # Excel misreads accents without a byte-order mark, and some programs trip over one.
    # So it is written only where it is needed, which is known at the end.
    with tempfile.TemporaryFile("w+", encoding="utf-8", newline="", dir=path.parent) as draft:
        write_delimited(draft, table, delimiter)
        draft.seek(0)
        is_ascii = all(line.isascii() for line in draft)
        draft.seek(0)
        with path.open("w", encoding="utf-8" if is_ascii else "utf-8-sig", newline="") as file:
            shutil.copyfileobj(draft, file)


def _as_text(cell: Any) -> str:
    """`cell` for CSV. What a spreadsheet would take for a formula gets a leading apostrophe."""
    if isinstance(cell, TypedNumber):
        text, safe = cell.text, _SIGNED_NUMERAL
    elif isinstance(cell, str):
        text, safe = cell, _NEGATIVE_NUMBER
    else:
        return "" if cell is None else str(cell)
    text = text.replace("\r\n", "\n").replace("\r", "\n")  # a bare \r would go unquoted
    return f"'{text}" if _FORMULA_START.match(text) and not safe.fullmatch(text) else text
