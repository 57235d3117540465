"""Opening a log: text, gzip, a workbook or a DataFrame."""

import codecs
import os
import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.logs.bulk import read_delimited_log
from pyrecover.files.logs.headings import fit
from pyrecover.files.logs.options import LogOptions
from pyrecover.files.logs.table import MAX_LINES, DistinctCells, LogTable, columns_of
from pyrecover.files.sheets.grid import SheetChoice, TableLimits, find_header, plain
from pyrecover.files.sheets.source import is_delimited, read_grid
from pyrecover.files.text import PathLike, decode, read_bytes
from pyrecover.runtime.frames import is_frame

#: For one file of text, once it is unpacked.
MAX_BYTES = 1_000_000_000
#: A full sheet of Excel, 24 columns wide.
SHEET_LIMITS = TableLimits(rows=1_048_576, cells=24 * 1_048_576)

_Result = TypeVar("_Result")

_HIDDEN = "Rows that are hidden or filtered out are read too."
_SEVERAL_SHEETS = "Name each sheet of sales with --sheet, and one of returns with --returns-sheet."
_GZIP = b"\x1f\x8b"
_GZIP_FORMAT = 16 + zlib.MAX_WBITS  # how zlib is told to expect gzip's header
# Deflate packs at most about a thousand to one, so a step unpacks to some tens of megabytes.
_STEP = 1 << 15
_KEPT_UNMEASURED = MAX_BYTES // 2
_DAMAGED = "It is damaged or cut short. Export it again."


def open_log(
    source: Any, name: str, sheet: str | None, reading: LogOptions, holds_returns: bool
) -> LogTable:
    """The table in a file or a DataFrame. Errors start with `name`."""
    if is_frame(source) or _is_polars_frame(source):
        return _named(name, _from_frame, source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A log is a {type(source).__name__}. Give a path or a DataFrame.")
    data = read_bytes(source, limit=MAX_BYTES)
    if not is_delimited(data):
        return _from_sheet(source, sheet, reading, None if holds_returns else reading.returns_sheet)
    if data.startswith(_GZIP):
        data = _named(name, _unpacked, data)
        if not is_delimited(data):
            raise InputError(f"{name} holds a workbook or a web page. Unpack it first.")
    if data.count(b"\n" if b"\n" in data else b"\r") > MAX_LINES:
        raise InputError(f"{name} has more than the limit of {MAX_LINES:,} lines. Split it.")
    data, guess = _as_utf8(data, source, reading.encoding)
    if sheet is not None:
        raise InputError(f"{source} is text, and has no sheet {sheet!r}. Leave out --sheet.")
    table = _named(name, read_delimited_log, data, reading.columns)
    return replace(table, encoding_doubt=guess)


def _as_utf8(data: bytes, path: PathLike, encoding: str | None) -> tuple[bytes, str | None]:
    """What `decode` makes of `data`, and its notice if it had to guess.

    Most logs need no mending, and are spared the copies that it makes.
    """
    body = data.removeprefix(codecs.BOM_UTF8)
    needs_mending = b"\0" in body or b"\x1a" in body or codecs.BOM_UTF8 in body
    if encoding is None and not needs_mending and _is_utf8(body):
        decode(body[:_STEP].decode(errors="ignore").encode(), path)  # refuses what is no text
        return body.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in body else body, None
    decoded = decode(data, path, encoding)
    return decoded.text.encode(errors="replace"), decoded.guess and decoded.notice("It")


def _is_utf8(data: bytes) -> bool:
    pieces = (data[start : start + _STEP] for start in range(0, len(data), _STEP))
    try:
        for _ in codecs.iterdecode(pieces, "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _named(name: str, work: Callable[..., _Result], *arguments: Any) -> _Result:
    """Does `work`, and starts its errors with `name`."""
    try:
        return work(*arguments)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _unpacked(data: bytes) -> bytes:
    """Much data is measured before it is kept, so that a small file cannot fill the memory."""
    kept, size = [], 0
    for chunk in _inflated(data):
        size += len(chunk)
        if size > MAX_BYTES:
            raise InputError(
                f"It unpacks to more than the limit of {MAX_BYTES / 1e6:,.0f} MB. Split it."
            )
        if size <= _KEPT_UNMEASURED:
            kept.append(chunk)
    return b"".join(kept if size <= _KEPT_UNMEASURED else _inflated(data))


def _inflated(data: bytes) -> Iterator[bytes]:
    """What `gzip.open` reads, in larger steps. A file may be several gzips, one after another."""
    start, member = 0, zlib.decompressobj(_GZIP_FORMAT)
    while start < len(data):
        if member.eof:
            if not data.startswith(_GZIP, start) and data.count(0, start) == len(data) - start:
                return  # padding
            member = zlib.decompressobj(_GZIP_FORMAT)
        step = data[start : start + _STEP]
        try:
            yield member.decompress(step)
        except zlib.error:
            raise InputError(_DAMAGED) from None
        start += len(step) - len(member.unused_data)
    if not member.eof:
        raise InputError(_DAMAGED)


def _from_sheet(
    path: PathLike, sheet: str | None, reading: LogOptions, taken: str | None
) -> LogTable:
    """`taken` is a sheet that is read for another purpose."""
    score = partial(fit, reading.columns)
    choice = SheetChoice(sheet, {taken or "", *reading.ignore}, _SEVERAL_SHEETS)
    grid = read_grid(path, score, sheet=choice, encoding=reading.encoding, limits=SHEET_LIMITS)
    if not grid.rows:
        raise InputError(f"{path} is empty. Export it again.")
    position, _ = find_header(grid.rows, score)
    header, *rows = grid.rows[position:]

    def read(positions: Sequence[int], part: slice) -> DistinctCells:
        return DistinctCells.of(
            _cell(row.cells, position) for position in positions for row in rows[part]
        )

    return LogTable(
        columns=columns_of(header.cells),
        read=read,
        sheet=grid.sheet,
        other_sheets=grid.other_sheets,
        numbers=np.array([row.number for row in rows], np.int64),
        overfull=np.zeros(len(rows), bool),
        above=grid.rows[position - 1].cells if position else (),
        doubts=[*grid.notices, *([_HIDDEN] if grid.hidden_rows else [])],
    )


def _cell(cells: list[Any], position: int) -> Any:
    cell = cells[position] if position < len(cells) else ""
    return f"{cell:%}" if getattr(cell, "is_percentage", False) else plain(cell)


def _is_polars_frame(source: object) -> bool:
    return isinstance(source, getattr(sys.modules.get("polars"), "DataFrame", ()))


def _from_frame(frame: Any) -> LogTable:
    if len(frame) > MAX_LINES:
        raise InputError(f"It has more than the limit of {MAX_LINES:,} lines. Split it.")
    index = frame.index.names if is_frame(frame) else ()
    if levels := [name for name in index if name and name not in frame.columns]:
        frame = frame.reset_index(levels)

    def read(positions: Sequence[int], part: slice) -> DistinctCells:
        if is_frame(frame):
            columns = [_pandas_cells(frame.iloc[part, position]) for position in positions]
        else:
            columns = [_polars_cells(frame.to_series(position)[part]) for position in positions]
        if len(columns) == 1:
            return columns[0]
        offsets = np.cumsum([0, *(len(column.values) for column in columns)])
        codes = [column.codes + offset for column, offset in zip(columns, offsets, strict=False)]
        return DistinctCells.of(x for c in columns for x in c.listed).of_lines(
            np.concatenate(codes)
        )

    return LogTable(
        columns=columns_of(list(frame.columns)),
        read=read,
        numbers=np.arange(1, len(frame) + 1),
        overfull=np.zeros(len(frame), bool),
    )


def _pandas_cells(column: Any) -> DistinctCells:
    try:
        codes, distinct = column.factorize()
    except TypeError:  # cells that hold lists or the like
        codes, distinct = column.astype(str).factorize()
    values = (distinct.astype(str) if distinct.dtype.kind == "M" else distinct).tolist()
    # A missing value has the code -1, which is to mean the empty cell at the end.
    return DistinctCells([*map(_tidied, values), ""], codes.astype(np.int64) % (len(values) + 1))


def _polars_cells(column: Any) -> DistinctCells:
    if column.dtype.is_numeric():
        return DistinctCells.of(
            map(_tidied, column.fill_nan(None) if column.dtype.is_float() else column)
        )
    if column.dtype.is_nested():
        return DistinctCells.of(map(str, column.to_list()))
    return DistinctCells.of_text(column.cast(str))


def _tidied(value: Any) -> Any:
    # One missing value turns a column of codes into floats, and 123 must not become "123.0".
    return value.strip() if isinstance(value, str) else "" if value is None else plain(value)
