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
from pyrecover.files.readers.accounting import meanings, require_accounted, rows_with
from pyrecover.files.readers.codes import Keys, keys_of
from pyrecover.files.readers.dates import day_of
from pyrecover.files.readers.headings import find_roles
from pyrecover.files.readers.log import EPOCH
from pyrecover.files.readers.product import Costs
from pyrecover.files.readers.settings import SettingsLike, load_settings
from pyrecover.files.readers.situation import OpenOrder, Situation, Situations
from pyrecover.files.readers.table import Table, joint, read_table, require_roles, some
from pyrecover.files.readers.vocabulary import schema
from pyrecover.model.problem import Floats

# These figures of a product's rows are added up. Of the others, all rows must agree.
_ADDED = ("shelf", "free", "returns_on_hand", "on_order")
_AGREED = ("target_fill_rate", "discontinue_on", "current_min", "current_max")


def read_situations(
    costs: Costs,
    stock: Any = None,
    orders: Any = None,
    *,
    today: datetime.date | None = None,
    settings: SettingsLike = None,
) -> Situations:
    """A figure in `stock` wins over one in the table of costs. A fault spoils only its product."""
    settings, day = load_settings(settings), ((today or datetime.date.today()) - EPOCH).days
    if (stock is not None or orders is not None) and not costs.key_columns:
        raise InputError(
            "The table of costs has no column of SKUs to match other files by. Add one."
        )
    own = _columns_of_costs(costs)
    in_costs = _figures(own, day).set_axis(own.row_numbers)
    fields = {name for name in in_costs if in_costs[name].notna().any()}
    messages = [own.summary()] if own.roles else []
    counted: dict[str, Any] = {}
    listed: dict[str, list[OpenOrder]] = defaultdict(list)
    faults: dict[str, str] = {}
    if stock is not None:
        table = read_table(stock, "stock", settings.of("stock"))
        counted, dated, faults = _read_stock(table, costs, day)
        fields |= {name for figures in counted.values() for name in figures}
        messages += [table.summary(), *table.messages, *_of_strangers(table, counted, costs)]
        listed |= dated if orders is None else {}
    if orders is not None:
        table = read_table(orders, "orders", settings.of("orders"))
        listed, of_orders = _read_orders(table, costs)
        fields, faults = fields | {"on_order"}, of_orders | faults
        messages += [table.summary(), *table.messages, *_of_strangers(table, listed, costs)]

    by_row, by_fault = {}, {int(own.row_numbers[row]): text for row, text in own.faults.items()}
    rows, keys = in_costs.to_dict("index"), Counter(product.key for product in costs.products)
    for product in costs.products:
        figures = _present(rows[product.row]) | counted.get(product.key, {})
        try:
            if product.key in faults:
                raise InputError(faults[product.key])
            if keys[product.key] > 1 and (product.key in counted or product.key in listed):
                raise InputError(
                    f"Several rows are {product.key!r}, and each would get its stock. Keep one."
                )
            by_row[product.row] = _situation(
                figures, listed.get(product.key, []), "shelf" in fields
            )
        except InputError as error:
            by_row[product.row], by_fault[product.row] = Situation(), str(error)
    names = {"on_hand" if name in ("shelf", "free") else name for name in fields}
    return Situations(by_row, by_fault, frozenset(names), tuple(messages))


def _present(figures: dict[Any, float]) -> dict[str, float]:
    return {name: value for name, value in figures.items() if not np.isnan(value)}


def _of_strangers(table: Table, found: dict[str, Any], costs: Costs) -> list[Message]:
    known = {product.key for product in costs.products}
    if not (others := [key for key in found if key not in known]):
        return []
    if len(others) == len(found) and table.schema.name == "stock" and len(known) > 1:
        raise InputError(f"{table.name} has none of the products. Its codes are {some(others)}.")
    return [Message(f"{table.name} has products that the costs lack: {some(others)}.", "note")]


def _columns_of_costs(costs: Costs) -> Table:
    """The table of costs, seen as a count of stocks in the columns that it has not used."""
    table, own = costs.table, schema("stock")
    unread = [x for x in table.unread if x.heading]
    found = find_roles(
        [column.heading for column in unread], own, replace(table.settings, columns=())
    )
    unwanted = ("sku", "name", *own.data["not_in_costs"])
    roles = {role: unread[position] for role, position in found.items() if role not in unwanted}
    return replace(table, schema=own, roles=roles, faults={}, left_out=Counter())


def _figures(table: Table, today: int) -> pd.DataFrame:
    """Each row's figures, with NaN for those that it does not give."""
    shelf = table.counts("on_hand" if "on_hand" in table.roles else "quantity")
    reserved, owed, sold = (
        np.nan_to_num(table.counts(x)) for x in ("reserved", "backorders", "on_sales_order")
    )
    available = table.counts("available")
    free = np.fmin(shelf - np.maximum(reserved + owed, sold), available)
    end = table.days("discontinue_on")
    if "discontinued" in table.roles:
        end = np.where(table.flags("discontinued") & np.isnan(end), np.inf, end)
    highest = table.counts("current_max")
    lowest = table.counts("current_min")
    return pd.DataFrame(
        {
            "shelf": np.where(np.isnan(shelf), np.maximum(available, 0), shelf),
            "free": np.where(
                np.isnan(free) & (reserved + owed + sold > 0),
                -np.maximum(reserved + owed, sold),
                free,
            ),
            "returns_on_hand": table.counts(
                "returns_on_hand" if "returns_on_hand" in table.roles else "returns"
            ),
            "on_order": table.counts("on_order"),
            "target_fill_rate": _shares(table),
            "discontinue_on": end,
            # Systems write 0 for a limit that is not set.
            "current_min": np.where((lowest == 0) & ~(highest > 0), np.nan, lowest),
            "current_max": np.where(highest == 0, np.nan, highest),
        }
    )


def _shares(table: Table) -> Floats:
    """The target fill rates, whether they are written as 98%, 98 or 0.98."""
    if not (column := table.roles.get("target_fill_rate")):
        return np.full(len(table.kept), np.nan)
    shares = table.numbers(column)
    shares = np.where((shares > 1) | column.each(lambda text: "%" in text), shares / 100, shares)
    table.fail(
        ~((shares >= 0) & (shares <= 1)) & ~column.is_blank, column, "is no share, such as 98%"
    )
    return np.where(shares > 0, shares, np.nan)


def _read_stock(
    table: Table, costs: Costs, today: int
) -> tuple[dict[str, Any], dict[str, list[OpenOrder]], dict[str, str]]:
    """By key: the figures of each product, its dated orders, and its fault."""
    require_roles(table)
    _settle_other_stocks(table)
    found, bins = meanings(table), [*table.places, *filter(None, [table.roles.get("lot")])]
    table.leave_out(
        rows_with(found, table, "unusable") | (table.days("expiry") < today),
        "stock that cannot be sold",
    )
    table.leave_out(rows_with(found, table, "reserved"), "reserved stock")
    figures, due = _figures(table, today), table.days("due")
    for meaning, name in (("returns", "returns_on_hand"), ("on_order", "on_order")):
        rows = rows_with(found, table, meaning)
        figures.loc[rows, name] = figures.loc[rows, [name, "shelf"]].max(axis=1)
        figures.loc[rows, ["shelf", "free"]] = 0
    figures.loc[
        rows_with(found, table, "discontinued") & figures["discontinue_on"].isna(), "discontinue_on"
    ] = np.inf
    groups = joint(
        table.products,
        *(column.groups for column in [*bins, *(x for own in found.values() for x in own)]),
    )
    _keep_latest_counts(table, groups, today)
    _leave_out_subtotals(table, figures["shelf"], bins, groups)
    keys = keys_of(table, costs)
    require_accounted(table, figures["shelf"].to_numpy())
    grouped = figures[table.kept].groupby(np.array(keys.names, object)[keys.codes[table.kept]])
    _require_not_repeated(table, figures, keys)
    totals = grouped[list(_ADDED)].sum(min_count=1).join(grouped[list(_AGREED)].first())
    for name in _AGREED:
        if name.startswith("current") and bins:  # each place has limits of its own
            totals[name] = totals[name].where(grouped[name].nunique() < 2, grouped[name].sum())
            continue
        for key in totals.index[grouped[name].nunique() > 1]:
            keys.faults.setdefault(
                key, f"Its rows in {table.name} differ in {name}. Give it one value."
            )
    counted = {str(key): _present(row) for key, row in totals.to_dict("index").items()}
    return (
        counted,
        _orders(table, keys, np.where(np.isnan(due), 0, figures["on_order"]), due),
        keys.faults,
    )


def _settle_other_stocks(table: Table) -> None:
    """Blocked stock needs no reading beside a figure that is known to exclude it."""
    shelf = table.roles.get("on_hand")
    if shelf and "quantity" in table.roles:
        if shelf.heading.endswith("?") or set(shelf.seen(table.kept)) <= {"0", "1"}:
            table.settled.add(table.roles.pop("on_hand"))
        else:
            del table.roles["quantity"]
    elif shelf and shelf.heading.endswith("?"):
        table.settled.add(table.roles.pop("on_hand"))
        require_roles(table)
    if "available" in table.roles or (shelf and table.schema.mentions("usable", shelf.heading)):
        table.settled |= {
            x
            for x in table.unread
            if table.schema.mentions("unusable", x.heading) and x.numerals[x.codes[0]].readings
        }


def _keep_latest_counts(table: Table, groups: Any, today: int) -> None:
    """Where a bin has been counted on several days, keep each product's latest count."""
    days = table.days("date")
    counts = pd.Series(days).where(table.kept)
    if not (counts.groupby(groups).nunique() > 1).any():
        return
    column = table.roles["date"]
    if (
        "on_hand" not in table.roles
        and column.heading.casefold() == "date"
        and "date" not in dict(table.settings.columns)
    ):
        text = f"the quantities have several dates under {column.heading!r}. They may be counts, or receipts to add up."
        raise table.stop(text, {"columns": {"date": column.heading}}, {"ignore": [column.heading]})
    past = counts.where(days <= today) if (days <= today).any() else counts
    of_product, of_bin = (
        past.groupby(by).transform("max").to_numpy() for by in (table.products, groups)
    )
    # A bin that the latest count lacks is empty if the counts are whole snapshots of the stock.
    if (
        np.any(table.kept & (of_product != past.max()) & (days == of_product))
        or past.nunique() > 1
        and len(set(of_bin[table.kept])) > 2
    ):
        table.fail(
            (days == of_bin) & (of_bin < of_product),
            column,
            "is older than the count of its other bins. Give one count",
        )
    table.leave_out(days != of_product, "earlier counts")


def _leave_out_subtotals(table: Table, shelf: Any, bins: list[Any], groups: Any) -> None:
    """A product's row without a bin may be the sum of its rows with one."""
    if bins:
        is_bare = np.logical_and.reduce([column.is_blank for column in bins])
        in_bins = shelf.where(table.kept & ~is_bare).groupby(table.products).transform("sum")
        table.leave_out(is_bare & (shelf == in_bins).to_numpy() & (shelf > 0).to_numpy(), "totals")


def _require_not_repeated(table: Table, figures: pd.DataFrame, keys: Keys) -> None:
    """A figure that is the same in all the rows of each product may be its total, repeated."""
    bins = [*table.places, *filter(None, map(table.roles.get, ("lot", "due")))]
    for role in (
        "on_order",
        "returns_on_hand",
        "on_sales_order",
        "backorders",
        *(() if bins else ("on_hand", "quantity")),
    ):
        if role not in table.roles or role in dict(table.settings.columns):
            continue
        values = pd.Series(table.numbers(table.roles[role], are_whole=True))[table.kept].fillna(0)
        spread = (
            values.groupby(keys.codes[table.kept])
            .agg(["size", "min", "max"])
            .query("size > 1 and max > 0")
        )
        if len(spread) and (spread["min"] == spread["max"]).all() and "due" not in table.roles:
            heading = table.roles[role].heading
            text = f"{heading!r} is the same in each row of a product, so it may be a repeated total. Name it to add it up."
            raise table.stop(text, {"columns": {role: heading}}, {"ignore": [heading]})


def _read_orders(table: Table, costs: Costs) -> tuple[dict[str, list[OpenOrder]], dict[str, str]]:
    require_roles(table)
    is_closed = rows_with(found := meanings(table), table, "closed") | table.flags("cancelled")
    table.leave_out(is_closed, "orders that are not open")
    if "open" in table.roles:
        column, units = table.roles["open"], table.counts("open")
    else:
        column, units = table.roles["quantity"], table.counts("quantity")
        units = np.maximum(units - np.nan_to_num(table.counts("received")), np.minimum(units, 0))
        if "received" not in table.roles:
            table.fail(
                rows_with(found, table, "partial"),
                column,
                "is partly received. Give the units that are still open",
            )
    table.fail(units < 0, column, "is negative")
    due = table.days("due")
    keys = keys_of(table, costs)
    require_accounted(table, units)
    return _orders(table, keys, units, due), keys.faults


def _orders(table: Table, keys: Keys, units: Floats, due: Floats) -> dict[str, list[OpenOrder]]:
    found = defaultdict(list)
    rows = np.flatnonzero(table.kept & (units > 0))
    for row in rows[np.argsort(due[rows], kind="stable")]:
        day = None if np.isnan(due[row]) else day_of(due[row])
        found[keys.names[keys.codes[row]]].append(OpenOrder(int(units[row]), day))
    return found


def _situation(figures: dict[str, float], orders: list[OpenOrder], is_counted: bool) -> Situation:
    for name in ("shelf", "returns_on_hand", "on_order", "current_min", "current_max"):
        if figures.get(name, 0) < 0:
            raise InputError(
                f"Its {name} is {figures[name]:,.0f}, which is negative. Count it again."
            )
    low, high = (
        int(figures[name]) if name in figures else None for name in ("current_min", "current_max")
    )
    if low is not None and high is not None and low > high:
        raise InputError(f"current_min ({low:,}) is above current_max ({high:,}). Swap them.")
    if (end := figures.get("discontinue_on")) == np.inf:
        raise InputError(
            "It is marked as Discontinued. Give its last day of sales in discontinue_on, or remove it."
        )
    messages = []
    if is_counted and "shelf" not in figures:
        messages.append(Message("No stock is listed for it, so its shelf is taken to be empty."))
    # The stocks may give the total on order, and the list of orders its parts.
    unlisted = int(figures.get("on_order", 0)) - sum(order.units for order in orders)
    free = int(figures.get("free", 0))
    return Situation(
        on_hand=max(free, 0),
        backorders=max(-free, 0),
        returns_on_hand=int(figures.get("returns_on_hand", 0)),
        orders=(*orders, OpenOrder(unlisted)) if unlisted > 0 else tuple(orders),
        target_fill_rate=figures.get("target_fill_rate"),
        discontinue_on=None if end is None else day_of(end),
        current_min=low,
        current_max=high,
        messages=tuple(messages),
    )
