"""What `backtest` returns."""

import datetime
import operator
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

from pyrecover.catalogue.backtest import summary
from pyrecover.catalogue.backtest.comparison import Saving
from pyrecover.catalogue.backtest.costs import Costs
from pyrecover.catalogue.backtest.page import write_page
from pyrecover.catalogue.backtest.rules import COVERS, CURRENT, RULES, SOLVED
from pyrecover.catalogue.backtest.trial import RuleResult, Tested
from pyrecover.errors import InputError
from pyrecover.files.text import PathLike
from pyrecover.files.writers.atomic import replacing
from pyrecover.files.writers.table_cells import Table, plain_value
from pyrecover.files.writers.table_writer import SUFFIXES, write_in_place, write_workbook
from pyrecover.runtime.frames import frame

_OF_OUTCOME = (
    *("avoidable_cost", "profit", "fill_rate", "mean_stock"),
    *("mean_serviceable", "mean_returns", "stock_value", "units_sold", "units_lost"),
)
#: The figures of a row, and of a total.
FIGURES = (*_OF_OUTCOME, *Costs._fields)
_PAGE = ".html"
# The worst losses that are listed, on the terminal and on the page.
_LOSSES_PRINTED, _LOSSES_ON_PAGE = 5, 20


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Backtest:
    """What each rule cost on sales that it had not seen. Print it for the totals and the verdict.

    The rules are "solved", "cover-2" to "cover-13", "safety-stock" and "current". What one did has
    `avoidable_cost` and its parts in `costs`, `profit`, `fill_rate`, `mean_stock` (both stocks, in
    units), `stock_value` (the same at cost), and the `levels` that it set at the reviews.

    Attributes:
        products: Each row's `name`, `status`, `message`, and `outcomes` by rule.
        key_columns: The headings of the table's columns that identify a product.
        reviews: The days on which the rules were fitted. The test starts on the first.
        until: Its last day.
        notes: What else there is to know.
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
    notes: tuple[str, ...] = ()
    about: tuple[str, ...] = ()

    @property
    def since(self) -> datetime.date:
        """The first day of the test."""
        return self.reviews[0]

    def having(self, rule: str) -> list[Tested]:
        """The products on which `rule` was run."""
        return [product for product in self.products if rule in product.outcomes]

    @cached_property
    def totals(self) -> dict[str, RuleResult]:
        """By rule, over the products that have it. Only "current" may have fewer than the rest."""
        return {rule: total(rule, own) for rule in RULES if (own := self.having(rule))}

    @cached_property
    def best_cover(self) -> str:
        """The one cover that cost least in total, which only hindsight could choose."""
        return min(COVERS, key=lambda rule: self.totals[rule].avoidable_cost)

    @cached_property
    def savings(self) -> dict[str, Saving]:
        """By rival: the `amount` saved, its `interval`, our cost's `ratio`, and `share_gaining`."""
        return {
            rival: Saving.of(rival, [_both_costs(own, rival) for own in self.having(rival)])
            for rival in self.totals
            if rival != SOLVED
        }

    @property
    def _main_rivals(self) -> list[str]:
        """The user's own rule if there is one, the best cover, and the textbook if it beat that."""
        best = min(
            (rule for rule in self.savings if rule != CURRENT),
            key=lambda rule: self.totals[rule].avoidable_cost,
        )
        return list(dict.fromkeys([CURRENT] * (CURRENT in self.totals) + [self.best_cover, best]))

    def losses(self, rival: str) -> list[Tested]:
        """The products on which the solved rule cost more than `rival`, the worst first."""
        lost = [(operator.sub(*_both_costs(own, rival)), own) for own in self.having(rival)]
        return [own for loss, own in sorted(lost, key=lambda pair: -pair[0]) if loss > 0]

    def table(self) -> Table:
        """A header, and a row for each product and rule. One that failed has a single row."""
        rows = []
        for product in self.products:
            state = product.status, product.message
            for rule, outcome in product.outcomes.items():
                rows.append([*product.key, rule, *figures(outcome).values(), *state])
            if not product.outcomes:
                rows.append([*product.key, None, *[None] * len(FIGURES), *state])
        return Table([*self.key_columns, "rule", *FIGURES, "status", "message"], rows)

    def to_frame(self) -> Any:
        """That table as a pandas DataFrame. Raises `MissingDependencyError` without pandas."""
        header, rows = self.table()
        return frame(header, (list(map(plain_value, row)) for row in rows))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON: the totals, the savings, and the rows."""
        header, rows = self.table()
        return {
            "since": str(self.since),
            "until": str(self.until),
            "reviews": list(map(str, self.reviews)),
            "products": len(self.having(SOLVED)),
            "failed": len(self.products) - len(self.having(SOLVED)),
            "totals": {rule: figures(outcome) for rule, outcome in self.totals.items()},
            "best_cover": self.best_cover,
            "savings": {
                rival: asdict(saving)
                | {"amount": saving.amount, "ratio": saving.ratio}
                | {"interval": saving.interval and list(saving.interval)}
                for rival, saving in self.savings.items()
            },
            "notes": list(self.notes),
            "rows": [dict(zip(header, map(plain_value, row), strict=True)) for row in rows],
        }

    def write(self, path: PathLike) -> None:
        """Write the page as .html, or the table as .xlsx, .csv, .tsv or .jsonl.

        A workbook has the totals first. An old file is replaced only by a complete new one.
        """
        suffix = output_format(path)
        with replacing(path) as temporary:
            if suffix == _PAGE:
                write_page(temporary, self._summary(_LOSSES_ON_PAGE), self.about)
            elif suffix == ".xlsx":
                write_workbook(temporary, self._sheets())
            else:
                write_in_place(temporary, self.table())

    def _sheets(self) -> dict[str, Table]:
        header = ["rule", "products", *FIGURES, "saved", "saved_low", "saved_high", "share_gaining"]
        rows = []
        for rule, outcome in self.totals.items():
            saved: list[float | None] = [None] * 4
            if own := self.savings.get(rule):
                saved = [own.amount, *(own.interval or (None, None)), own.share_gaining]
            rows.append([rule, len(self.having(rule)), *figures(outcome).values(), *saved])
        told = self._summary(0)
        about = [[line] for line in (told.heading, *told.verdicts, *told.notes, *self.about)]
        return {
            "Totals": Table(header, rows),
            "Products": self.table(),
            "About": Table(["about"], about),
        }

    def _summary(self, most_losses: int) -> summary.Summary:
        tested, own = self.having(SOLVED), self.having(CURRENT)
        groups = {"Totals": dict(self.totals)}
        if 0 < len(own) < len(tested):  # totals over different products must not share a table
            del groups["Totals"][CURRENT]
            title = f"Totals of the {summary.counted(len(own), 'product')} with a min and a max"
            groups[title] = {rule: total(rule, own) for rule in RULES}
        notes = list(self.notes)
        if failed := len(self.products) - len(tested):
            notes.append(
                f"Left out of all totals: {summary.counted(failed, 'product')} that failed."
            )
        losses = {rival: self.losses(rival)[:most_losses] for rival in self._main_rivals}
        return summary.Summary(
            f"{summary.counted(len(tested), 'product')}, from {self.since} to {self.until}. Every "
            "four weeks, each rule was fitted on the past alone.",
            [(summary.totals_section(title, totals), totals) for title, totals in groups.items()],
            [summary.verdict(self.savings[rival]) for rival in self._main_rivals],
            summary.savings_section(self.savings),
            [summary.losses_section(rival, worst) for rival, worst in losses.items() if worst],
            notes,
        )

    def __str__(self) -> str:
        return self._summary(_LOSSES_PRINTED).text()

    def __repr__(self) -> str:
        return f"Backtest({len(self.having(SOLVED)):,} products, from {self.since} to {self.until})"


def output_format(path: PathLike) -> str:
    """The extension of `path` in lower case, if a backtest can be written in it."""
    if (suffix := Path(path).suffix.lower()) not in (*SUFFIXES, _PAGE):
        raise InputError(
            f"Cannot tell what to write to {path}. End its name in one of "
            f"{', '.join(SUFFIXES)}, {_PAGE}."
        )
    return suffix


def total(rule: str, products: Sequence[Tested]) -> RuleResult:
    return reduce(operator.add, (product.outcomes[rule] for product in products))


def figures(outcome: RuleResult) -> dict[str, float | None]:
    return {name: getattr(outcome, name) for name in _OF_OUTCOME} | outcome.costs._asdict()


def _both_costs(product: Tested, rival: str) -> tuple[float, float]:
    return product.outcomes[SOLVED].avoidable_cost, product.outcomes[rival].avoidable_cost
