"""Each product's situation, from the table of costs, a count of stocks and a list of open orders.

The rows of a product are added up, over its bins and lots. Stock that cannot be sold is left out,
stock that is promised to customers is subtracted, and of several counts the latest is taken.
Exports omit what is empty, so a product that the count lacks has no stock.
"""

import datetime
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyrecover.errors import InputError, Message
from pyrecover.files._rows import differing, joint
from pyrecover.files.readers import accounting
from pyrecover.files.readers.accounting import require_accounted, rows_with, telling_columns
from pyrecover.files.readers.codes import keys_of
from pyrecover.files.readers.dates import EPOCH, day_of
from pyrecover.files.readers.headings import DOUBTFUL, find_roles, roles_of
from pyrecover.files.readers.product import Costs
from pyrecover.files.readers.reader import read_table
from pyrecover.files.readers.settings import SettingsLike, TableSettings, load_settings
from pyrecover.files.readers.situation import OpenOrder, Situation, Situations
from pyrecover.files.readers.table import Column, Integers, Table
from pyrecover.files.readers.vocabulary import mentions, schema
from pyrecover.model.problem import Floats

# These figures of a product's rows are added up. Of the others, all rows must agree.
_ADDED = ["on_hand", "free", "returns_on_hand", "on_order"]
_LIMITS = ["current_min", "current_max"]


def read_situations(
    costs: Costs,
    stock: Any = None,
    orders: Any = None,
    *,
    today: datetime.date | None = None,
    settings: SettingsLike = None,
) -> Situations:
    """A figure in `stock` wins over one in the table of costs. A fault spoils only its product."""
    day = ((today or datetime.date.today()) - EPOCH).days
    own = _seen_as_count(costs.table)
    in_costs = dict(enumerate(_present(_figures(own)), own.row_number(0)))
    counted: dict[str, dict[str, float]] = {}
    listed: dict[str, list[OpenOrder]] = {}
    faults: dict[str, str] = {}
    messages = list(own.messages()[:1] if own.roles else ())
    for kind, source in (("stock", stock), ("orders", orders)):
        if source is None:
            continue
        if not costs.key_columns:
            raise InputError(f"The table of costs has no SKUs to match the {kind} by. Add them.")
        table = read_table(source, kind, load_settings(settings)[kind])
        rows = _stock_rows(table, day) if kind == "stock" else _order_rows(table)
        rows["key"] = keys_of(table, costs)
        require_accounted(table, rows["on_hand" if kind == "stock" else "on_order"].to_numpy())
        if kind == "stock":
            counted = _totals(table, rows[table.kept])
        listed = _orders(rows[table.kept & (rows["due"].notna() | (kind == "orders"))])
        messages, faults = [*messages, *table.messages()], faults | table.failed

    fields = {name for figures in (*in_costs.values(), *counted.values()) for name in figures}
    by_row, failed = {}, {own.row_number(row): text for row, text in own.faults.items()}
    repeats = Counter(product.key for product in costs.all_products)
    for row, key in ((product.row, product.key) for product in costs.products):
        try:
            if key in faults or (repeats[key] > 1 and (key in counted or key in listed)):
                raise InputError(faults.get(key, f"Several rows would get the stock of {key!r}."))
            figures = in_costs[row] | counted.get(key, {})
            by_row[row] = _situation(figures, listed.get(key, []), "on_hand" in fields)
        except InputError as error:
            by_row[row], failed[row] = Situation(), str(error)
    return Situations(by_row, failed, frozenset(fields), tuple(messages))


def _present(frame: pd.DataFrame) -> list[dict[str, float]]:
    """Each row's figures that are not NaN."""
    return [{x: y for x, y in row.items() if not np.isnan(y)} for row in frame.to_dict("records")]


def _seen_as_count(table: Table) -> Table:
    """The table of costs, seen as a count of stocks in the columns that it has not used."""
    unread = table.unread
    found = find_roles([column.heading for column in unread], "stock", TableSettings())
    roles = {x: unread[at] for x, at in found.items() if x not in schema("stock")["not_in_costs"]}
    return replace(table, kind="stock", roles=roles, faults={}, left_out=Counter())


def _figures(table: Table) -> pd.DataFrame:
    """Each row's figures, with NaN for those that it does not give."""
    rows = pd.DataFrame({name: table.counts(name) for name in ("on_order", *_LIMITS)})
    shelf, available = table.counts("on_hand", "quantity"), table.counts("available")
    reserved, owed = (abs(table.counts(name, blank=0)) for name in ("reserved", "backorders"))
    promised = np.fmax(reserved + owed, abs(table.counts("on_sales_order")))
    rows["on_hand"] = np.where(np.isnan(shelf), np.maximum(available, 0), shelf)
    rows["free"] = np.fmin(shelf - promised, available)
    rows.loc[rows["free"].isna() & (promised > 0), "free"] = pd.Series(-promised)
    rows["returns_on_hand"] = table.counts("returns_on_hand", "returns")
    end = table.days(table.column("discontinue_on"))
    rows["discontinue_on"] = np.where(table.flags("discontinued") & np.isnan(end), np.inf, end)
    for column in table.having("target_fill_rate"):  # written as 98%, 98 or 0.98
        shares = table.numbers(column)
        shares[(shares > 1) | column.each(lambda text: "%" in text)] /= 100
        table.fail(~((shares >= 0) & (shares < 1) | column.is_blank), column, "is not below 100%")
        rows["target_fill_rate"] = np.where(shares > 0, shares, np.nan)
    # Systems write 0 for a limit that is not set.
    rows.loc[rows["current_max"] == 0, "current_max"] = np.nan
    rows.loc[(rows["current_min"] == 0) & rows["current_max"].isna(), "current_min"] = np.nan
    return rows


def _stock_rows(table: Table, today: int) -> pd.DataFrame:
    """The figures of the rows of a count. Those that do not count are left out of `table`."""
    if "on_hand" in table.roles:  # any other quantity is then unread, and must be accounted for
        table.roles.pop("quantity", None)
    is_unusable = rows_with(table, "unusable", "reserved", *["blocked"] * ("lot" in table.roles))
    is_unusable |= table.days(table.column("expiry")) < today
    table.leave_out(is_unusable, "stock that is not for sale")
    rows = _figures(table).assign(due=_due_days(table))
    for name in ("returns_on_hand", "on_order"):  # as the row's place or status says
        is_other = rows_with(table, name)
        rows.loc[is_other, name] = rows.loc[is_other, [name, "on_hand"]].max(axis=1)
        rows.loc[is_other, ["on_hand", "free"]] = 0
    is_ended = rows_with(table, "discontinued", "blocked") & rows["discontinue_on"].isna()
    rows.loc[is_ended, "discontinue_on"] = np.inf
    bins = [*table.places, *table.having("lot", "due")]
    kinds = [x for x in telling_columns(table) if not rows_with(table, "level", among=[x]).any()]
    _keep_latest_counts(table, joint(table.products, *bins, *kinds), today)
    accounting.leave_out_subtotals(table, rows["on_hand"].fillna(0).to_numpy())
    accounting.require_added_once(table, [*bins, *kinds], *table.columns)
    # A figure that is the same in all the rows of each product may be its total, repeated.
    is_further = table.repeats() & (not table.settings.repeats and "due" not in table.roles)
    for column in table.having(*table.schema["per_product" if bins else "added_up"]):
        if np.any(is_further & (table.numbers(column) > 0)) and not table.varies(column).any():
            text = f"{column} is the same in each row of a product, so it may be a repeated total."
            raise table.stop(f"{text} If so, clear all but one.", repeats="add")
    return rows


def _keep_latest_counts(table: Table, bins: Integers, today: int) -> None:
    """Where a bin has been counted on several days, keep each product's latest count."""
    others = [x for x in table.unread if not mentions(x.heading, table.schema["lot_dates"])]
    column = next(iter(table.having("date") or filter(Column.holds_dates, others)), None)
    if not column or not table.repeats(bins).any():
        return
    days = table.spans(column)[0][column.codes]
    if not differing(bins, column.groups, table.kept & ~np.isinf(days)).any():
        return
    is_vague = "quantity" in table.roles and column.heading.lower() == "date"
    if column in others or (is_vague and "date" not in dict(table.settings.columns)):
        text = f"the rows under {column} may be counts, or receipts to add up. Name it for counts."
        raise table.stop(text, columns={"date": column.heading}, ignore=[column.heading])
    table.fail(~np.isfinite(days), column, "is not a date")
    past = pd.Series(days).where(table.kept & ((days < today + 1) | ~np.any(days < today + 1)))
    of_product, of_bin = (past.groupby(x).transform("max").values for x in (table.products, bins))
    problem = "is the last count of its bin, but others are later. Give one day's count"
    table.fail((days == of_bin) & (of_bin < of_product), column, problem)
    table.leave_out(days != of_product, "other days' counts")


def _totals(table: Table, rows: pd.DataFrame) -> dict[str, Any]:
    """Each product's figures, by its key. One whose rows disagree fails."""
    grouped = rows.drop(columns="due").groupby("key", observed=True)
    totals, differ = grouped.first(), grouped.nunique() > 1
    totals[_ADDED] = grouped[_ADDED].sum(min_count=1)
    # Where each place has limits of its own, the product's are their sums.
    totals.update(grouped[_LIMITS].sum(min_count=1)[differ[_LIMITS].any(axis=1)])
    for name in differ.columns.difference([*_ADDED, *_LIMITS]):
        text = f"Its rows in {table.name} differ in {name}. Give it one value."
        table.failed |= dict.fromkeys(totals.index[differ[name]], text)
    return dict(zip(totals.index, _present(totals), strict=True))


def _order_rows(table: Table) -> pd.DataFrame:
    """The open units and the due day of each row of a list of orders."""
    table.leave_out(rows_with(table, "closed") | table.flags("cancelled"), "closed orders")
    column, ordered = table.column("open", "quantity"), table.counts("quantity")
    units = table.counts("open")
    table.fail((units < 0) | (ordered < 0), column, "is negative")
    is_unknown = np.isnan(units) & ("received" not in table.roles)
    table.leave_out(is_unknown & table.flags("arrived"), "closed orders")
    is_partial = is_unknown & rows_with(table, "partial")
    table.fail(is_partial, column, "is partly received. Give the open units")
    is_needed = (is_unknown & (ordered > 0)) | ("open" not in table.roles)
    table.fail(column.is_blank & is_needed, column, "is empty")
    ordered -= table.counts("received", blank=0) + table.counts("cancelled_units", blank=0)
    np.copyto(units, ordered, where=np.isnan(units))
    # An order's line may have several deliveries. Without a number, any difference shows another.
    lines = [*table.having("order"), *table.mentioning(table.schema["lines"]), *table.places]
    apart = table.having("due") if "order" in table.roles else table.columns
    accounting.require_added_once(table, lines, *apart)
    return pd.DataFrame({"on_order": units, "due": _due_days(table)})


def _due_days(table: Table) -> Floats:
    """Where the best column of due dates is empty, as a revised date may be, the next one holds."""
    days, is_empty = table.days(table.column("due")), table.column("due").is_blank
    ranks = {x: roles_of(x.heading, table.kind)[0].get("due", DOUBTFUL) for x in table.unread}
    for other in sorted(ranks, key=ranks.__getitem__):
        if ranks[other] < DOUBTFUL and is_empty.any() and other.holds_dates():
            days, is_empty = np.where(is_empty, table.days(other), days), is_empty & other.is_blank
    return days


def _orders(rows: pd.DataFrame) -> dict[str, list[OpenOrder]]:
    found = defaultdict(list)
    rows = rows[rows["on_order"] > 0].sort_values("due", kind="stable")
    for key, units, due in rows[["key", "on_order", "due"]].itertuples(index=False):
        found[key].append(OpenOrder(int(units), None if np.isnan(due) else day_of(due)))
    return found


def _situation(figures: dict[str, float], orders: list[OpenOrder], is_counted: bool) -> Situation:
    for name, value in figures.items():
        if value < 0 and name != "free":
            raise InputError(f"Its {name} is {value:,.0f}, which is negative. Count it again.")
    low, high = (int(figures[name]) if name in figures else None for name in _LIMITS)
    if low is not None and high is not None and low > high:
        raise InputError(f"current_min ({low:,}) is above current_max ({high:,}). Swap them.")
    if (end := figures.get("discontinue_on")) == np.inf:
        raise InputError("It is marked Discontinued or Blocked. Give the day in discontinue_on.")
    empty = Message("No stock is listed for it, so its shelf is taken to be empty.")
    # The count may give the total on order, and the list of orders its parts.
    unlisted = int(figures.get("on_order", 0)) - sum(order.units for order in orders)
    return Situation(
        on_hand=max(int(figures.get("free", 0)), 0),
        backorders=max(-int(figures.get("free", 0)), 0),
        returns_on_hand=int(figures.get("returns_on_hand", 0)),
        orders=(*orders, OpenOrder(unlisted)) if unlisted > 0 else tuple(orders),
        target_fill_rate=figures.get("target_fill_rate"),
        discontinue_on=None if end is None else day_of(end),
        current_min=low,
        current_max=high,
        messages=(empty,) if is_counted and "on_hand" not in figures else (),
    )
