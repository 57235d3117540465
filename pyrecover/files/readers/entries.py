"""From one table of a sales log to its orders and returns.

Each line is an order, a return, both (a sale that came back), or is left out for a stated reason.
"""

from itertools import combinations

import numpy as np
import pandas as pd

from pyrecover.files._rows import first_rows, joint, undone_pairs
from pyrecover.files.readers import accounting
from pyrecover.files.readers.accounting import require_accounted, rows_with, telling_columns
from pyrecover.files.readers.table import Mask, Table, some
from pyrecover.files.readers.vocabulary import WORDS, mentions
from pyrecover.model.problem import Floats

# An order and a return of one size may follow each other by chance. They count as a reversal only
# if that chance is below this, and the product has no more orders of that size than this.
_CHANCE, _MOST_ORDERS = 0.005, 50
# An order may list a product twice, but if this share of the first lines does, they are repeats.
_MOST_REPEATS, _SAMPLE = 0.2, 50_000
# A file is searched for this many places where a run of at least so many lines is pasted again.
_MOST_PASTES, _SHORTEST_RUN = 12, 5
_MINUTE = 1 / 1440
# The documents that one sale may pass through.
_DOCUMENTS = ("order", "delivery", "invoice")


def units_returned(table: Table) -> Floats:
    """The units of each line, as negative numbers, in a table that holds only returns."""
    table.leave_out(rows_with(table, "void") | table.flags("cancelled"), "cancelled lines")
    # Why a return came, or in what state, does not change that it came.
    table.settled.update(x for x in table.unread if not mentions(x.heading, WORDS["status"]))
    units = -np.abs(_quantities(table, "returned", "quantity"))
    require_accounted(table, units)
    return units


def units_sold(table: Table, times: Floats, are_totals: bool) -> tuple[Floats, Floats]:
    """Each line's units, which are negative for a return, and those of its own that came back."""
    table.leave_out(rows_with(table, "void") | table.flags("cancelled"), "cancelled lines")
    is_marked = table.meeting(table.settings.returns_where)
    table.leave_out(rows_with(table, "other") & ~is_marked, "other movements")
    # "Returned" as a status is said of a sale. As a type, it is the return itself.
    types = [x for x in telling_columns(table) if not mentions(x.heading, WORDS["status"])]
    is_return = rows_with(table, "return", "undoes_return") | _moves_from_customers(table)
    is_return |= rows_with(table, "came_back", among=types) | is_marked | table.flags("is_return")
    units, is_ledger = _with_sales_positive(table, is_return)
    table.fail(~np.isfinite(times) & (units != 0), table.roles["date"], "is not a date")
    for meaning, is_done in (("undoes_sale", units > 0), ("undoes_return", units < 0)):
        if (undoing := rows_with(table, meaning) & table.kept).any():  # such as SAP's 602
            lines = np.flatnonzero(undoing | (is_done & table.kept))
            key = joint(table.products, np.abs(units))[lines]
            undoing[lines[undone_pairs(key, times[lines], undoing[lines])]] = True
            table.leave_out(undoing, "orders reversed at once")
    if "cancelled_units" in table.roles:
        units -= np.minimum(np.abs(table.counts("cancelled_units", blank=0)), units.clip(0))
    if are_totals or table.periods:
        _require_totals_once(table, units)
    elif not table.settings.distinct_by:
        _require_counted_once(table, units, times, is_ledger)
        _require_pasted_once(table, times)
    _apply_prices(table, units, is_return)
    has_returns = np.any(table.kept & (units < 0))
    came_back = table.meeting(table.settings.came_back_where) | table.flags("came_back")
    for column in table.having("return_date"):
        came_back |= ~np.isnan(table.days(column))
    if not has_returns:  # otherwise, that status is of a sale whose return has a line of its own
        came_back |= rows_with(table, "came_back")
    returned = _returned_beside(table, units, came_back, are_totals)
    if has_returns and not are_totals:
        _leave_out_reversals(table, units, times, is_return)
    require_accounted(table, units, "" if has_returns or returned.any() else "returns")
    return units, returned


def _quantities(table: Table, *roles: str) -> Floats:
    """Without a column of quantities, each line is one unit."""
    column = table.column(*roles)
    if column.heading and column is table.roles.get("returned", column):
        # A dash is an accountant's zero, but "", "n/a" or "NaN" hides an unknown quantity.
        is_dash = column.each(lambda text: text and not text.strip("-–—"))
        table.fail(column.is_blank & ~is_dash, column, "is not a number")
    return table.counts(*roles, blank=0 if column.heading else 1)


def _moves_from_customers(table: Table) -> Mask:
    """In a list of moves between places, keep those to and from customers."""
    sides = [x.each(lambda y: mentions(y, WORDS["customer"])) for x in table.having("from", "to")]
    if len(sides) == 2 and sides[1].any():
        table.leave_out(sides[0] == sides[1], "other movements")
        return sides[0]
    table.roles = {role: x for role, x in table.roles.items() if role not in ("from", "to")}
    return np.zeros_like(table.kept)


def _with_sales_positive(table: Table, is_return: Mask) -> tuple[Floats, bool]:
    """The quantities, and whether the table is a ledger of stock, which has sales negative."""
    sign = table.settings.sales_sign
    if is_ledger := "out" in table.roles:
        units = table.counts("in", blank=0) - np.abs(table.counts("out", blank=0))
    else:
        units = _quantities(table, "quantity")
        negative, positive = (np.sum(table.kept & ~is_return & x) for x in (units < 0, units > 0))
        is_ledger = sign == "negative" if sign else bool(negative > positive)
    if is_ledger and not sign:
        is_typed = rows_with(table, "sale", "undoes_sale", *_DOCUMENTS) | is_return
        if np.any(table.kept & ~is_typed & (units != 0)):
            text = "goods seem to go out and come in, and nothing says which lines are sales."
            text += " Drop any other movements, and give the sign of a sale."
            raise table.stop(text, sales_sign="negative")
    units *= -1 if is_ledger else 1
    units[is_return] = -np.abs(units[is_return])
    return units, is_ledger


def _require_totals_once(table: Table, units: Floats) -> None:
    """A period has one figure for each part, unless a row's period only dates an order line."""
    accounting.leave_out_subtotals(table, units, table.roles["date"])
    # A total of the periods differs wherever their figures do, and so tells no rows apart.
    sums = [*table.having("quantity", "amount"), *table.mentioning(WORDS["total"])]
    keys = [*(column for column in table.columns if column not in sums), table.roles["date"]]
    if table.periods or not table.varies(table.column("quantity"), *keys).any():
        accounting.require_added_once(table, keys)


def _require_counted_once(table: Table, units: Floats, times: Floats, is_ledger: bool) -> None:
    """One sale may be listed as an order and as an invoice, or once for each of its fees."""
    for column in () if is_ledger else telling_columns(table):
        stages = [column.seen(table.kept & rows_with(table, x, among=[column])) for x in _DOCUMENTS]
        for one, other in combinations(filter(None, stages), 2):
            text = f"{some(one)} and {some(other)} under {column} may be the same sales."
            raise table.stop(text, drop={column.heading: one}, ignore=[column.heading])
    for order in table.having("order"):
        if "line" in table.roles:
            is_copy = table.repeats(order, table.roles["line"], units, times) & ~order.is_blank
            return table.leave_out(is_copy, "repeated lines")
        sample = np.flatnonzero((table.kept & ~order.is_blank)[:_SAMPLE])
        sales = joint(table.products[sample], order.codes[sample], units[sample])
        if len(sales) and (share := 1 - (sales.max() + 1) / len(sales)) > _MOST_REPEATS:
            text = f"{share:.0%} of the lines repeat a product and a quantity within one order."
            raise table.stop(text, distinct_by=[order.heading], ignore=[order.heading])


def _require_pasted_once(table: Table, times: Floats) -> None:
    """Where exports that overlap are pasted together, a run of lines is followed by its copy.

    The run starts with the first line, or the copy starts where the dates turn back.
    """
    turns = min(times[1:] < times[:-1], times[1:] > times[:-1], key=np.count_nonzero)
    # After a row with no date, such as a header, another export may begin.
    is_start = table.kept & np.r_[True, turns | ~np.isfinite(times[:-1])]
    for start in () if table.settings.repeats else np.flatnonzero(is_start)[:_MOST_PASTES]:
        twins = np.flatnonzero(times == times[start])
        for twin in twins[table.products[twins] == table.products[start]]:
            low, high = sorted((start, twin))
            run = low + np.flatnonzero(table.kept[low:high])
            copy = high + np.flatnonzero(table.kept[high : 3 * high - 2 * low])[: len(run)]
            is_copy = len(run) >= _SHORTEST_RUN and times[run[0]] != times[run[-1]]
            if is_copy and all(np.array_equal(x.codes[run], x.codes[copy]) for x in table.columns):
                text = f"{len(run):,} lines from row {table.row_number(high)} on are copies."
                raise table.stop(f"{text} Delete them, unless they are real.", repeats="add")


def _apply_prices(table: Table, units: Floats, is_return: Mask) -> None:
    """Use prices to tell returns from sales if nothing else does, and write-offs from returns."""
    for column in table.having("price", "amount"):
        signs = (next(iter(x.readings.values()), np.nan) for x in column.numerals)
        money, is_back = column.spread(signs, np.float32), table.kept & (units < 0)
        # A ledger has what goes out as a negative value.
        if np.sum((money < 0) & (units > 0)) > np.sum((money > 0) & (units > 0)):
            continue
        if not is_back.any():
            units[money < 0] *= -1
        elif column is table.roles.get("price"):
            table.leave_out((money < 0) & (units > 0), "lines at a negative price")
            is_free = (money == 0) & ~is_return & (units != 0) & np.any(money > 0)
            if is_free[is_back].all():
                text = f"every negative line has 0 under {column}, as a write-off would."
                text += " Drop them, or say that they are returns whatever their price."
                raise table.stop(text, drop=f"{column.heading}<=0", columns={"price": "none"})
            if is_free[is_back].any():
                table.leave_out(is_free & is_back, "write-offs")
                # Where losses are booked at no price, so are the units that are found again.
                table.leave_out(is_free, "stock corrections")


def _returned_beside(table: Table, sold: Floats, came_back: Mask, are_totals: bool) -> Floats:
    """The units that came back of each line's own."""
    if not (column := table.roles.get("returned")):
        return np.positive(sold, out=np.zeros(len(sold)), where=came_back & (sold > 0))
    units = np.abs(table.counts("returned", blank=0))
    if not units.any() or "returned" in dict(table.settings.columns):
        return units
    is_money = column in table.named("returns") and table.named("gross sales", "net sales")
    if is_money or mentions(table.column("quantity").heading, "net") or units[sold < 0].any():
        text = f"{column} may be money, or returns that the quantities already allow for."
        raise table.stop(text, ignore=[column.heading], columns={"returned": column.heading})
    if column.heading.lower() == "returned" and units.max() == 1 and not are_totals:
        text = f"a 1 under {column} may mean one unit. If it means all, write yes instead."
        raise table.stop(text, columns={"returned": column.heading})
    return units


def _leave_out_reversals(table: Table, units: Floats, times: Floats, is_return: Mask) -> None:
    """An order that is taken back in full within the hour was a mistake, and no goods moved."""
    moments = times[first_rows(table.roles["date"].codes, table.kept & (units != 0))]
    has_clock, limit = np.any(moments != moments.round()), table.settings.reversal_minutes * _MINUTE
    # A line that is called a return is one, unless the clock shows that no goods can have moved.
    is_back = table.kept & (units < 0) & (has_clock | ~is_return)
    alike = pd.Index(np.abs(units) * len(units) + table.products, copy=False)
    lines = np.flatnonzero(is_back | (table.kept & (units > 0) & alike.isin(alike[is_back])))
    key = joint(alike.to_numpy()[lines], table.column("customer").groups[lines])
    orders, returns = (np.bincount(key, own)[key] for own in (~is_back[lines], is_back[lines]))
    is_rare = orders <= _MOST_ORDERS
    # Any other pair of an order and a return of this size might have coincided as closely.
    lines, key, others = lines[is_rare], key[is_rare], (orders * returns - 1)[is_rare]
    pairs = undone_pairs(key, times[lines], is_back[lines])
    gaps, resolution = np.diff(times[lines[pairs]], axis=0)[0], _MINUTE if has_clock else 1
    chances = others[pairs[0]] * np.maximum(gaps, resolution) / (np.ptp(moments) + resolution)
    is_reversed = np.zeros_like(table.kept)
    is_reversed[lines[pairs[:, (gaps <= limit + 1e-9) & (chances <= _CHANCE)]]] = limit > 0
    table.leave_out(is_reversed, "orders reversed at once")
