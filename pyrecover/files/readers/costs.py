"""A table of costs, with one product a row. A fault in one row spoils no other."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyrecover.errors import InputError, Message, TooLargeError
from pyrecover.files.readers.figures import STAND_INS, Figure, as_figure, is_filler, why_unreadable
from pyrecover.files.readers.headings import roles_of
from pyrecover.files.readers.log import product_key
from pyrecover.files.readers.product import (
    USUAL_CALENDAR,
    Costs,
    Overlay,
    Product,
    rows_of_sku,
    supply_of,
)
from pyrecover.files.readers.settings import SettingsLike, load_settings
from pyrecover.files.readers.table import Column, Table, first_rows, joint, read_table, some
from pyrecover.files.readers.vocabulary import BLANKS, WORDS, is_place
from pyrecover.model import units
from pyrecover.model.params import FIELD_TABLE

MOST_PRODUCTS = 500_000

# In any other column, an empty cell means that the figure does not apply.
_ZERO_IF_EMPTY = ("return_rate", "salvage_value")
_NEEDED = {"price": (), "serviceable_holding_cost": ("holding_rate",)}


def read_costs(
    source: Any,
    *,
    sku: str | None = None,
    given: Mapping[str, Any] | None = None,
    defaults: Mapping[str, float] | None = None,
    time_unit: str | None = None,
    calendar: units.Calendar = USUAL_CALENDAR,
    settings: SettingsLike = None,
) -> Costs:
    """The products of a table, or those that `sku` picks, with the flags `given` laid over each."""
    return costs_of(source, Overlay(given, defaults, time_unit, calendar), settings, sku)


def costs_of(source: Any, overlay: Overlay, settings: SettingsLike, sku: str | None) -> Costs:
    table = read_table(source, "costs", load_settings(settings).of("costs"))
    fields = [role for role in table.roles if role in FIELD_TABLE or role in STAND_INS]
    _require_complete(table, {*fields, *overlay.flags, *overlay.defaults})
    _leave_out_non_products(table, [table.roles[name] for name in fields])
    rows = sorted([*np.flatnonzero(table.kept).tolist(), *table.faults])
    if len(rows) > MOST_PRODUCTS:
        raise TooLargeError(f"{table.name} has over {MOST_PRODUCTS:,} products. Split it.")
    figures = {name: _figures(table, name) for name in fields if name not in overlay.flags}
    shown = [x for x in table.columns if x.heading or not x.is_blank[table.kept].all()]
    keys = _key_columns(table)

    read: dict[int, tuple[dict[str, Figure], str | None]] = {}
    errors: dict[int, InputError] = {}
    for row in rows:
        try:
            read[row] = overlay.figures(*_own_figures(table, figures, row))
        except InputError as error:
            errors[row] = error
    if not read and len({str(error) for error in errors.values()}) == 1:
        message = errors[rows[0]].message
        raise InputError(f"{table.name}: {message.text}", option=message.option)
    time_unit = overlay.time_unit or next((unit for _, unit in read.values() if unit), None)

    products = []
    for row in rows:
        base = replace(
            _identity(table, keys, shown, row), time_unit=time_unit, calendar=overlay.calendar
        )
        try:
            if row in errors:
                raise errors[row]
            supply = supply_of(_text(table, "make_or_buy", row))
            products.append(overlay.product(base, read[row][0], supply))
        except InputError as error:
            products.append(replace(base, fault=str(error)))
    if repeated := [key for key, n in Counter(x.key for x in products).items() if key and n > 1]:
        table.messages.append(Message(f"{table.name} has several rows for {some(repeated)}."))
    taken = [table.roles[name] for name in fields]
    return Costs(
        header=[column.heading or f"column {table.columns.index(column) + 1}" for column in shown],
        products=rows_of_sku(products, sku) if sku else products,
        key_columns=[shown.index(column) for column in keys],
        own_columns=[index for index, column in enumerate(shown) if column not in taken],
        time_unit=time_unit,
        calendar=overlay.calendar,
        messages=(_summary(table, time_unit), *table.messages),
        table=table,
    )


def _summary(table: Table, time_unit: str | None) -> Message:
    """Which columns were taken. Those that have a parameter's own name need no telling."""
    renamed = {role: column for role, column in table.roles.items() if column.heading != role}
    note = replace(table, roles=renamed).summary().text.replace(": .", ": read.")
    return Message(note + (f" Rates are per {time_unit}." if time_unit else ""), "note")


def _require_complete(table: Table, present: set[str]) -> None:
    """Stop if a needed parameter has no column, or an unread column may well be a parameter."""
    for name, others in _NEEDED.items():
        if present.isdisjoint((name, *others)):
            known = some(filter(None, table.layout.headings), 30)
            text = f"no column is known to give the {name}. The headings are {known}."
            raise table.stop(text, {"columns": {name: "its heading"}})
    for column in table.unread:
        is_numeric = any(any(numeral.readings.values()) for numeral in column.numerals)
        for name in table.schema.data["suspects"].keys() - present if is_numeric else ():
            if (
                table.schema.mentions(f"suspects.{name}", column.heading)
                and not roles_of(column.heading, "stock")[0]
            ):
                text = f"the column {column.heading!r} is not read, and may be the {name}."
                raise table.stop(
                    text, {"columns": {name: column.heading}}, {"ignore": [column.heading]}
                )


def _leave_out_non_products(table: Table, columns: list[Column]) -> None:
    """Leave out rows of text, and rows without a code that are the sums of the rows above."""
    numbers = np.array([table.numbers(column) for column in columns]).T.reshape(len(table.kept), -1)
    has_figures = ~np.isnan(numbers).all(axis=1)
    is_above = np.cumsum(has_figures & table.kept) == 0
    is_nameless = table.roles["sku"].is_blank if "sku" in table.roles else ~has_figures
    if has_figures.any():
        table.leave_out(~has_figures & (is_above | is_nameless), "headings and footers")
    for row in np.flatnonzero(table.kept & is_nameless):
        above = numbers[:row][table.kept[:row]]
        if len(above) > 1 and np.isclose(np.nansum(above, axis=0), numbers[row]).sum() > 1:
            table.leave_out(np.arange(len(numbers)) == row, "totals")


def _figures(table: Table, name: str) -> list[Figure | str | None]:
    """For each distinct cell of a parameter's column: its figure, its fault, or None if empty."""
    column, heading = table.roles[name], table.unit(name)
    origin = f"column {column.heading!r}"
    if not all(map(is_filler, heading.others)):
        table.messages.append(
            Message(f"The {origin} is read as {name}, whatever its brackets say.")
        )
    found: list[Figure | str | None] = []
    cells = zip(column.values, column.texts, column.numerals, table.values_of(column), strict=True)
    for cell, text, numeral, value in cells:
        try:
            if text.casefold() in BLANKS:
                found.append(Figure(0.0, origin=origin) if name in _ZERO_IF_EMPTY else None)
            elif value is None:
                raise InputError(why_unreadable(numeral))
            elif _may_be_percentage(table, name, cell):
                raise InputError("may be shown as a percentage. Type it with %, or save as .xlsx")
            else:
                found.append(as_figure(name, value, numeral.unit.within(heading), origin))
        except InputError as error:
            found.append(f"{text[:60]!r} in {origin} {error}.")
    return found


def _may_be_percentage(table: Table, name: str, cell: Any) -> bool:
    """A workbook stores 10% as 0.1, which the heading "(%)" or a weekly table would misread."""
    sheet, unit = table.layout.sheet, table.unit(name)
    if not isinstance(cell, float) or sheet.delimiter or not 0 < cell < 1:
        return False
    return unit.is_percent or (
        sheet.hides_formats and name == "interest_rate" and not unit.time and cell >= 0.02
    )


def _text(table: Table, role: str, row: int) -> str:
    return " ".join(table.roles[role].text(row).split()) if role in table.roles else ""


def _own_figures(
    table: Table, figures: Mapping[str, list[Figure | str | None]], row: int
) -> tuple[dict[str, Figure], str | None]:
    """A row's figures and its own unit of time."""
    if row in table.faults:
        raise InputError(table.faults[row])
    cells = {name: own[table.roles[name].codes[row]] for name, own in figures.items()}
    if faults := [cell for cell in cells.values() if isinstance(cell, str)]:
        raise InputError(" ".join(faults[:2]))
    unit = _text(table, "time_unit", row)
    own = {name: cell for name, cell in cells.items() if isinstance(cell, Figure)}
    return own, units.time_unit(unit) if unit else None


def _key_columns(table: Table) -> list[Column]:
    """The column of SKUs, and those of sites or areas that tell its repeated rows apart."""
    if "sku" not in table.roles:
        return []
    named = [column for heading in table.settings.key_columns if (column := table.column(heading))]
    keys = list(dict.fromkeys([table.roles["sku"], *named]))

    def distinct(columns: list[Column]) -> int:
        return len(first_rows(joint(*(column.groups for column in columns)), table.kept))

    for column in table.unread:
        may_tell = is_place(column.heading) or WORDS["area"].occur_in(column.heading)
        if may_tell and distinct([*keys, column]) > distinct(keys):
            keys.append(column)
    return keys


def _identity(table: Table, keys: list[Column], shown: list[Column], row: int) -> Product:
    """A product with its names and its cells, and no figures yet."""
    sku, description = _text(table, "sku", row), _text(table, "name", row)
    key = product_key(sku, [column.text(row) for column in keys[1:]]) if sku else ""
    number = int(table.row_numbers[row])
    cells = [column.values[column.codes[row]] for column in shown]
    return Product(
        sku=sku or None,
        key=key,
        name=f"{key} {description}".strip() or f"row {number}",
        description=description,
        row=number,
        cells=tuple(
            cell if type(cell) in (int, float) and column not in keys else column.text(row)
            for cell, column in zip(cells, shown, strict=True)
        ),
    )
