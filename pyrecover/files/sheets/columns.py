"""Turning the cells of a table's parameter columns into numbers."""

import warnings
from collections.abc import Sequence
from typing import Any

from pyrecover.errors import InputError, PyrecoverWarning
from pyrecover.files.headings import Heading
from pyrecover.files.numerals import Mark, Notation, Numeral, parse_numeral, witnesses
from pyrecover.files.sheets.grid import Row, column_letters
from pyrecover.files.sheets.xlsx_survey import UNCALCULATED
from pyrecover.model.params import DISCOUNT_FIELDS


class Column:
    """One parameter's column."""

    def __init__(self, index: int, heading: Heading, rows: Sequence[Row]) -> None:
        self.index, self.heading = index, heading
        self.place = f"column {column_letters(index)} ({heading.text})"
        self._in_percent = heading.in_percent
        self._currency = heading.currency
        self._warned = heading.field in DISCOUNT_FIELDS
        texts = (row.cells[index] for row in rows if isinstance(row.cells[index], str))
        #: The texts that show which decimal mark this column uses.
        self.witnesses = witnesses(map(parse_numeral, dict.fromkeys(texts)))
        self.notation = Notation(self.witnesses)

    def read(self, cell: Any) -> tuple[float, str | None]:
        """The number in a cell that is not empty, and its currency if it shows one."""
        if cell == UNCALCULATED:
            raise InputError("its formula has no result yet. Open the workbook and save it.")
        if isinstance(cell, str):
            numeral = parse_numeral(cell, in_percent=self._in_percent)
            value = self.notation.value(numeral)
            self._warn_of_percentage(numeral, value)
            return value, numeral.currency or self._currency
        if isinstance(cell, bool) or not isinstance(cell, int | float):
            kind = "a truth value" if isinstance(cell, bool) else "a date or a time"
            raise InputError(f"{cell} is {kind}. Format the cell as a number and type it again.")
        if self._in_percent:
            raise InputError(
                f"{cell:g} is ambiguous: it may mean {cell:g}% or {100 * cell:g}%. Take the % out "
                "of the header, and format the cells as percentages."
            )
        return float(cell), self._currency

    def _warn_of_percentage(self, numeral: Numeral, value: float) -> None:
        if numeral.is_percentage and not self._warned:
            self._warned = True
            warnings.warn(
                f"In {self.place}, {numeral.text!r} is read as {value:g}, not as a share of "
                "another figure.",
                PyrecoverWarning,
                stacklevel=2,
            )


def settle_notation(columns: Sequence[Column], stated: Mark | None, point_is_usual: bool) -> None:
    """Give each column the decimal mark that it shows, or else the one that the others show."""
    of_file = {mark: text for column in columns for mark, text in column.witnesses.items()}
    for column in columns:
        column.notation = Notation(column.witnesses or of_file, stated, point_is_usual)
