"""What `backtest` returns."""

import datetime
import textwrap
from dataclasses import dataclass
from functools import cached_property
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
_METHOD = "Every four weeks, each rule was fitted on the past alone."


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
        results = {
            rule: [product.outcomes[rule] for product in self._having(rule)] for rule in RULES
        }
        return {rule: RuleResult.total(own) for rule, own in results.items() if own}

    @cached_property
    def best_cover(self) -> str:
        """The one cover that cost least in total, which only hindsight could choose."""
        return min(COVERS, key=lambda rule: self.totals[rule].avoidable_cost)

    @cached_property
    def savings(self) -> dict[str, Saving]:
        """By rival: the `amount` saved, its `interval`, our cost's `ratio`, and `share_gaining`."""
        return {x: Saving.of(x, self._having(x)) for x in self.totals if x != SOLVED}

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
        totals, *comparisons = self._sections(_LOSSES_PRINTED)
        heading, *verdicts = (textwrap.fill(x, _WIDTH) for x in (self._heading, *self._verdicts))
        return "\n\n".join(map(str, [heading, totals, *verdicts, *comparisons]))

    def __repr__(self) -> str:
        return f"<Backtest of {self._heading}>"

    def _having(self, rule: str) -> list[Tested]:
        return [product for product in self.products if rule in product.outcomes]

    @property
    def _main_rivals(self) -> list[str]:
        """The user's own rule if there is one, the best cover, and the textbook if it beat that."""
        best = min(self.best_cover, SAFETY_STOCK, key=lambda rule: self.totals[rule].avoidable_cost)
        return [x for x in dict.fromkeys([CURRENT, self.best_cover, best]) if x in self.totals]

    @property
    def _heading(self) -> str:
        tested = len(self._having(SOLVED))
        failed = len(self.products) - tested
        text = f"{summary.counted(tested)}, from {self.reviews[0]} to {self.until}."
        return f"{text} Another {failed:,} failed. {_METHOD}" if failed else f"{text} {_METHOD}"

    @property
    def _verdicts(self) -> list[str]:
        return [summary.verdict(rival, self.savings[rival]) for rival in self._main_rivals]

    def _sections(self, most_losses: int) -> list[summary.Section]:
        """The totals, the savings, and the worst losses against each main rival."""
        counts = {rule: len(self._having(rule)) for rule in self.totals}
        sections = [
            summary.totals_section(self.totals, counts),
            summary.savings_section(self.savings),
        ]
        for rival in self._main_rivals:
            losing = [product for product in self._having(rival) if product.loss_to(rival) > 0]
            losing.sort(key=lambda product: -product.loss_to(rival))
            if losing:
                sections.append(summary.losses_section(rival, losing[:most_losses]))
        return sections

    def _table(self) -> writers.Table:
        rows = []
        for _, key, outcomes, *state in self.products:
            rows += [[*key, rule, *x.figures().values(), *state] for rule, x in outcomes.items()]
            if not outcomes:
                rows.append([*key, None, *[None] * len(FIGURES), *state])
        return writers.Table([*self.key_columns, "rule", *FIGURES, "status", "message"], rows)

    def _write_draft(self, path: Path) -> None:
        if path.suffix.lower() != ".html":
            return writers.write_in_place(path, self._table())
        # Totals over different products cannot share a chart.
        drawn = {
            rule: x for rule, x in self.totals.items() if self._having(rule) == self._having(SOLVED)
        }
        words = {"heading": self._heading, "verdicts": self._verdicts, "about": self.about}
        return write_page(path, drawn, sections=self._sections(_LOSSES_ON_PAGE), **words)
