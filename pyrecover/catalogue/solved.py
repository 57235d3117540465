"""The results of `batch` or `plan` as tables, and the files that hold them."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from pyrecover.catalogue.inputs import Inputs
from pyrecover.catalogue.results import Result, Results, Row
from pyrecover.catalogue.runner import running
from pyrecover.files.readers.product import Product
from pyrecover.files.writers import Table, write_files, write_in_place
from pyrecover.reports import results as report
from pyrecover.reports.columns import LOOKUP_COLUMNS, TOTALS, columns_of_run
from pyrecover.reports.html import write_page
from pyrecover.reports.wording import day_in_words
from pyrecover.reports.workbook import write_workbook
from pyrecover.runtime.frames import frame


@dataclass(frozen=True, repr=False)
class CatalogueResults:
    """The results for every product of a table. `plan_catalogue` returns them.

    Example:
        >>> advice = pr.plan_catalogue(
        ...     "examples/products.csv", stock="examples/morning/stock.csv", today="2026-01-05",
        ...     time_unit="week",
        ... )
        >>> advice.to_frame()["sku"].tolist()[:2], advice.totals["spend_today"] > 0
        (['00123', '00124'], True)
    """

    inputs: Inputs
    results: Results

    def __repr__(self) -> str:
        counts = (f"{count:,} {status}" for status, count in self.results.counts.items())
        return f"CatalogueResults({', '.join(counts)})"

    @cached_property
    def columns(self) -> list[str]:
        """The names of the columns of results, in order."""
        return columns_of_run(is_plan=bool(self.inputs.today), has_log=self.inputs.log is not None)

    @cached_property
    def totals(self) -> dict[str, float]:
        """The sums over all products of what is spent today, held, at risk and earned."""
        figures = [result.figures for _, result in self.results]
        names = (name for name in TOTALS if any(name in row for row in figures))
        return {name: sum(row.get(name) or 0.0 for row in figures) for name in names}

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each product: its own cells, and then its results."""
        return frame(*self.table())

    def save(self, *paths: str | os.PathLike[str]) -> list[Path]:
        """Write the results. Either all the files are replaced, or none is.

        Args:
            *paths: Names that end in .xlsx, .html, .csv, .tsv or .jsonl. Each product's min and
                max go to a further file beside the first, such as `today.min-max.csv`.

        Returns:
            All the files that were written.

        Raises:
            InputError: If a file cannot be written, or no product has an answer.
        """
        named, others = list(map(Path, paths)), self.inputs.only_in_log or Table([], [])
        if named:
            self.results.require_answer()
        writers: dict[Any, Callable[[Path], object]] = dict.fromkeys(named, self._write)
        tables = {"lookup": self._lookup(), "min-max": self._min_max(), "only-in-log": others}
        for name, path in self.inputs.side_files(named).items():
            writers[path] = partial(write_in_place, table=tables[name])
        write_files(writers)
        return list(writers)

    def table(self, *, nested: bool = False) -> Table:
        """One row a product. If `nested`, its last cell holds the product's second table."""
        second = ["periods" if self.inputs.today else "lookup"] if nested else []

        def rows() -> Iterator[list[Any]]:
            for product, result in self.results:
                cells = [*product.cells, *self._figures(product, result).values()]
                yield [*cells, result.lines] if nested else cells

        return Table(report.headed(self._own_headings, [*self.columns, *second]), rows())

    def entries(self) -> list[report.Entry]:
        """The products as the workbook and the page show them, with the most at risk first."""
        entries = (
            report.Entry(
                product.key or product.name,
                self._figures(product, result),
                product.description,
                own=dict(zip(self._own_headings, product.cells, strict=True)),
                origins=product.origins,
                periods=result.lines if self.inputs.today else (),
                **result.page,
            )
            for product, result in self.results
        )
        ranks = "margin_at_risk", "money_at_stake", "excess_value"
        return sorted(entries, key=lambda entry: [-(entry.figures.get(x) or 0) for x in ranks])

    def _figures(self, product: Product, result: Result) -> dict[str, Any]:
        message = " ".join(map(self.inputs.run.spell, result.messages)) or None
        figures = {"row": product.row, "status": result.status, "message": message}
        figures |= {"time_unit": self.inputs.costs.time_unit, **result.figures}
        return {name: figures.get(name) for name in self.columns}

    def _write(self, path: Path) -> None:
        suffix, read = path.suffix.lower(), self.inputs
        if suffix not in (".html", ".xlsx"):
            write_in_place(path, self.table(nested=suffix == ".jsonl"))
            return
        about = [read.run.spell(x) for x in read.messages if x.severity == "note"]
        warnings = [read.run.spell(x) for x in read.messages if x.severity != "note"]
        run = self.columns, read.costs.time_unit, read.today, self.totals, about, warnings
        title = f"What to do on {day_in_words(read.today)}" if read.today else "Policies"
        shown = report.Results(title, self.entries(), *run)
        if suffix == ".html":
            write_page(path, shown)
        else:
            more = {
                "Lookup": None if read.today else self._lookup(),
                "Only in the log": read.only_in_log,
            }
            write_workbook(path, shown, {name: table for name, table in more.items() if table})

    def _lookup(self) -> Table:
        rows = (
            [*self._keys(product.cells), product.row, *(line[name] for name in LOOKUP_COLUMNS)]
            for product, result in self.results
            for line in result.lines
        )
        return Table(report.headed(self._keys(self._own_headings), ["row", *LOOKUP_COLUMNS]), rows)

    def _min_max(self) -> Table:
        """Codes and whole numbers, as an ERP imports them. Rows without a min are left out."""
        rows = (
            [*(self._keys(product.cells) or [product.row]), figures["min"], figures["max"]]
            for product, result in self.results
            if (figures := result.figures).get("min") is not None
        )
        return Table([*(self._keys(self._own_headings) or ["row"]), "min", "max"], rows)

    def _keys(self, cells: Sequence[Any]) -> list[Any]:
        return [cells[column] for column in self.inputs.costs.key_columns]

    @cached_property
    def _own_headings(self) -> list[str]:
        """The user's headings. A repeated one gets its place, since they serve as keys."""
        names = self.inputs.costs.header
        return [f"{x} ({place + 1})" if x in names[:place] else x for place, x in enumerate(names)]


def solve_rows(read: Inputs, rows: list[Row], work: Callable[[Any], Result]) -> CatalogueResults:
    """Solve the rows with `work`, and write the run's files."""
    with running(work, rows, read.run, read.workers) as results:
        solved = CatalogueResults(read, results)
        solved.save(*read.run.output)
    return solved
