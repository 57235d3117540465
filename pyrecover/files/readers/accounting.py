"""The rule that everything which could change a figure is accounted for.

A column without a role is one of these:

- It describes a customer, a product or a price. It never matters.
- It tells rows apart, as a status or a type does. `meanings` finds the rows whose value has a known
  meaning, for the reader to act on.
- It counts units.

`require_accounted` then stops the run if a column of units is unread, or a value that tells the
remaining rows apart is unknown.
"""

from collections import defaultdict
from typing import Literal

import numpy as np

from pyrecover.files.readers.dates import read_dates
from pyrecover.files.readers.figures import parse_unit
from pyrecover.files.readers.table import Column, Mask, Table, first_rows, joint, some
from pyrecover.files.readers.vocabulary import BLANKS, WORDS, is_place, simplified, words_of
from pyrecover.model.problem import Floats

Kind = Literal["description", "status", "name", "quantity", "unknown"]

# A column with more values than this holds numbers of documents or remarks, and no statuses.
_MOST_STATUSES = 30


def kind_of(column: Column, table: Table) -> Kind:
    """What the heading says of a column. In a "name", values that are not known do no harm."""
    heading, own, unit = column.heading, table.schema, parse_unit(column.heading)

    def has(words: str) -> bool:
        return WORDS[words].occur_in(heading)

    if own.mentions("telling", heading) or column is table.roles.get("type"):
        return "status"
    if own.mentions("harmless", heading) or unit.currency or unit.is_percent:
        return "description"
    if (has("status") and "customer" not in words_of(heading)) or (
        has("kind") and not has("subject")
    ):
        return "description" if "date" in words_of(heading) else "status"
    if own.mentions("lenient", heading) or (is_place(heading) and own.name == "stock"):
        return "name"
    if has("attribute") or is_place(heading):
        return "description"
    if has("quantity"):
        return "quantity"
    return "description" if has("subject") else "unknown"


def _meaning(value: str, table: Table) -> str | None:
    for meaning, named in (
        ("sale", table.settings.sale_types),
        ("return", table.settings.return_types),
    ):
        if simplified(value) in map(simplified, named):
            return meaning
    return table.schema.meaning(value)


def _candidates(table: Table) -> list[Column]:
    return [*table.unread, *filter(None, [table.roles.get("type")])]


def meanings(table: Table) -> dict[str, dict[Column, Mask]]:
    """For each meaning that occurs, the rows that have it, by column."""
    found: dict[str, dict[Column, Mask]] = defaultdict(dict)
    for column in _candidates(table):
        kind = kind_of(column, table)
        is_few = len(column.values) <= _MOST_STATUSES
        if kind in ("status", "name") or (kind == "unknown" and is_few):
            values = column.seen(table.kept)
            known = {x: _meaning(x, table) for x in values if kind == "status" or not x.isdecimal()}
            by_row = column.each(known.get, object)
            for meaning in filter(None, set(known.values())):
                found[meaning][column] = table.kept & (by_row == meaning)
    return found


def rows_with(found: dict[str, dict[Column, Mask]], table: Table, *names: str) -> Mask:
    """The rows that have one of these meanings in any column."""
    masks = [rows for name in names for rows in found.get(name, {}).values()]
    return np.asarray(np.logical_or.reduce([np.zeros_like(table.kept), *masks]))


def require_accounted(table: Table, units: Floats, *, lenient: tuple[Column, ...] = ()) -> None:
    """Stop at a column that could change the `units` of the kept rows, and has not been read."""
    dropped = table.meeting(table.settings.drop)
    for column in _candidates(table):
        kind = kind_of(column, table)
        if kind in ("description", "name") or column in dropped or column in lenient:
            continue
        values = column.seen(table.kept)
        filled = [value for value in values[: 2 * _MOST_STATUSES] if value.casefold() not in BLANKS]
        if not filled:
            continue
        is_numeric = all(column.numerals[column.texts.index(value)].readings for value in filled)
        if is_numeric and kind != "status":
            _require_no_units(table, column, units, is_named_so=kind == "quantity")
        elif kind == "status" or len(values) <= _MOST_STATUSES:
            _require_known(table, column, values, is_status=kind == "status")


def _varies(table: Table, column: Column) -> bool:
    """Whether a column differs among the rows of some product."""
    pairs = first_rows(joint(table.products, column.groups), table.kept)
    return len(pairs) > len(np.unique(table.products[table.kept]))


def _require_no_units(table: Table, column: Column, units: Floats, is_named_so: bool) -> None:
    numbers = np.abs(np.nan_to_num(table.numbers(column)[table.kept]))
    if not numbers.any() or np.array_equal(numbers, np.abs(np.nan_to_num(units[table.kept]))):
        return
    # A fraction is a price or a measure. So is a figure that each product has all through a log.
    is_property = table.schema.name == "sales" and not _varies(table, column)
    if not is_named_so and (
        is_property or (table.schema.name != "forecast" and np.any(numbers % 1))
    ):
        return
    roles = table.schema.data["counts"]
    raise table.stop(
        f"the column {column.heading!r} may count units, and is not read. It has "
        f"{some(column.seen(table.kept))}. It may be given one of the roles {', '.join(roles)}.",
        {"ignore": [column.heading]},
        {"columns": {roles[0]: column.heading}},
    )


def _require_known(table: Table, column: Column, values: list[str], is_status: bool) -> None:
    unknown = [x for x in values if x.casefold() not in BLANKS and not _meaning(x, table)]
    if not unknown or len(values) < 2:
        return
    if not is_status:
        are_numbers = len(values) > max(4, np.count_nonzero(table.kept) / 2)
        are_dates = not read_dates(unknown).is_unreadable.any() and table.schema.name != "stock"
        has_known = any(_meaning(value, table) for value in values)
        if are_numbers or are_dates or not (has_known or _varies(table, column)):
            return
    heading, last = column.heading, unknown[-1:]
    choices = [{"drop": {heading: last}}, {"keep": {heading: values[:1]}}, {"ignore": [heading]}]
    if table.schema.name == "sales":
        choices.insert(1, {"returns_where": {heading: last}})
    text = (
        f"the column {heading!r} tells rows apart, and the meaning of {some(unknown)} is not known."
    )
    raise table.stop(text, *choices)
