"""The rule that everything which could change a figure is accounted for.

A column without a role either describes a customer, a product or a price, and never matters; or
counts units; or tells rows apart, as a status or a type does. `rows_with` finds the rows whose
value has a known meaning, for a reader to act on. `require_accounted` then stops the run if a
column of units is unread, or a value that tells the remaining rows apart is not known.

A column that seems only to describe may still show that the figures are not what they seem, as a
customer does in a list of open orders. The schemas list such *signs*, which stop the run too.
"""

import re
from collections.abc import Collection
from typing import Literal

import numpy as np

from pyrecover.files.readers import vocabulary
from pyrecover.files.readers.figures import parse_numeral, parse_unit
from pyrecover.files.readers.table import Column, Mask, Table, some
from pyrecover.files.readers.vocabulary import BLANKS, WORDS, is_place, meaning_of, mentions, schema
from pyrecover.model.problem import Floats

#: In a column of names, such as of bins, values that are not known do no harm.
Nature = Literal["description", "status", "names", "quantity", "unknown"]

# A column with more values than this holds numbers of documents or remarks, and no statuses.
_MOST_STATUSES = 30


def nature_of(column: Column, table: Table) -> Nature:
    """What its heading says of a column without a role."""
    heading, own, unit = column.heading, schema(table.kind), parse_unit(column.heading)
    has = {name for name, phrases in WORDS.items() if mentions(heading, phrases)}
    if mentions(heading, own["telling"]):
        return "status"
    if ("status" in has and "person" not in has) or ("kind" in has and "subject" not in has):
        is_idle = "date" in has or mentions(heading, own["idle_statuses"])
        return "description" if is_idle else "status"
    if mentions(heading, own["harmless"]) or unit.currency or unit.is_percent:
        return "description"
    if mentions(heading, own["lenient"]) or (is_place(heading) and table.kind == "stock"):
        return "names"
    is_flag = table.kind == "stock" and heading.endswith("?")
    if "quantity" in has and "attribute" not in has and not is_flag:
        return "quantity"
    is_described = has & {"attribute", "subject", "document", "quantity"} or is_place(heading)
    return "description" if is_described else "unknown"


def telling_columns(table: Table) -> list[Column]:
    """The columns whose values may say what a row is."""
    natures = {column: nature_of(column, table) for column in table.unread}
    few = [x for x in natures if len(x.values) <= _MOST_STATUSES and not _is_numeric(x.texts)]
    unknown = [column for column in few if natures[column] == "unknown"]
    return [column for column in natures if natures[column] in ("status", "names")] + unknown


def rows_with(table: Table, *meanings: str, among: Collection[Column] | None = None) -> Mask:
    """The rows that have one of these meanings in any column, or in one of those `among`."""
    rows, telling = np.zeros_like(table.kept), telling_columns(table) if among is None else among
    for column in (*table.unread, *table.having("remark")) if among is None else among:
        if column in telling or vocabulary.meanings_under(column.heading, table.kind):
            about = table.kind, column.heading, column in telling
            found = [meaning_of(text, *about) in meanings for text in column.texts]
            rows |= np.array(found, bool).take(column.codes)
    return rows


def require_accounted(table: Table, units: Floats, *topics: str) -> None:
    """Stop at a column that could change the `units` of the kept rows, and has not been read."""
    dropped = table.named(*(condition[0] for condition in table.settings.drop))
    for column in table.unread:
        nature = nature_of(column, table)
        if nature in ("description", "names") or column in dropped:
            continue
        values = column.seen(table.kept)
        if nature != "status" and _is_numeric(values):
            _require_no_units(table, column, units, is_named_so=nature == "quantity")
        elif len(values) > 1 and (nature == "status" or _may_be_status(table, column, values)):
            _require_known(table, column, values)
    require_no_signs(table, *topics)


def require_no_signs(table: Table, *topics: str) -> None:
    """Stop if a kept row has a sign that is always sought, or one of these `topics`."""
    for sign in (vocabulary.COMMON["sign"] | own for own in schema(table.kind)["signs"]):
        is_sought = sign["topic"] in ("", *topics) and not table.having(*sign["unless_roles"])
        if not is_sought or re.search(sign["unless"], "\n".join(table.sheet.headings)):
            continue
        named = [column for column in table.unread if mentions(column.heading, sign["headings"])]
        for column in (*table.having(*sign["roles"]), *named):
            values = [text for text in column.seen(table.kept) if text not in BLANKS]
            if found := re.search(sign["values"], "\n".join(values)):
                text = f"{found[0]!r} under {column} {sign['problem']}"
                choices = {key: {column.heading: [f"*{found[0]}*"]} for key in sign["settings"]}
                raise table.stop(text, **choices, ignore=[column.heading])


def _is_numeric(values: list[str]) -> bool:
    return all(parse_numeral(x).readings for x in values[:_MOST_STATUSES] if x not in BLANKS)


def _may_be_status(table: Table, column: Column, values: list[str]) -> bool:
    most = min(_MOST_STATUSES, max(4, np.count_nonzero(table.kept) / 2))
    if len(values) > most or (table.kind != "stock" and column.holds_dates()):
        return False
    texts = (column.heading, *values)
    return any(meaning_of(text, table.kind) for text in texts) or table.varies(column)


def _require_no_units(table: Table, column: Column, units: Floats, is_named_so: bool) -> None:
    numbers, own = (np.abs(np.nan_to_num(x[table.kept])) for x in (table.numbers(column), units))
    # A fraction is a price or a measure. So is a figure that each product has all through a log.
    is_measure = table.kind != "forecast" and bool(np.any(numbers % 1))
    is_measure = is_measure or (table.kind == "sales" and not table.varies(column))
    if numbers.any() and np.any(numbers != own) and (is_named_so or not is_measure):
        roles = schema(table.kind)["counts"]
        text = f"{column} is not read, and may count units: {some(column.seen(table.kept))}."
        text += f" Ignore it, or name it as one of {', '.join(roles)}."
        raise table.stop(text, ignore=[column.heading], columns={roles[0]: column.heading})


def _require_known(table: Table, column: Column, values: list[str]) -> None:
    values = [x for x in values if x not in BLANKS]
    if unknown := [x for x in values if not meaning_of(x, table.kind, column.heading)]:
        text = f"{column} tells rows apart, and the meaning of {some(unknown)} is not known."
        last = {column.heading: unknown[-1:]}
        choices = {"drop": last, "returns_where": last} if table.kind == "sales" else {"drop": last}
        raise table.stop(text, **choices, keep={column.heading: values[:1]}, ignore=[*last])
