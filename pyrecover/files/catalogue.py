"""A table of products, one a row, from a CSV, TSV or Excel file."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from pyrecover.errors import InputError, PyrecoverWarning
from pyrecover.files.headings import parse_heading, require_common_units, simplified
from pyrecover.files.numerals import Mark
from pyrecover.files.sheets.columns import Column, settle_notation
from pyrecover.files.sheets.delimited import read_delimited
from pyrecover.files.sheets.grid import Grid, Row, column_letters
from pyrecover.files.sheets.layout import Layout, find_layout
from pyrecover.files.sheets.workbook import is_workbook, read_workbook
from pyrecover.files.table_writer import TypedNumber
from pyrecover.files.text import PathLike, decode, read_bytes
from pyrecover.model.params import (
    DISCOUNT_FIELDS,
    PAPER_FIELDS,
    REQUIRED_FIELDS,
    Params,
    checked_value,
)

_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale", "totaal"}


@dataclass(frozen=True, slots=True)
class Product:
    """One row. It has either `params` or a `fault` that says why not."""

    row: int
    #: The row's own cells, one for each name in the catalogue's header.
    cells: list[Any]
    params: Params | None = None
    fault: str | None = None


@dataclass(frozen=True)
class Catalogue:
    header: list[str]
    products: list[Product]
    #: The column that identifies a product, if there is one.
    key_column: int | None


def read_catalogue(
    path: PathLike,
    *,
    shared: Mapping[str, float] | None = None,
    defaults: Mapping[str, float] | None = None,
    sheet: str | None = None,
    decimal: Mark | None = None,
    encoding: str | None = None,
) -> Catalogue:
    """Read the table at `path`. A fault in one row is recorded there, and spoils no other.

    `shared` values hold for every row, whatever the table says. `defaults` stand in for the
    columns that the table lacks, and never for an empty cell.
    """
    shared = {field: checked_value(field, value) for field, value in (shared or {}).items()}
    if all(field in shared for field in DISCOUNT_FIELDS):
        raise InputError("Both --discount-factor and --interest-rate are given. Give only one.")
    data = read_bytes(path)
    decoded = None if is_workbook(data) else decode(data, path, encoding)
    if decoded and decoded.guess:
        _warn(
            f"{path} does not mark its encoding, and is read as {decoded.guess}. If names look "
            "wrong, give --encoding, or save it as UTF-8."
        )
    if decoded and sheet is not None:
        raise InputError(f"{path} is a text file, so it has no sheet {sheet!r}. Leave out --sheet.")
    try:
        grid = read_delimited(decoded.text) if decoded else read_workbook(data, sheet)
        return _catalogue(grid, shared, defaults or {}, decimal)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _catalogue(
    grid: Grid, shared: Mapping[str, float], defaults: Mapping[str, float], decimal: Mark | None
) -> Catalogue:
    layout = find_layout(grid)
    named = {heading.field for heading in layout.headings.values()}
    if overruled := named & _with_rivals(shared):
        _warn(f"The flags win over the table's own {', '.join(sorted(overruled))}.")
    given = _with_rivals(named) | _with_rivals(shared)
    base = {field: value for field, value in defaults.items() if field not in given} | dict(shared)
    _require_all_parameters(layout.header, named | set(shared), base)

    used = {i: heading for i, heading in layout.headings.items() if heading.field not in overruled}
    require_common_units(used.values())
    aligned = [row for row in layout.rows if row.number not in layout.misaligned]
    columns = [Column(index, heading, aligned) for index, heading in used.items()]
    settle_notation(columns, decimal, point_is_usual=grid.delimiter == ",")

    products = [
        Product(row.number, row.cells, fault=layout.misaligned[row.number])
        if row.number in layout.misaligned
        else _product(row, columns, base)
        for row in layout.rows
    ]
    return _without_empty_columns(layout, _without_totals(products, columns))


def _with_rivals(fields: Iterable[str]) -> set[str]:
    """`fields` and what they replace: either way to discount replaces the other."""
    given = set(fields)
    return given.union(DISCOUNT_FIELDS) if given.intersection(DISCOUNT_FIELDS) else given


def _require_all_parameters(header: Row, given: set[str], base: Mapping[str, float]) -> None:
    others = {simplified(str(name)): name for name in header.cells if not parse_heading(name)}
    hints = [
        f"If the column {others[nearest[0]]!r} is {field}, rename it."
        for field in PAPER_FIELDS
        if field not in _with_rivals(given)
        if (nearest := get_close_matches(simplified(field), others, n=1, cutoff=0.75))
    ]
    if missing := [field for field in REQUIRED_FIELDS if field not in given and field not in base]:
        advice = (
            f"The header in row {header.number} has no column for {', '.join(missing)}. Add it, or "
            f"give all rows one value, as in --{missing[0].replace('_', '-')} 5."
        )
        raise InputError(" ".join([advice, *hints]))
    for hint in hints:
        _warn(f"A column is not used. {hint}")


def _product(row: Row, columns: Sequence[Column], base: Mapping[str, float]) -> Product:
    values, currencies, faults = dict(base), set(), []
    for column in columns:
        field, cell = column.heading.field, row.cells[column.index]
        try:
            if cell != "":
                value, currency = column.read(cell)
                values[field] = checked_value(field, value)
                currencies.add(currency)
                if isinstance(cell, str):
                    row.cells[column.index] = TypedNumber(cell, value)
            elif field in REQUIRED_FIELDS:
                raise InputError("it is empty. Give a number.")
        except InputError as error:
            faults.append(f"In {column.place}, {error}")
    if len(currencies := currencies - {None}) > 1:
        faults.append(f"It mixes {' and '.join(sorted(map(str, currencies)))}. Use one currency.")
    if faults:
        more = f" Other faults in this row: {len(faults) - 2}." if len(faults) > 2 else ""
        return Product(row.number, row.cells, fault=" ".join(faults[:2]) + more)
    try:
        return Product(row.number, row.cells, Params(**values))
    except InputError as error:
        return Product(row.number, row.cells, fault=str(error))


def _without_totals(products: list[Product], columns: Sequence[Column]) -> list[Product]:
    """A last row is a total only if it says so and adds up, since "Total" is a brand too."""
    if len(products) < 3:
        return products
    *above, last = products
    if not any(isinstance(cell, str) and simplified(cell) in _TOTALS for cell in last.cells):
        return products
    for column in columns:
        *parts, total = (_number(product.cells[column.index]) for product in products)
        if total and math.isclose(total, sum(parts), rel_tol=1e-3):
            _warn(f"Row {last.row} is the total of the rows above it, and is left out.")
            return above
    return products


def _number(cell: Any) -> float:
    value = cell.value if isinstance(cell, TypedNumber) else cell
    return value if isinstance(value, int | float) else 0.0


def _without_empty_columns(layout: Layout, products: list[Product]) -> Catalogue:
    header = layout.header
    kept = [
        index
        for index, name in enumerate(header.cells)
        if name != "" or any(product.cells[index] != "" for product in products)
    ]
    own = [index for index in kept if index not in layout.headings]
    key = max(own, key=lambda index: len({p.cells[index] for p in products}), default=None)
    for product in products:
        product.cells[:] = [product.cells[index] for index in kept]
    names = [str(header.cells[index]) or f"column {column_letters(index)}" for index in kept]
    return Catalogue(names, products, None if key is None else kept.index(key))


def _warn(message: str) -> None:
    warnings.warn(message, PyrecoverWarning, stacklevel=2)
