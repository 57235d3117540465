"""From a file or a DataFrame to grids of cells.

A file's first bytes decide its format: gzip, a workbook, a web page, or else delimited text. Each
format is then read by a library. A cell is text, a number, a date or a `Formatted` number, and an
empty cell is "".
"""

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
from typing import Any, TypeAlias

import clevercsv
import numpy as np
import pandas as pd
import python_calamine as calamine
from numpy.typing import NDArray

from pyrecover.errors import InputError, Message, TooLargeError
from pyrecover.files.readers.figures import Formatted
from pyrecover.files.readers.settings import decode, read_bytes

Cells: TypeAlias = NDArray[Any]

MOST_MEGABYTES, MOST_LINES, MOST_COLUMNS, MOST_CELLS = 1000, 20_000_000, 1000, 25_000_000

_ZIP, _COMPOUND_FILE, _GZIP = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"
_UNREAD_FORMATS = re.compile(r"\s*(MIME-Version|%PDF)|.*<(\w+:)?(Workbook|document)\b", re.DOTALL)
# The dialect of a text file is detected from this many characters.
_SAMPLE = 10_000


@dataclass
class Sheet:
    """A grid of cells, whose first row is row 1 of the file."""

    file: str
    cells: Cells
    #: Its name in a workbook, and "" elsewhere.
    title: str = ""
    #: The separator of a text file, and "" elsewhere.
    delimiter: str = ""
    #: Whether a number may be shown as a percentage that the reader cannot see.
    hides_formats: bool = False
    messages: list[Message] = field(default_factory=list)


def read_sheets(
    source: Any, encoding: str | None, *, is_costs: bool = False, delimiters: str = ",;\t|"
) -> list[Sheet]:
    """The sheets of a path, or of a DataFrame of pandas or Polars."""
    if hasattr(source, "columns"):
        return [Sheet("the DataFrame", _from_frame(source))]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{source!r:.60} is no table. Give the path of a file, or a DataFrame.")
    name, data = Path(source).name, read_bytes(source, 200 if is_costs else MOST_MEGABYTES)
    try:
        if data.startswith(_GZIP):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_MEGABYTES * 10**6 + 1)
            _require_at_most(name, len(data) / 10**6, MOST_MEGABYTES, "MB when unpacked")
        if data.startswith((_ZIP, _COMPOUND_FILE)):
            return _from_workbook(name, data, with_formats=is_costs)
    except calamine.PasswordError:
        raise InputError(f"{name} has a password. Save a copy without one.") from None
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError) as error:
        raise InputError(
            f"{name} is damaged, or is no workbook ({error}). Save it as .xlsx."
        ) from None
    text, used = decode(data, name, encoding)
    if _UNREAD_FORMATS.match(text[:1000]):
        raise InputError(f"{name} is in a format that is not read. Save it as .xlsx or as CSV.")
    is_page = re.match(r"\s*<", text) and re.search("(?i)<table", text)
    sheets = _from_page(name, text) if is_page else [_from_text(name, text, delimiters)]
    if not encoding and not used.lower().startswith(("utf", "ascii")):
        guess = (
            f"{name} is read as {used}. If names look garbled, name its encoding with {{option}}."
        )
        sheets[0].messages.append(Message(guess, option=("encoding", None)))
    return sheets


def _require_at_most(name: str, size: float, limit: int, what: str) -> None:
    if size > limit:
        raise TooLargeError(f"{name} is over the limit of {limit:,} {what}. Split it, or trim it.")


def _from_frame(frame: Any) -> Cells:
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame({name: frame[name].to_list() for name in frame.columns})
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        unnamed = "date" if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) else "sku"
        names = [name or unnamed for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    cells = np.empty((len(frame) + 1, frame.shape[1]), object, order="F")
    for index, (heading, column) in enumerate(frame.items()):
        codes, values = pd.factorize(column)
        cells[0, index] = " ".join(map(str, heading)) if isinstance(heading, tuple) else heading
        cells[1:, index] = np.array([*values.tolist(), ""], object)[codes]
    return cells


def _from_text(name: str, text: str, delimiters: str) -> Sheet:
    _require_at_most(name, text.count("\n"), MOST_LINES, "lines")
    lines = text[: _SAMPLE * 10].splitlines()
    sample = "\n".join(line for line in lines[:100] if line.strip())[:_SAMPLE]
    dialect = clevercsv.Detector().detect(sample, delimiters=delimiters) if sample else None
    delimiter = (dialect and dialect.delimiter) or "\t"
    width = max((line.count(delimiter) for line in lines), default=0) + 1
    _require_at_most(name, width, MOST_COLUMNS, "columns")
    has_ditto_marks = dialect and not dialect.quotechar and f'{delimiter}"' in sample
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=delimiter,
            names=range(width + 1),  # the spare column catches a separator too many
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            quoting=csv.QUOTE_NONE if has_ditto_marks else csv.QUOTE_MINIMAL,
        )
    except pd.errors.ParserError as error:
        cause = str(error).rpartition("error: ")[2].strip()
        raise InputError(f"{name} has a stray quote or separator: {cause}.") from None
    return Sheet(name, frame.to_numpy(), delimiter=delimiter)


def _from_page(name: str, text: str) -> list[Sheet]:
    as_text: Any = defaultdict(lambda: str)
    # Without marks of a header, pandas leaves every row among the cells.
    page = io.StringIO(re.sub(r"(?i)(</?t)h\b", r"\1d", re.sub(r"(?i)</?thead[^>]*>", "", text)))
    try:
        frames = pd.read_html(
            page, flavor="lxml", thousands=None, keep_default_na=False, converters=as_text
        )
    except ValueError:
        raise InputError(f"{name} is a web page without a table. Save it as .xlsx.") from None
    return [Sheet(name, x.to_numpy(object), f"table {n}") for n, x in enumerate(frames, 1)]


def _from_workbook(name: str, data: bytes, with_formats: bool) -> list[Sheet]:
    parts = _checked_parts(name, data) if data.startswith(_ZIP) else []
    book, sheets = calamine.load_workbook(io.BytesIO(data)), []
    for about in book.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        has_merges = "content.xml" not in parts  # calamine reads none from OpenDocument
        sheet = book.get_sheet_by_name(about.name, load_merged_cells=has_merges)
        rows = sheet.to_python(skip_empty_area=False, preserve_errors=True)
        cells = np.array(rows or [[""]], object)
        for (top, left), (bottom, right) in (has_merges and sheet.merged_cell_ranges) or ():
            merged = cells[top : bottom + 1, left : right + 1]
            # Text across many columns is a title or a footer, and not a value of each.
            if merged.size and (right - left < 2 or not isinstance(merged[0, 0], str)):
                merged[:] = merged[0, 0]
        sheets.append(Sheet(name, cells, about.name, hides_formats=True))
    if with_formats and "xl/workbook.xml" in parts:
        _add_formats(sheets, data)
    return sheets


def _checked_parts(name: str, data: bytes) -> list[str]:
    """The parts of a zipped workbook. One that would not fit in memory is refused unopened."""
    from openpyxl.utils import range_boundaries

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        _require_at_most(name, size / 10**6, MOST_MEGABYTES, "MB when unpacked")
        for part in archive.namelist():
            extent = re.search(
                rb'dimension ref="([A-Z]+\d+:[A-Z]+\d+)"', archive.open(part).read(4096)
            )
            *_, columns, rows = range_boundaries(extent[1].decode() if extent else "A1")
            _require_at_most(name, columns * rows, MOST_CELLS, "cells from A1 to the last cell")
        return archive.namelist()


def _add_formats(sheets: list[Sheet], data: bytes) -> None:
    """Give numbers the percent signs, units and zeros that an .xlsx workbook shows with them."""
    import openpyxl

    settings = zipfile.ZipFile(io.BytesIO(data)).read("xl/workbook.xml")
    is_uncalculated = re.search(rb'fullCalcOnLoad="(1|true)"', settings)
    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it lacks
        book = openpyxl.load_workbook(io.BytesIO(data))
    for sheet in sheets:
        own, sheet.hides_formats = book[sheet.title], False
        for (row, column), value in np.ndenumerate(sheet.cells):
            cell = own.cell(row + 1, column + 1)
            if cell.data_type == "f" and value in ("", 0) and is_uncalculated:
                sheet.cells[row, column] = "a formula that was never calculated"
            elif type(value) in (int, float):
                sheet.cells[row, column] = _as_shown(value, cell.number_format)
            if cell.data_type == "f" and sheet.cells[row, column] == 0 and not sheet.messages:
                text = f"The formula in {cell.coordinate} gives 0. If that is wrong, recalculate."
                sheet.messages.append(Message(text))
        if hidden := [str(row) for row, about in own.row_dimensions.items() if about.hidden]:
            sheet.messages.append(Message(f"Hidden rows are read too: {', '.join(hidden[:10])}."))


def _as_shown(value: float, number_format: str) -> Any:
    if re.fullmatch("00+", number_format) and value == int(value):
        return str(int(value)).zfill(len(number_format))
    shown = re.sub(r"[_*].|\[(?!\$)[^]]*]|-\w+]|\[\$", "", number_format.split(";")[0])
    unit = "".join(re.findall(r'(?<=")[^"]*(?=")|(?<=\\).|[%$€£¥]', shown)).strip()
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown):
        value = round(value * 100, 12)
    return Formatted(value, unit) if unit else value
