"""Each product's situation, from the table of costs and from a file of stocks."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pyrecover.errors import InputError
from pyrecover.files.catalogue import Catalogue, Product
from pyrecover.files.sheets.grid import Row, listed_rows
from pyrecover.files.situations.columns import STOCKS, SituationColumn, Spelling, find_columns
from pyrecover.files.situations.stock_file import StockFile

_AS_THE_FILE_SHOWS = Spelling()


@dataclass(frozen=True)
class Situation:
    """What a planner knows of a product beyond its parameters. Stocks count units."""

    on_hand: int = 0
    returns_on_hand: int = 0
    on_order: int = 0
    target_fill_rate: float | None = None
    #: The last day on which it is sold.
    discontinue_on: datetime.date | None = None
    #: Today's rule: replenish when stock is below the first, and up to the second.
    current_min: int | None = None
    current_max: int | None = None


class SituationRow(NamedTuple):
    """One product's situation, or the `fault` that says why it has none."""

    situation: Situation = Situation()
    fault: str | None = None
    notices: Sequence[str] = ()


class Situations(NamedTuple):
    #: By the number of the product's row in the table.
    by_row: dict[int, SituationRow]
    #: Which column gave each field of `Situation` that any file has.
    columns: dict[str, SituationColumn]
    #: What is doubtful about the files as a whole.
    notices: list[str]


def read_situations(
    catalogue: Catalogue, stock: StockFile | None = None, style: Spelling = _AS_THE_FILE_SHOWS
) -> Situations:
    """A figure in `stock` wins over one in the table. A fault in one row spoils no other."""
    free = [index for index in catalogue.own_columns if index not in catalogue.key_columns]
    cells = [product.cells for product in catalogue.products]
    own, notices = find_columns(catalogue.header, cells, free, "the table", style)
    columns = {column.name: column for column in own}
    if stock:
        notices += stock.notices
        if both := [column.name for column in stock.columns if column.name in columns]:
            notices.append(f"{stock.name} wins over the table's own {', '.join(both)}.")
        columns |= {column.name: column for column in stock.columns}
    by_row = {}
    for product in catalogue.products:
        try:
            by_row[product.row] = _found(product, own, stock, "on_hand" in columns)
        except InputError as error:
            by_row[product.row] = SituationRow(fault=str(error))
    return Situations(by_row, columns, notices)


def _found(
    product: Product, own: list[SituationColumn], stock: StockFile | None, counted: bool
) -> SituationRow:
    values = dict(_values([Row(product.row, product.cells)], own))
    rows = stock.rows_of(product) if stock else []
    notices = []
    if stock and rows:
        numbers = [row.number for row in rows]
        if slipped := sorted(stock.too_long.intersection(numbers)):
            raise InputError(
                f"In {stock.name}, {listed_rows(slipped)} has more cells than the header. Put "
                "quotes around any cell that contains the separator."
            )
        values |= dict(_values(rows, stock.columns))
        if len(rows) > 1:
            notices.append(f"Its stocks in {listed_rows(numbers)} of {stock.name} are added up.")
    if counted and "on_hand" not in values:
        cause = f"{stock.name} lacks this product" if stock and not rows else "on_hand is empty"
        notices.append(f"The shelf is taken to be empty, since {cause}.")
    situation = Situation(**values)
    low, high = situation.current_min, situation.current_max
    if low is not None and high is not None and low > high:
        raise InputError(f"current_min ({low:,}) is above current_max ({high:,}). Swap them.")
    return SituationRow(situation, None, notices)


def _values(rows: Sequence[Row], columns: Sequence[SituationColumn]) -> Iterator[tuple[str, Any]]:
    """What the rows of one product say. Stocks add up, and all else must agree."""
    for column in columns:
        values = []
        for row in rows:
            try:
                value = column.read(row.cells[column.position])
            except InputError as error:
                raise InputError(f"In row {row.number} of {column.place}, {error}") from None
            values += [] if value is None else [value]
        if column.name not in STOCKS and len(set(values)) > 1:
            numbers = listed_rows([row.number for row in rows])
            raise InputError(f"{column.place} differs in {numbers}. Give this product one value.")
        if values:
            yield column.name, sum(values) if column.name in STOCKS else values[0]
