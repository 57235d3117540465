"""The date, product and quantity of each line of one table, and the lines that lack one."""

from typing import Any

import numpy as np

from pyrecover.errors import InputError
from pyrecover.files.headings import simplified
from pyrecover.files.logs.headings import roles_of
from pyrecover.files.logs.ledger import Ledger, Reason
from pyrecover.files.logs.moments import read_moments
from pyrecover.files.logs.options import Reading
from pyrecover.files.logs.quantities import read_quantities, refuse_multiples, unit_doubt
from pyrecover.files.logs.skus import is_spoilt, sku_text
from pyrecover.files.logs.table import Cells, Integers, LogTable, Mask
from pyrecover.files.logs.timeline import strays
from pyrecover.files.logs.totals import find_totals
from pyrecover.model.problem import Floats
from pyrecover.simulation.history import LARGEST_QUANTITY

_CANCELLED = {"cancelled", "canceled", "voided", "void", "storniert"}
_NOT_SET = {"", "0", "no", "n", "false", "null", "none", "na", "nein"}


class Lines:
    """Reads the columns of `table`, and notes which it took and what it doubts."""

    def __init__(self, table: LogTable, reading: Reading, holds_returns: bool) -> None:
        self.table, self.reading = table, reading
        self.ledger = Ledger(table.numbers)
        #: What each role was read from, in words.
        self.taken: dict[str, str] = {}
        self.notes: list[str] = []
        self.doubts = list(table.doubts)
        self.holds_returns = holds_returns or self._shows_only_returns()

        self._leaders = self._first_lines_of_orders()
        self.date_role = "return_date" if self.holds_returns and self.has("return_date") else "date"
        self.seconds = self.moments(self.date_role)[self._leaders]
        spellings = Cells.of(map(sku_text, self.take("sku").listed))
        self.skus = Cells(spellings.values, spellings.codes[table.cells["sku"].codes])
        self.quantity_role, self.quantities = self._quantities()
        self._leave_out_unfit()

    def has(self, role: str) -> bool:
        return role in self.table.found

    def take(self, role: str) -> Cells:
        self.taken.setdefault(role, str(self.table.found[role]))
        return self.table.cells[role]

    def moments(self, role: str) -> Floats:
        place, stated = self.table.found[role], self.reading.date_order
        times = self.table.cells.get("time") if role == "date" else None
        try:
            seconds, order, took_times = read_moments(self.take(role), times, stated)
        except InputError as error:
            raise InputError(f"In {place}: {error}") from None
        if took_times:
            self.take("time")
        if order:
            self.taken[role] = f"{place}, {order.replace('-', ' ')}"
        if order and stated and order != stated:
            self.doubts.append(f"The dates in {place} are {order}, and are read so.")
        return seconds

    def amounts(self, role: str) -> Floats:
        cells, place = self.take(role), self.table.found[role]
        amounts = read_quantities(self.table, role, self.reading.decimal)
        units = [place.unit]
        if len(amounts) and np.isnan(amounts[0]) and np.isnan(self.seconds[0]):  # a row of units
            units.append(str(cells.at(0)).strip("-=_ "))
        for above in self.table.above[place.position : place.position + 1]:
            if isinstance(above, str) and len(above.split()) <= 2:  # a longer one is a title
                refuse_multiples(above)
        self.doubts += filter(None, map(unit_doubt, map(str, units)))
        return amounts

    def _shows_only_returns(self) -> bool:
        if not self.has("date"):
            return True
        if self.has("returned"):
            return not self.has("quantity") and not self.has("out")
        cells = self.table.cells
        return self.has("return_date") and bool(
            np.all(cells["date"].is_blank | ~cells["return_date"].is_blank)
        )

    def _first_lines_of_orders(self) -> Integers:
        """Shops write an order's date and status on its first line only."""
        cells, own = self.table.cells, np.arange(len(self.table))
        if not self.has("date") or self.holds_returns:
            return own
        if not (is_undated := cells["date"].is_blank).any():
            return own
        above = np.maximum.accumulate(np.where(is_undated, 0, own))
        is_shop = simplified(self.table.found["sku"].heading).startswith("lineitem")
        if not self.has("order"):
            return above if is_shop else own
        if not is_shop and simplified(self.table.found["order"].heading) == "name":
            return own  # it may well be the product's name
        orders = cells["order"]
        goes_on = np.where(orders.is_blank, is_shop, orders.codes == orders.codes[above])
        return np.where(goes_on, above, own)

    def _quantities(self) -> tuple[str | None, Floats]:
        if self.holds_returns and self.has("returned"):
            return "returned", self.amounts("returned")
        if self.has("out") and not (self.has("quantity") and self.reading.columns.get("quantity")):
            # Positive is what left the stock, whichever sign the export gives it.
            out = self._or_zero("out")
            return "out", np.abs(out) - (np.abs(self._or_zero("in")) if self.has("in") else 0)
        if self.has("quantity"):
            read = self._or_zero if self.has("returned") else self.amounts
            return "quantity", read("quantity")
        return None, np.ones(len(self.table))

    def _or_zero(self, role: str) -> Floats:
        return np.where(self.table.cells[role].is_blank, 0, self.amounts(role))

    def returns_beside_orders(self) -> tuple[Floats, Floats] | None:
        """The moments and units of returns, if each line has cells of its own for them."""
        if self.holds_returns or not (self.has("returned") or self.has("return_date")):
            return None
        if not self.has("return_date"):
            return self.seconds, np.abs(self._or_zero("returned"))
        seconds, is_blank = self.moments("return_date"), self.table.cells["return_date"].is_blank
        if self.has("returned"):
            return seconds, np.abs(self._or_zero("returned"))
        return seconds, np.where(is_blank, 0, np.abs(self.quantities))

    def _leave_out_unfit(self) -> None:
        leave_out, no_sku = self.ledger.leave_out, self.skus.is_blank
        no_date, no_quantity = np.isnan(self.seconds), np.isnan(self.quantities)
        self._refuse_second_header(no_date & no_quantity)
        heading = self.table.found["sku"].heading
        is_heading = self.skus.each(lambda sku: sku == heading or not sku.strip("-=_*+ "))
        is_bare = no_quantity | (self.quantities == 0)
        is_undated = self.table.cells[self.date_role].is_blank
        leave_out(is_bare & (no_sku | (no_date & (is_undated | is_heading))), Reason.NO_ENTRY)
        is_units = no_date & no_quantity  # a row of units, which can only be the first
        is_units[1:] = False
        leave_out(is_units, Reason.NO_ENTRY)
        leave_out(self.table.overfull, Reason.OVERFULL)
        if self.quantity_role:
            leave_out(find_totals(self.skus, self.quantities, ~no_date & ~no_sku), Reason.TOTAL)
        leave_out(no_date, Reason.BAD_DATE)
        leave_out(no_sku, Reason.NO_SKU)
        leave_out(self.skus.each(is_spoilt), Reason.BAD_SKU)
        self.leave_out_unfit_amounts(self.quantities)
        leave_out(strays(self.seconds, self.ledger.kept), Reason.STRAY_DATE)
        leave_out(self._cancelled(), Reason.CANCELLED)

    def leave_out_unfit_amounts(self, amounts: Floats) -> None:
        self.ledger.leave_out(~(np.abs(amounts) <= LARGEST_QUANTITY), Reason.BAD_QUANTITY)
        self.ledger.leave_out(amounts != np.rint(amounts), Reason.FRACTION)

    def _refuse_second_header(self, unread: Mask) -> None:
        """Exports that were joined may have their columns in different orders."""
        roles = [role for role in (self.date_role, "sku", self.quantity_role) if role]
        lines = np.flatnonzero(unread)
        codes = np.array([self.table.cells[role].codes[lines] for role in roles])
        _, distinct = np.unique(codes, axis=1, return_index=True)
        for line in lines[distinct].tolist():
            named = {role: roles_of(self.table.cells[role].at(line)) for role in roles}
            moved = [r for r, its in named.items() if r not in its and its.keys() & set(roles)]
            if moved and sum(map(bool, named.values())) > 1:
                raise InputError(
                    f"Line {self.table.numbers[line]} is a second header, with other columns "
                    "than the first. Give each table a file of its own."
                )

    def _cancelled(self) -> Mask:
        def is_set(cell: Any) -> bool:
            return simplified(str(cell)) not in _NOT_SET

        def says_so(cell: Any) -> bool:
            return simplified(str(cell)) in _CANCELLED

        found = np.zeros(len(self.table), bool)
        for role, test in (("cancelled", is_set), ("status", says_so)):
            if self.has(role) and (marked := self.table.cells[role].each(test)).any():
                self.take(role)
                found |= marked | marked[self._leaders]
        return found
