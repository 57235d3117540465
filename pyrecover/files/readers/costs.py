"""A table of costs, with one product a row. A fault in one row spoils no other."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.readers.accounting import require_no_signs
from pyrecover.files.readers.figures import STAND_INS, Figure, as_figure, currencies_in, parse_unit
from pyrecover.files.readers.headings import PARAMETERS, roles_of
from pyrecover.files.readers.keys import loose_code, product_key
from pyrecover.files.readers.product import SHARES, Costs, Figures, Product, Reading, with_figures
from pyrecover.files.readers.reader import read_table
from pyrecover.files.readers.settings import load_settings, require_at_most
from pyrecover.files.readers.table import Column, Table, some
from pyrecover.files.readers.vocabulary import BLANKS, WORDS, simplified
from pyrecover.model.params import FIELD_TABLE
from pyrecover.model.units import has_time

# In any other column, an empty cell means that the figure does not apply.
_ZERO_IF_EMPTY = ("return_rate", "salvage_value")


def read_costs(source: Any, **options: Any) -> Costs:
    """The products of a table. The options are those of `Reading`."""
    reading = Reading(**options)
    table = read_table(source, "costs", load_settings(reading.settings)["costs"])
    fields = [role for role in table.roles if role in PARAMETERS]
    _require_complete(table, {*fields, *reading.given, *reading.defaults})
    per = table.column("price_unit")
    table.fail(table.numbers(per) > 1, per, "is not 1. Give the amounts of one unit")
    _require_one_currency(table, table.having(*fields))
    _leave_out_sums(table, table.having(*fields))
    rows = sorted([*np.flatnonzero(table.kept).tolist(), *table.faults])
    require_at_most(table.name, len(rows), 500_000, "products")
    cells = {name: figures_in(table, name) for name in fields if name not in reading.given}
    keys = _key_columns(table)
    in_use = [x for x in table.columns if x.heading or not x.is_blank[table.kept].all()]
    shown = {x: x.texts if x in keys else _for_results(table, x) for x in in_use}

    products, errors, unit = [], [], None
    for row in rows:
        product = replace(_identity(table, keys, shown, row), calendar=reading.calendar)
        try:
            own = _own_figures(table, cells, row)
            figures, own_unit = reading.laid_around(own, _text(table, "time_unit", row))
            unit = unit or own_unit
            product = replace(product, time_unit=unit)
            products.append(with_figures(product, figures, _text(table, "make_or_buy", row)))
        except InputError as error:
            errors.append(error.message)
            products.append(replace(product, fault=str(error)))
    if len(errors) == len(rows) and len(set(errors)) == 1 and errors[0].option:
        raise InputError(f"{table.name}: {errors[0].text}", option=errors[0].option)
    for index, product in enumerate(products):
        if product.time_unit != unit:
            fault = product.fault or "It names no unit of time, while other rows do. State it."
            products[index] = replace(product, time_unit=unit, fault=fault)
    if repeated := [key for key, n in Counter(x.key for x in products).items() if key and n > 1]:
        table.tell(f"several rows are {some(repeated)}.")
    return Costs(
        header=[x.heading or f"column {table.columns.index(x) + 1}" for x in shown],
        products=_picked(products, reading.sku) if reading.sku else products,
        all_products=products,
        key_columns=[in_use.index(column) for column in keys],
        time_unit=unit,
        calendar=reading.calendar,
        messages=table.messages(),
        table=table,
    )


def read_row(source: Any, **options: Any) -> Product:
    """The one product of a table, or the one that the option `sku` picks."""
    costs = read_costs(source, **options)
    product, *others = costs.products
    if others:
        rows = ", ".join(f"{x.key} (row {x.row})" for x in costs.products[:5])
        text = f"{source} has {len(others) + 1:,} such products. Choose one with {{option}}:"
        raise InputError(f"{text} {rows}.", option=("sku", None))
    return replace(product, messages=(*costs.messages, *product.messages))


def _require_complete(table: Table, present: set[str]) -> None:
    """Stop if a needed parameter has no column, or an unread column may well be a parameter."""
    for names in (["price"], ["serviceable_holding_cost", "holding_rate"]):
        if present.isdisjoint(names):
            raise table.lacks(names[0])
    # Columns such as "Min qty" and "To repair" are read later, as stocks.
    stocks = {x for x in table.unread if {*roles_of(x.heading, "stock")[0]} - {"quantity", "unit"}}
    own = replace(table, settled=table.settled | stocks)
    require_no_signs(own, table.kept, *set(PARAMETERS) - present)


def _require_one_currency(table: Table, figures: list[Column]) -> None:
    """A column of currencies must agree with itself, with any other, and with the figures."""
    units = [*map(table.unit, figures), *(x.unit for own in figures for x in own.numerals)]
    for column in table.mentioning(WORDS["currency"]):
        units += map(parse_unit, column.seen(table.kept))
        if len(currencies := currencies_in(units)) > 1:
            text = f"{column} shows that it mixes {' and '.join(currencies)}. Give one currency."
            raise table.stop(text, ignore=[column.heading])


def _leave_out_sums(table: Table, columns: list[Column]) -> None:
    """A total without a known label is the sum of all the rows above, or since the last total."""
    numbers = np.array([table.numbers(x) for x in columns]).reshape(-1, len(table.kept)).T
    is_nameless = table.column("sku").is_blank & ("sku" in table.roles)
    sums, is_total = np.zeros((2, len(columns))), np.zeros_like(table.kept)
    for count, row in enumerate(np.flatnonzero(table.kept)):
        agree = (np.abs(sums - numbers[row]) < 0.005 * np.abs(sums)).sum(axis=1).max()
        needed = 2 if is_nameless[row] else max(3, np.count_nonzero(np.abs(numbers[row]) > 0))
        is_total[row] = count > 1 and agree >= needed
        sums = sums * [[1], [0]] if is_total[row] else sums + np.nan_to_num(numbers[row])
    table.leave_out(is_total, "totals")


def figures_in(table: Table, name: str) -> list[Figure | str | None]:
    """For each distinct cell of a parameter's column: its figure, its fault, or None if empty."""
    column = table.roles[name]
    heading, mark, origin = table.unit(column), table.mark_of(column), f"column {column}"
    if not heading.is_understood:
        is_plain = heading.is_per_time or heading.is_percent or name in dict(table.settings.columns)
        if has_time(STAND_INS.get(name, name)) and not is_plain:
            text = f"In {table.name}, the unit of {column} is not understood."
            raise InputError(f"{text} Write it as in (days) or (per week), or leave it out.")
        table.tell(f"{column} is read as {name}, whatever its brackets say.")
    # A bare 0.1 may be 10%: under the heading "(%)", or where a workbook hides how it is shown.
    is_described = name in SHARES and column.heading not in (name, FIELD_TABLE[name].symbol)
    may_be_share = (is_described or name == "interest_rate") and not heading.says_something
    is_hidden = may_be_share and table.sheet.hides_formats
    is_yearly = heading.time in (None, "year") or table.sheet.title
    least = 0 if heading.is_percent and is_yearly else 0.02 if is_hidden else 1
    found: list[Figure | str | None] = []
    for text, numeral in zip(column.texts, column.numerals, strict=True):
        try:
            if text in BLANKS:
                found.append(Figure(0.0, origin=origin) if name in _ZERO_IF_EMPTY else None)
            elif numeral.unit.is_amount and least < (numeral.value(mark) or 0) < 1:
                raise InputError("may be a share or a percentage. Type it with % or its unit")
            else:
                found.append(as_figure(name, numeral, mark, heading)._replace(origin=origin))
        except InputError as error:
            found.append(f"{text[:60]!r} in {origin} {error}.")
    return found


def _text(table: Table, role: str, row: int) -> str:
    return " ".join(table.column(role).text(row).split())


def _own_figures(table: Table, cells: dict[str, list[Any]], row: int) -> Figures:
    own = {name: found[table.roles[name].codes[row]] for name, found in cells.items()}
    if faults := [x for x in (table.faults.get(row), *own.values()) if isinstance(x, str)]:
        raise InputError(faults[0])
    return {name: figure for name, figure in own.items() if figure}


def _key_columns(table: Table) -> list[Column]:
    """The column of SKUs, and those of sites or areas that tell its repeated rows apart."""
    keys = list(dict.fromkeys([*table.having("sku"), *table.named(*table.settings.key_columns)]))
    for column in (*table.places, *table.mentioning(WORDS["area"])) if keys else ():
        if table.varies(column, *keys).any():
            keys.append(column)
    return keys


def _for_results(table: Table, column: Column) -> list[Any]:
    """The distinct cells: numbers if they are stored so or are a parameter's, or else text."""
    cells = list(column.values)
    if column in table.having(*PARAMETERS):
        mark = table.mark_of(column)
        cells = [x.value(mark) if x.unit.is_amount else None for x in column.numerals]
    return [x if type(x) in (int, float) else y for x, y in zip(cells, column.texts, strict=True)]


def _identity(table: Table, keys: list[Column], shown: dict[Column, Any], row: int) -> Product:
    """A product with its names and its cells, and no figures yet."""
    sku, about = _text(table, "sku", row) or None, _text(table, "name", row)
    key = product_key(sku, [column.text(row) for column in keys[1:]]) if sku else ""
    number = table.row_number(row)
    name = f"{key} {about}".strip() or f"row {number}"
    cells = tuple(values[column.codes[row]] for column, values in shown.items())
    return Product(sku=sku, key=key, name=name, description=about, row=number, cells=cells)


def _picked(products: list[Product], sku: str) -> list[Product]:
    rows = [product for product in products if product.sku == sku]
    rows = rows or [x for x in products if loose_code(x.sku or "") == loose_code(sku)]
    names = ((x, (x.key, x.name, x.description, f"row {x.row}")) for x in products)
    rows = rows or [x for x, own in names if simplified(sku) in map(simplified, own)]
    if not rows:
        raise InputError(f"No row has the SKU {sku!r}. It has {some(x.name for x in products)}.")
    return rows
