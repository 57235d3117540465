"""The date, product and quantity of each line of one table."""

import re
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.headings import simplified
from pyrecover.files.keys import SOLE_PRODUCT, product_key
from pyrecover.files.logs.headings import named_column
from pyrecover.files.logs.ledger import FAULTS, Ledger, Reason
from pyrecover.files.logs.moments import read_labels, read_moments
from pyrecover.files.logs.options import LogOptions
from pyrecover.files.logs.periods import period_named_by
from pyrecover.files.logs.quantities import read_quantities, refuse_multiples, unit_doubt
from pyrecover.files.logs.skus import sku_text
from pyrecover.files.logs.table import (
    Column,
    DistinctCells,
    Integers,
    LogTable,
    Mask,
    joint_cells,
)
from pyrecover.files.logs.timeline import strays
from pyrecover.model.problem import Floats
from pyrecover.simulation.history import LARGEST_QUANTITY

_NOT_SET = {"", "no", "n", "false", "null", "none", "na", "nan", "nat", "nil", "nein"}
# The earliest and the latest dates of various systems, which they write where there is none.
_NO_YEAR = "(0000|0001|1753|1899|190[01]|1969|1970|2099|2[1-9][0-9]{2}|3000|4712|9999)"
_NO_DATE = re.compile(rf"{_NO_YEAR}([-/.]|(0000|0101|1231)$)|\w+[-/.]\w+[-/.]{_NO_YEAR}\b")


def is_set(cell: Any) -> bool:
    return simplified(str(cell)).strip("0") not in _NOT_SET


class Lines:
    """Reads the columns of `table`, and notes which it took and what it doubts."""

    def __init__(
        self, name: str, table: LogTable, reading: LogOptions, holds_returns: bool
    ) -> None:
        self.name, self.table, self.reading = name, table, reading
        self.ledger = Ledger(table.numbers)
        #: What each role was read from, in words.
        self.taken: dict[str, str] = {}
        #: The columns without a role whose meaning the user has settled.
        self.settled = {c for c in table.columns if reading.ignores(c.heading)}
        self.notes: list[str] = []
        self.doubts = list(table.doubts)
        #: The kind of period that the dates name, if they are such as 2025-01.
        self.period: str | None = None
        #: The lines that were not asked for since they are of another plant or the like.
        self.elsewhere = np.zeros(len(table), bool)

        for column in self.named(reading.fill_down):
            cells = table.column(column)
            table.known[column] = cells.of_lines(_last_filled(cells.is_blank))
        for role in {"return_date", "returned"} & table.found.keys():
            column = table.found[role]
            table.known[column] = _without_placeholders(table.column(column), role)
        self.holds_returns = holds_returns or self._shows_only_returns()
        self._leaders = self._first_lines_of_orders()
        self.date_role = "return_date" if self.holds_returns and self.has("return_date") else "date"
        self.seconds = self.moments(self.date_role)[self._leaders]
        #: Each line's product. `key_by` adds its place.
        self.skus = self.keys = self._skus()
        self.quantity_role, self.quantities = self._quantities()

    def has(self, role: str) -> bool:
        return role in self.table.found

    def take(self, role: str) -> DistinctCells:
        self.taken.setdefault(role, str(self.table.found[role]))
        return self.table.cells[role]

    def named(self, headings: Sequence[str]) -> list[Column]:
        """The columns of those `headings` that this table has."""
        return [c for name in headings if (c := named_column(self.table.columns, name))]

    def cells(self, column: Column) -> DistinctCells:
        """With what an order has on its first line only carried to its others."""
        cells = self.table.column(column)
        if isinstance(self._leaders, slice):
            return cells
        return DistinctCells(
            cells.values, np.where(cells.is_blank, cells.codes[self._leaders], cells.codes)
        )

    def key_by(self, columns: Sequence[Column]) -> None:
        if columns:
            places = [self.cells(column).mapped(sku_text) for column in columns]
            self.keys = joint_cells([self.skus, *places], lambda x, *more: product_key(x, more))
            self.taken["key"] = " and ".join(map(str, columns))
            self.settled.update(columns)

    def where(self, option: str) -> dict[Column, Mask]:
        """For each column that the conditions of `option` name, the lines that meet any."""
        found: dict[Column, Mask] = {}
        for condition in self.reading.conditions.get(option, ()):
            for column in self.named([condition.heading]):
                found[column] = found.get(column, False) | condition.holds(self.cells(column))
        return found

    def marked(self, option: str) -> Mask:
        """The lines that meet any of the conditions of `option`."""
        return reduce(or_, self.where(option).values(), np.zeros(len(self.table), bool))

    def moments(self, role: str) -> Floats:
        place, stated = self.table.found[role], self.reading.date_order
        times = self.table.cells.get("time") if role == "date" else None
        counts_weeks = "week" in (self.reading.totals, period_named_by(place.heading))
        try:
            read = read_labels(self.take(role), counts_weeks)
            seconds, order, took_times, period = read or read_moments(
                self.take(role), times, stated
            )
        except InputError as error:
            raise InputError(f"In {place}: {error}") from None
        self.period = self.period or period
        if took_times:
            self.take("time")
        if order:
            self.taken[role] = f"{place}, {order.replace('-', ' ')}"
        if order and stated and order != stated:
            self.doubts.append(f"The dates in {place} are {order}, and are read so.")
        return seconds

    def _skus(self) -> DistinctCells:
        if not self.has("sku"):
            return DistinctCells([SOLE_PRODUCT], np.zeros(len(self.table), np.int64))
        skus = self.take("sku").mapped(sku_text)
        # A wrong guess garbles only letters that are not ASCII, and of those only the codes matter.
        if self.table.encoding_doubt and not all(sku.isascii() for sku in skus.values):
            self.doubts.append(self.table.encoding_doubt)
        return skus

    def amounts(self, role: str) -> Floats:
        cells, place = self.take(role), self.table.found[role]
        amounts = read_quantities(self.table, role, self.reading.decimal)
        units = [place.unit]
        if len(amounts) and np.isnan(amounts[0]) and np.isnan(self.seconds[0]):  # a row of units
            units.append(str(cells.at(0)).strip("-=_ "))
        for above in self.table.above[place.position : place.position + 1]:
            if isinstance(above, str) and len(above.split()) <= 2:  # a longer one is a title
                refuse_multiples(above)
        if self.has("pack"):
            return amounts * self._pack_sizes()
        self.doubts += filter(None, map(unit_doubt, map(str, units)))
        if self.has("unit") and (sizes := self.reading.unit_sizes):
            amounts *= self.take("unit").each(lambda x: sizes.get(simplified(str(x)), 1), float)
        return amounts

    def _pack_sizes(self) -> Floats:
        sizes = read_quantities(self.table, "pack", self.reading.decimal)
        return np.where(self.take("pack").is_blank, 1, np.where(sizes > 0, sizes, np.nan))

    def _shows_only_returns(self) -> bool:
        if not self.has("date"):
            return True
        if self.has("returned"):
            return not self.has("quantity") and not self.has("out")
        cells = self.table.cells
        return self.has("return_date") and bool(
            np.all(cells["date"].is_blank | ~cells["return_date"].is_blank)
        )

    def _first_lines_of_orders(self) -> Integers | slice:
        """Shops write an order's date and status on its first line only."""
        cells, own = self.table.cells, slice(None)
        if not self.has("date") or not self.has("sku") or self.holds_returns:
            return own
        if not (is_undated := cells["date"].is_blank).any():
            return own
        above = _last_filled(is_undated)
        is_shop = simplified(self.table.found["sku"].heading).startswith(("lineitem", "orderline"))
        if not self.has("order"):
            return above if is_shop else own
        if not is_shop and simplified(self.table.found["order"].heading) == "name":
            return own  # it may well be the product's name
        orders = cells["order"]
        goes_on = np.where(orders.is_blank, is_shop, orders.codes == orders.codes[above])
        return np.where(goes_on, above, np.arange(len(above)))

    def _quantities(self) -> tuple[str | None, Floats]:
        if self.holds_returns and self.has("returned"):
            return "returned", self.amounts("returned")
        if self.has("out") and not (self.has("quantity") and self.reading.columns.get("quantity")):
            # Positive is what left the stock, whichever sign the export gives it.
            out = self._or_zero("out")
            return "out", np.abs(out) - (np.abs(self._or_zero("in")) if self.has("in") else 0)
        if self.has("quantity"):
            read = self._or_zero if self.has("returned") or self.table.is_wide else self.amounts
            return "quantity", read("quantity")
        return None, np.ones(len(self.table))

    def _or_zero(self, role: str) -> Floats:
        return np.where(self.table.cells[role].is_blank, 0, self.amounts(role))

    def returns_beside_orders(self) -> tuple[Floats, Floats] | None:
        """The moments and units of returns, if each line has cells of its own for them."""
        if self.holds_returns:
            return None
        came_back, seconds = self.marked("came_back_where"), self.seconds
        if self.has("return_date"):
            is_dated = ~(dates := self.table.cells["return_date"]).is_blank
            seconds = np.where(came_back & ~is_dated, seconds, self.moments("return_date"))
            came_back = came_back if self.has("returned") else came_back | is_dated
        elif not self.has("returned") and not came_back.any():
            return None
        units = (
            np.abs(self._or_zero("returned")) if self.has("returned") else np.zeros(len(seconds))
        )
        units = np.where(came_back & (units == 0), np.abs(self.quantities), units)
        self.leave_out_unfit_amounts(units, "returned")
        if self.has("return_date"):
            self.ledger.leave_out((units > 0) & np.isnan(seconds), Reason.BAD_DATE, dates)
            far = strays(seconds, self.ledger.kept & (units > 0))
            self.ledger.leave_out(far, Reason.STRAY_DATE, dates)
        return seconds, units

    def leave_out_unfit_amounts(self, amounts: Floats, role: str | None) -> None:
        cells = self.table.cells.get(role or "")
        self.ledger.leave_out(~(np.abs(amounts) <= LARGEST_QUANTITY), Reason.BAD_QUANTITY, cells)
        if not self.reading.is_forecast:
            self.ledger.leave_out(amounts != np.rint(amounts), Reason.FRACTION, cells)

    def require_readable(self) -> None:
        """Where most lines fail, a column is the wrong one, and the rest would mislead."""
        if sum(self.ledger.counts[reason] for reason in FAULTS) > self.ledger.kept.sum():
            taken = "; ".join(f"{role} from {place}" for role, place in self.taken.items())
            raise InputError(
                f"Most of its lines cannot be read. {' '.join(self.ledger.faults())} It took "
                f"{taken}. {' '.join([*self.doubts, 'Mend'])} the lines, or name other columns "
                "with date_column, sku_column and quantity_column."
            )


def _last_filled(is_blank: Mask) -> Integers:
    """For each line, the last one up to it that is not blank."""
    return np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(is_blank))))


def _without_placeholders(cells: DistinctCells, role: str) -> DistinctCells:
    """Empties the cells that say that nothing came back, such as NULL or 9999-12-31."""
    is_date = role == "return_date"
    return cells.mapped(
        lambda x: "" if not is_set(x) or (is_date and _NO_DATE.match(str(x))) else x
    )
