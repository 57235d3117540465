"""The results of `batch` or `plan` as tables, and the files that hold them."""

import datetime
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from pyrecover.catalogue.results import STATUSES, Result, Results
from pyrecover.errors import Message
from pyrecover.files.readers.product import Costs, Product
from pyrecover.files.writers import SUFFIXES, Table, require_outputs, write_files, write_in_place
from pyrecover.reports import results as report
from pyrecover.reports.columns import LOOKUP_COLUMNS, TOTALS
from pyrecover.reports.html import write_page
from pyrecover.reports.results import headed
from pyrecover.reports.workbook import write_workbook
from pyrecover.runtime.frames import frame

_PAGE, _WORKBOOK, _NESTED, _FLAT = ".html", ".xlsx", ".jsonl", (".csv", ".tsv")
_LOOKUP, _ONLY_IN_LOG, _MIN_MAX = "lookup", "only-in-log", "min-max"


def side_files(paths: Sequence[Path], *, is_plan: bool, lists_log: bool) -> dict[str, Path]:
    """The files that go beside `paths`, for the tables that those have no room for."""
    beside = {_MIN_MAX: paths[0].with_suffix(f".{_MIN_MAX}.csv")} if is_plan and paths else {}
    for path in paths:
        suffix = path.suffix.lower()
        if suffix in _FLAT and not is_plan:
            beside.setdefault(_LOOKUP, path.with_suffix(f".{_LOOKUP}{path.suffix}"))
        if suffix in (*_FLAT, _NESTED) and lists_log:
            beside.setdefault(_ONLY_IN_LOG, path.with_suffix(f".{_ONLY_IN_LOG}{path.suffix}"))
    return beside


def require_files(paths: Sequence[Path], inputs: Iterable[Path], **kind: bool) -> None:
    """Refuse files that cannot be written, or that are among the inputs."""
    require_outputs([*paths, *side_files(paths, **kind).values()], inputs, (*SUFFIXES, _PAGE))


@dataclass(frozen=True, kw_only=True, repr=False)
class CatalogueResults:
    """The results for every product of a table. `plan_catalogue` returns them.

    Attributes:
        today: The day that the advice is for.
        messages: What the run has to say about its inputs as a whole.

    Example:
        >>> advice = pr.plan_catalogue("examples/products.csv", time_unit="week")
        >>> advice.to_frame()["sku"].tolist()[:2]
        ['00123', '00124']
    """

    title: str
    costs: Costs
    results: Results
    #: The names of the columns of results.
    columns: Sequence[str]
    today: datetime.date | None = None
    messages: Sequence[Message] = ()
    #: The products that only the sales log has, with their estimates.
    only_in_log: Table | None = None
    #: The files that were read, which must not be overwritten.
    inputs: Sequence[Path] = ()
    #: Writes a message in the words of Python, or of the command line.
    spell: Callable[[Message], str] = str

    def __repr__(self) -> str:
        counts = (f"{count:,} {status}" for status, count in self.results.counts.items())
        return f"CatalogueResults({', '.join(counts)})"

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
        named = list(map(Path, paths))
        require_files(named, self.inputs, **self._kind)
        self.results.require_answer()
        writers: dict[Any, Callable[[Path], object]] = dict.fromkeys(named, self._write)
        tables = {
            _LOOKUP: self._lookup(),
            _MIN_MAX: self._min_max(),
            _ONLY_IN_LOG: self.only_in_log,
        }
        for name, path in side_files(named, **self._kind).items():
            writers[path] = partial(write_in_place, table=tables[name])
        write_files(writers)
        return list(writers)

    def files(self, paths: Sequence[Path]) -> list[Path]:
        """The files that `save` writes for these `paths`."""
        return [*paths, *side_files(paths, **self._kind).values()]

    def summary(self) -> dict[str, Any]:
        """The counts, the totals and the warnings of the run, ready for JSON."""
        counts = self.results.counts
        return {
            "products": len(self.results),
            "reused": self.results.reused,
            **{status.replace(" ", "_"): counts[status] for status in STATUSES},
            "time_unit": self.costs.time_unit,
            "notices": [self.spell(x) for x in self.messages if x.severity != "note"],
            "only_in_log": [row[0] for row in self.only_in_log.rows] if self.only_in_log else [],
            **({"today": str(self.today), "totals": self.totals} if self.today else {}),
        }

    @property
    def _kind(self) -> dict[str, bool]:
        return {"is_plan": self.today is not None, "lists_log": self.only_in_log is not None}

    def table(self, *, nested: bool = False) -> Table:
        """One row a product. If `nested`, its last cell holds the product's second table."""
        second = ["periods" if self.today else _LOOKUP] if nested else []

        def rows() -> Iterator[list[Any]]:
            for product, result in self.results:
                cells = [*product.cells, *self._figures(product, result).values()]
                yield [*cells, result.lines] if nested else cells

        return Table(headed(_numbered(self.costs.header), [*self.columns, *second]), rows())

    def entries(self) -> list[report.Entry]:
        """The products as the workbook and the page show them, with the most at risk first."""
        entries, header = [], _numbered(self.costs.header)
        for product, result in self.results:
            entries.append(
                report.Entry(
                    product.key or product.name,
                    self._figures(product, result),
                    product.description,
                    own=dict(zip(header, product.cells, strict=True)),
                    origins=product.origins,
                    periods=result.lines if self.today else (),
                    **result.page or {},
                )
            )
        ranks = "margin_at_risk", "money_at_stake", "excess_value"
        return sorted(entries, key=lambda entry: [-(entry.figures.get(x) or 0) for x in ranks])

    def _figures(self, product: Product, result: Result) -> dict[str, Any]:
        message = " ".join(map(self.spell, result.messages)) or None
        figures = {"row": product.row, "status": result.status, "message": message}
        figures |= {"time_unit": self.costs.time_unit, **result.figures}
        return {name: figures.get(name) for name in self.columns}

    def _write(self, path: Path) -> None:
        suffix = path.suffix.lower()
        if suffix not in (_PAGE, _WORKBOOK):
            write_in_place(path, self.table(nested=suffix == _NESTED))
            return
        shown = report.Results(
            self.title,
            self.entries(),
            self.columns,
            self.costs.time_unit,
            self.today,
            self.totals,
            about=[self.spell(x) for x in self.messages if x.severity == "note"],
            warnings=[self.spell(x) for x in self.messages if x.severity != "note"],
        )
        if suffix == _PAGE:
            write_page(path, shown)
        else:
            more = {"Lookup": None if self.today else self._lookup()}
            more["Only in the log"] = self.only_in_log
            write_workbook(path, shown, {name: table for name, table in more.items() if table})

    def _lookup(self) -> Table:
        rows = (
            [*self._keys(product.cells), product.row, *(line[name] for name in LOOKUP_COLUMNS)]
            for product, result in self.results
            for line in result.lines
        )
        return Table(headed(self._keys(self.costs.header), ["row", *LOOKUP_COLUMNS]), rows)

    def _min_max(self) -> Table:
        """Nothing but codes and whole numbers, as an ERP imports them. A failed row is left out."""
        rows = (
            [*(self._keys(product.cells) or [product.row]), figures["min"], figures["max"]]
            for product, (figures, *_) in self.results
            if "min" in figures
        )
        return Table([*(self._keys(self.costs.header) or ["row"]), "min", "max"], rows)

    def _keys(self, cells: Sequence[Any]) -> list[Any]:
        return [cells[column] for column in self.costs.key_columns]


def _numbered(headings: Sequence[str]) -> list[str]:
    """`headings`, with each repeat made distinct by its place, as the keys of a mapping must be."""
    return [
        f"{x} ({place + 1})" if x in headings[:place] else x for place, x in enumerate(headings)
    ]
