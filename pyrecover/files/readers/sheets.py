"""From a file or a DataFrame to grids of cells.

A file's first bytes decide its format: gzip, a workbook, a web page, or else delimited text. Each
format is then read by a library. A cell is text, a number or a date, and an empty cell is "".

A long text is read in chunks, so that its cells are never all in memory. Of each chunk but the
first, only *codes* are kept: each cell's position among the distinct values of its column.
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
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from python_calamine import CalamineError, CellError, SheetTypeEnum, load_workbook

from pyrecover.errors import InputError, Message
from pyrecover.files._rows import coded
from pyrecover.files.readers.settings import HEAD, encoding_of, open_file, require_at_most

Cells: TypeAlias = NDArray[Any]

_ZIP, _COMPOUND_FILE, _GZIP = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"
_UNREAD_FORMATS = re.compile(r"(?s)\s*(MIME-Version|%PDF)|.*<(\w+:)?(Workbook|document)\b")
_PERCENTAGE = re.compile(r'"percentage"\s+office:value="(-?\d+\.?\d*(?:[eE][-+]?\d+)?)"')
#: The size of a chunk in cells, and its fewest rows. Only a shorter table may be a turned one.
_CELLS_IN_CHUNK, FEWEST_IN_CHUNK = 600_000, 2000
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError)


@dataclass
class Sheet:
    """A grid of cells, whose first row is row 1 of the file."""

    file: str
    #: All of a workbook's sheet, or the first chunk of a text.
    cells: Cells
    #: Its name in a workbook, and "" elsewhere.
    title: str = ""
    #: The separator of a text file, and "" elsewhere.
    delimiter: str = ""
    #: Whether a number may be shown as a percentage that the reader cannot see.
    hides_formats: bool = False
    messages: list[Message] = field(default_factory=list)
    #: For each column of a longer text: the positions of its values, and the bytes of its codes,
    #: which start with room for those of the first chunk.
    further: dict[Any, tuple[dict[Any, int], bytearray]] = field(default_factory=dict)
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
    try:
        with open_file(source, 1000 if kind == "sales" else 200) as file:
            return _from_file(Path(source).name, file, kind, encoding)
    except _DAMAGE as error:
        raise InputError(f"{source} cannot be opened: {error}. Save it as a plain .xlsx.") from None


def _from_file(name: str, file: io.BufferedReader, kind: str, encoding: str | None) -> list[Sheet]:
    if file.peek().startswith(_GZIP):
        data = gzip.GzipFile(fileobj=file).read(10**9 + 1)
        require_at_most(name, len(data) / 10**6, 1000, "MB when unpacked")
        file = io.BufferedReader(io.BytesIO(data), HEAD)
    if file.peek().startswith((_ZIP, _COMPOUND_FILE)):
        return _from_workbook(name, file.read(), with_formats=kind == "costs")
    used = encoding_of(file)
    is_unicode = used.lower().startswith("utf")
    used = used if is_unicode else encoding or used
    try:
        sheets = _from_text(name, file, used, ";\t|" if kind == "times" else ",;\t|")
    except (UnicodeError, LookupError):
        raise InputError(f"{name} is not text in {used}. Save it as UTF-8.") from None
    except (pd.errors.ParserError, csv.Error) as error:
        raise InputError(f"{name} has a stray quote or separator. {str(error).strip()}.") from None
    if not (encoding or is_unicode):
        sheets[0].messages.append(Message(f"{name} is read as {used}. If wrongly, set encoding."))
    return sheets


def _from_frame(frame: Any) -> Cells:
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
    return cells


def _from_text(name: str, file: io.BufferedReader, encoding: str, delimiters: str) -> list[Sheet]:
    head = file.peek().decode(encoding, "ignore").lstrip("\ufeff").replace("\0", "")
    if _UNREAD_FORMATS.match(head[:1000]):
        raise InputError(f"{name} is in a format that is not read. Save it as .xlsx or as CSV.")
    if re.match(r"(?is)\s*<.*<table|\s*<table", head):
        return _from_page(name, file.read().decode(encoding))
    lines = head.splitlines() or [""]
    sample = "\n".join(filter(str.strip, lines[:50]))[:10_000]
    delimiter, quote = "".join(x for x in f'{delimiters}"' if x in sample), '"'
    if delimiter not in list(delimiters):  # one separator and no quote leave nothing to detect
        import clevercsv

        dialect = clevercsv.Detector().detect(sample, delimiters=delimiters) if sample else None
        delimiter, quote = (dialect.delimiter or "\t", dialect.quotechar) if dialect else ("\t", "")
    has_ditto_marks = not quote and f'{delimiter}"{delimiter}' in sample
    quoting: Any = csv.QUOTE_NONE if has_ditto_marks else csv.QUOTE_MINIMAL
    width = max(1, *map(len, csv.reader(lines, delimiter=delimiter, quoting=quoting)))
    require_at_most(name, width, 1000, "columns")
    frames = pd.read_csv(
        file,
        encoding=encoding,
        sep=delimiter,
        names=range(width + 1),  # the spare column catches a separator too many
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        quoting=quoting,
        chunksize=max(_CELLS_IN_CHUNK // width, FEWEST_IN_CHUNK),
        low_memory=False,
    )
    sheet = Sheet(name, next(frames).to_numpy(), delimiter=delimiter)
    for frame in frames:
        sheet.further = sheet.further or {x: ({}, bytearray(4 * len(sheet.cells))) for x in frame}
        for at, (positions, codes) in sheet.further.items():
            codes += coded(frame[at].to_numpy(), positions).data
        require_at_most(name, frame.index[-1], 20_000_000, "lines")
    return [sheet]


def _from_page(name: str, text: str) -> list[Sheet]:
    # Without the marks of a header, pandas leaves every row among the cells.
    page = io.StringIO(re.sub(r"(?i)(</?t)h\b", r"\1d", re.sub(r"(?i)</?thead[^>]*>", "", text)))
    as_text: Any = {"converters": defaultdict(lambda: str), "keep_default_na": False}
    try:
        frames = pd.read_html(page, flavor="lxml", thousands=None, **as_text)
    except ValueError:
        raise InputError(f"{name} is a web page with empty tables. Save it as .xlsx.") from None
    return [Sheet(name, x.fillna("").to_numpy(object), f"table {n}") for n, x in enumerate(frames)]


def _from_workbook(name: str, data: bytes, with_formats: bool) -> list[Sheet]:
    parts = _checked_parts(name, data) if data.startswith(_ZIP) else []
    has_merges = "content.xml" not in parts  # calamine reads none from OpenDocument
    if shows_percent := with_formats and not has_merges:
        data = _with_percentages_as_text(data)
    book, sheets = load_workbook(io.BytesIO(data)), []
    for title in (x.name for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet):
        sheet = book.get_sheet_by_name(title, load_merged_cells=has_merges)
        rows = sheet.to_python(skip_empty_area=False, preserve_errors=True)
        cells = np.array(rows or [[""]], object)
        is_error = np.frompyfunc(type, 1, 1)(cells) == CellError
        cells[is_error] = [error.value for error in cells[is_error]]
        for (top, left), (bottom, right) in (has_merges and sheet.merged_cell_ranges) or ():
            merged = cells[top : bottom + 1, left : right + 1]
            # Text across many columns is a title or a footer, and not a value of each.
            if merged.size and (right - left < 2 or not isinstance(merged[0, 0], str)):
                merged[:] = merged[0, 0]
        sheets.append(Sheet(name, cells, title, hides_formats=not shows_percent))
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
    as_text = '"string" office:string-value="{}"'.format
    source, copy = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for part in source.namelist():
            text = source.read(part).decode("latin-1")  # this keeps every byte
            text = _PERCENTAGE.sub(lambda x: as_text(_as_shown(float(x[1]), "%")), text)
            target.writestr(part, text.encode("latin-1"))
    return copy.getvalue()


def _add_formats(sheets: list[Sheet], data: bytes) -> None:
    """Give numbers the percent signs, units and zeros that an .xlsx workbook shows with them."""
    import openpyxl

    about = zipfile.ZipFile(io.BytesIO(data)).read("xl/workbook.xml")
    is_uncalculated = re.search(rb'fullCalcOnLoad="(1|true)"', about)
    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it lacks
        book = openpyxl.load_workbook(io.BytesIO(data))
    for sheet in (sheet for sheet in sheets if sheet.title in book):
        own, cells, sheet.hides_formats = book[sheet.title], sheet.cells, False
        for (row, column), value in np.ndenumerate(cells):
            cell = own.cell(row + 1, column + 1)
            if cell.data_type == "f" and value in ("", 0) and is_uncalculated:
                cells[row, column] = "a formula that was never calculated"
            elif cell.data_type == "f" and value == 0 and not sheet.messages:
                sheet.messages.append(Message(f"{cell.coordinate} is 0. If wrongly, recalculate."))
            elif type(value) in (int, float):
                cells[row, column] = _as_shown(value, cell.number_format)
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
