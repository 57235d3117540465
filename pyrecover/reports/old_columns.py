"""The columns of a batch's results: the rule's numbers, and what each column means."""

from typing import Literal, NamedTuple, TypeAlias

from pyrecover.estimation.estimates import ESTIMATED
from pyrecover.estimation.rates import CONFIDENCE
from pyrecover.model.decisions import DECISIONS, MANUFACTURING, ORDERING, Decision
from pyrecover.model.events import STOCKS
from pyrecover.model.params import FIELD_TABLE
from pyrecover.policies.worded_rule import PLACES, WordedRule

#: How a column's values are shown. A "flow" is an amount per unit of time, and a "to do" a
#: count whose zeros are left blank.
Kind: TypeAlias = Literal["prose", "word", "limit", "count", "to do", "amount", "flow", "share"]

ALWAYS, NEVER = "always", "never"
_IS_EXACT = "limits_are_exact"


class Meaning(NamedTuple):
    kind: Kind
    text: str


def _limit_columns(decision: Decision) -> tuple[str, str]:
    """The names for the limit on both stocks together, and on the decision's own stock."""
    start = f"{decision.phrases.verb}_{'below' if decision.yes_below else 'above'}"
    return f"{start}_total", f"{start}_{STOCKS[decision.stock].name}"


def _limit_meanings(yes_below: bool) -> dict[str, Meaning]:
    meanings, side = {}, "fewer" if yes_below else "more"
    for decision in (decision for decision in DECISIONS if decision.yes_below == yes_below):
        act = decision.phrases.act.replace("{lot:,} units", "a lot")
        counted = "in all, on the shelf and waiting", PLACES[decision.stock]
        for name, what in zip(_limit_columns(decision), counted, strict=True):
            meanings[name] = Meaning("limit", f"{act} while you have {side} than this many {what}.")
    return meanings


#: The rule's numbers, as `rule_numbers` gives them. Those for giving up stock came later.
RULE_COLUMNS, LATER_RULE_COLUMNS = (*_limit_meanings(True), _IS_EXACT), (*_limit_meanings(False),)

MIN_MAX = {
    "min": Meaning(
        "count",
        "For an ERP: replenish when the stock, with the returns that wait, is below this.",
    ),
    "max": Meaning("count", "Replenish up to this. For a line that makes single units it is min."),
}
RULE_NUMBERS = {
    **_limit_meanings(True),
    **_limit_meanings(False),
    _IS_EXACT: Meaning(
        "word",
        "Whether those limits are the exact rule wherever stock goes. With two limits, keep a "
        "return or clear a unit only while both hold, and do the rest while either holds. "
        f'"{ALWAYS}" is no limit, and 0 or "{NEVER}" is never.',
    ),
}

#: What a planner needs first. These columns are the ones that are printed.
HEADLINES = {
    "rule": Meaning("prose", "The most profitable rule, in words."),
    "status": Meaning("word", "ok; warning (see the message); not converged; or failed."),
    "message": Meaning("prose", "What may be wrong or is missing in this row, and the remedy."),
    "profit_rate": Meaning("flow", "Long-run profit per unit of time."),
    "fill_rate": Meaning("share", "The share of demand that is met."),
    "replay_fill_rate": Meaning("share", "The share that the rule would have met on your log."),
}


def _log_meanings() -> dict[str, Meaning]:
    """The columns that a log adds: the rule replayed on it, and the estimates made from it."""
    meanings = {
        "replay_profit": Meaning(
            "amount", "What the rule would have earned on the log, with stock valued at cost."
        ),
        "replay_profit_rate": Meaning("flow", "The same per unit of time."),
        "replay_disposal_fraction": Meaning("share", "The returns that it would have disposed of."),
        "replay_mean_serviceable": Meaning("amount", "Its average units on the shelf."),
        "replay_mean_returns": Meaning("amount", "Its average returns waiting."),
        "replay_start": Meaning("count", "The units on the shelf with which that replay starts."),
        "log_notes": Meaning("prose", "Where the log does not fit the model."),
    }
    for name in ESTIMATED:
        field = FIELD_TABLE[name]
        kind: Kind = "flow" if field.unit.time else "amount"
        meanings[name] = Meaning(kind, f"Estimated from the log. {field.help}")
        for end in ("low", "high"):
            text = f"The {end} end of its {CONFIDENCE:.0%} interval."
            meanings[f"{name}_{end}"] = Meaning(kind, text)
    return meanings | {
        "orders": Meaning("count", "Order lines in the log."),
        "units_ordered": Meaning("count", "Their units."),
        "returns": Meaning("count", "Lines of returns in the log."),
        "units_returned": Meaning("count", "Their units."),
        "log_since": Meaning("word", "The start of the period that the estimates rest on."),
        "log_until": Meaning("word", "Its end."),
    }


#: The columns of the sheet of products, in the order of that sheet.
MEANINGS = {
    **HEADLINES,
    **MIN_MAX,
    **RULE_NUMBERS,
    "disposal_fraction": Meaning("share", "The share of returns that is disposed of."),
    "mean_serviceable": Meaning("amount", "Average units on the shelf."),
    "mean_returns": Meaning("amount", "Average returns waiting or being rebuilt."),
    "units_bought": Meaning("flow", "Units bought outside per unit of time."),
    "units_failed": Meaning("flow", "Rebuilt units that fail per unit of time."),
    "simple_rule": Meaning("prose", "The limits of the rule in words, taken as they stand."),
    "simple_rule_profit": Meaning("amount", "What that rule earns, measured as profit is."),
    "simple_rule_gives_up": Meaning("amount", "How much less that is than the best rule earns."),
    "idling_adds": Meaning("amount", "What letting the lines idle would add to profit."),
    "profit": Meaning(
        "amount",
        "What was maximised: all future profit from empty stocks, discounted; or under the "
        "average criterion, profit per unit of time.",
    ),
    "profit_low": Meaning("amount", "The best possible profit is at least this."),
    "profit_high": Meaning("amount", "The best possible profit is at most this."),
    "certified": Meaning("word", "Whether those bounds are proved, and tight."),
    "is_threshold_policy": Meaning(
        "word", "False if returns are kept again far back in the queue, as a fee can cause."
    ),
    **_log_meanings(),
    "time_unit": Meaning("word", "The unit of time of every rate and figure in the row."),
    "row": Meaning("word", "The row's number in your file."),
}

#: The columns of the lookup table.
LOOKUP_MEANINGS = {
    "action": "What to do. Count your stocks, and find the line whose two ranges hold them.",
    "serviceable_from, serviceable_to": "Units on the shelf, both ends included.",
    "returns_from, returns_to": 'Returns waiting. In either range, an empty end means "and more".',
}


def rule_numbers(words: WordedRule) -> dict[str, int | str | bool | None]:
    """The limits of the words, and their min and max, by column. None where there is none."""
    numbers: dict[str, int | str | bool | None] = dict.fromkeys(RULE_NUMBERS)
    for limits in words.limits:
        decision = limits.decision
        names = _limit_columns(decision)
        if limits.is_always or limits.is_never:
            numbers[names[0]] = ALWAYS if limits.is_always else 0 if decision.yes_below else NEVER
            continue
        for name, limit in zip(names, (limits.total, limits.own), strict=True):
            # Stock is given up from a limit on, which the words give as "more than" one less.
            numbers[name] = None if limit is None else limit - (not decision.yes_below)
    return numbers | min_max_numbers(words) | {_IS_EXACT: words.is_exact}


def min_max_numbers(words: WordedRule) -> dict[str, int | None]:
    """Zeros for a rule that never replenishes, and None for one that never stops."""
    supplies = [limits for limits in words.limits if limits.decision in (MANUFACTURING, ORDERING)]
    is_never = bool(supplies) and all(limits.is_never for limits in supplies)
    return dict(zip(MIN_MAX, words.min_max or ((0, 0) if is_never else (None, None)), strict=True))
