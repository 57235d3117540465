"""A backtest in words and tables, for the terminal and for its page."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pyrecover.catalogue.backtest.outcomes import RuleResult, Saving, Tested
from pyrecover.catalogue.backtest.rivals import COVERS, CURRENT, SAFETY_STOCK, SOLVED
from pyrecover.text import tables

# With fewer products, one of them can decide the total, and the interval is only rough.
_FEW_PRODUCTS = 10
# The parts of the avoidable cost, in words.
_CAUSES = {
    "stock_cost": "holding stock",
    "shortage_cost": "lost sales",
    "ordering_cost": "orders",
    "disposal_cost": "disposal",
}
_RIVALS = {name: f"the best cover in hindsight ({weeks} weeks)" for name, weeks in COVERS.items()}
_RIVALS |= {SAFETY_STOCK: "the textbook safety stock", CURRENT: "your current min and max"}


class Section(NamedTuple):
    title: str
    #: The first row is the header.
    rows: tables.Rows

    def __str__(self) -> str:
        return "\n".join([self.title, *tables.plain(self.rows)])


def counted(products: int) -> str:
    return "1 product" if products == 1 else f"{products:,} products"


def totals_section(totals: Mapping[str, RuleResult], counts: Mapping[str, int]) -> Section:
    """`counts` says how many products have each rule."""
    rows = [["Rule", "Avoidable cost", "Profit", "Fill rate", "Mean stock", "Stock at cost"]]
    for rule, own in totals.items():
        name = rule if counts[rule] == counts[SOLVED] else f"{rule} (only {counted(counts[rule])})"
        money, stock = (own.avoidable_cost, own.profit), (own.mean_stock, own.stock_value)
        rows.append([name, *map(_amount, money), _fill_rate(own), *map(_amount, stock)])
    return Section("Totals", rows)


def savings_section(savings: Mapping[str, Saving]) -> Section:
    rows = [("Against", "Saved", "95% from", "to", "Cost ratio", "Products that gain", "that lose")]
    for rival, own in savings.items():
        low, high = map(_amount, own.interval) if own.interval else ("", "")
        ratio = "" if own.ratio is None else f"{own.ratio:.2f}"
        shares = f"{own.share_gaining:.0%}", f"{own.share_losing:.0%}"
        rows.append((rival, _amount(own.amount), low, high, ratio, *shares))
    return Section("What the solved rule saves", rows)


def losses_section(rival: str, worst: Sequence[Tested]) -> Section:
    rows = [("Product", "Loses", "Mostly by", "Fill rate", "theirs", "Mean stock", "theirs")]
    for product in worst:
        ours, theirs = product.outcomes[SOLVED], product.outcomes[rival]
        _, cause = max((getattr(ours, x) - getattr(theirs, x), _CAUSES[x]) for x in _CAUSES)
        loss = _amount(product.loss_to(rival))
        stocks = _amount(ours.mean_stock), _amount(theirs.mean_stock)
        rows.append((product.name, loss, cause, _fill_rate(ours), _fill_rate(theirs), *stocks))
    return Section(f"Where the solved rule loses most to {_RIVALS[rival]}", rows)


def verdict(rival: str, saving: Saving) -> str:
    """Who won, by how much, and how sure that is."""
    name, less = _RIVALS[rival], f"it cost {_amount(abs(saving.amount))} less"
    if not saving.amount:
        return f"The solved rule and {name} cost the same."
    share = abs(saving.amount) / max(saving.ours, saving.theirs)
    if saving.amount > 0:
        text = f"The solved rule beats {name}: {less}, or {share:.1%}."
    else:
        text = f"{name.capitalize()} wins: {less} than the solved rule, or {share:.1%}."
    text += f" The solved rule gains on {saving.share_gaining:.0%} of the products."
    low, high = saving.interval or (0, 0)
    is_clear = saving.products >= _FEW_PRODUCTS and (low > 0 or high < 0)
    return text if is_clear else f"{text} The difference may be chance."


def _amount(value: float) -> str:
    """Whole numbers, unless that would hide a small one."""
    return f"{value:,.0f}" if abs(value) >= 100 or not value else f"{value:,.2f}"


def _fill_rate(result: RuleResult) -> str:
    return "" if result.fill_rate is None else f"{result.fill_rate:.2%}"
