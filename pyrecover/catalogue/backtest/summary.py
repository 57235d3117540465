"""A backtest in words and tables, for the terminal and for its page."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pyrecover.catalogue.backtest.comparison import Saving
from pyrecover.catalogue.backtest.rules import COVERS, CURRENT, SAFETY_STOCK, SOLVED
from pyrecover.catalogue.backtest.trial import RuleResult, Tested
from pyrecover.text import formats, tables

# With fewer products, one of them can decide the total, and the interval is only rough.
_FEW_PRODUCTS = 10
_WIDTH = 88
_CAUSES = {
    "stock_cost": "more stock",
    "shortage_cost": "lost sales",
    "ordering_cost": "orders",
    "disposal_cost": "disposal",
}


class Section(NamedTuple):
    title: str
    #: The first row is the header.
    rows: tables.Rows


class Summary(NamedTuple):
    heading: str
    #: Each with the totals that it shows: of all products, and of those with a current rule.
    totals: Sequence[tuple[Section, Mapping[str, RuleResult]]]
    verdicts: Sequence[str]
    savings: Section
    losses: Sequence[Section]
    notes: Sequence[str]

    def text(self) -> str:
        def lines(section: Section) -> list[str]:
            return [section.title, *tables.plain(section.rows)]

        blocks = [
            textwrap.wrap(self.heading, _WIDTH),
            *(lines(section) for section, _ in self.totals),
            *(textwrap.wrap(verdict, _WIDTH) for verdict in self.verdicts),
            *map(lines, [self.savings, *self.losses]),
            self.notes,
        ]
        return "\n\n".join("\n".join(block) for block in blocks if block)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def in_words(rule: str) -> str:
    if rule in COVERS:
        return f"{COVERS[rule]} weeks of cover"
    return {SAFETY_STOCK: "the textbook safety stock", CURRENT: "your current min and max"}[rule]


def amount(value: float) -> str:
    """Whole numbers, unless that would hide a small one."""
    return f"{value:,.0f}" if abs(value) >= 100 or not value else f"{value:,.2f}"


def totals_section(title: str, totals: Mapping[str, RuleResult]) -> Section:
    header = "Rule", "Avoidable cost", "Profit", "Fill rate", "Mean stock", "Stock at cost"
    rows = [
        (
            rule,
            *map(amount, (own.avoidable_cost, own.profit)),
            _fill_rate(own),
            *map(amount, (own.mean_stock, own.stock_value)),
        )
        for rule, own in totals.items()
    ]
    return Section(title, [header, *rows])


def savings_section(savings: Mapping[str, Saving]) -> Section:
    header = "Against", "Saved", "95% from", "to", "Cost ratio", "Products that gain", "that lose"
    rows = [
        (
            rival,
            amount(own.amount),
            *(map(amount, own.interval) if own.interval else ("", "")),
            "" if own.ratio is None else f"{own.ratio:.2f}",
            f"{own.share_gaining:.0%}",
            f"{own.share_losing:.0%}",
        )
        for rival, own in savings.items()
    ]
    return Section("What the solved rule saves", [header, *rows])


def losses_section(rival: str, worst: Sequence[Tested]) -> Section:
    header = "Product", "Loses", "Mostly by", "Fill rate", "theirs", "Mean stock", "theirs"
    rows = []
    for product in worst:
        ours, theirs = product.outcomes[SOLVED], product.outcomes[rival]
        more = {name: getattr(ours.costs, name) - getattr(theirs.costs, name) for name in _CAUSES}
        rows.append(
            (
                product.name,
                amount(ours.avoidable_cost - theirs.avoidable_cost),
                _CAUSES[max(more, key=more.__getitem__)],
                *map(_fill_rate, (ours, theirs)),
                *map(amount, (ours.mean_stock, theirs.mean_stock)),
            )
        )
    return Section(f"Where the solved rule loses most to {in_words(rival)}", [header, *rows])


def verdict(saving: Saving) -> str:
    """Who won, by how much, and how sure that is."""
    rival = in_words(saving.rival)
    if saving.rival in COVERS:
        rival = f"the best cover in hindsight ({COVERS[saving.rival]} weeks)"
    if not saving.amount:
        return f"The solved rule and {rival} cost the same."
    share = abs(saving.amount) / max(saving.ours, saving.theirs)
    less = f"it cost {amount(abs(saving.amount))} less"
    if saving.amount > 0:
        text = f"The solved rule beats {rival}: {less}, or {share:.1%}."
    else:
        text = f"{rival.capitalize()} wins: {less} than the solved rule, or {share:.1%}."
    if saving.interval is None:
        return f"{text} One product gives no interval, so that may be chance."
    text += f" The solved rule gains on {saving.share_gaining:.0%} of the products."
    if not saving.is_clear:
        return f"{text} The difference may be chance: its interval holds zero."
    return text + " So few products make that only a hint." * (saving.products < _FEW_PRODUCTS)


def _fill_rate(outcome: RuleResult) -> str:
    return "" if outcome.fill_rate is None else formats.figure("fill_rate", outcome.fill_rate)
