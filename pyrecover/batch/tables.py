"""A batch's results as tables: one row a product, the lookup table, and what only a log has."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from pyrecover.batch.assessment import Assessment
from pyrecover.batch.run import BatchRun, Job
from pyrecover.estimation.estimates import COLUMNS
from pyrecover.evaluation.lookup import Zone
from pyrecover.files.catalogue import Product
from pyrecover.files.table_cells import Table

_OF_EVERY_ROW = ("row", "status", "message")


def policy_table(run: BatchRun) -> Table:
    columns = run.job.columns
    return Table(
        _header(run.job.catalogue.header, [*_OF_EVERY_ROW, *columns]),
        (_cells(product, result, columns) for product, result in run),
    )


def nested_table(run: BatchRun) -> Table:
    """The policy table with each product's lookup table inside its row, for JSON."""
    columns = run.job.columns

    def rows() -> Iterator[list[Any]]:
        for product, result in run:
            lookup = [Zone(*zone)._asdict() for zone in result.lookup]
            yield [*_cells(product, result, columns), lookup]

    own = _numbered(run.job.catalogue.header)
    return Table(_header(own, [*_OF_EVERY_ROW, *columns, "lookup"]), rows())


def lookup_table(run: BatchRun, progress: Callable[[float], object]) -> Table:
    """This table reports the progress of writing, since it is by far the longest."""
    catalogue = run.job.catalogue
    keys = catalogue.key_columns

    def rows() -> Iterator[list[Any]]:
        for done, (product, result) in enumerate(run):
            progress(done / len(catalogue.products))
            names = [product.cells[column] for column in keys]
            yield from ([*names, product.row, *zone] for zone in result.lookup)

    own = [catalogue.header[column] for column in keys]
    return Table(_header(own, ["row", *Zone._fields]), rows())


def only_in_log(job: Job) -> Table:
    """The products that the log has and the table lacks, with their estimates."""
    rows = []
    if job.records:
        estimates = job.records.estimates
        for sku in job.records.only_in_log(product.log_key for product in job.catalogue.products):
            cells = estimates[sku].cells() if sku in estimates else {}
            rows.append([sku, *(cells.get(name) for name in COLUMNS)])
    return Table(["sku", *COLUMNS], rows)


def _cells(product: Product, result: Assessment, columns: Iterable[str]) -> list[Any]:
    figures = map(result.figures.get, columns)
    return [*product.cells, product.row, result.status, result.message, *figures]


def _header(own: list[str], added: Iterable[str]) -> list[str]:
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
