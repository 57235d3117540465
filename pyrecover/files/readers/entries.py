"""From one table of a sales log to its orders and returns.

Each line is an order, a return, both (a sale that came back), or is left out for a stated reason.
"""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from pyrecover.files.readers.accounting import meanings, require_accounted, rows_with
from pyrecover.files.readers.table import (
    Column,
    Integers,
    Mask,
    Table,
    joint,
    leave_out_repeats,
    some,
)
from pyrecover.files.readers.vocabulary import BLANKS, WORDS
from pyrecover.model.problem import Floats

Meanings = dict[str, dict[Column, Mask]]

# An order and a return of one size may follow each other by chance. They count as a reversal only
# if that chance is below this, and the product has no more orders of that size than this.
_CHANCE, _MOST_ORDERS = 0.005, 50
# An order may list a product twice, but if this share of all lines does, they have been repeated.
_MOST_REPEATS = 0.2
_MINUTE = 1 / 1440


def signed_units(
    table: Table, times: Floats, holds_returns: bool, are_totals: bool
) -> tuple[Floats, Floats]:
    """Each line's units, positive for an order and negative for a return, and those that came back."""
    settings = table.settings
    is_marked, came_back = (
        table.marked(settings.returns_where),
        table.marked(settings.came_back_where),
    )
    found = meanings(table)
    table.leave_out(rows_with(found, table, "void") | table.flags("cancelled"), "cancelled lines")
    if holds_returns:
        units = -np.abs(
            _quantities(table, "quantity" if "returned" not in table.roles else "returned")
        )
        # Why a return came, or in what state, does not change that it came.
        lenient = tuple(x for x in table.unread if not WORDS["status"].occur_in(x.heading))
        require_accounted(table, units, lenient=lenient)
        return units, np.zeros(len(units))

    is_return = (
        is_marked | table.flags("is_return") | rows_with(found, table, "return", "undoes_return")
    )
    for column, rows in found.get("came_back", {}).items():
        if not WORDS["status"].occur_in(
            column.heading
        ):  # as a type, "Returned" is the return itself
            is_return |= rows
    is_return |= _moves_from_customers(table)
    table.leave_out(rows_with(found, table, "other") & ~is_marked, "other movements")
    units = _by_sign(table, found, is_return)
    _leave_out_undone(table, found, units, times)
    if not are_totals:
        _require_counted_once(table, found, units, times)
    _apply_prices(table, units, is_return)
    if not np.any(
        units[table.kept] < 0
    ):  # otherwise, that status is of a sale whose return is listed
        came_back |= rows_with(found, table, "came_back")
    returned = _returned_beside(table, units, came_back, are_totals)
    if not are_totals:
        _leave_out_reversals(table, units, times, is_return)
    require_accounted(table, units)
    if not np.any(units[table.kept] < 0) and not returned.any():
        _require_no_hint_of_returns(table)
    return units, returned


def _quantities(table: Table, role: str) -> Floats:
    if role not in table.roles:
        return np.ones(len(table.kept))
    units, column = table.counts(role), table.roles[role]
    if "returned" not in table.roles or role == "returned":
        table.fail(column.each("".__eq__), column, "is empty")
    return np.nan_to_num(units)


def _moves_from_customers(table: Table) -> Mask:
    """In a list of moves between places, keep those to and from customers."""
    ends = [table.roles.pop(role) for role in ("from", "to") if role in table.roles]
    sides = [column.each(table.schema.phrases["customers"].occur_in) for column in ends]
    if len(sides) < 2 or not sides[1].any():
        return np.zeros_like(table.kept)
    table.roles |= dict(zip(("from", "to"), ends, strict=True))
    table.leave_out(sides[0] == sides[1], "other movements")
    return sides[0]


def _by_sign(table: Table, found: Meanings, is_return: Mask) -> Floats:
    """The quantities, with sales positive. A ledger of stock has them negative."""
    if "out" in table.roles:
        units = np.abs(np.nan_to_num(table.counts("out"))) - np.nan_to_num(table.counts("in"))
        is_ledger = True
    else:
        units = _quantities(table, "quantity")
        sales = units[table.kept & ~is_return]
        negative, positive = np.count_nonzero(sales < 0), np.count_nonzero(sales > 0)
        sign = table.settings.sales_sign
        is_ledger = sign == "negative" or (sign is None and negative > positive)
        units = -units if is_ledger else units
    is_typed = (
        rows_with(found, table, "sale", "order", "invoice", "delivery", "undoes_sale") | is_return
    )
    is_untyped = table.kept & ~is_typed
    if is_ledger and not table.settings.sales_sign and np.any(is_untyped & (units != 0)):
        raise table.stop(
            "goods seem to go out and come in, and nothing says which lines are sales and returns. "
            "Drop any other movements, and give the sign of a sale.",
            {"sales_sign": "negative"},
            {"sales_sign": "positive"},
        )
    if is_ledger:  # each of its lines moves goods, so none counts a sale twice
        found["sale"] |= found.pop("invoice", {})
    return np.where(is_return, -np.abs(units), units)


def _apply_prices(table: Table, units: Floats, is_return: Mask) -> None:
    """Use prices to tell write-offs from returns, or returns from sales if nothing else does."""
    for role in ("price", "amount"):
        if role not in table.roles:
            continue
        column = table.roles[role]
        signs = [np.sign(next(iter(x.readings.values()), np.nan)) for x in column.numerals]
        money = np.array(signs)[column.codes]
        is_back, is_credit = table.kept & (units < 0) & ~is_return, (money < 0) & (units > 0)
        if np.count_nonzero(is_credit) > np.count_nonzero((money > 0) & (units > 0)):
            continue  # a ledger has the value of what goes out as negative
        if not np.any(table.kept & (units < 0)):
            units[is_credit] *= -1
        elif role == "price":
            table.leave_out(is_credit, "lines at a negative price")
        if role == "price" and np.any(is_back & (money == 0)) and np.any(money > 0):
            if np.all(money[is_back] == 0):
                text = f"every negative line has 0 under {column.heading!r}, as a write-off would."
                choices = (
                    {"columns": {"price": "none"}},
                    {"drop": f"{table.roles['quantity'].heading}<0"},
                )
                raise table.stop(f"{text} Say whether they are returns, or drop them.", *choices)
            table.leave_out(is_back & (money == 0), "write-offs")
            # Where losses are booked at no price, so are the units that are found again.
            table.leave_out((money == 0) & ~is_return & (units != 0), "stock corrections")


def _returned_beside(table: Table, units: Floats, came_back: Mask, are_totals: bool) -> Floats:
    """The units that came back of each line's own, by a column of units, of flags or of dates."""
    column, sold = table.roles.get("returned"), np.maximum(units, 0)
    if not column:
        return np.where(came_back | ~np.isnan(table.days("return_date")), sold, 0)
    answers = [text for text in column.seen(table.kept) if text.casefold() not in BLANKS]
    if not all(text in WORDS["yes"] or text in WORDS["no"] for text in answers):
        return np.abs(np.nan_to_num(table.counts("returned")))
    is_flagged = table.flags("returned")
    if any(text.isalpha() for text in answers):
        return np.where(is_flagged | came_back, sold, 0)
    is_named = "returned" in dict(table.settings.columns) or len(column.heading.split()) > 1
    if not (are_totals or is_named or "_" in column.heading) and np.any(sold[is_flagged] > 1):
        text = f"a 1 under {column.heading!r} may mean one unit, or that all came back."
        choices = {"columns": {"returned": column.heading}}, {"columns": {"returned": "none"}}
        raise table.stop(text, choices[0], choices[1] | {"came_back_where": f"{column.heading}=1"})
    return is_flagged.astype(float)


def _require_counted_once(table: Table, found: Meanings, units: Floats, times: Floats) -> None:
    """One sale may be listed as an order and as an invoice, or once for each of its fees."""
    if table.settings.distinct_by:
        return
    for column in {
        column for name in ("order", "invoice", "delivery") for column in found.get(name, {})
    }:
        stages = [
            found[name][column]
            for name in ("order", "invoice", "delivery")
            if column in found.get(name, {})
        ]
        if (
            len(
                values := [
                    column.seen(rows & table.kept) for rows in stages if np.any(rows & table.kept)
                ]
            )
            > 1
        ):
            text = f"{some(values[0])} and {some(values[1])} under {column.heading!r} may be the same sales."
            raise table.stop(
                text, {"drop": {column.heading: values[0]}}, {"ignore": [column.heading]}
            )
    if not (order := table.roles.get("order")):
        return
    lines = pd.DataFrame(
        {"sale": table.products * len(order.values) + order.groups, "units": units}
    )
    if line := table.roles.get("line"):
        leave_out_repeats(table, joint(lines["sale"].to_numpy(), line.groups, units, times))
        return
    is_repeat = lines[table.kept & ~order.is_blank].duplicated()
    if (
        is_repeat.sum() > _MOST_REPEATS * len(is_repeat)
        and order.heading not in table.settings.ignore
    ):
        text = f"{is_repeat.sum():,} lines repeat the product and the quantity of another in one order."
        raise table.stop(text, {"distinct_by": [order.heading]}, {"ignore": [order.heading]})


def _require_no_hint_of_returns(table: Table) -> None:
    hint = re.compile(table.schema.data["return_hint"])
    for column in filter(None, map(table.roles.get, ("order", "remark"))):
        if hints := list(filter(hint.search, column.seen(table.kept))):
            pattern = f"*{hint.findall(hints[0])[0][0] or hint.findall(hints[0])[0][1]}*"
            text = f"{some(hints, 3)} under {column.heading!r} may mark returns, which nothing else does."
            raise table.stop(
                text, {"returns_where": {column.heading: [pattern]}}, {"ignore": [column.heading]}
            )


def _pairs(key: Integers, times: Floats, done: Mask, undoing: Mask) -> list[tuple[int, int]]:
    """Pair each `undoing` line with the latest `done` line of its key that is not later."""
    lines = np.flatnonzero(done | undoing)
    standing, pairs = defaultdict(list), []
    for line in lines[np.lexsort((undoing[lines], times[lines]))].tolist():
        if not undoing[line]:
            standing[key[line]].append(line)
        elif standing[key[line]]:
            pairs.append((standing[key[line]].pop(), line))
    return pairs


def _leave_out_undone(table: Table, found: Meanings, units: Floats, times: Floats) -> None:
    """Leave out the movements that reverse another, such as SAP's 602, each with that other."""
    for meaning, is_of_kind in (("undoes_sale", units > 0), ("undoes_return", units < 0)):
        if (undoing := rows_with(found, table, meaning) & table.kept).any():
            done = (
                table.kept & is_of_kind & ~rows_with(found, table, "undoes_sale", "undoes_return")
            )
            pairs = _pairs(joint(table.products, np.abs(units)), times, done, undoing)
            table.leave_out(
                np.isin(np.arange(len(units)), pairs) | undoing, "orders reversed at once"
            )


def _leave_out_reversals(table: Table, units: Floats, times: Floats, is_return: Mask) -> None:
    """An order that is taken back in full within the hour was a mistake, and no goods moved."""
    has_clock, limit = np.any(times[table.kept] % 1), table.settings.reversal_minutes * _MINUTE
    # A line that is called a return is one, unless the clock shows that no goods can have moved.
    is_back = table.kept & (units < 0) & (has_clock | ~is_return)
    if not limit or not is_back.any():
        return
    key = (
        np.abs(np.where(table.kept, units, 0)).astype(np.int64) * (table.products.max() + 1)
        + table.products
    )
    lines = np.flatnonzero(
        (is_back | (table.kept & (units > 0))) & pd.Series(key).isin(key[is_back]).to_numpy()
    )
    customer = table.roles["customer"].groups[lines] if "customer" in table.roles else key[lines]
    key, when, back = joint(key[lines], customer), times[lines], is_back[lines]
    orders, returns = np.bincount(key, ~back)[key], np.bincount(key, back)[key]
    resolution, period = _MINUTE if has_clock else 1, np.ptp(times[table.kept])
    is_rare, is_reversed = orders <= _MOST_ORDERS, np.zeros(len(units), bool)
    for order, reversal in _pairs(key, when, is_rare & ~back, is_rare & back):
        gap = when[reversal] - when[order]
        # Any other pair of an order and a return of this size might have coincided as closely.
        chance = (orders[order] * returns[order] - 1) * max(gap, resolution) / (period + resolution)
        if gap <= limit + 1e-9 and chance <= _CHANCE:
            is_reversed[lines[[order, reversal]]] = True
    table.leave_out(is_reversed, "orders reversed at once")
