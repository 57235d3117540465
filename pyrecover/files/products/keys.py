"""The columns that say which product a row is."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

from pyrecover.files.headings import simplified, simplified_list
from pyrecover.files.inputs import one_line
from pyrecover.files.keys import is_place
from pyrecover.files.numerals import parse_numeral
from pyrecover.files.sheets.grid import Row, listed_rows, plain
from pyrecover.files.synonyms import AREA_NAMES, DESCRIPTION_NAMES, SKU_NAMES


class Keys:
    """The SKU's column and, where SKUs repeat, those that tell their rows apart."""

    def __init__(
        self, header: Row, rows: Sequence[Row], own: Sequence[int], sku_column: int | None
    ) -> None:
        self._rows = rows
        self._names = {
            index: simplified(str(header.cells[index]))
            for index in own
            if any(row.cells[index] != "" for row in rows)
        }
        self._names = {i: name for i, name in self._names.items() if name != "timeunit"}
        sku = self._likeliest_sku() if sku_column is None else sku_column
        self._description = next((i for i in self._named(DESCRIPTION_NAMES) if i != sku), None)
        self._places = [i for i in self._names if i != sku and is_place(str(header.cells[i]))]
        self.columns = [] if sku is None else self._with_qualifiers(sku)
        self.notices = self._of_repeats() if self.columns else []

    def sku(self, row: Row) -> str | None:
        return _text(row, self.columns[0]) or None if self.columns else None

    @property
    def qualifiers(self) -> list[int]:
        """The columns beside the SKU's that a log may share: those in the key, and any place."""
        return list(dict.fromkeys([*self.columns[1:], *self._places]))

    def key(self, row: Row) -> str:
        return " ".join(filter(None, (_text(row, index) for index in self.columns)))

    def name(self, row: Row) -> str:
        description = "" if self._description is None else _text(row, self._description)
        return one_line(f"{self.key(row)} {description}") or f"row {row.number}"

    def _named(self, names: str) -> list[int]:
        return [i for name in simplified_list(names) for i, x in self._names.items() if x == name]

    def _distinct(self, columns: Sequence[int]) -> int:
        return len({tuple(row.cells[index] for index in columns) for row in self._rows})

    def _is_text(self, index: int) -> bool:
        cells = {row.cells[index] for row in self._rows} - {""}
        return any(isinstance(cell, str) and not parse_numeral(cell).readings for cell in cells)

    def _likeliest_sku(self) -> int | None:
        """By its heading. Or else the most varied column, where figures count only at the left."""
        if not self._names:
            return None
        # "Material" may be the SKU, or steel and brass, so it must be varied too.
        most = max(self._distinct([index]) for index in self._names)
        for index in self._named(SKU_NAMES):
            if self._names[index].startswith("sku") or 2 * self._distinct([index]) >= most:
                return index
        first, *others = self._names
        candidates = [first, *filter(self._is_text, others)]
        return max(candidates, key=lambda index: self._distinct([index]))

    def _with_qualifiers(self, sku: int) -> list[int]:
        columns, distinct = [sku], self._distinct([sku])
        texts = (i for i in self._names if i != self._description and self._is_text(i))
        for index in chain(self._places, self._named(AREA_NAMES), texts):
            if distinct == len(self._rows):
                break
            if (finer := self._distinct([*columns, index])) > distinct:
                columns, distinct = [*columns, index], finer
        return columns

    def _of_repeats(self) -> list[str]:
        numbers = defaultdict(list)
        for row in self._rows:
            numbers[self.key(row)].append(row.number)
        repeated = [key for key, found in numbers.items() if key and len(found) > 1]
        if not repeated:
            return []
        others = f" So do {len(repeated) - 1:,} other SKUs." * (len(repeated) > 1)
        return [
            f"{repeated[0]!r} stands more than once, in {listed_rows(numbers[repeated[0]])}."
            f"{others} Each row is taken as a product of its own."
        ]


def _text(row: Row, index: int) -> str:
    return str(plain(row.cells[index]))
