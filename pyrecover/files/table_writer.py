"""Writing tables as CSV, TSV, Excel or JSON Lines. Text never becomes a formula."""

import csv
import datetime
import json
import math
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from pyrecover.errors import InputError
from pyrecover.files.atomic import replacing
from pyrecover.files.text import PathLike

SUFFIXES = (".csv", ".tsv", ".xlsx", ".jsonl")

_FORMULA_START = re.compile(r"\s*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-(0|[1-9]\d*)([.,]\d+)?([eE][-+]?\d+)?")

# Most cells are of these types, which the csv module writes as they should be.
_PLAIN = {int, float, type(None)}

_SHEET_ROWS, _CELL_CHARACTERS = 1_048_576, 32_767
_DATE_FORMATS = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
    datetime.timedelta: "[h]:mm:ss",
}


class TypedNumber(NamedTuple):
    """A number with the text that it was typed as. Text formats keep the text."""

    text: str
    value: float


class Table(NamedTuple):
    header: Sequence[str]
    #: Read once. A cell is text, a number, a `TypedNumber`, a date, or None for empty.
    rows: Iterable[Sequence[Any]]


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
    return {name: _as_json(cell) for name, cell in zip(header, row, strict=True)}


def write_workbook(path: Path, sheets: Mapping[str, Table]) -> None:
    """Write one sheet for each table, a row at a time so that memory stays flat."""
    import xlsxwriter

    with tempfile.TemporaryDirectory() as scratch, path.open("wb") as file:
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        try:
            with xlsxwriter.Workbook(file, options) as book:
                for name, table in sheets.items():
                    _write_sheets(book, name, table)
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # the OSError that it wraps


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
    if isinstance(cell, TypedNumber):
        return cell.text
    if not isinstance(cell, str):
        return "" if cell is None else str(cell)
    text = cell.replace("\r\n", "\n").replace("\r", "\n")  # a bare \r would go unquoted
    is_formula = _FORMULA_START.match(text) and not _NEGATIVE_NUMBER.fullmatch(text)
    return f"'{text}" if is_formula else text


def _as_json(cell: Any) -> Any:
    if isinstance(cell, TypedNumber):
        return cell.value
    if cell is None or isinstance(cell, str | bool | list | dict):
        return cell
    if isinstance(cell, Integral):
        return int(cell)
    if isinstance(cell, Real) and math.isfinite(cell):
        return float(cell)
    return str(cell)


def _write_sheets(book: Any, name: str, table: Table) -> None:
    """A table longer than Excel allows goes on in "name 2", "name 3" and so on."""
    dates = {kind: book.add_format({"num_format": code}) for kind, code in _DATE_FORMATS.items()}
    sheet = _add_sheet(book, name, table.header)
    for count, row in enumerate(table.rows):
        full_sheets, place = divmod(count, _SHEET_ROWS - 1)
        if full_sheets and not place:
            sheet = _add_sheet(book, f"{name} {full_sheets + 1}", table.header)
        for column, cell in enumerate(row):
            if type(cell) is int:
                sheet.write_number(place + 1, column, cell)
            elif type(cell) in dates:
                sheet.write_datetime(place + 1, column, cell, dates[type(cell)])
            elif cell is not None and cell != "":
                _write_cell(sheet, place + 1, column, _as_json(cell))


def _add_sheet(book: Any, name: str, header: Sequence[str]) -> Any:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for column, title in enumerate(header):
        sheet.set_column(column, column, min(max(len(title) + 2, 12), 40))
        _write_cell(sheet, 0, column, title, bold)
    return sheet


def _write_cell(sheet: Any, row: int, column: int, cell: Any, style: Any = None) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif not isinstance(cell, str):
        sheet.write_number(row, column, cell)
    elif len(cell) > _CELL_CHARACTERS:
        raise InputError(
            f"Row {row + 1}, column {column + 1} has {len(cell):,} characters, and Excel holds "
            f"{_CELL_CHARACTERS:,} in a cell. Write CSV or JSON Lines instead."
        )
    elif cell.startswith("<r>") and cell.endswith("</r>"):
        # XlsxWriter takes this form for its own markup. Split in two, it is escaped as text.
        sheet.write_rich_string(row, column, cell[:1], cell[1:2], cell[2:])
    else:
        sheet.write_string(row, column, cell, style)
