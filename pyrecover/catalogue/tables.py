"""A batch's results as tables: one row a product, the lookup table, and what only a log has."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from pyrecover.catalogue.findings import Assessment
from pyrecover.catalogue.job import Job
from pyrecover.catalogue.run import BatchRun
from pyrecover.files.catalogue import Product
from pyrecover.files.keys import key_parts
from pyrecover.files.writers.table_cells import Table

_OF_EVERY_ROW = ("row", "status", "message")


def policy_table(run: BatchRun, largest_first: str | None = None) -> Table:
    """In the order of the user's table, or else of the figure that is named."""
    columns = run.job.columns
    results = run.largest_first(largest_first) if largest_first else iter(run)
    return Table(
        headed(run.job.catalogue.header, [*_OF_EVERY_ROW, *columns]),
        (_cells(product, result, columns) for product, result in results),
    )


def nested_table(run: BatchRun) -> Table:
    """The policy table with each product's part of the second table inside its row, for JSON."""
    columns, (name, fields) = run.job.columns, run.job.second_table

    def rows() -> Iterator[list[Any]]:
        for product, result in run:
            lookup = [dict(zip(fields, line, strict=True)) for line in result.lookup]
            yield [*_cells(product, result, columns), lookup]

    own = _numbered(run.job.catalogue.header)
    return Table(headed(own, [*_OF_EVERY_ROW, *columns, name]), rows())


def lookup_table(run: BatchRun, progress: Callable[[float], object]) -> Table:
    """The job's second table. It reports the progress of writing, since it is the longest."""
    catalogue = run.job.catalogue
    keys = catalogue.key_columns

    def rows() -> Iterator[list[Any]]:
        for done, (product, result) in enumerate(run):
            progress(done / len(catalogue.products))
            names = [product.cells[column] for column in keys]
            yield from ([*names, product.row, *zone] for zone in result.lookup)

    own = [catalogue.header[column] for column in keys]
    return Table(headed(own, ["row", *run.job.second_table[1]]), rows())


def min_max_table(run: BatchRun) -> Table:
    """Nothing but keys and whole numbers, as an ERP imports them. A row without any is left out."""
    catalogue = run.job.catalogue
    keys = catalogue.key_columns

    def rows() -> Iterator[list[Any]]:
        for product, result in run:
            if result.figures.get("min") is not None:
                names = [product.cells[column] for column in keys] or [product.row]
                yield [*names, result.figures["min"], result.figures["max"]]

    return Table(
        [*([catalogue.header[column] for column in keys] or ["row"]), "min", "max"], rows()
    )


def only_in_log(job: Job, columns: Sequence[str]) -> Table:
    """The products that the log has and the table lacks, with these of their estimates."""
    rows, places = [], job.records.log.key_columns if job.records else ()
    if job.records:
        estimates = job.records.estimates
        for key in job.records.only_in_log(product.log_key for product in job.catalogue.products):
            cells = estimates[key].cells() if key in estimates else {}
            rows.append([*key_parts(key, len(places)), *(cells.get(name) for name in columns)])
    return Table(["sku", *places, *columns], rows)


def _cells(product: Product, result: Assessment, columns: Iterable[str]) -> list[Any]:
    figures = map(result.figures.get, columns)
    return [*product.cells, product.row, result.status, result.message, *figures]


def headed(own: list[str], added: Iterable[str]) -> list[str]:
    """The user's names stay. Where one is taken, as "status" often is, ours gives way."""
    header, taken = list(own), {name.casefold() for name in own}
    for name in added:
        while name in taken:
            name = f"result_{name}"
        header.append(name)
    return header


def _numbered(names: list[str]) -> list[str]:
    """`names` with repeats made distinct, as the keys of a JSON object must be."""
    distinct: dict[str, None] = {}
    for name in names:
        unused, count = name, 1
        while unused in distinct:
            count += 1
            unused = f"{name} ({count})"
        distinct[unused] = None
    return list(distinct)
