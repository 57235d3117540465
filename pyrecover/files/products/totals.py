"""Rows that are sums of other rows. They are known by their figures, in any language."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence

from pyrecover.files.sheets.grid import Row

_LABEL = re.compile(
    r"\b(?:(?:sub|grand ?|sous-)?tota(?:ls?|le|al|ux|lt)|sum|summa|somme|somma|suma|soma|"
    r"\w*summe|gesamt\w*|ergebnis|razem|celkem|összesen|yhteensä|toplam|итого|всего)\b|"
    r"[合小总總][计計]|합계|소계",
    re.IGNORECASE,
)
# The figures of a report are rounded, so its sums are off by up to this share.
_ROUNDING = 2e-3
# With no other sign of a total, this many columns must add up. One in five need not, since an
# interest rate or a yield is often left as it is.
_FEWEST_SUMS, _SHARE_OF_SUMS = 3, 0.8

#: For each column, the number in each row, or None.
Amounts = Sequence[Sequence[float | None]]


def is_total_label(text: str, *, alone: bool = False) -> bool:
    """Whether `text` has a word for "total" in it, or with `alone` is nothing else."""
    return bool(_LABEL.fullmatch(text.strip(" :")) if alone else _LABEL.search(text))


def find_totals(
    rows: Sequence[Row], amounts: Amounts, are_rates: Sequence[bool], own: Sequence[int]
) -> set[int]:
    """The numbers of the rows that total a group of rows above them or, in a pivot table, below."""
    if len(rows) < 2 or not amounts:
        return set()
    search = _Search(rows, amounts, are_rates, own)
    downward = range(len(rows))
    search.run(downward)
    if search.run(downward[::-1]):  # those had spoilt the sums of a grand total at the foot
        search.run(downward)
    return {rows[index].number for index in search.totals | search.totals_of_one()}


class _Search:
    def __init__(
        self, rows: Sequence[Row], amounts: Amounts, are_rates: Sequence[bool], own: Sequence[int]
    ) -> None:
        self._amounts, self._are_rates = amounts, are_rates
        self._is_labelled = [any(is_total_label(str(row.cells[i])) for i in own) for row in rows]
        #: How many of the user's own columns each row fills. A total tends to leave some empty.
        self._filled = [sum(row.cells[index] != "" for index in own) for row in rows]
        self._fullest = max(self._filled)
        self.totals: set[int] = set()
        #: Rows that only repeat their neighbour: the total of a group of one, or a product's twin.
        self._repeats: set[int] = set()

    def run(self, order: Sequence[int]) -> bool:
        """Look for rows that total those before them in `order`, and say whether any is new."""
        known = len(self.totals)
        # For each column, the sum of the first 0, 1, 2... products.
        sums: list[list[float]] = [[0.0] for _ in self._amounts]
        for row in order:
            if row in self.totals or row in self._repeats:
                continue
            values = [column[row] or 0.0 for column in self._amounts]
            size = self._size_of_group(row, values, sums)
            if size == 0:
                for running, value in zip(sums, values, strict=True):
                    running.append(running[-1] + value)
            else:
                (self.totals if size > 1 else self._repeats).add(row)
        return len(self.totals) > known

    def totals_of_one(self) -> set[int]:
        """The repeats that say so, or are written as the other totals are and no product is."""
        by_filled = Counter(self._filled)
        by_filled.subtract(self._filled[row] for row in self.totals | self._repeats)
        like_totals = {self._filled[row] for row in self.totals}
        return {
            row
            for row in self._repeats
            if (self._is_labelled[row] and (self.totals or self._is_sparse(row)))
            or (self._filled[row] in like_totals and not by_filled[self._filled[row]])
        }

    def _is_sparse(self, row: int) -> bool:
        return self._filled[row] < self._fullest

    def _size_of_group(self, row: int, values: list[float], sums: list[list[float]]) -> int:
        """How many of the products just before `row` it is the sum of. 0 if it is no sum."""
        count = len(sums[0]) - 1
        positive = [column for column, value in enumerate(values) if value > 0]
        is_marked = self._is_labelled[row] or self._is_sparse(row)
        # A running sum of positive figures rises, so bisection finds where the group would start.
        # Rounding may put that one row too early.
        for pivot in positive if is_marked else positive[:1]:
            running, value = sums[pivot], values[pivot]
            start = bisect_left(running, running[-1] - value * (1 + _ROUNDING), hi=count)
            for first in range(start, min(start + 2, count)):
                if _is_near(value, running[-1] - running[first]):
                    group = [column[-1] - column[first] for column in sums]
                    if self._is_total(row, values, group, count - first):
                        return count - first
        # A careless grand total adds the subtotals too, and so comes to twice the sum.
        twice = [2 * column[-1] for column in sums]
        is_twice = (
            self.totals and self._is_labelled[row] and self._is_total(row, values, twice, count)
        )
        return count if is_twice else 0

    def _is_total(self, row: int, values: list[float], group: list[float], size: int) -> bool:
        """Whether `values` are the total of `size` rows, whose columns add up to `group`."""
        filled = {column for column, value in enumerate(values) if value}
        added = {column for column in filled if _is_near(values[column], group[column])}
        rates = {column for column in filled if self._are_rates[column]}
        is_labelled, is_sparse = self._is_labelled[row], self._is_sparse(row)
        if size == 1:
            return added == filled and (is_labelled or is_sparse)
        if not added or not rates <= added:
            return False
        if is_labelled:  # the prices may be means, or left out
            return is_sparse or len(added) > 1 or added == filled
        lacks_figures = any(self._amounts[c][row] is None for c, x in enumerate(group) if x)
        if (
            is_sparse
            and len(rates) > 1
            and (not self._filled[row] or (lacks_figures and added == filled))
        ):
            return True
        # One product may well sell as much as two others together, but its price is no sum.
        return added != rates and len(added) >= max(_FEWEST_SUMS, _SHARE_OF_SUMS * len(filled))


def _is_near(value: float, total: float) -> bool:
    return abs(total - value) <= _ROUNDING * abs(value)
