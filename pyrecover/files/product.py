"""One product, from a parameter file, a row of a table, or flags alone."""

import dataclasses
from difflib import get_close_matches
from pathlib import Path

from pyrecover.errors import InputError
from pyrecover.files.catalogue import Product, load_catalogue
from pyrecover.files.conversion import Converter, Layers, laid_over
from pyrecover.files.headings import simplified
from pyrecover.files.inputs import Inputs, Reading, flag_of, loose_sku
from pyrecover.files.param_file import ParamFile, read_param_file
from pyrecover.files.text import PathLike
from pyrecover.model.params import REQUIRED_FIELDS

_TABLE_SUFFIXES = {
    ".csv",
    ".tsv",
    ".tab",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
    ".html",
    ".htm",
}
_PARAM_SUFFIXES = {".toml", ".json"}
_CHOICES_SHOWN = 5


def is_table(path: PathLike, sku: str | None = None) -> bool:
    """Judged by the name. Where that does not tell, as with .txt, asking for a SKU does."""
    suffix = Path(path).suffix.lower()
    return suffix in _TABLE_SUFFIXES or (sku is not None and suffix not in _PARAM_SUFFIXES)


def read_product(path: PathLike | None, reading: Reading, sku: str | None = None) -> Inputs:
    """The product that `path` and `reading` give. Its notices are left to the caller to tell."""
    if path is not None and is_table(path, sku):
        return _from_table(path, reading, sku)
    file = ParamFile({}, []) if path is None else read_param_file(path, reading)
    # With a log, the SKU says whose rates to take, and the file need not repeat it.
    if sku is not None and not reading.supplied and sku != file.sku:
        raise InputError(f"--sku {sku} picks a row of a table. Name the table, or leave it out.")
    for field, text in reading.columns.items():
        if field not in file.figures or simplified(file.figures[field].place) != simplified(text):
            raise InputError(f"--column names {text!r}, and there is no such column or key.")
    sku = sku or file.sku
    layers = Layers(reading)
    own = {
        field: figure._replace(place=f"{figure.place} in {Path(path or '').name}")
        for field, figure in file.figures.items()
    }
    figures = laid_over(layers.defaults, own)
    if reading.supplied:
        only = next(iter(reading.supplied.by_sku)) if len(reading.supplied.by_sku) == 1 else None
        figures = laid_over(figures, layers.supplied(only or sku))
    figures = laid_over(figures, layers.flags)
    if missing := [field for field in REQUIRED_FIELDS if field not in figures]:
        raise InputError(
            f"Missing {', '.join(missing)}. Give a value for each, as in {flag_of(missing[0])} 5."
        )

    demand_units = {own["demand_rate"].time_unit} if "demand_rate" in own else set()
    used = [reader for reader in file.readers if reader.heading.field not in layers.flags]
    converter = Converter([figures], demand_units, [*used, *layers.readers], reading)
    name = " ".join(filter(None, (sku, file.name))) or (Path(path).stem if path else None)
    try:
        return converter.inputs(figures, name, sku, converter.notices)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None


def _from_table(path: PathLike, reading: Reading, sku: str | None) -> Inputs:
    catalogue = load_catalogue(path, reading)
    try:
        rows = rows_of_sku(catalogue.products, sku) if sku else catalogue.products
        if len(rows) > 1:
            raise InputError(_too_many(rows, sku))
        [row] = rows
        if row.inputs is None:
            raise InputError(f"Row {row.row} cannot be used. {row.fault}")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return dataclasses.replace(row.inputs, notices=(*catalogue.notices, *row.notices))


def rows_of_sku(products: list[Product], sku: str) -> list[Product]:
    """The rows that `sku` picks: by code, by code and place, by description, or as "row 7"."""
    typed = simplified(sku)
    for is_meant in (
        lambda row: row.sku == sku,
        lambda row: row.sku is not None and loose_sku(row.sku) == loose_sku(sku),
        lambda row: typed in (simplified(row.key), simplified(row.name), f"row{row.row}"),
        lambda row: typed and simplified(row.name) == simplified(row.key) + typed,
    ):
        if rows := [row for row in products if is_meant(row)]:
            return rows
    known = list(dict.fromkeys(row.sku or f"row {row.row}" for row in products))
    nearest = get_close_matches(sku, known, n=_CHOICES_SHOWN) or known[:_CHOICES_SHOWN]
    raise InputError(
        f"No row has the SKU {sku!r}. It has {', '.join(nearest)}{_more(known, nearest)}."
    )


def _too_many(rows: list[Product], sku: str | None) -> str:
    keys = [row.key for row in rows]
    if len(set(keys)) < len(keys) or not all(keys):
        keys = [f"row {row.row}" for row in rows]
    shown = [f'"{key}"' if " " in key else key for key in keys[:_CHOICES_SHOWN]]
    choices = f"{', '.join(shown)}{_more(keys, shown)}"
    if sku:
        return f"{len(rows):,} rows have the SKU {sku!r}. Give --sku one of {choices}."
    return (
        f"It is a table of {len(rows):,} products. Choose one with --sku ({choices}), or solve "
        "them all with pyrecover batch."
    )


def _more(everything: list[str], shown: list[str]) -> str:
    left = len(everything) - len(shown)
    return f" and {left:,} more" if left else ""
