"""The one table of the columns in all results: how each is shown, and what it means."""

from typing import Literal, NamedTuple, TypeAlias

from pyrecover.estimation.estimates import ESTIMATED
from pyrecover.model.decisions import DECISIONS, Decision
from pyrecover.model.events import STOCKS
from pyrecover.model.params import FIELD_TABLE
from pyrecover.policies import Policy

#: How a column's values are shown. A "limit" is a count, or "always" or "never". A "to do" is a
#: count whose zeros are left blank. "money" is whole, an "amount" has two decimals, and a "flow"
#: is an amount per unit of time.
Kind: TypeAlias = Literal[
    "prose", "word", "date", "limit", "count", "to do", "money", "amount", "flow", "share"
]
ALWAYS, NEVER = "always", "never"

_HEADINGS = {
    "action": "Today",
    "reason": "Why",
    "returns_on_hand": "Returns waiting",
    "spend_today": "To spend today",
    "stock_value": "Stock at cost",
    "excess_value": "Stock in excess",
    "rebuilding_earns": "Rebuilding earns a year",
    "manufactured": "Made",
    "remanufactured": "Rebuilt",
    "disposed": "Disposed of",
    "end_serviceable": "Shelf at its end",
    "end_returns": "Returns at its end",
    "scrap_gain": "Gain from giving up stock",
    "scrap_gain_if_demand_up": "The same with more demand",
    "replay_fill_rate": "Fill rate on your log",
    "replay_profit_rate": "Profit on your log",
    "disposal_fraction": "Returns disposed of",
    "mean_serviceable": "Average shelf",
    "mean_returns": "Average returns waiting",
    "profit_rate": "Profit",
    "core_value": "A used core is worth",
    "excess_units": "Units in excess",
    "gain_over_current": "Gain over your min and max",
    "current_fill_rate": "Fill rate of your min and max",
    "target_costs": "Cost of the target",
    "on_hand": "On the shelf",
}


class Column(NamedTuple):
    kind: Kind
    #: A sentence for the legend.
    meaning: str


def heading(name: str) -> str:
    """A column's name as a page shows it."""
    known = _HEADINGS.get(name) or _HEADINGS.get(name.removeprefix("replay_"))
    return known or name.removesuffix("_now").replace("_", " ").capitalize()


def limit_columns(decision: Decision) -> tuple[str, str]:
    """The names of a decision's limit on both stocks together, and on its own stock."""
    start = f"{decision.phrases.verb}_{'below' if decision.yes_below else 'above'}"
    return f"{start}_total", f"{start}_{STOCKS[decision.stock].name}"


def limit_cells(policy: Policy) -> dict[str, int | str]:
    """The limits of a policy, by column."""
    cells: dict[str, int | str] = {}
    for limits in policy.limits:
        is_below, names = limits.decision.yes_below, limit_columns(limits.decision)
        if limits.is_always:
            cells[names[0]] = ALWAYS
        elif limits.is_never:
            cells[names[0]] = 0 if is_below else NEVER
        else:
            # Stock is given up from the limit on, which is the same as above the limit less one.
            offset = 0 if is_below else 1
            pairs = zip(names, (limits.total, limits.own), strict=True)
            cells |= {name: limit - offset for name, limit in pairs if limit is not None}
    return cells


def _limits() -> dict[str, Column]:
    columns = {}
    for decision in DECISIONS:
        side = "fewer" if decision.yes_below else "more"
        start = f"{decision.phrases.verb.capitalize()} while you have {side} than this many"
        own = ("serviceable units", "returns waiting")[decision.stock]
        for name, stock in zip(limit_columns(decision), ("units in all", own), strict=True):
            columns[name] = Column("limit", f"{start} {stock}.")
    return columns


def _estimates() -> dict[str, Column]:
    columns = {}
    for name in ESTIMATED:
        kind: Kind = "flow" if FIELD_TABLE[name].unit.time else "amount"
        columns[name] = Column(kind, FIELD_TABLE[name].help)
        for end in ("low", "high"):
            columns[f"{name}_{end}"] = Column(kind, f"The {end} end of its 95% interval.")
    return columns


_ROW = {
    "row": Column("word", "The row's number in your file."),
    "status": Column("word", "ok; warning (see the message); not converged; or failed."),
    "message": Column("prose", "What may be wrong or is missing in this row, and the remedy."),
}
_ADVICE = {
    "action": Column("prose", "What to do: today, or in the lookup table at those stocks."),
    "reason": Column("prose", "Why."),
    "order_now": Column("to do", "Units to order today."),
    "make_now": Column("to do", "New units to make, if nothing were sold or returned meanwhile."),
    "rebuild_now": Column("to do", "Returns to rebuild, if nothing else happened meanwhile."),
    "scrap_now": Column("to do", "Waiting returns to scrap today, for their salvage value."),
    "clear_now": Column("to do", "Units on the shelf to sell off today."),
    "next_return": Column("word", "Whether to keep the next return, or to dispose of it."),
    # What is at risk, and what the stock is worth
    "runs_out_on": Column("date", "The expected day of a stock-out that no supply can prevent."),
    "margin_at_risk": Column("money", "The margin of the sales which that stock-out would lose."),
    "expedite": Column("prose", "An open order that would save sales if it came sooner."),
    "spend_today": Column("money", "The cost of what is ordered, made and rebuilt today."),
    "money_at_stake": Column("money", "That, plus the value at cost of what is given up today."),
    "stock_value": Column("money", "The shelf and the waiting returns, at cost."),
    "excess_units": Column("to do", "Units on the shelf and on order above the highest max ahead."),
    "excess_value": Column("money", "Those units, and the returns scrapped today, at cost."),
    "core_value": Column("amount", "The most that one more return is worth paying for."),
    "rebuilding_earns": Column("money", "What rebuilding gains over disposal in the coming year."),
    "scrap_gain": Column("money", "What giving up stock today gains over keeping it for good."),
    "scrap_gain_if_demand_up": Column("money", "The same at the demand that it is hedged against."),
    "gain_over_current": Column("flow", "The profit gained over current_min and current_max."),
    "current_fill_rate": Column("share", "The fill rate of current_min and current_max."),
    "target_costs": Column("flow", "The profit that meeting target_fill_rate gives up."),
    "target_lost_sale_cost": Column("amount", "The lost_sale_cost at which that target pays."),
    # Where a product stands
    "on_hand": Column("count", "Units on the shelf today that are free to sell."),
    "backorders": Column("to do", "Units that are promised to customers, and not on the shelf."),
    "returns_on_hand": Column("count", "Returns waiting today."),
    "on_order": Column("count", "Units that are ordered and not yet delivered."),
    "target_fill_rate": Column("share", "The share of demand that must be met."),
    "discontinue_on": Column("date", "The last day of sales."),
    "current_min": Column("count", "The min that is in use."),
    "current_max": Column("count", "The max that is in use."),
}
_POLICY = {
    "rule": Column("prose", "The policy in words."),
    "min": Column("count", "Replenish when the shelf plus the open orders is below this."),
    "max": Column("count", "Replenish up to this, and round an order up to the supplier's lot."),
    "order_quantity": Column("count", "The usual size of an order."),
    **_limits(),
    "fill_rate": Column("share", "The share of demand that is met, in the forecast or long run."),
    "profit": Column("amount", "All future profit, discounted; or the average, if that is chosen."),
    "profit_low": Column("amount", "The best possible profit is at least this."),
    "profit_high": Column("amount", "The best possible profit is at most this."),
    "certified": Column("word", "Whether those bounds are proved, and tight."),
    "time_unit": Column("word", "The unit of time of every rate and figure in the row."),
}
_LONG_RUN = {
    "limits_are_exact": Column("word", "Whether those limits are the optimal policy itself."),
    "profit_rate": Column("flow", "Long-run profit per unit of time."),
    "disposal_fraction": Column("share", "The share of returns that is disposed of."),
    "mean_serviceable": Column("amount", "Average units on the shelf."),
    "mean_returns": Column("amount", "Average returns waiting or being rebuilt."),
    "units_bought": Column("flow", "Units bought outside per unit of time."),
    "units_failed": Column("flow", "Rebuilt units that fail per unit of time."),
    "simple_rule": Column("prose", "The limits of the rule in words, taken as they stand."),
    "simple_rule_profit": Column("amount", "What those limits earn, measured as profit is."),
    "simple_rule_gives_up": Column(
        "amount", "How much less that is than the optimal policy earns."
    ),
    "idling_adds": Column("money", "What letting the lines idle would add to profit."),
}
_LOG = {
    **_estimates(),
    "orders": Column("count", "Order lines in the log."),
    "units_ordered": Column("count", "Their units."),
    "returns": Column("count", "Lines of returns in the log. By period, the units that come back."),
    "units_returned": Column("count", "The units of the log's returns."),
    "log_since": Column("date", "The start of the period that the estimates rest on."),
    "log_until": Column("date", "Its end."),
    "log_notes": Column("prose", "Where the log does not fit the model."),
    "replay_fill_rate": Column("share", "The share of the log's demand that the policy meets."),
    "replay_profit": Column("amount", "What it earns on the log, with stock valued at cost."),
    "replay_profit_rate": Column("flow", "The same per unit of time."),
    "replay_disposal_fraction": Column("share", "The share of the log's returns that it refuses."),
    "replay_mean_serviceable": Column("amount", "Its average units on the shelf."),
    "replay_mean_returns": Column("amount", "Its average returns waiting."),
    "replay_start": Column("count", "The units on the shelf with which that replay starts."),
}
_SECOND_TABLES = {
    # The lookup table
    "serviceable_from": Column("count", "The fewest units on the shelf for which the line holds."),
    "serviceable_to": Column("count", "The most. If it is empty, there is no end."),
    "returns_from": Column("count", "The fewest returns waiting for which the line holds."),
    "returns_to": Column("count", "The most. If it is empty, there is no end."),
    # The table by period
    "period": Column("word", "The period. Its min and max are those at its start."),
    "duration": Column("amount", "Its length."),
    "demand": Column("count", "The units that are expected to be demanded in the period."),
    "lost": Column("count", "Those of them that are lost."),
    "manufactured": Column("count", "The units that are made."),
    "remanufactured": Column("count", "The units that are rebuilt."),
    "bought": Column("count", "The units that are delivered."),
    "disposed": Column("count", "The returns that are disposed of as they arrive."),
    "scrapped": Column("count", "The waiting returns that are scrapped."),
    "cleared": Column("count", "The units that are sold off."),
    "end_serviceable": Column("count", "The units on the shelf at the end of the period."),
    "end_returns": Column("count", "The returns waiting at the end of the period."),
}

COLUMNS = _ROW | _ADVICE | _POLICY | _LONG_RUN | _LOG | _SECOND_TABLES

#: The columns that are summed over a plan's products.
TOTALS = ("spend_today", "margin_at_risk", "stock_value", "excess_value", "rebuilding_earns")
#: The columns of the second tables.
LOOKUP_COLUMNS = ("action", "serviceable_from", "serviceable_to", "returns_from", "returns_to")
PERIOD_COLUMNS = (
    *("period", "duration", "min", "max", "demand", "lost", "returns", "manufactured"),
    *("remanufactured", "bought", "disposed", "scrapped", "cleared"),
    *("end_serviceable", "end_returns"),
)


def columns_of_run(*, is_plan: bool, has_log: bool) -> list[str]:
    """The columns that `pyrecover plan` or `pyrecover batch` writes, in order."""
    if is_plan:
        return [*_ROW, *_ADVICE, *_POLICY, *(_LOG if has_log else ("demand_rate", "return_rate"))]
    return [*_ROW, *_POLICY, *_LONG_RUN, *(_LOG if has_log else ())]
