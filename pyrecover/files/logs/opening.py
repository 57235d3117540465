"""From what the user gave to each file's lines, with the keys and the periods that all share."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.headings import simplified
from pyrecover.files.keys import is_place, loose_sku, same_column
from pyrecover.files.logs import words
from pyrecover.files.logs.headings import NONE, named_column, roles_of
from pyrecover.files.logs.lines import Lines
from pyrecover.files.logs.options import LogOptions
from pyrecover.files.logs.periods import Periods, find_periods
from pyrecover.files.logs.shapes import shaped
from pyrecover.files.logs.skus import sku_text
from pyrecover.files.logs.source import open_log
from pyrecover.files.logs.table import Column, LogTable, joint_key
from pyrecover.files.logs.timeline import DAY, distinct
from pyrecover.files.logs.unfit import leave_out_unfit


class Opened(NamedTuple):
    files: list[Lines]
    #: None if the lines are single orders.
    periods: Periods | None
    #: The headings of what the keys hold beside the SKU.
    key_columns: tuple[str, ...]
    doubts: list[str]


class _Source(NamedTuple):
    data: Any
    sheet: str | None
    holds_returns: bool


def open_files(paths: Iterable[Any], returns: Any, reading: LogOptions) -> Opened:
    sales, returned = _flattened(paths), _flattened([returns])
    sources = [_Source(path, sheet, False) for path in sales for sheet in reading.sheet or [None]]
    sources += [
        _Source(path, reading.returns_sheet, True)
        for path in returned or (sales if reading.returns_sheet else ())
    ]
    if not sources:
        raise InputError("No log is given. Name a file of order lines.")
    names = _names(sources)
    tables = [
        open_log(source.data, name, source.sheet, reading, source.holds_returns)
        for name, source in zip(names, sources, strict=True)
    ]
    _require_named(reading, tables)
    files: list[Lines] = []
    for name, source, table in zip(names, sources, tables, strict=True):
        with naming(name):
            listed = _listed_orders(table, files) if source.holds_returns else None
            files.append(
                Lines(name, listed or shaped(table, reading), reading, source.holds_returns)
            )
            leave_out_unfit(files[-1])
    if reading.unit_sizes and not any(lines.has("unit") for lines in files):
        raise InputError("unit_sizes is given, and there is no column of units. Head it UOM.")
    periods = _periods(files, reading)
    key_columns = tuple(_key_columns(files, reading, periods))
    for lines in files:
        with naming(lines.name):
            lines.key_by([_own_column(lines, heading, reading) for heading in key_columns])
    return Opened(files, periods, key_columns, list(_unread_sheets(sources, tables, reading)))


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Starts errors with the `name` of their file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _flattened(sources: Iterable[Any]) -> list[Any]:
    lists = (source if isinstance(source, list | tuple) else [source] for source in sources)
    return [source for some in lists for source in some if source is not None]


def _names(sources: Sequence[_Source]) -> list[str]:
    """What to call each source. One that is given twice would double its orders."""
    names: dict[object, str] = {}
    for number, (source, sheet, _) in enumerate(sources, 1):
        if isinstance(source, str | os.PathLike):
            key: object = (os.path.realpath(source), sheet)
            name = f"{source}, sheet {sheet}" if sheet else str(source)
        else:
            key, name = id(source), f"DataFrame {number}" if len(sources) > 1 else "The DataFrame"
        if key in names:
            raise InputError(f"{names[key]} is given twice. Give it once.")
        names[key] = name
    return list(names.values())


def _require_named(reading: LogOptions, tables: Sequence[LogTable]) -> None:
    headings = [column.heading for table in tables for column in table.columns]
    known = set(map(simplified, headings))
    for option, names in reading.named_headings().items():
        for name in names:
            if simplified(name) not in known and not (name == NONE and option.endswith("_column")):
                raise InputError(
                    f"{option} is about {name!r}, and the log has no such heading. It has "
                    f"{', '.join(map(repr, list(dict.fromkeys(headings))[:30]))}."
                )


def _listed_orders(table: LogTable, files: Sequence[Lines]) -> LogTable | None:
    """The lines of the orders that `table` lists, if it says no more than that they came back."""
    roles = {role for column in table.columns for role in roles_of(column.heading)}
    sales = [lines for lines in files if not lines.holds_returns]
    if roles & {"sku", "quantity", "returned"} or len(sales) != 1 or not sales[0].has("order"):
        return None
    order = sales[0].table.found["order"]
    if (column := named_column(table.columns, order.heading)) is None:
        return None
    orders = set(map(str, table.column(column).listed)) - {""}
    is_listed = sales[0].cells(order).each(lambda cell: str(cell) in orders)
    sales[0].notes.append("The orders that are listed as returned count so in full, on their day.")
    return sales[0].table.of_lines(np.flatnonzero(is_listed))


def _unread_sheets(
    sources: Sequence[_Source], tables: Sequence[LogTable], reading: LogOptions
) -> Iterator[str]:
    pairs = list(zip(sources, tables, strict=True))
    done = {(id(source.data), table.sheet) for source, table in pairs}
    for source, table in pairs:
        for sheet in table.other_sheets:
            if (id(source.data), sheet) in done or reading.ignores(sheet):
                continue
            done.add((id(source.data), sheet))
            start = f"{source.data}: The sheet {sheet!r} is not read."
            or_else = f'or else ignore="{sheet}"'
            if words.RETURNS.search(sheet):
                yield f'{start} Give returns_sheet="{sheet}" if it lists returns, {or_else}.'
            elif not source.sheet and not words.describes(sheet):  # or else the user has chosen
                yield f'{start} Name each sheet of sales, as in sheet="{table.sheet}", {or_else}.'


def _periods(files: Sequence[Lines], reading: LogOptions) -> Periods | None:
    """Judged by all files of sales together, since each may hold one period."""
    if reading.totals == "none":
        return None
    sales = [lines for lines in files if not lines.holds_returns] or files
    periods = _periods_of(sales, reading)
    for lines in files if len(files) > 1 and not reading.totals else ():
        own = _periods_of([lines], reading) if lines in sales or lines.period else None
        if own and (not periods or (lines.period and own.name != periods.name)):
            raise InputError(
                f"{lines.name} holds totals by {own.name}, and another file does not. Add up all "
                'by one period, as in totals="month", or read them apart.'
            )
    return periods


def _periods_of(files: Sequence[Lines], reading: LogOptions) -> Periods | None:
    moments = np.unique(np.concatenate([distinct(f.seconds, f.ledger.kept) for f in files]))
    labelled = {lines.period for lines in files}
    stated = reading.totals or (labelled.pop() if len(labelled) == 1 else None)
    is_sure = reading.is_forecast or all(lines.table.is_wide for lines in files)
    are_orders = np.any(moments % DAY) or all(np.all(np.abs(f.quantities) <= 1) for f in files)
    if not len(moments) or (are_orders and not (stated or is_sure)):
        return None
    heading = files[0].table.found[files[0].date_role].heading
    periods = find_periods(np.unique(moments // DAY).astype(np.int64), heading, stated, is_sure)
    if not periods or stated or reading.is_forecast:
        return periods
    # Days are no longer than a log's own step, and some firms invoice once a week.
    has_orders = any(lines.has("order") or lines.has("customer") for lines in files)
    is_weekly_run = (
        periods.unit == "D" and has_orders and not is_sure and not words.PERIOD.search(heading)
    )
    return None if periods.name == "day" or is_weekly_run else periods


def _key_columns(
    files: Sequence[Lines], reading: LogOptions, periods: Periods | None
) -> Iterator[str]:
    if reading.key_columns:
        skus = {simplified(f.table.found["sku"].heading) for f in files if f.has("sku")}
        yield from (name for name in reading.key_columns if simplified(name) not in skus)
        return
    lines = next((lines for lines in files if not lines.holds_returns), files[0])
    free = _free_columns(lines)
    for heading, theirs in (reading.shared_keys or {}).items():
        if own := same_column(heading, free):
            ours = {loose_sku(sku_text(cell)) for cell in lines.cells(free[own]).listed}
            theirs = set(map(loose_sku, theirs))
            if ours & theirs and len(ours | theirs) > 1:
                yield heading
    places = [heading for heading in free if is_place(heading)]
    if reading.shared_keys is None and places and (periods or lines.table.is_wide):
        # Each series has one total for a period, so a second one is of another series.
        kept = lines.ledger.kept
        series, dates = lines.skus.codes[kept], lines.table.cells[lines.date_role].codes[kept]
        count = joint_key(series, dates).max(initial=0)
        for heading in places:
            finer = joint_key(series, lines.cells(free[heading]).codes[kept])
            if count < (count := joint_key(finer, dates).max(initial=0)):
                series = finer
                yield heading


def _free_columns(lines: Lines) -> dict[str, Column]:
    taken = {*lines.table.found.values(), *lines.named(lines.reading.ignore)}
    return {column.heading: column for column in lines.table.columns if column not in taken}


def _own_column(lines: Lines, heading: str, reading: LogOptions) -> Column:
    if column := named_column(lines.table.columns, heading):
        return column
    if own := same_column(heading, free := _free_columns(lines)):
        return free[own]
    pooled = "" if reading.key_columns else f', or pool them all with ignore="{heading}"'
    raise InputError(
        f"It has no column {heading!r}, which tells the products apart. Add one{pooled}."
    )
