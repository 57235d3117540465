"""The rule that everything which could change a figure is accounted for. It has three parts.

*Columns.* One without a role either describes a customer, a product or a price; or counts units; or
says what a row is, as a status or a type does. `rows_with` finds the rows whose value has a known
meaning, for a reader to act on. `require_accounted` then stops the run if a column of units is
unread, or if a value that says what a remaining row is has no known meaning.

*Rows.* A product's rows are added up only if each is a part of the whole. `leave_out_subtotals`
finds those that are sums of others, and `require_added_once` those that are versions or copies.

*The file.* A title, a document's number or a column that seems only to describe may show that the
figures are not what they seem, as a customer does in open orders. The schemas list such *signs*.
"""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from pyrecover.files._rows import joint
from pyrecover.files.readers.figures import parse_numeral, parse_unit
from pyrecover.files.readers.table import Column, Mask, Table, some
from pyrecover.files.readers.vocabulary import BLANKS, WORDS, is_among, meaning_of, mentions

# A column with more values than this holds numbers of documents or remarks, and no statuses.
_MOST_STATUSES = 30
# A sum of rounded figures may be off by this share.
_ROUNDING = 0.02


def nature_of(column: Column, table: Table) -> str:
    """What a column without a role is.

    Returns:
        "status" if it says what a row is, and "label" if it may. "names" if it does so only where
        a value is known, as bins do. "quantity" if it counts units, and "number" if it may.
        Otherwise "description".
    """
    heading, own, unit = column.heading, table.schema, parse_unit(column.heading)
    has = {name for name, phrases in WORDS.items() if mentions(heading, phrases)}
    read = " ".join(other.heading for other in table.roles.values())
    beside = [others for phrases, others in own["beside"].items() if mentions(read, phrases)]
    if mentions(heading, ",".join(beside)) and _is_numeric(column):
        return "description"
    if mentions(heading, own["telling"]):
        return "status"
    is_type = "kind" in has and "subject" not in has and not mentions(heading, own["product_types"])
    if ("status" in has and "person" not in has) or is_type:
        is_idle = "date" in has or mentions(heading, own["idle_statuses"])
        return "description" if is_idle else "status"
    if mentions(heading, own["harmless"]) or unit.currency or unit.is_percent:
        return "description"
    if mentions(heading, own["lenient"]) or (column in table.places and table.kind == "stock"):
        return "names"
    is_question = table.kind == "stock" and heading.endswith("?")
    is_count = "quantity" in has and "attribute" not in has and not is_question
    is_vague = is_count or not has & {"attribute", "subject", "document", "quantity", "site", "bin"}
    if is_vague and _is_numeric(column):
        return "quantity" if is_count else "number"
    texts = [x for x in column.texts[: _MOST_STATUSES + 1] if not (x.isdecimal() or "free" in has)]
    # Whatever its heading, a column whose values have several known meanings is a type.
    if sum(any(is_among(x, phrases) for x in texts) for phrases in own["meanings"].values()) > 1:
        return "status" if len(column.texts) <= _MOST_STATUSES else "description"
    is_few = len(column.texts) <= min(_MOST_STATUSES, max(5, len(column.codes) / 2))
    is_date = table.kind != "stock" and column.holds_dates()
    return "label" if is_vague and is_few and not is_date else "description"


def _is_numeric(column: Column) -> bool:
    """Whether half the values are numbers. "A-1" is none, though its letter may be a unit."""
    filled = [text for text in column.texts[:_MOST_STATUSES] if text not in BLANKS]
    numbers = [x for x in filled if not re.match(r"[A-Z]-?\d", x) and parse_numeral(x).readings]
    return 2 * len(numbers) >= len(filled)


def telling_columns(table: Table) -> list[Column]:
    """The columns whose values may say what a row is."""
    return [x for x in table.unread if nature_of(x, table) in ("status", "label", "names")]


def rows_with(table: Table, *meanings: str, among: Collection[Column] | None = None) -> Mask:
    """The rows that have one of these meanings in any column, or in one of those `among`."""
    rows, telling = np.zeros_like(table.kept), telling_columns(table) if among is None else among
    for column in table.unread if among is None else among:
        if column in telling or is_among(column.heading, ",".join(table.schema["under"])):
            about = table.kind, column.heading, column in telling
            rows |= column.spread(meaning_of(text, *about) in meanings for text in column.texts)
    return rows


def require_accounted(table: Table, units: Any, *topics: str) -> None:
    """Stop at a column that could change the `units` of the kept rows, and has not been read."""
    dropped = table.named(*(condition[0] for condition in table.settings.drop))
    for column in table.unread:
        nature = "description" if column in dropped else nature_of(column, table)
        if nature in ("quantity", "number"):
            _require_no_units(table, column, units, is_named_so=nature == "quantity")
        elif nature != "description":
            _require_known(table, column, nature)
    require_no_signs(table, table.kept & ~(units < 0), *topics)


def _require_no_units(table: Table, column: Column, units: Any, is_named_so: bool) -> None:
    numbers, own = (np.abs(np.nan_to_num(x[table.kept])) for x in (table.numbers(column), units))
    # A fraction is a price or a measure. So is a figure that each product has all through a log,
    # unless its heading may be that of a period.
    is_measure = table.kind != "forecast" and np.any(numbers % 1)
    is_fixed = table.kind == "sales" and not table.varies(column).any()
    is_idle = is_measure or (is_fixed and not re.search(r"\d", column.heading))
    if numbers.any() and np.any(numbers != own) and (is_named_so or not is_idle):
        roles = table.schema["counts"]
        text = f"{column} is not read, and may count units: {some(column.seen(table.kept))}."
        text += f" Ignore it, or name it as one of {', '.join(roles)}."
        raise table.stop(text, ignore=[column.heading], columns={roles[0]: column.heading})


def _require_known(table: Table, column: Column, nature: str) -> None:
    """Values must be known if they differ. So must a lone status, and one beside known values."""
    heading, values = column.heading, column.seen(table.kept)
    is_type = any(meaning_of(x, table.kind) for x in column.texts[:_MOST_STATUSES])
    is_decisive = nature == "status" and mentions(heading, WORDS["decisive"])
    tells = nature == "status" or meaning_of(heading, table.kind) or table.varies(column).any()
    matters = nature != "names" and (is_type or is_decisive or (tells and len(values) > 1))
    meanings = {x: meaning_of(x, table.kind, heading) for x in values if x not in BLANKS}
    if unknown := [x for x, own in meanings.items() if own == "unclear" or (matters and not own)]:
        text = f"{column} says what a row is, and the meaning of {some(unknown)} is not known."
        choices = {name: {heading: unknown[-1:]} for name in table.schema["remedies"]}
        raise table.stop(text, **choices, keep={heading: values[:1]}, ignore=[heading])


def require_no_signs(table: Table, rows: Mask, *topics: str) -> None:
    """Stop if one of `rows` has a sign that is always sought, or one of these `topics`."""
    for sign in table.schema["signs"]:
        is_sought = sign["topic"] in ("", *topics) and not table.having(*sign["unless_roles"])
        if not is_sought or re.search(sign["unless"], "\n".join(table.sheet.headings)):
            continue
        for column in (*table.having(*sign["roles"]), *table.mentioning(sign["headings"])):
            values = [text for text in column.seen(rows) if text not in BLANKS]
            if found := re.search(sign["values"], "\n".join(values)):
                shown, heading = found.groupdict().get("shown") or found[0], column.heading
                text = f"{shown!r} under {column} {sign['problem'].format(sign['topic'])}"
                own, named = {heading: [f"*{shown}*"]}, {sign["topic"]: heading}
                choices = {name: named if name == "columns" else own for name in sign["settings"]}
                raise table.stop(text, **choices, ignore=[heading])


def leave_out_subtotals(table: Table, units: Any, *keys: Any) -> None:
    """A row that names no part, or all, may be the sum of those with its product and `keys`.

    It is left out if that holds throughout its column. If it only may be so, its product fails.
    """
    # In a plan or a summary, a row without a part is hardly ever the rest.
    parts, is_summary = table.parts, table.kind == "forecast" or table.periods > 0
    for depth, column in reversed(list(enumerate(parts))):
        within, own = joint(table.products, *keys, *parts[:depth]), units * table.kept
        parents = {text.rpartition("/")[0] for text in column.texts} | BLANKS
        is_named = column.each(re.compile(WORDS["all"]).fullmatch)
        is_whole = is_named | column.each(parents.__contains__)
        wholes, rest = (np.bincount(within, own * x)[within] for x in (is_whole, ~is_whole))
        is_whole &= (rest > 0) & (own > 0)
        is_sum = is_whole & np.isclose([own, wholes], rest, _ROUNDING * is_summary).any(axis=0)
        table.leave_out(is_sum & np.array_equal(is_sum, is_whole), "totals")
        is_sum |= is_whole & (wholes > (1 - 2 * _ROUNDING) * rest) & (is_named | is_summary)
        # A part that is always the sum of several others may be a group of them, as a region is.
        is_half = (2 * own == rest) & (np.bincount(within, own > 0)[within] > 2) & is_summary
        is_sum |= is_half & ~np.isin(column.groups, column.groups[(own > 0) & ~is_half])
        table.fail(is_sum, column, "may mark a subtotal. Drop that row, or ignore the column")


def require_added_once(table: Table, keys: list[Any], *apart: Column) -> None:
    """Rows with one product and `keys` must be no versions, and must differ under `apart`."""
    for column in table.mentioning(table.schema["versions"]):
        if values := column.seen(table.kept & table.varies(column, *keys)):
            text = f"rows that differ under {column} may be versions of one figure: {some(values)}."
            raise table.stop(text, keep={column.heading: values[-1:]}, ignore=[column.heading])
    is_copy = table.repeats(*keys, *apart) & (not table.settings.repeats)
    problem = 'is given twice. Delete one row or, to count both, set repeats = "add"'
    table.fail(is_copy, table.column("date", "sku"), problem)
