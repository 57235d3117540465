"""A table of products, one a row, from a text file or a workbook."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pyrecover.errors import InputError
from pyrecover.files.conversion import Converter, Overlay, with_rivals
from pyrecover.files.figures import Figure
from pyrecover.files.inputs import Inputs, Reading, Supplied, warn_of
from pyrecover.files.keys import SharedKeys, is_place, product_key, same_column
from pyrecover.files.products.columns import Columns
from pyrecover.files.products.header import header_fit
from pyrecover.files.products.keys import Keys
from pyrecover.files.products.layout import Layout, find_layout
from pyrecover.files.products.provenance import provenance
from pyrecover.files.products.totals import find_totals, is_total_label
from pyrecover.files.sheets.grid import Grid, Row, SheetChoice, column_letters, listed_rows, plain
from pyrecover.files.sheets.source import read_grid
from pyrecover.files.text import PathLike
from pyrecover.model.params import REQUIRED_FIELDS, Params

# A row's message names this many faults, and counts the rest.
_FAULTS_NAMED = 2
_NOTHING_ADDED = Reading()


@dataclass(frozen=True, slots=True)
class Product:
    """One row. It has either `inputs`, or a `fault` that says why not."""

    row: int
    #: The row's own cells, one for each name in the catalogue's header.
    cells: list[Any]
    inputs: Inputs | None = None
    fault: str | None = None
    sku: str | None = None
    #: What tells it from the other rows, as in "K-101 North". Empty if nothing does.
    key: str = ""
    #: The key and the description, or else "row 7".
    name: str = ""
    #: What to look up in the log: the SKU, with its place if the log is keyed by that too.
    log_key: str | None = None

    @property
    def params(self) -> Params | None:
        return self.inputs.params if self.inputs else None

    @property
    def notices(self) -> tuple[str, ...]:
        """What is doubtful about this row alone."""
        return self.inputs.notices if self.inputs else ()


@dataclass(frozen=True)
class Catalogue:
    header: list[str]
    products: list[Product]
    #: The columns that identify a product: its SKU, and its plant or the like if SKUs repeat.
    key_columns: list[int]
    #: The columns that give no parameter.
    own_columns: list[int]
    time_unit: str | None = None
    #: What is doubtful about the table as a whole.
    notices: tuple[str, ...] = ()
    #: Lines that say which column, flag or log gave which parameter.
    provenance: tuple[str, ...] = ()

    def key_of(self, product: Product, key_columns: Sequence[str]) -> str | None:
        """What to look up for `product` in a file whose keys hold `key_columns` beside the SKU."""
        return _key(product.sku, product.cells, _positions(self.header, key_columns))


def read_catalogue(path: PathLike, reading: Reading = _NOTHING_ADDED) -> Catalogue:
    """Read the table at `path`, and warn of its notices.

    A fault in one row is recorded there, and spoils no other.
    """
    catalogue = load_catalogue(path, reading)
    warn_of(catalogue.notices)
    return catalogue


def load_catalogue(path: PathLike, reading: Reading) -> Catalogue:
    """As `read_catalogue`, but the notices are left to the caller to tell."""
    layers = Overlay(reading)
    grid = _grid(path, reading)
    try:
        return _catalogue(grid, layers, reading)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def shared_keys(path: PathLike, reading: Reading = _NOTHING_ADDED) -> SharedKeys:
    """The table's plants or the like, by which `read_log` keeps a product's lines apart."""
    grid = _grid(path, reading)
    # The log is not read yet, so whatever it may give counts as given.
    rates = dict.fromkeys(REQUIRED_FIELDS, 0.0)
    try:
        layout = find_layout(
            grid, replace(reading, supplied=Supplied({"": rates}, "day"), needs_interest=False)
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    keys = Keys(layout.header, layout.rows, layout.own, layout.sku_column)
    return {
        str(layout.header.cells[index]): {str(plain(row.cells[index])) for row in layout.rows}
        for index in keys.qualifiers
    }


def _grid(path: PathLike, reading: Reading) -> Grid:
    fit, sheet = partial(header_fit, mapped=reading.columns), SheetChoice(reading.sheet)
    return read_grid(path, fit, sheet=sheet, encoding=reading.encoding, may_turn=True)


def _positions(header: Sequence[Any], key_columns: Sequence[str]) -> list[int]:
    headings = list(map(str, header))
    found = [same_column(name, headings) for name in key_columns]
    if None in found:
        name = key_columns[found.index(None)]
        raise InputError(f"The log is keyed by {name!r}, and no column has that. Add one.")
    return [headings.index(heading) for heading in found if heading is not None]


def _key(sku: str | None, cells: Sequence[Any], places: Sequence[int]) -> str | None:
    return sku and product_key(sku, (str(plain(cells[index])) for index in places))


def _pooled(
    layout: Layout, keys: Keys, rows: Sequence[Row], log_keys: Sequence[Any]
) -> dict[Any, str]:
    """A notice for each key of the log that stands for several of the table's places."""
    notices: dict[Any, str] = {}
    for index in (i for i in keys.columns[1:] if is_place(str(layout.header.cells[i]))):
        places = defaultdict(set)
        for row, key in zip(rows, log_keys, strict=True):
            places[key].add(row.cells[index])
        notice = (
            f"The log does not tell apart what {layout.place(index)} does, so this row is given "
            "the demand of all. Give the log that column, with the same values."
        )
        notices |= {key: notice for key, own in places.items() if len(own) > 1}
    return notices


def _catalogue(grid: Grid, layers: Overlay, reading: Reading) -> Catalogue:
    layout = find_layout(grid, reading)
    columns = Columns(layout, reading)
    notices = [*grid.notices, *layout.notices, *columns.notices]
    totals = find_totals(layout.rows, columns.amounts(layout.rows), columns.are_rates, layout.own)
    if totals:
        notices.append(_of_totals(sorted(totals)))
    rows = [row for row in layout.rows if row.number not in totals]
    keys = Keys(layout.header, rows, layout.own, layout.sku_column)
    if reading.supplied and not keys.columns:
        raise InputError(f"No column has the SKU, to find in {reading.supplied.origin}. Add one.")

    given = with_rivals([*(heading.field for heading in layout.headings.values()), *layers.flags])
    base = {field: figure for field, figure in layers.defaults.items() if field not in given}
    file_units = columns.file_units(rows)
    source = reading.supplied
    places = _positions(layout.header.cells, source.key_columns if source else ())
    log_keys = [_key(keys.sku(row), row.cells, places) for row in rows]
    pooled = _pooled(layout, keys, rows, log_keys) if source else {}
    gathered = [
        _gather(row, key, base, layout, columns, layers, reading)
        for row, key in zip(rows, log_keys, strict=True)
    ]
    sound = (figures for figures in gathered if not isinstance(figures, str))
    converter = Converter(sound, file_units, [*columns.readers, *layers.readers], reading)

    products = [
        _product(row, figures, keys, converter, key, pooled.get(key))
        for row, figures, key in zip(rows, gathered, log_keys, strict=True)
    ]
    notices += [*converter.notices, *keys.notices, *_of_hidden(grid, rows, columns)]
    lines = provenance((p.inputs.origins for p in products if p.inputs), converter.time_unit)
    if layout.unread_terms:
        lines.append(f"not read, as there is no purchase_lot: {', '.join(layout.unread_terms)}")
    kept = _columns_in_use(layout, products)
    return Catalogue(
        [_title(layout, index, converter.time_unit) for index in kept],
        products,
        [kept.index(index) for index in keys.columns],
        [place for place, index in enumerate(kept) if index not in layout.headings],
        converter.time_unit,
        tuple(notices),
        tuple(lines),
    )


def _gather(
    row: Row,
    sku: str | None,
    base: dict[str, Figure],
    layout: Layout,
    columns: Columns,
    layers: Overlay,
    reading: Reading,
) -> dict[str, Figure] | str:
    """The figures of a row from all sources, or what is wrong with it."""
    if row.number in layout.misaligned:
        return layout.misaligned[row.number]
    try:
        supplied = layers.supplied(sku)
    except InputError as error:
        return str(error)
    own, faults = columns.read(row, skip=supplied)
    figures = base | own | supplied | layers.flags
    source = reading.supplied
    if source and not supplied and source.fields.intersection(REQUIRED_FIELDS) - set(figures):
        faults.insert(0, f"There is no SKU {sku!r} in {source.origin}.")
    if not faults:
        return figures
    left = len(faults) - _FAULTS_NAMED
    return " ".join(faults[:_FAULTS_NAMED]) + (f" Other faults in this row: {left}." * (left > 0))


def _product(
    row: Row,
    figures: dict[str, Figure] | str,
    keys: Keys,
    to: Converter,
    log_key: str | None,
    notice: str | None,
) -> Product:
    sku, key, name = keys.sku(row), keys.key(row), keys.name(row)
    made = partial(Product, row.number, row.cells, sku=sku, key=key, name=name, log_key=log_key)
    if isinstance(figures, str):
        return made(fault=figures)
    notices = [notice] if notice else []
    if is_total_label(key, alone=True):
        notices.append(f"{key!r} is solved as a product, since it is not the sum of other rows.")
    try:
        return made(to.inputs(figures, name, sku, notices))
    except InputError as error:
        return made(fault=str(error))


def _title(layout: Layout, index: int, time_unit: str | None) -> str:
    """The column's name in the results. It takes over a telling unit from a row of units."""
    name = str(layout.header.cells[index]) or f"column {column_letters(index)}"
    if heading := layout.headings.get(index):
        differs = heading.unit.in_percent or heading.unit.time not in (None, time_unit)
        if differs and heading.unit_of_row:
            return f"{name} ({heading.unit_of_row.strip('()[]')})"
    return name


def _of_totals(numbers: Sequence[int]) -> str:
    if len(numbers) == 1:
        return f"Row {numbers[0]} is the total of other rows, and is left out."
    return f"{listed_rows(numbers).capitalize()} are totals of other rows, and are left out."


def _of_hidden(grid: Grid, rows: Sequence[Row], columns: Columns) -> list[str]:
    notices = []
    if hidden := [row.number for row in rows if row.number in grid.hidden_rows]:
        notices.append(
            f"What is hidden or filtered out is solved too: {listed_rows(hidden)}. Delete what "
            "is not wanted."
        )
    if places := columns.places(grid.hidden_columns):
        notices.append(f"What is hidden is read too: {', '.join(places)}.")
    return notices


def _columns_in_use(layout: Layout, products: Sequence[Product]) -> list[int]:
    """The columns that have a name or hold something. The others are cut from `products`."""
    kept = [
        index
        for index, name in enumerate(layout.header.cells)
        if name != "" or any(product.cells[index] != "" for product in products)
    ]
    for product in products:
        product.cells[:] = [plain(product.cells[index]) for index in kept]
    return kept
