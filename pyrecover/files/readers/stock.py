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
from pyrecover.files.readers.accounting import require_accounted, rows_with, telling_columns
from pyrecover.files.readers.codes import keys_of
from pyrecover.files.readers.dates import EPOCH, day_of
from pyrecover.files.readers.headings import find_roles
from pyrecover.files.readers.product import Costs
from pyrecover.files.readers.reader import read_table
from pyrecover.files.readers.settings import SettingsLike, TableSettings, load_settings
from pyrecover.files.readers.situation import OpenOrder, Situation, Situations
from pyrecover.files.readers.table import Column, Integers, Table, are_repeats, joint
from pyrecover.files.readers.vocabulary import BLANKS, WORDS, mentions, schema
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
    in_costs = dict(zip(own.row_numbers.tolist(), _present(_figures(own)), strict=True))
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
        rows["key"] = keys_of(table, costs, faults)
        require_accounted(table, rows["on_hand" if kind == "stock" else "on_order"].to_numpy())
        rows = rows[table.kept]
        if kind == "stock":
            counted = _totals(table, rows, faults)
        listed = _orders(rows if kind == "orders" else rows[rows["due"].notna()])
        messages += table.messages()

    fields = {name for figures in (*in_costs.values(), *counted.values()) for name in figures}
    by_row, failed = {}, {int(own.row_numbers[row]): text for row, text in own.faults.items()}
    repeats = Counter(product.key for product in costs.all_products)
    for row, key in ((product.row, product.key) for product in costs.products):
        try:
            if key in faults or (repeats[key] > 1 and (key in counted or key in listed)):
                raise InputError(faults.get(key, f"Several rows would get the stock of {key!r}."))
            figures = in_costs[row] | counted.get(key, {})
            by_row[row] = _situation(figures, listed.get(key, []), "on_hand" in fields)
        except InputError as error:
            by_row[row], failed[row] = Situation(), str(error)
    fields = (fields - {"free"}) | ({"on_order"} if orders is not None else set())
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
    reserved, owed = (np.nan_to_num(table.counts(name)) for name in ("reserved", "backorders"))
    promised = np.fmax(reserved + owed, table.counts("on_sales_order"))
    rows["on_hand"] = np.where(np.isnan(shelf), np.maximum(available, 0), shelf)
    rows["free"] = np.fmin(shelf - promised, available)
    rows.loc[rows["free"].isna() & (promised > 0), "free"] = pd.Series(-promised)
    rows["returns_on_hand"] = table.counts("returns_on_hand", "returns")
    end = table.days("discontinue_on")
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
    _settle_other_stocks(table)
    is_unusable = rows_with(table, "unusable", "reserved") | (table.days("expiry") < today)
    is_unusable |= rows_with(table, "blocked") & ("lot" in table.roles)
    table.leave_out(is_unusable, "stock that is not for sale")
    rows = _figures(table).assign(due=table.days("due"))
    for name in ("returns_on_hand", "on_order"):  # as the row's place or status says
        is_other = rows_with(table, name)
        rows.loc[is_other, name] = rows.loc[is_other, [name, "on_hand"]].max(axis=1)
        rows.loc[is_other, ["on_hand", "free"]] = 0
    is_ended = rows_with(table, "discontinued", "blocked") & rows["discontinue_on"].isna()
    rows.loc[is_ended, "discontinue_on"] = np.inf
    bins = [*table.places, *table.having("lot", "due")]
    kinds = [x for x in telling_columns(table) if not rows_with(table, "level", among=[x]).any()]
    groups = joint(table.products, *(x.groups for x in (*bins, *kinds)))
    _keep_latest_counts(table, groups, today)
    # A product's row for no bin, or for a group of bins, may be the sum of its other rows.
    in_bin, shelf = table.kept & np.any([_is_single_bin(x) for x in bins], axis=0), rows["on_hand"]
    is_sum = (shelf > 0) & (shelf == shelf.where(in_bin).groupby(table.products).transform("sum"))
    table.leave_out(is_sum.to_numpy() & ~in_bin, "totals")
    for role in schema("stock")["counts"] if not bins else schema("stock")["per_product"]:
        if role in table.roles and role not in (*dict(table.settings.columns), *_LIMITS):
            _require_not_repeated(table, role)
    return rows


def _is_single_bin(column: Column) -> Any:
    groups = {text.rpartition("/")[0] for text in column.texts} | BLANKS
    return column.each(lambda text: text not in groups and not mentions(text, WORDS["all"]))


def _settle_other_stocks(table: Table) -> None:
    """Beside a figure that is known to exclude it, blocked stock needs no reading."""
    own = schema("stock")
    if "on_hand" in table.roles:  # any other quantity is then unread, and must be accounted for
        table.roles.pop("quantity", None)
    is_usable = any(mentions(column.heading, own["usable"]) for column in table.having("on_hand"))
    for column in table.unread if is_usable or "available" in table.roles else ():
        if mentions(column.heading, own["unusable"]) and any(x.readings for x in column.numerals):
            table.settled.add(column)


def _keep_latest_counts(table: Table, bins: Integers, today: int) -> None:
    """Where a bin has been counted on several days, keep each product's latest count."""
    others = [x for x in table.unread if not mentions(x.heading, schema("stock")["lot_dates"])]
    column = next(iter(table.having("date") or filter(Column.holds_dates, others)), None)
    if not column or not are_repeats(bins, table.kept).any():
        return
    days = table.spans(column)[0]
    counts = pd.Series(days).where(table.kept & np.isfinite(days))
    labels = pd.Series(column.groups).where(table.kept & ~np.isinf(days))
    if labels.groupby(bins).nunique().max() < 2:
        return
    is_vague = "quantity" in table.roles and column.heading.lower() == "date"
    if column in others or (is_vague and "date" not in dict(table.settings.columns)):
        text = f"the rows under {column} may be counts, or receipts to add up. Name it for counts."
        raise table.stop(text, columns={"date": column.heading}, ignore=[column.heading])
    table.fail(~np.isfinite(days), column, "is not a date")
    past = counts.where(days < today + 1) if (days < today + 1).any() else counts
    of_product, of_bin = (past.groupby(x).transform("max").values for x in (table.products, bins))
    problem = "is the last count of its bin, but others are later. Give one day's count"
    table.fail((days == of_bin) & (of_bin < of_product), column, problem)
    table.leave_out(days != of_product, "other days' counts")


def _require_not_repeated(table: Table, role: str) -> None:
    """A figure that is the same in all the rows of each product may be its total, repeated."""
    column = table.roles[role]
    values = pd.Series(np.nan_to_num(table.numbers(column)))[table.kept]
    spread = values.groupby(table.products[table.kept]).agg(["size", "min", "max"])
    spread = spread[(spread["size"] > 1) & (spread["max"] > 0)]
    if len(spread) and spread["min"].equals(spread["max"]) and "due" not in table.roles:
        text = f"{column} is the same in each row of a product, so it may be a repeated total."
        text += " If so, clear all but one. To add them up, name the column."
        raise table.stop(text, columns={role: column.heading})


def _totals(table: Table, rows: pd.DataFrame, faults: dict[str, str]) -> dict[str, Any]:
    """Each product's figures, by its key. `faults` gains those whose rows disagree."""
    grouped = rows.drop(columns="due").groupby("key", observed=True)
    totals, differ = grouped.first(), grouped.nunique() > 1
    totals[_ADDED] = grouped[_ADDED].sum(min_count=1)
    # Where each place has limits of its own, the product's are their sums.
    totals.update(grouped[_LIMITS].sum(min_count=1)[differ[_LIMITS].any(axis=1)])
    for name in differ.columns.difference([*_ADDED, *_LIMITS]):
        text = f"Its rows in {table.name} differ in {name}. Give it one value."
        faults |= dict.fromkeys(totals.index[differ[name]], text)
    return dict(zip(totals.index, _present(totals), strict=True))


def _order_rows(table: Table) -> pd.DataFrame:
    """The open units and the due day of each row of a list of orders."""
    table.leave_out(rows_with(table, "closed") | table.flags("cancelled"), "closed orders")
    column = table.having("open", "quantity")[0]
    units: Floats = table.counts("open", "quantity")
    table.fail(units < 0, column, "is negative")
    if "open" not in table.roles:
        table.fail(column.is_blank, column, "is empty")
        units -= np.nan_to_num(table.counts("received"))
    if not table.having("open", "received"):
        table.fail(rows_with(table, "partial"), column, "is partly received. Give the open units")
        table.leave_out(table.flags("arrived"), "closed orders")
    if table.unread or "order" in table.roles:  # with its number, a repeat is no coincidence
        groups = joint(*(other.groups for other in table.columns))
        table.fail(are_repeats(groups, table.kept), column, "repeats an earlier row")
    return pd.DataFrame({"on_order": units, "due": table.days("due")})


def _orders(rows: pd.DataFrame) -> dict[str, list[OpenOrder]]:
    found = defaultdict(list)
    rows = rows[rows["on_order"] > 0].sort_values("due", kind="stable")
    for key, units, due in zip(rows["key"], rows["on_order"], rows["due"], strict=True):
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
