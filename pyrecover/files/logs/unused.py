"""Warnings about columns that are not used, and that could change what the lines mean."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from pyrecover.files.keys import is_place, words_of
from pyrecover.files.logs import words
from pyrecover.files.logs.conditions import written
from pyrecover.files.logs.headings import NONE, roles_of
from pyrecover.files.logs.lines import Lines, is_set
from pyrecover.files.logs.quantities import read_numbers
from pyrecover.files.logs.table import Column, DistinctCells, Mask, listed
from pyrecover.model.problem import Floats

# A column with more values than this holds names or numbers, and no kinds of line.
_FEW_VALUES = 20
# Whole numbers that are this much larger than the quantities are serial numbers or money.
_LARGEST_RATIO = 5
# The roles whose column is used only in part, or only if its values are known.
_PARTLY_USED = ("status", "type", "order")


class Unused:
    """Looks through the columns of `lines` that gave no figure.

    `sales` and `returns` mark the lines that count as such. An order that came back is a return.
    """

    def __init__(self, lines: Lines, units: Floats, sales: Mask, returns: Mask) -> None:
        self._lines, self._units = lines, np.abs(units)
        self._sales, self._returns, self._counted = sales, returns, sales | returns
        reading, found = lines.reading, lines.table.found
        #: The user has dealt with these, so only values that are plainly amiss count.
        met = (found for option in reading.conditions for found in lines.where(option).items())
        self._handled = {column for column, some in met if some.any()}
        used = {c for role, c in found.items() if role not in _PARTLY_USED} | lines.settled
        used |= {found["type"]} if "type" in lines.taken else set()
        off = {role for role, names in reading.columns.items() if NONE in names}
        self._columns = [
            column
            for column in lines.table.columns
            if column not in used and off.isdisjoint(roles_of(column.heading))
        ]

    def doubts(self) -> Iterator[str]:
        checks = self._of_marks, self._of_quantities, self._of_signs, self._of_values, self._of_text
        for column in self._columns if self._counted.any() else ():
            if found := next(filter(None, (check(column) for check in checks)), None):
                yield (
                    f"Nothing is taken from {column}, {found} If it does not matter, give "
                    f'ignore="{column.heading}".'
                )

    def _of_marks(self, column: Column) -> str | None:
        """A heading such as "Is Return", "Refunded" or "Cancel Date", and lines that fill it in."""
        heading, own = column.heading, words_of(column.heading)
        is_back = words.RETURNS.search(heading)
        if not is_back and not words.CALLED_OFF.search(heading):
            return None
        cells = self._lines.cells(column)
        if not (marked := self._sales & cells.each(is_set)).any():
            return None
        values = cells.ranked(marked, self._units)
        unset = [value for value, _ in cells.ranked(~cells.each(is_set))]
        condition = written(heading, [value for value, _ in values])
        if len(values) > len(unset) + 1:
            condition = written(f"{heading}!", unset)
        if not is_back:
            found = listed(values, " units")
            return f'so these count as sales: {found}. Leave them out with drop="{condition}".'
        start, marking = "which may tell of returns:", _marking(heading, condition)
        numbers = np.abs(read_numbers(cells)[marked])
        are_counts = np.all(numbers == np.rint(numbers)) and not own & words.MONEY
        if not are_counts or (numbers.max() == 1 and own & {"is", "flag"}):
            return f"{start} {listed(values, ' units sold')}. {marking}"
        as_units = f'If those are units, give returned_column="{heading}".'
        remedy = as_units if numbers.max() > 1 else f"{as_units} {marking}"
        return f"{start} it adds up to {numbers.sum():,.0f}. {remedy}"

    def _of_quantities(self, column: Column) -> str | None:
        lines, own = self._lines, words_of(column.heading)
        is_quantity = _is_quantity(column.heading) or self._looks_like_units(column)
        is_pack = _is_pack(column.heading)
        is_settled = (
            lines.has("pack") or lines.reading.unit_sizes or "quantity" in lines.reading.columns
        )
        if not (is_quantity or is_pack) or is_settled or (own & words.LEVEL and not is_pack):
            return None
        if "total" in own and lines.table.is_wide:
            return None
        numbers = np.abs(np.nan_to_num(read_numbers(cells := lines.cells(column))))[self._counted]
        units = self._units[self._counted]
        if is_pack and np.any(numbers > 1):
            return (
                f"which may give the units in a pack: {self._listed(cells, self._counted)}. If "
                f'quantities count packs, give pack_column="{column.heading}".'
            )
        if is_pack or not numbers.any() or np.array_equal(numbers, units):
            return None
        return (
            f"which adds up to {numbers.sum():,.0f}, where the quantities that were taken add up "
            f'to {units.sum():,.0f}. Give quantity_column="{column.heading}" if it has the units '
            f'sold, or returned_column="{column.heading}" if it has those that came back.'
        )

    def _looks_like_units(self, column: Column) -> bool:
        """Many different whole numbers, of the size of the quantities, under an unknown heading."""
        heading = column.heading
        if words.describes(heading) or is_place(heading) or words_of(heading) & words.NUMBERING:
            return False
        sample = self._lines.table.sample(column)
        if roles_of(heading) or len(np.unique(sample.codes)) <= _FEW_VALUES:
            return False
        numbers = np.abs(read_numbers(sample)[~sample.is_blank])
        is_near = numbers.mean() <= _LARGEST_RATIO * self._units[self._counted].mean()
        return bool(is_near and np.array_equal(numbers, np.rint(numbers)))

    def _of_signs(self, column: Column) -> str | None:
        """Some systems sign the amount of a return, and not its quantity."""
        own = words_of(column.heading)
        may_be_money = own & words.MONEY or not words.describes(column.heading)
        if self._lines.reading.is_forecast:  # another model's may fall below zero
            return None
        if not may_be_money or own & (words.LEVEL | {"profit", "margin", "discount", "fee"}):
            return None
        if not own & words.MONEY and not np.any(read_numbers(self._lines.table.sample(column)) < 0):
            return None
        amounts = read_numbers(self._lines.cells(column))
        negative = self._sales & (amounts < 0)
        if not 0 < negative.sum() < np.count_nonzero(self._sales & (amounts > 0)):
            return None
        return (
            f"which is negative in lines that count as {self._units[negative].sum():,.0f} units "
            f'sold. If those are returns, give returns_where="{column.heading}<0".'
        )

    def _of_values(self, column: Column) -> str | None:
        lines, heading = self._lines, column.heading
        if _is_quantity(heading) or _is_pack(heading) or _is_payment(heading):
            return None
        is_varied = len(np.unique(lines.table.sample(column).codes)) > _FEW_VALUES
        if column == lines.table.found.get("order") or (is_varied and not is_place(heading)):
            return None
        cells, is_descriptive = lines.cells(column), words.describes(heading)
        if is_place(heading):
            if self._follows(cells, lines.keys) or column in self._handled:
                return None
            return (
                f"so these are added up: {self._listed(cells, self._counted)}. Keep them apart "
                f'with key_columns="{heading}".'
            )
        if is_descriptive and self._describes_a_party(cells):
            return None
        for side, name in ((self._sales, "sales"), (self._returns, "returns")):
            values = [str(value) for value, _ in cells.ranked(side, self._units)]
            # Under such a heading, "Open" is a status, but "Open University" is a name.
            has_names = is_descriptive and not words_of(heading) & words.STATUS
            telling = [x for x in values if not has_names or x.isalpha()]
            back = [x for x in telling if words.RETURNS.search(x) and name == "sales"]
            other = [x for x in telling if words.NO_SALE.search(x) and x not in back]
            if back or other or (not is_descriptive and self._has_kinds(column, side, values)):
                return (
                    f"so all these count as {name}: {self._listed(cells, side)}. "
                    f"{_remedy(heading, values, back, other)}"
                )
        return None

    def _of_text(self, column: Column) -> str | None:
        """Documents may be numbered as RMA-1042, and a remark may tell of a return."""
        heading = column.heading
        is_name = (words.describes(heading) and not words.is_remark(heading)) or is_place(heading)
        if self._returns.any() or is_name or _is_payment(heading) or column in self._handled:
            return None
        sample = self._lines.table.sample(column)
        hinting = sample.each(_hint_of_return)
        if not 0 < hinting.mean() < 0.5 or self._describes_a_party(self._lines.cells(column)):
            return None
        hint = _hint_of_return(sample.at(int(hinting.argmax())))
        assert hint
        condition = written(heading, ["*" * bool(hint.start()) + f"{hint[0]}*"])
        return f"which has {hint.string[:40]!r}. {_marking(hint.string, condition)}"

    def _has_kinds(self, column: Column, side: Mask, values: Sequence[str]) -> bool:
        """Whether a few values repeat, of which not all are known to be harmless."""
        own, cells = words_of(column.heading), self._lines.cells(column)
        is_returns = side is self._returns
        unknown = [x for x in values if not words.DONE.fullmatch(x) and not words.RETURNS.search(x)]
        return bool(
            unknown
            and len(values) > 1
            and (side.sum() >= 2 * len(values) or own & words.STATUS)
            and column not in self._handled
            and not (is_returns and own & words.REASON)
            and not self._describes_a_party(cells)
            and not np.any(read_numbers(cells) % 1 > 0)  # measurements
        )

    def _describes_a_party(self, cells: DistinctCells) -> bool:
        """Whether each product, or each of some regular customers, has a value of its own."""
        customers = self._lines.table.cells.get("customer")
        has_regulars = customers and 2 * len(customers.values) <= self._counted.sum()
        return self._follows(cells, self._lines.keys) or bool(
            customers and has_regulars and self._follows(cells, customers)
        )

    def _follows(self, cells: DistinctCells, owners: DistinctCells) -> bool:
        codes, owner = cells.codes[self._counted], owners.codes[self._counted]
        last = np.zeros(len(owners.values), np.int64)
        last[owner] = codes
        return bool(np.array_equal(last[owner], codes))

    def _listed(self, cells: DistinctCells, lines: Mask) -> str:
        return listed(cells.ranked(lines, self._units), " units")


def _hint_of_return(cell: object) -> re.Match[str] | None:
    return words.RETURNS.search(str(cell)) or words.CREDIT_NUMBER.match(str(cell))


def _is_quantity(heading: str) -> bool:
    return bool(words_of(heading) & words.QUANTITY) or "quantity" in roles_of(heading)


def _is_pack(heading: str) -> bool:
    own = words_of(heading)
    return bool(own & words.PACK) and (
        _is_quantity(heading) or "size" in own or not words.describes(heading)
    )


def _is_payment(heading: str) -> bool:
    """A way to pay may well be called "Credit" or "Transfer"."""
    return "payment" in words_of(heading) and "status" not in words_of(heading)


def _marking(hint: str, condition: str) -> str:
    """The two ways in which lines may tell of returns, the likelier first."""
    ways = [
        f'returns_where="{condition}" if those lines are returns',
        f'came_back_where="{condition}" if they are sales that came back',
    ]
    if words.CAME_BACK.search(hint):
        ways = [
            f'came_back_where="{condition}" if those are sales that came back',
            f'returns_where="{condition}" if the lines are returns alone',
        ]
    return f"Give {', or '.join(ways)}."


def _remedy(heading: str, values: Sequence[str], back: Sequence[str], other: Sequence[str]) -> str:
    remedies = [_marking(back[0], written(heading, back))] if back else []
    if other:
        remedies.append(f'Leave lines out with drop="{written(heading, other)}".')
    unknown = [value for value in values if not words.DONE.fullmatch(value)]
    some = written(heading, unknown[-1:]) if len(unknown) < len(values) else f"{heading}=VALUE"
    return " ".join(remedies) or (
        f'Leave lines out as in drop="{some}", or mark them as in returns_where="{some}".'
    )
