"""From a file or a DataFrame to grids of cells.

A file's first bytes decide its format: gzip, a workbook, a web page, or else delimited text. Each
format is then read by a library. A cell is text, a number or a date, and an empty cell is "".
"""

import contextlib
import csv
import gzip
import io
import os
import re
import warnings
import zipfile
import zlib
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import clevercsv
import numpy as np
import pandas as pd
import python_calamine as calamine

from pyrecover.errors import InputError, Message
from pyrecover.files.readers.settings import encoding_of, read_bytes, require_at_most

_ZIP, _COMPOUND_FILE, _GZIP = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"
_UNREAD_FORMATS = re.compile(r"(?s)\s*(MIME-Version|%PDF)|.*<(\w+:)?(Workbook|document)\b")
_PERCENTAGE = re.compile(r'"percentage"\s+office:value="(-?\d+\.?\d*(?:[eE][-+]?\d+)?)"')
_MOST_LINES, _WORKSHEET = 20_000_000, calamine.SheetTypeEnum.WorkSheet
_DAMAGE = (calamine.CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError)


@dataclass
class Sheet:
    """A grid of cells, whose first row is row 1 of the file."""

    file: str
    cells: pd.DataFrame
    #: Its name in a workbook, and "" elsewhere.
    title: str = ""
    #: The separator of a text file, and "" elsewhere.
    delimiter: str = ""
    #: Whether a number may be shown as a percentage that the reader cannot see.
    hides_formats: bool = False
    messages: list[Message] = field(default_factory=list)
    #: Once the header is found: its headings, their roles, and the index of the row below.
    headings: list[str] = field(default_factory=list)
    roles: set[str] = field(default_factory=set)
    start: int = 0


def read_sheets(source: Any, kind: str, encoding: str | None = None) -> list[Sheet]:
    """The sheets of a path, or of a DataFrame of pandas or Polars."""
    if hasattr(source, "columns"):
        return [Sheet("the DataFrame", _from_frame(source))]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{source!r:.60} is no table. Give the path of a file, or a DataFrame.")
    name, data = Path(source).name, read_bytes(source, 1000 if kind == "sales" else 200)
    try:
        if data.startswith(_GZIP):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(10**9 + 1)
            require_at_most(name, len(data) / 10**6, 1000, "MB when unpacked")
        if data.startswith((_ZIP, _COMPOUND_FILE)):
            return _from_workbook(name, data, with_formats=kind == "costs")
    except _DAMAGE as error:
        raise InputError(f"{name} cannot be opened: {error}. Save it as a plain .xlsx.") from None
    used = encoding_of(data)
    is_unicode = used.lower().startswith("utf")
    used = used if is_unicode else encoding or used
    try:
        sheets = _from_text(name, data, used, ";\t|" if kind == "times" else ",;\t|")
    except (UnicodeError, LookupError):
        raise InputError(f"{name} is not text in {used}. Save it as UTF-8.") from None
    if not (encoding or is_unicode):
        text = f"{name} is read as {used}. If names look garbled, name its encoding."
        sheets[0].messages.append(Message(text))
    return sheets


def _from_frame(frame: Any) -> pd.DataFrame:
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame(frame.to_dict(as_series=False))
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        unnamed = "date" if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) else "sku"
        names = [name or unnamed for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    cells = np.empty((len(frame) + 1, frame.shape[1]), object, order="F")
    for index, (heading, column) in enumerate(frame.items()):
        codes, values = pd.factorize(column)
        cells[0, index] = heading
        cells[1:, index] = np.array([*values.tolist(), ""], object)[codes]
    return pd.DataFrame(cells, dtype=object, copy=False)


def _from_text(name: str, data: bytes, encoding: str, delimiters: str) -> list[Sheet]:
    head = data[:200_000].decode(encoding, "ignore").lstrip("\ufeff").replace("\0", "")
    if _UNREAD_FORMATS.match(head[:1000]):
        raise InputError(f"{name} is in a format that is not read. Save it as .xlsx or as CSV.")
    if re.match(r"(?is)\s*<.*<table|\s*<table", head):
        return _from_page(name, data.decode(encoding))
    lines = head.splitlines() or [""]
    sample = "\n".join(filter(str.strip, lines[:50]))[:10_000]
    dialect = clevercsv.Detector().detect(sample, delimiters=delimiters) if sample else None
    delimiter = (dialect and dialect.delimiter) or "\t"
    width = max(line.count(delimiter) for line in lines) + 1
    require_at_most(name, width, 1000, "columns")
    has_ditto_marks = dialect and not dialect.quotechar and f'{delimiter}"{delimiter}' in sample
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            encoding=encoding,
            nrows=_MOST_LINES + 1,
            sep=delimiter,
            names=range(width + 1),  # the spare column catches a separator too many
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            quoting=csv.QUOTE_NONE if has_ditto_marks else csv.QUOTE_MINIMAL,
        )
    except pd.errors.ParserError as error:
        raise InputError(f"{name} has a stray quote or separator. {str(error).strip()}.") from None
    require_at_most(name, len(frame), _MOST_LINES, "lines")
    return [Sheet(name, frame, delimiter=delimiter)]


def _from_page(name: str, text: str) -> list[Sheet]:
    # Without the marks of a header, pandas leaves every row among the cells.
    page = io.StringIO(re.sub(r"(?i)(</?t)h\b", r"\1d", re.sub(r"(?i)</?thead[^>]*>", "", text)))
    as_text: Any = {"converters": defaultdict(lambda: str), "keep_default_na": False}
    try:
        frames = pd.read_html(page, flavor="lxml", thousands=None, **as_text)
    except ValueError:
        raise InputError(f"{name} is a web page with empty tables. Save it as .xlsx.") from None
    return [Sheet(name, x.fillna("").astype(object), f"table {n}") for n, x in enumerate(frames)]


def _from_workbook(name: str, data: bytes, with_formats: bool) -> list[Sheet]:
    parts = _checked_parts(name, data) if data.startswith(_ZIP) else []
    has_merges = "content.xml" not in parts  # calamine reads none from OpenDocument
    if shows_percent := with_formats and not has_merges:
        data = _with_percentages_as_text(data)
    book, sheets = calamine.load_workbook(io.BytesIO(data)), []
    for title in (x.name for x in book.sheets_metadata if x.typ == _WORKSHEET):
        sheet = book.get_sheet_by_name(title, load_merged_cells=has_merges)
        rows = sheet.to_python(skip_empty_area=False, preserve_errors=True)
        cells = np.array(rows or [[""]], object)
        is_error = np.frompyfunc(type, 1, 1)(cells) == calamine.CellError
        cells[is_error] = [error.value for error in cells[is_error]]
        for (top, left), (bottom, right) in (has_merges and sheet.merged_cell_ranges) or ():
            merged = cells[top : bottom + 1, left : right + 1]
            # Text across many columns is a title or a footer, and not a value of each.
            if merged.size and (right - left < 2 or not isinstance(merged[0, 0], str)):
                merged[:] = merged[0, 0]
        frame = pd.DataFrame(cells, dtype=object)
        sheets.append(Sheet(name, frame, title, hides_formats=not shows_percent))
    if with_formats and "xl/workbook.xml" in parts:
        # openpyxl refuses styles that some systems write. Their values are sound all the same.
        with contextlib.suppress(KeyError, TypeError, ValueError):
            _add_formats(sheets, data)
    return sheets


def _checked_parts(name: str, data: bytes) -> list[str]:
    """The parts of a zipped workbook. One that would not fit in memory is refused unopened."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(part.file_size for part in archive.infolist())
    require_at_most(name, size / 10**6, 1000, "MB when unpacked")
    for part in archive.namelist():
        if last := re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)', archive.open(part).read(4096)):
            width = sum((letter - 64) * 26**power for power, letter in enumerate(last[1][::-1]))
            require_at_most(name, width * int(last[2]), 25_000_000, "cells from A1 to the last")
    return archive.namelist()


def _with_percentages_as_text(data: bytes) -> bytes:
    """An OpenDocument workbook in which 25% is text, since calamine would give a bare 0.25."""

    def as_text(cell: re.Match[str]) -> str:
        return f'"string" office:string-value="{_as_shown(float(cell[1]), "%")}"'

    source, copy = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for part in source.namelist():
            text = source.read(part).decode("latin-1")  # this keeps every byte
            target.writestr(part, _PERCENTAGE.sub(as_text, text).encode("latin-1"))
    return copy.getvalue()


def _add_formats(sheets: list[Sheet], data: bytes) -> None:
    """Give numbers the percent signs, units and zeros that an .xlsx workbook shows with them."""
    import openpyxl

    about = zipfile.ZipFile(io.BytesIO(data)).read("xl/workbook.xml")
    is_uncalculated = re.search(rb'fullCalcOnLoad="(1|true)"', about)
    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it lacks
        book = openpyxl.load_workbook(io.BytesIO(data))
    for sheet in (sheet for sheet in sheets if sheet.title in book):
        own, sheet.hides_formats = book[sheet.title], False
        cells = sheet.cells.to_numpy(copy=True)
        for (row, column), value in np.ndenumerate(cells):
            cell = own.cell(row + 1, column + 1)
            if cell.data_type == "f" and value in ("", 0) and is_uncalculated:
                cells[row, column] = "a formula that was never calculated"
            elif cell.data_type == "f" and value == 0 and not sheet.messages:
                sheet.messages.append(Message(f"{cell.coordinate} is 0. If wrongly, recalculate."))
            elif type(value) in (int, float):
                cells[row, column] = _as_shown(value, cell.number_format)
        sheet.cells = pd.DataFrame(cells, dtype=object)
        if hidden := [str(row) for row, shape in own.row_dimensions.items() if shape.hidden]:
            sheet.messages.append(Message(f"Hidden rows are read too: {', '.join(hidden[:10])}."))


def _as_shown(value: float, number_format: str) -> float | str:
    if re.fullmatch("00+", number_format) and value == int(value):
        return str(int(value)).zfill(len(number_format))
    shown = re.sub(r"[_*].|\[(?!\$)[^]]*]|-\w+]|\[\$", "", number_format.split(";")[0])
    unit = "".join(map("".join, re.findall(r'"([^"]*)"|\\(.)|([%$€£¥])', shown))).strip()
    scale = 100 if "%" in re.sub(r'"[^"]*"|\\.', "", shown) else 1
    # A fourth decimal keeps 1.234 from being taken for thousands.
    return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{value * scale:.15g}") + f" {unit}" if unit else value
