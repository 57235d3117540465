"""Rows that are sums of other rows. They are known by their figures, in any language."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from statistics import quantiles

from pyrecover.files.sheets.grid import Row

_LABEL = re.compile(
    r"\b(?:(?:sub|grand ?|sous-)?tota(?:ls?|le|al|ux|lt)|sum|summa|somme|somma|suma|soma|"
    r"\w*summe|gesamt\w*|ergebnis|razem|celkem|összesen|yhteensä|toplam|итого|всего)\b|"
    r"[合小总總][计計]|합계|소계",
    re.IGNORECASE,
)
# The figures of a report are rounded, so its sums are off by up to this share.
_ROUNDING = 2e-3
# With no other sign of a total, this many columns must add up, and three in four of those filled.
_FEWEST_SUMS, _SHARE_OF_SUMS = 3, 0.75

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
    filled = [sum(row.cells[index] != "" for index in own) for row in rows]
    usual = quantiles(filled, n=4, method="inclusive")[-1]  # even if most rows are totals
    table = _Table(
        amounts,
        are_rates,
        [any(is_total_label(str(row.cells[index])) for index in own) for row in rows],
        [count < usual for count in filled],
    )
    totals = table.totals_in(range(len(rows)), set())
    rest = [index for index in reversed(range(len(rows))) if index not in totals]
    return {rows[index].number for index in totals | table.totals_in(rest, totals)}


class _Table:
    def __init__(
        self,
        amounts: Amounts,
        are_rates: Sequence[bool],
        is_labelled: Sequence[bool],
        is_sparse: Sequence[bool],
    ) -> None:
        """A row is sparse if it leaves a column empty that products fill, as the description."""
        self._amounts, self._are_rates = amounts, are_rates
        self._is_labelled, self._is_sparse = is_labelled, is_sparse

    def totals_in(self, order: Sequence[int], known: set[int]) -> set[int]:
        """The rows that total the rows before them in `order`."""
        totals: set[int] = set()
        # Rows that only repeat the one before: the total of a group of one, or a product's twin.
        repeats: set[int] = set()
        # For each column, the sum of the first 0, 1, 2... products.
        sums: list[list[float]] = [[0.0] for _ in self._amounts]
        for row in order:
            values = [column[row] for column in self._amounts]
            is_marked = self._is_labelled[row] or self._is_sparse[row]
            size = self._size_of_group(row, values, sums)
            if size > 1:
                totals.add(row)
            elif size == 1 and is_marked:
                repeats.add(row)
            else:
                for running, value in zip(sums, values, strict=True):
                    running.append(running[-1] + (value or 0.0))
        if totals or known:
            return totals | repeats
        return {row for row in repeats if self._is_labelled[row] and self._is_sparse[row]}

    def _size_of_group(self, row: int, values: list[float | None], sums: list[list[float]]) -> int:
        """How many of the products just before `row` it is the sum of. 0 if it is no sum."""
        count = len(sums[0]) - 1
        filled = [column for column, value in enumerate(values) if value]
        is_marked = self._is_labelled[row] or self._is_sparse[row]
        # A running sum of positive figures rises, so bisection finds where the group would start.
        # Rounding may put that one row too early.
        for pivot in filled if is_marked else filled[:1]:
            running, value = sums[pivot], values[pivot] or 0.0
            start = bisect_left(running, running[-1] - value * (1 + _ROUNDING), hi=count)
            for first in range(start, min(start + 2, count)) if value > 0 else ():
                if not _adds_up(value, running, first):
                    continue
                added = [c for c in filled if _adds_up(values[c] or 0.0, sums[c], first)]
                if self._is_enough(row, added, filled, count - first):
                    return count - first
        return 0

    def _is_enough(self, row: int, added: list[int], filled: list[int], size: int) -> bool:
        """Whether it makes a total that the columns `added`, of those `filled`, add up."""
        if size == 1:
            return added == filled
        if self._is_labelled[row] and (self._is_sparse[row] or 2 * len(added) >= len(filled)):
            return True
        rates = [column for column in filled if self._are_rates[column]]
        if self._is_labelled[row] or self._is_sparse[row]:  # the prices may be means, or left out
            return len(added) > 1 and set(rates) <= set(added) and bool(rates or added == filled)
        # One product may well sell as much as two others together, but its price is no sum.
        has_money = any(not self._are_rates[column] for column in added)
        return has_money and len(added) >= max(_FEWEST_SUMS, _SHARE_OF_SUMS * len(filled))


def _adds_up(value: float, running: Sequence[float], first: int) -> bool:
    return abs(running[-1] - running[first] - value) <= _ROUNDING * abs(value)
