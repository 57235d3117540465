"""The results of a batch as tables: one row a product, and the lookup table."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pyrecover.batch.assessment import Assessment
from pyrecover.batch.run import BatchRun
from pyrecover.evaluation.lookup import Zone
from pyrecover.files.atomic import replacing
from pyrecover.files.table_writer import Table, table_format, write_in_place, write_workbook

_FIGURES = [name for name in Assessment._fields if name != "lookup"]


def output_files(output: Path) -> list[Path]:
    """`output`, and a file for the lookup table if the format holds only one flat table."""
    if table_format(output) in (".csv", ".tsv"):
        return [output, output.with_suffix(f".lookup{output.suffix}")]
    return [output]


def write_results(run: BatchRun, output: Path, progress: Callable[[float], object]) -> None:
    """Replace the output files. None is touched until all are complete."""
    with ExitStack() as stack:
        main, *beside = (stack.enter_context(replacing(path)) for path in output_files(output))
        if table_format(output) == ".xlsx":
            write_workbook(
                main, {"Policies": policy_table(run), "Lookup": lookup_table(run, progress)}
            )
        elif beside:
            write_in_place(main, policy_table(run))
            write_in_place(beside[0], lookup_table(run, progress))
        else:
            write_in_place(main, nested_table(run))


def policy_table(run: BatchRun) -> Table:
    return Table(
        _header(run.catalogue.header, ["row", *_FIGURES]),
        ([*product.cells, product.row, *_figures(result)] for product, result in run),
    )


def nested_table(run: BatchRun) -> Table:
    """The policy table with each product's lookup table inside its row, for JSON."""

    def rows() -> Iterator[list[Any]]:
        for product, result in run:
            lookup = [Zone(*zone)._asdict() for zone in result.lookup]
            yield [*product.cells, product.row, *_figures(result), lookup]

    own = _numbered(run.catalogue.header)
    return Table(_header(own, ["row", *_FIGURES, "lookup"]), rows())


def lookup_table(run: BatchRun, progress: Callable[[float], object]) -> Table:
    """This table reports the progress of writing, since it is by far the longest."""
    catalogue = run.catalogue
    key = [] if catalogue.key_column is None else [catalogue.key_column]

    def rows() -> Iterator[list[Any]]:
        for done, (product, result) in enumerate(run):
            progress(done / len(catalogue.products))
            names = [product.cells[column] for column in key]
            yield from ([*names, product.row, *zone] for zone in result.lookup)

    own = [catalogue.header[column] for column in key]
    return Table(_header(own, ["row", *Zone._fields]), rows())


def _figures(result: Assessment) -> list[Any]:
    return [getattr(result, name) for name in _FIGURES]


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
