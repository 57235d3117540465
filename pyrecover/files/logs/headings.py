"""Which column of a log holds what."""

import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from pyrecover.errors import InputError
from pyrecover.files.headings import simplified
from pyrecover.files.keys import words_of
from pyrecover.files.logs.periods import period_text
from pyrecover.files.logs.table import BRACKETS, Column
from pyrecover.files.synonyms import SKU_NAMES

# In a log, a bare "ID" is the line's, and so may a bare "Item" or "Code" be.
_SKUS = [name for name in SKU_NAMES.split(", ") if name not in ("id", "product")]
_SKUS.insert(_SKUS.index("article"), "product")
# The headings of each role. Where a log has several of them, the earliest here is taken.
_HEADINGS = {
    "date": "order date, sale date, sales date, purchase date, posting date, transaction date, "
    "invoice date, date, date time, timestamp, created at, ordered at, date ordered, sold at, "
    "posting datetime, pstng date, document date, ship date, delivery date, created, day, "
    "buchungsdatum, bestelldatum, rechnungsdatum, datum, fecha, data, time, ds, "
    "period start, start date, week start, week starting, week commencing, week ending, week end, "
    "month start, month end, week, calendar week, year week, kw, woche, month, year month, monat, "
    "period, periode, start, period end, quarter, year",
    "return_date": "return date, date returned, returned at, returned on, return request date, "
    "refund date, retourendatum",
    "time": "time, posting time, order time, time of entry, uhrzeit",
    "sku": ", ".join(_SKUS) + ", produkt, produit, producto, articolo, product name, item name",
    "quantity": "quantity, qty, order quantity, order qty, quantity ordered, qty ordered, "
    "lineitem quantity, quantity purchased, quantity sold, qty sold, sold qty, sold quantity, "
    "sales quantity, sales qty, units sold, qty in unit of entry, qty in un of entry, "
    "quantity in une, units, pieces, pcs, sold, menge, menge in erfassme, anzahl, quantité, "
    "cantidad, quantità, aantal, demand, forecast, y",
    "returned": "return quantity, return qty, quantity returned, qty returned, returned quantity, "
    "returned qty, units returned, returned units, retourenmenge",
    "in": "in qty, qty in, in quantity, quantity in",
    "out": "out qty, qty out, out quantity, quantity out",
    "type": "movement type, mvt, mvt type, bewegungsart, bwart, voucher type, transaction type, "
    "document type, entry type, movement, type, kind",
    "price": "unit price, price, price each, price per unit, einzelpreis, preis",
    "order": "order id, order number, order no, order reference, sales order, "
    "sales document, invoice no, invoice number, document no, document number, order, name",
    "customer": "customer id, customer no, customer number, customer key, customer, kunde",
    "status": "order status, financial status, status",
    "cancelled": "cancelled at, canceled at, is cancelled, cancelled, canceled",
    "unit": "unit of entry, eun, unit of measure, uom, sales unit, order unit, stock uom, unit, "
    "einheit",
}
_SPELLINGS = {role: list(map(simplified, text.split(", "))) for role, text in _HEADINGS.items()}

# Failing those, a heading with one of these words will do, if it is the only one.
_WORDS = {
    "date": {"date", "datum"},
    "sku": {"sku"},
    "quantity": {"quantity", "qty", "menge"},
    "unit": {"uom"},
}
# These words make it a level of stock or a person's date, and no movement.
_OTHER_WORDS = {"balance", "stock", "hand", "available", "remaining", "birth", "expiry"}

#: Every log needs one role of each group.
NEEDED = {
    "date": ("date", "return_date"),
    "sku": ("sku",),
    "quantity": ("quantity", "returned", "out"),
}
#: Named in place of a heading, this says that the log has no such column.
NONE = "none"

_LONGEST = 200
# Periods in columns are sought among this many headings at the right.
_LAST_CELLS = 12

Named = Mapping[str, Sequence[str]]


def fit(named: Named, cells: Sequence[Any]) -> int:
    """How many of the date, the product and the quantity `cells` names, as a header."""
    roles = {role for cell in cells for role in roles_of(cell)}
    plain = {simplified(cell) for cell in cells if isinstance(cell, str)} if named else set()
    roles |= {role for role, names in named.items() if plain.intersection(map(simplified, names))}
    score = sum(not roles.isdisjoint(group) for group in NEEDED.values())
    # The last column may be one of totals. A line of a log may have some dates too, but no "SKU".
    if score < len(NEEDED) and sum(bool(period_text(cell)) for cell in cells[-_LAST_CELLS:]) > 1:
        return len(NEEDED) if "sku" in roles else max(score, 1)
    return score


def roles_of(cell: Any) -> Mapping[str, int]:
    """The roles that a heading may have, each with its rank. The lowest rank fits best."""
    return _roles_of(cell) if isinstance(cell, str) and len(cell) <= _LONGEST else {}


@lru_cache(maxsize=4096)
def _roles_of(heading: str) -> dict[str, int]:
    name = BRACKETS.sub("", unicodedata.normalize("NFKC", heading))
    plain = simplified(name)
    if exact := {role: names.index(plain) for role, names in _SPELLINGS.items() if plain in names}:
        return exact
    words = words_of(name)
    if words & _OTHER_WORDS:
        return {}
    roles = [role for role, known in _WORDS.items() if words & known]
    if words & {"return", "returned", "returns"}:
        roles = [{"date": "return_date", "quantity": "returned"}.get(r, r) for r in roles]
    return {role: len(_SPELLINGS[role]) for role in roles}


def named_column(columns: Sequence[Column], name: str, role: str = "column") -> Column | None:
    same = [c for c in columns if c.heading == name]
    same = same or [c for c in columns if simplified(c.heading) == simplified(name)]
    return _only(same, role) if same else None


def find_columns(
    columns: Sequence[Column], named: Named, given: Mapping[str, Column] | None = None
) -> dict[str, Column]:
    """The column of each role, beside those `given`. Those that the user `named` come first."""
    found = dict(given or {})
    for role, names in named.items():
        for name in names:
            if role not in found and (column := named_column(columns, name, role)):
                found[role] = column
    for role in _HEADINGS:
        if role in found or NONE in named.get(role, ()):
            continue
        free = [c for c in columns if c not in found.values() and role in roles_of(c.heading)]
        best = min((roles_of(c.heading)[role] for c in free), default=None)
        rivals = [c for c in free if roles_of(c.heading)[role] == best]
        if len(rivals) == 1 or (rivals and _is_needed(role, found)):
            found[role] = _only(rivals, role)
    _require_needed(found, columns, named)
    return found


def _is_needed(role: str, found: Mapping[str, Column]) -> bool:
    return any(role in group and found.keys().isdisjoint(group) for group in NEEDED.values())


def _only(rivals: Sequence[Column], role: str) -> Column:
    if len(rivals) == 1:
        return rivals[0]
    first, second = rivals[:2]
    option = next((name for name, group in NEEDED.items() if role in group), role)
    remedy = (
        "Rename one."
        if first.heading == second.heading
        else f'Name one, as in {option}_column="{first.heading}".'
    )
    raise InputError(f"Both {first} and {second} may give the {option}. {remedy}")


def _require_needed(found: Mapping[str, Column], columns: Sequence[Column], named: Named) -> None:
    missing = [name for name, group in NEEDED.items() if found.keys().isdisjoint(group)]
    missing = [name for name in missing if name == "date" or NONE not in named.get(name, ())]
    if not missing:
        return
    headings = ", ".join(repr(column.heading[:40]) for column in columns[:30])
    options = " and ".join(f"{name}_column" for name in missing)
    advice = f"Name the right one with {options}."
    if "order" in found and missing in (["date"], ["sku", "quantity"]):
        advice += (
            " If the orders' dates and their lines are in two tables, first copy each date beside "
            f"its lines, with a lookup on {found['order'].heading!r}, and give only that table."
        )
    elif missing == ["date", "quantity"]:
        advice += " If periods stand in columns, head them as in 2025-01, 2025-W02 or 2025-01-06."
    elif "quantity" in missing:
        advice += ' If each line is one unit, give quantity_column="none".'
    elif "sku" in missing:
        advice += ' If all lines are of one product, give sku_column="none".'
    raise InputError(
        f"No column is known to give the {' or the '.join(missing)}. The headings are {headings}. "
        f"{advice}"
    )
