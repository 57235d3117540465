"""A file of today's stocks, and which of its rows belong to which product of a table."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyrecover.errors import InputError
from pyrecover.files.catalogue import Catalogue, Product
from pyrecover.files.headings import simplified, simplified_list
from pyrecover.files.keys import is_place, loose_sku, product_key, same_column
from pyrecover.files.products.totals import is_total_label
from pyrecover.files.sheets.grid import Row, SheetChoice, find_header, plain
from pyrecover.files.sheets.source import read_grid
from pyrecover.files.situations.columns import SYNONYMS, Spelling, find_columns, name_of
from pyrecover.files.synonyms import SKU_NAMES


class StockFile:
    """Its rows are keyed by the SKU, and by any place that the table of costs has too."""

    def __init__(
        self,
        path: Path,
        catalogue: Catalogue,
        style: Spelling,
        *,
        sheet: str | None = None,
        encoding: str | None = None,
    ) -> None:
        if not catalogue.key_columns:
            raise InputError(f"The table has no column of SKUs, to find in {path.name}. Add one.")
        self.name = path.name
        self._sku_names = [simplified(catalogue.header[catalogue.key_columns[0]])]
        self._sku_names += simplified_list(SKU_NAMES)
        choice = SheetChoice(sheet, remedy="Choose one with --stock-sheet.")
        grid = read_grid(path, self._fit, sheet=choice, encoding=encoding, may_turn=True)
        position, score = find_header(grid.rows, self._fit)
        if not score:
            raise InputError(
                f"{path} has no header with the SKU and one of {', '.join(SYNONYMS)}. Name its "
                "columns so."
            )
        top = grid.rows[position].cells
        header = [str(cell) for cell in top]
        below = [row for row in grid.rows[position + 1 :] if row.cells != top]
        if not below:
            raise InputError(f"{path} has no row below its header. Export it again.")
        #: The rows whose cells may have slipped into the wrong columns.
        self.too_long = {row.number for row in below if any(row.cells[len(header) :])}
        rows = [Row(n, [*cells, *[""] * (len(header) - len(cells))]) for n, cells in below]

        self._own_keys, self._table_keys = self._key_columns(header, catalogue)
        self.columns, notices = find_columns(
            header,
            [row.cells for row in rows],
            (index for index in range(len(header)) if index not in self._own_keys),
            self.name,
            style._replace(point_is_usual=grid.delimiter == ","),
            in_stock_file=True,
        )
        self.notices = [*grid.notices, *notices]
        read = {*self._own_keys, *(column.position for column in self.columns)}
        #: The headings that are not read.
        self.unread = [name for index, name in enumerate(header) if name and index not in read]

        self._rows: dict[str, list[Row]] = defaultdict(list)
        for row in rows:
            if any(row.cells[column.position] != "" for column in self.columns):
                self._rows[_key(row.cells, self._own_keys)].append(row)
        self._loosely: dict[str, list[str]] = defaultdict(list)
        for key in self._rows:
            self._loosely[loose_sku(key)].append(key)
        self._in_table = Counter(_key(p.cells, self._table_keys) for p in catalogue.products)

    def rows_of(self, product: Product) -> list[Row]:
        """Raises `InputError` if they may as well be another product's."""
        key = _key(product.cells, self._table_keys)
        rows = [row for own in self._spellings(key) for row in self._rows[own]]
        if rows and self._in_table[key] > 1:
            raise InputError(
                f"{self._in_table[key]} rows of the table are {key!r}, and {self.name} does not "
                "say whose stock it has. Give both files a column that tells them apart."
            )
        return rows

    def only_here(self) -> list[str]:
        """The keys that no product of the table has."""
        matched = {own for key in self._in_table for own in self._spellings(key)}
        others = (key for key in self._rows if key not in matched)
        return [key for key in others if key and not is_total_label(key, alone=True)]

    def _spellings(self, key: str) -> list[str]:
        """`key` here, also if a spreadsheet dropped its zeros, unless that is another product."""
        alike = self._loosely.get(loose_sku(key), [])
        return [own for own in alike if own == key or own not in self._in_table]

    def _fit(self, cells: Sequence[Any]) -> int:
        known = sum(bool(name_of(cell, in_stock_file=True)) for cell in cells if cell != "")
        has_sku = any(simplified(str(cell)) in self._sku_names for cell in cells)
        return known + 1 if known and has_sku else 0

    def _key_columns(self, header: list[str], catalogue: Catalogue) -> tuple[list[int], list[int]]:
        """Those of this file, and the same ones in the table."""
        names = [simplified(name) for name in header]
        own = [next(names.index(name) for name in self._sku_names if name in names)]
        theirs = catalogue.key_columns[:1]
        for index in catalogue.own_columns:
            heading = catalogue.header[index]
            if index not in theirs and (index in catalogue.key_columns or is_place(heading)):
                others = [name for place, name in enumerate(header) if place not in own]
                if same := same_column(heading, others):
                    own, theirs = [*own, header.index(same)], [*theirs, index]
        return own, theirs


def _key(cells: Sequence[Any], columns: Sequence[int]) -> str:
    sku, *places = (str(plain(cells[index])) for index in columns)
    return product_key(sku, places)
