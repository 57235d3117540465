"""What `backtest` returns."""

import datetime
import textwrap
from dataclasses import dataclass
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any

from pyrecover.catalogue.backtest import summary
from pyrecover.catalogue.backtest.outcomes import FIGURES, RuleResult, Saving, Tested
from pyrecover.catalogue.backtest.page import write_page
from pyrecover.catalogue.backtest.rivals import COVERS, CURRENT, RULES, SAFETY_STOCK, SOLVED
from pyrecover.files import writers
from pyrecover.runtime.frames import frame

#: The endings of the files that a backtest can be written to.
SUFFIXES = (*writers.SUFFIXES, ".html")
# The worst losses that are listed, on the terminal and on the page.
_LOSSES_PRINTED, _LOSSES_ON_PAGE = 5, 20
_WIDTH = 88


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Backtest:
    """What each rule cost on sales that it had not seen. Print it for the totals and the verdict.

    The rules are "solved", "cover-2" to "cover-13", "safety-stock" and "current". What one did has
    `avoidable_cost`, its parts (`stock_cost`, `shortage_cost`, `ordering_cost`, `disposal_cost`),
    `profit`, `fill_rate`, `mean_stock` (both stocks, in units), `stock_value` (the same at cost),
    and the `levels` that it set at the reviews.

    Attributes:
        products: Each row's `name`, `status`, `message`, and `outcomes` by rule.
        key_columns: The headings of the table's columns that identify a product.
        reviews: The days on which the rules were fitted. The test starts on the first.
        until: Its last day.
        about: What was read.

    Example:
        >>> result = pr.backtest("examples/costs.csv", "examples/sales.csv", since="2025-11-01")
        >>> saving = result.savings[result.best_cover]
        >>> round(saving.ours) == round(result.totals["solved"].avoidable_cost), saving.products
        (True, 5)
    """

    products: tuple[Tested, ...]
    key_columns: tuple[str, ...]
    reviews: tuple[datetime.date, ...]
    until: datetime.date
    about: tuple[str, ...]

    @cached_property
    def totals(self) -> dict[str, RuleResult]:
        """By rule, over the products that have it. Only "current" may have fewer than the rest."""
        return {rule: self._total(rule, rule) for rule in RULES if self._having(rule)}

    @cached_property
    def best_cover(self) -> str:
        """The one cover that cost least in total, which only hindsight could choose."""
        return min(COVERS, key=lambda rule: self.totals[rule].avoidable_cost)

    @cached_property
    def savings(self) -> dict[str, Saving]:
        """By rival: the `amount` saved, its `interval`, our cost's `ratio`, and `share_gaining`."""
        return {
            rival: Saving.of([_costs(product, rival) for product in self._having(rival)])
            for rival in self.totals
            if rival != SOLVED
        }

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each product and rule. A failed product has one."""
        return frame(*self._table())

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON: the totals, the savings, and the rows."""
        header, rows = self._table()
        return {
            "since": str(self.reviews[0]),
            "until": str(self.until),
            "reviews": list(map(str, self.reviews)),
            "products": len(self._having(SOLVED)),
            "failed": len(self.products) - len(self._having(SOLVED)),
            "totals": {rule: total.figures() for rule, total in self.totals.items()},
            "best_cover": self.best_cover,
            "savings": {rival: saving._asdict() for rival, saving in self.savings.items()},
            "rows": [dict(zip(header, map(writers.plain_value, row), strict=True)) for row in rows],
        }

    def write(self, *paths: str | PathLike[str]) -> None:
        """Write the page as .html, or the table as .xlsx, .csv, .tsv or .jsonl.

        Either all the files are replaced, or none is.
        """
        writers.require_outputs(paths, suffixes=SUFFIXES)
        writers.write_files(dict.fromkeys(paths, self._write_draft))

    def __str__(self) -> str:
        totals, comparisons = self._sections(_LOSSES_PRINTED)
        wrap = partial(textwrap.fill, width=_WIDTH)
        blocks = [wrap(self._heading), *totals, *map(wrap, self._verdicts), *comparisons]
        return "\n\n".join(map(str, blocks))

    def __repr__(self) -> str:
        return f"Backtest({self._scope})"

    def _having(self, rule: str) -> list[Tested]:
        return [product for product in self.products if rule in product.outcomes]

    def _total(self, rule: str, among: str) -> RuleResult:
        return RuleResult.total([product.outcomes[rule] for product in self._having(among)])

    @property
    def _main_rivals(self) -> list[str]:
        """The user's own rule if there is one, the best cover, and the textbook if it beat that."""
        best = min(self.best_cover, SAFETY_STOCK, key=lambda rule: self.totals[rule].avoidable_cost)
        return [x for x in dict.fromkeys([CURRENT, self.best_cover, best]) if x in self.totals]

    @property
    def _heading(self) -> str:
        text = f"{self._scope}. Every four weeks, each rule was fitted on the past alone."
        failed = len(self.products) - len(self._having(SOLVED))
        return f"{text} The totals lack {summary.counted(failed)} that failed." if failed else text

    @property
    def _scope(self) -> str:
        tested = summary.counted(len(self._having(SOLVED)))
        return f"{tested}, from {self.reviews[0]} to {self.until}"

    @property
    def _verdicts(self) -> list[str]:
        return [summary.verdict(rival, self.savings[rival]) for rival in self._main_rivals]

    @property
    def _common_totals(self) -> dict[str, RuleResult]:
        """Those of the rules that every tested product has. Only they may share a table."""
        count = len(self._having(SOLVED))
        return {rule: x for rule, x in self.totals.items() if len(self._having(rule)) == count}

    def _sections(self, most_losses: int) -> tuple[list[summary.Section], list[summary.Section]]:
        """The tables of totals, and those that compare the solved rule with its rivals."""
        totals = [summary.totals_section("Totals", self._common_totals)]
        if len(self._common_totals) < len(self.totals):
            some = summary.counted(len(self._having(CURRENT)))
            own = {rule: self._total(rule, among=CURRENT) for rule in RULES}
            totals.append(summary.totals_section(f"Totals of the {some} with a min and a max", own))
        comparisons = [summary.savings_section(self.savings)]
        for rival in self._main_rivals:
            losing = [product for product in self._having(rival) if _loss(rival, product) > 0]
            if worst := sorted(losing, key=partial(_loss, rival), reverse=True)[:most_losses]:
                comparisons.append(summary.losses_section(rival, worst))
        return totals, comparisons

    def _table(self) -> writers.Table:
        rows = []
        for _, key, outcomes, *state in self.products:
            rows += [[*key, rule, *x.figures().values(), *state] for rule, x in outcomes.items()]
            if not outcomes:
                rows.append([*key, None, *[None] * len(FIGURES), *state])
        return writers.Table([*self.key_columns, "rule", *FIGURES, "status", "message"], rows)

    def _write_draft(self, path: Path) -> None:
        if path.suffix.lower() == ".html":
            totals, comparisons = self._sections(_LOSSES_ON_PAGE)
            words = {"heading": self._heading, "verdicts": self._verdicts}
            sections = totals + comparisons
            write_page(path, self._common_totals, sections=sections, about=self.about, **words)
        else:
            writers.write_in_place(path, self._table())


def _costs(product: Tested, rival: str) -> tuple[float, float]:
    return product.outcomes[SOLVED].avoidable_cost, product.outcomes[rival].avoidable_cost


def _loss(rival: str, product: Tested) -> float:
    ours, theirs = _costs(product, rival)
    return ours - theirs
