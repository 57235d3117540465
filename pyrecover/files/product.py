"""One product, from a parameter file, a row of a table, or flags alone."""

import dataclasses
import re
from difflib import get_close_matches
from pathlib import Path

from pyrecover.errors import InputError
from pyrecover.files.catalogue import Product, load_catalogue
from pyrecover.files.conversion import DEMAND, Converter, Overlay, laid_over
from pyrecover.files.headings import simplified
from pyrecover.files.inputs import Inputs, Reading, flag_of, one_line
from pyrecover.files.keys import loose_sku
from pyrecover.files.param_file import ParamFile, read_param_file
from pyrecover.files.products.provenance import provenance
from pyrecover.files.text import PathLike
from pyrecover.model.params import REQUIRED_FIELDS

_TABLE_SUFFIX = re.compile(r"\.(csv|tsv|tab|xls[xmb]?|ods|m?html?)", re.IGNORECASE)
_PARAM_SUFFIX = re.compile(r"\.(toml|json)", re.IGNORECASE)
_CHOICES_SHOWN = 5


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
    layers = Overlay(reading)
    try:
        return _from_file(file._replace(sku=sku or file.sku), Path(path or ""), layers, reading)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None


def is_table(path: PathLike, sku: str | None = None) -> bool:
    """Judged by the name. Where that does not tell, as with .txt, asking for a SKU does."""
    suffix = Path(path).suffix
    return bool(_TABLE_SUFFIX.fullmatch(suffix) or (sku and not _PARAM_SUFFIX.fullmatch(suffix)))


def _from_file(file: ParamFile, path: Path, layers: Overlay, reading: Reading) -> Inputs:
    own = {f: x._replace(place=f"{x.place} in {path.name}") for f, x in file.figures.items()}
    figures = laid_over(layers.defaults, own)
    if reading.supplied:
        known = list(reading.supplied.by_sku)
        figures = laid_over(figures, layers.supplied(known[0] if len(known) == 1 else file.sku))
    figures = laid_over(figures, layers.flags)
    if missing := [field for field in REQUIRED_FIELDS if field not in figures]:
        raise InputError(
            f"Missing {', '.join(missing)}. Give a value for each, as in {flag_of(missing[0])} 5."
        )

    unit = file.time_unit or (own[DEMAND].time_unit if DEMAND in own else None)
    used = [reader for reader in file.readers if reader.heading.field not in layers.flags]
    converter = Converter([figures], {unit}, [*used, *layers.readers], reading)
    name = one_line(f"{file.sku or ''} {file.name or ''}") or path.stem or None
    inputs = converter.inputs(figures, name, file.sku, [*file.notices, *converter.notices])
    # What the user typed under its own name, and in the common unit, needs no telling.
    by_synonym = {x.heading.field for x in used if x.heading.match == "synonym"}
    told = {
        field: origin
        for field, origin in inputs.origins.items()
        if field in by_synonym or origin != figures[field].place
    }
    lines = provenance([told], inputs.time_unit) if told else []
    return dataclasses.replace(inputs, provenance=tuple(lines))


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
    notices = (*catalogue.notices, *row.notices)
    return dataclasses.replace(
        row.inputs, notices=notices, provenance=catalogue.provenance, log_key=row.log_key
    )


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
