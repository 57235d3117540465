"""The columns of `pyrecover plan`, and what each means."""

from pyrecover.reports.columns import MEANINGS, MIN_MAX, RULE_NUMBERS, Meaning
from pyrecover.reports.page import ERROR_SHARE

#: What a planner needs first. These columns are the ones that are printed.
ACTION_HEADLINES = {
    "scrap_now": Meaning("to do", "Waiting returns to scrap today, for their salvage value."),
    "clear_now": Meaning("to do", "Units on the shelf to sell off today."),
    "order_now": Meaning("to do", "Units to order outside today."),
    "make_now": Meaning("to do", "New units to make, if nothing were sold or returned meanwhile."),
    "rebuild_now": Meaning("to do", "Returns to rebuild, likewise."),
    "next_return": Meaning("word", "Whether to keep the next return, or to dispose of it."),
    **MIN_MAX,
    "reason": Meaning("prose", "Why."),
    "money_at_stake": Meaning(
        "count", "The cost of what is ordered, made, rebuilt, scrapped and cleared today."
    ),
    "fill_rate": Meaning(
        "share", "The share of demand that will be met: over the forecast, or in the long run."
    ),
    "status": MEANINGS["status"],
    "message": MEANINGS["message"],
}

_WORTH = {
    "action": Meaning("prose", "Today's figures in words."),
    "scrap_gain": Meaning(
        "amount",
        "What today's scrapping and clearing gain over keeping that stock, in discounted profit.",
    ),
    "scrap_gain_if_demand_up": Meaning(
        "amount", f"The same if demand is {ERROR_SHARE:.0%} higher. A negative figure is a loss."
    ),
    "gain_over_current": Meaning(
        "flow", "Profit over that of current_min and current_max, after interest on stock."
    ),
    "current_fill_rate": Meaning("share", "The fill rate of current_min and current_max."),
    "target_costs": Meaning("flow", "The profit that meeting target_fill_rate gives up."),
    "target_lost_sale_cost": Meaning(
        "amount", "The lost_sale_cost at which the best rule meets it. profit counts that cost."
    ),
    "rule": Meaning("prose", "The rule in words. With a forecast, how it changes through time."),
}
_EARNINGS = {
    "profit": Meaning("amount", "All future profit from today's stocks, discounted."),
    **{name: MEANINGS[name] for name in ("profit_low", "profit_high", "certified")},
}
#: The inputs that the results repeat, if they come from a file of stocks.
ECHOED = {
    "on_hand": Meaning("count", "Units on the shelf today."),
    "returns_on_hand": Meaning("count", "Returns waiting today."),
    "on_order": Meaning("count", "Units that are ordered and not yet delivered."),
    "target_fill_rate": Meaning("share", "The share of demand that must be met."),
    "discontinue_on": Meaning("word", "The last day of sales."),
    "current_min": Meaning("count", "The min that is in use."),
    "current_max": Meaning("count", "The max that is in use."),
}

#: The figures of every row, in order. Programs rely on it, so a new one goes at the end.
ACTION_COLUMNS = (
    *(name for name in ACTION_HEADLINES if name not in ("status", "message")),
    *_WORTH,
    *RULE_NUMBERS,
    *_EARNINGS,
)
#: The columns of the sheet of actions, in the order of that sheet.
ACTION_MEANINGS = {**ACTION_HEADLINES, **ECHOED, **_WORTH, **RULE_NUMBERS, **_EARNINGS}
ACTION_MEANINGS |= {name: x for name, x in MEANINGS.items() if name not in ACTION_MEANINGS}

#: The columns of the table by period, with their headings on a page. All are expected units.
PERIOD_HEADINGS = {
    "period": "Period",
    "min": "Min",
    "max": "Max",
    "demand": "Demand",
    "lost": "Lost",
    "returns": "Returns",
    "manufactured": "Made",
    "remanufactured": "Rebuilt",
    "bought": "Bought",
    "disposed": "Disposed of",
    "scrapped": "Scrapped",
    "cleared": "Cleared",
    "end_serviceable": "On the shelf at its end",
    "end_returns": "Returns at its end",
}
PERIOD_MEANINGS = {
    "min, max": "Those to use from the start of the period.",
    "demand to cleared": "The units that are expected in the period.",
    "end_serviceable, end_returns": "The stocks that are expected at its end.",
}
