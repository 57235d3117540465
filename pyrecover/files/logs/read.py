"""`read_log`."""

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from pyrecover.errors import InputError, PyrecoverWarning
from pyrecover.files.headings import simplified
from pyrecover.files.logs.headings import NONE
from pyrecover.files.logs.log import Log
from pyrecover.files.logs.options import (
    REVERSAL_MINUTES,
    DateOrder,
    Names,
    Reading,
    Sign,
    as_names,
)
from pyrecover.files.numerals import Mark


def read_log(
    *paths: Any,
    returns: Any = None,
    date_column: Names | None = None,
    sku_column: Names | None = None,
    quantity_column: Names | None = None,
    type_column: Names | None = None,
    price_column: Names | None = None,
    date_order: DateOrder | None = None,
    sales_sign: Sign | None = None,
    sale_types: Names | None = None,
    return_types: Names | None = None,
    reversal_minutes: float = REVERSAL_MINUTES,
    sheet: str | None = None,
    returns_sheet: str | None = None,
    decimal: Mark | None = None,
    encoding: str | None = None,
) -> Log:
    """Read exports of order lines into each product's orders and returns.

    Returns are told by their sign, by a movement type, or by standing in a file of their own.
    Columns are found by their headings. Where files differ, name a heading for each in a list.
    Lines that may have been orders or returns but cannot be read bring a `PyrecoverWarning`.

    Args:
        *paths: CSV or other delimited text, gzipped or not; workbooks; or DataFrames of pandas
            or Polars.
        returns: One more of those, or a list, in which every line is a return.
        date_column: The heading of the dates.
        sku_column: The heading of the products' codes.
        quantity_column: The heading of the quantities, or "none" if each line is one unit.
        type_column: The heading of the movement types, or "none" to go by the sign.
        price_column: The heading of the prices, by which write-offs are told, or "none".
        date_order: "day-first", "month-first" or "year-first", for dates that do not show it.
        sales_sign: "positive" or "negative": the sign of the quantity in a sale.
        sale_types: The movement types that are sales, in place of the known ones.
        return_types: The same for returns.
        reversal_minutes: An order that is taken back in full within this time is left out,
            with the line that takes it back. 0 keeps them all.
        sheet: The sheet to read, if a workbook has several logs.
        returns_sheet: The sheet of returns: in `returns`, or else in the workbooks of `paths`.
        decimal: "point" or "comma", if the quantities do not show their decimal mark.
        encoding: The code page of text that is not Unicode.

    Returns:
        The `Log`, which gives a `History` for each SKU.

    Raises:
        InputError: If a file cannot be read or is over a limit, a column is not found, the order
            of day and month cannot be told, or most lines are unreadable.

    Example:
        >>> log = pr.read_log("examples/sales.csv")
        >>> log.days, log["00502"].time_unit
        (364, 'day')
    """
    # These load Polars.
    from pyrecover.files.logs.entries import Entries, read_entries
    from pyrecover.files.logs.merge import merge
    from pyrecover.files.logs.source import open_log

    named = {"date": date_column, "sku": sku_column, "quantity": quantity_column}
    named |= {"type": type_column, "price": price_column}
    reading = Reading(
        columns={role: as_names(names) for role, names in named.items() if names},
        date_order=date_order,
        sales_sign=sales_sign,
        sale_types=as_names(sale_types),
        return_types=as_names(return_types),
        reversal_minutes=reversal_minutes,
        decimal=decimal,
        encoding=encoding,
    )
    sales = _flattened(paths)
    returned = sales if returns is None and returns_sheet else _flattened([returns])
    sources = [(s, sheet, False) for s in sales] + [(s, returns_sheet, True) for s in returned]
    if not sources:
        raise InputError("No log is given. Name a file of order lines.")

    files: list[Entries] = []
    headings: set[str] = set()
    for name, (source, its_sheet, holds_returns) in zip(_names(sources), sources, strict=True):
        table = open_log(source, name, its_sheet, reading)
        headings |= {simplified(column.heading) for column in table.found.values()}
        if len(files) + 1 == len(sources):
            _require_named(reading, headings)
        try:
            files.append(read_entries(name, table, reading, holds_returns))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    log = merge(files)
    for doubt in log.warnings:
        warnings.warn(doubt, PyrecoverWarning, stacklevel=2)
    return log


def _flattened(sources: Iterable[Any]) -> list[Any]:
    lists = (source if isinstance(source, list | tuple) else [source] for source in sources)
    return [source for some in lists for source in some if source is not None]


def _names(sources: Sequence[tuple[Any, str | None, bool]]) -> list[str]:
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


def _require_named(reading: Reading, headings: set[str]) -> None:
    for role, names in reading.columns.items():
        for name in names:
            if name != NONE and simplified(name) not in headings:
                raise InputError(
                    f"{role}_column is {name!r}, and the log has no such heading. "
                    "Give it as the header has it."
                )
